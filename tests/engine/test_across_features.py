"""Balances together with changes of rate, several months, business groups and interval data."""

import re
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffdsl
from tests.support import HEADER, JANUARY, amounts, by_zone, load, period, plain_csv, refusal, starts

HOME = {"group": "G11", "phases": 1, "billing_cycle": 1, "annual_consumption": 2000, "price": 1}
STORE = HOME | {"prosumer": "net_metering", "generator_power": 5}
BANK = (
    HEADER
    + """
input export: kWh by zone
let kept = 0,8
let kept from 2026-01-31 = 0,5
balance bank: kWh "Bank" lasts 0 months
"""
)
SOLAR_HEADER = "start,energy_kwh,export_kwh"


def exporting(write, rules, **inputs):
    return tariffdsl.load(write("bank.tar", BANK + rules)).bill(JANUARY | {"export": 310} | inputs)


@pytest.mark.parametrize(
    ("rules", "left"),
    [
        ("add to bank\n  sum(export) * kept", 245),
        ("add to bank when since(2026-01-22)\n  sum(export)", 100),
        ("add to bank\n  sum(export)\ndraw from bank\n  sum(export) * kept", 65),
    ],
)
def test_a_movement_takes_each_days_values_as_a_charge_does(rules, left, write):
    assert exporting(write, rules).balances == {"bank": left}


def test_so_does_the_limit_of_a_refund(write):
    rules = "add to bank\n  sum(export)\n  until 2026-01-30\n  refunding sum(export) * kept\n"
    assert exporting(write, rules + 'settle back "B"\n  -bank.refunded * 1 zł/kWh').due == -245


def test_a_movement_whose_parts_do_not_add_up_is_refused(write):
    assert "changes inside" in refusal(exporting, write, "add to bank\n  min(sum(export) * kept, 200 kWh)")


def test_an_explanation_shows_each_side_of_the_change(write, cli):
    exporting(write, "add to bank\n  sum(export) * kept")
    write("i.toml", 'group = "G11"\nfrom = 2026-01-01\nto = 2026-01-31\nexport = 310')
    text = cli("explain bank.tar i.toml --line bank").stdout
    assert re.findall(r"= sum\(\{all_day: (.*)", text) == ["300 kWh}) * 0.8", "10 kWh}) * 0.5"]


def test_a_settlement_item_on_energy_is_split_and_another_is_warned_of(write):
    assert exporting(write, 'settle paid "P"\n  -sum(export) * kept * 1 zł/kWh').due == -245
    bill = exporting(write, 'settle paid "P"\n  100 zł * kept')
    assert bill.due == 50
    assert "that of the last day is taken" in bill.warnings[0]


def remembered(write, declaration, formula, shown):
    """What February comes to, after a bill to its 7th day and another from its 8th."""
    rules = f"""
input level: number
remember past: {declaration}
  {formula}
charge february "F" when count(past) = 1
  mean(each.value for each each in past) / {shown} * 1 zł
charge base "B"
  59 zł
"""
    tariff, bill = tariffdsl.load(write("r.tar", HEADER + rules)), None
    for days, level in [(("2026-02-01", "2026-02-07"), 8), (("2026-02-08", "2026-02-28"), 4)]:
        bill = tariff.bill(period(*days) | {"group": "G11", "energy": level, "level": level}, after=bill)
    return tariff.bill(period("2026-03-01") | {"group": "G11", "energy": 0, "level": 0}, after=bill), bill


@pytest.mark.parametrize(
    ("declaration", "formula", "unit", "value", "is_noted"),
    [
        ('kWh "E" for 3 months', "sum(energy)", "1 kWh", "12.00", True),
        ('kW "P" for 3 months', "level * 1 kW", "1 kW", "8.00", True),
        ('number "L" for 3 months', "level", "1", "5.00", True),
        ('kW "P" for 3 months by mean', "level * 1 kW", "1 kW", "5.00", False),
        ('kWh "E" for 3 months by min', "sum(energy)", "1 kWh", "4.00", False),
    ],
)
def test_a_month_of_two_bills_is_remembered_once(declaration, formula, unit, value, is_noted, write):
    march, second = remembered(write, declaration, formula, unit)
    assert amounts(march, "february") == [value]
    assert any("several bills" in note for note in second.notes) == is_noted


def solar_file(write, first, last, value):
    return write("m.csv", plain_csv(starts(first, last), value, SOLAR_HEADER))


def test_a_store_is_netted_over_the_whole_bill_and_keeps_its_months(write):
    # 24 kWh are taken in May, and 48 exported in June and again in July.
    meter = solar_file(
        write, "2026-05-31", "2026-07-01", lambda at: {5: "1,0", 7: "0,2"}.get(at.month, f"0,{2 * (at.day == 1)}")
    )
    tariff = load("fixed-price")
    inputs = {key: STORE[key] for key in ("group", "price", "prosumer", "generator_power")}
    bill = tariff.bill(inputs | period("2026-05-31", "2026-07-01") | {"meter": meter})
    assert (bill.due, bill.balances) == (0, {"store": {"all_day": Decimal("52.8")}})
    # June's lot, of which 14.4 kWh are left, is lost a month before July's.
    rest = tariff.bill(inputs | period("2026-07-02", "2027-07-01") | {"energy": 0, "export": 0}, after=bill)
    assert rest.balances == {"store": {"all_day": Decimal("38.4")}}


def test_a_lot_covers_only_its_own_days_or_the_bill_warns(write):
    inputs = STORE | period("2026-01-30", "2026-02-02") | {"store": [{"month": "2025-01", "amount": 2000}]}
    tariff = load("pge", "fixed-price")
    metered = tariff.bill(inputs | {"meter": solar_file(write, "2026-01-30", "2026-02-02", lambda _: "1,0")})
    assert (amounts(metered, "energy"), metered.warnings) == (["48.00"], ())
    (warning,) = tariff.bill(inputs | {"energy": 96, "export": 0}).warnings
    assert warning.startswith("store: a lot gave 96 kWh for the whole period, although its last day is 2026-01-31.")


@settings(max_examples=25)
@given(
    days=st.sampled_from([("2022-12-30", "2023-01-02"), ("2026-01-31", "2026-04-01"), ("2021-12-31", "2022-02-01")]),
    watt_hours=st.integers(1, 999),
    seller=st.sampled_from(["other", "pge", "enea"]),
)
def test_a_full_deposit_leaves_nothing_due_for_energy(tmp_path_factory, days, watt_hours, seller):
    path = tmp_path_factory.mktemp("meter") / "m.csv"
    path.write_text(plain_csv(starts(*days), lambda _: f"0.{watt_hours:03},0", SOLAR_HEADER))
    inputs = {"group": "G11", "price": "0.6173", "prosumer": "net_billing", "deposit": 5000, "seller": seller}
    bill = load("fixed-price").bill(inputs | period(*days) | {"meter": path})
    assert (bill.due, bill.balances["deposit"]) == (0, 5000 - bill.gross)


AMENDMENT = 'tariff "Contract"\nuse "pge"\namend let network_rate[zone] from 2026-05-01 = network_rate[zone] * 90 %\n'
CUSTOMERS = [
    {"group": "G11", "phases": 1, "annual_consumption": 2000},
    {"group": "C11", "contracted_power": 12, "annual_consumption": 9000},
    {
        "group": "C21",
        "contracted_power": 45,
        "capacity_coefficient": 1,
        "reactive_billed": True,
        "reference_price": 500,
    },
]


@pytest.mark.slow
@settings(max_examples=30)
@given(
    customer=st.sampled_from(CUSTOMERS),
    # Across the quality rate's change, the amendment's first day, and no change at all.
    days=st.sampled_from([("2026-01-30", "2026-02-02"), ("2026-04-29", "2026-05-02"), ("2026-06-29", "2026-07-02")]),
    prosumer=st.booleans(),
    taken=st.integers(1, 30),
    exported=st.integers(0, 60),
    is_amended=st.booleans(),
)
def test_typed_totals_and_their_meter_file_give_one_bill(
    tmp_path_factory, customer, days, prosumer, taken, exported, is_amended
):
    """Every day is alike, so that sharing by days is exact. All the export falls in one hour of each day."""
    folder, times = tmp_path_factory.mktemp("totals"), starts(*days)
    exported *= prosumer

    def row(at):
        return f"{taken},{exported * (at.hour == 12)},{Decimal(taken) / 2}"

    (folder / "m.csv").write_text(plain_csv(times, row, f"{SOLAR_HEADER},reactive_inductive_kvarh"))
    (folder / "c.tar").write_text(AMENDMENT)
    tariff = tariffdsl.load(folder / "c.tar", "fixed-price") if is_amended else load("pge", "fixed-price")
    inputs = customer | period(*days) | {"price": "0.61"}
    totals = {"energy": 96 * taken - 4 * min(taken, exported), "reactive_inductive": 48 * taken, "max_power": taken}
    if prosumer:
        inputs |= {"prosumer": "net_metering", "generator_power": 20}
        totals |= {"raw_energy": 96 * taken, "export": 4 * max(exported - taken, 0)}
    workdays = {at.date() for at in times if at.weekday() < 5 and (at.month, at.day) != (5, 1)}
    typed = tariff.bill(inputs | totals | {"capacity_energy": 15 * taken * len(workdays)})
    metered = tariff.bill(inputs | {"meter": folder / "m.csv"})
    assert (amounts(metered), metered.due, metered.balances) == (amounts(typed), typed.due, typed.balances)


def test_a_prosumers_reactive_energy_is_billed_on_the_import_as_metered():
    inputs = CUSTOMERS[2] | period("2026-06-01", "2026-06-30") | {"capacity_energy": 0, "prosumer": "net_billing"}
    bill = load("energa").bill(
        inputs | {"energy": 400, "raw_energy": 1000, "reactive_inductive": 2400, "tg_phi0": "0.225"}
    )
    # The root is 2.6 / 1.025, and k is 3.
    assert (amounts(bill, "reactive"), by_zone(bill, "variable")) == (["2304.88"], {"all_day": 400})


@pytest.mark.parametrize(("energy", "kind"), [(37150, "warnings"), (9000, "notes")])
@pytest.mark.parametrize(("tariff", "year"), [("energa", 2026), ("pge", 2026), ("gorazdze-2000", 2001)])
def test_excess_power_that_cannot_be_checked_is_remarked_on(tariff, year, energy, kind):
    inputs = {"group": "C21", "contracted_power": 45, "energy": energy} | period(f"{year}-03-01", f"{year}-03-31")
    capacity = {"capacity_energy": 5000, "capacity_coefficient": 1} if year == 2026 else {}
    assert any("max_power" in remark for remark in getattr(load(tariff).bill(inputs | capacity), kind))


@pytest.mark.parametrize(
    ("charge", "count"),
    [
        ('"F"\n  5 zł', 1),
        ('"F"\n  max(sum(energy) - 30 kWh, 0 kWh) at 1 zł/kWh', 1),
        ('"F"\n  period.months at 5 zł/month', 0),
    ],
)
def test_a_contracts_charge_that_the_months_change_is_warned_of(charge, count, write):
    tariff = tariffdsl.load(write("c.tar", f'tariff "C"\nuse "fixed-price"\ncharge fee {charge}'))
    inputs = {"group": "G11", "price": 1, "prosumer": "net_billing"} | period("2026-05-31", "2026-06-01")
    bill = tariff.bill(inputs | {"meter": solar_file(write, "2026-05-31", "2026-06-01", lambda _: "1,0")})
    assert ["month by month" in warning for warning in bill.warnings] == [True] * count


def test_bills_shorter_than_the_cycle_that_nets_the_store_are_warned_of(write):
    meter = solar_file(write, "2026-05-31", "2026-06-01", lambda at: "1,0" if at.month == 5 else "0,2")
    inputs = STORE | period("2026-05-31", "2026-06-01") | {"meter": meter, "billing_cycle": 2}
    may, _ = load("pge", "fixed-price").monthly_bills(inputs)
    assert "shorter than billing_cycle" in may.warnings[0]
    assert load("pge", "fixed-price").bill(inputs).warnings == ()


def test_a_dynamic_price_says_that_a_store_takes_the_periods_average(write):
    days = "2026-05-31", "2026-06-01"
    prices = write(
        "p.csv", plain_csv(starts(*days), lambda at: 200 if at.month == 5 else 800, "start,price_pln_per_mwh")
    )
    meter = solar_file(write, *days, lambda at: "0,10" if (at.month, at.hour) == (5, 12) else "1,0")
    inputs = {"group": "G11", "margin": 0, "prosumer": "net_metering", "generator_power": 5} | period(*days)
    bill = load("dynamic-price").bill(inputs | {"meter": meter, "prices": prices})
    # 39 of 47 kWh are sold, at the average of 23 kWh at 0.20 and 24 kWh at 0.80.
    assert (amounts(bill), "average price" in bill.warnings[0]) == (["19.75"], True)
