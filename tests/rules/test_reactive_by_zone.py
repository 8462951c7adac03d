"""Reactive energy, with the zones pooled or each settled by itself."""

import pytest

import tariffdsl
from tests.support import amounts, load, period, refusal

PLANT = period("2026-03-01", "2026-03-31") | {"group": "B23", "contracted_power": 500, "max_power": 400}
PLANT |= {"capacity_energy": 60000, "capacity_coefficient": 1, "reference_price": 500}
PLANT |= {"energy": {"morning_peak": 40000, "afternoon_peak": 20000, "rest": 90000}}


def reactive(morning, afternoon, rest):
    return {"reactive_inductive": {"morning_peak": morning, "afternoon_peak": afternoon, "rest": rest}}


def lines(bill):
    return {line.zone: str(line.amount) for line in bill.lines if line.id == "reactive"}


@pytest.mark.parametrize(
    ("rules", "choice", "expected"),
    [
        # 20 MWh at 500 zł, times the root of 1,25 / 1,16 less 1, which is 0,0380685 or 0,03807.
        ("energa", None, {"afternoon_peak": "380.68"}),
        ("enea", None, {"afternoon_peak": "380.70"}),
        ("pge", True, {"afternoon_peak": "380.68"}),
        # The whole day's tgφ is 0,33.
        ("pge", None, {}),
        ("energa", False, {}),
    ],
)
def test_one_zone_alone_is_over(rules, choice, expected):
    bill = load(rules).bill(PLANT | reactive(12000, 10000, 27000) | {"reactive_by_zone": choice})
    assert lines(bill) == expected
    assert any("zones are pooled" in note for note in bill.notes) == (rules == "pge" and choice is None)


def test_each_zones_tg_is_taken_to_two_places():
    # 0,404 is not over. 0,495 is 0,50, and the root of 1,36 / 1,16 less 1 is 0,0827806.
    bill = load("energa").bill(PLANT | reactive(16160, 9900, 54000))
    assert lines(bill) == {"afternoon_peak": "380.68", "rest": "3725.13"}


def test_there_is_no_note_where_neither_way_bills_anything():
    bill = load("pge").bill(PLANT | reactive(1, 1, 1) | {"reference_price": None})
    assert [note for note in bill.notes if "pooled" in note] == []


def test_one_total_is_pooled_with_a_warning():
    bill = load("energa").bill(PLANT | {"reactive_inductive": 75000})
    assert lines(bill) == {None: "2855.14"}
    assert "give it by zone" in bill.warnings[0]


def test_a_zone_with_no_active_energy_pays_for_all_its_reactive():
    energy = {"energy": PLANT["energy"] | {"afternoon_peak": 0}}
    bill = load("energa").bill(PLANT | energy | reactive(0, 100, 0))
    assert (lines(bill), amounts(bill, "reactive_only")) == ({"afternoon_peak": "50.00"}, [])


def test_a_zone_that_is_not_controlled_is_not_settled():
    bill = load("energa").bill(PLANT | reactive(0, 10000, 90000) | {"reactive_all_zones": False})
    assert (lines(bill), amounts(bill, "reactive_only")) == ({"afternoon_peak": "380.68"}, [])


def test_a_group_with_no_peak_zone_cannot_limit_the_control():
    zones = {"other": 1000, "recommended": 1000}
    inputs = PLANT | {"group": "B22sezON", "energy": zones, "reactive_inductive": zones, "capacity_energy": 1000}
    assert "no peak or day zone" in refusal(load("enea").bill, inputs | {"reactive_all_zones": False})


@pytest.mark.parametrize("rule", ["tgφ = 0,45", "controlled(read: kvarh by zone or total) = sum(read) * 1,1"])
def test_an_amendment_of_the_pooled_rules_is_warned_of(rule, write):
    tariff = tariffdsl.load(write("c.tar", f'use "energa"\namend let {rule}'))
    inputs = PLANT | reactive(12000, 10000, 27000)
    assert "set reactive_by_zone = false" in tariff.bill(inputs).warnings[0]
    assert tariff.bill(inputs | {"reactive_by_zone": False}).warnings == ()
