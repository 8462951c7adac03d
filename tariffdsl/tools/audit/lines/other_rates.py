"""Finds where a line's rate comes from, and what else in the tariff has the rate that was billed in its place."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from tariffdsl.base.exact import Rational
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.diagnostics.tracing import CellTaken, InputRead, LetRead, Step, Trace
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill, Line
from tariffdsl.language.model import tree
from tariffdsl.language.model.grid import Grid, Selector
from tariffdsl.language.syntax.source import one_line
from tariffdsl.tools.audit.lines.figures import Figure, our_figures

# A rate that is further from ours than this is likelier to be equal by chance.
_MOST_DIFFERENCES = 2


class _Other(NamedTuple):
    """Another figure of the rule that gave our rate, and how its place differs."""

    value: Rational
    # Each key that differs has the heading of the other figure.
    keys: dict[str, str]
    version: str

    @property
    def distance(self) -> int:
        return len(self.keys) + bool(self.version)

    def __str__(self) -> str:
        if list(self.keys) == ["zone"] and not self.version:
            return _of_zone(self.keys["zone"])
        keys = " and ".join(f"{key.replace('_', ' ')} {heading}" for key, heading in self.keys.items())
        return " ".join(filter(None, ("the rate", keys and f"for {keys}", self.version)))


def _of_zone(zone: str) -> str:
    return f"the {zone}'s rate" if zone.isalpha() else f"the rate for zone {zone}"


def cited(clause: str) -> str:
    """Name a clause as the subject of a sentence."""
    if clause[:1].isdigit():
        numbers = clause.partition(";")[0]
        return f"the tariff (§ {numbers})" if "," in numbers else f"clause {numbers}"
    return f"our rule ({clause})" if clause else "our rule"


def _walk(step: Step) -> Iterator[Step]:
    seen = set()
    pending = [step]
    while pending:
        if (each := pending.pop()) not in seen:
            seen.add(each)
            yield each
            pending += reversed(each.children)


def _number(formula: object) -> Rational | None:
    return formula.value if isinstance(formula, tree.Literal) and isinstance(formula.value, Rational) else None


def _is_same(selector: Selector, ours: Selector | None, value: str | None) -> bool:
    if value is not None:
        return selector.matches(value)
    if ours is None:
        return False
    return bool(set(selector.values) & set(ours.values)) or (not ours.values and selector.bounds == ours.bounds)


class Rates:
    """Looks into how the rates of one bill were worked out. With no account, it knows only the bill's own lines."""

    def __init__(self, bill: Bill, account: Account | None) -> None:
        self._bill = bill
        self._account = account

    @cached_property
    def _trace(self) -> Trace:
        trace = Trace()
        if self._account:
            bills_of(self._account, trace.plan_for)
        return trace

    def _step(self, line: Line) -> Step | None:
        for each in self._trace.charge_steps:
            heading = each.heading
            is_line = (heading.tariff, heading.id, heading.zone) == (line.tariff, line.id, line.zone)
            if is_line and each.role == "rate" and each.dates.start <= line.start <= each.dates.end:
                return each.step
        return None

    def source(self, line: Line) -> str:
        """Name what gives a line its rate: the clause that prints the figure, or the input."""
        source = cited(line.clause)
        rate = self._step(line)
        if rate is None:
            return source
        for step in _walk(rate):
            value = step.value.get(line.zone) if isinstance(step.value, dict) else step.value
            if value != rate.value:
                continue
            if isinstance(step.subject, InputRead) and step.subject.source == "given":
                return "the input"
            if isinstance(step.subject, CellTaken) and step.subject.cell.clause:
                source = cited(step.subject.cell.clause)
        return source

    def recognised(self, line: Line, billed: Figure) -> str | None:
        """Say whose rate was billed, if it is one that the tariff has elsewhere."""
        wanted = abs(billed.value)
        others = [*self._on_the_bill(line), *self._in_the_rules(line)]
        near = [each for each in others if abs(each.value) == wanted and 0 < each.distance <= _MOST_DIFFERENCES]
        if near:
            return str(min(near, key=lambda each: each.distance))
        ours = our_figures(line).rate
        if ours and self._bill.vat_percent and not self._bill.vat_included:
            with_vat = ours.value * (1 + Rational(self._bill.vat_percent) / 100)
            if billed.is_rounded_from(with_vat):
                return "the rate with VAT"
        return None

    def _on_the_bill(self, line: Line) -> Iterator[_Other]:
        """A price that is typed stands in no table, but the charge's other lines have it."""
        for other in self._bill.lines:
            rate = our_figures(other).rate
            if rate and (other.tariff, other.id) == (line.tariff, line.id):
                keys = {"zone": other.zone} if other.zone and other.zone != line.zone else {}
                days = "" if other.start == line.start else f"that our bill has from {other.start} to {other.end}"
                yield _Other(rate.value, keys, days)

    def _in_the_rules(self, line: Line) -> Iterator[_Other]:
        rate = self._step(line)
        if rate is None:
            return
        for step in _walk(rate):
            if isinstance(step.subject, CellTaken | LetRead) and isinstance(step.value, Rational) and step.value:
                # The rate may be a multiple of the figure, as with a discount.
                scale = rate.value / step.value
                yield from (each._replace(value=each.value * scale) for each in self._beside(step.subject, line))

    def _versions(self, rule: tree.Rule, line: Line) -> list[tree.Rule]:
        assert self._account is not None
        books = (contract.book for contract in self._account.contracts if contract.book.name == line.tariff)
        return next((each.versions() for book in books for each in book.rules if rule in each.versions()), [rule])

    def _group_on(self, line: Line) -> str:
        assert self._account is not None
        parts = [part.account for part in self._account.parts if part.account.periods[0].start <= line.start]
        return parts[-1].group if parts else self._bill.group

    def _beside(self, taken: CellTaken | LetRead, line: Line) -> Iterator[_Other]:
        """List the figures of every version of the rule that was read."""
        ours: dict[str, Selector] = {}
        if isinstance(taken, CellTaken) and isinstance(taken.rule.body, Grid):
            ours = dict(zip(taken.rule.body.key_names, taken.cell.selectors, strict=True))
        known = {"group": self._group_on(line), "zone": line.zone}
        for version in self._versions(taken.rule, line):
            days = "" if version.dates.holds(line.start) else f"in force {version.dates}"
            replaced = days or ("" if version is taken.rule else "of an earlier version")
            if not isinstance(version.body, Grid):
                if (value := _number(version.body)) is not None:
                    yield _Other(value, {}, replaced)
                continue
            for cell in version.body.cells:
                if (value := _number(cell.value)) is None:
                    continue
                keys = {
                    key: one_line(selector.span.text)
                    for key, selector in zip(version.body.key_names, cell.selectors, strict=True)
                    if not _is_same(selector, ours.get(key), known.get(key))
                }
                # One table may be written in several pieces, each for other keys.
                yield _Other(value, keys, days if keys else replaced)
