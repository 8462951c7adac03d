"""Compares the amounts of an invoice, or of a stored bill, with ours."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.errors import InputError, TariffError, suggestion
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Bill
from tariffdsl.output.bill_data import FORMAT, TOTALS, bill_data
from tariffdsl.tools.audit.amounts import Comparison, Side, read_amount
from tariffdsl.tools.audit.balances import compared_balances
from tariffdsl.tools.audit.details import HEADING, Details
from tariffdsl.tools.audit.lines.figures import our_figures, printed_text
from tariffdsl.tools.audit.lines.other_rates import Rates
from tariffdsl.tools.audit.lines.pairing import Pair, pairs_of
from tariffdsl.tools.audit.lines.rows import rows_of
from tariffdsl.tools.audit.lines.sentences import our_label, printed_label, sentence
from tariffdsl.tools.audit.lines.terms import details_of, terms_of
from tariffdsl.tools.audit.sums import product_remarks

AMOUNT_KEYS = ("lines", "settlement", "balances", *TOTALS)


class Compared(NamedTuple):
    """An invoice's amounts beside ours, with what its rows gave rise to."""

    amounts: list[Comparison]
    details: Details
    remarks: list[str]
    pairs: list[Pair]
    has_all_lines: bool


def _check_keys(invoice: Mapping[str, Any], bill: Bill) -> None:
    if invoice.get("format", FORMAT) != FORMAT:
        raise InputError(
            "format",
            f"this version reads only bills of format {FORMAT}",
            "upgrade tariffdsl",
        )
    known = (*AMOUNT_KEYS, *HEADING)
    stored_keys = {*bill_data(bill), *known}
    if "format" not in invoice:
        for key in invoice:
            if key not in stored_keys:
                hint = f"put a line's amount under [lines]; {suggestion(key, known)}"
                raise InputError(key, "an invoice has no such key", hint)
    if not any(invoice.get(key) not in (None, [], {}) for key in AMOUNT_KEYS):
        raise TariffError("the invoice has no amounts", 'add totals, such as gross = "170,76", or a [lines] table')


def _side(quantities: list[str], rates: list[str]) -> Side:
    return Side(" + ".join(filter(None, quantities)), "; ".join(dict.fromkeys(filter(None, rates))))


def _comparison(pair: Pair, bill: Bill, books: Books, *, has_all_lines: bool) -> Comparison:
    ours = [our_figures(line) for line in pair.lines]
    return Comparison(
        name=pair.meaning.name,
        label=our_label(pair, bill),
        theirs=pair.theirs if pair.rows or has_all_lines else None,
        ours=pair.ours,
        clause="; ".join(dict.fromkeys(line.clause for line in pair.lines)),
        unknown=pair.meaning.unknown,
        printed=printed_label(pair, bill, books),
        question=pair.question,
        positions=pair.meaning.positions,
        their_side=_side(
            [printed_text(row, "quantity", "unit") for row in pair.rows],
            [printed_text(row, "rate", "rate_unit") for row in pair.rows],
        ),
        our_side=_side([str(each.quantity or "") for each in ours], [str(each.rate or "") for each in ours]),
    )


def _detail_names(pairs: list[Pair]) -> list[str]:
    """Number the pairs that share a name."""
    counts = Counter(pair.meaning.name for pair in pairs if pair.rows)
    seen: Counter[str] = Counter()
    names = []
    for pair in pairs:
        name = pair.meaning.name
        seen[name] += 1
        names.append(f"{name}[{seen[name]}]" if counts[name] > 1 else name)
    return names


def compared_amounts(
    bill: Bill,
    books: Books,
    invoice: Mapping[str, Any],
    tolerance: Decimal,
    account: Account | None,
    *,
    is_complete: bool,
) -> Compared:
    """Pair each amount of the invoice with ours. A stored bill is complete, so a line that it lacks counts as zero."""
    _check_keys(invoice, bill)
    is_stored = "format" in invoice and "lines" in invoice
    rows = rows_of(invoice, [book.name for book in books])
    is_as_issued = is_complete and not all(row.is_settlement for row in rows)
    has_all_lines = is_stored or is_as_issued
    pairs = pairs_of(rows, bill, books, is_stored=is_stored, is_complete=is_as_issued) if rows or is_stored else []
    found = Compared([], Details([], []), [], pairs, has_all_lines)
    rates = Rates(bill, account)
    for pair, name in zip(pairs, _detail_names(pairs), strict=True):
        terms = terms_of(pair, is_as_issued=is_as_issued)
        amount = _comparison(pair, bill, books, has_all_lines=has_all_lines)
        if amount.unknown and is_as_issued and not amount.theirs:
            # Nobody has mistyped a line of an issued invoice, so one that bills nothing is no difference.
            amount = amount._replace(unknown=amount.unknown._replace(near_name=None))
        if amount.differs(tolerance) or terms.differ:
            amount = amount._replace(sentence=sentence(pair, terms, bill, books, rates))
        found.amounts.append(amount)
        details = details_of(name, pair, terms)
        found.details.compared.extend(details.compared)
        found.details.not_compared.extend(details.not_compared)
        found.remarks.extend(() if is_stored else product_remarks(pair, terms))
    for name in TOTALS:
        if invoice.get(name) is not None:
            found.amounts.append(Comparison(name, "", read_amount(invoice[name], name), getattr(bill, name), ""))
    found.amounts.extend(compared_balances(bill, books, invoice, is_stored=is_stored))
    return found
