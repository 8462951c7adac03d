"""Yields a batch's meters as the files are read, for as long as that needs little memory."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.batch.shuffle.account_rows import MeterMaker, lie_together
from tariffdsl.batch.shuffle.chunks import Catalogue, Pile, Read
from tariffdsl.batch.shuffle.file_splits import Part
from tariffdsl.meters.data.intervals import Meter

# So many rows are held in memory, in any order.
HELD_ROWS = 600_000


class ScatteredError(Exception):
    """Some meter's rows lie far apart, so a meter that has been yielded may not have been whole."""


def may_stream(parts: Sequence[Part]) -> bool:
    """Not if there are many rows and two files begin with one meter, as daily files do."""
    first_meters = {part.file_number: part.heading.first_meter for part in parts if part.heading}
    is_small = sum(part.likely_rows for part in parts) <= HELD_ROWS
    return is_small or len(set(first_meters.values())) == len(first_meters)


def _split_off(held: list[Pile], owner: int) -> tuple[list[Pile], list[Pile]]:
    """The rows before an account's, and its own, which come last."""
    before, own = [], []
    for pile in held:
        first = len(pile.owners) - np.count_nonzero(pile.owners == owner)
        before += [pile.taken(slice(first))] if first else []
        own += [pile.taken(slice(first, None))] if first < len(pile.owners) else []
    return before, own


def streamed_meters(
    reads: Iterable[Read], catalogue: Catalogue, account_count: int, timezone: str
) -> Iterator[tuple[int, Meter | TariffError]]:
    maker, held, room = MeterMaker(catalogue.files, timezone), list[Pile](), HELD_ROWS
    is_done = np.zeros(account_count, bool)
    for receipt, pile in reads:
        rows_before = catalogue.add(receipt)
        if pile is None:
            continue
        if is_done[pile.owners].any():
            raise ScatteredError
        held.append(pile.moved(rows_before))
        room -= len(pile.owners)
        if room < 0:
            if not lie_together(np.concatenate([each.owners for each in held])):
                raise ScatteredError
            whole, held = _split_off(held, int(pile.owners[-1]))
            for number, meter in maker.meters_of(whole):
                is_done[number] = True
                yield number, meter
    yield from maker.meters_of(held)
