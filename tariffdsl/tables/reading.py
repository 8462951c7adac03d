"""Reads a small table, such as one of accounts, as numbered rows of text."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.files import read_bytes, reading
from tariffdsl.tables.frames import GivenFrame
from tariffdsl.tables.locating import locate, with_header_checked
from tariffdsl.tables.rows import Row


class Table(NamedTuple):
    """A small table, held whole as rows of text."""

    name: str
    # The header is empty if none was found, and `rows` then begins with the file's first row.
    header: list[str]
    rows: list[Row]
    is_1904: bool
    # Titles are the rows above the header.
    titles: list[list[str]]
    # A workbook or a Parquet file has an empty delimiter.
    delimiter: str


def _frame_table(frame: GivenFrame, is_header: Callable[[list[str]], bool]) -> Table:
    # This imports NumPy and pyarrow, which a CSV file does not need.
    from tariffdsl.tables.frame_columns import located_frame

    try:
        table = with_header_checked(located_frame(frame, has_days=True), lambda cells, _: is_header(cells))
        rows = list(table.rows()) if table.header else table.sample
    except BadValueError as error:
        raise error.at(frame) from None
    return Table(str(frame), table.header, rows, table.is_1904, table.titles, table.delimiter)


def read_table(path: Path | GivenFrame, is_header: Callable[[list[str]], bool], sheet: str | None = None) -> Table:
    """Read the table under the first row that `is_header` accepts."""
    if isinstance(path, GivenFrame):
        return _frame_table(path, is_header)
    data = read_bytes(path, limits.TABLE_FILE_BYTES)
    with reading(path):
        table = locate(data, lambda cells, _: is_header(cells), sheet)
        if table.format == "XLS":
            raise BadValueError("in an old .xls workbook, 4 % cannot be told from 0.04", "save it as .xlsx")
        rows = list(table.rows()) if table.header else table.sample
        if max(len(table.header), *(len(cells) for _, cells in rows), 0) > limits.TABLE_COLUMNS:
            raise BadValueError(f"it has more than {limits.TABLE_COLUMNS} columns")
        return Table(str(path), table.header, rows, table.is_1904, table.titles, table.delimiter)
