"""Makes up seeded 15-minute data."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

WARSAW = ZoneInfo("Europe/Warsaw")
COLUMNS = "start,energy_kwh,reactive_inductive_kvarh,reactive_capacitive_kvarh"
RANDOM = np.random.default_rng(1)


def stamps(days, year=2001):
    first = datetime(year, 1, 1, tzinfo=WARSAW).astimezone(UTC)
    return [(first + timedelta(minutes=15 * n)).astimezone(WARSAW).isoformat() for n in range(96 * days)]


def meter_rows(times, prefix=""):
    """A load that has excess power, tgφ above 0.4 and capacitive energy in every month, so every charge runs."""
    active = RANDOM.integers(20_000, 110_000, len(times))
    columns = zip(times, active.tolist(), (active * 6 // 10).tolist(), (active // 500).tolist(), strict=True)
    return "".join(
        f"{prefix}{t},{a // 1000}.{a % 1000:03},{q // 1000}.{q % 1000:03},0.{c:03}\n" for t, a, q, c in columns
    ), active
