"""What differs between two tariffs' rules."""

from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from attrs import field, frozen

from tariffdsl.base.exact import Rational, decimal_of, round_to
from tariffdsl.language.syntax.statements import Dates

_PERCENT_STEP = Rational(1, 100)


class Topic(Enum):
    """A kind of change that is not a figure's. Its value is its key in the JSON."""

    HOURS = "hours"
    FORMULAS = "formulas"
    CHARGES = "charges"
    CONDITIONS = "conditions"
    INPUTS = "inputs"
    VAT = "vat"
    GROUPS = "groups"
    SETTINGS = "settings"


class Key(NamedTuple):
    """One of the things that select a figure, such as the zone `night`."""

    name: str
    text: str


def percent_of(change: Decimal, old: Decimal) -> Decimal | None:
    """Return a change in per cent of the old value's size, to two places. Zero has no per cent."""
    if not old:
        return None
    return decimal_of(round_to(100 * Rational(change) / abs(Rational(old)), _PERCENT_STEP), 2)


@frozen
class Figure:
    """A number that differs. It is None on a side that lacks it."""

    name: str
    keys: tuple[Key, ...]
    unit: str
    old: Decimal | None
    new: Decimal | None
    # The days that it differs on, where the sides were compared on all their days.
    days: Dates | None = field(default=None, kw_only=True)

    @property
    def percent(self) -> Decimal | None:
        if self.old is None or self.new is None:
            return None
        return percent_of(self.new - self.old, self.old)


@frozen
class Change:
    """Anything else that differs, in words. It is None on a side that lacks it."""

    topic: Topic
    name: str
    old: str | None
    new: str | None
    # This is empty where the change is not limited to some groups.
    groups: tuple[str, ...] = ()
    days: Dates | None = field(default=None, kw_only=True)


Finding = Figure | Change
