"""Compares what an invoice states beside its amounts: its group, dates and VAT, and each line's quantity and rate."""

import json
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import Rational, decimal_of, nearest_integer
from tariffdsl.base.text import plain
from tariffdsl.base.typed import bare_number, kind_of, parse_date, parse_quantity
from tariffdsl.base.units import parse_unit
from tariffdsl.engine.state.bill import Bill, Line
from tariffdsl.inputs.values import name_among
from tariffdsl.output.bill_data import json_text, line_data
from tariffdsl.tools.audit.amounts import Comparison

# An invoice rounds a quantity such as a share of a month, to three places or more.
_PRINTED_PLACES = range(3, 13)
_UNIT_KEYS = {"quantity": "unit", "rate": "rate_unit"}


class Detail(NamedTuple):
    """Something that the invoice states beside its amounts, with our value for it."""

    name: str
    theirs: str
    ours: str
    differs: bool


class Details(NamedTuple):
    compared: list[Detail]
    # The keys of what the invoice states and nothing was compared with.
    not_compared: list[str]


def _text(raw: object) -> str:
    if not isinstance(raw, str):
        raise BadValueError(f"expected text, not {kind_of(raw)}")
    return plain(raw)


def _group(raw: object, bill: Bill) -> tuple[str, str]:
    written = _text(raw).replace(" ", "")
    return name_among(written, [bill.group]) or written, bill.group


def _first_day(raw: object, bill: Bill) -> tuple[str, str]:
    return str(parse_date(raw)), str(bill.start)


def _last_day(raw: object, bill: Bill) -> tuple[str, str]:
    return str(parse_date(raw)), str(bill.end)


def _currency(raw: object, bill: Bill) -> tuple[str, str]:
    return "PLN" if name_among(raw, ("PLN", "zł", "zl")) else _text(raw), "PLN"


def _vat_percent(raw: object, bill: Bill) -> tuple[str, str]:
    percent = decimal_of(parse_quantity(raw, parse_unit("%")) * 100)
    return f"{percent:f} %", f"{bill.vat_percent:f} %"


def _vat_included(raw: object, bill: Bill) -> tuple[str, str]:
    if not isinstance(raw, bool):
        raise BadValueError(f"expected true or false, not {kind_of(raw)}")
    return json.dumps(raw), json.dumps(bill.vat_included)


# Each gives the invoice's value and ours, written in one way.
HEADING: dict[str, Callable[[object, Bill], tuple[str, str]]] = {
    "group": _group,
    "from": _first_day,
    "to": _last_day,
    "currency": _currency,
    "vat_percent": _vat_percent,
    "vat_included": _vat_included,
}


def heading_details(bill: Bill, invoice: Mapping[str, Any]) -> Iterator[Detail]:
    """Compare those of the group, dates, currency and VAT that the invoice states."""
    for key, both_values in HEADING.items():
        if invoice.get(key) is None:
            continue
        try:
            theirs, ours = both_values(invoice[key], bill)
        except BadValueError as error:
            raise error.of_input(key) from None
        yield Detail(key, theirs, ours, theirs != ours)


def amount_detail(name: str, amount: Comparison, tolerance: Decimal) -> Detail:
    """Make a detail of a subtotal or a balance's flow, which follows from amounts that have their own rows."""
    theirs, ours = (f"{number:f} {amount.unit}" for number in (amount.theirs, amount.ours))
    return Detail(name, theirs, ours, amount.differs(tolerance))


def unmatched_keys(stated: Mapping[str, Any], ours: Mapping[str, Any]) -> list[str]:
    """List the stated fields that say something which our JSON does not."""
    written = json.loads(json_text(ours))
    return [key for key, value in stated.items() if value not in (None, "", [], {}, written.get(key))]


def _rounded(number: Rational, places: int) -> Rational:
    return Rational(nearest_integer(number.numerator * 10**places, number.denominator), 10**places)


def _figure_detail(name: str, key: str, stated: Mapping[str, Any], line: Line) -> Detail:
    """A bare number is in the unit that the invoice gives for it, or else in ours."""
    ours = getattr(line, key)
    our_unit = getattr(line, _UNIT_KEYS[key])
    if ours is None:
        raise BadValueError("our line is a plain amount")
    written = str(stated[key])
    if bare_number(stated[key]) is not None:
        written = f"{written} {stated.get(_UNIT_KEYS[key]) or our_unit}".strip()
    shown = f"{ours:f} {our_unit}".strip()
    if written == shown:
        return Detail(name, written, shown, differs=False)
    unit = parse_unit(our_unit)
    theirs = parse_quantity(written, unit) / unit.factor
    accepted = [Rational(ours)]
    if key == "quantity":
        accepted += [_rounded(Rational(ours), places) for places in _PRINTED_PLACES]
    return Detail(name, written, shown, theirs not in accepted)


def _day_detail(name: str, raw: object, ours: date) -> Detail:
    theirs = parse_date(raw)
    return Detail(name, str(theirs), str(ours), theirs != ours)


def line_details(name: str, stated: Mapping[str, Any], line: Line) -> Details:
    """Compare the quantity, rate and days of an invoice's line that stands for just one of ours."""
    compared = []
    rest = dict(stated)
    days = {"from": line.start, "to": line.end}
    for key in (*_UNIT_KEYS, *days):
        if stated.get(key) is None:
            continue
        try:
            if key in days:
                compared.append(_day_detail(f"{name}: {key}", stated[key], days[key]))
            else:
                compared.append(_figure_detail(f"{name}: {key}", key, stated, line))
                rest.pop(_UNIT_KEYS[key], None)
        except BadValueError:
            continue  # An invoice may use a unit that we do not know, so this is only named.
        del rest[key]
    return Details(compared, unmatched_keys(rest, line_data(line)))
