"""Finds the header in a CSV file, a workbook or a Parquet file, and reads what is under it by whole columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.csv

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, listing, quoted
from tariffdsl.tables.arrays import (
    Cells,
    Integers,
    Selection,
    Times,
    as_texts,
    buffers_of,
    integers_of,
    selected,
    texts_of,
    without_nulls,
)
from tariffdsl.tables.parquet import PARQUET_MARK, read_parquet, unreadable_cell
from tariffdsl.tables.rows import DELIMITERS, Row, csv_rows, csv_text, tidy_cell, tidy_rows, too_many_rows
from tariffdsl.tables.workbooks import is_workbook, sheets_of

# Whether a row is a header, given the row under it.
IsHeader = Callable[[list[str], list[str]], bool]
TOP_ROWS = 50
_SAMPLE_ROWS = 6
_HEAD_BYTES = 4096
# A column for each quarter of an hour of some years.
_WIDEST_ROW = 200_000
_NO_ROWS: Integers = np.empty(0, np.int64)


class Body(NamedTuple):
    """The rows under a header, with a column for each heading; None for one that has been dropped."""

    columns: list[Cells]
    rows: Integers  # their numbers in the file
    overfull: Integers = _NO_ROWS  # the numbers of those with more cells than the header

    def taken(self, selection: Selection) -> "Body":
        return Body(
            [None if cells is None else selected(cells, selection) for cells in self.columns],
            self.rows[selection],
            self.overfull,
        )


class Located(NamedTuple):
    """A table whose header has been found. If none was, `header` is empty and `sample` begins with the first row."""

    format: str
    titles: list[list[str]]
    header: list[str]
    sample: list[Row]
    body: Callable[[], Body]
    # The same row by row, for a table whose columns are not series.
    rows: Callable[[], Iterable[Row]]
    is_1904: bool = False
    delimiter: str = ""


def body_of(rows: Iterable[Row], width: int) -> Body:
    if width > limits.TABLE_COLUMNS:
        raise BadValueError(f"the header has more than {limits.TABLE_COLUMNS} columns")
    listed = list(rows)
    if len(listed) * width > limits.TABLE_CELLS:
        raise too_many_rows()
    filled = islice(zip_longest(*(cells for _, cells in listed), fillvalue=""), width)
    columns = [texts_of(cells) for cells in filled]
    columns += [texts_of([""] * len(listed))] * (width - len(columns))
    overfull = [number for number, cells in listed if len(cells) > width]
    return Body(columns, np.array([number for number, _ in listed], np.int64), np.array(overfull, np.int64))


def _split_by_arrow(data: bytes | memoryview, delimiter: str, width: int) -> list[Cells] | None:
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string()), check_utf8=False),
        )
    except pyarrow.ArrowInvalid:
        return None
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]


def even_body(data: bytes, start: int, delimiter: str, width: int, first_number: int) -> Body | None:
    """The lines of UTF-8 from `start`, if each is one row and all have as many cells."""
    first_line = data[start : start + _HEAD_BYTES].partition(b"\n")[0].decode("utf-8", "replace")
    written_width = max(len(next(csv_rows(first_line.rstrip("\r"), delimiter), (0, []))[1]), 1)
    has_quotes = data.find(b'"', start) >= 0
    if not width <= written_width <= limits.TABLE_COLUMNS or (has_quotes and f'{delimiter} "'.encode() in data):
        return None
    columns = _split_by_arrow(memoryview(data)[start:], delimiter, written_width)
    if columns is None or any(len(buffers_of(as_texts(cells))[1]) for cells in columns[width:]):
        return None
    count = len(columns[0])
    if has_quotes and count != data.count(b"\n", start) + (not data.endswith(b"\n")):
        return None
    return Body(columns[:width], np.arange(first_number, first_number + count))


def _as_utf8(data: bytes) -> tuple[bytes, str]:
    """Most files have letters beyond ASCII only in their first rows, so the rest need not be decoded."""
    cut = data.find(b"\n", _HEAD_BYTES) + 1
    rest = np.frombuffer(data, np.int8)[cut:]
    if not cut or not len(rest) or rest.min() <= 0 or data.endswith(b"\x1a") or len(data) > 4 * limits.TABLE_ROWS:
        text, encoding = csv_text(data)
        return text.encode(), encoding
    head, encoding = csv_text(data[:cut])
    return b"".join([head.encode(), memoryview(data)[cut:]]), encoding


def line_start(data: bytes, number: int) -> int:
    start = 0
    for _ in range(number - 1):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def _csv_rows_from(data: bytes, delimiter: str, first_number: int) -> Iterator[Row]:
    text = data.decode().replace("\r\n", "\n").replace("\r", "\n")
    return (row for row in tidy_rows(csv_rows(text, delimiter), _WIDEST_ROW) if row[0] >= first_number)


def _csv_body(data: bytes, delimiter: str, width: int, first_number: int) -> Body:
    body = even_body(data, line_start(data, first_number), delimiter, width, first_number)
    if body and (len(body.rows) > limits.TABLE_ROWS or len(body.rows) * width > limits.TABLE_CELLS):
        raise too_many_rows()
    return body or body_of(_csv_rows_from(data, delimiter, first_number), width)


def _header_among(top: list[Row], is_header: IsHeader) -> int | None:
    cells = [row[1] for row in top]
    return next(
        (at for at, row in enumerate(cells) if is_header(row, cells[at + 1] if at + 1 < len(top) else [])), None
    )


def _without_header(format: str, top: list[Row]) -> Located:
    return Located(format, [], [], top, partial(body_of, [], 0), list)


def _in_csv(written: bytes, is_header: IsHeader) -> Located:
    data, encoding = _as_utf8(written)
    format, widest = f"CSV, {encoding}", list[Row]()
    head = data[: line_start(data, 4 * TOP_ROWS)]
    # Marks that the first rows lack are tried last.
    for delimiter in sorted(DELIMITERS, key=lambda mark: mark.encode() not in head[:_HEAD_BYTES]):
        rows = _csv_rows_from(head, delimiter, 1)
        top = list(islice(rows, _SAMPLE_ROWS + 1))
        if not top or _header_among(top[:2], is_header) != 0:
            top += islice(rows, TOP_ROWS)
        if (at := _header_among(top, is_header)) is not None:
            header, sample = top[at][1], top[at + 1 :]
            first_number = sample[0][0] if sample else data.count(b"\n") + 2
            body = partial(_csv_body, data, delimiter, len(header), first_number)
            all_rows = partial(_csv_rows_from, data, delimiter, first_number)
            return Located(format, [cells for _, cells in top[:at]], header, sample, body, all_rows, False, delimiter)
        if top and (not widest or len(top[0][1]) > len(widest[0][1])):
            widest = top
    if not widest:
        raise BadValueError("the file is empty")
    return _without_header(format, widest)


def _in_workbook(data: bytes, is_header: IsHeader, wanted: str | None) -> Located:
    found, first = {}, None
    for sheet in sheets_of(data, wanted):
        rows = tidy_rows(sheet.rows, _WIDEST_ROW)
        top = list(islice(rows, TOP_ROWS))
        if (at := _header_among(top, is_header)) is not None:
            header, under = top[at][1], list(chain(top[at + 1 :], rows))
            titles, body = [cells for _, cells in top[:at]], partial(body_of, under, len(header))
            found[sheet.title] = Located(
                sheet.format, titles, header, under[:TOP_ROWS], body, under.copy, sheet.is_1904
            )
        elif top:
            first = first or _without_header(sheet.format, top)
    if len(found) > 1:
        hint = f"choose one with sheet = {quoted(next(iter(found)))}"
        raise BadValueError(f"the sheets {listing(found)} all hold such a table", hint)
    if located := next(iter(found.values()), first):
        return located
    raise BadValueError("the workbook is empty")


def cells_of(array: "pyarrow.Array") -> Cells:
    """A column of a Parquet file. A float goes by way of its shortest decimal text, so no binary error is kept."""
    try:
        if pyarrow.types.is_timestamp(array.type) and not array.null_count:
            seconds, parts = np.divmod(integers_of(array), 1000 ** ["s", "ms", "us", "ns"].index(array.type.unit))
            if not parts.any():
                return Times(seconds, array.type.tz is not None)
        return without_nulls(array.cast("string"))
    except pyarrow.ArrowException:
        return texts_of([unreadable_cell(array.type)] * len(array))


def parquet_body(batch: "pyarrow.RecordBatch") -> Body:
    return Body(list(map(cells_of, batch.columns)), np.arange(1, batch.num_rows + 1))


def rows_of(body: Body) -> Iterator[Row]:
    cells = zip(*(as_texts(column).to_pylist() for column in body.columns), strict=True)
    return tidy_rows(zip(body.rows.tolist(), cells, strict=True))


def located_body(format: str, names: Sequence[str], body: Body) -> Located:
    sample = list(rows_of(body.taken(slice(_SAMPLE_ROWS))))
    return Located(format, [], list(map(tidy_cell, names)), sample, lambda: body, partial(rows_of, body))


def _in_parquet(data: bytes, is_header: IsHeader) -> Located:
    table = read_parquet(data)
    body = Body([cells_of(column.combine_chunks()) for column in table.columns], np.arange(1, table.num_rows + 1))
    located = located_body("Parquet", table.column_names, body)
    return located if is_header(located.header, []) else _without_header("Parquet", [(0, located.header)])


def locate(data: bytes, is_header: IsHeader, sheet: str | None) -> Located:
    """The format is told from the content."""
    if data.startswith(PARQUET_MARK):
        return _in_parquet(data, is_header)
    return _in_workbook(data, is_header, sheet) if is_workbook(data) else _in_csv(data, is_header)
