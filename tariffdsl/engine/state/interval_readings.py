"""Takes metered quantities from interval data, summing all the periods of a call in one pass."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from functools import lru_cache

import numpy as np
from attrs import evolve

from tariffdsl.base.exact import Rational
from tariffdsl.base.period import Period
from tariffdsl.engine.state.frame import Frame
from tariffdsl.engine.state.readings import BY_INTERVALS, Consumed, Inputs, Readings
from tariffdsl.language.model.built_ins import QUARTERS_NOTE, edge_warning
from tariffdsl.language.model.schedule import Timing
from tariffdsl.language.model.supplied import MAX_POWER, RAW_ENERGY
from tariffdsl.meters.data.clock import HOUR, bounds_of
from tariffdsl.meters.data.hidden_gaps import hidden_gap_warning, hidden_gaps
from tariffdsl.meters.data.intervals import Flaw, Meter, Stretch, Values
from tariffdsl.meters.data.series import Series, demand_intervals, straddles_quarters
from tariffdsl.meters.data.zone_calendar import edges_inside, fits_step, zone_numbers, zone_sums


@lru_cache(maxsize=256)
def _instants(periods: tuple[Period, ...], timezone: str) -> tuple[int, ...]:
    """Return when each period begins, and when the last one ends."""
    bounds = [bounds_of(period, timezone) for period in periods]
    return (*(start for start, _ in bounds), bounds[-1][1])


@lru_cache(maxsize=16)
def _hours(seconds: int) -> Rational:
    return Rational(seconds, HOUR)


def _scaled(integers: list[int], scale: Rational) -> list[Rational]:
    numerator = scale.numerator
    denominator = scale.denominator
    return [Rational(integer * numerator, denominator) for integer in integers]


def _peak_powers(stretch: Stretch, series: str, instants: tuple[int, ...]) -> list[Rational]:
    """Return the highest average power of each period."""
    demands, length = demand_intervals(stretch.columns[series], stretch.step)
    firsts = [(instant - stretch.start) // length for instant in instants[:-1]]
    return _scaled(np.maximum.reduceat(demands.values, firsts).tolist(), demands.scale / _hours(length))


class _Flawed(Mapping[str, Rational]):
    """Stands in for a series with a gap or a bad row, so that only the bills that read it are refused."""

    def __init__(self, flaw: Flaw) -> None:
        self._flaw = flaw

    def __getitem__(self, zone: str) -> Rational:
        raise self._flaw.refusal

    def __iter__(self) -> Iterator[str]:
        raise self._flaw.refusal

    def __len__(self) -> int:
        raise self._flaw.refusal


class IntervalReadings(Readings):
    """Sums a meter's intervals by zone, for any period or part of one."""

    def __init__(self, consumed: Consumed, meter: Meter, supplied: Collection[str], timing: Timing) -> None:
        super().__init__(consumed, [])
        self.meter = meter
        self.timing = timing
        self._series = [name for name in meter.columns if name in supplied]
        self._supplies_power = MAX_POWER in supplied
        self._hidden_gaps = hidden_gaps(meter)
        step = meter.even_step
        self._is_on_grid = step is not None and fits_step(timing, step) and not straddles_quarters(step)

    def _stretch(self, period: Period, series: Collection[str]) -> Stretch:
        return self.meter.between(*bounds_of(period, self.timing.timezone), series)

    def _power_series(self, start: int, end: int) -> str:
        """Power is that of the import as metered, which hourly balancing would lower."""
        has_raw = RAW_ENERGY in self.meter.columns and not self.meter.first_flaw(start, end, [RAW_ENERGY])
        return RAW_ENERGY if has_raw else "energy"

    def by_period(self, periods: tuple[Period, ...]) -> list[Inputs]:
        """Return the metered inputs of each of a run of periods."""
        instants = _instants(periods, self.timing.timezone)
        power = self._power_series(instants[0], instants[-1])
        flaws = self._flaws_between(instants[0], instants[-1]) if self.meter.flaws else {}
        sound = [name for name in self._series if name not in flaws]
        series = {*sound, power} if self._supplies_power else sound
        stretch = self.meter.between(instants[0], instants[-1], series)
        if (stretch.firsts is not None or flaws) and len(periods) > 1:
            # Each period keeps the step and the flaws of its own data.
            return [self.by_period((period,))[0] for period in periods]
        zones = self.timing.zones
        flawed: Inputs = {name: _Flawed(flaw) for name, flaw in flaws.items()}
        found = [flawed.copy() for _ in periods]
        for name in sound:
            values, scale = stretch.columns[name]
            sums = iter(_scaled(self._sums(stretch, instants, values), scale))
            for inputs in found:
                by_zone = inputs[name] = {}
                for zone in zones:
                    by_zone[zone] = next(sums)
        if self._supplies_power:
            for inputs, peak in zip(found, _peak_powers(stretch, power, instants), strict=True):
                inputs[MAX_POWER] = peak
        return found

    def _flaws_between(self, start: int, end: int) -> dict[str, Flaw]:
        """Return the first flaw of each series that a bill may do without."""
        optional = [name for name in self._series if name != "energy"]
        return {name: flaw for name in optional if (flaw := self.meter.first_flaw(start, end, [name]))}

    def _sums(self, stretch: Stretch, instants: tuple[int, ...], values: Values) -> list[int]:
        """Return the sums in order of period, and within that of zone."""
        start, step = stretch.start, stretch.step
        if stretch.firsts is None:
            return zone_sums(self.timing, start, step, instants).of(values)
        numbers = zone_numbers(self.timing, start, step, len(values))[stretch.firsts]
        return [int(values[numbers == number].sum()) for number in range(len(self.timing.zones))]

    def remark_on(self, frame: Frame) -> None:
        meter = self.meter
        draft = frame.draft
        if self.timing.borrowings:
            frame.remark_on_hours(self.timing)
        if RAW_ENERGY in meter.columns and self._supplies_power and MAX_POWER in frame.read:
            self._remark_on_power(frame)
        if self._hidden_gaps and (warning := self._hidden_gap_warning(frame.period)):
            frame.warn(warning)
        if self._is_on_grid and not len(meter.estimated):
            return
        bounds = bounds_of(frame.period, self.timing.timezone)
        if len(meter.estimated):
            first, last = np.searchsorted(meter.estimated, bounds)
            if count := last - first:
                intervals = "1 interval is" if count == 1 else f"{count} intervals are"
                draft.warnings.append(f"{intervals} marked as estimated in {meter.name}, and billed as given.")
        if self._is_on_grid:
            return
        runs = meter.runs(*bounds)
        if edges := sorted({edge for run in runs for edge in edges_inside(self.timing, *run)}):
            draft.warnings.append(edge_warning("A zone", edges))
        if self._supplies_power and MAX_POWER in frame.read and any(straddles_quarters(step) for _, step, _ in runs):
            draft.notes.append(QUARTERS_NOTE)

    def _hidden_gap_warning(self, period: Period) -> str | None:
        return hidden_gap_warning(self.meter.name, self._hidden_gaps, period, self.timing.timezone)

    def _remark_on_power(self, frame: Frame) -> None:
        if self._power_series(*bounds_of(frame.period, self.timing.timezone)) != RAW_ENERGY:
            frame.warn(f"{self.meter.name} lacks some import before balancing, so max_power may be too low.")

    def is_idle(self, name: str, period: Period) -> bool:
        """Tell whether a series is zero throughout the period."""
        first, last = np.searchsorted(self.meter.starts, bounds_of(period, self.timing.timezone))
        return not self.meter.columns[name].values[first:last].any()

    def method(self, frame: Frame, days: Collection[date]) -> str:
        return BY_INTERVALS

    def metered_in(self, frame: Frame, parts: tuple[Period, ...], days: Collection[date]) -> list[Inputs]:
        return self.by_period(parts)

    def within(self, frame: Frame, part: Period, days: Collection[date]) -> Readings:
        return self

    def interval_in(self, period: Period) -> Rational:
        """Return the length of the period's longest interval, in hours."""
        return _hours(self.meter.even_step or self._stretch(period, ()).longest_step)

    def series(self, name: str, period: Period, zone: str | None) -> Series:
        stretch = self._stretch(period, [name])
        firsts = stretch.firsts
        series = Series(stretch.start, stretch.step, *stretch.columns[name], self.timing.timezone, is_amount=True)
        if firsts is not None:
            lengths = frozenset(length for _, length, _ in self.meter.runs(*bounds_of(period, self.timing.timezone)))
            series = evolve(series, measured_over=lengths)
        return series.only_in(self.timing, zone, firsts) if zone else series
