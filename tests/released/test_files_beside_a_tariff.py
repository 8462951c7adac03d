"""Users' files that name a shared file, or an input, which a bundled tariff has since dropped or gained.

Each amount is the one that the release of format-1-balances gave.
"""

import pytest

import tariffdsl
from tests.support import period

HOME = {"group": "G11", "phases": 1, "annual_consumption": 2000, "energy": 100} | period("2026-03-01", "2026-03-31")
HOUSEHOLDS = 'use "common/households.tar"'
ANTI_SMOG_GROUP = """
group G12as with day, night
amend table variable_rate by group, zone in zł/kWh
  |       | day | night |
  | G12as | 0,3 | 0,2   |
amend table fixed_rate by group, phases in zł/month
  |       | 1  | 3  |
  | G12as | 15 | 20 |
let anti_smog_group = group = G12as
let extra_night_rate = 0,05 zł/kWh
"""


def gross(write, lines, inputs=HOME):
    return str(tariffdsl.load(write("mine.tar", "\n".join(['tariff "M"', *lines]))).bill(inputs).gross)


@pytest.mark.parametrize("tariff", ["enea", "enea-2026"])
@pytest.mark.parametrize("order", [list, reversed])
def test_enea_beside_the_households_file(tariff, order, write):
    assert gross(write, order([f'use "{tariff}"', HOUSEHOLDS])) == "70.58"


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("let network_rate[zone] = 0,5 zł/kWh", "101.87"),
        ("let household_fixed_fee = 20 zł/month", "86.01"),
        ("let subscription_fee = 9 zł/month", "76.92"),
    ],
)
@pytest.mark.parametrize("above", [HOUSEHOLDS, 'use "theirs.tar"'])
def test_the_households_file_above_enea_takes_their_rates(above, rule, expected, write):
    write("theirs.tar", HOUSEHOLDS)
    assert gross(write, [above, 'use "enea-2026"', rule]) == expected
    assert gross(write, [rule, above, 'use "enea"']) == expected
    assert gross(write, ['use "enea-2026"', above, rule]) == "70.58"


def test_their_billing_cycle_above_enea_does_not_pick_eneas_subscription(write):
    assert gross(write, [HOUSEHOLDS, 'use "enea-2026"', "let billing_cycle = 2 months"]) == "70.58"


def test_a_shared_file_of_their_own_amends_the_households_file(write):
    write("rebate.tar", f'{HOUSEHOLDS}\namend charge fixed "Stała"\n  billed_months at household_fixed_fee / 5')
    assert gross(write, ['use "enea-2026"', 'use "rebate.tar"']) == "63.25"


@pytest.mark.parametrize("order", [list, reversed])
def test_their_own_anti_smog_group_keeps_its_lower_rate(order, write):
    uses = order(['use "enea-2026"', 'use "common/anti-smog-charge.tar"'])
    inputs = HOME | {"group": "G12as", "energy": {"day": 100, "night": 200}, "previous_year_energy": 150}
    assert gross(write, [*uses, ANTI_SMOG_GROUP], inputs) == "137.23"


def test_their_own_contracted_power_on_top_of_enea(write):
    lines = ['use "enea-2026"', "input contracted_power: number", 'charge power "Moc"', "  contracted_power * 2 zł"]
    assert gross(write, lines, HOME | {"contracted_power": 5}) == "82.88"


def test_a_sellers_own_contracted_power_beside_enea(write):
    rules = """tariff "S"
use "common/vat.tar"
group any with all_day
input contracted_power: one of [small, large]
charge power "Moc"
  if contracted_power = small then 10 zł else 20 zł
"""
    bill = tariffdsl.load("enea", write("seller.tar", rules)).bill(HOME | {"contracted_power": "small"})
    assert (str(bill.gross), bill.warnings) == ("82.88", ())


def test_a_household_needs_no_power_where_excess_power_is_always_billed(write):
    assert gross(write, ['use "pge-2026"', "amend let excess_is_billed = true"]) == "81.45"


@pytest.mark.parametrize("rule", ["household", "flat_capacity_fee"])
def test_their_own_capacity_fee_in_place_of_eneas_monthly_one(rule, write):
    lines = ['use "enea-2026"', f"amend let {rule} = false", 'charge by_kWh "Mocowa"', "  billed_energy at 0,1 zł/kWh"]
    assert gross(write, lines) == "61.75"
