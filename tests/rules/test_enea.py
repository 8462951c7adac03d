"""Enea's rules that its examples cannot show: editions, users' files, and the days of 2025."""

import pytest

import tariffdsl
from tests.support import amounts, by_zone, load, period, refusal

MARCH, MARCH_2025 = period("2026-03-01", "2026-03-31"), period("2025-03-01", "2025-03-31")
HOME = {"group": "G11", "phases": 1, "annual_consumption": 2000, "energy": 100}


def test_it_has_every_group_of_the_document():
    assert len(load("enea-2026").groups) == 44


def test_only_2025_is_second_hand():
    assert load("enea").bill(HOME | MARCH).notes == ()
    assert "second-hand" in load("enea").bill(HOME | MARCH_2025).notes[0]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"group": "G11pewna"}, "G11pewna"),
        ({"outages": [{"energy": 5}]}, "has no figures"),
        ({"voltage": "medium"}, "at low voltage"),
    ],
)
def test_what_2025_has_no_figures_for(more, cause):
    assert cause in refusal(load("enea").bill, HOME | MARCH_2025 | more)


def test_a_store_covers_energy_before_the_limit_of_g11pewna_applies():
    # 500 kWh of export store 400, which leaves 600 kWh: 250 × 0.01 and 350 × 0.2456.
    solar = {"group": "G11pewna", "energy": 1000, "prosumer": "net_metering", "generator_power": 5, "export": 500}
    bill = load("enea").bill(HOME | MARCH | solar)
    assert (amounts(bill, "variable"), amounts(bill, "above_limit"), bill.warnings) == (["2.50"], ["85.96"], ())


def test_a_group_that_a_user_adds_is_a_households(write):
    rules = """use "enea-2026"
group G11x with all_day
amend table variable_rate by group, zone in zł/kWh
  |      | all_day |
  | G11x | 0,5     |
amend table fixed_rate by group, phases in zł/month
  |      | 1, 3 |
  | G11x | 9    |
"""
    bill = tariffdsl.load(write("mine.tar", rules)).bill(HOME | MARCH | {"group": "G11x"})
    assert [amounts(bill, charge) for charge in ("fixed", "variable", "subscription")] == [
        ["9.00"],
        ["50.00"],
        ["3.84"],
    ]


@pytest.mark.parametrize(
    "groups", ["--group G11", "--group G11pewna --group C22w", pytest.param("", marks=pytest.mark.slow)]
)
def test_next_years_edition_passes_check(groups, cli, write):
    write("new.tar", cli(f"edition enea --from 2027-01-01 --to 2027-12-31 {groups}").stdout.replace("...", "0,7"))
    assert cli("check --strict new.tar").stdout == "No problems.\n"


class TestFilesWrittenWhenItHadFiveGroups:
    HOME = period("2026-03-01", "2026-03-31") | {"group": "G11", "phases": 1, "annual_consumption": 2000, "energy": 300}
    SELLER = (
        'tariff "S"\nuse "common/vat.tar"\ngroup any with all_day\ninput {}\ncharge fee "F"\n  when given {}\n  1 zł'
    )

    @pytest.mark.parametrize(("name", "type", "value"), [("prepaid", "flag", True), ("voltage", "number", 400)])
    def test_a_sellers_own_input_stays_its_own(self, name, type, value, write):
        seller = write("s.tar", self.SELLER.format(f"{name}: {type}", name))
        bill = tariffdsl.load("enea", seller).bill(self.HOME | {name: value})
        assert (amounts(bill, "subscription"), amounts(bill, "fee")) == (["3.84"], ["1.00"])

    def test_but_a_bundled_seller_shares_them(self):
        inputs = period("2026-03-01", "2026-03-31") | {"group": "R", "voltage": "low", "annual_consumption": 100}
        bill = load("enea", "fixed-price").bill(inputs | {"installed_power": 2, "hours": 100, "price": 1})
        assert by_zone(bill, "variable") == by_zone(bill) == {"all_day": 200}

    @pytest.mark.parametrize("group", ["G11pewna", "C11", "G11p"])
    def test_a_group_of_their_own_is_billed_as_they_wrote_it(self, group, write, cli):
        rules = f"""use "enea"
group {group} with all_day
amend table variable_rate by group, zone in zł/kWh
  | | all_day |
  | {group} | 0,5 |
amend table fixed_rate by group, phases in zł/month
  | | 1 | 3 |
  | {group} | 9 | 9 |
"""
        bill = tariffdsl.load(write("own.tar", rules)).bill(self.HOME | {"group": group})
        # Then come the subscription and the national fees.
        assert amounts(bill) == ["9.00", "150.00", "3.84", "9.96", "2.19", "0.90", "17.18"]


@pytest.mark.parametrize(
    ("rules", "inputs", "words"),
    [
        (
            "amend let network_rate[zone] = 90 % * network_rate[zone]",
            {"group": "C11pewna"},
            "amend above_limit_rate too",
        ),
        ('amend charge fixed "Inna"\n  fixed_months at 5 zł/month', {"group": "C11"}, "amend business_fixed instead"),
    ],
)
def test_an_amendment_that_misses_a_line_of_eneas_own_is_warned_of(rules, inputs, words, write):
    shop = period("2026-03-01", "2026-03-31") | {"contracted_power": 10, "annual_consumption": 9000, "energy": 1900}
    (warning,) = tariffdsl.load(write("c.tar", f'use "enea"\n{rules}')).bill(shop | inputs).warnings
    assert words in warning


def test_a_household_taken_off_the_monthly_capacity_fee_pays_by_the_kwh_only_if_they_are_given(write):
    tariff = tariffdsl.load(write("c.tar", 'use "enea"\namend let flat_capacity_fee = false'))
    assert "unless capacity_energy is given" in tariff.bill(HOME | MARCH).warnings[0]
    # 50 kWh at 0.2194 zł.
    assert amounts(tariff.bill(HOME | MARCH | {"capacity_energy": 50, "capacity_coefficient": 1}), "capacity") == [
        "10.97"
    ]
