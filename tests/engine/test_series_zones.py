"""Zones that follow a series of levels, in Tauron's G14dynamic and in a user's own rules."""

import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from tariffdsl import load
from tests.support import by_zone, period, plain_csv, refusal, starts

DAY = "2026-07-01"
HOME = {"group": "G14dynamic", "phases": 1, "annual_consumption": 2000, "meter": "meter.csv", "compass": "pse.json"}
OWN = """
tariff "Own"
vat added at 23 %
group A with calm, tight
input energy: kWh by zone
input signal: series of number
charge energy "Energia" for each zone
  energy[zone] at 1 zł/kWh
"""
BY_SIGNAL = "zones for A\n  calm when signal = 0\n  tight when signal = 1\n"


def row(time, level, is_active=True):
    return {"dtime_utc": f"{time.astimezone(UTC):%Y-%m-%d %H:%M}", "usage_fcst": level, "is_active": is_active}


def rows_of(first, last=None):
    """The hour from 02:00 has the level 0, that from 19:00 the level 3, and the others 1."""
    return [row(time, {2: 0, 19: 3}.get(time.hour, 1)) for time in starts(first, last)]


def pse(rows):
    return json.dumps({"value": rows})


def energies(bill, charge="variable"):
    return {line.zone: line.quantity for line in bill.lines if line.id == charge and line.quantity}


def amounts_by_zone(bill, charge):
    return {line.zone: line.amount for line in bill.lines if line.id == charge}


@pytest.fixture
def home(write):
    write("meter.csv", plain_csv(starts(DAY), lambda time: time.hour))
    write("pse.json", pse(rows_of(DAY)))
    return HOME | period(DAY)


@pytest.mark.parametrize("clock", ["local", "winter"])
def test_each_hour_takes_the_zone_of_its_level_on_any_clock(home, clock):
    bill = load("tauron").bill(home | {"meter_clock": clock})
    assert energies(bill) == {"S1": 2, "S2": 255, "S4": 19}
    assert amounts_by_zone(bill, "variable")["S4"] == Decimal("45.14")
    assert "meter_clock changes nothing on this bill." in bill.notes


@pytest.mark.parametrize(
    ("day", "expected"), [("2026-03-29", {"S2": 88, "S4": 4}), ("2026-10-25", {"S1": 8, "S2": 88, "S4": 4})]
)
def test_quarter_hours_on_the_days_that_the_clocks_change(write, day, expected):
    write("meter.csv", plain_csv(starts(day, minutes=15)))
    write("pse.json", pse(rows_of(day)))
    assert energies(load("tauron").bill(HOME | period(day))) == expected


def test_withdrawn_rows_do_not_count_and_repeats_may_agree(home, write):
    rows = rows_of(DAY)
    write("pse.json", pse([rows[19] | {"usage_fcst": 2, "is_active": False}, *reversed(rows), rows[5]]))
    assert energies(load("tauron").bill(home)) == {"S1": 2, "S2": 255, "S4": 19}


def test_a_list_of_files_may_mix_layouts_and_be_billed_by_the_month(write):
    write("meter.csv", plain_csv(starts("2026-06-30", DAY)))
    write("pse.json", pse(rows_of("2026-06-30")))
    write("levels.csv", plain_csv(starts(DAY), lambda time: 2, "timestamp,level"))
    inputs = HOME | period("2026-06-30", DAY) | {"compass": ["pse.json", "levels.csv"]}
    assert list(map(energies, load("tauron").monthly_bills(inputs))) == [{"S1": 1, "S2": 22, "S4": 1}, {"S3": 24}]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([], "pse.json: row 5: after this row there is no level from 2026-07-01 05:00"),
        ([{"is_active": False}], "there is no level from 2026-07-01 05:00"),
        ([{"usage_fcst": None}], "the level is missing"),
        ([{"usage_fcst": 4}], "no zone has the level 4"),
        ([{"usage_fcst": 1.5}], "no zone has the level 1.5"),
        ([{}, {"usage_fcst": 2}], "its level conflicts with pse.json: row 6"),
        ([{"is_active": None}], "row 6 has"),
    ],
)
def test_a_bad_hour_is_refused(home, write, changes, words):
    rows = rows_of(DAY)
    rows[5:6] = [rows[5] | change for change in changes]
    write("pse.json", pse(rows))
    assert words in refusal(load("tauron").bill, home)


def test_a_bad_hour_outside_the_period_stops_nothing(home, write):
    later = datetime(2026, 7, 1, 22, tzinfo=UTC) + timedelta(hours=3)
    write("pse.json", pse([*rows_of(DAY), row(later, 9)]))
    assert energies(load("tauron").bill(home))["S4"] == 19


def test_only_a_meter_file_needs_the_levels(home):
    home["compass"] = None
    assert refusal(load("tauron").bill, home).startswith("compass: this bill needs it")
    typed = home | {"meter": None, "energy": {"S1": 0, "S2": 0, "S3": 0, "S4": 10}}
    assert amounts_by_zone(load("tauron").bill(typed), "variable")["S4"] == Decimal("23.76")


def test_a_seller_takes_the_same_zones(home):
    bill = load("tauron", "fixed-price").bill(home | {"price": "0.5 zł/kWh"})
    assert energies(bill, "energy") == {"S1": 2, "S2": 255, "S4": 19}


def test_levels_that_change_inside_a_meters_interval_are_warned_of(home, write):
    write("levels.csv", plain_csv(starts(DAY, minutes=15), lambda time: int(f"{time:%H%M}" >= "1930"), "start,level"))
    bill = load("tauron").bill(home | {"compass": "levels.csv"})
    assert energies(bill) == {"S1": 190, "S2": 86}
    assert any("19:30" in warning for warning in bill.warnings)


def test_zones_may_go_from_hours_to_levels(write):
    by_hours = "zones for A to 2026-06-30\n  tight 06:00-08:00\n  calm otherwise\n"
    write("own.tar", OWN + by_hours + BY_SIGNAL.replace("for A", f"for A from {DAY}"))
    write("meter.csv", plain_csv(starts("2026-06-30", DAY)))
    write("levels.csv", plain_csv(starts(DAY), lambda time: int(time.hour < 5), "start,level"))
    inputs = {"group": "A", "meter": "meter.csv"}
    assert by_zone(load("own.tar").bill(inputs | period("2026-06-30"))) == {"calm": 22, "tight": 2}
    both = inputs | period("2026-06-30", DAY) | {"signal": "levels.csv"}
    assert by_zone(load("own.tar").bill(both)) == {"calm": 41, "tight": 7}


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("tight when signal = 0", "calm has the level 0 already"),
        ("tight when signal = 1,5", "a level is a small whole number"),
        ("tight when energy = 1", "one set of zones follows one series"),
        ("tight otherwise", "no row can name hours"),
        ("calm when signal = 1", "the zone tight of A has no hours"),
    ],
)
def test_check_finds_slips_in_the_rows(write, cli, written, words):
    write("own.tar", OWN + BY_SIGNAL.replace("tight when signal = 1", written))
    assert words in cli("check own.tar", status=1).output


def test_the_rows_must_name_a_series_of_levels(write):
    write("own.tar", OWN + BY_SIGNAL.replace("signal", "energy"))
    assert "energy is not an input that holds levels" in refusal(load, "own.tar")


def test_diff_shows_a_level_that_changed_its_zone(write, cli):
    write("old.tar", OWN + "valid from 2026-01-01 to 2026-12-31\n" + BY_SIGNAL)
    write("new.tar", OWN + "valid from 2026-01-01 to 2026-12-31\n" + BY_SIGNAL.replace("= 1", "= 2"))
    assert "tight when signal = 2" in cli("diff old.tar new.tar").output


def test_a_users_own_names_keep_their_meaning(write):
    own = """
        tariff "Mine"
        use "tauron"
        input compass: zł = 2 zł
        group G14dynamic with S1, S2
        amend table variable_rate by group, zone in zł/kWh
          |            | S1 | S2 |
          | G14dynamic | 1  | 2  |
        amend table fixed_rate by group, phases in zł/month
          |            | 1 |
          | G14dynamic | 5 |
        zones for G14dynamic
          S1 00:00-01:00
          S2 otherwise
        charge extra "Dodatek"
          compass
        """
    write("mine.tar", own)
    write("meter.csv", plain_csv(starts(DAY)))
    bill = load("mine.tar").bill(HOME | period(DAY) | {"compass": "3 zł"})
    assert amounts_by_zone(bill, "variable") == {"S1": 1, "S2": 46}
    assert amounts_by_zone(bill, "extra") == {None: 3}


def test_a_users_table_that_lacks_the_group_still_passes_check(write, cli):
    own = """
        tariff "Mine"
        use "tauron-2026"
        table fee by group in zł  § 1
          | G11, G12, G12as, G12w, G13, G13s | 1 |
        charge extra "Dodatek"  § 1
          fee[group]
        """
    write("mine.tar", own)
    assert "hint: fee has no value for group = G14dynamic" in cli("check mine.tar --strict").output


def test_own_hours_in_place_of_the_levels_are_refused(write):
    hours = {"S1": "00:00-06:00", "S2": "06:00-12:00", "S3": "12:00-18:00", "S4": "18:00-24:00"}
    meter = write("meter.csv", plain_csv(starts(DAY), lambda time: 1))
    compass = write("pse.json", pse(rows_of(DAY)))
    inputs = HOME | period(DAY) | {"meter": meter, "compass": compass, "zone_hours": hours}
    assert "follow announced levels and have no hours" in refusal(load("tauron").bill, inputs)
