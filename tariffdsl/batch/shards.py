"""Divides a batch's accounts into shards, and sends them to the executor to be billed one by one."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.batch.accounts.reading import Accounts
from tariffdsl.batch.executors.executor import Executor
from tariffdsl.batch.results.closing import earlier_of
from tariffdsl.batch.results.records import Recorded
from tariffdsl.batch.results.tables import Results
from tariffdsl.batch.tasks import ReadMeters, Shard, Terms, bill_shard
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.tables.coded.column import Positions

_SHARD_ACCOUNTS = 500
# With several shards each, the last worker to finish does not keep the others waiting for long.
SHARDS_PER_WORKER = 4


class Batch(NamedTuple):
    """What is to be billed, and where the work is done."""

    terms: Terms
    accounts: Accounts
    earlier: dict[str, EarlierBill] | None
    executor: Executor
    scratch: Path | None


class Report(NamedTuple):
    results: Results
    # Ids in the meter files that no account has.
    unclaimed: list[str]
    # The count of rows in the meter files whose id is empty.
    rows_without_id: int = 0


class Dispatcher:
    """Knows each account by its number. Shard k of n has every nth waiting account from the kth, with all its rows."""

    def __init__(self, batch: Batch, advance: Callable[[int], None]) -> None:
        self.batch = batch
        self._advance = advance
        self.names = batch.accounts.owners.values
        self.waiting: Sequence[int] = range(len(self.names))
        self._is_counted = np.zeros(len(batch.accounts.rows), np.bool_)

    def count_as_done(self, positions: Positions) -> None:
        """Advance the progress bar by the rows at these positions. A row that must be billed again counts once."""
        self._advance(len(positions) - int(np.count_nonzero(self._is_counted[positions])))
        self._is_counted[positions] = True

    def shard_count(self, least: int = 1) -> int:
        """Choose a number of shards that keeps each small and every worker busy."""
        accounts = len(self.waiting)
        for_workers = SHARDS_PER_WORKER * self.batch.executor.count
        return min(accounts, max(least, accounts // _SHARD_ACCOUNTS, for_workers))

    def _shard(self, numbers: Sequence[int], unreadable: dict[str, TariffError]) -> Shard:
        earlier = self.batch.earlier
        names = {number: self.names[number] for number in numbers}
        return Shard(
            {number: self.batch.accounts.rows_of(number) for number in numbers},
            None if earlier is None else earlier_of(names.values(), earlier),
            {number: unreadable[name] for number, name in names.items() if name in unreadable},
        )

    def bill(
        self, count: int, unreadable: dict[str, TariffError], meters_of: Callable[[int], ReadMeters]
    ) -> list[Recorded]:
        """Bill the waiting accounts in `count` shards. `meters_of` gives the function that reads a shard's meters."""
        shards = [self.waiting[shard::count] for shard in range(count)]
        tasks = (
            partial(bill_shard, self.batch.terms, self._shard(numbers, unreadable), meters_of(shard))
            for shard, numbers in enumerate(shards)
        )
        found = []
        for recorded, numbers in zip(self.batch.executor.results_of(tasks), shards, strict=True):
            found.append(recorded)
            self.count_as_done(np.concatenate(list(map(self.batch.accounts.positions_of, numbers))))
        return found
