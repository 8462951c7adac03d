"""Balances and histories as the language has them, apart from any bundled rule."""

import json
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tariffdsl
from tariffdsl.base.exact import Rational
from tariffdsl.base.period import Period, month_end, month_start
from tariffdsl.engine.state.ledger import ZonePriority, ledger_of
from tariffdsl.inputs.carried import Lot
from tariffdsl.output.bill_data import bill_json
from tests.support import HEADER, JANUARY, ROOT, load, period, refusal

RELEASED = ROOT / "tests" / "released" / "format-1" / "bills" / "home.bill.json"
FEBRUARY = JANUARY | period("2026-02-01", "2026-02-28")
ZONES = ("a", "b", "c")
BANK = """
input gift: kWh = 0 kWh

balance bank: kWh "Bank" lasts 1 month

add to bank
  gift / 3
  refunding 10 kWh

draw from bank
  sum(energy)

charge energy "Energia"
  sum(energy) - bank.drawn at 3 zł/kWh
"""


def lot_of(amount, zone, age, refundable):
    month = month_start(date(2026, 1, 1), -age)
    return Lot(Rational(amount), zone, month, None, month_end(month, 3), Rational(refundable))


LOTS = st.lists(st.builds(lot_of, st.integers(1, 90), st.sampled_from(ZONES), st.integers(0, 5), st.integers(0, 40)))


@given(LOTS, LOTS, st.tuples(*[st.integers(0, 200)] * 3), st.booleans())
def test_a_ledger_accounts_for_everything_in_each_zone(opening, additions, draws, is_shared):
    wanted, january = dict(zip(ZONES, map(Rational, draws), strict=True)), Period(date(2026, 1, 1), date(2026, 1, 31))
    priority = ZonePriority({zone: Rational(rank) for rank, zone in enumerate(ZONES)}) if is_shared else None
    ledger = ledger_of(opening, additions, wanted, priority, january, {}, is_closed=False)
    for zone in ZONES:
        gone = ledger.used[zone] + ledger.refunded[zone] + ledger.lost[zone]
        assert ledger.opening[zone] + ledger.added[zone] == gone + ledger.closing[zone]
        usable = sum(lot.amount for lot in opening + additions if lot.zone == zone and lot.until >= january.start)
        assert min(usable, wanted[zone]) <= ledger.drawn[zone] <= wanted[zone]
    assert sum(ledger.drawn.values()) == sum(ledger.used.values())
    assert all(kept.month >= taken.month for kept in ledger.lots for taken in ledger.taken if kept.zone == taken.zone)


def test_a_third_survives_a_stored_bill_exactly(write):
    tariff = tariffdsl.load(write("t.tar", HEADER + BANK))
    january = bill_json(tariff.bill(JANUARY | {"energy": 0, "gift": 100}))
    assert Fraction(json.loads(january)["carried"]["bank"][0]["amount"].split()[0]) == Fraction(100, 3)
    assert tariff.bill(FEBRUARY | {"energy": 50}, after=write("january.json", january)).net == 50


def test_a_lot_of_unknown_age_is_spent_first_and_never_expires(write):
    tariff = tariffdsl.load(write("t.tar", HEADER + BANK))
    january = tariff.bill(JANUARY | {"energy": 5, "gift": 90, "bank": 20})
    later = tariff.bill(JANUARY | period("2026-02-01", "2026-12-31") | {"energy": 0}, after=january)
    ledger = json.loads(bill_json(later))["ledgers"]["bank"]
    assert [Decimal(ledger[name]) for name in ("opening", "refunded", "lost", "closing")] == [45, 10, 20, 15]


def test_a_released_bill_can_come_before_one_that_carries_nothing():
    inputs = {"group": "G11", "energy": 100, "price": "0.5"} | period("2026-03-01", "2026-03-31")
    tariff = load("fixed-price")
    assert bill_json(tariff.bill(inputs, after=RELEASED)) == bill_json(tariff.bill(inputs))
    prosumer = inputs | {"prosumer": "net_billing", "export": 0}
    assert "another kind of settlement" in refusal(tariff.bill, prosumer, after=RELEASED)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ({"carried": {}}, "missing or damaged"),
        ({"carried": {"bank": [{"amount": "-1 kWh"}]}}, "negative"),
        ({"carried": {"bank": [{"amount": "1 zł"}]}}, "carried.bank[1]"),
        ({"carried": {"bank": [{"month": "2026-01"}]}}, "needs an `amount`"),
        ({"format": 2}, "upgrade"),
    ],
)
def test_a_damaged_earlier_bill_is_refused(damage, words, write):
    tariff = tariffdsl.load(write("t.tar", HEADER + BANK))
    january = json.loads(bill_json(tariff.bill(JANUARY | {"energy": 0, "gift": 90})))
    assert words in refusal(tariff.bill, FEBRUARY | {"energy": 0}, after=january | damage)


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("add to gift\n  1 kWh", "gift is not a balance"),
        ("add to bnak\n  1 kWh", "bnak"),
        ("add to bank\n  1 zł", "the amount"),
        ("add to bank\n  1 kWh\n  until 3 kWh", "the last day"),
        ("add to bank\n  1 kWh\n  refunding 1 kWh\n  refunding 2 kWh", "stands twice"),
        ("draw from bank for each zone\n  1 kWh", "bank is not by zone"),
        ("share bank between zones", "bank is not by zone"),
        ('balance other: kWh by zone "O"\ndraw from other\n  1 kWh', "other is by zone"),
        ('balance other: kWh by zone "O"\nshare other between zones by period.to', "cannot be ranked"),
        ('balance other: kWh "O" lasts 30 days', "whole months"),
        ('balance other: date "O"', "cannot be of this type"),
        ('remember peak: kWh by zone "P" for 3 months\n  sum(energy)', "cannot be of this type"),
        ("draw from bank\n  0 kWh - 1 kWh", "negative"),
        ("add to bank\n  bank.closing", "depends on that itself"),
    ],
)
def test_a_fault_in_a_balance_statement_names_its_place(statements, words, write):
    path = write("t.tar", f"{HEADER}{BANK}{statements}\n")
    message = refusal(lambda: tariffdsl.load(path).bill(JANUARY | {"energy": 1}))
    assert words in message
    assert "t.tar:" in message


def test_the_formatter_lays_out_the_statements_of_balances(cli, write):
    tidy = """balance bank: kWh by zone "Bank" lasts 12 months when sum(energy) > 0 kWh

remember peak: kWh "Szczyt" for 11 months
  sum(energy)

add to bank for each zone
  energy[zone] / 2
  usable from period.to + 1 day
  until month_end(period.to)
  refunding 1 kWh

draw from bank for each zone
  energy[zone]

share bank between zones by energy[zone]

example "two bills" in sequence
  given group = G11, energy = 1
  | from       | to         | expect balances.bank.all_day.lost |
  | 2026-01-01 | 2026-01-31 | 0                                 |
"""
    untidy = (
        tidy.replace(" ", "   ").replace("[", " [ ").replace("two   bills", "two bills").replace("energy [", "energy[")
    )
    path = Path(write("t.tar", HEADER + untidy))
    cli("fmt t.tar")
    assert path.read_text(encoding="utf-8") == HEADER + tidy
    cli("fmt --check t.tar")
