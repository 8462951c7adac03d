"""Reads a long file of many meters in blocks, each of which can be had as integers (fast) or as text (always)."""

import codecs
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow
import pyarrow.compute
import pyarrow.csv

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.files import reading
from tariffdsl.base.text import decode
from tariffdsl.meters.columns import Options
from tariffdsl.meters.headers import columns_of
from tariffdsl.meters.intervals import PRICE
from tariffdsl.meters.layouts import PLAIN_HEADINGS
from tariffdsl.meters.rows import timed_rows
from tariffdsl.meters.sources import table_in
from tariffdsl.tables.reading import DELIMITERS, PARQUET_MARK, Row, Table, column_text, csv_rows, tidy_rows

METER_ID, START = "meter_id", "start"
PLACES = 6
SERIES_BY_HEADING = {heading: series for series, heading in PLAIN_HEADINGS.items() if series != PRICE}
_BLOCK_BYTES = 4 * limits.MEGABYTE
_BLOCK_ROWS = 100_000
_NUMBER = pyarrow.decimal128(18, PLACES)
_INSTANT, _WALL_TIME = pyarrow.timestamp("s", "UTC"), pyarrow.timestamp("s")


class Block(NamedTuple):
    """Some rows of a file. They are numbered from 1 here, since the rows before them may not have been counted yet."""

    heading: Table  # the file's name and header, with no rows
    id_column: int | None  # None where the file is one meter's, and is named after it
    # The rows with plain times and numbers, or None if any is not.
    typed: Callable[[], "pyarrow.Table | None"]
    text: Callable[[], list[Row]]
    row_count: Callable[[], int]
    rows_before: int | None = None  # known for a file's first block


def _is_plain(header: list[str]) -> bool:
    return len(set(header)) == len(header) and {METER_ID, START, "energy_kwh"} <= set(header) <= {
        METER_ID,
        START,
        *SERIES_BY_HEADING,
    }


def _types(header: list[str], time_type: object) -> dict[str, object]:
    return {name: {METER_ID: pyarrow.string(), START: time_type}.get(name, _NUMBER) for name in header}


def _typed_csv(data: bytes, header: list[str], delimiter: str) -> "pyarrow.Table | None":
    decimal_point = "," if delimiter != "," and b"," in data[:2000] else "."
    for time_type in (_INSTANT, _WALL_TIME) if _is_plain(header) else ():
        try:
            return pyarrow.csv.read_csv(
                pyarrow.BufferReader(data),
                pyarrow.csv.ReadOptions(use_threads=False, column_names=header, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=_types(header, time_type), null_values=[""], decimal_point=decimal_point
                ),
            )
        except pyarrow.ArrowInvalid:
            continue
    return None


def _csv_text(path: Path, data: bytes, delimiter: str) -> list[Row]:
    with reading(path):
        # Each line is read by itself, so that one stray quote spoils one row.
        lines = enumerate(decode(data)[0].replace("\0", "").split("\n"), 1)
        return list(
            tidy_rows(
                (number, next(csv_rows(line, delimiter))[1] if '"' in line else line.split(delimiter))
                for number, line in lines
            )
        )


def _csv_blocks(path: Path, header: list[str], delimiter: str) -> Iterator[Block]:
    heading, rows_before = Table(str(path), "CSV", header, []), 1
    with reading(path), path.open("rb") as file:
        file.readline()
        while data := file.read(_BLOCK_BYTES):
            rest = file.readline(_BLOCK_BYTES)
            if len(rest) == _BLOCK_BYTES:
                raise BadValueError(f"a line is longer than {_BLOCK_BYTES // limits.MEGABYTE} MB")
            data += rest
            typed, text = partial(_typed_csv, data, header, delimiter), partial(_csv_text, path, data, delimiter)
            yield Block(heading, header.index(METER_ID), typed, text, partial(data.count, b"\n"), rows_before or None)
            rows_before = 0


def _typed_batch(batch: "pyarrow.RecordBatch", header: list[str]) -> "pyarrow.Table | None":
    if not _is_plain(header):
        return None
    times = batch.column(header.index(START)).type
    is_stamp = pyarrow.types.is_timestamp(times)
    # A float goes by way of its shortest decimal text, so no binary error reaches the integers.
    columns = [
        column.cast("string")
        if pyarrow.types.is_floating(column.type) or pyarrow.types.is_integer(column.type)
        else column
        for column in batch.columns
    ]
    for time_type in [_INSTANT if times.tz else _WALL_TIME] if is_stamp else [_INSTANT, _WALL_TIME]:
        try:
            return pyarrow.table(
                [column.cast(type) for column, type in zip(columns, _types(header, time_type).values(), strict=True)],
                header,
            )
        except pyarrow.ArrowException:
            continue
    return None


def _batch_text(path: Path, batch: "pyarrow.RecordBatch") -> list[Row]:
    try:
        return list(tidy_rows(enumerate(zip(*map(column_text, batch.columns), strict=True), 1)))
    except pyarrow.ArrowException as error:
        raise TariffError(f"a column holds neither text, numbers nor times ({error})", place=path) from None


def _parquet_blocks(path: Path) -> Iterator[Block]:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(path, buffer_size=limits.MEGABYTE, pre_buffer=False)
        header = [name.strip().lower() for name in file.schema_arrow.names]
        if METER_ID not in header:
            yield _whole_file(path)
            return
        heading = Table(str(path), "Parquet", header, [])
        for number, batch in enumerate(file.iter_batches(_BLOCK_ROWS, use_threads=False)):
            typed, text = partial(_typed_batch, batch, header), partial(_batch_text, path, batch)
            yield Block(heading, header.index(METER_ID), typed, text, batch.__len__, None if number else 0)
    except (pyarrow.ArrowException, OSError) as error:
        raise TariffError(f"this is not a readable Parquet file ({error})", place=path) from None


def _whole_file(path: Path) -> Block:
    """Any other layout, read as `eval` reads it."""
    table = table_in(path, Options())
    with reading(path):
        columns = columns_of(table, Options(), False)
    rows = timed_rows(table, columns)
    return Block(table._replace(rows=[]), columns.meter_id, lambda: None, lambda: rows, lambda: 0, 0)


def blocks_of(path: Path) -> Iterator[Block]:
    with reading(path), path.open("rb") as file:
        first = file.readline(10_000)
    if first.startswith(PARQUET_MARK):
        return _parquet_blocks(path)
    line = first.removeprefix(codecs.BOM_UTF8).decode("utf-8", "replace").removesuffix("\n").removesuffix("\r")
    for delimiter in DELIMITERS if "\r" not in line else "":
        header = [cell.strip('" ').lower() for cell in line.split(delimiter)]
        if METER_ID in header and START in header and header[-1]:
            return _csv_blocks(path, header, delimiter)
    return iter([_whole_file(path)])
