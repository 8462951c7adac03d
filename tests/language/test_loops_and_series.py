"""Loops over days and months, and series grouped by them."""

from decimal import Decimal

import pytest

import tariffdsl
from tests.support import HEADER, amounts, period, plain_csv, refusal, starts

RULES = f"""{HEADER}zones for G12
  day 06:00-22:00
  night otherwise
window evening = 18:00-20:00 on Sat
input interim: list of {{ date: date, energy: kWh by zone }} per bill
split by interim
let load = intervals(energy)
let factor = 1
let factor from 2026-03-30 = 2
"""
# 28 March has 24 hours of 1 kWh, the 29th 23 of 2, the 30th and the 31st 24 of 3 and 4, and 1 April 24 of 5.
DAYS = "2026-03-28", "2026-04-01"


@pytest.fixture
def bill(write):
    def of(charge, **typed):
        meter = write("m.csv", plain_csv(starts(*DAYS, 15), lambda time: Decimal((time.day - 27) % 31) / 4))
        inputs = {"group": "G12"} | period(*DAYS) | (typed or {"meter": meter})
        return tariffdsl.load(write("t.tar", f'{RULES}charge c "C" {charge}')).bill(inputs)

    return of


@pytest.mark.parametrize(
    ("formula", "kwh"),
    [
        ("max(load)", "1.25"),
        ("min(load)", "0.25"),
        ("max(sum_by(load, hour))", "5"),
        ("max(sum_by(load, day))", "120"),
        ("min(sum_by(load, month))", "120"),
        ("max(sum_by(sum_by(load, day), month))", "238"),
        ("sum(mean_by(sum_by(load, hour), day))", "15"),
        ("mean(max_by(load, day))", "0.75"),
        ("sum_largest(max_by(sum_by(load, hour), day), 3) / 3", "4"),
        ("sum(max(sum_by(load, day) - 70 kWh, 0 kWh))", "78"),
        ("mean(during(load, evening))", "0.25"),
        ("min(sum_by(during(load, evening), day))", "2"),
        ("-max(-during(load, evening))", "0.25"),
        ("duration(intervals(energy[night])) * 1 kW", "39"),
        ("max(sum(energy) for each day)", "120"),
        ("mean(sum(energy) for each month)", "179"),
        ("sum(sum(energy) * factor for each day)", "646"),
        ("sum(sum(energy) for each day when period.from > 2026-03-30)", "216"),
        ("min(energy[zone] for each month for each zone)", "40"),
        ("sum(max(sum(energy) for each day) for each month)", "216"),
    ],
)
def test_a_value_of_the_meters_days(bill, formula, kwh):
    assert [line.quantity for line in bill(f"\n  {formula} at 1 zł/kWh").lines] == [Decimal(kwh)]


def test_a_line_for_each_month_and_zone(bill):
    lines = bill("for each month for each zone\n  energy[zone] at 1 zł/kWh").lines
    assert [(line.zone, line.start.month, line.quantity) for line in lines] == [
        ("day", 3, 160),
        ("day", 4, 80),
        ("night", 3, 78),
        ("night", 4, 40),
    ]


def test_days_from_readings_follow_the_readings(bill):
    typed = {"energy": {"day": 50, "night": 0}, "interim": [{"date": "2026-03-30", "energy": {"day": 44, "night": 0}}]}
    assert amounts(bill("for each day\n  sum(energy) at 1 zł/kWh", **typed)) == [
        "22.00",
        "22.00",
        "2.00",
        "2.00",
        "2.00",
    ]
    split = bill("\n  sum(min(sum(energy), 10 kWh) for each day) at factor * 1 zł/kWh", **typed)
    assert (amounts(split), split.warnings) == (["20.00", "12.00"], ())


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("sum(sum(energy) * factor for each month)", "changes on 2026-03-30, inside a month"),
        ("sum(sum_by(load, day) - load)", "different stretches of time"),
        ("sum(during(sum_by(load, day), evening))", "has no hours"),
        ("sum(sum_by(sum_by(load, month), day))", "no value for each day"),
        ("sum(sum_by(load, week))", "sum_by cannot take"),
        ("max(max(during(load, evening)) for each day)", "nothing to take the max of"),
        ("sum(sum(energy) for each day if true)", "only `for each zone` takes `if`"),
    ],
)
def test_what_has_no_answer_is_refused(bill, formula, words):
    assert words in refusal(bill, f"\n  {formula} at 1 zł/kWh")
