"""Compares the quantities, rates and days of the rows in a pair with those of our lines."""

from typing import NamedTuple

from tariffdsl.base.exact import ZERO
from tariffdsl.base.period import Period
from tariffdsl.engine.state.bill import Line
from tariffdsl.output.bill_data import line_data
from tariffdsl.tools.audit.details import Detail, Details, unmatched_keys
from tariffdsl.tools.audit.lines.figures import Figure, Figures, figures_of, our_figures
from tariffdsl.tools.audit.lines.pairing import Pair
from tariffdsl.tools.audit.lines.rows import Row

_UNIT_KEYS = {"quantity": "unit", "rate": "rate_unit"}


class Term(NamedTuple):
    """The quantity or the rate of a pair. A quantity is one sum on each side, and rates are listed once each."""

    theirs: list[Figure]
    ours: list[Figure]
    differs: bool


class Terms(NamedTuple):
    """A pair's quantity and rate. Each is None where it was not compared."""

    quantity: Term | None
    rate: Term | None
    # These are in the order of the pair's rows.
    figures: list[Figures]

    @property
    def differ(self) -> bool:
        return any(term and term.differs for term in (self.quantity, self.rate))


def _days(row: Row, pair: Pair) -> Period | None:
    if row.start and row.end and row.start <= row.end:
        return Period(row.start, row.end)
    if len(pair.rows) > 1:
        return None
    return Period(min(line.start for line in pair.lines), max(line.end for line in pair.lines))


def _all(figures: list[Figure | None]) -> list[Figure]:
    """Return the figures if none is missing and all are of one kind."""
    found = [each for each in figures if each]
    return found if len(found) == len(figures) and len({each.unit.dimension for each in found}) == 1 else []


def _total(figures: list[Figure]) -> Figure:
    return figures[0] if len(figures) == 1 else figures[0].with_value(sum((each.value for each in figures), ZERO))


def _quantity(theirs: list[Figure], ours: list[Figure]) -> Term | None:
    if not theirs or not ours:
        return None
    billed = _total(theirs)
    total = _total(ours)
    agrees = abs(billed.value) == abs(total.value) or billed.is_rounded_from(total.value)
    return Term([billed], [total], not agrees)


def _distinct(figures: list[Figure]) -> list[Figure]:
    return list({figure.value: figure for figure in figures}.values())


def _rate(theirs: list[Figure], ours: list[Figure], *, amounts_agree: bool) -> Term | None:
    """A credit's rate may be printed with either sign, and a rate that we work out may be printed rounded."""
    if not theirs or not ours:
        return None
    theirs = _distinct(theirs)
    ours = _distinct(ours)
    agrees = {abs(each.value) for each in theirs} == {abs(each.value) for each in ours}
    if amounts_agree and len(theirs) == len(ours) == 1:
        agrees = agrees or theirs[0].is_rounded_from(ours[0].value)
    return Term(theirs, ours, not agrees)


def terms_of(pair: Pair, *, is_as_issued: bool) -> Terms:
    """Compare a pair's quantity and rate.

    Where the amounts agree, a figure that differs is left uncompared if it may mean something else than ours: in a
    sum, or on an issued invoice whose row has a multiplier in no field.
    """
    if not pair.rows or not pair.lines or pair.question:
        return Terms(None, None, [])
    theirs = [figures_of(row, pair.lines[0], _days(row, pair)) for row in pair.rows]
    ours = [our_figures(line) for line in pair.lines]
    amounts_agree = pair.theirs == pair.ours
    quantity = _quantity(_all([each.quantity for each in theirs]), _all([each.quantity for each in ours]))
    rates = _all([each.rate for each in theirs])
    rate = _rate(rates, _all([each.rate for each in ours]), amounts_agree=amounts_agree)
    has_multiplier = is_as_issued and not theirs[0].give(pair.rows[0].amount)
    if amounts_agree and (has_multiplier or not pair.is_one_to_one):
        quantity = None if quantity and quantity.differs else quantity
        rate = None if rate and rate.differs else rate
    elif has_multiplier and rate and rate.differs and theirs[0]._replace(rate=ours[0].rate).give(pair.rows[0].amount):
        # With its multiplier, the row is billed at our rate after all.
        rate = None
    return Terms(quantity, rate, theirs)


def _text(figures: list[Figure]) -> str:
    return ", ".join(f"{each.number:f} {each.unit.name}".strip() for each in figures)


def _days_compared(name: str, row: Row, line: Line) -> list[Detail]:
    days = [("from", row.start, line.start), ("to", row.end, line.end)]
    return [Detail(f"{name}: {key}", str(theirs), str(ours), theirs != ours) for key, theirs, ours in days if theirs]


def details_of(name: str, pair: Pair, terms: Terms) -> Details:
    """List what was compared of a pair beside its amount, and the keys of what was not."""
    found = Details([], [])
    used: set[str] = set()
    for key, term in (("quantity", terms.quantity), ("rate", terms.rate)):
        if term:
            theirs = _text(term.theirs)
            written = pair.rows[0].fields[key]
            if pair.is_one_to_one and isinstance(written, str) and written.rstrip()[-1].isalpha():
                theirs = written
            found.compared.append(Detail(f"{name}: {key}", theirs, _text(term.ours), term.differs))
            used |= {key, _UNIT_KEYS[key]}
    if pair.is_one_to_one:
        found.compared.extend(_days_compared(name, pair.rows[0], pair.lines[0]))
    if pair.lines:
        used |= {"from", "to"}
    for row in pair.rows:
        ours = line_data(pair.lines[0]) if pair.is_one_to_one else {"tariff": row.tariff}
        rest = {key: value for key, value in row.fields.items() if key not in used}
        found.not_compared.extend(f"{row.key}.{key}" for key in unmatched_keys(rest, ours))
    return found
