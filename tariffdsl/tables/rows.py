"""Numbered rows of text, within the limits on a table."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.text import decode, plain

Row = tuple[int, list[str]]
DELIMITERS = ";\t,|"
# This text stands for a workbook's cell whose formula was never calculated.
UNCALCULATED = "(a formula with no stored value)"
# An id with an exponent has lost digits.
ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")


def tidy_cell(cell: str) -> str:
    """Trim a cell, and make its look-alike characters plain."""
    if cell.isascii() and "=" not in cell:
        return cell.strip()
    cell = plain(cell)
    # Some exports write ="text" to stop Excel from converting it.
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell


def tidy_rows(rows: Iterable[tuple[int, Sequence[str]]], most_columns: int = limits.TABLE_COLUMNS) -> Iterator[Row]:
    """Tidy each cell, drop empty rows and trailing empty cells, and enforce the size limits."""
    count = 0
    for number, written in rows:
        count += len(written)
        if number > limits.TABLE_ROWS or count > limits.TABLE_CELLS:
            raise too_many_rows()
        joined = "".join(written)
        cells = list(map(str.strip if joined.isascii() and "=" not in joined else tidy_cell, written))
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > most_columns:
            raise BadValueError(f"row {number} has more than {most_columns} columns")
        if cells:
            yield number, cells


def too_many_rows() -> BadValueError:
    return BadValueError(
        f"the table is larger than the limit of {limits.TABLE_ROWS} rows or {limits.TABLE_CELLS} cells"
    )


def never_calculated() -> BadValueError:
    return BadValueError("its formula was never calculated", "open the workbook, recalculate it and save it")


def unpacks_too_far() -> BadValueError:
    return BadValueError(f"the file unpacks to more than {limits.UNPACKED_BYTES // limits.MEGABYTE} MB")


def csv_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of the line on which it begins."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            yield first_line, cells
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise BadValueError(f"row {first_line} is not CSV ({error})", "is a quote left open?") from None


def csv_text(data: bytes) -> tuple[str, str]:
    """Decode a CSV file, and return its text and the name of its encoding."""
    if (
        data.count(b"\n") > limits.TABLE_ROWS
        or max(data.count(mark.encode()) for mark in DELIMITERS) > limits.TABLE_CELLS
    ):
        raise too_many_rows()
    text, encoding = decode(data)
    text = text.replace("\0", "")
    if re.match(r"\s*<(!doctype|html|head|body|\?xml|!--|script|meta|div|table)", text[:500], re.IGNORECASE):
        raise BadValueError(
            "this is a web page, not data", "the login had probably expired, so log in and download it again"
        )
    return text, encoding
