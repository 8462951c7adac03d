"""Divides a batch's accounts into shards, sends them to the executor, and gathers the results."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.batch.closing import earlier_of
from tariffdsl.batch.executors.executor import Executor
from tariffdsl.batch.results import Results, in_row_order
from tariffdsl.batch.tasks import ReadMeters, Shard, Terms, bill_shard
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.tables.rows import Row

_SHARD_ACCOUNTS = 500
# With several shards each, the last worker to finish does not keep the others waiting for long.
_SHARDS_PER_WORKER = 4


class Batch(NamedTuple):
    """What is to be billed, and where the work is done."""

    terms: Terms
    rows_of: dict[str, list[Row]]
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
    """Knows each account by its number. Shard k of n has every nth account from the kth, with all its rows."""

    def __init__(self, batch: Batch, advance: Callable[[int], None]) -> None:
        self.batch = batch
        self._advance = advance
        self.names = list(batch.rows_of)
        self.rows = list(batch.rows_of.values())
        self._is_counted = [False] * len(self.names)

    def count_as_done(self, numbers: Sequence[int]) -> None:
        """Advance the progress bar. An account that must be billed again counts once."""
        self._advance(sum(len(self.rows[number]) for number in numbers if not self._is_counted[number]))
        for number in numbers:
            self._is_counted[number] = True

    def shard_count(self, least: int = 1) -> int:
        """Choose a number of shards that keeps each small and every worker busy."""
        accounts = len(self.names)
        for_workers = _SHARDS_PER_WORKER * self.batch.executor.count
        return min(accounts, max(least, accounts // _SHARD_ACCOUNTS, for_workers))

    def _shard(self, numbers: range, unreadable: dict[str, TariffError]) -> Shard:
        earlier = self.batch.earlier
        names = {number: self.names[number] for number in numbers}
        return Shard(
            {number: self.rows[number] for number in numbers},
            None if earlier is None else earlier_of(names.values(), earlier),
            {number: unreadable[name] for number, name in names.items() if name in unreadable},
        )

    def bill(self, count: int, unreadable: dict[str, TariffError], meters_of: Callable[[int], ReadMeters]) -> Results:
        """Bill the accounts in `count` shards. `meters_of` gives the function that reads a shard's meters."""
        shards = [range(shard, len(self.names), count) for shard in range(count)]
        tasks = (
            partial(bill_shard, self.batch.terms, self._shard(numbers, unreadable), meters_of(shard))
            for shard, numbers in enumerate(shards)
        )
        found = []
        for results, numbers in zip(self.batch.executor.results_of(tasks), shards, strict=True):
            found.append(results)
            self.count_as_done(numbers)
        return in_row_order(found)
