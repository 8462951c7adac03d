"""Deals a batch's accounts out in shares, each with all of an account's rows, and gathers what comes back."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.batch.closing import earlier_of
from tariffdsl.batch.executors.workers import Workers
from tariffdsl.batch.results import Results, in_row_order
from tariffdsl.batch.tasks import ReadMeters, Share, Terms, bill_share
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.tables.rows import Row

_SHARE_ACCOUNTS = 500
# So that the last to finish does not keep the others waiting for long.
_SHARES_FOR_EACH_WORKER = 4


class Batch(NamedTuple):
    terms: Terms
    rows_of: dict[str, list[Row]]
    earlier: dict[str, EarlierBill] | None
    workers: Workers
    scratch: Path | None


class Report(NamedTuple):
    results: Results
    # Ids in the meter files that no account has.
    unclaimed: list[str]


class Dealer:
    """It knows an account by its number. Share k of n has every nth account from the kth."""

    def __init__(self, batch: Batch, advance: Callable[[int], None]) -> None:
        self.batch, self._advance = batch, advance
        self.names, self.rows = list(batch.rows_of), list(batch.rows_of.values())
        self._is_counted = [False] * len(self.names)

    def count_as_done(self, numbers: Sequence[int]) -> None:
        """An account that must be billed again counts once."""
        self._advance(sum(len(self.rows[number]) for number in numbers if not self._is_counted[number]))
        for number in numbers:
            self._is_counted[number] = True

    def share_count(self, least: int = 1) -> int:
        accounts, for_workers = len(self.names), _SHARES_FOR_EACH_WORKER * self.batch.workers.count
        return min(accounts, max(least, accounts // _SHARE_ACCOUNTS, for_workers))

    def _share(self, numbers: range, unreadable: dict[str, TariffError]) -> Share:
        earlier, names = self.batch.earlier, {number: self.names[number] for number in numbers}
        return Share(
            {number: self.rows[number] for number in numbers},
            None if earlier is None else earlier_of(names.values(), earlier),
            {number: unreadable[name] for number, name in names.items() if name in unreadable},
        )

    def bill(self, count: int, unreadable: dict[str, TariffError], meters_of: Callable[[int], ReadMeters]) -> Results:
        shares = [range(share, len(self.names), count) for share in range(count)]
        tasks = (
            partial(bill_share, self.batch.terms, self._share(numbers, unreadable), meters_of(share))
            for share, numbers in enumerate(shares)
        )
        found = []
        for results, numbers in zip(self.batch.workers.results_of(tasks), shares, strict=True):
            found.append(results)
            self.count_as_done(numbers)
        return in_row_order(found)
