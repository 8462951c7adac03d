"""The rows of a batch's accounts, in whatever order they came, and what was learnt of the files on the way."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.base.prefetch import running_ahead
from tariffdsl.batch.shuffle.blocks import Block, pending_blocks
from tariffdsl.batch.shuffle.file_splits import Part
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.data.intervals import Origin
from tariffdsl.meters.formats.columns import Columns
from tariffdsl.tables.arrays import Cells, Selection, concatenated, form_of
from tariffdsl.tables.columns import Body

# A row of a batch is known by one integer: its file's number times this, and its own number.
FILE_STEP = 2**40
READERS = min(os.cpu_count() or 1, 4)
_UNCLAIMED = -1


class Pile(NamedTuple):
    columns: Columns
    body: Body
    owners: Integers  # each row's account, by number

    @property
    def form(self) -> tuple[str, tuple[Cells, ...]]:
        """Piles of one form join with no change to any cell."""
        return repr(self.columns), tuple(map(form_of, self.body.columns))

    def taken(self, selection: Selection) -> "Pile":
        return Pile(self.columns, self.body.taken(selection), self.owners[selection])

    def moved(self, rows: int) -> "Pile":
        return self._replace(body=self.body._replace(rows=self.body.rows + rows, overfull=self.body.overfull + rows))


def joined_body(bodies: Sequence[Body]) -> Body:
    if len(bodies) == 1:
        return bodies[0]
    by_column = zip(*(body.columns for body in bodies), strict=True)
    columns = [None if cells[0] is None else concatenated(cells) for cells in by_column]
    rows, overfull = np.concatenate([body.rows for body in bodies]), np.concatenate([body.overfull for body in bodies])
    return Body(columns, rows, overfull)


def by_form(piles: Iterable[Pile]) -> Iterator[Pile]:
    """One pile for each form."""
    alike: dict[object, list[Pile]] = {}
    for pile in piles:
        alike.setdefault(pile.form, []).append(pile)
    for own in alike.values():
        owners = np.concatenate([pile.owners for pile in own])
        yield Pile(own[0].columns, joined_body([pile.body for pile in own]), owners)


class File(NamedTuple):
    origin: Origin
    faulty_rows: dict[int, str] | None


class Receipt(NamedTuple):
    """For one block; or for a file that cannot be read, and so spoils the account that it is named after."""

    file_number: int
    file: File | tuple[str, TariffError]
    lines_above: int = 0
    line_count: int = 0
    unclaimed: tuple[str, ...] = ()


class Catalogue:
    """It must be given the receipts in the order of the files' rows."""

    def __init__(self) -> None:
        self.files: dict[int, File] = {}
        self.unreadable: dict[str, TariffError] = {}
        # The ids that no account has.
        self.unclaimed: dict[str, None] = {}
        self._lines = 0

    def add(self, receipt: Receipt) -> int:
        """What turns the numbers of the block's rows into those of the batch."""
        if not isinstance(receipt.file, File):
            self.unreadable.setdefault(*receipt.file)
            return 0
        if receipt.file_number not in self.files:
            self.files[receipt.file_number], self._lines = receipt.file, receipt.lines_above
        self.unclaimed |= dict.fromkeys(receipt.unclaimed)
        lines_before, self._lines = self._lines, self._lines + receipt.line_count
        return receipt.file_number * FILE_STEP + lines_before


Read = tuple[Receipt, Pile | None]


def _spoiling(part: Part, accounts: Mapping[str, int], error: TariffError) -> Read:
    if part.path.stem not in accounts:
        raise error
    return Receipt(part.file_number, (part.path.stem, error.with_traceback(None))), None


def _claimed(part: Part, accounts: Mapping[str, int], parse: Callable[[], Block]) -> Read:
    try:
        (origin, columns, body, faulty_rows, _), meters, owners, line_count, lines_above = parse()
    except TariffError as error:
        return _spoiling(part, accounts, error)
    numbers = [accounts.get(meter, _UNCLAIMED) for meter in meters]
    pile = Pile(columns, body, np.array(numbers, np.int64)[owners])
    if _UNCLAIMED in numbers:
        pile = pile.taken(np.flatnonzero(pile.owners != _UNCLAIMED))
    unclaimed = tuple(meter for meter in meters if meter and meter not in accounts)
    receipt = Receipt(part.file_number, File(origin, faulty_rows), lines_above, line_count, unclaimed)
    return receipt, pile if len(pile.owners) else None


def _pending(parts: Iterable[Part], accounts: Mapping[str, int], timezone: str) -> Iterator[Callable[[], Read]]:
    for part in parts:
        try:
            for parse in pending_blocks(part, timezone):
                yield partial(_claimed, part, accounts, parse)
        except TariffError as error:
            yield partial(_spoiling, part, accounts, error)


def read_parts(
    parts: Iterable[Part], accounts: Mapping[str, int], timezone: str, threads: int
) -> Generator[Read, None, None]:
    """In order. With threads, a few blocks are read ahead."""
    pending = _pending(parts, accounts, timezone)
    if not threads:
        yield from (read() for read in pending)
        return
    with ThreadPoolExecutor(threads) as pool:
        for future in running_ahead(map(pool.submit, pending), threads):
            yield future.result()
