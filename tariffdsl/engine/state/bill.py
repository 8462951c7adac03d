"""A bill and its lines."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import attrs

from tariffdsl.base.exact import Rational, decimal_of, money, nearest_integer
from tariffdsl.base.period import Period
from tariffdsl.base.units import MONEY, Dimension, Unit, in_own_unit, priced_unit, product
from tariffdsl.engine.state.ledger import ByZone, Ledger
from tariffdsl.inputs.carried import Items, stored_form
from tariffdsl.inputs.earlier_bill import EarlierBill

if TYPE_CHECKING:
    import pyarrow


class Heading(NamedTuple):
    """What all the lines of one charge in one zone share."""

    tariff: str
    id: str
    kind: str
    zone: str | None
    zone_label: str | None
    clause: str
    dimension: Dimension
    # The charge's place in its rulebook, since a hidden charge shares its id with another.
    position: int


class Part(NamedTuple):
    """The days that a line is for, where that is not the whole period."""

    period: Period
    # The period that was split at a change of rate, and what it was split by.
    whole: Period | None = None
    method: str = ""
    # The line was worked out with these days, but it is billed once for the whole invoice.
    is_for_invoice: bool = False


class Entry(NamedTuple):
    """A line as the engine makes it: exact, and not yet worded."""

    heading: Heading
    label: str
    quantity: Rational
    rate: Rational | None
    grosze: int
    item: str | None = None
    part: Part | None = None


@attrs.frozen
class Line:
    """One line of a bill. A line that is a plain amount has no quantity or rate."""

    tariff: str
    id: str
    zone: str | None
    label: str
    quantity: Decimal | None
    unit: str | None
    rate: Decimal | None
    rate_unit: str | None
    amount: Decimal
    clause: str
    zone_label: str | None
    start: date
    end: date


# pandas makes a column of each field only if a row is also a dataclass. This adds no method.
dataclass(init=False, repr=False, eq=False, match_args=False)(Line)


@attrs.frozen
class Section:
    """The lines of one tariff."""

    tariff: str
    title: str
    lines: tuple[Line, ...]
    subtotal: Decimal


class Tax(NamedTuple):
    """How an invoice takes VAT."""

    rate: Rational
    is_included: bool
    rounded_on: Literal["sum", "tariff", "line"]

    def on(self, amounts: list[int]) -> int:
        """Return the VAT on some amounts of one tariff. All are in grosze."""
        numerator = self.rate.numerator
        denominator = self.rate.denominator + numerator * self.is_included
        if self.rounded_on == "line":
            return sum(nearest_integer(amount * numerator, denominator) for amount in amounts)
        return nearest_integer(sum(amounts) * numerator, denominator)


class Carried(NamedTuple):
    """A balance or a history, as a bill closes it. A history has no ledger."""

    label: str
    clause: str
    unit: Unit
    items: Items
    ledger: Ledger | None

    def shown(self, amounts: ByZone) -> Decimal | dict[str, Decimal]:
        """Return amounts in the balance's own unit, as one number or one for each zone."""
        numbers = {zone: self.number(amount) for zone, amount in amounts.items()}
        return numbers[None] if None in numbers else {str(zone): number for zone, number in numbers.items()}

    def number(self, amount: Rational) -> Decimal:
        return decimal_of(amount / self.unit.factor, 2 * self.unit.is_money)


class Totals(NamedTuple):
    """A bill's totals are kept in grosze."""

    net: int
    vat: int
    gross: int
    due: int


class Writers(NamedTuple):
    """The functions that write a bill out. The API supplies them, since the engine knows no format."""

    data: Callable[["Bill"], dict[str, Any]]
    html: Callable[["Bill"], str]
    table: Callable[["Bill"], "pyarrow.Table"]


@attrs.frozen(slots=False, repr=False)
class Bill:
    """A bill for the days from `start` to `end`, both included. Amounts are in złoty."""

    group: str
    _period: Period
    _titles: tuple[tuple[str, str], ...]
    _entries: list[Entry]
    _totals: Totals
    _tax: Tax
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _unused: tuple[str, ...]
    _carried: Mapping[str, Carried]
    _writers: ClassVar[Writers]

    def __repr__(self) -> str:
        return f"<Bill {self.group}, {self._period}: {self.due} zł due>"

    def _repr_html_(self) -> str:
        return self._writers.html(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the bill's JSON as data, in which numbers and dates are text."""
        return self._writers.data(self)

    def to_arrow(self) -> "pyarrow.Table":
        """Return the lines and then the settlement items as a table, with exact decimals."""
        return self._writers.table(self)

    @property
    def start(self) -> date:
        return self._period.start

    @property
    def end(self) -> date:
        return self._period.end

    @property
    def net(self) -> Decimal:
        return money(self._totals.net)

    @property
    def vat(self) -> Decimal:
        return money(self._totals.vat)

    @property
    def gross(self) -> Decimal:
        return money(self._totals.gross)

    @property
    def due(self) -> Decimal:
        return money(self._totals.due)

    @property
    def vat_percent(self) -> Decimal:
        return decimal_of(self._tax.rate * 100)

    @property
    def vat_included(self) -> bool:
        return self._tax.is_included

    @property
    def balances(self) -> dict[str, Decimal | dict[str, Decimal]]:
        """What is left of each balance at the end: an amount, or one for each zone."""
        return {name: each.shown(each.ledger.closing) for name, each in self._carried.items() if each.ledger}

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        return tuple(line_of(entry, self._period) for entry in self._entries if entry.heading.kind != "settle")

    @cached_property
    def settlement(self) -> tuple[Line, ...]:
        """The items outside VAT, which make `due` differ from `gross`."""
        return tuple(line_of(entry, self._period) for entry in self._entries if entry.heading.kind == "settle")

    @cached_property
    def sections(self) -> tuple[Section, ...]:
        return tuple(self._section(tariff, title) for tariff, title in self._titles)

    def _section(self, tariff: str, title: str) -> Section:
        own = (entry for entry in self._entries if entry.heading.tariff == tariff and entry.heading.kind != "settle")
        lines = tuple(line for line in self.lines if line.tariff == tariff)
        return Section(tariff, title, lines, money(sum(entry.grosze for entry in own)))


def write_bills_with(writers: Writers) -> None:
    """Give every bill its JSON, its table and its look in a notebook."""
    Bill._writers = writers


def entries_of(bill: Bill) -> list[Entry]:
    """Return the exact lines, then the settlement items, in the order of `lines` and `settlement`."""
    return bill._entries


def carried_by(bill: Bill) -> Mapping[str, Carried]:
    """Return the balances and histories that a bill closes with, by name."""
    return bill._carried


def stored_items(bill: Bill) -> dict[str, list[dict[str, str]]]:
    """Return what the next bill opens with, in the form that is stored."""
    return {name: [stored_form(item, each.unit) for item in each.items] for name, each in bill._carried.items()}


def as_earlier(bill: Bill, name: str = "the earlier bill") -> EarlierBill:
    """Return what the next bill needs to know of this one."""
    return EarlierBill(name, bill.end, stored_items(bill))


def totals_of(bill: Bill) -> Totals:
    return bill._totals


def tax_of(bill: Bill) -> Tax:
    return bill._tax


def unused_inputs(bill: Bill) -> tuple[str, ...]:
    """Return the keys of the inputs that change nothing on the bill."""
    return bill._unused


def shown_rate(heading: Heading, rate: Rational) -> tuple[Decimal, Unit]:
    """Return a rate as its line shows it. That of a credit is negative."""
    number, unit = in_own_unit(rate, product(MONEY, heading.dimension, -1))
    return number.copy_negate() if heading.kind == "credit" and number else number, unit


def line_of(entry: Entry, whole: Period) -> Line:
    """Turn an exact entry into the line that a user sees. `whole` is the bill's period."""
    heading = entry.heading
    period = entry.part.period if entry.part and not entry.part.is_for_invoice else whole
    quantity = unit = rate = rate_unit = None
    if entry.rate is not None:
        rate, per = shown_rate(heading, entry.rate)
        priced = priced_unit(per)
        quantity = decimal_of(entry.quantity / priced.factor)
        unit = priced.name
        rate_unit = per.name
    return Line(
        tariff=heading.tariff,
        id=heading.id,
        zone=heading.zone,
        label=entry.label,
        quantity=quantity,
        unit=unit,
        rate=rate,
        rate_unit=rate_unit,
        amount=money(entry.grosze),
        clause=heading.clause,
        zone_label=heading.zone_label,
        start=period.start,
        end=period.end,
    )
