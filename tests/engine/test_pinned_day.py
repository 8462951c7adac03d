"""RULES@DATE: any period at the rules of one day."""

import json
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tariffdsl
from tests.support import HEADER, amounts, load, period, plain_csv, refusal, starts

HOME = {"group": "G11", "phases": 1, "annual_consumption": 2000, "energy": 150}
JANUARY_2027 = period("2027-01-01", "2027-01-31")


def test_next_year_at_the_last_rates():
    bill = load("tauron@2026-12-31").bill(HOME | JANUARY_2027)
    # There is no subscription on that day. 150 kWh at 0,2464, 0,0332, 0,0073 and 0,003.
    assert amounts(bill) == ["7.38", "36.96", "4.98", "1.10", "0.45", "17.18"]
    assert "rates and rules of 2026-12-31" in bill.notes[0]


@given(st.dates(date(2025, 1, 1), date(2026, 12, 31)), st.integers(2001, 2040))
def test_any_month_costs_what_a_month_of_that_day_does(day, year):
    own_month = period(day.replace(day=1), (day.replace(day=1) + timedelta(days=31)).replace(day=1) - timedelta(days=1))
    pinned = tariffdsl.Tariff((load("tauron")._books[0].at(day),))
    bill = pinned.bill(HOME | period(f"{year}-03-01", f"{year}-03-31"))
    expected = load("tauron").bill(HOME | own_month)
    assert (amounts(bill), bill.gross) == (amounts(expected), expected.gross)


def test_a_change_inside_the_period_splits_nothing():
    bill = load("tauron@2026-03-01").bill(HOME | period("2025-12-01", "2026-11-30"))
    assert len(bill.lines) == len({line.id for line in bill.lines})
    assert amounts(bill, "subscription") == ["54.72"]


def test_seasons_and_holidays_follow_the_days_billed(write):
    meter = write("m.csv", plain_csv(starts("2027-05-03", "2027-05-04")))
    inputs = HOME | {"group": "G13", "energy": None, "meter": meter} | period("2027-05-03", "2027-05-04")
    lines = load("tauron@2026-12-31").bill(inputs).lines
    # 3 May is a holiday, and the afternoon peak of summer has three hours.
    assert [line.quantity for line in lines if line.id == "variable"] == [6, 3, 39]


def test_the_hours_are_those_of_the_day(write):
    hours = "amend zones for G12 from 2026-07-01\n  day 08:00-10:00\n  night otherwise"
    write("c.tar", f'use "tauron"\n{hours}')
    meter = write("m.csv", plain_csv(starts("2026-03-02")))
    inputs = HOME | {"group": "G12", "energy": None, "meter": meter} | period("2026-03-02")
    assert [tariffdsl.load(name).bill(inputs).lines[1].quantity for name in ("c.tar", "c.tar@2026-07-01")] == [14, 2]


def test_dates_from_the_input_and_as_of_keep_their_meaning(write):
    rules = """
input signed_on: date
let fee = 1 zł
let fee from 2026-01-01 = 2 zł
let fee from 2027-01-01 = 3 zł
charge old "A"
  as_of(fee, 2025-06-01)
charge opening "B"
  as_of(fee, period.from)
charge signed "C"
  when since(signed_on)
  fee
"""
    tariff = tariffdsl.load(write("t.tar", HEADER + rules) + "@2026-06-01")
    assert amounts(tariff.bill({"group": "G11", "signed_on": "2026-12-01"} | JANUARY_2027)) == ["1.00", "2.00", "2.00"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("tauron@2027-01-01", "tauron has no rates on 2027-01-01; it is valid from 2025-01-01 to 2026-12-31"),
        ("tauron@2026", "as in tauron@2026-12-31"),
        ("tauron@", "as in tauron@2026-12-31"),
        ("tauro@2026-01-01", "did you mean tauron?"),
    ],
)
def test_a_day_that_will_not_do(name, words):
    assert words in refusal(tariffdsl.load, name)


def test_the_edition_of_that_day_must_have_the_group():
    inputs = HOME | period("2026-03-01") | {"group": "G12as", "energy": {"day": 1, "night": 1}}
    assert "no figures for G12as" in refusal(load("tauron@2025-06-01").bill, inputs)


def test_a_path_may_have_an_at_sign(write):
    path = write("a@b/t@2026-01-01.tar", 'use "tauron"')
    assert tariffdsl.load(path).names == tariffdsl.load(f"{path}@2026-05-01").names == ("t@2026-01-01",)


def test_the_refusal_of_a_later_period_offers_it():
    assert "name it as tauron@2026-12-31" in refusal(load("tauron").bill, HOME | JANUARY_2027)


def test_every_command_takes_it(cli, write):
    write("home.json", json.dumps(HOME | JANUARY_2027))
    write("a.csv", "account,group,from,to,phases,annual_consumption,energy\nA,G11,2027-01-01,2027-01-31,1,2000,150")
    write("invoice.toml", 'net = "68,05"')
    rules = "tauron@2026-12-31"
    for command in (f"explain {rules} home.json", f"audit {rules} home.json --invoice invoice.toml"):
        result = cli(command)
        assert "68,05" in result.stdout
        assert "rates and rules of 2026-12-31" in result.stderr
    assert "tauron@2025-12-31" in cli(f"compare {rules} tauron@2025-12-31 home.json").stdout
    assert "0,2541" not in cli(f"show {rules}").stdout
    assert rules in cli(f"init {rules} --group G11").stdout
    for command in ("check", "fmt --check", "test"):
        assert "@2026-12-31 changes nothing here" in cli(f"{command} {rules}").stderr
    assert "2026-12-31" in cli(f"batch {rules} a.csv --out bills.csv").output
    assert ",68.05," in Path("bills.csv").read_text("utf-8")
