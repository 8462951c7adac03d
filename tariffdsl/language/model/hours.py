"""The versions of a group's zone hours or of a window, and the days on which each is in force."""

from datetime import date
from functools import cached_property
from typing import NamedTuple

from attrs import frozen

from tariffdsl.base.period import DAY
from tariffdsl.language.model.schedule import Borrowing, Claim
from tariffdsl.language.model.tree import Formula
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Span


class HoursRow(NamedTuple):
    span: Span
    claim: Claim
    condition: Formula | None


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


@frozen(eq=False)
class Hours:
    """All the versions of a group's zone hours, or of a window. Of two for one day, the later statement counts."""

    name: str
    versions: tuple[Schedule, ...]

    @property
    def rows(self) -> list[HoursRow]:
        return [row for version in self.versions for row in version.rows]

    @property
    def name_span(self) -> Span:
        """Return a window's name in its first statement, which is what its uses refer to."""
        first = self.versions[0].statement
        return first.name.span if isinstance(first, ast.Window) else first.span

    @property
    def place(self) -> str:
        return str(self.versions[-1].span)

    def _stated_for(self, day: date) -> Schedule | None:
        return next((version for version in reversed(self.versions) if version.dates.holds(day)), None)

    @cached_property
    def by_days(self) -> list[InForce]:
        """Divide all days among the versions. Days with none take the last one before them, or else the first after."""
        edges = {version.dates.start for version in self.versions}
        edges |= {version.dates.end + DAY for version in self.versions if version.dates.end}
        starts = [None, *sorted(filter(None, edges))]
        ends = [*(start - DAY for start in starts if start), None]
        stated = [self._stated_for(start or date.min) for start in starts]
        nearest = next(filter(None, stated))
        found = []
        for start, end, version in zip(starts, ends, stated, strict=True):
            nearest = version or nearest
            found.append(InForce(ast.Dates(start, end), nearest, is_borrowed=version is None))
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
        remark = (
            f"No hours of {self.name} are stated {days.dates}, so those {whose} are taken ({statement.span.place})."
        )
        return Borrowing(days.dates, remark, has_lapsed)
