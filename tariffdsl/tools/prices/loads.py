"""The loads that prices are worked out for. One more kWh is always one more than something."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.engine.accounts.account import Account, with_meter
from tariffdsl.engine.state.interval_readings import IntervalReadings
from tariffdsl.inputs.values import TOTAL
from tariffdsl.language.model.built_ins import total
from tariffdsl.language.model.supplied import ENERGY_INPUT, METERED
from tariffdsl.meters.data.clock import DAY_SECONDS, HOUR, Integers
from tariffdsl.meters.data.intervals import NO_INSTANTS, Column, Meter, Origin
from tariffdsl.meters.data.zone_calendar import zone_numbers
from tariffdsl.tools.prices.comparisons import Comparison
from tariffdsl.tools.prices.grid import Grid, added, product, times
from tariffdsl.tools.prices.slopes import NoSlope, slope_of, value_of

EXPORT = "export"
# In kW, this is about a household's mean power.
_STEADY_POWER = Rational(1, 4)
_TRACE = Rational(1, 10**7)


class Load(NamedTuple):
    """A value for each interval of each of a meter's series, and the words for where they came from."""

    columns: dict[str, Column]
    description: str

    def with_series(self, name: str, column: Column) -> "Load":
        return self._replace(columns=self.columns | {name: column})

    def taking(self, energy: Column, grid: Grid) -> "Load":
        """Return the load with this import and no export, so that nothing is balanced away."""
        return self.with_series(ENERGY_INPUT, energy).with_series(EXPORT, grid.zeros())

    def as_meter(self, grid: Grid, source: Meter | None = None) -> Meter:
        """Make a meter of the load. It keeps the name and the estimated intervals of the one that it came from."""
        origins = source.origins if source else (Origin("the load that prices assume", "", ""),)
        estimated = source.estimated if source else NO_INSTANTS
        lengths = np.full(grid.size, grid.step, np.int64)
        return Meter(origins, grid.timezone, grid.starts, lengths, self.columns, estimated=estimated)


def _uneven(grid: Grid) -> Integers:
    """Return small numbers above zero, with no pattern by the hour or the day."""
    positions = np.arange(grid.size, dtype=np.int64)
    return positions * positions % 97 + 1


def with_trace(grid: Grid, column: Column) -> Column:
    """Add a trace to each interval, so that no sum is zero or lies just on a limit, where it would have two slopes."""
    return added([column, Column(_uneven(grid), _TRACE)])


def steady(grid: Grid) -> Column:
    return Column(np.ones(grid.size, np.int64), _STEADY_POWER * grid.step / HOUR)


def tiny_use(grid: Grid) -> Column:
    """Return a use that is mostly by day. With a huge one, it shows which prices depend on use."""
    hours = grid.starts % DAY_SECONDS // HOUR
    by_day = np.where((hours >= 8) & (hours < 16), 10, 1)
    return Column(_uneven(grid) * by_day, _TRACE / 100)


def huge_uses(grid: Grid) -> Iterator[Column]:
    """Yield ever smaller uses, since the rules may refuse one that no customer of the group has."""
    for digits in range(4, -3, -1):
        yield Column(_uneven(grid), Rational(10) ** digits)


def can_turn(comparison: Comparison, grid: Grid, energy: Column) -> bool:
    """Tell whether a comparison that was made for this energy could come out otherwise for another."""
    difference = comparison.left - comparison.right
    slope = slope_of(difference)
    if any(isinstance(part, NoSlope) for part in slope):
        return True
    gain = grid.column_of(slope, ENERGY_INPUT)
    rises, falls = bool((gain.values > 0).any()), bool((gain.values < 0).any())
    if rises == falls:
        return rises
    from_use = product(gain, energy)
    at_no_use = value_of(difference) - int(from_use.values.sum()) * from_use.scale
    return bool(at_no_use < 0 if rises else at_no_use > 0)


def _spread(account: Account, grid: Grid, energy: dict[str | None, Rational]) -> Column:
    """Spread each zone's energy evenly over the zone's intervals."""
    if TOTAL in energy:
        return Column(np.ones(grid.size, np.int64), energy[TOTAL] / grid.size) if energy[TOTAL] else grid.zeros()
    meter = Load({ENERGY_INPUT: grid.zeros()}, "").as_meter(grid)
    readings = with_meter(account, meter).contracts[0].readings
    assert isinstance(readings, IntervalReadings)
    numbers = zone_numbers(readings.timing, grid.start, grid.step, grid.size)
    columns = []
    for number, zone in enumerate(readings.timing.zones):
        in_zone = (numbers == number).astype(np.int64)
        columns.append(times(Column(in_zone, Rational(1, max(int(in_zone.sum()), 1))), energy[zone]))
    return added(columns)


def load_of(account: Account, grid: Grid) -> Load:
    """Take the meter file's load, or else the typed energy, or else a steady one."""
    if meter := account.meter:
        columns = {name: grid.metered(meter, name) for name in meter.columns if name in METERED}
        return Load({ENERGY_INPUT: grid.zeros()} | columns, "the meter file's use")
    for contract in account.contracts:
        if isinstance(energy := contract.inputs.get(ENERGY_INPUT), dict):
            description = f"the {decimal_of(total(energy))} kWh given, spread evenly over each zone's hours"
            return Load({ENERGY_INPUT: _spread(account, grid, energy)}, description)
    description = f"a steady {decimal_of(_STEADY_POWER)} kW, since neither energy nor meter is given"
    return Load({ENERGY_INPUT: steady(grid)}, description)
