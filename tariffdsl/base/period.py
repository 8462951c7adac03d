"""Billing periods: whole days, with both ends included."""

from calendar import monthrange
from datetime import date, timedelta
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal

import attrs

from tariffdsl.base.exact import ZERO, Rational

DAY = timedelta(days=1)
Length = Literal["month", "day"]


@attrs.frozen(cache_hash=True, slots=False)
class Period:
    start: date
    end: date
    # False for the later parts of a split period, whose first month an earlier part has counted.
    opens_bill: bool = True

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    @cached_property
    def days(self) -> Rational:
        return Rational((self.end - self.start).days + 1)

    @cached_property
    def months(self) -> Rational:
        """Sum the fractions of each calendar month's days that are billed."""
        return sum((part.days / monthrange(part.start.year, part.start.month)[1] for part in self.by_month), ZERO)

    @cached_property
    def month_starts(self) -> Rational:
        return Rational(sum(part.start.day == 1 for part in self.by_month))

    @cached_property
    def months_touched(self) -> Rational:
        return self.month_starts + (self.opens_bill and self.start.day > 1)

    @cached_property
    def by_month(self) -> tuple["Period", ...]:
        first, last = (12 * day.year + day.month - 1 for day in (self.start, self.end))
        return self.cut_at([date(month // 12, month % 12 + 1, 1) for month in range(first + 1, last + 1)])

    @cached_property
    def by_day(self) -> tuple["Period", ...]:
        return self.cut_at([self.start + DAY * number for number in range(1, int(self.days))])

    def by(self, length: Length) -> tuple["Period", ...]:
        return self.by_month if length == "month" else self.by_day

    def cut_at(self, days: list[date]) -> tuple["Period", ...]:
        """Cut the period into parts that begin at its start and on each of the days."""
        bounds = [self.start, *sorted(days), self.end + DAY]
        return tuple(Period(a, b - DAY, self.opens_bill and a == self.start) for a, b in pairwise(bounds))


@lru_cache(maxsize=1024)
def period_of(start: date, end: date) -> Period:
    """Return a cached Period, so that its lengths are worked out once for all accounts."""
    return Period(start, end)


@lru_cache(maxsize=256)
def monthly_periods(period: Period) -> tuple[Period, ...]:
    return tuple(period_of(month.start, month.end) for month in period.by_month)


def shifted(day: date, months: int = 0, days: int = 0) -> date:
    """Move a date. A month later than 31 January is the last day of February."""
    month = month_start(day, months)
    _, length = monthrange(month.year, month.month)
    return month.replace(day=min(day.day, length)) + DAY * days


def month_start(day: date, later: int = 0) -> date:
    """Return the first day of the date's month, or of the one so many months later."""
    year, month = divmod(12 * day.year + day.month - 1 + later, 12)
    return date(year, month + 1, 1)


def month_end(day: date, later: int = 0) -> date:
    return month_start(day, later + 1) - DAY
