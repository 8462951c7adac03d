"""Reads a Parquet file in batches of plain columns, and measures each before it is unpacked."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.compute

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.base.files import on_disk
from tariffdsl.tables.arrays import integers_of, texts_of
from tariffdsl.tables.rows import too_many_rows, unpacks_too_far

_READ_BYTES = limits.MEGABYTE
# Each value repeats the start of the one before, so any of them may be as long as its whole column.
_SHARED_PREFIXES = "DELTA_BYTE_ARRAY"
_NO_DICTIONARY = {_SHARED_PREFIXES, "DELTA_LENGTH_BYTE_ARRAY"}
_WHOLE_FILE_STEP = 200_000


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        cause = f"this is not a readable Parquet file ({quoted(error)})"
        raise BadValueError(cause, "save it again, or as CSV") from None


def _chunks(metadata: "pyarrow.parquet.FileMetaData") -> Iterator[tuple[int, "pyarrow.parquet.ColumnChunkMetaData"]]:
    """Yield each column chunk of each row group, with the group's number of rows."""
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for position in range(group.num_columns):
            yield group.num_rows, group.column(position)


def _rows_at_once(metadata: "pyarrow.parquet.FileMetaData") -> int:
    """Return how many rows surely fit in the memory limit, while text is still dictionary-encoded."""
    widths = {column.path: max(column.length or 0, 16) for column in metadata.schema}
    for rows, chunk in _chunks(metadata):
        size = chunk.total_uncompressed_size
        own = size if _SHARED_PREFIXES in chunk.encodings else size // max(rows, 1)
        widths[chunk.path_in_schema] = max(widths.get(chunk.path_in_schema, 0), own)
    rows = limits.UNPACKED_BYTES // max(sum(widths.values()), 1)
    if not rows:
        raise unpacks_too_far()
    return int(rows)


def _unpacked_bytes(column: "pyarrow.Array") -> int:
    if not pyarrow.types.is_dictionary(column.type):
        return int(column.nbytes)
    lengths = integers_of(pyarrow.compute.binary_length(column.dictionary))
    return int(lengths[integers_of(column.indices.drop_null())].sum(dtype=np.int64))


def _plain(column: "pyarrow.Array", is_int96: bool) -> "pyarrow.Array":
    if pyarrow.types.is_dictionary(column.type):
        return column.dictionary_decode()
    # Spark and Impala store instants in this form, and name no time zone.
    return column.view(pyarrow.timestamp(column.type.unit, "UTC")) if is_int96 else column


def _batches(
    source: "Path | pyarrow.BufferReader", most_rows: int, groups: range | None = None
) -> Iterator["pyarrow.RecordBatch"]:
    import pyarrow.parquet

    described = pyarrow.parquet.ParquetFile(source)
    metadata, schema = described.metadata, described.schema_arrow
    if len(schema) > limits.TABLE_COLUMNS:
        raise BadValueError(f"it has more than {limits.TABLE_COLUMNS} columns")
    # Lists and records are no times or values, and one row of them can be of any size.
    flat = [field.name for field in schema if not pyarrow.types.is_nested(field.type)]
    prefixed = {chunk.path_in_schema for _, chunk in _chunks(metadata) if set(chunk.encodings) & _NO_DICTIONARY}
    texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
    instants = {column.path for column in metadata.schema if column.physical_type == "INT96"}
    file = pyarrow.parquet.ParquetFile(
        source,
        metadata=metadata,
        read_dictionary=[name for name in texts if name in flat and name not in prefixed],
        buffer_size=_READ_BYTES,
        pre_buffer=False,
        coerce_int96_timestamp_unit="us",
    )
    wanted = None if len(flat) == len(schema) else flat
    rows = min(most_rows, _rows_at_once(metadata))
    for batch in file.iter_batches(rows, row_groups=groups and list(groups), columns=wanted, use_threads=False):
        if sum(map(_unpacked_bytes, batch.columns)) > limits.UNPACKED_BYTES:
            raise unpacks_too_far()
        named = zip(batch.schema.names, batch.columns, strict=True)
        columns = [_plain(column, name in instants) for name, column in named]
        for position, field in enumerate(schema):
            if pyarrow.types.is_nested(field.type):
                columns.insert(position, texts_of([unreadable_cell(field.type)] * batch.num_rows))
        yield pyarrow.RecordBatch.from_arrays(columns, schema.names)


def unreadable_cell(kind: "pyarrow.DataType | str") -> str:
    """Return a placeholder for a value that has no text. It is refused if read as a time or a number."""
    return f"(a value of type {str(kind)[:30]})"


def row_group_sizes(path: Path) -> list[int]:
    import pyarrow.parquet

    with _naming_damage():
        metadata = pyarrow.parquet.read_metadata(on_disk(path))
        return [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]


def parquet_batches(path: Path, most_rows: int, groups: range | None = None) -> Iterator["pyarrow.RecordBatch"]:
    """Stream a file of any length. The memory limit applies to each batch."""
    with _naming_damage():
        yield from _batches(on_disk(path), most_rows, groups)


def read_parquet(data: bytes) -> "pyarrow.Table":
    """Read a whole file, and refuse one that is over the size limits."""
    import pyarrow.parquet

    with _naming_damage():
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        if rows > limits.TABLE_ROWS or rows * width > limits.TABLE_CELLS:
            raise too_many_rows()
        if sum(chunk.total_uncompressed_size for _, chunk in _chunks(file.metadata)) > limits.UNPACKED_BYTES:
            raise unpacks_too_far()
        batches = []
        size = 0
        for batch in _batches(pyarrow.BufferReader(data), _WHOLE_FILE_STEP):
            size += batch.nbytes
            if size > limits.UNPACKED_BYTES:
                raise unpacks_too_far()
            batches.append(batch)
        if not batches:
            names = file.schema_arrow.names
            return pyarrow.Table.from_arrays([texts_of([])] * len(names), names)
        return pyarrow.Table.from_batches(batches)
