"""Builds the nodes of seasons, days and hours of the day."""

from calendar import monthrange
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

from lark import Token

from tariffdsl.base.errors import BadValueError, quoted, suggestion
from tariffdsl.language.syntax.build_expressions import ExpressionBuilder, read_at
from tariffdsl.language.syntax.expressions import Call, Days, Expression, Name, Node
from tariffdsl.language.syntax.source import Span, fault
from tariffdsl.language.syntax.statements import LevelTest, Times, ZoneRow

MINUTES_IN_DAY = 24 * 60
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DAY_KINDS = (*WEEKDAYS, "workdays", "holidays")
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_LEAP_YEAR = 2000
_LEVEL_DIGITS = 9
DAYS_OF_YEAR = tuple((month, day + 1) for month in range(1, 13) for day in range(monthrange(_LEAP_YEAR, month)[1]))

Minutes = tuple[tuple[int, int], ...]
_Item = TypeVar("_Item")


class _RangeEnd(NamedTuple):
    month: Name
    number: Token | None


def minutes_between(start: str, end: str) -> Minutes:
    """Return the minutes of a day from one HH:MM to another, as two ranges if they cross midnight."""
    bounds = []
    for clock in (start, end):
        hour, minute = map(int, clock.split(":"))
        if minute > 59 or 60 * hour + minute > MINUTES_IN_DAY:
            raise BadValueError(f"{quoted(clock)} is not a time of day", "use 00:00 to 24:00")
        bounds.append(60 * hour + minute)
    first = bounds[0] % MINUTES_IN_DAY
    last = bounds[1] or MINUTES_IN_DAY
    if first == last:
        raise BadValueError(f"{start}-{end} could be no time or the whole day", "write 00:00-24:00 for the whole day")
    return ((first, last),) if first < last else ((first, MINUTES_IN_DAY), (0, last))


def _cyclic_range(cycle: Sequence[_Item], first: _Item, last: _Item) -> frozenset[_Item]:
    """Return the items from `first` to `last` inclusive, wrapping round the end of the cycle."""
    start = cycle.index(first)
    end = cycle.index(last) + 1
    return frozenset(cycle[start:end] if start < end else [*cycle[start:], *cycle[:end]])


def _one_of(name: Name, known: Sequence[str], what: str) -> str:
    if name.name not in known:
        raise fault(name.span, f"{name.name} is not {what}", suggestion(name.name, known))
    return name.name


def check_level_rows(rows: Sequence[ZoneRow]) -> None:
    """Refuse rows of levels that could give one interval two zones."""
    tests = [row.level for row in rows if row.level]
    if not tests:
        return
    series = tests[0].series.name
    zones: dict[int, str] = {}
    for row in rows:
        if row.level is None:
            raise fault(row.span, f"these zones follow {series}, so no row can name hours", "give each row a level")
        if row.level.series.name != series:
            raise fault(row.level.series.span, "one set of zones follows one series", f"write {series}")
        if row.level.value in zones:
            raise fault(row.span, f"{zones[row.level.value]} has the level {row.level.value} already", "keep one row")
        zones[row.level.value] = row.zone.name


class HoursBuilder(ExpressionBuilder):
    def names(self, span: Span, *names: Name) -> tuple[Name, ...]:
        return names

    def day_of_year(self, span: Span, month: Name, number: Token | None) -> _RangeEnd:
        return _RangeEnd(month, number)

    def _days_at(self, end: _RangeEnd) -> list[tuple[int, int]]:
        """Return the day that is named, or all the days of a month that has no day number."""
        month = MONTH_NAMES.index(_one_of(end.month, MONTH_NAMES, "a month")) + 1
        if end.number is None:
            return [day for day in DAYS_OF_YEAR if day[0] == month]
        day_of_month = int(end.number[:3]) if end.number.isdigit() else 0
        day = (month, day_of_month)
        if day not in DAYS_OF_YEAR:
            raise fault(self._span_of(end.number), f"{end.month.name} has no such day", "write the month, then the day")
        return [day]

    def season_part(self, span: Span, first: _RangeEnd, last: _RangeEnd | None) -> frozenset[tuple[int, int]]:
        return _cyclic_range(DAYS_OF_YEAR, self._days_at(first)[0], self._days_at(last or first)[-1])

    def season_item(self, span: Span, first: _RangeEnd, last: _RangeEnd | None) -> Name | Days:
        if last is None and first.number is None:
            return first.month
        return Days(span, self.season_part(span, first, last))

    def seasons(self, span: Span, *items: Name | Days) -> tuple[Name | Days, ...]:
        return items

    def season_call(self, span: Span, function: Token, seasons: tuple[Name | Days, ...]) -> Expression:
        return Call(span, self.name(self._span_of(function), function), seasons)

    def clock_range(self, span: Span, *tokens: Token) -> Minutes:
        return read_at(span, minutes_between, tokens[0], tokens[-1])

    def hours(self, span: Span, *ranges: Minutes) -> Minutes:
        return tuple(piece for pieces in ranges for piece in pieces)

    def all_day(self, span: Span) -> Minutes:
        return ((0, MINUTES_IN_DAY),)

    def other_hours(self, span: Span) -> None:
        return None

    def day_range(self, span: Span, first: Name, last: Name | None) -> frozenset[str]:
        if last is None:
            return frozenset([_one_of(first, DAY_KINDS, "a kind of day")])
        return _cyclic_range(WEEKDAYS, _one_of(first, WEEKDAYS, "a weekday"), _one_of(last, WEEKDAYS, "a weekday"))

    def on_days(self, span: Span, *ranges: frozenset[str]) -> frozenset[str]:
        return frozenset().union(*ranges)

    def in_seasons(self, span: Span, seasons: tuple[Name | Days, ...]) -> tuple[Name | Days, ...]:
        return seasons

    def times(self, span: Span, minutes: Minutes | None, *limits: Any) -> Times:
        # `on` builds a frozenset of days and `in` a tuple of seasons. They may come in either order.
        by_kind = {type(limit): limit for limit in limits}
        if len(by_kind) < len(limits):
            raise fault(span, "`on` or `in` stands twice in this row", "list the days or the seasons with commas")
        return Times(span, minutes, by_kind.get(frozenset), by_kind.get(tuple, ()))

    def zone_row(
        self, span: Span, overrides: Token | None, zone: Name, times: Times, condition: Expression | None
    ) -> Node:
        return ZoneRow(span, overrides is not None, zone, times, condition)

    def level_row(self, span: Span, zone: Name, series: Name, *tokens: Token) -> Node:
        digits = tokens[-1]
        if not digits.isdigit() or len(digits) > _LEVEL_DIGITS:
            raise fault(self._span_of(digits), "a level is a small whole number", "write one such as 2")
        return ZoneRow(span, False, zone, Times(span, None, None, ()), None, LevelTest(span, series, int(digits)))
