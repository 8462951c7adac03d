"""Builds the nodes of seasons, days and hours of the day."""

from calendar import monthrange
from collections.abc import Sequence
from typing import Any, TypeVar

from lark import Token

from tariffdsl.base.errors import BadValueError, quoted, suggestion
from tariffdsl.syntax.build_expressions import ExpressionBuilder, read_at
from tariffdsl.syntax.expressions import Expression, Name, Node
from tariffdsl.syntax.source import Span, fault
from tariffdsl.syntax.statements import Times, ZoneRow

MINUTES_IN_DAY = 24 * 60
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_LEAP_YEAR = 2000
DAYS_OF_YEAR = tuple((month, day + 1) for month in range(1, 13) for day in range(monthrange(_LEAP_YEAR, month)[1]))

Minutes = tuple[tuple[int, int], ...]
_Item = TypeVar("_Item")


def minutes_between(start: str, end: str) -> Minutes:
    """The minutes of a day from one HH:MM to another: two pieces if they run across midnight."""
    bounds = []
    for clock in (start, end):
        hour, minute = map(int, clock.split(":"))
        if minute > 59 or 60 * hour + minute > MINUTES_IN_DAY:
            raise BadValueError(f"{quoted(clock)} is not a time of day", "use 00:00 to 24:00")
        bounds.append(60 * hour + minute)
    first, last = bounds[0] % MINUTES_IN_DAY, bounds[1] or MINUTES_IN_DAY
    if first == last:
        raise BadValueError(f"{start}-{end} could be no time or the whole day", "write 00:00-24:00 for the whole day")
    return ((first, last),) if first < last else ((first, MINUTES_IN_DAY), (0, last))


def _round_from(cycle: Sequence[_Item], first: _Item, last: _Item) -> frozenset[_Item]:
    start, end = cycle.index(first), cycle.index(last) + 1
    return frozenset(cycle[start:end] if start < end else [*cycle[start:], *cycle[:end]])


def _one_of(name: Name, known: Sequence[str], what: str) -> str:
    if name.name not in known:
        raise fault(name.span, f"{name.name} is not {what}", suggestion(name.name, known))
    return name.name


class HoursBuilder(ExpressionBuilder):
    def names(self, span: Span, *names: Name) -> tuple[Name, ...]:
        return names

    def season_part(self, span: Span, *ends: Any) -> frozenset[tuple[int, int]]:
        days = []
        for month, number in (ends[:2], ends[2:]):
            day = (
                MONTH_NAMES.index(_one_of(month, MONTH_NAMES, "a month")) + 1,
                int(number[:3]) if number.isdigit() else 0,
            )
            if day not in DAYS_OF_YEAR:
                raise fault(self._span_of(number), f"{month.name} has no such day", "write the month, then the day")
            days.append(day)
        return _round_from(DAYS_OF_YEAR, *days)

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
            return frozenset([_one_of(first, [*WEEKDAYS, "workdays", "holidays"], "a kind of day")])
        return _round_from(WEEKDAYS, _one_of(first, WEEKDAYS, "a weekday"), _one_of(last, WEEKDAYS, "a weekday"))

    def on_days(self, span: Span, *ranges: frozenset[str]) -> frozenset[str]:
        return frozenset().union(*ranges)

    def in_seasons(self, span: Span, seasons: tuple[Name, ...]) -> tuple[Name, ...]:
        return seasons

    def times(self, span: Span, minutes: Minutes | None, *limits: Any) -> Times:
        by_kind = {type(limit): limit for limit in limits}
        if len(by_kind) < len(limits):
            raise fault(span, "`on` or `in` stands twice in this row", "list the days or the seasons with commas")
        return Times(span, minutes, by_kind.get(frozenset), by_kind.get(tuple, ()))

    def zone_row(
        self, span: Span, overrides: Token | None, zone: Name, times: Times, condition: Expression | None
    ) -> Node:
        return ZoneRow(span, overrides is not None, zone, times, condition)
