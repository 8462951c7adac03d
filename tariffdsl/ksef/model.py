"""What an invoice states. Each thing has a source, which says where it stands in the file."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from attrs import Factory, define

from tariffdsl.base.errors import quoted
from tariffdsl.base.exact import ZERO, Rational, decimal_of, polish

TOTAL_NAMES = {"net": "net amount", "vat": "VAT", "gross": "gross amount", "due": "amount due"}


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
    vat_rate: str = ""

    @property
    def place(self) -> str:
        return f"{self.source} ({quoted(self.label)})" if self.label else self.source

    @property
    def is_billed(self) -> bool:
        """A row with no amount still bills something if it has a quantity or a price."""
        return bool(self.quantity or self.rate) if self.amount is None else bool(self.amount)


class Charges(NamedTuple):
    """One table's lines."""

    source: str
    lines: list[Line]
    # Each of its rows was understood.
    is_whole: bool = True

    @property
    def amount(self) -> Decimal:
        return total(line.amount for line in self.lines)


class StatedSum(NamedTuple):
    """An amount that the invoice states, and what its other figures make it."""

    # This is a key of TOTAL_NAMES, or a place in the file.
    name: str
    stated: Decimal
    worked_out: Decimal
    # This says what was added up.
    working: str
    point: str | None = None

    @property
    def sentence(self) -> str:
        where = f"as its {TOTAL_NAMES[self.name]}" if self.name in TOTAL_NAMES else f"in {self.name}"
        excess = total([self.stated, self.worked_out.copy_negate()])
        return (
            f"The invoice states {polish(self.stated)} zł {where}, but {self.working} {polish(self.worked_out)} zł, "
            f"so it states {polish(excess.copy_abs())} zł too {'much' if excess > 0 else 'little'}."
        )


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
    # These are the net totals for each rate of VAT, such as P_13_1.
    net_by_tag: dict[str, Decimal]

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
    # These rows of charges are among those.
    lost_rows: list[Mention] = Factory(list)
    sums: list[StatedSum] = Factory(list)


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


def point_of(lines: Iterable[Line]) -> str | None:
    """Return the supply point that some lines share, if they do."""
    points = {line.scope.point for line in lines}
    return points.pop() if len(points) == 1 else None


def total(amounts: Iterable[Decimal | None]) -> Decimal:
    """Add up amounts of money exactly, whatever the decimal context."""
    return decimal_of(sum((Rational(amount) for amount in amounts if amount is not None), ZERO), 2)
