"""What the tests share: small tariffs, made-up meter data, and rounding done apart from the engine."""

from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import tariffdsl

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "docs" / "examples"
RULE_FILES = sorted((ROOT / "rules").rglob("*.tar"))
TARIFFS = sorted(path.stem for path in (ROOT / "rules").glob("*.tar"))
WARSAW = ZoneInfo("Europe/Warsaw")
HEADER = """tariff "Test"
vat added at 23 %
group G11 with all_day
group G12 with day, night
input energy: kWh by zone
"""
JANUARY = {"group": "G11", "from": "2026-01-01", "to": "2026-01-31"}

load = cache(tariffdsl.load)


def grosz(amount):
    return Decimal(amount).quantize(Decimal("0.01"), ROUND_HALF_UP)


def starts(first, last=None, minutes=60):
    """The local start of every interval of the days."""
    days = date.fromisoformat(first), date.fromisoformat(last or first) + timedelta(days=1)
    begin, end = (datetime(day.year, day.month, day.day, tzinfo=WARSAW).astimezone(UTC) for day in days)
    step = timedelta(minutes=minutes)
    return [(begin + number * step).astimezone(WARSAW) for number in range((end - begin) // step)]


def plain_csv(times, value=lambda time: 1, header="start,energy_kwh"):
    return "\n".join([header, *(f"{time.isoformat()},{value(time)}" for time in times)]) + "\n"


def period(first, last=None):
    return {"from": first, "to": last or first}


def amounts(bill, charge=None):
    return [str(line.amount) for line in bill.lines if charge in (None, line.id)]


def by_zone(bill, charge="energy"):
    """Quantities in kWh."""
    return {line.zone: line.quantity * (1000 if line.unit == "MWh" else 1) for line in bill.lines if line.id == charge}


def refusal(action, *arguments, **options):
    with pytest.raises(tariffdsl.TariffError) as caught:
        action(*arguments, **options)
    return str(caught.value)
