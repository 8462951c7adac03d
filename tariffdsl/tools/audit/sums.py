"""Checks that an invoice's own figures add up, whatever our bill says."""

from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.exact import GROSZ, Rational, decimal_of, money, polish, round_to
from tariffdsl.base.typed import parse_quantity
from tariffdsl.base.units import PERCENT
from tariffdsl.engine.state.bill import Bill
from tariffdsl.ksef.model import StatedSum
from tariffdsl.output.bill_data import TOTALS
from tariffdsl.tools.audit.amounts import read_amount
from tariffdsl.tools.audit.lines.figures import own_figures
from tariffdsl.tools.audit.lines.pairing import Pair
from tariffdsl.tools.audit.lines.rows import Row
from tariffdsl.tools.audit.lines.terms import Terms


class Sum(NamedTuple):
    """One of the invoice's own sums, and whether it is off by more than is accepted."""

    figures: StatedSum
    differs: bool


def checked(figures: StatedSum, tolerance: Decimal) -> Sum:
    return Sum(figures, abs(figures.stated - figures.worked_out) > tolerance)


def product_remarks(pair: Pair, terms: Terms) -> Iterator[str]:
    """Remark on each row whose amount is not its quantity times its rate."""
    for position, row in enumerate(pair.rows):
        own = own_figures(row)
        is_explained = bool(terms.figures) and terms.figures[position].give(row.amount)
        if own.quantity and own.rate and not own.give(row.amount) and not is_explained:
            result = decimal_of(round_to(own.quantity.value * own.rate.value, GROSZ), 2)
            yield (
                f"{row.charge} ({row.key}): {own.quantity} × {own.rate} is {polish(result)} zł, and its amount is "
                f"{polish(row.amount)} zł; a multiplier may be in no field."
            )


def _added(rows: list[Row]) -> Decimal:
    return sum((row.amount for row in rows), money(0))


def _cover(pairs: list[Pair], positions: range) -> bool:
    """Tell whether the rows stand for each of these lines of ours just once, and so seem to be all there are."""
    counts = Counter(position for pair in pairs if pair.rows for position in pair.meaning.positions)
    return all(counts[position] == 1 for position in positions)


def _vat_sum(invoice: Mapping[str, Any], bill: Bill, net: Decimal, vat: Decimal, slack: Rational) -> Sum:
    is_stated = invoice.get("vat_percent") is not None
    rate = parse_quantity(invoice["vat_percent"], PERCENT) if is_stated else Rational(bill.vat_percent) / 100
    exact = Rational(net) * rate
    working = f"{'its' if is_stated else 'our rate of'} {polish(decimal_of(100 * rate))} % on its net amount is"
    figures = StatedSum("vat", vat, decimal_of(round_to(exact, GROSZ), 2), working)
    return Sum(figures, abs(Rational(vat) - exact) > slack)


def own_sums(
    invoice: Mapping[str, Any],
    bill: Bill,
    pairs: list[Pair],
    tolerance: Decimal,
    *,
    is_complete: bool,
    adds_lines: bool,
) -> list[Sum]:
    """Check each sum for which the invoice gives all the figures."""
    totals = {name: read_amount(invoice[name], name) for name in TOTALS if invoice.get(name) is not None}
    lines = [row for pair in pairs for row in pair.rows if not _is_settlement(row, pair, bill)]
    items = [row for pair in pairs for row in pair.rows if _is_settlement(row, pair, bill)]
    sums = []

    def check(total: str, worked_out: Decimal, working: str) -> None:
        if total in totals:
            sums.append(checked(StatedSum(total, totals[total], worked_out, working), tolerance))

    count = len(bill.lines)
    if adds_lines and lines and (is_complete or _cover(pairs, range(count))):
        is_included = bill.vat_included if invoice.get("vat_included") is None else invoice["vat_included"]
        check("gross" if is_included else "net", _added(lines), "its lines add up to")
    if "net" in totals and "vat" in totals:
        # VAT may be rounded on each line, by up to half a grosz.
        slack = max(len(lines), count, 1) * GROSZ / 2 + Rational(tolerance)
        sums.append(_vat_sum(invoice, bill, totals["net"], totals["vat"], slack))
        check("gross", totals["net"] + totals["vat"], "its net amount and VAT add up to")
    has_all_items = is_complete or (bool(items) and _cover(pairs, range(count, count + len(bill.settlement))))
    if "gross" in totals and has_all_items:
        check("due", totals["gross"] + _added(items), "its gross amount and settlement items add up to")
    return sums


def _is_settlement(row: Row, pair: Pair, bill: Bill) -> bool:
    """A settlement item may be typed among the lines."""
    return row.is_settlement or any(position >= len(bill.lines) for position in pair.meaning.positions)
