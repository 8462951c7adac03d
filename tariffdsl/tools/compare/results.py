"""A comparison, ready to be shown."""

from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.exact import ZERO, polish
from tariffdsl.engine.state.bill import Bill, carried_by


class Option(NamedTuple):
    """One row of a comparison: a candidate and the sums of its bills."""

    name: str
    values: dict[str, str]
    net: Decimal
    gross: Decimal
    # The saving is against the input as it stands. It is None if that cannot be billed.
    saving: Decimal | None
    is_current: bool
    due: Decimal
    tariffs: tuple[str, ...]
    warnings: list[str]
    last_bill: Bill

    @property
    def left_text(self) -> str:
        """Say what is left of each balance at the end, in all zones together."""
        amounts = []
        for each in carried_by(self.last_bill).values():
            if each.ledger:
                total = sum(each.ledger.closing.values(), ZERO)
                amounts.append(f"{polish(each.number(total))} {each.unit.name}")
        return ", ".join(amounts)

    def as_data(self) -> dict[str, Any]:
        data = {name: value for name, value in self._asdict().items() if name != "last_bill"}
        return data | {"balances": self.last_bill.balances}


def saving_text(saving: Decimal) -> str:
    if saving < 0:
        return f"costs {polish(-saving)} zł more than now"
    return f"saves {polish(saving)} zł"


class Comparison(NamedTuple):
    """The ranked options, the reasons for those left out, and the remarks."""

    subject: str
    heading: str
    # These are in the order in which they were tried.
    options: list[Option]
    ranked: list[Option]
    left_out: list[tuple[str, str]]
    warnings: list[str]
    notes: list[str]
    # Whether any bill carries a balance. If so, the ranking is by the amount due.
    carries: bool

    def cost_of(self, option: Option) -> Decimal:
        return option.due if self.carries else option.gross

    @property
    def verdict(self) -> str:
        best = self.ranked[0]
        if len(self.ranked) == 1:
            return f"Only one {self.subject}, {best.name}, could be billed, so there is nothing to rank."
        if best.is_current:
            return f"The current {self.subject}, {best.name}, is the cheapest."
        if best.saving is None:
            return f"The cheapest {self.subject} is {best.name}."
        return f"The cheapest {self.subject} is {best.name}, which {saving_text(best.saving)}."

    @property
    def left_out_by_reason(self) -> list[tuple[str, str]]:
        names: dict[str, list[str]] = {}
        for name, reason in self.left_out:
            names.setdefault(reason, []).append(name)
        return [(", ".join(each), reason) for reason, each in names.items()]
