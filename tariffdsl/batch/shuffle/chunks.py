"""Reads file splits as chunks of rows, and catalogues what is learnt of the files on the way."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.base.prefetch import prefetch
from tariffdsl.batch.shuffle.blocks import Block, pending_blocks
from tariffdsl.batch.shuffle.file_splits import FileSplit
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.data.intervals import Origin
from tariffdsl.meters.formats.columns import Columns
from tariffdsl.tables.arrays import Cells, Selection, concatenated, form_of
from tariffdsl.tables.columns import Body

# A row of a batch is known by one integer: its file's number times this, and its own number.
FILE_STEP = 2**40
READERS = min(os.cpu_count() or 1, 4)
_UNCLAIMED = -1


class Chunk(NamedTuple):
    """Some rows of meter data, of any accounts and in any order, held as columns."""

    columns: Columns
    body: Body
    owners: Integers  # each row's account, by number

    @property
    def schema(self) -> tuple[str, tuple[Cells, ...]]:
        """Chunks of one schema can be joined with no change to any cell."""
        return repr(self.columns), tuple(map(form_of, self.body.columns))

    def taken(self, selection: Selection) -> "Chunk":
        return Chunk(self.columns, self.body.taken(selection), self.owners[selection])

    def moved(self, rows: int) -> "Chunk":
        """Return the chunk with `rows` added to the number of each row."""
        return self._replace(body=self.body._replace(rows=self.body.rows + rows, overfull=self.body.overfull + rows))


def joined_body(bodies: Sequence[Body]) -> Body:
    if len(bodies) == 1:
        return bodies[0]
    by_column = zip(*(body.columns for body in bodies), strict=True)
    columns = [None if cells[0] is None else concatenated(cells) for cells in by_column]
    rows = np.concatenate([body.rows for body in bodies])
    overfull = np.concatenate([body.overfull for body in bodies])
    return Body(columns, rows, overfull)


def merged_by_schema(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Yield one chunk for each schema."""
    alike: dict[object, list[Chunk]] = {}
    for chunk in chunks:
        alike.setdefault(chunk.schema, []).append(chunk)
    for own in alike.values():
        owners = np.concatenate([chunk.owners for chunk in own])
        yield Chunk(own[0].columns, joined_body([chunk.body for chunk in own]), owners)


class File(NamedTuple):
    origin: Origin
    faulty_rows: dict[int, str] | None


class ChunkMetadata(NamedTuple):
    """Says where a chunk came from. For an unreadable file, it has the account that the file is named after."""

    file_number: int
    file: File | tuple[str, TariffError]
    lines_above: int = 0
    line_count: int = 0
    unclaimed: tuple[str, ...] = ()
    rows_without_id: int = 0


class Catalogue:
    """Collects the chunks' metadata, which must be added in the order of the files' rows."""

    def __init__(self) -> None:
        self.files: dict[int, File] = {}
        self.unreadable: dict[str, TariffError] = {}
        # The ids that no account has.
        self.unclaimed: dict[str, None] = {}
        self.rows_without_id = 0
        self._lines = 0

    def add(self, metadata: ChunkMetadata) -> int:
        """Record a chunk, and return the offset that turns the numbers of its rows into those of the batch."""
        if not isinstance(metadata.file, File):
            self.unreadable.setdefault(*metadata.file)
            return 0
        if metadata.file_number not in self.files:
            self.files[metadata.file_number] = metadata.file
            self._lines = metadata.lines_above
        self.unclaimed |= dict.fromkeys(metadata.unclaimed)
        self.rows_without_id += metadata.rows_without_id
        lines_before = self._lines
        self._lines += metadata.line_count
        return metadata.file_number * FILE_STEP + lines_before


ChunkRead = tuple[ChunkMetadata, Chunk | None]


def _unreadable(split: FileSplit, accounts: Mapping[str, int], error: TariffError) -> ChunkRead:
    """Refuse the account that a bad file is named after. If there is none, the whole run stops."""
    if split.path.stem not in accounts:
        raise error
    return ChunkMetadata(split.file_number, (split.path.stem, error.with_traceback(None))), None


def _claimed(split: FileSplit, accounts: Mapping[str, int], parse: Callable[[], Block]) -> ChunkRead:
    try:
        block = parse()
    except TariffError as error:
        return _unreadable(split, accounts, error)
    return claimed_rows(block, split.file_number, accounts)


def claimed_rows(block: Block, file_number: int, accounts: Mapping[str, int]) -> ChunkRead:
    """Keep the rows whose meter is an account's."""
    source = block.source
    numbers = [accounts.get(meter, _UNCLAIMED) for meter in block.meters]
    chunk = Chunk(source.columns, source.body, np.array(numbers, np.int64)[block.owners])
    if _UNCLAIMED in numbers:
        chunk = chunk.taken(np.flatnonzero(chunk.owners != _UNCLAIMED))
    unclaimed = tuple(meter for meter in block.meters if meter and meter not in accounts)
    file = File(source.origin, source.faulty_rows)
    metadata = ChunkMetadata(
        file_number, file, block.lines_above, block.line_count, unclaimed, len(block.rows_without_id)
    )
    return metadata, chunk if len(chunk.owners) else None


def _pending(
    splits: Iterable[FileSplit], accounts: Mapping[str, int], timezone: str
) -> Iterator[Callable[[], ChunkRead]]:
    for split in splits:
        try:
            for parse in pending_blocks(split, timezone):
                yield partial(_claimed, split, accounts, parse)
        except TariffError as error:
            yield partial(_unreadable, split, accounts, error)


def read_splits(
    splits: Iterable[FileSplit], accounts: Mapping[str, int], timezone: str, threads: int
) -> Generator[ChunkRead, None, None]:
    """Yield each chunk with its metadata, in order. With threads, a few are prefetched."""
    pending = _pending(splits, accounts, timezone)
    if not threads:
        yield from (read() for read in pending)
        return
    with ThreadPoolExecutor(threads) as pool:
        for future in prefetch(map(pool.submit, pending), threads):
            yield future.result()
