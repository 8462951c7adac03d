"""Sets the bills of two batches side by side, and sums up what changes."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np
from attrs import frozen

from tariffdsl.batch.results.records import Bills, BillWords, LineWords, taken
from tariffdsl.batch.results.tables import Results
from tariffdsl.tables.coded.column import Coded, Mask, Positions, without_repeats
from tariffdsl.tools.diff.billing import Setup
from tariffdsl.tools.diff.tallies import AmountColumns, Amounts, Tally, grosze_in, sums_by


@frozen(eq=False)
class BillPairs:
    """The same accounts' bills for the same periods, under both sides."""

    owners: Coded[str]
    old_words: Coded[BillWords]
    new_words: Coded[BillWords]
    net: AmountColumns
    gross: AmountColumns
    due: AmountColumns

    def __len__(self) -> int:
        return len(self.owners)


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


class ChargeKey(NamedTuple):
    # This is empty for the tariff that is compared, whose name may differ between the sides.
    tariff: str
    id: str


class Impact(NamedTuple):
    """What a change of rules does to the accounts that both sides bill."""

    bills: BillPairs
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
        gross = self.everyone.total
        lines = self.by_charge.values()
        return Amounts(gross.old - sum(each.old for each in lines), gross.new - sum(each.new for each in lines))

    @property
    def due(self) -> Amounts:
        return self.bills.due.total

    @property
    def refused_accounts(self) -> list[str]:
        return list(dict.fromkeys(refusal.account for refusal in self.refusals))


def _is_kept(results: Results, row_numbers: Positions, refused: set[str]) -> Mask:
    return ~results.accounts.owners_at(row_numbers).where(refused.__contains__)


def _bills_kept(results: Results, refused: set[str]) -> Bills:
    return taken(results.bills, _is_kept(results, results.bills.row_numbers, refused))


def _bill_pairs(old_results: Results, new_results: Results, refused: set[str]) -> BillPairs:
    old = _bills_kept(old_results, refused)
    new = _bills_kept(new_results, refused)
    assert np.array_equal(old.row_numbers, new.row_numbers)
    return BillPairs(
        owners=new_results.accounts.owners_at(new.row_numbers),
        old_words=old.words,
        new_words=new.words,
        net=AmountColumns(grosze_in(old.net), grosze_in(new.net)),
        gross=AmountColumns(grosze_in(old.gross), grosze_in(new.gross)),
        due=AmountColumns(grosze_in(old.due), grosze_in(new.due)),
    )


def _charge_sums(results: Results, refused: set[str], own_tariff: str) -> dict[ChargeKey, int]:
    def key_of(words: LineWords) -> ChargeKey:
        return ChargeKey("" if words.tariff == own_tariff else words.tariff, words.id)

    lines = results.lines
    is_counted = _is_kept(results, lines.row_numbers, refused) & lines.words.where(lambda words: words.kind == "line")
    keys = without_repeats(lines.words.mapped(key_of)).taken(is_counted).compacted()
    return dict(zip(keys.values, sums_by(keys, grosze_in(lines.grosze.taken(is_counted))), strict=True))


def _refusals(old: Results, new: Results) -> list[Refusal]:
    sides: dict[tuple[int, str, str], str] = dict.fromkeys(old.refusals, "old")
    for refusal in new.refusals:
        sides[refusal] = "both" if refusal in sides else "new"
    found = [Refusal(row, account, side, cause) for (row, account, cause), side in sides.items()]
    return sorted(found, key=lambda refusal: refusal.row)


def _warned(bills: BillPairs) -> list[Warned]:
    old_texts = bills.old_words.mapped(attrgetter("warnings"))
    new_texts = bills.new_words.mapped(attrgetter("warnings"))
    is_warned = old_texts.where(bool) | new_texts.where(bool)
    columns = (column.taken(is_warned).cells() for column in (bills.owners, old_texts, new_texts))
    accounts: dict[tuple[str, str], dict[str, None]] = {}
    for account, old, new in zip(*columns, strict=True):
        texts = {"both": new} if old == new else {"old": old, "new": new}
        for side, text in texts.items():
            if text:
                accounts.setdefault((side, text), {})[account] = None
    found = [Warned(side, text, list(names)) for (side, text), names in accounts.items()]
    return sorted(found, key=lambda warned: -len(warned.accounts))


def _by_group(bills: BillPairs) -> dict[str, Tally]:
    groups = without_repeats(bills.new_words.mapped(attrgetter("group"))).compacted()
    tallies = {}
    for group in sorted(groups.values):
        is_in_group = groups.where(group.__eq__)
        tallies[group] = Tally.of(bills.owners.taken(is_in_group), bills.gross.taken(is_in_group))
    return tallies


def impact_of(setup: Setup, old: Results, new: Results) -> Impact:
    """Pair the two sides' bills. An account with any refused row is left out, with all its bills."""
    refusals = _refusals(old, new)
    refused = {refusal.account for refusal in refusals}
    bills = _bill_pairs(old, new, refused)
    old_sums = _charge_sums(old, refused, setup.old.books[0].name)
    new_sums = _charge_sums(new, refused, setup.new.books[0].name)
    charges = sorted({**new_sums, **old_sums}, key=lambda charge: charge.tariff)
    return Impact(
        bills=bills,
        everyone=Tally.of(bills.owners, bills.gross),
        by_group=_by_group(bills),
        by_charge={charge: Amounts(old_sums.get(charge, 0), new_sums.get(charge, 0)) for charge in charges},
        refusals=refusals,
        warned=_warned(bills),
        notes=[setup.note],
        warnings=setup.warnings,
    )
