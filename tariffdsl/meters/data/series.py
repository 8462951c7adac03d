"""Exact arithmetic on a value for each interval, as formulas see it."""

from collections.abc import Callable
from math import gcd, lcm
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import ONE, Rational
from tariffdsl.base.period import Period
from tariffdsl.language.model.schedule import Timing
from tariffdsl.meters.data.clock import HOUR, QUARTER, Integers, bounds_of, stretch_numbers
from tariffdsl.meters.data.intervals import (
    LEVEL,
    PRICE,
    SAFE_SUM,
    Column,
    Meter,
    Values,
    largest_size,
    on_one_scale,
    summable,
)
from tariffdsl.meters.data.zone_calendar import edges_inside, zone_numbers

Flags = NDArray[np.bool_]


@attrs.frozen(eq=False)
class Series:
    """A value for each interval, day or month. Each is an integer times the scale."""

    start: int
    step: int  # It is 0 for days or months, whose lengths differ.
    values: Values
    scale: Rational  # It is positive, so that the integers are in the order of the values.
    timezone: str
    # An amount, such as energy, is shared out over shorter intervals; a level, such as a price, holds in each.
    is_amount: bool
    was_spread: bool = False
    # These are the lengths of the intervals that its amounts were measured over, where those are not its own steps.
    measured_over: frozenset[int] = frozenset()
    # For days or months, this says when each begins, and when the last ends.
    bounds: Integers | None = None
    # This marks the values inside a window or a zone. The others are zero, and no mean or extreme counts them.
    inside: Flags | None = None

    def __attrs_post_init__(self) -> None:
        size = largest_size(self.values) if self.values.dtype == object else 1
        if (size * self.scale.numerator * self.scale.denominator).bit_length() > limits.SERIES_BITS:
            raise BadValueError("the numbers in this series grow too long")

    def _all_bounds(self) -> Integers:
        return self.start + self.step * np.arange(len(self.values) + 1) if self.bounds is None else self.bounds

    def _require_intervals(self) -> None:
        if self.bounds is not None:
            raise BadValueError("a series by day or by month has no hours", "group it after this, not before")

    def _in_steps_of(self, step: int) -> "Series":
        step_count = self.step // step
        if step_count == 1:
            return self
        inside = None if self.inside is None else np.repeat(self.inside, step_count)
        shorter = attrs.evolve(self, step=step, values=summable(np.repeat(self.values, step_count)), inside=inside)
        if not self.is_amount:
            return shorter
        lengths = self.measured_over or frozenset([self.step])
        return attrs.evolve(shorter, scale=self.scale / step_count, was_spread=True, measured_over=lengths)

    def _beside(self, other: "Series", step: int) -> "Series":
        """Resample to a step shared with another series. Hours among quarters count as spread, if prices are finer."""
        is_coarser = not other.is_amount and max(self.measured_over, default=0) > other.step
        return attrs.evolve(self._in_steps_of(step), was_spread=True) if is_coarser else self._in_steps_of(step)

    def _paired(self, other: "Series | Rational") -> tuple["Series", "Series"]:
        if not isinstance(other, Series):
            values = summable(np.ones(len(self.values), dtype=np.int64), other.numerator)
            return self, attrs.evolve(self, values=values, scale=ONE / other.denominator, is_amount=False)
        if self.step and other.step:
            step = gcd(self.step, other.step)
            return self._beside(other, step), other._beside(self, step)
        if not np.array_equal(self._all_bounds(), other._all_bounds()):
            raise BadValueError("these series are of different stretches of time", "group both by day or by month")
        return self, other

    def _with(self, other: "Series", values: Values, scale: Rational, inside: Flags | None) -> "Series":
        return attrs.evolve(
            self,
            values=summable(values),
            scale=scale,
            is_amount=self.is_amount or other.is_amount,
            was_spread=self.was_spread or other.was_spread,
            measured_over=self.measured_over | other.measured_over,
            inside=inside,
        )

    def combined(self, operation: Callable[[Values, Values], Any], other: "Series | Rational") -> "Series":
        """Apply an operation that needs both sides on one scale: adding, subtracting, min or max."""
        left, right = self._paired(other)
        sides, scale = on_one_scale([Column(side.values, side.scale) for side in (left, right)])
        inside = None if left.inside is None or right.inside is None else left.inside | right.inside
        return left._with(right, operation(*sides), scale, inside)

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
        masks = [side.inside for side in (left, right) if side.inside is not None]
        return left._with(right, values, left.scale * right.scale, np.logical_and.reduce(masks) if masks else None)

    def __truediv__(self, other: Rational) -> "Series":
        return self * (1 / other)

    __radd__ = __add__
    __rmul__ = __mul__

    def bounded(self, name: str, other: "Series | Rational") -> "Series":
        """Take the "min" or the "max" of the two sides in each interval."""
        return self.combined(np.minimum if name == "min" else np.maximum, other)

    def _reduced(self, aggregation: str, firsts: Integers) -> tuple[Column, Integers]:
        """Return the sum, mean, min or max of each run of values, and how many of its values are inside.

        A run with no value inside gives zero.
        """
        inside = np.ones(len(self.values), dtype=bool) if self.inside is None else self.inside
        counts = np.add.reduceat(inside.astype(np.int64), firsts)
        if aggregation == "sum":
            return Column(np.add.reduceat(self.values, firsts), self.scale), counts
        if aggregation == "mean":
            sums = np.add.reduceat(np.where(inside, self.values, 0), firsts)
            divisors = np.maximum(counts, 1)
            common = lcm(*np.unique(divisors).tolist())
            return Column(summable(summable(sums, common) // divisors), self.scale / common), counts
        extreme, loser = (np.minimum, self.values.max()) if aggregation == "min" else (np.maximum, self.values.min())
        extremes = extreme.reduceat(np.where(inside, self.values, loser), firsts)
        return Column(np.where(counts > 0, extremes, 0), self.scale), counts

    def over_all(self, aggregation: str) -> Rational:
        """Return the "sum", "mean", "min" or "max" of the whole series."""
        if aggregation == "sum":
            return int(self.values.sum()) * self.scale
        result, counts = self._reduced(aggregation, np.zeros(1, dtype=np.int64))
        if not counts[0]:
            raise BadValueError(f"there is nothing to take the {aggregation} of", "test duration(series) first")
        return int(result.values[0]) * result.scale

    def grouped(self, aggregation: str, length: str) -> "Series":
        """Aggregate by the hour, or by the day or the month of civil time."""
        bounds = self._all_bounds()
        if length == "hour":
            self._require_intervals()
        numbers = stretch_numbers(bounds[:-1], length, self.timezone)
        if (stretch_numbers(bounds[1:] - 1, length, self.timezone) != numbers).any():
            raise BadValueError(f"this series has no value for each {length}", "group a finer series")
        firsts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))
        result, counts = self._reduced(aggregation, firsts)
        grouped = attrs.evolve(
            self, values=result.values, scale=result.scale, is_amount=self.is_amount and aggregation == "sum"
        )
        grouped = attrs.evolve(grouped, inside=None if self.inside is None else counts > 0)
        if length == "hour":
            return attrs.evolve(grouped, step=HOUR)
        return attrs.evolve(grouped, step=0, bounds=np.append(bounds[firsts], bounds[-1]))

    def duration(self) -> Rational:
        """Return the hours that the series covers, inside its window or zone."""
        lengths = np.diff(self._all_bounds())
        return Rational(int(lengths.sum() if self.inside is None else lengths[self.inside].sum()), HOUR)

    def total_of_largest(self, count: Rational) -> Rational:
        return int(np.sort(self.values)[-min(int(count), len(self.values)) :].sum()) * self.scale

    def only_in(self, timing: Timing, zone: str, firsts: Integers | None = None) -> "Series":
        """Zero the values outside the zone. With a stretch's `firsts`, each original interval lies in one zone."""
        numbers = zone_numbers(timing, self.start, self.step, len(self.values))
        numbers = numbers if firsts is None else numbers[firsts]
        in_zone = numbers == timing.zones.index(zone)
        inside = in_zone if self.inside is None else in_zone & self.inside
        return attrs.evolve(self, values=np.where(in_zone, self.values, 0), inside=inside)

    def edges_inside(self, timing: Timing) -> list[str]:
        """Return the times of day at which the zone changes inside an interval."""
        self._require_intervals()
        seconds = self.step * len(self.values)
        lengths = {self.step, *self.measured_over}
        return sorted({edge for step in lengths for edge in edges_inside(timing, self.start, step, seconds // step)})

    @property
    def straddles_quarters(self) -> bool:
        self._require_intervals()
        return any(map(straddles_quarters, {self.step, *self.measured_over}))

    def hourly_peaks(self) -> "Series":
        """Return the highest average power in each hour."""
        energy, step = demand_intervals(Column(self.values, self.scale), self.step)
        peaks = energy.values.reshape(-1, HOUR // step).max(axis=1)
        inside = None if self.inside is None else np.asarray(self.inside.reshape(len(peaks), -1).any(axis=1))
        return Series(
            self.start, HOUR, peaks, energy.scale * HOUR / step, self.timezone, is_amount=False, inside=inside
        )


def straddles_quarters(step: int) -> bool:
    """Return whether intervals of this length must be cut to be added up into quarters of an hour."""
    return step < QUARTER and QUARTER % step != 0


def demand_intervals(energy: Column, step: int) -> tuple[Column, int]:
    """Add shorter intervals up into the quarter-hours over which power is averaged. Return the new step too.

    An interval that straddles two quarter-hours is spread evenly.
    """
    if step >= QUARTER:
        return energy, step
    common_step = gcd(step, QUARTER)
    step_count = step // common_step
    values = summable(np.repeat(energy.values, step_count)) if step_count > 1 else energy.values
    return Column(values.reshape(-1, QUARTER // common_step).sum(axis=1), energy.scale / step_count), QUARTER


def price_series(prices: Meter, period: Period, timezone: str) -> Series:
    """Return the prices or the levels of a period as a series."""
    name = LEVEL if LEVEL in prices.columns else PRICE
    stretch = prices.between(*bounds_of(period, timezone), [name])
    return Series(stretch.start, stretch.step, *stretch.columns[name], timezone, is_amount=False)
