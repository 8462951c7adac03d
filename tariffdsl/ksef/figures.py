"""An invoice's numbers, dates and units."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import TypeVar
from xml.etree.ElementTree import Element

from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.base.exact import GROSZ, ONE, Rational, decimal_of
from tariffdsl.base.typed import GROUPED, parse_date, scaled_integer
from tariffdsl.base.units import ENERGY, MONTHS, REACTIVE_ENERGY, Unit, parse_unit
from tariffdsl.ksef.document import text_in
from tariffdsl.ksef.model import Line

MONTH = "m-c"
_Value = TypeVar("_Value")
_MONTH_WORD = re.compile(r"\b(?:mc|m-?c[aey]|m-c|msc|mies(?:i[ąa]c[ea]?|i[ęe]cy)?)\b\.?", re.I)
_PRICE_UNIT = re.compile(r"(zł|zl|pln|gr) ?/ ?(.+)", re.I)
_TIME_ZONE = re.compile(r"(?<=\d{4}-\d\d-\d\d)(Z|[-+]\d\d:\d\d)$")
_MARKED_NUMBER = re.compile(r"\d+(?:[.,]\d+)+")
TWO_READINGS = "could have a decimal or a thousands mark"
_THOUSAND = Rational(1000)
# A printed rate may be rounded, but never so much that it could pass for one in another unit.
_CLOSE_SHARE = Rational(1, 20)


def number_of(text: str) -> Decimal:
    """Read a number digit for digit."""
    digits, places = scaled_integer(text)
    return Decimal(f"{digits}e-{places}")


def doubtful_texts(texts: Iterable[str]) -> set[str]:
    """Find the texts with a number such as 14.000, unless another such as 0.62 shows that its mark is decimal."""
    numbers = {text: _MARKED_NUMBER.findall(text) for text in texts}
    plain = [number for own in numbers.values() for number in own if not GROUPED.fullmatch(number)]
    decimal_marks = {mark for number in plain for mark in ".," if re.fullmatch(rf"\d+[{mark}]\d+", number)}
    return {
        text
        for text, own in numbers.items()
        if any(GROUPED.fullmatch(number) and decimal_marks.isdisjoint(number) for number in own)
    }


def amount_of(text: str) -> Decimal:
    amount = Rational(number_of(text))
    if 100 % amount.denominator:
        raise BadValueError(f"{quoted(text)} is not a whole number of grosze")
    return decimal_of(amount, 2)


def date_of(text: str) -> date:
    return parse_date(_TIME_ZONE.sub("", text))


def value_in(parent: Element, name: str, read: Callable[[str], _Value]) -> _Value | None:
    """Read a child's text. Returns None if the child is absent or empty."""
    text = text_in(parent, name)
    try:
        return read(text) if text else None
    except BadValueError as error:
        raise error.within(name) from None


def unit_text(printed: str) -> str:
    """Spell a printed unit as the project does, where that differs."""
    spelt = _MONTH_WORD.sub(MONTH, printed.strip("[]() "))
    return re.sub(rf"(?<=[^\d\s]) ?(?:[*×·/]| x | ) ?(?={MONTH})", "/" if "/" in spelt else "·", spelt)


def known_unit(text: str) -> Unit | None:
    try:
        return parse_unit(text)
    except BadValueError:
        return None


def is_close(value: Rational, amount: Decimal) -> bool:
    return abs(value - Rational(amount)) <= max(GROSZ, abs(value) * _CLOSE_SHARE)


def _scale_of(line: Line) -> Rational | None:
    """Return the power of a thousand by which the quantity times the rate must be scaled to give the amount."""
    if line.quantity is None or line.rate is None or not line.amount:
        return None
    value = Rational(line.quantity) * Rational(line.rate)
    return next((scale for scale in (ONE, 1 / _THOUSAND, _THOUSAND) if is_close(value * scale, line.amount)), None)


def is_thousandfold(line: Line) -> bool:
    """Tell whether the amount is that of a thousand times the quantity, and no change of unit explains it."""
    return _scale_of(line) == _THOUSAND and line.rate_unit in ("", f"zł/{line.unit}")


def _scaled_unit(unit: Unit, scale: Rational) -> str:
    names = (prefix + unit.name.lstrip("kMG") for prefix in ("k", "M"))
    return next((name for name in names if parse_unit(name).factor == unit.factor * scale), "")


def _with_energy_units(line: Line, unit: Unit) -> Line:
    """A line has one unit, though kWh are often priced by the MWh. Its own amount shows which is meant."""
    scale = _scale_of(line)
    if scale is None or scale == ONE:
        return line
    if line.rate_unit.casefold().startswith("gr"):
        return line
    if line.rate_unit:
        return line._replace(unit=_scaled_unit(unit, scale) or line.unit)
    priced = _scaled_unit(unit, 1 / scale)
    return line._replace(rate_unit=f"zł/{priced}") if priced else line


def with_units(line: Line, printed: str) -> Line:
    """Give a line the units of its quantity and its rate, from one printed unit that may be either's."""
    text = unit_text(printed)
    is_settled = bool(line.rate_unit) and not _PRICE_UNIT.fullmatch(text) and bool(text)
    if price := _PRICE_UNIT.fullmatch(text or line.rate_unit):
        line = line._replace(rate_unit=price[0])
        text = price[2].partition("/")[0].strip()
    unit = known_unit(text)
    line = line._replace(unit=text)
    if line.months is not None and (line.quantity is None or (unit and unit.dimension == MONTHS)):
        # A quantity of 1 beside the months counts the meters.
        if line.quantity in (None, 0, 1, line.months):
            return line._replace(quantity=line.months, unit=MONTH, months=None, rate_unit=f"zł/{MONTH}")
        return line
    if unit is None or is_settled:
        return line
    if unit.dimension in (ENERGY, REACTIVE_ENERGY):
        line = _with_energy_units(line._replace(months=None), unit)
    elif line.months is not None:
        return line._replace(rate_unit=f"zł/{text}/{MONTH}")
    elif unit.dimension != MONTHS and "·" not in text:
        # A price for each kW may be for a month, or for once.
        return line
    return line._replace(rate_unit=line.rate_unit or f"zł/{text.replace('·', '/')}")
