"""One amount of an invoice beside ours."""

from decimal import Decimal
from typing import NamedTuple

from tariffdsl.tools.audit.unknown_lines import Unknown

ZLOTY = "zł"


class Comparison(NamedTuple):
    name: str
    label: str
    theirs: Decimal | None  # None for a line of ours that was not typed
    ours: Decimal
    clause: str
    unknown: Unknown | None = None  # for a line that the tariffs lack
    unit: str = ZLOTY

    @property
    def difference(self) -> Decimal | None:
        """Return what the invoice asks beyond our amount."""
        return None if self.theirs is None else self.theirs - self.ours

    def differs(self, tolerance: Decimal) -> bool:
        """No tolerance covers a line that the tariffs lack, unless it bills nothing and is no misspelling."""
        if self.unknown:
            return bool(self.theirs or self.unknown.near_name)
        accepted = tolerance if self.unit == ZLOTY else 0
        return self.difference is not None and abs(self.difference) > accepted
