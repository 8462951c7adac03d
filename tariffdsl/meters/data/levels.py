"""Turns a series of levels into zones, for the zone calendar."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.exact import decimal_of
from tariffdsl.language.model.schedule import Claim, Timing
from tariffdsl.meters.data.clock import Integers, time_text
from tariffdsl.meters.data.intervals import LEVEL, Meter

_NO_ZONE = -1


def level_steps(timing: Timing) -> Iterator[int]:
    """Yield, for each series of levels, the length of time at whose multiples it can change."""
    for _, levels in timing.series:
        if isinstance(levels, Meter):
            yield int(np.gcd.reduce(levels.lengths))


def _levels_named(timing: Timing, name: str) -> Meter:
    levels = dict(timing.series)[name]
    if isinstance(levels, TariffError):
        raise copy(levels)
    assert isinstance(levels, Meter)
    return levels


def zones_by_level(timing: Timing, first: Claim, instants: Integers, step: int) -> Integers:
    """Return the zones of an unbroken run of intervals, under the version of the zones that `first` belongs to."""
    assert first.level is not None
    levels = _levels_named(timing, first.level.series)
    zones = {claim.level.value: claim.zone for claim in timing.claims if claim.level and claim.dates == first.dates}
    stretch = levels.between(int(instants[0]), int(instants[-1]) + step, [LEVEL])
    column = stretch.columns[LEVEL]
    numbers = np.full(len(column.values), _NO_ZONE)
    for level, zone in zones.items():
        digits = level / column.scale
        if digits.denominator == 1:
            numbers[column.values == digits.numerator] = timing.zones.index(zone)
    if len(strays := np.flatnonzero(numbers == _NO_ZONE)):
        stray = int(strays[0])
        instant = stretch.start + stray * stretch.step
        row = levels.place_of(int(np.searchsorted(levels.starts, instant, side="right")) - 1)
        raise TariffError(
            f"no zone has the level {decimal_of(int(column.values[stray]) * column.scale):f}",
            f"the levels are {listing(f'{level} for {zone}' for level, zone in zones.items())} ({timing.place})",
            place=f"{row} ({time_text(instant, timing.timezone)})",
        )
    found: Integers = numbers[(instants - stretch.start) // stretch.step]
    return found
