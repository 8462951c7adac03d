"""Which zone each minute of a day belongs to."""

from datetime import date
from itertools import pairwise
from typing import NamedTuple

from tariffdsl.base.errors import listing
from tariffdsl.language.syntax.build_hours import DAYS_OF_YEAR, MINUTES_IN_DAY, MONTH_NAMES, WEEKDAYS, Minutes
from tariffdsl.language.syntax.statements import ANY_DAY, Dates

MonthDay = tuple[int, int]
CLOCKS = ("local", "winter")
_FRIDAY = 4


class DayKind(NamedTuple):
    """All that a schedule needs to know about a day."""

    month_day: MonthDay
    weekday: int
    is_holiday: bool


class Level(NamedTuple):
    """One value of a series input, such as a level that is announced for each hour."""

    series: str
    value: int


class Claim(NamedTuple):
    """One row of a schedule: a zone's claim to some hours of some days."""

    zone: str
    minutes: Minutes | None  # None claims what is left
    days: frozenset[str] | None = None
    season: frozenset[MonthDay] | None = None
    overrides: bool = False
    # Its version of the hours is in force on these days.
    dates: Dates = ANY_DAY
    # With a level, the row claims the intervals that have it, whatever their hours.
    level: Level | None = None

    def strength(self, day: DayKind, minute: int) -> tuple[bool, bool, bool] | None:
        """Rank this row's claim to a minute, or return None if it has none.

        The strongest claim wins: `except` counts first, then written hours over `otherwise`, then naming `holidays`.
        """
        if self.season is not None and day.month_day not in self.season:
            return None
        names_holiday = day.is_holiday and self.days is not None and "holidays" in self.days
        is_workday = day.weekday <= _FRIDAY and not day.is_holiday
        if not (
            self.days is None
            or names_holiday
            or WEEKDAYS[day.weekday] in self.days
            or (is_workday and "workdays" in self.days)
        ):
            return None
        if self.minutes is not None and not any(start <= minute < end for start, end in self.minutes):
            return None
        return self.overrides, self.minutes is not None, names_holiday


class Borrowing(NamedTuple):
    """Days for which no hours are stated, so that they take those of other days."""

    dates: Dates
    cause: str
    # The hours that are taken have dates of their own, which makes the remark a warning.
    has_lapsed: bool


class Timing(NamedTuple):
    """All that decides an interval's zone."""

    zones: tuple[str, ...]
    claims: tuple[Claim, ...]
    clock: str
    timezone: str
    country: str
    place: str
    borrowings: tuple[Borrowing, ...] = ()
    # Each series that the claims' levels name has its interval data here, or the refusal of a bill that needs it.
    series: tuple[tuple[str, object], ...] = ()

    @property
    def first_days(self) -> list[date]:
        """List the days on which other hours come into force, in order."""
        return sorted({claim.dates.start for claim in self.claims if claim.dates.start})

    def as_on(self, day: date | None) -> "Timing":
        """Return the hours of one day as those of every day. With no day, return them as they are."""
        if day is None:
            return self
        claims = tuple(claim._replace(dates=ANY_DAY) for claim in self.claims if claim.dates.holds(day))
        borrowings = tuple(each._replace(dates=ANY_DAY) for each in self.borrowings if each.dates.holds(day))
        return self._replace(claims=claims, borrowings=borrowings)

    def zones_during(self, start: date | None, end: date | None) -> tuple[str, ...]:
        """List the zones that have hours on any day from `start` to `end`."""
        claimed = {claim.zone for claim in self.claims if claim.dates.touches(start, end)}
        return tuple(zone for zone in self.zones if zone in claimed)

    def window_of(self, zone: str) -> "Timing":
        """Return one zone as a window, which is a timing's first zone."""
        return self._replace(zones=(zone, *(other for other in self.zones if other != zone)))


class DayPart(NamedTuple):
    """Part of a day, with the zones that claim it: one, unless the schedule has a gap or an overlap."""

    start: int
    end: int
    zones: tuple[str, ...]

    @property
    def hours(self) -> str:
        return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (self.start, self.end))

    @property
    def fault(self) -> str | None:
        """Describe the gap or the overlap, if this part is one."""
        if len(self.zones) == 1:
            return None
        return f"{listing(self.zones)} both claim {self.hours}" if self.zones else f"no zone covers {self.hours}"


def day_parts(claims: tuple[Claim, ...], day: DayKind) -> list[DayPart]:
    """Cut a day into the longest parts that have the same zones."""
    bounds = {0, MINUTES_IN_DAY} | {minute for claim in claims for piece in claim.minutes or () for minute in piece}
    found: list[DayPart] = []
    for start, end in pairwise(sorted(bounds)):
        strengths = [(strength, claim.zone) for claim in claims if (strength := claim.strength(day, start))]
        strongest = max((strength for strength, _ in strengths), default=None)
        zones = tuple(dict.fromkeys(zone for strength, zone in strengths if strength == strongest))
        if found and found[-1].zones == zones:
            found[-1] = DayPart(found[-1].start, end, zones)
        else:
            found.append(DayPart(start, end, zones))
    return found


def levels_text(claims: tuple[Claim, ...]) -> str:
    """Say which level each zone has. The text is empty for zones that go by the clock."""
    by_level = sorted((claim.level, claim.zone) for claim in claims if claim.level)
    return "; ".join(f"{zone} when {level.series} = {level.value}" for level, zone in by_level)


def days_of_month(name: str) -> frozenset[MonthDay] | None:
    """Return the days of a month such as Jan, or None if the name is not a month's."""
    if name not in MONTH_NAMES:
        return None
    return frozenset(day for day in DAYS_OF_YEAR if MONTH_NAMES[day[0] - 1] == name)


def distinct_seasons(claims: tuple[Claim, ...]) -> list[list[MonthDay]]:
    """Partition the year into sets of days that the claims treat alike."""
    alike: dict[tuple[bool, ...], list[MonthDay]] = {}
    for day in DAYS_OF_YEAR:
        alike.setdefault(tuple(claim.season is None or day in claim.season for claim in claims), []).append(day)
    return list(alike.values())


def season_text(days: list[MonthDay]) -> str:
    """Write days of the year as ranges, such as `Apr 1 .. Sep 30`."""
    if len(days) == len(DAYS_OF_YEAR):
        return "all year"
    chosen = set(days)
    before = dict(zip(DAYS_OF_YEAR, (DAYS_OF_YEAR[-1], *DAYS_OF_YEAR), strict=False))
    after = {previous: day for day, previous in before.items()}
    runs = []
    for first in days:
        if before[first] in chosen:
            continue
        last = first
        while after[last] in chosen:
            last = after[last]
        runs.append(" .. ".join(f"{MONTH_NAMES[month - 1]} {day}" for month, day in dict.fromkeys((first, last))))
    return ", ".join(runs)
