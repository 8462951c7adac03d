"""Parses a file split into blocks of rows, with integers in place of whatever text left no doubt."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow

from tariffdsl.base.errors import BadValueError, TariffError, quoted
from tariffdsl.base.files import on_disk, reading
from tariffdsl.base.text import counted
from tariffdsl.batch.shuffle import file_splits
from tariffdsl.batch.shuffle.file_splits import FileSplit, Heading
from tariffdsl.meters.cells.numbers import is_small, plain_numbers
from tariffdsl.meters.cells.rows import timed_rows
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.formats.columns import Columns, Options
from tariffdsl.meters.read.opening import open_source
from tariffdsl.meters.read.reader import Source
from tariffdsl.meters.read.sources import naming_file
from tariffdsl.meters.timestamps.labels import plain_times, takes_plain_times
from tariffdsl.tables.arrays import Cells, as_texts, distinct
from tariffdsl.tables.columns import Body, body_of, even_body, parquet_body
from tariffdsl.tables.frames import GivenFrame
from tariffdsl.tables.parquet import parquet_batches
from tariffdsl.tables.rows import ROUNDED_ID, csv_rows, csv_text, tidy_rows


class Block(NamedTuple):
    """Parsed rows of one file, whose meters are not yet matched to accounts."""

    source: Source
    meters: list[str]
    owners: Integers  # for each row, the position of its meter
    # Its rows are numbered from 1, since those before may not have been counted yet.
    line_count: int
    # The lines above the first row of its file.
    lines_above: int

    @property
    def rows_without_id(self) -> Integers:
        """The numbers of the rows whose meter id is empty."""
        rows = self.source.body.rows
        return rows[self.owners == self.meters.index("")] if "" in self.meters else rows[:0]


def typed(columns: Columns, cells: list[Cells]) -> list[Cells]:
    """Convert plain times and numbers to integers, and put None in place of each column that is not read again."""
    statuses = (each.status for each in columns.values)
    wanted = {*columns.time, columns.until, columns.kind, columns.unit_column, *statuses}
    kept: list[Cells] = [each if at in wanted else None for at, each in enumerate(cells)]
    if takes_plain_times(columns):
        kept[columns.time[0]] = plain_times(cells[columns.time[0]]) or cells[columns.time[0]]
    for column in columns.values:
        if column.unit is None or not is_small(column.unit):
            kept[column.position] = plain_numbers(cells[column.position]) or cells[column.position]
        else:
            kept[column.position] = cells[column.position]
    return kept


def _block(source: Source, line_count: int, lines_above: int) -> Block:
    columns = source.columns
    body = source.body
    if columns.meter_id is None:
        meters = [Path(source.origin.name).stem]
        owners = np.zeros(len(body.rows), np.int64)
    else:
        meters, owners = distinct(as_texts(body.columns[columns.meter_id]))
    source = source._replace(body=body._replace(columns=typed(columns, body.columns)), strays=None)
    return Block(source, meters, owners, line_count, lines_above)


def _timed_block(heading: Heading, body: Body, line_count: int) -> Block:
    source = Source(heading.origin, heading.columns, timed_rows(body, heading.columns)[0])
    return _block(source, line_count, heading.lines_above)


def _csv_block(path: Path, heading: Heading, extent: range) -> Block:
    delimiter = heading.delimiter
    with reading(path):
        with on_disk(path).open("rb") as file:
            file.seek(extent.start)
            data = file.read(len(extent))
        if len(data) < len(extent):
            raise BadValueError("the file changed while it was read", "run again when it is whole")
        if np.frombuffer(data, np.int8).min() <= 0:
            data = csv_text(data)[0].encode()
        if body := even_body(data, 0, delimiter, heading.width, 1):
            return _timed_block(heading, body, len(body.rows))
        # Each line is read by itself, so that one stray quote spoils one row.
        lines = enumerate(data.decode().replace("\r", "").split("\n"), 1)
        cells = (
            (at, next(csv_rows(line, delimiter))[1] if '"' in line else line.split(delimiter)) for at, line in lines
        )
        return _timed_block(heading, body_of(tidy_rows(cells), heading.width), data.count(b"\n"))


def _parquet_block(heading: Heading, batch: "pyarrow.RecordBatch") -> Block:
    return _timed_block(heading, parquet_body(batch), batch.num_rows)


def _whole_block(path: Path, timezone: str) -> Block:
    with reading(path):
        return _block(open_source(path, Options(), timezone, False), 0, 0)


def _refuse_unclear_ids(block: Block, frame: GivenFrame) -> None:
    """Refuse a frame in which some row could be anybody's."""
    if block.source.columns.meter_id is None:
        raise TariffError("no column says whose each row is", "add a meter_id column", place=frame)
    if len(rows := block.rows_without_id):
        cause = f"the meter id is missing in {counted(len(rows), 'row')}, from row {rows[0]}"
        raise TariffError(cause, "fill it in, or drop those rows", place=frame)
    if rounded := next(filter(ROUNDED_ID.fullmatch, block.meters), None):
        raise TariffError(f"the meter id {quoted(rounded)} has been rounded", "store the column as text", place=frame)


def table_block(table: Path | GivenFrame, options: Options, timezone: str) -> Block:
    """Parse a long frame of many meters, or a file that has options, as one block."""
    with naming_file(table, "meter"), reading(table) if isinstance(table, Path) else nullcontext():
        block = _block(open_source(table, options, timezone, False), 0, 0)
    if isinstance(table, GivenFrame):
        _refuse_unclear_ids(block, table)
    return block


def pending_blocks(split: FileSplit, timezone: str) -> Iterator[Callable[[], Block]]:
    """Yield a function that parses each block. Parsing mostly releases the GIL, so threads can share the work."""
    path = split.path
    # A short file has not been opened yet, and may turn out to have a heading.
    splits = [split] if split.heading else file_splits.split_file(split)
    for each in splits:
        heading = each.heading
        if heading is None:
            yield partial(_whole_block, path, timezone)
        elif heading.delimiter:
            yield partial(_csv_block, path, heading, each.extent)
        else:
            with reading(path):
                for batch in parquet_batches(path, file_splits.BLOCK_ROWS, each.extent):
                    yield partial(_parquet_block, heading, batch)
