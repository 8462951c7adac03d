"""Operators across their editions, and how sellers make an invoice."""

from decimal import Decimal

import pytest

import tariffdsl
from tests.support import HEADER, JANUARY, amounts, by_zone, grosz, load, period, plain_csv, refusal, starts

OPERATORS = ["tauron", "pge", "energa", "enea", "stoen"]
HOME = {"group": "G11", "phases": 1, "annual_consumption": 3000}


def home(operator, **more):
    return HOME | ({"remote_reading": False} if operator == "energa" else {}) | more


def terms(bills):
    return sorted((line.id, line.start, line.amount) for bill in bills for line in bill.lines)


@pytest.mark.parametrize("operator", OPERATORS)
def test_in_2026_an_operator_is_its_edition(operator):
    inputs = home(operator, energy=345) | period("2026-01-10", "2026-10-20")
    assert terms([load(operator).bill(inputs)]) == terms([load(f"{operator}-2026").bill(inputs)])
    assert "valid only from 2026" in refusal(load(f"{operator}-2026").bill, inputs | {"from": "2025-12-31"})


@pytest.mark.parametrize("operator", OPERATORS)
def test_december_to_january_is_one_bill_of_both_months(operator):
    def by_charge(*bills):
        lines = [line for bill in bills for line in bill.lines]
        return {line.id: sum(other.amount for other in lines if other.id == line.id) for line in lines}

    tariff = load(operator)
    whole = tariff.bill(home(operator, energy=2000) | period("2025-12-01", "2026-01-31"))
    months = [period("2025-12-01", "2025-12-31"), period("2026-01-01", "2026-01-31")]
    assert by_charge(whole) == by_charge(*(tariff.bill(home(operator, energy=1000) | month) for month in months))
    assert [(str(line.end), str(line.rate)) for line in whole.lines if line.id == "renewables"] == [
        ("2025-12-31", "3.50"),
        ("2026-01-31", "7.30"),
    ]
    assert sum("second-hand" in note for note in whole.notes) == 1


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_date_beyond_the_last_edition_points_to_the_page(operator):
    assert "docs/new-edition.md" in refusal(
        load(operator).bill, home(operator, energy=1) | period("2026-12-01", "2027-01-01")
    )


def test_what_an_edition_has_no_figures_for_is_refused_by_name():
    march = period("2025-03-01", "2025-03-31") | {"energy": 1}
    assert "pge has no figures for C11 from 2025" in refusal(load("pge").bill, march | {"group": "C11"})
    assert refusal(load("pge").bill, HOME | march | {"outages": [{"energy": 5}]}).startswith(
        "outages: pge has no figures"
    )
    assert "no figures for G14dynamic from 2025" in refusal(
        load("tauron").bill, period("2025-12-01", "2026-01-31") | {"group": "G14dynamic"}
    )


def test_a_new_edition_must_state_every_figure_again(write, cli):
    write("2027.tar", 'use "stoen"\nedition from 2027-01-01 to 2027-12-31 for G11\n')
    assert "variable_rate has no value from 2027-01-01" in cli("check 2027.tar", 1).stdout
    assert "has no value on 2027-01-01" in refusal(
        tariffdsl.load("2027.tar").bill, HOME | {"energy": 1} | period("2027-01-01")
    )
    write("2027.tar", 'use "stoen"\nedition from 2026-12-31 to 2027-12-31\n')
    assert "begins before the one at" in refusal(tariffdsl.load, "2027.tar")


def test_a_cell_that_an_edition_lacks_is_not_taken_from_another(write):
    table = "table fee by group in zł\n  | G11 | {} |\n"
    write(
        "a.tar",
        HEADER
        + "edition from 2026-01-01 to 2026-12-31\n"
        + table.format(1)
        + '  | G12 | 5 |\ncharge c "C"\n  fee[group]',
    )
    tariff = tariffdsl.load(write("b.tar", 'use "a"\nedition from 2027-01-01 to 2027-12-31\n' + table.format(2)))
    assert [amounts(tariff.bill({"group": "G11"} | period(day))) for day in ("2026-12-31", "2027-01-01")] == [
        ["1.00"],
        ["2.00"],
    ]
    assert "fee has no value for group = G12" in refusal(tariff.bill, {"group": "G12"} | period("2027-01-01"))


@pytest.mark.parametrize(
    ("operator", "group", "day", "hours"),
    [
        ("enea", "G12", "2025-02-01", {"day": 14, "night": 10}),
        ("enea", "G12w", "2026-02-02", {"peak": 15, "off_peak": 9}),
        ("enea", "G12w", "2025-12-24", {"off_peak": 24}),
        ("enea", "G12sezON", "2026-04-02", {"other": 14, "recommended": 10}),
        ("enea", "G13active", "2026-01-03", {"limit": 8, "other": 9, "recommended": 7}),
        ("enea", "G13active", "2026-03-02", {"limit": 10, "other": 8, "recommended": 6}),
        ("enea", "G13active", "2026-07-01", {"limit": 8, "other": 8, "recommended": 8}),
        ("enea", "G13active", "2026-12-01", {"limit": 10, "other": 7, "recommended": 7}),
        ("stoen", "G12w", "2025-02-03", {"peak": 16, "off_peak": 8}),
        ("stoen", "G12", "2026-02-01", {"day": 14, "night": 10}),
    ],
)
def test_the_hours_of_each_zone(operator, group, day, hours, write):
    inputs = HOME | period(day) | {"group": group, "meter": write("m.csv", plain_csv(starts(day)))}
    assert by_zone(load(operator).bill(inputs), "variable") == hours


@pytest.mark.parametrize("operator", ["enea", "stoen"])
def test_their_clocks_keep_winter_time(operator, write):
    meter = write("m.csv", plain_csv(starts("2026-07-01"), lambda time: int(time.hour == 22)))
    assert by_zone(load(operator).bill(HOME | period("2026-07-01") | {"group": "G12", "meter": meter}), "variable") == {
        "day": 1
    }


@pytest.mark.parametrize("operator", ["enea", "tauron"])
def test_a_meters_own_hours_replace_the_usual_ones(operator, write):
    inputs = HOME | period("2025-02-03") | {"group": "G12", "meter": write("m.csv", plain_csv(starts("2025-02-03")))}
    inputs["zone_hours"] = {"day": "07:00-23:00", "night": "23:00-07:00"}
    assert by_zone(load(operator).bill(inputs), "variable") == {"day": 16, "night": 8}


@pytest.mark.parametrize(
    ("seller", "by_line", "quality_lines"),
    [("tauron", True, 2), ("pge", True, 1), ("energa", False, 1), ("enea", False, 1), ("other", False, 1)],
)
def test_each_sellers_layout_and_rounding(seller, by_line, quality_lines):
    inputs = (
        HOME | period("2026-03-01", "2026-03-31") | {"group": "G12", "energy": {"day": 15, "night": 29}, "price": "0.5"}
    )
    bill = load("tauron", "fixed-price").bill(inputs | {"seller": seller})
    on_each, on_sum = (
        sum(grosz(line.amount * Decimal("0.23")) for line in bill.lines),
        grosz(bill.net * Decimal("0.23")),
    )
    assert on_each != on_sum
    assert (bill.vat, len(amounts(bill, "quality"))) == (on_each if by_line else on_sum, quality_lines)


def test_months_counts_every_monthly_fee_and_is_pointed_out():
    inputs = HOME | period("2026-02-04", "2026-04-05") | {"energy": 0, "price": 1, "trade_fee": 10}
    tariff = load("pge", "fixed-price")
    assert sum("give it as months" in note for note in tariff.bill(inputs).notes) == 1
    bill = tariff.bill(inputs | {"months": 2})
    assert amounts(bill) == ["11.00", "9.00", "48.10", "20.00"]
    assert not any("give it as months" in note for note in bill.notes)


@pytest.mark.parametrize(
    ("days", "more", "is_doubted"),
    [
        (("2026-03-02", "2026-04-01"), {"months": 1}, False),
        (("2026-03-02", "2026-04-01"), {"months": 2}, True),
        (("2026-03-02", "2026-04-01"), {"months": 2, "new_contract": True}, False),
        (("2026-03-01", "2026-04-01"), {"months": 2}, False),
        (("2026-03-02", "2026-03-10"), {"months": 1}, False),
        (("2026-03-02", "2026-03-10"), {"months": 0}, False),
        (("2026-03-01", "2026-08-31"), {"months": 1}, True),
    ],
)
def test_months_that_cannot_fit_the_dates_are_doubted(days, more, is_doubted):
    inputs = HOME | period(*days) | {"energy": 0, "price": 1, "trade_fee": 10} | more
    warnings = load("pge", "fixed-price").bill(inputs).warnings
    assert sum("does not fit a period" in warning for warning in warnings) == is_doubted


def test_typed_months_fall_on_each_side_of_a_change_as_the_calendar_months_do():
    bill = load("pge").bill(HOME | period("2026-09-01", "2026-10-31") | {"energy": 0, "months": 2, "billing_cycle": 2})
    assert amounts(bill, "subscription") == ["2.25"]


def test_the_capacity_coefficient_is_each_days_own(write):
    # Thursday is flat; on Friday the fee's hours have twice the energy of the others; Saturday has no such hours.
    meter = write(
        "m.csv",
        plain_csv(
            starts("2026-07-02", "2026-07-04", 15), lambda time: 50 if time.day > 2 and 7 <= time.hour < 22 else 25
        ),
    )
    inputs = {"group": "B21", "contracted_power": 500, "meter": meter} | period("2026-07-02", "2026-07-04")
    assert by_zone(load("pge").bill(inputs), "capacity") == {None: 1500 * Decimal("0.17") + 3000}
    assert amounts(load("pge").bill(inputs | {"capacity_coefficient": "0.5"}), "capacity") == ["493.65"]


def test_regulated_prices_rank_a_households_groups(cli, write):
    write("m.csv", plain_csv(starts("2026-01-01", "2026-01-04"), lambda time: int(time.hour < 5)))
    write(
        "i.toml",
        'group = "G11"\nfrom = 2026-01-01\nto = 2026-01-04\nphases = 1\n'
        'annual_consumption = 900\nseller = "tauron"\nmeter = "m.csv"',
    )
    ranked = [
        row.split()[1] for row in cli("compare tauron regulated-price i.toml").stdout.splitlines() if row[:1].isdigit()
    ]
    # All of it is night energy: 0.4652 zł/kWh in G13, 0.4692 in G12w, 0.4738 in G12, and 0.7484 in G11.
    assert ranked == ["G13", "G12w", "G12", "G11"]


def test_an_input_file_can_give_values_for_one_group(cli, write):
    write("m.csv", plain_csv(starts("2025-12-31", "2026-01-01")))
    rules = "enea fixed-price"
    write(
        "i.toml",
        'group = "G11"\nfrom = 2025-12-31\nto = 2026-01-01\nphases = 1\n'
        'annual_consumption = 900\nmeter = "m.csv"\nprice = 2\n'
        "[G12]\nprice = { day = 0.1, night = 0.1 }\n[g12w]\nprice = 9",
    )
    assert [row.split()[1] for row in cli(f"compare {rules} i.toml").stdout.splitlines() if row[:1].isdigit()] == [
        "G12",
        "G11",
        "G12w",
    ]
    assert "What stands under [G12] and [g12w] changes nothing" in cli(f"eval {rules} i.toml").stdout
    assert "G12.prize: there is no such input" in cli(f"eval {rules} i.toml --set G12.prize=1", 1).stderr


def test_vat_is_taken_out_of_each_line_where_it_is_included(write):
    rules = (
        HEADER.replace("added", "included")
        + 'vat rounded on each line\ncharge a "A"\n  0,03 zł\ncharge b "B"\n  0,03 zł'
    )
    assert str(tariffdsl.load(write("t.tar", rules)).bill(JANUARY).vat) == "0.02"
