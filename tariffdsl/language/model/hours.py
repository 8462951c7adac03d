"""The versions of a group's zone hours or of a window, and the days on which each is in force."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple

from attrs import frozen

from tariffdsl.base.period import DAY
from tariffdsl.language.model.schedule import Borrowing, Claim
from tariffdsl.language.model.tree import Formula, Input
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Source, Span


class HoursRow(NamedTuple):
    span: Span
    claim: Claim
    condition: Formula | None
    # This is the input whose level the row claims.
    series: Input | None = None


class Schedule(NamedTuple):
    """One version of some hours."""

    statement: ast.Zones | ast.Window
    # It is stated for these days, which are its own or those of its edition.
    dates: ast.Dates
    rows: tuple[HoursRow, ...]

    @property
    def span(self) -> Span:
        return self.statement.span

    @property
    def clause(self) -> str:
        return self.statement.clause

    @property
    def names_unknown_season(self) -> bool:
        return any(row.claim.season == frozenset() for row in self.rows)


class InForce(NamedTuple):
    """A run of days, and the version that they take."""

    dates: ast.Dates
    schedule: Schedule
    # No version is stated for these days, so they take the nearest one.
    is_borrowed: bool


class EditionScope(NamedTuple):
    """An edition's days, and the files whose hours it can take: its own and those that it uses."""

    dates: ast.Dates
    files: frozenset[Source]


def _stated_for(day: date, versions: Sequence[Schedule]) -> Schedule | None:
    return next((version for version in reversed(versions) if version.dates.holds(day)), None)


def _nearest(day: date, versions: Sequence[Schedule]) -> Schedule:
    """Return the version of the last day before this one that has any, or else of the first day after it."""
    ends = [version.dates.end for version in versions if version.dates.end and version.dates.end < day]
    starts = [version.dates.start or date.min for version in versions]
    found = _stated_for(max(ends) if ends else min(starts), versions)
    assert found is not None
    return found


@frozen(eq=False)
class Hours:
    """All the versions of a group's zone hours, or of a window. Of two for one day, the later statement counts."""

    name: str
    versions: tuple[Schedule, ...]
    editions: tuple[EditionScope, ...] = ()

    @property
    def rows(self) -> list[HoursRow]:
        return [row for version in self.versions for row in version.rows]

    @cached_property
    def series(self) -> tuple[Input, ...]:
        """Return the inputs whose levels decide the zones in any version."""
        return tuple(dict.fromkeys(row.series for row in self.rows if row.series))

    @property
    def name_span(self) -> Span:
        """Return a window's name in its first statement, which is what its uses refer to."""
        first = self.versions[0].statement
        return first.name.span if isinstance(first, ast.Window) else first.span

    @property
    def place(self) -> str:
        return str(self.versions[-1].span)

    def _in_force(self, dates: ast.Dates) -> InForce:
        day = dates.start or date.min
        if stated := _stated_for(day, self.versions):
            return InForce(dates, stated, is_borrowed=False)
        # An edition must not change because another is added beside it.
        files = next((edition.files for edition in self.editions if edition.dates.holds(day)), frozenset())
        visible = [version for version in self.versions if version.span.source in files]
        return InForce(dates, _nearest(day, visible or self.versions), is_borrowed=True)

    @cached_property
    def by_days(self) -> list[InForce]:
        """Divide all days into the longest runs that take one version."""
        spans = [*(version.dates for version in self.versions), *(edition.dates for edition in self.editions)]
        edges = {dates.start for dates in spans} | {dates.end + DAY for dates in spans if dates.end}
        starts = [None, *sorted(filter(None, edges))]
        ends = [*(start - DAY for start in starts if start), None]
        found: list[InForce] = []
        for start, end in zip(starts, ends, strict=True):
            run = self._in_force(ast.Dates(start, end))
            if found and found[-1].schedule is run.schedule and found[-1].is_borrowed == run.is_borrowed:
                run = run._replace(dates=ast.Dates(found.pop().dates.start, end))
            found.append(run)
        return found

    def on(self, day: date) -> Schedule:
        return next(each.schedule for each in self.by_days if each.dates.holds(day))

    def dated_rows(self) -> list[HoursRow]:
        """List the rows of every run of days, each claiming only those days."""
        return [
            row._replace(claim=row.claim._replace(dates=each.dates))
            for each in self.by_days
            for row in each.schedule.rows
        ]

    def borrowings(self) -> tuple[Borrowing, ...]:
        return tuple(self._borrowing(each) for each in self.by_days if each.is_borrowed)

    def _borrowing(self, days: InForce) -> Borrowing:
        statement = days.schedule.statement
        has_lapsed = statement.dates != ast.ANY_DAY
        whose = f"that are {statement.dates}" if has_lapsed else "of another edition"
        cause = f"no hours of {self.name} are stated {days.dates}, so those {whose} are taken ({statement.span.place})"
        return Borrowing(days.dates, cause, has_lapsed)
