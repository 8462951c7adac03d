"""Cuts the files of a batch into splits that any thread, process or machine can read by itself."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.files import on_disk, reading
from tariffdsl.meters.data.intervals import Origin
from tariffdsl.meters.formats.columns import Columns, Options
from tariffdsl.meters.headers.column_report import with_report
from tariffdsl.meters.headers.recognition import columns_of, is_header
from tariffdsl.tables.columns import parquet_body
from tariffdsl.tables.locating import PARQUET_MARK, Located, line_start, locate, located_body
from tariffdsl.tables.parquet import parquet_batches, row_group_sizes

BLOCK_BYTES = 8 * limits.MEGABYTE
BLOCK_ROWS = 150_000
_HEAD_BYTES = 20_000
_TYPICAL_ROW_BYTES = 50


class Heading(NamedTuple):
    """How to read the rows of a long file of many meters."""

    origin: Origin
    columns: Columns
    delimiter: str  # empty for Parquet
    width: int
    lines_above: int
    first_meter: str


class FileSplit(NamedTuple):
    """A range of one file's rows, or a whole file."""

    path: Path
    file_number: int
    likely_rows: int
    # This is None for a whole file, whose header is found when it is read.
    heading: Heading | None = None
    # Bytes of a CSV file, or groups of rows of a Parquet file.
    extent: range = range(0)


def _top_of(path: Path, head: bytes) -> Located | None:
    """Find the header and the first rows, or return None if the file cannot be split."""
    is_plain_header = partial(is_header, options=Options())
    if head.startswith(PARQUET_MARK):
        first = next(parquet_batches(path, 10), None)
        if first is None:
            return None
        table = located_body("Parquet", first.schema.names, parquet_body(first))
        return table if table and is_plain_header(table.header, []) else None
    lines = head[: head.rfind(b"\n") + 1]
    is_wide_text = lines.count(b"\0") * 4 > len(lines)
    if head.startswith((b"PK", b"\xd0\xcf")) or is_wide_text or b"\r" in lines.replace(b"\r\n", b""):
        return None
    return locate(lines, is_plain_header, None)


def _heading_of(path: Path, head: bytes, size: int) -> Heading | None:
    try:
        table = _top_of(path, head)
        if table is None or not table.sample:
            return None
        columns = with_report(columns_of(table, Options(), False), table)
    except BadValueError:
        return None  # Reading it whole will say what is wrong.
    # A date that stands only on its day's first row cannot pass from one split to the next.
    can_be_split = len(columns.time) == 1 or size > limits.TABLE_FILE_BYTES
    if columns.meter_id is None or columns.layout.hours or not can_be_split:
        return None
    origin = Origin(str(path), columns.layout.name, table.format, columns.uses)
    first_number, first_cells = table.sample[0]
    lines_above = first_number - 1 if table.delimiter else 0
    first_meter = "".join(first_cells[columns.meter_id : columns.meter_id + 1])
    return Heading(origin, columns, table.delimiter, len(table.header), lines_above, first_meter)


def _line_extents(path: Path, start: int, size: int) -> Iterator[range]:
    with on_disk(path).open("rb") as file:
        while start < size:
            file.seek(min(start + BLOCK_BYTES, size))
            if len(file.readline(BLOCK_BYTES)) == BLOCK_BYTES:
                raise BadValueError(f"a line is longer than {BLOCK_BYTES // limits.MEGABYTE} MB")
            yield range(start, file.tell())
            start = file.tell()


def _group_extents(path: Path) -> Iterator[tuple[int, range]]:
    sizes = row_group_sizes(path)
    first = rows = 0
    for after, size in enumerate(sizes, 1):
        rows += size
        if rows >= BLOCK_ROWS or after == len(sizes):
            yield rows, range(first, after)
            first = after
            rows = 0


def split_file(whole: FileSplit) -> list[FileSplit]:
    """Cut a file into splits, or return it as the only one if it must be read whole."""
    path = whole.path
    number = whole.file_number
    with reading(path):
        with on_disk(path).open("rb") as file:
            head = file.read(_HEAD_BYTES)
        size = on_disk(path).stat().st_size
        if (heading := _heading_of(path, head, size)) is None:
            return [whole]
        if not heading.delimiter:
            return [FileSplit(path, number, rows, heading, groups) for rows, groups in _group_extents(path)]
        extents = _line_extents(path, line_start(head, heading.lines_above + 1), size)
        return [FileSplit(path, number, len(extent) // _TYPICAL_ROW_BYTES, heading, extent) for extent in extents]


def splits_of(files: list[Path]) -> list[FileSplit]:
    """Split the large files. A short text file is not opened yet, since there may be one for each meter."""
    splits = []
    for number, path in enumerate(files):
        try:
            with reading(path):
                size = path.stat().st_size
            whole = FileSplit(path, number, size // _TYPICAL_ROW_BYTES)
            splits += split_file(whole) if size > BLOCK_BYTES or path.suffix.lower() == ".parquet" else [whole]
        except TariffError:
            # Its reader meets the same fault, in its turn.
            splits.append(FileSplit(path, number, 0))
    return splits
