"""How a line's quantity falls on the parts of its period."""

from decimal import Decimal

import pytest

import tariffdsl
from tests.support import amounts, by_zone, load, period, plain_csv, refusal, starts

RULES = """tariff "Test"
vat added at 0 %
group G11 with all_day
group G12 with day, night
input energy: kWh by zone or total
input export: kWh by zone
input reactive_inductive: kvarh by zone
input hours: h per bill
input interim: list of { date: date, energy: kWh by zone or total } per bill
split by interim
let rate = 0,50 zł/kWh
let rate from 2026-02-15 = 1,00 zł/kWh
"""
TWO_MONTHS = {"group": "G11"} | period("2026-01-01", "2026-02-28")
TWO_DAYS = "2026-02-14", "2026-02-15"


@pytest.fixture
def tariff(write):
    return lambda formula, loop="": tariffdsl.load(write("t.tar", f'{RULES}charge c "C" {loop}\n  {formula}'))


@pytest.fixture
def two_days(write):
    def inputs(before, after):
        """Each hour's energy, export and reactive energy, on the day before the change and on the day after."""
        header = "start,energy_kwh,export_kwh,reactive_inductive_kvarh"
        text = plain_csv(starts(*TWO_DAYS), lambda time: before if time.day == 14 else after, header)
        return {"group": "G11", "meter": write("m.csv", text)} | period(*TWO_DAYS)

    return inputs


def test_months_and_a_change_of_rate_share_one_reading(tariff):
    inputs = TWO_MONTHS | {"energy": 590, "interim": [{"date": "2026-02-15", "energy": 450}]}
    bill = tariff("sum(energy) at rate", "for each month").bill(inputs)
    assert [line.quantity for line in bill.lines] == [310, 140, 140]
    assert (amounts(bill), bill.warnings) == (["155.00", "70.00", "140.00"], ())


def test_a_month_has_only_its_share_of_the_periods_hours(tariff):
    bill = tariff("hours at 1 zł/h", "for each month").bill(TWO_MONTHS | {"hours": 118})
    assert amounts(bill) == ["62.00", "56.00"]


@pytest.mark.parametrize("energy", [600, {"day": 400, "night": 200}])
@pytest.mark.parametrize("reading", [150, {"day": 100, "night": 50}])
def test_the_energy_and_the_reading_may_each_be_a_total(tariff, energy, reading):
    inputs = TWO_MONTHS | {"group": "G12", "energy": energy, "interim": [{"date": "2026-02-15", "energy": reading}]}
    assert amounts(tariff("sum(energy) at rate").bill(inputs)) == ["75.00", "450.00"]
    assert "it is more than" in refusal(tariff("sum(energy) at rate").bill, inputs | {"energy": 149})


def test_an_idle_part_has_no_share(tariff, two_days):
    ratio = tariff("sum(reactive_inductive) as kWh / sum(energy) * sum(energy) at rate")
    assert amounts(ratio.bill(two_days("0,0,0", "10,0,5"))) == ["120.00"]
    assert amounts(ratio.bill(two_days("0,0,1", "10,0,5"))) == ["144.00"]


def test_what_no_part_has_by_itself_follows_the_energy(tariff, two_days):
    # 24 and 72 kWh: neither day passes 80 kWh, and together they are 16 over.
    bill = tariff("max(sum(energy) - 80 kWh, 0 kWh) at rate").bill(two_days("1,0,0", "3,0,0"))
    assert amounts(bill) == ["2.00", "12.00"]


@pytest.mark.parametrize(("export", "second"), [("2", "-48.00"), ("2.001", "-48.02")])
@pytest.mark.parametrize("formula", ["sum(energy) - sum(export) at rate", "(sum(energy) - sum(export)) * rate"])
def test_parts_that_cancel_out_keep_their_own_rates(tariff, two_days, formula, export, second):
    assert amounts(tariff(formula).bill(two_days("2,0,0", f"0,{export},0"))) == ["24.00", second]


def test_nothing_needs_no_rate_across_a_change_either(write):
    rules = f'{RULES}input price: zł/kWh\ncharge c "C"\n  sum(energy) at rate + price'
    assert tariffdsl.load(write("t.tar", rules)).bill(TWO_MONTHS | {"energy": 0}).lines == ()


@pytest.mark.parametrize("formula", ["as_of(fee, day)", "on_that_day(fee)", "as_of(fee, 2025-12-20)"])
def test_as_of_may_look_outside_the_validity(write, formula):
    rules = f"""{RULES}valid from 2026-01-01
input day: date = 2025-12-20
let fee from 2025-01-01 = 100 zł
let fee from 2026-01-01 = 150 zł
let on_that_day(amount: zł) = as_of(amount, day)
charge c "C"
  {formula}"""
    assert amounts(tariffdsl.load(write("t.tar", rules)).bill(TWO_MONTHS)) == ["100.00"]


@pytest.mark.parametrize(
    "cell",
    [
        "3",
        "3 %",
        "sum(loss)",
        "sqrt(sum(loss)^2)",
        "max(loss[zone] for each zone)",
        "sum(loss)^1",
        "if sum(loss) > 0 then 3 else sum(loss)",
        "min(2 * sum(loss), 3)",
    ],
)
def test_a_percentage_in_a_column_of_percentages_is_not_scaled_again(write, cell):
    rules = f"{RULES}input loss: % by zone\ntable share by group in %\n  | G11 | {cell} |\n"
    rules += 'charge c "C"\n  1000 zł * share[G11]'
    assert amounts(tariffdsl.load(write("t.tar", rules)).bill(TWO_MONTHS | {"loss": 3})) == ["30.00"]


@pytest.mark.parametrize(("minutes", "excess", "is_spread"), [(2, 40, True), (10, 200, True), (5, 100, False)])
def test_power_is_averaged_over_a_quarter_at_any_step(write, minutes, excess, is_spread):
    # 400 kW, and 300 kW more in the one interval that begins at noon.
    def energy(time):
        return 700 if (time.hour, time.minute) == (12, 0) else 400

    meter = write("m.csv", plain_csv(starts("2001-01-10", minutes=minutes), energy, "start,power kW"))
    bill = load("gorazdze-2000").bill({"group": "C21", "contracted_power": 400, "meter": meter} | period("2001-01-10"))
    assert by_zone(bill, "excess_power") == {None: excess}
    assert any("spread evenly" in note for note in bill.notes) == is_spread


@pytest.mark.parametrize(("minutes", "day", "warns"), [(60, 2, True), (30, 5, False)])
def test_a_zone_edge_inside_an_interval_is_named(write, minutes, day, warns):
    hours = {"day": "02:30-05:00", "night": "05:00-02:30"}
    meter = write("m.csv", plain_csv(starts("2026-01-05", minutes=minutes)))
    bill = load("fixed-price").bill(
        {"group": "G12", "meter": meter, "price": 1, "zone_hours": hours} | period("2026-01-05")
    )
    assert by_zone(bill)["day"] == day
    assert any("02:30" in warning for warning in bill.warnings) == warns


@pytest.mark.parametrize(
    ("series", "warns"), [("intervals(energy)", False), ("hourly_peaks(intervals(energy)) * 1 h", True)]
)
def test_a_window_edge_inside_a_step_is_named(write, series, warns):
    rules = f'{RULES}window w = 18:30-20:00\ncharge c "C"\n  sum(during({series}, w)) at 1 zł/kWh'
    meter = write("m.csv", plain_csv(starts("2026-01-05", minutes=15)))
    bill = tariffdsl.load(write("t.tar", rules)).bill({"group": "G11", "meter": meter} | period("2026-01-05"))
    assert any("18:30" in warning for warning in bill.warnings) == warns


def test_hours_beside_quarters_keep_their_first_minute(write):
    files = [
        write("a.csv", plain_csv(starts("2026-01-31"), lambda _: 4)),
        write("b.csv", plain_csv(starts("2026-02-01", minutes=15))),
    ]
    inputs = {"group": "G12", "meter": files, "price": 1, "zone_hours": {"day": "02:30-05:00", "night": "05:00-02:30"}}
    days = period("2026-01-31", "2026-02-01")
    assert [by_zone(bill)["day"] for bill in load("fixed-price").monthly_bills(inputs | days)] == [8, 10]
    assert by_zone(load("fixed-price").bill(inputs | days))["day"] == Decimal(18)
