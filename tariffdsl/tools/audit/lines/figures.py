"""Reads a row's quantity and rate as values, in whatever units the invoice prints them."""

import re
from decimal import Decimal
from itertools import product as combinations
from math import ceil, floor
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import GROSZ, ONE, Rational, decimal_of, polish, round_to
from tariffdsl.base.period import Period
from tariffdsl.base.typed import number_text, parse_number
from tariffdsl.base.units import MONEY, MONTHS, PLAIN, Unit, base_unit, parse_unit, priced_unit, product
from tariffdsl.engine.state.bill import Line
from tariffdsl.output.bill_text import polish_unit
from tariffdsl.tools.audit.lines.rows import Row

_NUMBER_AND_UNIT = re.compile(r"([-+]?[0-9 .,]*[0-9](?:[eE][-+]?[0-9]+)?)(.*)", re.DOTALL)
_MONTH = re.compile(r"\b(m-?c[ey]?|msc)\b\.?", re.IGNORECASE)
_TIMES = re.compile(r" *[*×] *| +x +")
# An invoice rounds a quantity such as a share of a month, to three places or more.
_QUANTITY_PLACES = range(3, 13)
_RATE_PLACES = range(4, 13)
_NO_UNIT = Unit("", PLAIN)


class Figure(NamedTuple):
    """A quantity or a rate. The unit of a quantity in kW may count the months too, in its factor."""

    number: Decimal
    unit: Unit

    def __str__(self) -> str:
        return f"{polish(self.number)} {polish_unit(self.unit.name)}".strip()

    @property
    def value(self) -> Rational:
        return Rational(self.number) * self.unit.factor

    def with_value(self, value: Rational) -> "Figure":
        """Write another value in this figure's unit."""
        return Figure(decimal_of(value / self.unit.factor, 2 * self.unit.is_money), self.unit)

    def is_rounded_from(self, value: Rational) -> bool:
        places = _RATE_PLACES if self.unit.is_money else _QUANTITY_PLACES
        return any(round_to(value / self.unit.factor, Rational(1, 10**each)) == self.number for each in places)


class Figures(NamedTuple):
    """A row's quantity and rate. Each is None where it is not stated, or cannot be compared with ours."""

    quantity: Figure | None
    rate: Figure | None

    def give(self, amount: Decimal) -> bool:
        """Tell whether quantity × rate is the amount, as nearly as a rounded quantity allows."""
        if self.quantity is None or self.rate is None:
            return False
        places = -int(self.quantity.number.as_tuple().exponent)
        slack = GROSZ / 2
        if places in _QUANTITY_PLACES:
            slack += abs(self.rate.value) * self.quantity.unit.factor / 10**places / 2
        return abs(abs(self.quantity.value * self.rate.value) - abs(Rational(amount))) <= slack


class _Written(NamedTuple):
    number: Decimal
    # This is the unit in the figure's own text or field, if it has one.
    unit: str


def _unit(text: object) -> Unit | None:
    if not text:
        return None
    try:
        return parse_unit(_TIMES.sub("·", _MONTH.sub("month", str(text).strip())))
    except BadValueError:
        return None


def _written(row: Row, key: str, unit_key: str) -> _Written | None:
    try:
        match = _NUMBER_AND_UNIT.fullmatch(number_text(row.fields.get(key)))
        if match is None:
            return None
        number = parse_number(match[1].strip())
    except BadValueError:
        return None
    return _Written(
        decimal_of(Rational(number), number.places), match[2].strip() or str(row.fields.get(unit_key) or "")
    )


def printed_text(row: Row, key: str, unit_key: str) -> str:
    """Write a row's quantity or rate as it is printed, whether or not it can be compared."""
    written = _written(row, key, unit_key)
    if written is None:
        return str(row.fields.get(key) or "")
    unit = _unit(written.unit)
    is_price_unit = key == "quantity" and unit is not None and unit.is_money
    return f"{polish(written.number)} {'' if is_price_unit else polish_unit(written.unit)}".strip()


def our_figures(line: Line) -> Figures:
    if line.quantity is None or line.rate is None or (rate_unit := _unit(line.rate_unit)) is None:
        return Figures(None, None)
    return Figures(Figure(line.quantity, priced_unit(rate_unit)), Figure(line.rate, rate_unit))


def _quantity_units(text: str, ours: Unit) -> list[Unit]:
    """List the units that a quantity may be in, the likeliest first."""
    unit = _unit(text)
    if text and (unit is None or not unit.is_money):
        return [unit] if unit else []
    # The cell is empty, or holds the price's unit.
    likeliest = priced_unit(unit) if unit else ours
    units = [likeliest, base_unit(likeliest.dimension)]
    monthly = [_unit(each.name.removesuffix("·month")) for each in units if each.name.endswith("·month")]
    return [*units, *filter(None, monthly)]


def _with_months(quantity: Figure, ours: Figure, days: Period | None) -> Figure | None:
    """Supply the months of a fee by the kW. Days that are no whole months can only bear out our own quantity."""
    unit = quantity.unit
    if unit.dimension == ours.unit.dimension:
        return quantity
    if days is None or product(unit.dimension, MONTHS) != ours.unit.dimension:
        return None
    counts = [days.months, Rational(floor(days.months)), Rational(ceil(days.months))]
    for count in filter(None, counts):
        figure = Figure(quantity.number, Unit(unit.name, ours.unit.dimension, unit.factor * count))
        if days.months.denominator == 1 or figure.is_rounded_from(ours.value):
            return figure
    return None


def _per(unit: Unit) -> Unit:
    return Unit(f"zł/{unit.name.replace('·', '/')}", product(MONEY, unit.dimension, -1), ONE / unit.factor)


def _fitting(unit: Unit, ours: Unit) -> Unit | None:
    """Price lists leave the month out of a monthly rate's unit."""
    if product(unit.dimension, MONTHS, -1) == ours.dimension:
        return Unit(f"{unit.name}/month", ours.dimension, unit.factor)
    return unit if unit.dimension == ours.dimension else None


def _rates(rate: _Written, quantity_unit: str, ours: Figure) -> list[Figure]:
    """List what a rate may mean, the likeliest first."""
    in_our_unit = Figure(rate.number, ours.unit)
    if not rate.unit and not quantity_unit:
        return [in_our_unit, Figure(rate.number, base_unit(ours.unit.dimension))]
    unit = _unit(rate.unit or quantity_unit)
    if unit and not unit.is_money and not rate.unit:
        unit = _per(unit)
    fitting = _fitting(unit, ours.unit) if unit else None
    rates = [Figure(rate.number, fitting)] if fitting else []
    if not rate.unit and in_our_unit.value == ours.value:
        rates.append(in_our_unit)
    return rates


def figures_of(row: Row, line: Line, days: Period | None) -> Figures:
    """Read a row's figures for comparison with a line. `days` are those that the row is for, if they are known.

    Where a unit is in doubt, the reading counts that gives the row's own amount, and then the one that gives ours.
    """
    ours = our_figures(line)
    if ours.quantity is None or ours.rate is None:
        return ours
    quantities: list[Figure | None] = []
    rates: list[Figure | None] = []
    quantity = _written(row, "quantity", "unit")
    if quantity:
        units = _quantity_units(quantity.unit, ours.quantity.unit)
        quantities += filter(None, (_with_months(Figure(quantity.number, each), ours.quantity, days) for each in units))
    if rate := _written(row, "rate", "rate_unit"):
        rates += _rates(rate, quantity.unit if quantity else str(row.fields.get("unit") or ""), ours.rate)

    def merit(figures: Figures) -> tuple[bool, int]:
        both = zip(figures, ours, strict=True)
        return figures.give(row.amount), sum(bool(one and other and one.value == other.value) for one, other in both)

    readings = combinations(quantities or [None], rates or [None])
    return max((Figures(*reading) for reading in readings), key=merit)


def own_figures(row: Row) -> Figures:
    """Read a row's figures with no regard to our bill. A rate with no unit is the price of the quantity's unit."""
    quantity = _written(row, "quantity", "unit")
    rate = _written(row, "rate", "rate_unit")
    if quantity is None or rate is None:
        return Figures(None, None)
    unit = _unit(quantity.unit)
    rate_unit = _unit(rate.unit)
    if unit is None or rate_unit is None or unit.is_money or "/" not in rate_unit.name:
        return Figures(Figure(quantity.number, _NO_UNIT), Figure(rate.number, _NO_UNIT))
    return Figures(Figure(quantity.number, unit), Figure(rate.number, rate_unit))
