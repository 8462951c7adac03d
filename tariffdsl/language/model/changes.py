"""The dates on which a value can change."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.base.period import DAY, Period
from tariffdsl.language.syntax.statements import Dates

Season = frozenset[tuple[int, int]]  # month and day


class Changes(NamedTuple):
    """The days on which a value can change within a period."""

    days: frozenset[date] = frozenset()
    # It can change every year, as one of these begins or ends.
    seasons: frozenset[Season] = frozenset()
    # It can also change on a day that only the input knows.
    is_open: bool = False

    def joined(self, other: "Changes") -> "Changes":
        if other is NEVER or other is self:
            return self
        if self is NEVER:
            return other
        return Changes(self.days | other.days, self.seasons | other.seasons, self.is_open or other.is_open)


NEVER = Changes()
ON_ANY_DAY = Changes(is_open=True)


def at_ends_of(dates: Dates) -> Changes:
    """Return the changes on the first of some dates and on the day after the last."""
    days = frozenset(filter(None, (dates.start, dates.end and dates.end + DAY)))
    return Changes(days) if days else NEVER


def turns(season: Season, period: Period) -> Iterator[date]:
    """Yield the days of the period, after its first, on which the season begins or ends."""
    was_inside = (period.start.month, period.start.day) in season
    for day in (period.start + DAY * number for number in range(1, int(period.days))):
        if ((day.month, day.day) in season) != was_inside:
            was_inside = not was_inside
            yield day


@lru_cache(maxsize=4096)
def steady_parts(changes: Changes, period: Period) -> tuple[Period, ...]:
    """Cut the period at each known day of change."""
    days = {day for day in changes.days if period.start < day <= period.end}
    days.update(day for season in changes.seasons for day in turns(season, period))
    return period.cut_at(list(days))
