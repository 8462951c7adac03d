"""Reads a whole table, such as one of accounts, as numbered rows of text."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.files import read_bytes, reading
from tariffdsl.tables.coded.rows import CodedRows, coded_rows
from tariffdsl.tables.frames import GivenFrame
from tariffdsl.tables.locating import Located, locate, with_header_checked


class Table(NamedTuple):
    """A table that is held whole, with a column for each heading."""

    name: str
    # The header is empty if none was found, and `rows` then begins with the file's first row.
    header: list[str]
    rows: CodedRows
    is_1904: bool
    # Titles are the rows above the header.
    titles: list[list[str]]
    # A workbook or a Parquet file has an empty delimiter.
    delimiter: str


def _rows_in(table: Located) -> CodedRows:
    return coded_rows(table.rows() if table.header else table.sample, len(table.header))


def _refuse_wide(width: int) -> None:
    if width > limits.TABLE_COLUMNS:
        raise BadValueError(f"it has more than {limits.TABLE_COLUMNS} columns")


def _frame_table(frame: GivenFrame, is_header: Callable[[list[str]], bool]) -> Table:
    # This imports pyarrow, which a CSV file does not need.
    from tariffdsl.tables.frame_columns import located_frame

    try:
        table = with_header_checked(located_frame(frame, has_days=True), lambda cells, _: is_header(cells))
        rows = _rows_in(table)
    except BadValueError as error:
        raise error.at(frame) from None
    return Table(str(frame), table.header, rows, table.is_1904, table.titles, table.delimiter)


def read_table(path: Path | GivenFrame, is_header: Callable[[list[str]], bool], sheet: str | None = None) -> Table:
    """Read the table under the first row that `is_header` accepts."""
    if isinstance(path, GivenFrame):
        return _frame_table(path, is_header)
    data = read_bytes(path, limits.ACCOUNTS_FILE_BYTES)
    with reading(path):
        table = locate(data, lambda cells, _: is_header(cells), sheet)
        if table.format == "XLS":
            raise BadValueError("in an old .xls workbook, 4 % cannot be told from 0.04", "save it as .xlsx")
        _refuse_wide(len(table.header))
        rows = _rows_in(table)
        _refuse_wide(len(table.header) + max(map(len, rows.surplus.values()), default=0))
        return Table(str(path), table.header, rows, table.is_1904, table.titles, table.delimiter)
