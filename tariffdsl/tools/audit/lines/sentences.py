"""Says in one sentence how a pair differs, in words that can go into a complaint."""

from tariffdsl.base.errors import listing
from tariffdsl.base.exact import polish
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Bill
from tariffdsl.output.bill_text import full_label
from tariffdsl.tools.audit.lines.other_rates import Rates, cited
from tariffdsl.tools.audit.lines.pairing import Pair
from tariffdsl.tools.audit.lines.terms import Term, Terms
from tariffdsl.tools.audit.unknown_lines import nearest_known, settlement_hint


def our_label(pair: Pair, bill: Bill) -> str:
    if len(pair.lines) == 1:
        return full_label(bill, pair.lines[0])
    return pair.lines[0].label if pair.lines else ""


def printed_label(pair: Pair, bill: Bill, books: Books) -> str:
    """Name a pair as the invoice does, or as our bill does where the invoice gives only an id."""
    if not pair.rows:
        return our_label(pair, bill)
    row = pair.rows[0]
    if pair.lines and any(row.charge in book.charges for book in books):
        zone = pair.lines[0].zone_label if pair.meaning.zone and len(pair.lines) > 1 else None
        return ", ".join(filter(None, (our_label(pair, bill), zone)))
    is_one_zone = all(other.zone == row.zone for other in pair.rows)
    label = row.dotted or ", ".join(filter(None, (row.charge, row.zone if is_one_zone else None)))
    start = row.start
    end = pair.rows[-1].end
    return f"{label} ({start} – {end})" if start and end and (start, end) != (bill.start, bill.end) else label


def _cost(pair: Pair) -> str:
    excess = pair.theirs - pair.ours
    if not excess:
        return ", though the amount agrees"
    return f", so the invoice asks {polish(abs(excess))} zł too {'much' if excess > 0 else 'little'}"


def _of_quantity(term: Term) -> str:
    (billed,) = term.theirs
    (ours,) = term.ours
    return f"billed for {billed}; the input gives {billed.with_value(ours.value)}"


def _of_rate(term: Term, pair: Pair, rates: Rates) -> str:
    line = pair.lines[-1]
    our_values = [each.value for each in term.ours]
    unit = term.theirs[0]
    billed = []
    for figure in term.theirs:
        whose = None if figure.value in our_values else rates.recognised(line, figure)
        number = figure.number if figure.unit == unit.unit else unit.with_value(figure.value).number
        billed.append(", ".join(filter(None, (polish(number), whose))))
    given = [str(each if each.unit == unit.unit else unit.with_value(each.value)) for each in term.ours]
    is_split = len({each.start for each in pair.lines}) == len(pair.lines)
    ours = listing(given, "and then" if is_split else "and")
    return f"billed at {' and at '.join(billed)}; {rates.source(line)} gives {ours}"


def _of_amount(pair: Pair, terms: Terms) -> str:
    amounts = f"billed {polish(pair.theirs)} zł; {cited(pair.lines[0].clause)} gives {polish(pair.ours)} zł"
    if terms.quantity and terms.rate:
        return f"the quantity and the rate agree, but the amount does not: {amounts}"
    if terms.quantity or terms.rate:
        return f"the {'quantity' if terms.quantity else 'rate'} agrees, but the amount does not: {amounts}"
    return amounts


def _difference(pair: Pair, terms: Terms, books: Books, rates: Rates) -> str:
    if pair.question:
        return pair.question
    if unknown := pair.meaning.unknown:
        is_label = unknown.is_of_charge and not unknown.near_name
        nearest = nearest_known(pair.rows[0].dotted or pair.rows[0].charge, books) if is_label else None
        hint = f'; the nearest known label is "{nearest}"' if nearest else ""
        if is_label and pair.rows[0].is_settlement:
            hint = f"; {settlement_hint(books)}"
        return f"billed {polish(pair.theirs)} zł, but {unknown}{hint}"
    if not pair.lines:
        return f"billed {polish(pair.theirs)} zł, but the input gives no such line{_cost(pair)}"
    if not pair.rows:
        return f"not on the invoice; {cited(pair.lines[0].clause)} gives {polish(pair.ours)} zł{_cost(pair)}"
    causes = []
    if terms.quantity and terms.quantity.differs:
        causes.append(_of_quantity(terms.quantity))
    if terms.rate and terms.rate.differs:
        causes.append(_of_rate(terms.rate, pair, rates))
    return ("; and ".join(causes) or _of_amount(pair, terms)) + _cost(pair)


def sentence(pair: Pair, terms: Terms, bill: Bill, books: Books, rates: Rates) -> str:
    """Say which of the quantity, the rate and the amount differs, and what that costs."""
    text = f"{printed_label(pair, bill, books)}: {_difference(pair, terms, books, rates)}"
    return text if text.endswith("?") else f"{text}."
