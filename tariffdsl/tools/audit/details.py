"""Compares what an invoice states beside its amounts: its group, dates and VAT."""

import json
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import decimal_of
from tariffdsl.base.text import plain
from tariffdsl.base.typed import kind_of, parse_date, parse_quantity
from tariffdsl.base.units import parse_unit
from tariffdsl.engine.state.bill import Bill
from tariffdsl.inputs.values import name_among
from tariffdsl.output.bill_data import json_text
from tariffdsl.tools.audit.amounts import Comparison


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
