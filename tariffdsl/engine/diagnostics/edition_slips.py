"""Finds likely slips in an added edition: statements that change other editions too, and figures in the wrong unit."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from tariffdsl.base.exact import Rational
from tariffdsl.base.period import DAY, Period
from tariffdsl.base.units import Printed, printed, quantity_text
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import SINCE
from tariffdsl.language.model.grid import Cell, Grid
from tariffdsl.language.model.rulebook import Edition, Rulebook
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Problem, Source, Span

_RULE_NODES = tree.RuleValue | tree.RuleInZone | tree.FunctionCall | tree.TableCell
# Grosze for złoty is 100 times, and kWh for MWh is 1000.
_UNLIKELY_FACTOR = 50


class EditionSlip(NamedTuple):
    edition: Edition
    problem: Problem
    # It changes the bills of the edition's own days, and not those of other days.
    is_inside: bool

    def concerns(self, days: Period) -> bool:
        dates = self.edition.dates
        if self.is_inside:
            return dates.touches(days.start, days.end)
        return not (dates.holds(days.start) and dates.holds(days.end))


class _Added:
    """An added edition, with the user's shared files that it brings in."""

    def __init__(self, book: Rulebook, edition: Edition) -> None:
        self._book = book
        self._edition = edition
        source = edition.span.source
        used = book.loaded.files[source].used
        self._sources = {source, *filter(self._is_own_shared_file, used)}
        self._days_below = [other.dates for other in book.editions if other.span.source in used]
        if not self._days_below and edition.dates.start:
            self._days_below = [ast.Dates(None, edition.dates.start - DAY)]

    def _is_own_shared_file(self, source: Source) -> bool:
        loaded = self._book.loaded
        file = loaded.files[source]
        is_tariff = any(isinstance(each, ast.Setting | ast.Edition | ast.Group) for each in file.parsed.statements)
        is_shared = not (is_tariff or file.is_library or source in loaded.contracts)
        return is_shared and file.user is self._edition.span.source

    def _reaches_below(self, dates: ast.Dates) -> bool:
        return any(dates.touches(*days) for days in self._days_below)

    def _is_edge(self, day: tree.Formula) -> bool:
        """Tell whether a date could begin or end something inside the edition. One from the input could."""
        if not isinstance(day, tree.Literal) or not isinstance(day.value, date):
            return True
        return self._edition.dates.touches(day.value - DAY, day.value)

    def _is_dated(self, *formulas: tree.Formula | None) -> bool:
        """Tell whether formulas change on the edition's days, by themselves or through its own rules."""
        pending = list(formulas)
        seen: set[tree.Rule] = set()
        while pending:
            for node in tree.walk(pending.pop()):
                if isinstance(node, tree.BuiltInCall) and node.built_in is SINCE and self._is_edge(node.arguments[0]):
                    return True
                if isinstance(node, _RULE_NODES) and node.rule.name_span.source in self._sources:
                    if node.rule.statement.dates != ast.ANY_DAY:
                        return True
                    if node.rule not in seen:
                        seen.add(node.rule)
                        pending += node.rule.formulas()
        return False

    def _restatements(self) -> list[tree.Rule]:
        """List its versions of other files' rules."""
        own = [version for version in self._book.versions() if version.name_span.source in self._sources]
        return [version for version in own if version.versions()[-1].name_span.source not in self._sources]

    def _changes_default(self, input: ast.Input) -> bool:
        statements = (each for file in self._book.files for each in file.parsed.statements)
        namesakes = [each for each in statements if isinstance(each, ast.Input) and each.name == input.name]
        return any(each.default != input.default for each in namesakes)

    def _leaking_settings(self) -> Iterator[tuple[Span, str]]:
        book = self._book
        for each in (each for source in self._sources for each in book.loaded.files[source].parsed.statements):
            if isinstance(each, ast.Removal) and not each.is_of_service:
                yield each.name.span, f"amend the charge instead, with since({self._edition.dates.start})"
            elif isinstance(each, ast.Season) and each.amends:
                yield each.name.span, "give the new season another name, and state the zones again with it"
            elif isinstance(each, ast.Setting) and each.amends and each.name == "clock":
                yield each.span, "give the clock in the input of the bills that need it"
            elif isinstance(each, ast.Input) and each.amends and self._changes_default(each):
                yield each.name.span, "keep its default, and give it on the bills that need another value"
            elif isinstance(each, ast.Vat) and book.vat and not self._is_dated(book.vat.rate):
                yield each.span, f"make it depend on since({self._edition.dates.start})"

    def leaks(self) -> Iterator[tuple[Span, str]]:
        """Yield each statement that holds on the days of an edition below, with how to keep it to its own."""
        book = self._book
        with_dates = f"write {self._edition.dates} after its name"
        for version in self._restatements():
            if self._reaches_below(version.dates) and not self._is_dated(*version.formulas()):
                yield version.name_span, with_dates
        for hours in (*book.windows, *book.schedules.values()):
            for schedule in hours.versions:
                is_restated = schedule.statement.amends or schedule is not hours.versions[0]
                if schedule.span.source in self._sources and is_restated and self._reaches_below(schedule.dates):
                    yield schedule.span, with_dates
        for charge in book.all_charges:
            is_own = charge.statement.span.source in self._sources
            if is_own and not self._is_dated(charge.when, charge.quantity, charge.rate):
                yield charge.statement.name.span, f"make it depend on since({self._edition.dates.start})"
        yield from self._leaking_settings()

    def wrong_units(self) -> Iterator[Problem]:
        """Report each figure whose unit has changed, and whose size has changed with it."""
        for version in self._restatements():
            earlier = version.versions()[-1]
            for new, old in product(_figures(version), _figures(earlier)):
                if new.is_like(old) and new.value.unit != old.value.unit and _is_far(new.value, old.value):
                    now, before = (quantity_text(each.value, version.type.dimension) for each in (new, old))
                    message = f"{version.name} is {now} here, but {before} at {old.span.place}"
                    yield Problem(new.span, message, "check its unit", "warning")
                    break


class _Figure(NamedTuple):
    span: Span
    value: Printed
    cell: Cell[tree.Formula] | None = None

    def is_like(self, other: "_Figure") -> bool:
        """Tell whether two figures of one rule are for the same keys."""
        if self.cell is None or other.cell is None:
            return True
        pairs = zip(self.cell.selectors, other.cell.selectors, strict=True)
        return all(own.bounds == theirs.bounds and _overlap(own.values, theirs.values) for own, theirs in pairs)


def _overlap(one: tuple[object, ...], other: tuple[object, ...]) -> bool:
    return one == other or not set(one).isdisjoint(other)


def _figures(version: tree.Rule) -> Iterator[_Figure]:
    """Yield a rule's numbers. Of a formula that chooses between some, that is the last."""
    body = version.body
    if isinstance(body, Grid):
        for cell in body.cells:
            if isinstance(cell.value, tree.Literal) and isinstance(number := cell.value.value, Printed):
                yield _Figure(cell.span, printed(number, cell.unit, number.places) if cell.takes_unit else number, cell)
        return
    while isinstance(body, tree.Conditional):
        body = body.otherwise
    if isinstance(body, tree.Literal) and isinstance(body.value, Printed):
        yield _Figure(body.span, body.value)


def _is_far(one: Rational, other: Rational) -> bool:
    smaller, larger = sorted((abs(one), abs(other)))
    return bool(smaller) and larger >= _UNLIKELY_FACTOR * smaller


@lru_cache(maxsize=64)
def edition_slips(book: Rulebook) -> list[EditionSlip]:
    """List the likely slips in the editions that a user has added."""
    slips = []
    for edition in book.editions:
        if not edition.is_added:
            continue
        added = _Added(book, edition)
        for span, advice in added.leaks():
            message = f"this also changes the bills of days outside the edition {edition.dates}"
            hint = f"{advice}; if that is meant, move it to a file that uses the edition"
            slips.append(EditionSlip(edition, Problem(span, message, hint, "warning"), is_inside=False))
        slips += [EditionSlip(edition, problem, is_inside=True) for problem in added.wrong_units()]
    return slips
