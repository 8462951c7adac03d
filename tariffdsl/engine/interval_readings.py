"""Metered quantities from interval data: all the periods of a call are summed in one pass."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from tariffdsl.base.exact import Rational
from tariffdsl.base.period import Period
from tariffdsl.engine.frame import Draft, Frame
from tariffdsl.engine.readings import BY_INTERVALS, Inputs, Readings
from tariffdsl.meters.clock import HOUR, bounds_of
from tariffdsl.meters.intervals import Meter, Stretch
from tariffdsl.meters.series import Series, demand_intervals
from tariffdsl.meters.zone_calendar import zone_sums
from tariffdsl.model.schedule import Timing
from tariffdsl.model.signatures import MAX_POWER


@lru_cache(maxsize=256)
def _instants(periods: tuple[Period, ...], timezone: str) -> tuple[int, ...]:
    """When each period begins, and when the last one ends."""
    bounds = [bounds_of(period, timezone) for period in periods]
    return (*(start for start, _ in bounds), bounds[-1][1])


@lru_cache(maxsize=16)
def _hours(seconds: int) -> Rational:
    return Rational(seconds, HOUR)


class IntervalReadings(Readings):
    def __init__(self, consumed: Collection[str], meter: Meter, supplied: Collection[str], timing: Timing) -> None:
        super().__init__(consumed, [])
        self.meter, self.timing = meter, timing
        self._series = [name for name in meter.columns if name in supplied]
        self._supplies_power = MAX_POWER in supplied

    def _stretch(self, period: Period, series: Collection[str]) -> Stretch:
        return self.meter.between(*bounds_of(period, self.timing.timezone), series)

    def by_period(self, periods: tuple[Period, ...]) -> list[Inputs]:
        """The metered inputs of each of a run of periods."""
        instants, zones = _instants(periods, self.timing.timezone), self.timing.zones
        series = {*self._series, "energy"} if self._supplies_power else self._series
        start, step, columns, _ = self.meter.between(instants[0], instants[-1], series)
        cuts = tuple([(instant - start) // step for instant in instants])
        summing = zone_sums(self.timing, start, step, cuts)
        found: list[Inputs] = [{} for _ in periods]
        for name in self._series:
            values, scale = columns[name]
            numerator, denominator = scale.numerator, scale.denominator
            sums = iter(summing.of(values))
            for inputs in found:
                by_zone = inputs[name] = {}
                for zone in zones:
                    by_zone[zone] = Rational(next(sums) * numerator, denominator)
        if self._supplies_power:
            values, scale = columns["energy"]
            demands, length = demand_intervals(values, step)
            peaks = np.maximum.reduceat(demands, [(instant - start) // length for instant in instants[:-1]])
            numerator, denominator = scale.numerator * HOUR, scale.denominator * length
            for inputs, peak in zip(found, peaks.tolist(), strict=True):
                inputs[MAX_POWER] = Rational(peak * numerator, denominator)
        return found

    def remark_on(self, period: Period, draft: Draft) -> None:
        if len(self.meter.estimated):
            first, last = np.searchsorted(self.meter.estimated, bounds_of(period, self.timing.timezone))
            if count := last - first:
                intervals = "1 interval is" if count == 1 else f"{count} intervals are"
                draft.warnings.append(f"{intervals} marked as estimated in {self.meter.name}, and billed as given.")

    def method(self, frame: Frame, parts: Collection[Period]) -> str:
        return BY_INTERVALS

    def metered_in(self, frame: Frame, part: Period, parts: Collection[Period]) -> Inputs:
        return self.by_period((part,))[0]

    def interval_in(self, period: Period) -> Rational:
        return _hours(self.meter.even_step or self._stretch(period, ()).longest_step)

    def series(self, name: str, period: Period, zone: str | None) -> Series:
        start, step, columns, longest_step = self._stretch(period, [name])
        series = Series(start, step, *columns[name], is_amount=True, was_spread=step != longest_step)
        return series.only_in(self.timing, zone) if zone else series
