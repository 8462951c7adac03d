"""Compares zones, windows and seasons by the zone that each minute of each kind of day falls in."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby, product
from typing import NamedTuple

from tariffdsl.language.model.hours import Schedule
from tariffdsl.language.model.schedule import (
    Claim,
    DayKind,
    MonthDay,
    day_parts,
    distinct_seasons,
    levels_text,
    season_text,
)
from tariffdsl.language.model.types import NAME
from tariffdsl.language.syntax.build_hours import DAYS_OF_YEAR, WEEKDAYS
from tariffdsl.tools.diff.findings import Change, Topic
from tariffdsl.tools.diff.rules import forms
from tariffdsl.tools.diff.rules.forms import Form
from tariffdsl.tools.diff.rules.pair import Pair
from tariffdsl.tools.diff.rules.reader import Reader
from tariffdsl.tools.diff.rules.statements import names_in

# With more conditions than this, their combinations are not tried, and the rows are reported as changed.
_MOST_CONDITIONS = 6
_WEEK = range(len(WEEKDAYS))


class _Row(NamedTuple):
    claim: Claim
    condition: Form


class _Hours(NamedTuple):
    """The hours of one kind of day on both sides. They are None on a side that has none."""

    old: str | None
    new: str | None


class _Weekday(NamedTuple):
    number: int
    is_holiday: bool


def _day_text(claims: tuple[Claim, ...], day: DayKind) -> str | None:
    if not claims:
        return None
    if levels := levels_text(claims):
        return levels
    hours: dict[str, list[str]] = {}
    for part in day_parts(claims, day):
        hours.setdefault(" and ".join(sorted(part.zones)) or "no zone", []).append(part.hours)
    return "; ".join(f"{zone} {', '.join(parts)}" for zone, parts in sorted(hours.items()))


def _weekdays_text(numbers: Sequence[int]) -> str:
    runs = [list(run) for is_listed, run in groupby(_WEEK, numbers.__contains__) if is_listed]
    return ", ".join("-".join(dict.fromkeys((WEEKDAYS[run[0]], WEEKDAYS[run[-1]]))) for run in runs)


def _days_text(days: Sequence[_Weekday]) -> str:
    ordinary = [day.number for day in days if not day.is_holiday]
    holidays = [day.number for day in days if day.is_holiday]
    if len(holidays) == len(_WEEK):
        return "every day" if ordinary == holidays else ", ".join(filter(None, (_weekdays_text(ordinary), "holidays")))
    if ordinary == holidays:
        return _weekdays_text(ordinary)
    parts = [f"{_weekdays_text(ordinary)} except holidays"] if ordinary else []
    parts += [f"holidays on {_weekdays_text(holidays)}"] if holidays else []
    return ", ".join(parts)


@lru_cache(maxsize=256)
def _changed_days(old: tuple[Claim, ...], new: tuple[Claim, ...]) -> list[tuple[str, _Hours]]:
    """List the days whose hours differ, in words, with those hours."""
    seasons: dict[tuple[str, _Hours], list[MonthDay]] = {}
    for season in distinct_seasons((*old, *new)):
        weekdays: dict[_Hours, list[_Weekday]] = {}
        for is_holiday, number in product((False, True), _WEEK):
            day = DayKind(season[0], number, is_holiday)
            hours = _Hours(_day_text(old, day), _day_text(new, day))
            if hours.old != hours.new:
                weekdays.setdefault(hours, []).append(_Weekday(number, is_holiday))
        for hours, days in weekdays.items():
            seasons.setdefault((_days_text(days), hours), []).extend(season)
    return [
        (days if len(season) == len(DAYS_OF_YEAR) else f"{days} in {season_text(sorted(season))}", hours)
        for (days, hours), season in seasons.items()
    ]


def _rows(schedule: Schedule | None, reader: Reader) -> list[_Row]:
    rows = [_Row(row.claim, reader.condition(row.condition, {})) for row in schedule.rows] if schedule else []
    return [row for row in rows if row.condition.value is not False]


def _claims(rows: Sequence[_Row], holding: Sequence[Hashable]) -> tuple[Claim, ...]:
    return tuple(row.claim for row in rows if row.condition.value or row.condition.meaning in holding)


def _changed_hours(old: Sequence[_Row], new: Sequence[_Row]) -> Iterator[tuple[str, _Hours]]:
    """Compare two sets of hours under each combination of their rows' conditions."""
    if old == new:
        return
    conditions = {row.condition.meaning: row.condition for row in (*old, *new) if row.condition.value is None}
    if len(conditions) > _MOST_CONDITIONS:
        yield "its rows", _Hours("some rows", "other rows, with too many conditions to compare hour by hour")
        return
    combinations = list(product((True, False), repeat=len(conditions)))
    found: dict[tuple[str, _Hours], list[str]] = {}
    for answers in combinations:
        tried = list(zip(conditions.values(), answers, strict=True))
        holding = [condition.meaning for condition, answer in tried if answer]
        met = [condition if answer else forms.negated(condition) for condition, answer in tried]
        for changed in _changed_days(_claims(old, holding), _claims(new, holding)):
            found.setdefault(changed, []).append(forms.joined_by_logic(met, decisive=False).text)
    for (days, hours), cases in found.items():
        yield (days if len(cases) == len(combinations) else f"{days} if {' or '.join(cases)}"), hours


def _schedule_changes(
    pair: Pair, name: str, schedules: dict[str, tuple[Schedule | None, Schedule | None]]
) -> Iterator[Change]:
    """Compare the old and the new schedule of each group. Groups that change alike are named together."""
    groups_of: dict[tuple[str, _Hours], list[str]] = {}
    for group, (old, new) in schedules.items():
        old_rows = _rows(old, pair.old_reader._replace(group=group))
        new_rows = _rows(new, pair.new_reader._replace(group=group))
        for changed in _changed_hours(old_rows, new_rows):
            groups_of.setdefault(changed, []).append(group)
    for (days, hours), groups in groups_of.items():
        # Each group has zones of its own, while all share a window.
        named = tuple(groups) if name == "zones" else pair.limited_to(groups)
        yield Change(Topic.HOURS, f"{name}, {days}", hours.old, hours.new, named)


def _window_changes(pair: Pair) -> Iterator[Change]:
    old = {name: window.on(pair.old.day) for name, window in pair.old.windows.items()}
    new = {name: window.on(pair.new.day) for name, window in pair.new.windows.items()}
    for name in names_in(old, new):
        schedules = dict.fromkeys(pair.groups, (old.get(name), new.get(name)))
        yield from _schedule_changes(pair, f"window {name}", schedules)


def _season_changes(pair: Pair) -> Iterator[Change]:
    """A season that one side lacks is no change in itself: hours and formulas are compared by their days."""
    old = {season.name.name: season.days for season in pair.old.book.seasons}
    new = {season.name.name: season.days for season in pair.new.book.seasons}
    for name, days in new.items():
        if old.get(name, days) != days:
            yield Change(Topic.HOURS, f"season {name}", season_text(sorted(old[name])), season_text(sorted(days)))


def _clock(reader: Reader) -> Form:
    clock = reader.side.book.clock
    return reader.read(clock, {}) if clock else forms.known("local", NAME)


def hours_changes(pair: Pair) -> Iterator[Change]:
    """Compare the zones of each group that both sides bill, the windows, the seasons and the clock."""
    old = pair.old
    new = pair.new
    schedules = {
        group: (old.book.schedule_on(group, old.day), new.book.schedule_on(group, new.day))
        for group in pair.shared_groups
    }
    yield from _schedule_changes(pair, "zones", schedules)
    yield from _window_changes(pair)
    yield from _season_changes(pair)
    yield from pair.changes(Topic.HOURS, "clock", _clock, _clock)
