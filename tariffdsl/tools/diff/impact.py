"""Sets the bills of two batches side by side, and sums up who wins and who loses."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from attrs import frozen

from tariffdsl.base.exact import Rational, money, nearest_integer
from tariffdsl.batch.results import BATCH_LINE_COLUMNS, BILL_COLUMNS, Results
from tariffdsl.tools.diff.billing import Setup
from tariffdsl.tools.diff.findings import percent_of

LARGEST_LISTED = 5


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

    def plus(self, other: "Amounts") -> "Amounts":
        return Amounts(self.old + other.old, self.new + other.new)


def _sum(amounts: Iterable[Amounts]) -> Amounts:
    listed = list(amounts)
    return Amounts(sum(each.old for each in listed), sum(each.new for each in listed))


class BillPair(NamedTuple):
    """One account's bill for one period, under both sides."""

    account: str
    start: str
    end: str
    group: str
    net: Amounts
    gross: Amounts
    due: Amounts
    old_warnings: str
    new_warnings: str


class Refusal(NamedTuple):
    row: int
    account: str
    # This is "old", "new" or "both".
    side: str
    cause: str


class Warned(NamedTuple):
    """The warnings that some bills have."""

    side: str
    text: str
    accounts: list[str]


@frozen(slots=False)
class Tally:
    """The gross totals of some accounts, each over all its bills. An account loses if it pays more."""

    of_account: dict[str, Amounts]

    @classmethod
    def of(cls, bills: Iterable[BillPair]) -> "Tally":
        totals: dict[str, Amounts] = {}
        for bill in bills:
            totals[bill.account] = totals.get(bill.account, Amounts()).plus(bill.gross)
        return cls(totals)

    @cached_property
    def total(self) -> Amounts:
        return _sum(self.of_account.values())

    @cached_property
    def changes(self) -> list[int]:
        """List the accounts' changes, from the greatest fall to the greatest rise."""
        return sorted(amounts.change for amounts in self.of_account.values())

    @cached_property
    def winners(self) -> list[str]:
        """List those who pay less, the greatest fall first."""
        return sorted((name for name in self.of_account if self._change_of(name) < 0), key=self._change_of)

    @cached_property
    def losers(self) -> list[str]:
        """List those who pay more, the greatest rise first."""
        return sorted(
            (name for name in self.of_account if self._change_of(name) > 0), key=self._change_of, reverse=True
        )

    @property
    def unchanged(self) -> int:
        return self.changes.count(0)

    @property
    def median(self) -> int:
        middle = len(self.changes) // 2
        return nearest_integer(self.changes[middle] + self.changes[-middle - 1], 2)

    def _change_of(self, account: str) -> int:
        return self.of_account[account].change


class ChargeKey(NamedTuple):
    # This is empty for the tariff that is compared, whose name may differ between the sides.
    tariff: str
    id: str


class Impact(NamedTuple):
    """What a change of rules does to the accounts that both sides bill."""

    bills: list[BillPair]
    everyone: Tally
    by_group: dict[str, Tally]
    # With the VAT that is added to them, these come to the gross total.
    by_charge: dict[ChargeKey, Amounts]
    refusals: list[Refusal]
    warned: list[Warned]
    notes: list[str]
    warnings: list[str]

    @property
    def vat_added(self) -> Amounts:
        lines = _sum(self.by_charge.values())
        return Amounts(self.everyone.total.old - lines.old, self.everyone.total.new - lines.new)

    @property
    def due(self) -> Amounts:
        return _sum(bill.due for bill in self.bills)

    @property
    def refused_accounts(self) -> list[str]:
        return list(dict.fromkeys(refusal.account for refusal in self.refusals))


def _grosze(text: str) -> int:
    return int(Rational(text) * 100)


def _named_cells(columns: Iterable[str], cells: Sequence[str | None]) -> dict[str, str]:
    return {column: cell or "" for column, cell in zip(columns, cells, strict=True)}


def _bills_kept(results: Results, refused: set[str]) -> Iterator[dict[str, str]]:
    bills = (_named_cells(BILL_COLUMNS, cells) for _, cells in results.bills)
    return (bill for bill in bills if bill["account"] not in refused)


def _bill_pair(old: dict[str, str], new: dict[str, str]) -> BillPair:
    totals = {name: Amounts(_grosze(old[name]), _grosze(new[name])) for name in ("net", "gross", "due")}
    return BillPair(
        new["account"],
        new["from"],
        new["to"],
        new["group"],
        **totals,
        old_warnings=old["warnings"],
        new_warnings=new["warnings"],
    )


def _charge_sums(results: Results, refused: set[str], own_tariff: str) -> dict[ChargeKey, int]:
    sums: dict[ChargeKey, int] = {}
    for _, cells in results.lines:
        line = _named_cells(BATCH_LINE_COLUMNS, cells)
        if line["kind"] == "line" and line["account"] not in refused:
            key = ChargeKey("" if line["tariff"] == own_tariff else line["tariff"], line["id"])
            sums[key] = sums.get(key, 0) + _grosze(line["amount"])
    return sums


def _refusals(old: Results, new: Results) -> list[Refusal]:
    sides: dict[tuple[int, str, str], str] = dict.fromkeys(old.refusals, "old")
    for refusal in new.refusals:
        sides[refusal] = "both" if refusal in sides else "new"
    found = [Refusal(row, account, side, cause) for (row, account, cause), side in sides.items()]
    return sorted(found, key=lambda refusal: refusal.row)


def _warned(bills: Iterable[BillPair]) -> list[Warned]:
    accounts: dict[tuple[str, str], dict[str, None]] = {}
    for bill in bills:
        is_shared = bill.old_warnings == bill.new_warnings
        texts = {"both": bill.new_warnings} if is_shared else {"old": bill.old_warnings, "new": bill.new_warnings}
        for side, text in texts.items():
            if text:
                accounts.setdefault((side, text), {})[bill.account] = None
    found = [Warned(side, text, list(names)) for (side, text), names in accounts.items()]
    return sorted(found, key=lambda warned: -len(warned.accounts))


def impact_of(setup: Setup, old: Results, new: Results) -> Impact:
    """Pair the two sides' bills. An account with any refused row is left out, with all its bills."""
    refusals = _refusals(old, new)
    refused = {refusal.account for refusal in refusals}
    pairs = zip(_bills_kept(old, refused), _bills_kept(new, refused), strict=True)
    bills = [_bill_pair(old_bill, new_bill) for old_bill, new_bill in pairs]
    bills_of_group: dict[str, list[BillPair]] = {}
    for bill in bills:
        bills_of_group.setdefault(bill.group, []).append(bill)
    old_sums = _charge_sums(old, refused, setup.old.books[0].name)
    new_sums = _charge_sums(new, refused, setup.new.books[0].name)
    charges = sorted({**new_sums, **old_sums}, key=lambda charge: charge.tariff)
    return Impact(
        bills=bills,
        everyone=Tally.of(bills),
        by_group={group: Tally.of(bills_of_group[group]) for group in sorted(bills_of_group)},
        by_charge={charge: Amounts(old_sums.get(charge, 0), new_sums.get(charge, 0)) for charge in charges},
        refusals=refusals,
        warned=_warned(bills),
        notes=[setup.note],
        warnings=setup.warnings,
    )
