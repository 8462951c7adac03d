"""Series that remember how they change with the energy of each interval.

A slope for every value would be a matrix. So a series is asked only when it is summed: given how much each of its
values counts in that sum, it hands those weights back to the series that it was made from.
"""

from collections.abc import Callable
from math import lcm

import numpy as np
from attrs import evolve

from tariffdsl.base.exact import ONE, Rational
from tariffdsl.language.model.schedule import Timing
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.data.intervals import Values, summable
from tariffdsl.meters.data.series import Series
from tariffdsl.tools.prices.slopes import BY_PEAK, Number, Slope, Sloped, combined, slope_of, sloped, value_of

# This gives the slope of the sum of a series' values, each times its weight.
SlopeOfSum = Callable[[Series], Slope]


def _weights(like: Series, values: Values, scale: Rational = ONE) -> Series:
    return Series(like.start, like.step, summable(values), scale, like.timezone, is_amount=False, bounds=like.bounds)


def _counted(series: Series) -> Integers:
    """Return 1 for each value that a mean counts, and 0 for the others."""
    return np.ones(len(series.values), np.int64) if series.inside is None else series.inside.astype(np.int64)


def _starts(series: Series) -> Integers:
    return series.start + series.step * np.arange(len(series.values)) if series.bounds is None else series.bounds[:-1]


def _plain(operand: "Operand") -> Series | Rational:
    return operand.series if isinstance(operand, SlopedSeries) else value_of(operand)


def _changes(operand: "Operand") -> bool:
    return operand.slope_of_sum is not None if isinstance(operand, SlopedSeries) else isinstance(operand, Sloped)


def _handed_back(operand: "Operand", weights: Series) -> Slope:
    """Return an operand's share of a slope. The weights may be for shorter intervals than its own."""
    if not isinstance(operand, SlopedSeries):
        return combined([(slope_of(operand), weights.over_all("sum"))])
    assert operand.slope_of_sum is not None
    own = operand.series
    count = len(weights.values) // len(own.values)
    scale = weights.scale / count if own.is_amount else weights.scale
    return operand.slope_of_sum(_weights(own, weights.values.reshape(-1, count).sum(axis=1), scale))


def _made_from(result: Series, *operands: tuple["Operand", Series | Rational]) -> "SlopedSeries":
    """Wrap a result. Each operand comes with what the result gains for each unit that the operand does."""
    changing = [(operand, gain) for operand, gain in operands if _changes(operand)]

    def slope_of_sum(weights: Series) -> Slope:
        return combined((_handed_back(operand, weights * gain), ONE) for operand, gain in changing)

    return SlopedSeries(result, slope_of_sum if changing else None)


def _by_peak(weights: Series) -> Slope:
    return {BY_PEAK: ONE}


class SlopedSeries:
    """Offers all that formulas do with a Series. The values are worked out by that class."""

    def __init__(self, series: Series, slope_of_sum: SlopeOfSum | None = None) -> None:
        self.series = series
        self.slope_of_sum = slope_of_sum

    @property
    def was_spread(self) -> bool:
        return self.series.was_spread

    @property
    def straddles_quarters(self) -> bool:
        return self.series.straddles_quarters

    def duration(self) -> Rational:
        return self.series.duration()

    def edges_inside(self, timing: Timing) -> list[str]:
        return self.series.edges_inside(timing)

    def __add__(self, other: "Operand") -> "SlopedSeries":
        return _made_from(self.series + _plain(other), (self, ONE), (other, ONE))

    def __mul__(self, other: "Operand") -> "SlopedSeries":
        return _made_from(self.series * _plain(other), (self, _plain(other)), (other, self.series))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "SlopedSeries":
        return _made_from(-self.series, (self, -ONE))

    def __sub__(self, other: "Operand") -> "SlopedSeries":
        return _made_from(self.series - _plain(other), (self, ONE), (other, -ONE))

    def __rsub__(self, other: Number) -> "SlopedSeries":
        return -(self - other)

    def __truediv__(self, other: Number) -> "SlopedSeries":
        return self * (ONE / other)

    def bounded(self, name: str, other: "Operand") -> "SlopedSeries":
        if other is self:
            return self
        result = self.series.bounded(name, _plain(other))
        is_own = ((result - self.series).values == 0).astype(np.int64)
        return _made_from(result, (self, _weights(result, is_own)), (other, _weights(result, 1 - is_own)))

    def only_in(self, timing: Timing, zone: str) -> "SlopedSeries":
        result = self.series.only_in(timing, zone)
        in_zone = evolve(self.series, inside=None).only_in(timing, zone)
        return _made_from(result, (self, _weights(result, _counted(in_zone))))

    def over_all(self, aggregation: str) -> Number:
        value = self.series.over_all(aggregation)
        if self.slope_of_sum is None:
            return value
        if aggregation == "sum":
            return sloped(value, self.slope_of_sum(_weights(self.series, np.ones(len(self.series.values), np.int64))))
        if aggregation == "mean":
            counted = _counted(self.series)
            return sloped(value, self.slope_of_sum(_weights(self.series, counted, ONE / int(counted.sum()))))
        return Sloped(value, {BY_PEAK: ONE})

    def grouped(self, aggregation: str, length: str) -> "SlopedSeries":
        own = self.series
        result = own.grouped(aggregation, length)
        if self.slope_of_sum is None or aggregation == "max":
            return self._peaks(result)
        groups = np.searchsorted(_starts(result), _starts(own), side="right") - 1
        share: Series | Rational = ONE
        if aggregation == "mean":
            counted = _counted(own)
            sizes = np.maximum(np.bincount(groups[counted > 0], minlength=len(result.values)), 1)
            common = lcm(*np.unique(sizes).tolist())
            share = _weights(own, summable(counted, common) // sizes[groups], ONE / common)

        def slope_of_sum(weights: Series) -> Slope:
            return _handed_back(self, _weights(own, weights.values[groups], weights.scale) * share)

        return SlopedSeries(result, slope_of_sum)

    def _peaks(self, result: Series) -> "SlopedSeries":
        return SlopedSeries(result, _by_peak if self.slope_of_sum else None)

    def hourly_peaks(self) -> "SlopedSeries":
        return self._peaks(self.series.hourly_peaks())

    def total_of_largest(self, count: Rational) -> Number:
        return sloped(self.series.total_of_largest(count), {BY_PEAK: ONE} if self.slope_of_sum else {})


Operand = SlopedSeries | Number
