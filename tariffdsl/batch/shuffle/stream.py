"""Yields a batch's meters as the files are read, for as long as that needs little memory."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.batch.shuffle.account_rows import MeterMaker, are_contiguous
from tariffdsl.batch.shuffle.chunks import Catalogue, Chunk, ChunkRead
from tariffdsl.batch.shuffle.file_splits import FileSplit
from tariffdsl.meters.data.intervals import Meter

# Up to this many rows are held in memory, so they may come in any order.
HELD_ROWS = 600_000


class ScatteredError(Exception):
    """Some meter's rows lie far apart, so a meter that has been yielded may not have been whole."""


def may_stream(splits: Sequence[FileSplit]) -> bool:
    """Say whether streaming is worth a try. It is not if rows are many and two files begin with one meter."""
    first_meters = {split.file_number: split.heading.first_meter for split in splits if split.heading}
    is_small = sum(split.likely_rows for split in splits) <= HELD_ROWS
    return is_small or len(set(first_meters.values())) == len(first_meters)


def _split_off(held: list[Chunk], owner: int) -> tuple[list[Chunk], list[Chunk]]:
    """Separate the rows before an account's from its own, which come last."""
    before = []
    own = []
    for chunk in held:
        first = len(chunk.owners) - np.count_nonzero(chunk.owners == owner)
        if first:
            before.append(chunk.taken(slice(first)))
        if first < len(chunk.owners):
            own.append(chunk.taken(slice(first, None)))
    return before, own


def streamed_meters(
    reads: Iterable[ChunkRead], catalogue: Catalogue, account_count: int, timezone: str
) -> Iterator[tuple[int, Meter | TariffError]]:
    """Yield each account's number and meter. Raise `ScatteredError` if the rows turn out not to be grouped."""
    maker = MeterMaker(catalogue.files, timezone)
    held: list[Chunk] = []
    room = HELD_ROWS
    is_done = np.zeros(account_count, bool)
    for metadata, chunk in reads:
        rows_before = catalogue.add(metadata)
        if chunk is None:
            continue
        if is_done[chunk.owners].any():
            raise ScatteredError
        held.append(chunk.moved(rows_before))
        room -= len(chunk.owners)
        if room < 0:
            if not are_contiguous(np.concatenate([each.owners for each in held])):
                raise ScatteredError
            whole, held = _split_off(held, int(chunk.owners[-1]))
            for number, meter in maker.meters_of(whole):
                is_done[number] = True
                yield number, meter
    yield from maker.meters_of(held)
