"""Amounts under the old rules and the new, and who wins and who loses by the change."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from heapq import nlargest
from typing import NamedTuple

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from tariffdsl.base.exact import money, nearest_integer
from tariffdsl.tables.coded.column import Coded, Selection
from tariffdsl.tools.diff.findings import percent_of

LARGEST_LISTED = 5
# These are Python's own integers, so that no sum can overflow.
Grosze = NDArray[np.object_]


class Amounts(NamedTuple):
    """An amount under the old rules and under the new, in grosze."""

    old: int = 0
    new: int = 0

    @property
    def change(self) -> int:
        return self.new - self.old

    @property
    def percent(self) -> Decimal | None:
        return percent_of(money(self.change), money(self.old))


def grosze_in(column: Coded[int]) -> Grosze:
    return np.array(column.values, dtype=object)[column.codes]


def sums_by(keys: Coded[object], grosze: Grosze) -> Grosze:
    """Add up the amounts of the rows that have each key."""
    sums = np.zeros(len(keys.values), dtype=object)
    np.add.at(sums, keys.codes, grosze)
    return sums


class AmountColumns(NamedTuple):
    """The old and new amounts of many bills or accounts."""

    old: Grosze
    new: Grosze

    @property
    def change(self) -> Grosze:
        change: Grosze = self.new - self.old
        return change

    @property
    def total(self) -> Amounts:
        return Amounts(sum(self.old), sum(self.new))

    def taken(self, selection: Selection) -> "AmountColumns":
        return AmountColumns(self.old[selection], self.new[selection])

    def pairs(self) -> list[Amounts]:
        return list(map(Amounts, self.old, self.new))


@frozen(slots=False, eq=False)
class Tally:
    """The gross totals of some accounts, each over all its bills. An account loses if it pays more."""

    accounts: Sequence[str]
    gross: AmountColumns

    @classmethod
    def of(cls, owners: Coded[str], gross: AmountColumns) -> "Tally":
        """Add up some bills by their accounts."""
        owners = owners.compacted()
        return cls(owners.values, AmountColumns(sums_by(owners, gross.old), sums_by(owners, gross.new)))

    @cached_property
    def total(self) -> Amounts:
        return self.gross.total

    @cached_property
    def changes(self) -> list[int]:
        """List the accounts' changes, from the greatest fall to the greatest rise."""
        return sorted(self.gross.change)

    @property
    def winners(self) -> int:
        return bisect_left(self.changes, 0)

    @property
    def losers(self) -> int:
        return len(self.changes) - bisect_right(self.changes, 0)

    @property
    def unchanged(self) -> int:
        return len(self.changes) - self.winners - self.losers

    @property
    def median(self) -> int:
        middle = len(self.changes) // 2
        return nearest_integer(self.changes[middle] + self.changes[-middle - 1], 2)

    @property
    def largest_winners(self) -> dict[str, Amounts]:
        return self._largest(-self.gross.change)

    @property
    def largest_losers(self) -> dict[str, Amounts]:
        return self._largest(self.gross.change)

    def _largest(self, sizes: Grosze) -> dict[str, Amounts]:
        """Return the accounts with the greatest sizes above zero. Of two equal ones, the earlier comes first."""
        positions = nlargest(LARGEST_LISTED, np.flatnonzero(sizes > 0).tolist(), key=sizes.item)
        return {self.accounts[at]: Amounts(self.gross.old[at], self.gross.new[at]) for at in positions}
