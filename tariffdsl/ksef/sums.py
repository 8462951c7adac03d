"""Adds up all of an invoice's rows, whichever supply point they are for, to set them against its totals."""

from collections.abc import Iterator
from decimal import Decimal

from tariffdsl.ksef.model import Contents, Line, StatedSum, Totals, total
from tariffdsl.ksef.subtotals import subtotals_among

# The schema has one net total for the rows at each of these rates of VAT.
_RATES_OF_TOTAL = {"P_13_1": ("23", "22"), "P_13_2": ("8", "7"), "P_13_3": ("5",)}


def without_subtotals(rows: list[Line], totals: Totals, contents: Contents) -> list[Line]:
    """Leave out the rows that sum up others. A row that the invoice's total counts is billed, whatever its name."""
    subtotals = subtotals_among(rows)
    if total(row.amount for row in rows) in (totals.net, totals.gross):
        subtotals = {row for row in subtotals if not row.amount}
    subtotals = {row for row in subtotals if row.amount is not None or row.rate is None}
    contents.unread += [f"{row.place}, which is a subtotal" for row in rows if row in subtotals]
    return [row for row in rows if row not in subtotals]


def _can_be_added(rows: list[Line]) -> bool:
    """Tell whether each row has an amount, and all of them are with VAT or all without."""
    return all(row.amount is not None for row in rows) and len({row.is_gross for row in rows}) == 1


def _sums_by_rate(rows: list[Line], nets: dict[str, Decimal], verb: str) -> Iterator[StatedSum]:
    if not all(row.vat_rate for row in rows):
        return
    for tag, rates in _RATES_OF_TOTAL.items():
        own = [row for row in rows if row.vat_rate in rates]
        stated = nets.get(tag, total([]))
        # With one rate on both sides, this would only repeat the sum of all the rows.
        is_only_rate = len(own) == len(rows) and stated == total(nets.values())
        if (own or stated) and not is_only_rate:
            working = f"its rows at {own[0].vat_rate if own else rates[0]} % VAT (P_12) {verb}"
            yield StatedSum(tag, stated, total(row.amount for row in own), working)


def sums_of_rows(rows: list[Line], before: list[Line], totals: Totals) -> list[StatedSum]:
    """Set the rows against the totals. In a correction, those are what the rows change by."""
    undone = [row._replace(amount=row.amount and row.amount.copy_negate()) for row in before]
    billing = [row for row in (*rows, *undone) if row.is_billed]
    if not _can_be_added(billing):
        return []
    added = total(row.amount for row in billing)
    verb = "change by" if before else "add up to"
    if billing[0].is_gross:
        return [StatedSum("gross", totals.gross, added, f"its rows {verb}")]
    if totals.net is None and not before:
        return []
    of_all = StatedSum("net", totals.net or total([]), added, f"its rows {verb}")
    return [of_all, *_sums_by_rate(billing, totals.net_by_tag, verb)]


def sums_of_totals(totals: Totals, settlement: list[Line]) -> Iterator[StatedSum]:
    """Set the totals against each other, for where they are compared with no bill."""
    if totals.net is not None and totals.vat is not None:
        yield StatedSum("gross", totals.gross, total([totals.net, totals.vat]), "its net amount and VAT add up to")
    if totals.due is not None:
        added = total([totals.gross, *(line.amount for line in settlement)])
        yield StatedSum("due", totals.due, added, "its gross amount and settlement items add up to")
