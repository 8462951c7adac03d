"""The zone of every interval in a stretch of time, worked out once and shared by all meters."""

from collections.abc import Container
from datetime import date, timedelta
from functools import cache, lru_cache
from math import gcd
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.language.model.schedule import DayKind, Timing, day_parts
from tariffdsl.language.syntax.build_hours import MINUTES_IN_DAY
from tariffdsl.meters.data.clock import DAY_SECONDS, EPOCH, MINUTE, Integers, offsets
from tariffdsl.meters.data.intervals import Values
from tariffdsl.meters.data.levels import level_steps, zones_by_level


@cache
def public_holidays(country: str, year: int) -> Container[date]:
    import holidays

    try:
        return frozenset(holidays.country_holidays(country, years=year))
    except NotImplementedError:
        raise TariffError(
            f"there is no list of public holidays for {country}", "use a country code such as PL"
        ) from None


def _zone_by_minute(timing: Timing, day: date, kind: DayKind) -> Integers:
    """On a day whose zones follow a series, each minute has the complement of its first claim's position."""
    for position, claim in enumerate(timing.claims):
        if claim.level and claim.dates.holds(day):
            return np.full(MINUTES_IN_DAY, ~position, dtype=np.int64)
    zones = np.empty(MINUTES_IN_DAY, dtype=np.int64)
    for part in day_parts(timing.as_on(day).claims, kind):
        if part.fault:
            raise TariffError(f"on {day} {part.fault}", "`tariffdsl check` lists all such hours", place=timing.place)
        zones[part.start : part.end] = timing.zones.index(part.zones[0])
    return zones


def _calendar(timing: Timing, start: int, step: int, count: int) -> tuple[Integers, Integers, Integers]:
    """Return a table of zones, with a row for each kind of day and a column for each minute.

    Also return each interval's row in that table, and its first minute.
    """
    instants = start + step * np.arange(count, dtype=np.int64)
    days, seconds = np.divmod(instants + offsets(instants, timing.timezone, timing.clock), DAY_SECONDS)
    needs_holidays = any(claim.days and claim.days & {"holidays", "workdays"} for claim in timing.claims)
    versions = {claim.dates for claim in timing.claims}
    patterns: dict[object, tuple[int, Integers]] = {}
    pattern_of_day = []
    first = int(days.min())
    for number in range(first, int(days.max()) + 1):
        day = EPOCH + timedelta(days=number)
        kind = DayKind(
            (day.month, day.day), day.weekday(), needs_holidays and day in public_holidays(timing.country, day.year)
        )
        in_season = tuple(claim.season is None or kind.month_day in claim.season for claim in timing.claims)
        key = (kind[1:], in_season, tuple(dates.holds(day) for dates in versions))
        if key not in patterns:
            patterns[key] = len(patterns), _zone_by_minute(timing, day, kind)
        pattern_of_day.append(patterns[key][0])
    table = np.stack([zones for _, zones in patterns.values()])
    return table, np.array(pattern_of_day)[days - first], seconds // MINUTE


@lru_cache(maxsize=512)
def zone_numbers(timing: Timing, start: int, step: int, count: int) -> Integers:
    """Return, for each interval, the position in `timing.zones` of the zone in which it starts."""
    if len(timing.zones) == 1:
        return np.zeros(count, dtype=np.int64)
    table, rows, minutes = _calendar(timing, start, step, count)
    numbers: Integers = table[rows, minutes]
    if timing.series:
        for mark in np.unique(numbers[numbers < 0]).tolist():
            run = np.flatnonzero(numbers == mark)
            numbers[run] = zones_by_level(timing, timing.claims[~mark], start + step * run, step)
    return numbers


@lru_cache(maxsize=256)
def fits_step(timing: Timing, step: int) -> bool:
    """Return whether zones can change only between intervals of this length."""
    bounds = (minute for claim in timing.claims for piece in claim.minutes or () for minute in piece)
    seconds = [*(minute * MINUTE for minute in bounds), *level_steps(timing)]
    return len(timing.zones) == 1 or not any(each % step for each in seconds)


def _minutes_of_change(timing: Timing, start: int, step: int, count: int) -> Integers:
    """Return the minutes of the day at which the zone changes on any of these intervals' days."""
    table, rows, _ = _calendar(timing, start, step, count)
    by_clock = np.flatnonzero(np.diff(table[np.unique(rows)]).any(axis=0)) + 1
    if not timing.series:
        return by_clock
    short_step = gcd(step, *level_steps(timing))
    numbers = zone_numbers(timing, start, short_step, count * step // short_step)
    instants = start + short_step * (np.flatnonzero(np.diff(numbers)) + 1)
    return np.union1d(by_clock, (instants + offsets(instants, timing.timezone)) % DAY_SECONDS // MINUTE)


@lru_cache(maxsize=256)
def edges_inside(timing: Timing, start: int, step: int, count: int) -> tuple[str, ...]:
    """Return the times of day at which the zone changes inside one of these intervals."""
    if fits_step(timing, step):
        return ()
    edges = _minutes_of_change(timing, start, step, count)
    return tuple(f"{minute // 60:02}:{minute % 60:02}" for minute in edges.tolist() if minute * MINUTE % step)


class ZoneSums(NamedTuple):
    """A recipe for sums by period and zone: add each run of one zone, then add the runs that belong together."""

    run_starts: Integers
    run_order: Integers
    bucket_starts: Integers
    # For each period and zone, this is its bucket, or -1 if the zone has no hours in the period.
    places: list[int]

    def of(self, values: Values) -> list[int]:
        """Return the sum for each period and zone, period by period."""
        runs = np.add.reduceat(values, self.run_starts)
        buckets = [*np.add.reduceat(runs[self.run_order], self.bucket_starts).tolist(), 0]
        return [buckets[place] for place in self.places]


@lru_cache(maxsize=256)
def zone_sums(timing: Timing, start: int, step: int, instants: tuple[int, ...]) -> ZoneSums:
    """Prepare the sums by period and zone. `instants` are when each period begins, and when the last one ends."""
    cuts = [(instant - start) // step for instant in instants]
    period_numbers = np.repeat(np.arange(len(cuts) - 1), np.diff(cuts))
    buckets = period_numbers * len(timing.zones) + zone_numbers(timing, start, step, cuts[-1])
    run_starts = np.flatnonzero(np.diff(buckets, prepend=-1))
    run_order = np.argsort(buckets[run_starts], kind="stable")
    present, bucket_starts = np.unique(buckets[run_starts][run_order], return_index=True)
    places = np.full((len(cuts) - 1) * len(timing.zones), -1)
    places[present] = np.arange(len(present))
    return ZoneSums(run_starts, run_order, bucket_starts, places.tolist())
