"""Reads a long file of many meters in blocks, so that it need not fit in memory."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.files import reading
from tariffdsl.meters.clock import Integers
from tariffdsl.meters.columns import Columns, Options
from tariffdsl.meters.headers import columns_of, is_header
from tariffdsl.meters.intervals import Origin
from tariffdsl.meters.labels import plain_times, takes_plain_times
from tariffdsl.meters.opening import open_source
from tariffdsl.meters.reader import Source
from tariffdsl.meters.rows import timed_rows
from tariffdsl.meters.values import is_small, plain_numbers
from tariffdsl.tables.arrays import Cells, as_texts, distinct
from tariffdsl.tables.columns import Body, Located, body_of, cells_of, even_body, line_start, locate, located_body
from tariffdsl.tables.parquet import PARQUET_MARK, parquet_batches
from tariffdsl.tables.rows import csv_rows, csv_text, tidy_rows

_BLOCK_BYTES = 8 * limits.MEGABYTE
_BLOCK_ROWS = 100_000
_HEAD_BYTES = 20_000


class Block(NamedTuple):
    """Some rows of a file, with integers in place of whatever text left no doubt."""

    source: Source
    meters: list[str]
    owners: Integers  # for each row, the position of its meter
    # The lines that it stands for. Its rows are numbered from 1, since those before may not have been counted yet.
    line_count: int


class Pending(NamedTuple):
    """A block that has been read but not parsed. Parsing is mostly outside Python's lock, so threads can share it."""

    parse: Callable[[], Block]
    lines_before: int | None  # known for a file's first block


def _block(source: Source, line_count: int) -> Block:
    columns, cells = source.columns, source.body.columns
    if columns.meter_id is None:
        meters, owners = [Path(source.origin.name).stem], np.zeros(len(source.body.rows), np.int64)
    else:
        meters, owners = distinct(as_texts(cells[columns.meter_id]))
    wanted = {
        *columns.time,
        columns.until,
        columns.kind,
        columns.unit_column,
        *(each.status for each in columns.values),
    }
    kept: list[Cells] = [each if at in wanted else None for at, each in enumerate(cells)]
    if takes_plain_times(columns):
        kept[columns.time[0]] = plain_times(cells[columns.time[0]]) or cells[columns.time[0]]
    for position, _, unit, _ in columns.values:
        kept[position] = (None if unit and is_small(unit) else plain_numbers(cells[position])) or cells[position]
    return Block(source._replace(body=source.body._replace(columns=kept), strays=None), meters, owners, line_count)


def _timed_block(origin: Origin, columns: Columns, body: Body, line_count: int) -> Block:
    return _block(Source(origin, columns, timed_rows(body, columns)[0]), line_count)


def _csv_block(origin: Origin, columns: Columns, delimiter: str, width: int, start: int, end: int) -> Block:
    path = Path(origin.name)
    with reading(path):
        with path.open("rb") as file:
            file.seek(start)
            data = file.read(end - start)
        if len(data) < end - start:
            raise BadValueError("the file changed while it was read", "run again when it is whole")
        if np.frombuffer(data, np.int8).min() <= 0:
            data = csv_text(data)[0].encode()
        if body := even_body(data, 0, delimiter, width, 1):
            return _timed_block(origin, columns, body, len(body.rows))
        # Each line is read by itself, so that one stray quote spoils one row.
        lines = enumerate(data.decode().replace("\r", "").split("\n"), 1)
        cells = (
            (at, next(csv_rows(line, delimiter))[1] if '"' in line else line.split(delimiter)) for at, line in lines
        )
        return _timed_block(origin, columns, body_of(tidy_rows(cells), width), data.count(b"\n"))


def _csv_blocks(path: Path, table: Located, columns: Columns, head: bytes) -> Iterator[Pending]:
    origin, first_number = Origin(str(path), columns.layout.name, table.format), table.sample[0][0]
    parse = partial(_csv_block, origin, columns, table.delimiter, len(table.header))
    lines_before: int | None = first_number - 1
    with reading(path), path.open("rb") as file:
        start, size = line_start(head, first_number), path.stat().st_size
        while start < size:
            file.seek(min(start + _BLOCK_BYTES, size))
            if len(file.readline(_BLOCK_BYTES)) == _BLOCK_BYTES:
                raise BadValueError(f"a line is longer than {_BLOCK_BYTES // limits.MEGABYTE} MB")
            yield Pending(partial(parse, start, file.tell()), lines_before)
            start, lines_before = file.tell(), None


def _parquet_body(batch: "pyarrow.RecordBatch") -> Body:
    return Body(list(map(cells_of, batch.columns)), np.arange(1, batch.num_rows + 1))


def _parquet_block(origin: Origin, columns: Columns, batch: "pyarrow.RecordBatch") -> Block:
    return _timed_block(origin, columns, _parquet_body(batch), batch.num_rows)


def _parquet_blocks(path: Path, columns: Columns) -> Iterator[Pending]:
    origin = Origin(str(path), columns.layout.name, "Parquet")
    with reading(path):
        for number, batch in enumerate(parquet_batches(path, _BLOCK_ROWS)):
            yield Pending(partial(_parquet_block, origin, columns, batch), None if number else 0)


def _top_of(path: Path, head: bytes) -> Located | None:
    """The header and the first rows, of a file that can be cut into blocks."""
    is_plain_header = partial(is_header, options=Options())
    if head.startswith(PARQUET_MARK):
        first = next(parquet_batches(path, 10), None)
        table = None if first is None else located_body("Parquet", first.schema.names, _parquet_body(first))
        return table if table and is_plain_header(table.header, []) else None
    lines = head[: head.rfind(b"\n") + 1]
    if (
        head.startswith((b"PK", b"\xd0\xcf"))
        or lines.count(b"\0") * 4 > len(lines)
        or b"\r" in lines.replace(b"\r\n", b"")
    ):
        return None
    return locate(lines, is_plain_header, None)


def _streamed_columns(path: Path, head: bytes) -> tuple[Located, Columns] | None:
    try:
        table = _top_of(path, head)
        if table is None or not table.sample:
            return None
        columns = columns_of(table, Options(), False)
    except BadValueError:
        return None  # Reading it whole will say what is wrong.
    # A date that stands only on its day's first row cannot pass from one block to the next.
    can_be_cut = len(columns.time) == 1 or path.stat().st_size > limits.TABLE_FILE_BYTES
    return (table, columns) if columns.meter_id is not None and can_be_cut and not columns.layout.hours else None


def blocks_of(path: Path, timezone: str) -> Iterator[Pending]:
    with reading(path):
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        streamed = _streamed_columns(path, head)
        if streamed is None:
            return iter([Pending(partial(_block, open_source(path, Options(), timezone, False), 0), 0)])
    table, columns = streamed
    return _parquet_blocks(path, columns) if table.format == "Parquet" else _csv_blocks(path, table, columns, head)
