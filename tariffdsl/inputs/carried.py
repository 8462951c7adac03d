"""What passes from one bill to the next, as it is typed and as it is stored. The two forms are the same."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, quoted
from tariffdsl.base.exact import EXACT_PLACES, Rational, decimal_of
from tariffdsl.base.period import month_end, month_start
from tariffdsl.base.typed import kind_of, number_text, parse_date, parse_quantity
from tariffdsl.base.units import PLAIN, Unit, base_unit
from tariffdsl.inputs.values import Zones, every_zone, named_parts, one_of_names
from tariffdsl.language.syntax.statements import Input

_FRACTION = re.compile(r"(-?[0-9]{1,2400})/([1-9][0-9]{0,2400})(.*)")
_MONTH = re.compile(r"\d{4}-\d\d")


class Lot(NamedTuple):
    """A part of a balance. One of unknown age has no month, is spent first, and never expires."""

    amount: Rational
    zone: str | None = None
    month: date | None = None  # its first day
    usable_from: date | None = None
    until: date | None = None
    # The most that is refunded if it expires; None if no rule has said.
    refundable: Rational | None = None


class Past(NamedTuple):
    """A remembered value, and the days of one month that it is of."""

    start: date
    end: date
    value: Rational


Items = tuple[Lot, ...] | tuple[Past, ...]


def unit_of(statement: Input) -> Unit:
    return statement.declared.unit or base_unit(PLAIN)


def _number(raw: object, statement: Input) -> Rational:
    if fraction := _FRACTION.fullmatch(number_text(raw)):
        value = Rational(int(fraction[1]), int(fraction[2])) * parse_quantity(f"1{fraction[3]}", unit_of(statement))
    else:
        value = Rational(parse_quantity(raw, unit_of(statement)))
    if value < 0 and not (statement.declared.signed and statement.declared.kind == "history"):
        raise BadValueError(f"{quoted(raw)} is negative, which this cannot be")
    return value


def _number_text(value: Rational, unit: Unit) -> str:
    """Write a value exactly, as a fraction if no short decimal equals it."""
    number = value / unit.factor
    text = str(number) if 10**EXACT_PLACES % number.denominator else f"{decimal_of(number, 2 * unit.is_money):f}"
    return f"{text} {unit.name}".rstrip()


def _month(raw: object) -> date:
    return month_start(parse_date(f"{raw}-01" if isinstance(raw, str) and _MONTH.fullmatch(raw) else raw))


def _lot(raw: object, key: str, statement: Input, zones: Zones) -> Lot:
    parts = named_parts(raw, Lot._fields, key, "part of a lot")
    if "amount" not in parts:
        raise BadValueError("a lot needs an `amount`")
    zone = None
    if statement.declared.zoning:
        if "zone" not in parts and len(zones) > 1:
            raise BadValueError("this balance is by zone, so a lot needs a `zone`")
        zone = one_of_names(parts.get("zone", zones[0]), zones)
    elif "zone" in parts:
        raise BadValueError("this balance is not by zone")
    month = _month(parts["month"]) if "month" in parts else None
    usable_from, until = (parse_date(parts[name]) if name in parts else None for name in ("usable_from", "until"))
    if until is None and month and statement.carrying and statement.carrying.months is not None:
        until = month_end(month, statement.carrying.months)
    refundable = _number(parts["refundable"], statement) if "refundable" in parts else None
    return Lot(_number(parts["amount"], statement), zone, month, usable_from, until, refundable)


def _past(raw: object, key: str, statement: Input) -> Past:
    parts = named_parts(raw, ("month", "from", "to", "value"), key, "part of a month's value")
    if parts.keys() == {"month", "value"}:
        start = _month(parts["month"])
        return Past(start, month_end(start), _number(parts["value"], statement))
    if parts.keys() != {"from", "to", "value"}:
        raise BadValueError("this needs a `month` and a `value`")
    return Past(parse_date(parts["from"]), parse_date(parts["to"]), _number(parts["value"], statement))


def _of_unknown_age(raw: object, key: str, statement: Input, zones: Zones) -> tuple[Lot, ...]:
    if not statement.declared.zoning:
        return (Lot(_number(raw, statement)),)
    if isinstance(raw, Mapping):
        return tuple(Lot(_number(value, statement), zone) for zone, value in every_zone(raw, key, zones).items())
    if len(zones) > 1 and _number(raw, statement):
        form = ", ".join(f"{zone} = ..." for zone in zones)
        raise BadValueError(f"this group has {len(zones)} zones, so one value is not enough", f"write {{ {form} }}")
    return (Lot(_number(raw, statement), zones[0]),)


def read_carried(statement: Input, raw: object, key: str, zones: Zones) -> Items:
    """A balance is an amount, amounts by zone, or a list of lots. A history is a list of months."""
    is_balance = statement.declared.kind == "balance"
    place = key
    try:
        if not isinstance(raw, list | tuple):
            if is_balance:
                return _of_unknown_age(raw, key, statement, zones)
            raise BadValueError(f"expected a list, not {kind_of(raw)}", 'write [{ month = "2026-01", value = ... }]')
        if len(raw) > limits.LIST_ITEMS:
            raise BadValueError(f"a list can have at most {limits.LIST_ITEMS} items")
        lots = []
        months = []
        for number, item in enumerate(raw, 1):
            place = f"{key}[{number}]"
            if is_balance:
                lots.append(_lot(item, place, statement, zones))
            else:
                months.append(_past(item, place, statement))
    except BadValueError as error:
        raise error.of_input(place) from None
    if len({past.start for past in months}) < len(months):
        raise InputError(key, "a month stands twice", "keep one")
    return tuple(lots) if is_balance else tuple(sorted(months))


def stored_form(item: Lot | Past, unit: Unit) -> dict[str, Any]:
    """Return a lot or a remembered month as a bill's JSON holds it."""
    if isinstance(item, Past):
        return {"from": str(item.start), "to": str(item.end), "value": _number_text(item.value, unit)}
    parts = {
        "amount": _number_text(item.amount, unit),
        "zone": item.zone,
        "month": item.month and f"{item.month:%Y-%m}",
        "usable_from": item.usable_from and str(item.usable_from),
        "until": item.until and str(item.until),
        "refundable": None if item.refundable is None else _number_text(item.refundable, unit),
    }
    return {name: value for name, value in parts.items() if value is not None}
