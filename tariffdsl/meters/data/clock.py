"""Instants, as whole seconds since 1970 in UTC, and what clocks show at them."""

from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cache, lru_cache

import numpy as np
import pendulum
from numpy.typing import NDArray

from tariffdsl.base.errors import TariffError
from tariffdsl.base.period import DAY, Period
from tariffdsl.language.model.rulebook import POLAND

Integers = NDArray[np.int64]
MINUTE = 60
QUARTER = 900
HOUR = 3600
DAY_SECONDS = 86400
EPOCH = date(1970, 1, 1)
_ZERO = datetime(1970, 1, 1, tzinfo=UTC)


@cache
def zone_named(timezone: str) -> tzinfo:
    """Return the time zone with an IANA name, or refuse the name."""
    try:
        return pendulum.timezone(timezone)
    except (ValueError, KeyError, OSError):
        raise TariffError(f'there is no time zone "{timezone}"', f"use a name such as {POLAND}") from None


def _local(instant: int, timezone: str) -> datetime:
    return (_ZERO + timedelta(seconds=instant)).astimezone(zone_named(timezone))


def time_text(instant: int, timezone: str) -> str:
    """Format an instant for a message, in local time and to the minute."""
    return _local(int(instant), timezone).isoformat(" ", "minutes")


def iso_text(instant: int, timezone: str) -> str:
    """Format an instant in ISO 8601, with the local offset."""
    return _local(int(instant), timezone).isoformat()


@lru_cache(maxsize=8192)
def midnight(day: date, timezone: str) -> int:
    """Return the instant at which a local day begins."""
    return int(datetime(day.year, day.month, day.day, tzinfo=zone_named(timezone)).timestamp())


def bounds_of(period: Period, timezone: str) -> tuple[int, int]:
    """Return the instants at which a period begins and ends. The end is exclusive."""
    return midnight(period.start, timezone), midnight(period.end + DAY, timezone)


@lru_cache(maxsize=65536)
def _offset(instant: int, timezone: str, clock: str) -> int:
    local = _local(instant, timezone)
    summer_time = (local.dst() if clock == "winter" else None) or timedelta()
    return int(((local.utcoffset() or timedelta()) - summer_time).total_seconds())


def offsets(instants: Integers, timezone: str, clock: str = "local") -> Integers:
    """Return the clock's offset from UTC at each instant. It is looked up by the day, except when the clocks change."""
    days, day_of = np.unique(instants // DAY_SECONDS, return_inverse=True)
    first, last = (
        np.array([_offset((day + later) * DAY_SECONDS, timezone, clock) for day in days.tolist()], dtype=np.int64)
        for later in (0, 1)
    )
    found = first[day_of]
    changing = (first != last)[day_of]
    found[changing] = [_offset(instant, timezone, clock) for instant in instants[changing].tolist()]
    return found


def stretch_numbers(instants: Integers, length: str, timezone: str) -> Integers:
    """Return the number of the hour, or of the civil day or month, that each instant is in."""
    if length == "hour":
        return instants // HOUR
    days = (instants + offsets(instants, timezone)) // DAY_SECONDS
    return days if length == "day" else days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
