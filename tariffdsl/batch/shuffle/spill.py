"""Partitions a batch's rows by account on disk, with pyarrow's datasets, and reads a shard of the accounts back."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.dataset
import pyarrow.ipc

from tariffdsl.batch.shuffle import stream
from tariffdsl.batch.shuffle.chunks import Chunk, ChunkMetadata, ChunkRead, merged_by_schema
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.formats.columns import Columns
from tariffdsl.tables.arrays import Cells, Numbers, Times, arrow_integers, form_of, integers_of
from tariffdsl.tables.columns import Body

# Each folder has an open file while rows are written. With more shards than this, each is partitioned once more.
MOST_FOLDERS = 128
# Until all the blocks have been counted, a row is known by its block's position, and its own number in the low bits.
_BLOCK_BITS = 32


class Partitioner(NamedTuple):
    """Chooses the folder that takes an account's rows, in the first round or the second."""

    shard_count: int
    folder_count: int
    is_second: bool = False

    def folder_of(self, owners: Integers) -> Integers:
        second, first = np.divmod(owners % self.shard_count, self.folder_count)
        return second if self.is_second else first


class SpillFile(NamedTuple):
    """An Arrow file of rows that have one schema."""

    columns: Columns
    forms: list[Cells]
    path: str
    # Each block's offset turns the numbers of its rows into those of the batch. It is None if they are that already.
    rows_before: Integers | None = None


# Each folder's files are listed in the order of their rows.
Folders = dict[int, list[SpillFile]]


def _write(chunk: Chunk, partitioner: Partitioner, place: Path, folders: Folders) -> None:
    body = chunk.body
    forms = list(map(form_of, body.columns))
    # A row with more cells than the header is marked by its sign.
    rows = np.where(np.isin(body.rows, body.overfull), -body.rows, body.rows) if len(body.overfull) else body.rows
    by_owner = partitioner.folder_of(np.arange(int(chunk.owners.max()) + 1))
    integers = {"folder": by_owner[chunk.owners], "owner": chunk.owners, "row": rows}
    arrays = {name: arrow_integers(values) for name, values in integers.items()}
    for position, cells in enumerate(body.columns):
        if cells is not None:
            arrays[str(position)] = arrow_integers(cells.values) if isinstance(cells, Times | Numbers) else cells

    def record(file: "pyarrow.dataset.WrittenFile") -> None:
        folders.setdefault(int(Path(file.path).parent.name), []).append(SpillFile(chunk.columns, forms, file.path))

    # One thread keeps the rows in their order.
    pyarrow.dataset.write_dataset(
        pyarrow.Table.from_arrays(list(arrays.values()), list(arrays)),
        place,
        format="ipc",
        partitioning=["folder"],
        use_threads=False,
        file_visitor=record,
        min_rows_per_group=len(rows),
        max_rows_per_group=len(rows),
    )


def _coalesced(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Merge chunks until they fill the memory allowed, so that the files are few and large."""
    held: list[Chunk] = []
    count = 0
    for chunk in chunks:
        held.append(chunk)
        count += len(chunk.owners)
        if count > stream.HELD_ROWS:
            yield from merged_by_schema(held)
            held = []
            count = 0
    yield from merged_by_schema(held)


def partition(chunks: Iterable[Chunk], partitioner: Partitioner, scratch: Path) -> Folders:
    """Write the chunks' rows into folders. Each attempt has a new place, so what a killed one left is never read."""
    place = scratch / os.urandom(8).hex()
    folders = Folders()
    place.mkdir()
    for number, chunk in enumerate(_coalesced(chunks)):
        _write(chunk, partitioner, place / str(number), folders)
    return folders


def spill(reads: Iterable[ChunkRead], partitioner: Partitioner, scratch: Path) -> tuple[list[ChunkMetadata], Folders]:
    """Partition newly read chunks, and return their metadata for the catalogue."""
    all_metadata: list[ChunkMetadata] = []

    def numbered() -> Iterator[Chunk]:
        for position, (metadata, chunk) in enumerate(reads):
            all_metadata.append(metadata)
            if chunk:
                yield chunk.moved(position << _BLOCK_BITS)

    return all_metadata, partition(numbered(), partitioner, scratch)


def _cells(array: "pyarrow.Array", form: Cells) -> Cells:
    return form._replace(values=integers_of(array)) if isinstance(form, Times | Numbers) else array


def _chunk(batch: "pyarrow.RecordBatch", file: SpillFile) -> Chunk:
    marked = integers_of(batch.column("row"))
    rows = np.abs(marked)
    if file.rows_before is not None:
        rows = file.rows_before[rows >> _BLOCK_BITS] + (rows & (2**_BLOCK_BITS - 1))
    cells = [form and _cells(batch.column(str(position)), form) for position, form in enumerate(file.forms)]
    return Chunk(file.columns, Body(cells, rows, rows[marked < 0]), integers_of(batch.column("owner")))


def chunks_in(spill_files: Iterable[SpillFile]) -> Iterator[Chunk]:
    """Read chunks back from their files."""
    for each in spill_files:
        with pyarrow.OSFile(each.path) as file:
            batches = pyarrow.ipc.open_file(file).read_all().to_batches()
        yield from (_chunk(batch, each) for batch in batches)
