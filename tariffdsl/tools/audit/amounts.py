"""One amount of an invoice beside ours."""

from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError, InputError, quoted
from tariffdsl.base.exact import decimal_of
from tariffdsl.base.typed import parse_quantity
from tariffdsl.base.units import parse_unit
from tariffdsl.tools.audit.unknown_lines import Unknown

ZLOTY = "zł"


def read_amount(raw: object, key: str) -> Decimal:
    """Parse an amount in złoty, and refuse a fraction of a grosz."""
    try:
        amount = parse_quantity(raw, parse_unit("zł"))
    except BadValueError as error:
        raise error.of_input(key) from None
    if 100 % amount.denominator:
        raise InputError(key, f"{quoted(raw)} is not a whole number of grosze")
    return decimal_of(amount, 2)


class Side(NamedTuple):
    """The quantity and the rate of one side of a line, written out."""

    quantity: str = ""
    rate: str = ""


class Comparison(NamedTuple):
    name: str
    label: str
    theirs: Decimal | None  # None for a line of ours that was not typed
    ours: Decimal
    clause: str
    unknown: Unknown | None = None  # for a line that the tariffs lack
    unit: str = ZLOTY
    printed: str = ""  # a line's name on the invoice; empty for a total or a balance
    question: str = ""  # for a label that could be several charges
    sentence: str = ""  # for a line that differs
    positions: tuple[int, ...] = ()  # of our lines, among the bill's lines and then its settlement items
    their_side: Side = Side()
    our_side: Side = Side()

    @property
    def difference(self) -> Decimal | None:
        """Return what the invoice asks beyond our amount."""
        return None if self.theirs is None else self.theirs - self.ours

    def differs(self, tolerance: Decimal) -> bool:
        """No tolerance covers a line that the tariffs lack, unless it bills nothing and is no misspelling."""
        if self.question:
            return True
        if self.unknown:
            return bool(self.theirs or self.unknown.near_name)
        accepted = tolerance if self.unit == ZLOTY else 0
        return self.difference is not None and abs(self.difference) > accepted
