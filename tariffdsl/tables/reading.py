"""Reads a CSV, XLSX or Parquet file, told apart by its content, into numbered rows of text."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, listing, quoted
from tariffdsl.base.files import read_bytes, reading
from tariffdsl.base.text import decode, plain

Row = tuple[int, list[str]]
IsHeader = Callable[[list[str]], bool]
PARQUET_MARK = b"PAR1"
DELIMITERS = ";\t,|"
_TITLE_ROWS = 50
_EXCEL_ZERO = datetime(1899, 12, 31)
# A formula that was never worked out, which openpyxl would read as an empty cell.
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>')
_TOTAL = re.compile(r"(suma|razem|total|sum|ogolem|lacznie|podsumowanie|grand total)\b")


class _EmptyError(BadValueError):
    """A file or a sheet has no rows."""


class Table(NamedTuple):
    name: str
    format: str
    # Empty if no row passed for one; `rows` then begins with the file's first row.
    header: list[str]
    rows: list[Row]


def folded(text: str) -> str:
    """A heading in lower case, without accents, and with single spaces for its underscores and spaces."""
    letters = unicodedata.normalize("NFKD", text[:300].casefold().replace("ł", "l").replace("_", " "))
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def is_total(cell: str) -> bool:
    return bool(cell) and not cell[0].isdigit() and _TOTAL.match(folded(cell)) is not None


def _unwrapped(cell: str) -> str:
    cell = plain(cell)
    # Some exports write ="text" to stop Excel from converting it.
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell


def tidy_rows(rows: Iterable[tuple[int, Sequence[str]]]) -> Iterator[Row]:
    """Without empty rows, or empty cells at the end of a row."""
    count = 0
    for number, written in rows:
        count += len(written)
        if number > limits.TABLE_ROWS or count > limits.TABLE_CELLS:
            raise _too_many_rows()
        cells = [cell.strip() if cell.isascii() and "=" not in cell else _unwrapped(cell) for cell in written]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > limits.TABLE_COLUMNS:
            raise BadValueError(f"row {number} has more than {limits.TABLE_COLUMNS} columns")
        if cells:
            yield number, cells


def _too_many_rows() -> BadValueError:
    return BadValueError(
        f"the table is larger than the limit of {limits.TABLE_ROWS} rows or {limits.TABLE_CELLS} cells"
    )


def csv_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            yield first_line, cells
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise BadValueError(f"row {first_line} is not CSV ({error})", "is a quote left open?") from None


def _first_with_header(name: str, readings: Iterable[tuple[str, Iterator[Row]]], is_header: IsHeader) -> Table:
    """The first way of reading the file in which one of the top rows is a header."""
    widest = Table(name, "", [], [])
    for format, rows in readings:
        top = list(islice(rows, _TITLE_ROWS))
        for position, (_, cells) in enumerate(top):
            if is_header(cells):
                return Table(name, format, cells, [*top[position + 1 :], *rows])
        if top and (not widest.rows or len(top[0][1]) > len(widest.rows[0][1])):
            widest = Table(name, format, [], top)
    if not widest.rows:
        raise _EmptyError("the file is empty")
    return widest


def _csv_readings(data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    if (
        data.count(b"\n") > limits.TABLE_ROWS
        or max(data.count(mark.encode()) for mark in DELIMITERS) > limits.TABLE_CELLS
    ):
        raise _too_many_rows()
    text, encoding = decode(data)
    text = text.replace("\0", "")
    if re.match(r"\s*<(!doctype|html|head|body|\?xml|!--|script|meta|div|table)", text[:500], re.IGNORECASE):
        raise BadValueError(
            "this is a web page, not data", "the login had probably expired, so log in and download it again"
        )
    return ((f"CSV, {encoding}", tidy_rows(csv_rows(text, delimiter))) for delimiter in DELIMITERS)


def _cell_text(value: object) -> str:
    """A workbook's cell as it would be typed. Excel itself keeps fifteen digits."""
    if isinstance(value, datetime) and value.year <= _EXCEL_ZERO.year + 1:
        value = value - _EXCEL_ZERO
    if isinstance(value, time):
        value = datetime.combine(_EXCEL_ZERO, value) - _EXCEL_ZERO
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else value.isoformat() if isinstance(value, date) else str(value)


def _shown_text(value: object, number_format: str | None) -> str:
    # A cell that shows 4% holds 0.04.
    if number_format and "%" in number_format and '"' not in number_format and isinstance(value, int | float):
        return f"{_cell_text(value * 100)} %"
    return _cell_text(value)


def _read_workbook(name: str, data: bytes, is_header: IsHeader, sheet: str | None) -> Table:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise BadValueError(f"the workbook unpacks to more than {limits.WORKBOOK_BYTES // limits.MEGABYTE} MB")
    for sheet_file in (member for member in archive.namelist() if "worksheets/" in member):
        if cell := _UNCOMPUTED.search(archive.read(sheet_file)):
            raise BadValueError(
                f"the formula in {cell[1].decode()} has no stored value", "open the workbook and save it"
            )
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    if sheet is not None and sheet not in book.sheetnames:
        raise BadValueError(f"there is no sheet {quoted(sheet)}", f"it has {listing(book.sheetnames)}")
    tables = {}
    for page in (page for page in book.worksheets if sheet in (None, page.title)):
        # The size that a sheet claims is often wrong.
        page.reset_dimensions()
        rows = ([_shown_text(cell.value, cell.number_format) for cell in row] for row in page.iter_rows())
        try:
            tables[page.title] = _first_with_header(name, [("XLSX", tidy_rows(enumerate(rows, 1)))], is_header)
        except _EmptyError:
            continue
    with_header = [title for title, table in tables.items() if table.header]
    if len(with_header) > 1:
        raise BadValueError(
            f"the sheets {listing(with_header)} all hold such a table", f'choose one with sheet = "{with_header[0]}"'
        )
    if not tables:
        raise BadValueError("the workbook is empty")
    return tables[with_header[0] if with_header else next(iter(tables))]


def _parquet_rows(data: bytes) -> Iterator[tuple[int, Sequence[str]]]:
    import pyarrow
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
    size = file.metadata
    unpacked = sum(size.row_group(group).total_byte_size for group in range(size.num_row_groups))
    if (
        size.num_rows > limits.TABLE_ROWS
        or size.num_rows * size.num_columns > limits.TABLE_CELLS
        or unpacked > limits.WORKBOOK_BYTES
    ):
        raise _too_many_rows()
    table = file.read()
    yield 0, table.column_names
    yield from enumerate(zip(*(column_text(column) for column in table.columns), strict=True), 1)


def column_text(column: object) -> list[str]:
    """An Arrow column as text. A float becomes the shortest decimal that stands for it."""
    import pyarrow.compute

    texts: list[str] = pyarrow.compute.cast(column, "string").fill_null("").to_pylist()
    return texts


def read_table(path: Path, is_header: IsHeader, sheet: str | None = None) -> Table:
    data, name = read_bytes(path, limits.TABLE_FILE_BYTES), str(path)
    with reading(path):
        if not data.startswith((b"PK\x03\x04", PARQUET_MARK)):
            return _first_with_header(name, _csv_readings(data), is_header)
        kind = "Parquet" if data.startswith(PARQUET_MARK) else "XLSX"
        try:
            if kind == "Parquet":
                return _first_with_header(name, [(kind, tidy_rows(_parquet_rows(data)))], is_header)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return _read_workbook(name, data, is_header, sheet)
        except BadValueError:
            raise
        except Exception as error:
            # These libraries report a damaged file with errors of many unrelated types.
            raise BadValueError(
                f"this is not a readable {kind} file ({quoted(error)})", "save it again, or as CSV"
            ) from None
