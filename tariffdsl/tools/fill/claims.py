"""The values that an invoice gives for inputs, before they are weighed against each other."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

from tariffdsl.base.exact import Rational
from tariffdsl.base.units import Printed, Unit, printed
from tariffdsl.ksef.model import Scope
from tariffdsl.language.model.tree import Input


class Rank(IntEnum):
    """A value that is stated by itself wins over one from a line, since the audit is to check the lines."""

    READING = 1
    STATED = 2
    BILLED = 3


class Claim(NamedTuple):
    """One place that gives an input's value, or that of one zone or one run of days."""

    rank: Rank
    # The claims of one witness, such as the lines of one charge, make up a value together.
    witness: str
    source: str
    scope: Scope
    value: Rational | str
    zone: str | None = None
    # This is its TOML, if that is not just the value.
    written: str | None = None


class Evidence:
    """All that the invoice says of each input."""

    def __init__(self, inputs: Mapping[str, Input]) -> None:
        self.inputs = inputs
        self.claims: dict[str, list[Claim]] = defaultdict(list)
        # These sentences may help the user, but give no value.
        self.hints: dict[str, list[str]] = defaultdict(list)
        self.unused: list[str] = []


def quantity_in(number: Decimal, unit: Unit) -> Printed:
    """Make a quantity that remembers how the invoice wrote it."""
    places = len(f"{number:f}".partition(".")[2])
    return printed(Rational(number), unit, places)
