"""Finds the days of no use that may be gaps, which resampling a frame has filled with zeros."""

from typing import NamedTuple

import numpy as np

from tariffdsl.base.period import Period
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.meters.data.clock import DAY_SECONDS, bounds_of, time_text
from tariffdsl.meters.data.intervals import Meter

_SIGNS_OF_USE = ("energy", "export", RAW_ENERGY)


class HiddenGap(NamedTuple):
    start: int
    end: int


def hidden_gaps(meter: Meter) -> list[HiddenGap]:
    """Return each stretch of a day or more for which a frame has neither import nor export."""
    may_hide_gaps = [origin.may_hide_gaps for origin in meter.origins]
    if not any(may_hide_gaps):
        return []
    is_idle = np.logical_and.reduce(
        [meter.columns[name].values == 0 for name in _SIGNS_OF_USE if name in meter.columns]
    )
    if len(meter.origin_numbers):
        is_idle &= np.array(may_hide_gaps)[meter.origin_numbers]
    idle = np.flatnonzero(is_idle)
    if not len(idle):
        return []
    starts = meter.starts[idle]
    ends = starts + meter.lengths[idle]
    is_break = starts[1:] != ends[:-1]
    firsts = starts[np.append(True, is_break)]
    lasts = ends[np.append(is_break, True)]
    return [HiddenGap(int(firsts[at]), int(lasts[at])) for at in np.flatnonzero(lasts - firsts >= DAY_SECONDS)]


def hidden_gap_warning(meter_name: str, gaps: list[HiddenGap], period: Period, timezone: str) -> str | None:
    """Warn of the gaps that reach into the period."""
    start, end = bounds_of(period, timezone)
    found = [gap for gap in gaps if gap.start < end and gap.end > start]
    if not found:
        return None
    since = time_text(found[0].start, timezone)
    until = time_text(found[0].end, timezone)
    more = " and again later" if len(found) > 1 else ""
    return (
        f"In {meter_name}, the energy is 0 from {since} to {until}{more}, which is billed as no use; "
        "if resampling filled a gap, sum with min_count=1."
    )
