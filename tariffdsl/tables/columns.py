"""Reads the rows under a header by whole columns."""

from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.csv

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.typed import FLOAT_DIGITS, float_text
from tariffdsl.tables.arrays import (
    Cells,
    Integers,
    Selection,
    Texts,
    Times,
    as_texts,
    buffers_of,
    distinct,
    integers_of,
    selected,
    texts_of,
    without_nulls,
)
from tariffdsl.tables.parquet import read_parquet, unreadable_cell
from tariffdsl.tables.rows import Row, csv_rows, tidy_rows, too_many_rows

_FIRST_LINE_BYTES = 4096
_CHUNK_ROWS = 10_000
_NO_ROWS: Integers = np.empty(0, np.int64)


class Body(NamedTuple):
    """The rows under a header, stored by column. A column that has been dropped is None."""

    columns: list[Cells]
    rows: Integers  # These are the rows' numbers in the file.
    overfull: Integers = _NO_ROWS  # These rows have more cells than the header.

    def taken(self, selection: Selection) -> "Body":
        """Return the rows at some positions, or in a slice."""
        return Body(
            [None if cells is None else selected(cells, selection) for cells in self.columns],
            self.rows[selection],
            self.overfull,
        )


def body_of(rows: Iterable[Row], width: int) -> Body:
    """Transpose rows into `width` columns, padding short rows with empty cells."""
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


def _split_by_arrow(data: bytes | memoryview, delimiter: str, width: int, *, has_quotes: bool) -> list[Cells] | None:
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, quote_char='"' if has_quotes else False, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string()), check_utf8=False),
        )
    except pyarrow.ArrowInvalid:
        return None
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]


def even_body(data: bytes, start: int, delimiter: str, width: int, first_number: int) -> Body | None:
    """Parse UTF-8 CSV from byte `start` with Arrow. Return None unless each line is one row of the same width."""
    first_line = data[start : start + _FIRST_LINE_BYTES].partition(b"\n")[0].decode("utf-8", "replace")
    written_width = max(len(next(csv_rows(first_line.rstrip("\r"), delimiter), (0, []))[1]), 1)
    has_quotes = data.find(b'"', start) >= 0
    if not width <= written_width <= limits.TABLE_COLUMNS or (has_quotes and f'{delimiter} "'.encode() in data):
        return None
    columns = _split_by_arrow(memoryview(data)[start:], delimiter, written_width, has_quotes=has_quotes)
    if columns is None or any(len(buffers_of(as_texts(cells))[1]) for cells in columns[width:]):
        return None
    count = len(columns[0])
    if has_quotes and count != data.count(b"\n", start) + (not data.endswith(b"\n")):
        return None
    return Body(columns[:width], np.arange(first_number, first_number + count))


def _with_exponents(texts: Texts, array: "pyarrow.Array") -> Texts:
    """Write a narrow float with an exponent where its type skips whole numbers, so that it cannot pass for an id."""
    skips_from = {16: 2**11, 32: 2**24}.get(array.type.bit_width)
    if skips_from is None:
        return texts
    sizes = np.abs(integers_of(array).view(f"float{array.type.bit_width}"))
    if not (sizes >= skips_from).any():
        return texts
    words, positions = distinct(texts)
    written = [f"{float(word):.8e}" if word and abs(float(word)) >= skips_from else word for word in words]
    return selected(texts_of(written), positions)


def _float_texts(array: "pyarrow.Array") -> Texts:
    """Write floats to the digits that their type holds, so that no binary error is kept. NaN is an empty cell."""
    if pyarrow.types.is_float16(array.type):
        # Arrow would write the digits of a wider type.
        numbers = integers_of(array).view(np.float16)
        shortest = pyarrow.compute.if_else(array.is_valid(), texts_of(list(map(str, numbers))), texts_of([""])[0])
    else:
        shortest = without_nulls(array.cast("string"))
    bounds, data = buffers_of(shortest)
    has_letters = data.max(initial=0) > ord("9")
    if not has_letters and np.diff(bounds).max(initial=0) <= FLOAT_DIGITS:
        return shortest
    words, positions = distinct(shortest)
    return selected(texts_of(["" if word in ("", "nan") else float_text(float(word)) for word in words]), positions)


def _whole_seconds(array: "pyarrow.Array") -> Cells | None:
    """Convert timestamps, or return None if any has a part of a second. A missing one is an empty cell."""
    per_second = 1000 ** ["s", "ms", "us", "ns"].index(array.type.unit)
    seconds, parts = np.divmod(integers_of(array.drop_null()), per_second)
    if parts.any():
        return None
    times = Times(seconds, array.type.tz is not None)
    if not array.null_count:
        return times
    return pyarrow.compute.replace_with_mask(texts_of([""] * len(array)), array.is_valid(), as_texts(times))


def cells_of(array: "pyarrow.Array") -> Cells:
    """Convert a column of a Parquet file or of a frame."""
    try:
        if pyarrow.types.is_floating(array.type):
            return _with_exponents(_float_texts(array), array)
        if pyarrow.types.is_timestamp(array.type) and (times := _whole_seconds(array)) is not None:
            return times
        return without_nulls(array.cast("string"))
    except pyarrow.ArrowException:
        return texts_of([unreadable_cell(array.type)] * len(array))


def parquet_body(batch: "pyarrow.RecordBatch") -> Body:
    """Convert a batch of Parquet rows, numbering them from 1."""
    return Body(list(map(cells_of, batch.columns)), np.arange(1, batch.num_rows + 1))


def _transposed(body: Body) -> Iterator[tuple[int, tuple[str, ...]]]:
    for start in range(0, len(body.rows), _CHUNK_ROWS):
        chunk = body.taken(slice(start, start + _CHUNK_ROWS))
        cells = zip(*(as_texts(column).to_pylist() for column in chunk.columns), strict=True)
        yield from zip(chunk.rows.tolist(), cells, strict=True)


def rows_of(body: Body) -> Iterator[Row]:
    """Transpose the columns back into numbered rows of text, a chunk at a time."""
    return tidy_rows(_transposed(body))


def csv_body(data: bytes, start: int, delimiter: str, width: int, first_number: int) -> Body | None:
    """Parse as `even_body` does, and refuse a table that is over the size limits."""
    body = even_body(data, start, delimiter, width, first_number)
    if body and (len(body.rows) > limits.TABLE_ROWS or len(body.rows) * width > limits.TABLE_CELLS):
        raise too_many_rows()
    return body


def whole_parquet(data: bytes) -> tuple[list[str], Body]:
    """Return the column names and all the rows of a Parquet file."""
    table = read_parquet(data)
    cells = [cells_of(column.combine_chunks()) for column in table.columns]
    return table.column_names, Body(cells, np.arange(1, table.num_rows + 1))
