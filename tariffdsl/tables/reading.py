"""Reads a small table, such as one of accounts, as numbered rows of text."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.files import read_bytes, reading
from tariffdsl.tables.columns import locate
from tariffdsl.tables.rows import Row, tidy_rows


class Table(NamedTuple):
    name: str
    # Empty if no row passed for one; `rows` then begins with the file's first row.
    header: list[str]
    rows: list[Row]


def read_table(path: Path, is_header: Callable[[list[str]], bool], sheet: str | None = None) -> Table:
    data = read_bytes(path, limits.TABLE_FILE_BYTES)
    with reading(path):
        table = locate(data, lambda cells, _: is_header(cells), sheet)
        if table.format == "XLS":
            raise BadValueError("in an old .xls workbook, 4 % cannot be told from 0.04", "save it as .xlsx")
        if len(table.header) > limits.TABLE_COLUMNS:
            raise BadValueError(f"the header has more than {limits.TABLE_COLUMNS} columns")
        return Table(str(path), table.header, list(tidy_rows(table.rows())) if table.header else table.sample)
