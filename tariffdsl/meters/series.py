"""Exact arithmetic on a value for each interval, as formulas see it."""

from collections.abc import Callable
from math import gcd
from typing import Any

import attrs
import numpy as np

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import ONE, Rational
from tariffdsl.base.period import Period
from tariffdsl.meters.clock import HOUR, QUARTER, Integers, bounds_of
from tariffdsl.meters.intervals import PRICE, SAFE_SUM, Column, Meter, Values, largest_size, on_one_scale, summable
from tariffdsl.meters.zone_calendar import edges_inside, zone_numbers
from tariffdsl.model.schedule import Timing


@attrs.frozen(eq=False)
class Series:
    start: int
    step: int
    values: Values
    scale: Rational  # always positive, so that the integers are in the order of the values
    # An amount, such as energy, is shared out over shorter intervals; a level, such as a price, holds in each.
    is_amount: bool
    was_spread: bool = False
    # The lengths of the intervals that its amounts were measured over, where those are not its own steps.
    measured_over: frozenset[int] = frozenset()

    def __attrs_post_init__(self) -> None:
        size = largest_size(self.values) if self.values.dtype == object else 1
        if (size * self.scale.numerator * self.scale.denominator).bit_length() > limits.SERIES_BITS:
            raise BadValueError("the numbers in this series grow too long")

    def _in_steps_of(self, step: int) -> "Series":
        pieces = self.step // step
        if pieces == 1:
            return self
        scale = self.scale / pieces if self.is_amount else self.scale
        values = summable(np.repeat(self.values, pieces))
        lengths = (self.measured_over or frozenset([self.step])) if self.is_amount else frozenset()
        return Series(self.start, step, values, scale, self.is_amount, self.was_spread or self.is_amount, lengths)

    def _paired(self, other: "Series | Rational") -> tuple["Series", "Series"]:
        if not isinstance(other, Series):
            values = summable(np.ones(len(self.values), dtype=np.int64), other.numerator)
            return self, Series(self.start, self.step, values, ONE / other.denominator, is_amount=False)
        step = gcd(self.step, other.step)
        return self._in_steps_of(step), other._in_steps_of(step)

    def _with(self, other: "Series", values: Values, scale: Rational) -> "Series":
        is_amount, was_spread = self.is_amount or other.is_amount, self.was_spread or other.was_spread
        lengths = self.measured_over | other.measured_over
        return Series(self.start, self.step, summable(values), scale, is_amount, was_spread, lengths)

    def combined(self, operation: Callable[[Values, Values], Any], other: "Series | Rational") -> "Series":
        """An operation that needs both sides on one scale: adding, or taking the smaller or the larger."""
        left, right = self._paired(other)
        sides, scale = on_one_scale([Column(side.values, side.scale) for side in (left, right)])
        return left._with(right, operation(*sides), scale)

    def __add__(self, other: "Series | Rational") -> "Series":
        return self.combined(np.add, other)

    def __sub__(self, other: "Series | Rational") -> "Series":
        return self.combined(np.subtract, other)

    def __rsub__(self, other: Rational) -> "Series":
        return -(self - other)

    def __neg__(self) -> "Series":
        return attrs.evolve(self, values=-self.values)

    def __mul__(self, other: "Series | Rational") -> "Series":
        left, right = self._paired(other)
        fits = largest_size(left.values) * largest_size(right.values) < SAFE_SUM
        values = (left.values if fits else left.values.astype(object)) * right.values
        return left._with(right, values, left.scale * right.scale)

    def __truediv__(self, other: Rational) -> "Series":
        return self * (1 / other)

    __radd__ = __add__
    __rmul__ = __mul__

    def bounded(self, name: str, other: "Series | Rational") -> "Series":
        return self.combined(np.minimum if name == "min" else np.maximum, other)

    def total(self) -> Rational:
        return int(self.values.sum()) * self.scale

    def total_of_largest(self, count: Rational) -> Rational:
        return int(np.sort(self.values)[-min(int(count), len(self.values)) :].sum()) * self.scale

    def only_in(self, timing: Timing, zone: str, firsts: Integers | None = None) -> "Series":
        """Zero outside the zone. `firsts` is that of the stretch, whose intervals each lie in one zone."""
        numbers = zone_numbers(timing, self.start, self.step, len(self.values))
        numbers = numbers if firsts is None else numbers[firsts]
        return attrs.evolve(self, values=np.where(numbers == timing.zones.index(zone), self.values, 0))

    def edges_inside(self, timing: Timing) -> list[str]:
        seconds = self.step * len(self.values)
        lengths = {self.step, *self.measured_over}
        return sorted({edge for step in lengths for edge in edges_inside(timing, self.start, step, seconds // step)})

    @property
    def straddles_quarters(self) -> bool:
        return any(map(straddles_quarters, {self.step, *self.measured_over}))

    def hourly_peaks(self) -> "Series":
        (values, scale), step = demand_intervals(Column(self.values, self.scale), self.step)
        peaks = values.reshape(-1, HOUR // step).max(axis=1)
        return Series(self.start, HOUR, peaks, scale * HOUR / step, is_amount=False)


def straddles_quarters(step: int) -> bool:
    """Whether intervals of this length must be cut to be added up into quarters of an hour."""
    return step < QUARTER and QUARTER % step != 0


def demand_intervals(energy: Column, step: int) -> tuple[Column, int]:
    """Power is averaged over a quarter of an hour, so shorter intervals are added up first, each spread evenly."""
    if step >= QUARTER:
        return energy, step
    piece = gcd(step, QUARTER)
    pieces = step // piece
    values = summable(np.repeat(energy.values, pieces)) if pieces > 1 else energy.values
    return Column(values.reshape(-1, QUARTER // piece).sum(axis=1), energy.scale / pieces), QUARTER


def price_series(prices: Meter, period: Period, timezone: str) -> Series:
    stretch = prices.between(*bounds_of(period, timezone), [PRICE])
    return Series(stretch.start, stretch.step, *stretch.columns[PRICE], is_amount=False)
