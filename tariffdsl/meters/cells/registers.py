"""Turns a register's running totals into interval data, and detects values that look like such totals."""

from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError
from tariffdsl.meters.data.clock import DAY_SECONDS, HOUR, QUARTER, Integers
from tariffdsl.meters.data.intervals import Values, summable
from tariffdsl.meters.timestamps.placement import refuse_long_step
from tariffdsl.tables.arrays import Mask

_FEWEST_VALUES = 4
_FIRST_LOOK = 12
# A value this many times larger than its steps must be a total.
_TINY = 100
_LONGEST_DROPOUT = 100
# These thresholds are multiples of the register's peak rate.
_DOUBTFUL_RISE = 20
_IMPOSSIBLE_RISE = 1000
_IMPOSSIBLE_FROM_ZERO = 100


def looks_like_register(values: Values, step: int) -> bool:
    """Return whether the values rise by steps that are tiny beside themselves, or never fall in over a week."""
    first = values[:_FIRST_LOOK].tolist()
    if len(values) < _FEWEST_VALUES or sum(map(int.__gt__, first, first[1:])) > 1:
        return False
    changes = np.diff(values)
    rises = np.sort(changes[changes > 0])
    falls = np.count_nonzero(changes < 0)
    if len(rises) < _FEWEST_VALUES - 1 or falls * 10 > len(rises):
        return False
    is_tiny = int(rises[len(rises) // 2]) * _TINY < int(np.sort(values)[len(values) * 3 // 4])
    return is_tiny or (not falls and len(values) * step > 7 * DAY_SECONDS)


class Differences(NamedTuple):
    """The energy that a register counted in each interval."""

    starts: Integers
    step: int
    values: Values
    is_estimate: Mask
    # For each interval, this is the position of the reading that ends or follows it.
    readings: Integers


class Grid(NamedTuple):
    """The instants at which a register is wanted."""

    instants: Integers
    step: int
    longest_gap: int


def grid_for(instants: Integers) -> Grid:
    """Return a grid of the readings' own step if they keep one, and otherwise of quarter-hours or hours."""
    gaps = np.diff(instants)
    if not len(gaps):
        raise BadValueError("one reading of a register shows no energy")
    median_gap = int(np.sort(gaps)[len(gaps) // 2])
    refuse_long_step(median_gap)
    if median_gap > HOUR + QUARTER:
        raise BadValueError("its readings are more than an hour apart", "download them by the hour or more often")
    is_even = median_gap >= 5 * 60 and HOUR % median_gap == 0 and not (instants % median_gap).any()
    if is_even:
        step = median_gap
    elif median_gap <= QUARTER + 60:
        step = QUARTER
    else:
        step = HOUR
    first = -(-int(instants[0]) // step) * step
    return Grid(np.arange(first, int(instants[-1]) + 1, step), step, max(HOUR, median_gap * 3 // 2))


def _without_dropouts(totals: Values) -> Mask:
    """Mask out the readings that fall until a later one jumps back. They are the logger's errors, and not resets."""
    is_kept = np.ones(len(totals), bool)
    for at in (np.flatnonzero(np.diff(totals) < 0) + 1).tolist():
        following = totals[at : at + _LONGEST_DROPOUT]
        back = int(np.argmax(following >= totals[at - 1]))
        if is_kept[at] and back and (following[back] - following[back - 1]) * 2 > totals[at - 1] - totals[at]:
            is_kept[at : at + back] = False
    return is_kept


class _Jumps(NamedTuple):
    """Masks over the gains from each reading to the next."""

    is_doubtful: Mask
    is_impossible: Mask


def _jumps(totals: Values, gaps: Integers) -> _Jumps:
    """Find implausible gains. A real load lasts, so each is compared with the fastest gain that is no outlier."""
    gains = np.diff(totals)
    rates = np.maximum(gains, 0).astype(object) * HOUR * _TINY // gaps
    is_from_zero = (totals[:-1] * _TINY < totals[1:]) & (gains > 0)
    # Rises from zero are left out, so that several dropouts do not excuse one another.
    rising = np.sort(summable(rates[(rates > 0) & ~is_from_zero]))
    if len(rising) < 2:
        return _Jumps(is_from_zero, np.zeros(len(gains), bool))
    peak_rate = int(rising[-1 - min(3 + len(rising) // 200, len(rising) // 2)])
    is_impossible = (rates > _IMPOSSIBLE_RISE * peak_rate) | (
        is_from_zero & (rates > _IMPOSSIBLE_FROM_ZERO * peak_rate)
    )
    return _Jumps(rates > _DOUBTFUL_RISE * peak_rate, is_impossible)


def _without_spikes(totals: Values, gaps: Integers) -> Mask:
    """Mask out each reading that jumps where the next one is back, which is the logger's error."""
    is_back = (totals[2:] < totals[1:-1]) & (totals[2:] >= totals[:-2])
    is_spike = _jumps(totals, gaps).is_doubtful[:-1] & is_back
    return np.concatenate([[True], ~is_spike, [True]])[: len(totals)]


def _dropped_out(totals: Values, is_impossible: Mask) -> Mask:
    """Mark where a register was not being read: it stands at zero until it jumps, or from a fall until the end."""
    is_idle = (totals[:-1] == 0) & (totals[1:] == 0)
    is_out = np.zeros(len(is_idle), bool)
    bounds = np.flatnonzero(np.diff(np.concatenate([[False], is_idle, [False]]))).tolist()
    for first, after in zip(bounds[::2], bounds[1::2], strict=True):
        ends_in_jump = after < len(is_out) and is_impossible[after]
        never_recovers = after == len(is_out) and first > 0
        if ends_in_jump or never_recovers:
            is_out[max(first - 1, 0) : after] = True
    return is_out


def longest_standstill(instants: Integers, totals: Values) -> tuple[int, int]:
    """Return when the longest run of equal readings begins and ends."""
    changes = np.flatnonzero(np.diff(totals))
    firsts, lasts = instants[np.append(0, changes + 1)], instants[np.append(changes, len(totals) - 1)]
    longest = int(np.argmax(lasts - firsts))
    return int(firsts[longest]), int(lasts[longest])


class Faults(NamedTuple):
    """The positions of the readings that nothing explains."""

    fallen: Integers
    jumped: Integers


def differences(instants: Integers, totals: Values, grid: Grid, is_estimate: Mask) -> tuple[Differences, Faults]:
    """Resample one register onto the grid. An interval that rests on an estimated reading is an estimate.

    Between two readings it rises evenly, in whole units of its last digit, so the intervals add up to what it counted.
    """
    kept = np.flatnonzero(_without_spikes(totals, np.diff(instants)))
    kept = kept[_without_dropouts(totals[kept])]
    instants, totals, is_estimate = instants[kept], totals[kept], is_estimate[kept]
    gains, gaps = np.diff(totals), np.diff(instants)
    has_fallen = gains < 0
    jumps = _jumps(totals, gaps)
    # After a reset a register has counted from zero, for no longer than since the last reading.
    plausible_gains = np.sort(gains[~has_fallen & ~jumps.is_impossible])
    is_reset = has_fallen & (
        totals[1:] <= 2 * (plausible_gains[len(plausible_gains) * 99 // 100] if len(plausible_gains) else 0)
    )
    is_unexplained = has_fallen & ~is_reset
    gains = np.where(is_reset, totals[1:], np.where(has_fallen, 0, gains))
    # The reading before such a fall may be the wrong one.
    is_unknown = (gaps > grid.longest_gap) | is_unexplained | np.append(is_unexplained[1:], False)
    is_unknown |= jumps.is_impossible | _dropped_out(totals, jumps.is_impossible)
    is_doubtful = is_reset | jumps.is_doubtful | (np.diff(kept) > 1) | (gaps > 2 * grid.step)
    is_doubtful |= is_estimate[:-1] | is_estimate[1:]
    wanted = grid.instants[(grid.instants >= instants[0]) & (grid.instants <= instants[-1])]
    if len(wanted) < 2:
        raise BadValueError("its readings do not span one whole interval")
    before = np.minimum(np.searchsorted(instants, wanted, "right") - 1, len(gaps) - 1)
    counted = np.insert(np.cumsum(summable(gains)), 0, 0)[before]
    counted = counted + gains.astype(object)[before] * (wanted - instants[before]) // gaps[before]
    after = np.searchsorted(instants, wanted[1:], "left")

    def spans(flags: Mask) -> Mask:
        running = np.insert(np.cumsum(flags), 0, 0)
        found: Mask = running[after] > running[before[:-1]]
        return found

    known = ~spans(is_unknown)
    found = Differences(
        wanted[:-1][known], grid.step, summable(np.diff(counted)[known]), spans(is_doubtful)[known], kept[after][known]
    )
    return found, Faults(kept[1:][is_unexplained], kept[1:][jumps.is_impossible])
