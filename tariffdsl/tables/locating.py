"""Finds the header in a CSV file, a workbook or a Parquet file.

Arrow is imported only for columns, since a table of accounts needs none and a short run would wait for it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, NoDataError, listing, quoted
from tariffdsl.tables.rows import DELIMITERS, Row, csv_rows, csv_text, tidy_cell, tidy_rows
from tariffdsl.tables.workbooks import is_workbook, sheets_of

if TYPE_CHECKING:
    from tariffdsl.tables.columns import Body

PARQUET_MARK = b"PAR1"
# This tells whether a row is a header, given the row under it.
IsHeader = Callable[[list[str], list[str]], bool]
TOP_ROWS = 50
_SAMPLE_ROWS = 6
_HEAD_BYTES = 4096
# This allows a column for each quarter of an hour of some years.
_WIDEST_ROW = 200_000


class Located(NamedTuple):
    """A table and its header. If no header was found, `header` is empty and `sample` begins with the first row."""

    format: str
    titles: list[list[str]]
    header: list[str]
    sample: list[Row]
    body: Callable[[], "Body"]
    # This reads the body row by row, for a table whose columns are not series.
    rows: Callable[[], Iterable[Row]]
    is_1904: bool = False
    delimiter: str = ""
    # This is the name of its sheet, or the keys that lead to it in a JSON file.
    name: str = ""


def _as_utf8(data: bytes) -> tuple[bytes, str]:
    """Return the data in UTF-8, and the name of its original encoding.

    Most files have letters beyond ASCII only in their first rows, so the rest need not be decoded.
    """
    cut = data.find(b"\n", _HEAD_BYTES) + 1
    # The rest is not copied unless it must be, since that takes as long as checking it.
    is_ascii = data.isascii() or data[cut:].isascii()
    is_plain = is_ascii and data.find(b"\0", cut) < 0 and not data.endswith(b"\x1a")
    if not 0 < cut < len(data) or not is_plain or len(data) > 4 * limits.TABLE_ROWS:
        text, encoding = csv_text(data)
        return text.encode(), encoding
    head, encoding = csv_text(data[:cut])
    written = head.encode()
    return data if written == data[:cut] else written + data[cut:], encoding


def line_start(data: bytes, number: int) -> int:
    """Return the byte offset of a line, counting lines from 1."""
    start = 0
    for _ in range(number - 1):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def _csv_rows_from(data: bytes, delimiter: str, first_number: int) -> Iterator[Row]:
    text = data.decode().replace("\r\n", "\n").replace("\r", "\n")
    return (row for row in tidy_rows(csv_rows(text, delimiter), _WIDEST_ROW) if row[0] >= first_number)


def _body_of(rows: Iterable[Row], width: int) -> "Body":
    from tariffdsl.tables.columns import body_of

    return body_of(rows, width)


def _csv_body(data: bytes, delimiter: str, width: int, first_number: int) -> "Body":
    from tariffdsl.tables.columns import csv_body

    body = csv_body(data, line_start(data, first_number), delimiter, width, first_number)
    return body or _body_of(_csv_rows_from(data, delimiter, first_number), width)


def _header_among(top: list[Row], is_header: IsHeader) -> int | None:
    cells = [row[1] for row in top]
    for at, row in enumerate(cells):
        under = cells[at + 1] if at + 1 < len(cells) else []
        if is_header(row, under):
            return at
    return None


def _without_header(format: str, top: list[Row]) -> Located:
    return Located(format, [], [], top, partial(_body_of, [], 0), list)


def _in_csv(written: bytes, is_header: IsHeader) -> Located:
    data, encoding = _as_utf8(written)
    format = f"CSV, {encoding}"
    widest: list[Row] = []
    head = data[: line_start(data, 4 * TOP_ROWS)]
    # Delimiters that the first rows lack are tried last.
    for delimiter in sorted(DELIMITERS, key=lambda mark: mark.encode() not in head[:_HEAD_BYTES]):
        rows = _csv_rows_from(head, delimiter, 1)
        top = list(islice(rows, _SAMPLE_ROWS + 1))
        if not top or _header_among(top[:2], is_header) != 0:
            top += islice(rows, TOP_ROWS)
        if (at := _header_among(top, is_header)) is not None:
            header = top[at][1]
            sample = top[at + 1 :]
            titles = [cells for _, cells in top[:at]]
            first_number = sample[0][0] if sample else data.count(b"\n") + 2
            body = partial(_csv_body, data, delimiter, len(header), first_number)
            all_rows = partial(_csv_rows_from, data, delimiter, first_number)
            return Located(format, titles, header, sample, body, all_rows, delimiter=delimiter)
        if top and (not widest or len(top[0][1]) > len(widest[0][1])):
            widest = top
    if not widest:
        raise NoDataError("the file is empty")
    return _without_header(format, widest)


def _in_workbook(data: bytes, is_header: IsHeader, wanted: str | None) -> Located:
    found = {}
    first = None
    for sheet in sheets_of(data, wanted):
        rows = tidy_rows(sheet.rows, _WIDEST_ROW)
        top = list(islice(rows, TOP_ROWS))
        if (at := _header_among(top, is_header)) is not None:
            header = top[at][1]
            under = list(chain(top[at + 1 :], rows))
            titles = [cells for _, cells in top[:at]]
            body = partial(_body_of, under, len(header))
            found[sheet.title] = Located(
                sheet.format, titles, header, under[:TOP_ROWS], body, under.copy, sheet.is_1904, name=sheet.title
            )
        elif top:
            first = first or _without_header(sheet.format, top)
    if len(found) > 1:
        hint = f"choose one with sheet = {quoted(next(iter(found)))}"
        raise BadValueError(f"the sheets {listing(found)} all hold such a table", hint)
    if located := next(iter(found.values()), first):
        return located
    raise NoDataError("the workbook is empty")


def located_body(format: str, names: Sequence[str], body: "Body") -> Located:
    """Wrap columns whose names are already known, as in Parquet or JSON."""
    from tariffdsl.tables.columns import rows_of

    sample = list(rows_of(body.taken(slice(_SAMPLE_ROWS))))
    return Located(format, [], list(map(tidy_cell, names)), sample, lambda: body, partial(rows_of, body))


def with_header_checked(table: Located, is_header: IsHeader) -> Located:
    """Return a table of named columns, or one with no header if those names make none."""
    return table if is_header(table.header, []) else _without_header(table.format, [(0, table.header)])


def _in_parquet(data: bytes, is_header: IsHeader) -> Located:
    from tariffdsl.tables.columns import whole_parquet

    return with_header_checked(located_body("Parquet", *whole_parquet(data)), is_header)


def locate(data: bytes, is_header: IsHeader, sheet: str | None) -> Located:
    """Find a file's table and its header. The format is told from the content."""
    if data.startswith(PARQUET_MARK):
        return _in_parquet(data, is_header)
    return _in_workbook(data, is_header, sheet) if is_workbook(data) else _in_csv(data, is_header)
