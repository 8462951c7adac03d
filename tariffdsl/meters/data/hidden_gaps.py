"""Finds the days of no use that may be gaps, which resampling a frame has filled with zeros."""

import numpy as np

from tariffdsl.base.period import Period
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.meters.data.clock import DAY_SECONDS, bounds_of, time_text
from tariffdsl.meters.data.intervals import Meter

_SIGNS_OF_USE = ("energy", "export", RAW_ENERGY)


def hidden_gap_warning(meter: Meter, period: Period, timezone: str) -> str | None:
    """Warn of a day or more for which a frame has neither import nor export, if it reaches into the period."""
    may_hide_gaps = [origin.may_hide_gaps for origin in meter.origins]
    if not any(may_hide_gaps):
        return None
    is_idle = np.logical_and.reduce(
        [meter.columns[name].values == 0 for name in _SIGNS_OF_USE if name in meter.columns]
    )
    if len(meter.origin_numbers):
        is_idle &= np.array(may_hide_gaps)[meter.origin_numbers]
    idle = np.flatnonzero(is_idle)
    if not len(idle):
        return None
    starts = meter.starts[idle]
    ends = starts + meter.lengths[idle]
    is_break = starts[1:] != ends[:-1]
    firsts = starts[np.append(True, is_break)]
    lasts = ends[np.append(is_break, True)]
    start, end = bounds_of(period, timezone)
    found = np.flatnonzero((lasts - firsts >= DAY_SECONDS) & (firsts < end) & (lasts > start))
    if not len(found):
        return None
    since, until = (time_text(instants[found[0]], timezone) for instants in (firsts, lasts))
    more = " and again later" if len(found) > 1 else ""
    return (
        f"In {meter.name}, the energy is 0 from {since} to {until}{more}, which is billed as no use; "
        "if resampling filled a gap, sum with min_count=1."
    )
