"""What an invoice states. Each thing has a source, which says where it stands in the file."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from attrs import Factory, define

from tariffdsl.base.exact import ZERO, Rational, decimal_of


class Scope(NamedTuple):
    """The supply point, the group and the days that something is for, as far as the invoice says."""

    point: str | None = None
    group: str | None = None
    start: date | None = None
    end: date | None = None

    def within(self, outer: "Scope") -> "Scope":
        """Take what this scope leaves open from the one around it."""
        return Scope(
            self.point or outer.point, self.group or outer.group, self.start or outer.start, self.end or outer.end
        )


class Line(NamedTuple):
    """A row of the invoice or of a table, or something added to the amount due or taken from it."""

    source: str
    label: str
    amount: Decimal | None
    scope: Scope = Scope()
    zone: str = ""
    quantity: Decimal | None = None
    unit: str = ""
    # A table may give the months beside the quantity, as it does for a fee on each kW.
    months: Decimal | None = None
    coefficient: Decimal | None = None
    rate: Decimal | None = None
    rate_unit: str = ""
    # Its amount and its rate include VAT.
    is_gross: bool = False
    # This is the one date that it has, which ends its run of days.
    day: date | None = None


class Register(Enum):
    """What a meter counts."""

    IMPORT = auto()
    EXPORT = auto()
    BALANCED_IMPORT = auto()
    BALANCED_EXPORT = auto()
    INDUCTIVE = auto()
    CAPACITIVE = auto()
    POWER = auto()


class Reading(NamedTuple):
    source: str
    register: Register
    zone: str
    scope: Scope
    unit: str
    previous: Decimal | None
    current: Decimal | None
    multiplier: Decimal | None
    quantity: Decimal | None
    losses: Decimal | None
    with_losses: Decimal | None
    day: date | None


class Fact(NamedTuple):
    """A key and its value, such as the contracted power."""

    source: str
    key: str
    value: str
    scope: Scope = Scope()


class Mention(NamedTuple):
    """A place that names a supply point, a group or days."""

    source: str
    scope: Scope


class Totals(NamedTuple):
    net: Decimal | None
    vat: Decimal | None
    gross: Decimal
    # It is negative for an overpayment.
    due: Decimal | None
    currency: str

    def __str__(self) -> str:
        amounts = {"net": self.net, "VAT": self.vat, "gross": self.gross}
        stated = ", ".join(f"{name} {amount:f}" for name, amount in amounts.items() if amount is not None)
        return f"{stated} {self.currency}"


@define
class Contents:
    """What is gathered beside the lines while a file is read."""

    readings: list[Reading] = Factory(list)
    facts: list[Fact] = Factory(list)
    mentions: list[Mention] = Factory(list)
    # These are whole sentences.
    remarks: list[str] = Factory(list)
    # These name what was not understood.
    unread: list[str] = Factory(list)
    # A row of charges is among those.
    lacks_lines: bool = False


class Invoice(NamedTuple):
    """A whole file. In a correction, the lines are those after it."""

    kind: str
    totals: Totals
    # These are the days of OkresFa.
    period: Scope
    lines: list[Line]
    lines_before: list[Line]
    settlement: list[Line]
    contents: Contents


def total(amounts: Iterable[Decimal | None]) -> Decimal:
    """Add up amounts of money exactly, whatever the decimal context."""
    return decimal_of(sum((Rational(amount) for amount in amounts if amount is not None), ZERO), 2)
