"""Every charge of every released tariff can be removed and amended by a user's file."""

from pathlib import Path

import pytest

import tariffdsl
from tariffdsl.engine.state.bill import entries_of
from tariffdsl.language.resolve.checker import load_rulebook
from tests.support import period

RELEASES = Path(__file__).parent
HOME = {"group": "G11", "phases": 1, "annual_consumption": 2000, "energy": 200}
PLANT = {"group": "C21", "contracted_power": 50, "energy": 9000}
METER = {"group": "G11", "meter": RELEASES / "format-1" / "bills" / "workshop.csv"}
MARCH, WEEK = period("2026-03-01", "2026-03-31"), period("2026-02-02", "2026-02-03")
CAPACITY = {"capacity_energy": 5000, "capacity_coefficient": 1}
INPUTS = {
    "tauron": [HOME | MARCH],
    "enea": [HOME | MARCH],
    "stoen": [HOME | MARCH],
    "pge": [HOME | MARCH, PLANT | MARCH | CAPACITY],
    "energa": [HOME | MARCH | {"remote_reading": True}, PLANT | MARCH | CAPACITY | {"remote_reading": True}],
    "fixed-price": [{"group": "G11", "energy": 200, "price": 1, "trade_fee": 5} | MARCH],
    "regulated-price": [{"group": "G11", "energy": 200, "seller": "pge"} | MARCH],
    "dynamic-price": [METER | WEEK | {"margin": 0, "prices": "prices.csv"}],
    "kghm-2019": [PLANT | MARCH],
    "euro-park-2018": [PLANT | MARCH],
    "gorazdze-2000": [PLANT | MARCH],
}
TARIFFS = sorted({path.stem for path in RELEASES.glob("*/rules/*.tar")})


def released_charges(tariff):
    books = [load_rulebook(path) for path in RELEASES.glob(f"*/rules/{tariff}.tar")]
    return {name: charge.statement.kind for book in books for name, charge in book.charges.items()}


def lines(tariff, inputs):
    return [(entry.heading.id, entry.grosze) for entry in entries_of(tariff.bill(inputs))]


@pytest.mark.slow
@pytest.mark.parametrize("tariff", TARIFFS)
def test_each_charge_can_be_removed_and_amended_and_the_rest_stay(tariff, write):
    hours = [f"2026-02-0{day} {hour:02}:00,400" for day in (2, 3) for hour in range(24)]
    write("prices.csv", "\n".join(["start,price_pln_mwh", *hours]))
    customers = INPUTS[tariff.removesuffix("-2026")]
    before = [lines(tariffdsl.load(tariff), inputs) for inputs in customers]
    for name, kind in released_charges(tariff).items():
        removed = tariffdsl.load(write("removed.tar", f'tariff "T"\nuse "{tariff}"\nremove charge {name}'))
        amended = tariffdsl.load(write("amended.tar", f'tariff "T"\nuse "{tariff}"\namend {kind} {name} "X"\n  7 zł'))
        for inputs, whole in zip(customers, before, strict=True):
            others = [line for line in whole if line[0] != name]
            assert lines(removed, inputs) == others, name
            assert sorted(lines(amended, inputs)) == sorted([*others, (name, -700 if kind == "credit" else 700)]), name


def test_a_deposit_pays_for_a_charge_that_takes_a_removed_ones_name(write):
    rules = 'tariff "T"\nuse "fixed-price"\nremove charge energy\ncharge {} "E"\n  sum(sold_energy) at 1 zł/kWh'
    inputs = INPUTS["fixed-price"][0] | {"trade_fee": 0, "prosumer": "net_billing", "export": 0, "deposit": 500}
    assert tariffdsl.load(write("c.tar", rules.format("energy"))).bill(inputs).due == 0
    renamed = tariffdsl.load(write("c.tar", rules.format("mine"))).bill(inputs)
    assert (renamed.due, "What deposit pays leaves out mine" in renamed.warnings[0]) == (246, True)


def test_a_list_of_choices_that_was_amended_before_we_added_one(write):
    rules = 'use "fixed-price"\namend input seller: one of [tauron, pge, energa, enea, other, mine] = mine'
    inputs = {"group": "G11", "from": "2026-01-01", "to": "2026-01-31", "energy": 100, "price": 1}
    assert str(tariffdsl.load(write("c.tar", rules)).bill(inputs).gross) == "123.00"
