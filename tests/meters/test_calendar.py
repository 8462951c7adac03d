"""Faults of time that other bill calculators have had. Those of file layouts are in test_layouts.py."""

import os
import subprocess
import sys

import pytest

from tests.support import amounts, by_zone, load, period, plain_csv, starts


@pytest.fixture
def hours_by_zone(write):
    def count(first, last=None, value=lambda time: 1, **inputs):
        meter = write("m.csv", plain_csv(starts(first, last), value))
        return by_zone(
            load("kghm-2019").bill(
                {"group": "B23", "meter": meter, "meter_clock": "local"} | period(first, last) | inputs
            )
        )

    return count


@pytest.mark.parametrize(("day", "hours"), [("2021-03-28", 23), ("2021-10-31", 25)])
def test_a_day_when_the_clocks_change_has_all_its_hours(hours_by_zone, day, hours):
    assert hours_by_zone(day) == {"rest": hours}


@pytest.mark.parametrize(
    ("day", "afternoon"),
    [("2021-03-29", 5), ("2021-03-31", 5), ("2021-04-01", 3), ("2021-07-15", 3), ("2021-09-30", 3), ("2021-10-01", 5)],
)
def test_the_season_follows_its_date_and_not_the_clock_change(hours_by_zone, day, afternoon):
    assert hours_by_zone(day)["afternoon_peak"] == afternoon


@pytest.mark.parametrize("day", ["2021-01-16", "2021-07-17", "2021-01-17", "2021-07-18"])
def test_weekends_are_free_in_both_seasons(hours_by_zone, day):
    assert hours_by_zone(day) == {"rest": 24}


@pytest.mark.parametrize(
    ("day", "is_holiday"),
    [
        ("2021-04-05", True),
        ("2021-06-03", True),
        ("2021-01-06", True),
        ("2025-12-24", True),
        ("2024-12-24", False),
        ("2019-11-12", False),
    ],
)
def test_holidays_are_those_of_their_year(hours_by_zone, day, is_holiday):
    assert (hours_by_zone(day) == {"rest": 24}) == is_holiday


def test_the_leap_day_does_not_shift_weekdays(hours_by_zone):
    # Thursday 29 February and Friday 1 March 2024 have peaks; the weekend after them has none.
    assert hours_by_zone("2024-02-28", "2024-03-03", lambda time: time.day)["morning_peak"] == 6 * (28 + 29 + 1)


def test_the_winter_clock_is_an_hour_behind_in_summer(hours_by_zone):
    assert (
        hours_by_zone("2021-07-15", value=lambda time: time.hour, meter_clock="winter")["afternoon_peak"]
        == 20 + 21 + 22
    )


def test_the_winter_clock_decides_the_weekday_too(write):
    # At 00:00 on a summer Monday it is still Sunday on the winter clock.
    meter = write("m.csv", plain_csv(starts("2026-07-06")))
    inputs = {"group": "G12n", "phases": 1, "annual_consumption": 0, "meter": meter} | period("2026-07-06")
    assert by_zone(load("pge-2026").bill(inputs), "variable") == {"day": 19, "night": 5}


def test_intervals_are_not_rounded_one_by_one(write):
    meter = write("m.csv", plain_csv(starts("2000-11-02", minutes=15), lambda _: "0.004"))
    assert amounts(load("gorazdze-2000").bill({"group": "G11", "meter": meter} | period("2000-11-02")), "energy") == []
    meter = write("m.csv", plain_csv(starts("2000-11-02", minutes=15), lambda _: "0.4"))
    assert by_zone(load("gorazdze-2000").bill({"group": "G11", "meter": meter} | period("2000-11-02"))) == {
        "all_day": 38
    }


def test_the_peak_of_five_minute_data_is_that_of_a_quarter(write):
    meter = write("m.csv", plain_csv(starts("2000-11-02", minutes=5), lambda time: 10 * (time.minute == 5)))
    bill = load("gorazdze-2000").bill({"group": "C21", "contracted_power": 30, "meter": meter} | period("2000-11-02"))
    assert by_zone(bill, "excess_power") == {None: 10}


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Pacific/Kiritimati"])
def test_the_machines_time_zone_and_locale_change_nothing(zone, write, cli):
    write(
        "m.csv",
        "start,energy_kwh\n"
        + "".join(f"{time:%Y-%m-%d %H:%M},{time.hour}\n" for time in starts("2021-10-29", "2021-11-02")),
    )
    write("input.toml", 'group = "B23"\nfrom = 2021-10-29\nto = 2021-11-02\nmeter = "m.csv"')
    command = [sys.executable, "-m", "tariffdsl", "eval", "kghm-2019", "input.toml"]
    run = subprocess.run(
        command, env=os.environ | {"TZ": zone, "PYTHONIOENCODING": "ascii"}, capture_output=True, check=True
    )
    assert run.stdout.decode() == cli("eval kghm-2019 input.toml").stdout
