"""Moves each edge of a zone or a window by an hour, and each edge of a season by a day."""

from collections.abc import Iterator, Sequence
from itertools import product

from attrs import evolve

from tariffdsl.language.model.hours import HoursRow, Schedule
from tariffdsl.language.model.schedule import Claim, DayKind, MonthDay, day_parts, distinct_seasons, season_text
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.build_hours import DAYS_OF_YEAR, MINUTES_IN_DAY, WEEKDAYS, Minutes
from tariffdsl.tools.mutate.mutants import Mutant, replacing

_HOUR = 60


def _as_set(minutes: Minutes | None) -> frozenset[int]:
    return frozenset(minute for start, end in minutes or () for minute in range(start, end))


def _as_ranges(minutes: frozenset[int]) -> Minutes:
    starts = sorted(minute for minute in minutes if minute - 1 not in minutes)
    ends = sorted(minute + 1 for minute in minutes if minute + 1 not in minutes)
    return tuple(zip(starts, ends, strict=True))


def _edges(claim: Claim) -> list[int]:
    """List the minutes at which a row's hours begin or end. Midnight inside a range is not one."""
    minutes = _as_set(claim.minutes)
    bounds = {minute % MINUTES_IN_DAY for piece in claim.minutes or () for minute in piece}
    return sorted(edge for edge in bounds if (edge in minutes) != ((edge - 1) % MINUTES_IN_DAY in minutes))


def _with_edge_moved(claim: Claim, edge: int, shift: int) -> Minutes:
    minutes = _as_set(claim.minutes)
    passed = {minute % MINUTES_IN_DAY for minute in range(min(edge, edge + shift), max(edge, edge + shift))}
    # The minutes that the edge passes over join the side that it comes from.
    origin = (edge - 1) % MINUTES_IN_DAY if shift > 0 else edge
    return _as_ranges(minutes | passed if origin in minutes else minutes - passed)


def _kinds_of_day(claims: tuple[Claim, ...]) -> list[DayKind]:
    seasons = (days[0] for days in distinct_seasons(claims))
    return [DayKind(*each) for each in product(seasons, range(len(WEEKDAYS)), (False, True))]


def _share_a_day(one: Claim, other: Claim, days: list[DayKind]) -> bool:
    whole_days = [claim._replace(minutes=None) for claim in (one, other)]
    return any(all(claim.strength(day, 0) for claim in whole_days) for day in days)


def _meeting_at(edge: int, rows: Sequence[HoursRow], days: list[DayKind]) -> list[list[HoursRow]]:
    """Group the rows that have this edge. Those of one group meet on some day, so their edges must move together."""
    groups: list[list[HoursRow]] = []
    for row in rows:
        if edge in _edges(row.claim):
            met = [group for group in groups if any(_share_a_day(row.claim, each.claim, days) for each in group)]
            groups = [group for group in groups if group not in met]
            groups.append([*(each for group in met for each in group), row])
    return groups


def _is_real_change(before: tuple[Claim, ...], after: tuple[Claim, ...], days: list[DayKind]) -> bool:
    """Tell whether some hour changes its zone, with no gap or overlap that `check` would find."""
    calendar = [day_parts(after, day) for day in days]
    is_sound = not any(part.fault for parts in calendar for part in parts)
    return is_sound and calendar != [day_parts(before, day) for day in days]


def _clock(minute: int) -> str:
    return f"{minute % MINUTES_IN_DAY // _HOUR:02}:{minute % _HOUR:02}"


def hour_mutants(schedule: Schedule) -> Iterator[Mutant]:
    """Move each time of day in some zones or in a window, an hour earlier and an hour later."""
    written = dict(zip(schedule.rows, schedule.statement.rows, strict=True))
    # A row with a condition may be off, and must not hide a change in the others.
    plain = [row for row in schedule.rows if row.condition is None]
    days = _kinds_of_day(tuple(row.claim for row in schedule.rows))
    for edge in sorted({edge for row in schedule.rows for edge in _edges(row.claim)}):
        for group, shift in product(_meeting_at(edge, schedule.rows, days), (-_HOUR, _HOUR)):
            moved = {row: _with_edge_moved(row.claim, edge, shift) for row in group}
            rows = list(dict.fromkeys([*plain, *group]))
            after = tuple(row.claim._replace(minutes=moved[row]) if row in moved else row.claim for row in rows)
            if _is_real_change(tuple(row.claim for row in rows), after, days):
                pairs = ((written[row].times, evolve(written[row].times, minutes=moved[row])) for row in group)
                description = f"{_clock(edge)} moved to {_clock(edge + shift)}"
                yield Mutant(group[0].span, description, replacing(*pairs), needs_meter=True)


def _day_handed_over(seasons: Sequence[ast.Season], before: MonthDay, first: MonthDay, *, is_later: bool) -> Mutant:
    """Move the turn between two days, in every season that begins or ends there."""
    turning = [season for season in seasons if (before in season.days) != (first in season.days)]
    day = first if is_later else before
    replacements = replacing(*((season, evolve(season, days=season.days ^ {day})) for season in turning))
    description = f"the turn of season on {season_text([first])} moved a day {'later' if is_later else 'earlier'}"
    return Mutant(turning[0].span, description, replacements)


def season_mutants(seasons: Sequence[ast.Season]) -> Iterator[Mutant]:
    """Move each first day of one file's seasons, a day earlier and a day later."""
    # Most years have no 29 February, so moving a turn across it would change nothing in them.
    year = [day for day in DAYS_OF_YEAR if day != (2, 29)]
    for before, first in zip([year[-1], *year], year, strict=False):
        if any((before in season.days) != (first in season.days) for season in seasons):
            for is_later in (False, True):
                yield _day_handed_over(seasons, before, first, is_later=is_later)
