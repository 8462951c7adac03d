import json
from decimal import Decimal as D

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffdsl
from tests.support import HEADER, load, period, plain_csv, refusal, starts

MONDAY = period("2026-03-02")
HOME = {"group": "G12w", "seller": "tauron"}
# The quality rate, and the fees for renewables and cogeneration: 0,0332 + 0,0073 + 0,003.
LEVIES = D("0.0435")
GROUPS = {
    "tauron": "G11 G12 G12w G13",
    "pge": "G11 G12 G12w G12n",
    "energa": "G11 G12 G12w G12r",
    "enea": "G11 G12 G12w",
    "stoen": "G11 G12 G12w",
}
# A holiday, a Saturday, a working day, and the two days on which the clocks change.
DAYS = {"2026-06-04": 24, "2026-07-11": 24, "2026-11-17": 24, "2026-03-29": 23, "2026-10-25": 25}


def column(prices, name="net"):
    return prices.intervals[name].to_pylist()


def left_out(prices):
    return {each["id"]: each["reason"] for each in prices.to_dict()["left_out"]}


@pytest.fixture
def own(write):
    def prices(rules, inputs=(), header=HEADER):
        return tariffdsl.load(write("own.tar", header + rules)).prices({"group": "G11", **MONDAY, **dict(inputs)})

    return prices


def test_a_household_needs_no_meter_and_no_input_of_a_monthly_fee():
    data = load("tauron", "regulated-price").prices(HOME | MONDAY).to_dict()
    charges = {"variable": "0.3298", "quality": "0.0332", "renewables": "0.0073", "cogeneration": "0.003"}
    assert data["intervals"][6] == {
        "start": "2026-03-02T06:00:00+01:00",
        "end": "2026-03-02T07:00:00+01:00",
        "zone": "peak",
        "net": "1.0003",
        "gross": "1.230369",
        "charges": charges | {"energy": "0.627"},
    }
    assert D(data["intervals"][5]["net"]) == D("0.0512") + LEVIES + D("0.418")
    assert {each["id"] for each in data["left_out"]} == {"fixed", "subscription", "household_capacity"}
    assert not data["assumptions"]
    assert {each["reason"] for each in data["left_out"]} == {"It is billed by the month."}


@pytest.mark.parametrize(("operator", "group"), [(name, group) for name in GROUPS for group in GROUPS[name].split()])
def test_each_regulated_group_has_the_rates_and_the_zones_of_its_bill(operator, group, write):
    tariff = load(operator, "fixed-price" if operator == "stoen" else "regulated-price")
    terms = {"group": group} | ({"price": "0.5"} if operator == "stoen" else {"seller": operator})
    fees = {"phases": 1, "billing_cycle": 1, "annual_consumption": 2000}
    fees |= {"remote_reading": True} if operator == "energa" else {}
    for day, hours in DAYS.items():
        times = starts(day)
        prices = tariff.prices(terms | period(day))
        assert not prices.to_dict()["assumptions"]
        rows = prices.to_dict()["intervals"]
        assert [row["start"] for row in rows] == [time.isoformat() for time in times]
        assert len(rows) == hours
        # Each hour has its own power of two, so no other zones or prices could give the same sums.
        energy = {time.isoformat(): 2**number for number, time in enumerate(times)}
        meter = write("day.csv", "start,energy_kwh\n" + "".join(f"{start},{kwh}\n" for start, kwh in energy.items()))
        lines = tariff.bill(terms | fees | period(day) | {"meter": meter}).lines
        billed = sum(line.quantity * line.rate for line in lines if line.unit in ("kWh", "MWh"))
        assert sum(D(row["net"]) * energy[row["start"]] for row in rows) == billed
        for line in (line for line in lines if line.id == "variable"):
            assert sum(energy[row["start"]] for row in rows if row["zone"] == line.zone) == line.quantity


@pytest.mark.parametrize(
    ("day", "hour", "network", "energy"),
    [
        ("2026-11-17", 8, "0.2203", "0.4718"),
        ("2026-11-17", 17, "0.3898", "0.783"),
        ("2026-06-04", 8, "0.0392", "0.426"),
        ("2026-10-25", 18, "0.0392", "0.426"),
    ],
)
def test_g13_by_hand(day, hour, network, energy):
    prices = load("tauron", "regulated-price").prices(HOME | {"group": "G13"} | period(day))
    assert column(prices, "gross")[hour] == (D(network) + D(energy) + LEVIES) * D("1.23")


def test_a_rate_changes_inside_the_period():
    prices = load("tauron").prices({"group": "G11"} | period("2026-01-31", "2026-02-01"))
    assert column(prices, "charges.quality") == [D("0.0331")] * 24 + [D("0.0332")] * 24


def test_the_capacity_fee_has_its_hours_and_excess_power_no_price():
    inputs = {"group": "C21", "contracted_power": 50, "capacity_coefficient": "0.5", "capacity_energy": 9, "energy": 90}
    prices = load("pge").prices(inputs | MONDAY)
    assert column(prices, "charges.capacity") == [0] * 7 + [D("0.1097")] * 15 + [0] * 2
    assert "highest power" in left_out(prices)["excess_power"]
    assert any("capacity_energy" in note for note in prices.to_dict()["notes"])


def test_g14dynamic_follows_the_levels_and_refuses_an_hour_with_none(write):
    levels = plain_csv(starts("2026-03-02"), lambda time: time.hour % 4, "start,level")
    inputs = {"group": "G14dynamic", "compass": write("compass.csv", levels)}
    prices = load("tauron").prices(inputs | MONDAY)
    assert column(prices, "zone") == ["S1", "S2", "S3", "S4"] * 6
    rates = column(prices, "charges.variable")
    assert rates[0] < rates[1] < rates[2] < rates[3]
    assert "2026-03-03 00:00" in refusal(load("tauron").prices, inputs | period("2026-03-02", "2026-03-03"))
    assert "compass" in refusal(load("tauron").prices, {"group": "G14dynamic"} | MONDAY)


def market(write):
    text = plain_csv(starts("2026-03-02", minutes=15), lambda time: time.hour * 10 + time.minute - 50, "start,price")
    return write("market.csv", text.replace("start,price", "start,price_pln_mwh"))


def test_a_dynamic_price_is_by_the_quarter_hour(write):
    inputs = HOME | MONDAY | {"prices": market(write), "margin": "0.1", "price_floor": "-0.03"}
    energy = column(load("tauron", "dynamic-price").prices(inputs), "charges.energy")
    assert len(energy) == 96
    assert energy[:4] == [D("0.07"), D("0.07"), D("0.08"), D("0.095")]


def test_a_seller_with_its_own_hours_has_its_own_zones():
    terms = {"price": {"day": "0.6", "night": "0.4"}, "zone_hours": {"day": "08:00-20:00", "night": "20:00-08:00"}}
    row = (
        load("fixed-price", "tauron").prices({"group": "G12", "fixed-price": terms} | MONDAY).to_dict()["intervals"][7]
    )
    assert (row["zone"], row["zones"]) == ("day", {"tauron": "day", "fixed-price": "night"})
    assert D(row["net"]) == D("0.2841") + LEVIES + D("0.4")


def test_export_earns_rcem_or_the_mean_market_price_of_its_hour(write):
    tariff = load("tauron", "regulated-price")
    inputs = HOME | MONDAY | {"prosumer": "net_billing"}
    monthly = tariff.prices(inputs | {"export_price": "monthly", "rcem": "200 zł/MWh"})
    assert set(column(monthly, "export_earns")) == {D("0.246")}
    earns = column(tariff.prices(inputs | {"export_price": "market", "export_prices": market(write)}), "export_earns")
    # A price below zero counts as none: the quarters of 03:00 are -20, -5, 10 and 25 zł/MWh.
    assert (earns[0], earns[12]) == (0, D("0.00875") * D("1.23"))
    assert "one amount" in left_out(tariff.prices(inputs | {"export_credit": 50}))["export"]
    assert "export_price" in left_out(tariff.prices(inputs))["export"]


def test_net_metering_stores_and_each_hour_is_balanced(write):
    text = plain_csv(starts("2026-03-02"), lambda time: f"2,{time.hour % 4}", "start,energy_kwh,export_kwh")
    inputs = {"prosumer": "net_metering", "generator_power": 5, "meter": write("meter.csv", text)}
    prices = load("tauron", "regulated-price").prices(HOME | MONDAY | inputs)
    assert set(column(prices, "export_stores")) == {D("0.8")}
    assert column(prices, "net_cost")[:4] == [D("1.0254"), D("0.5127"), 0, 0]


@pytest.mark.parametrize(
    ("formula", "price"),
    [
        ("round(sum(energy), 1 kWh) at 0,5 zł/kWh", "0.5"),
        ("sum(energy) at round(0.123 zł/kWh, 1 gr/kWh)", "0.12"),
        ("sum(energy) at 0 zł/kWh", "0"),
        ("mean(intervals(energy)) at 24 zł/kWh", "1"),
        ("sum(mean_by(intervals(energy), day)) at 12 zł/kWh", "0.5"),
        ("sum(sum(energy) for each day) at 2 zł/kWh", "2"),
        ("sum(intervals(energy) * 3 - intervals(energy) / 2) at 1 zł/kWh", "2.5"),
        ("as_of(round(sum(energy), 1 kWh), period.from) at 1 zł/kWh", "1"),
    ],
)
def test_formulas_of_a_users_file(own, formula, price):
    prices = own(f'charge a "A" § 1\n  {formula}\n')
    assert set(column(prices, "charges.a")) == {D(price)}
    assert not prices.to_dict()["assumptions"]


def test_a_percentage_follows_the_unrounded_charge_and_vat_may_be_included(own):
    rules = 'charge a "A" § 1\n  sum(energy) at 1,23 zł/kWh\ncredit b "B" § 2\n  billed(a) * 10 %\n'
    prices = own(rules, header=HEADER.replace("added", "included"))
    assert (column(prices)[0], column(prices, "gross")[0]) == (D("0.9"), D("1.107"))


@pytest.mark.parametrize(("energy", "price"), [(0, "0.4"), (99, "0.4"), (100, "0.7"), (500, "0.7")])
def test_a_block_says_what_it_assumed(own, energy, price):
    rules = "table rate by use in zł/kWh § 1\n  | below 100 kWh | 0,4 |\n  | from 100 kWh | 0,7 |\n"
    prices = own(rules + 'charge a "A" § 1\n  sum(energy) at rate[sum(energy)]\n', {"energy": energy})
    assert set(column(prices)) == {D(price)}
    assert f"the {energy} kWh given" in prices.to_dict()["assumptions"][0]


def test_below_a_minimum_one_more_kwh_is_free(own):
    rules = 'charge a "A" § 1\n  sum(energy) at 1 zł/kWh\ncharge least "L" § 2\n  max(50 zł - billed(a), 0 zł)\n'
    assert [column(own(rules, {"energy": energy}))[0] for energy in (10, 60)] == [0, 1]
    assert "steady 0.25 kW" in own(rules).to_dict()["assumptions"][0]


@pytest.mark.parametrize(("store", "price"), [(0, "0.7918"), (1000, "0.0103")])
def test_a_store_pays_for_all_but_the_levies_across_a_change_of_rate(store, price):
    inputs = HOME | {"group": "G11", "prosumer": "net_metering", "generator_power": 5, "store": store}
    prices = load("tauron", "regulated-price").prices(inputs | period("2026-01-31", "2026-02-01"))
    assert column(prices)[0] == D(price)


BASE = 'charge e "E" § 1\n  sum(energy) at 1 zł/kWh\n'


def metered(write, values="1", names="energy_kwh", first="2026-03-02", last=None):
    text = plain_csv(starts(first, last or first), lambda time: values, f"start,{names}")
    return {"meter": write("meter.csv", text)} | period(first, last or first)


@pytest.mark.parametrize(
    ("charge", "price"),
    [
        ('max(sum(energy) - 100 kWh, 0 kWh) at 1 zł/kWh\nrequire sum(energy) < 9000 kWh § 1\n  else "no"', 0),
        ("when sum(energy) > 50 kWh and sum(energy) < 500 kWh\n  sum(energy) at 1 zł/kWh", 0),
        ("when in_band\n  sum(energy) at 1 zł/kWh", 0),
        ("when sum(during(intervals(energy), evening)) < 30 % * sum(energy)\n  sum(energy) at 1 zł/kWh", 1),
        ("round_up(sum(energy), 100 kWh) at 1 zł/kWh", 0),
        ("round_down(sum(energy) / 100 kWh, 1) * 20 zł", 0),
    ],
)
def test_each_kind_of_limit_is_named(own, charge, price):
    rules = "window evening = 18:00-22:00 § 1\nlet in_band = sum(energy) > 50 kWh and sum(energy) < 500 kWh § 1\n"
    # This charge works `in_band` out first, so the other reads a remembered value.
    rules += 'charge first "F" when in_band § 1\n  period.months at 1 zł/month\n'
    prices = own(f'{rules}{BASE}charge x "X" § 1\n  {charge}\n')
    assert set(column(prices, "charges.x")) == {price}
    assert "first" in left_out(prices)
    assert prices.remarks[0].startswith("Assumed: The price of x depends on use.")


def test_a_comparison_that_no_use_turns_is_no_limit(own):
    prices = own('charge a "A" when sum(energy) > 0 kWh § 1\n  max(sum(energy), 0 kWh) at 1 zł/kWh\n')
    assert not prices.to_dict()["assumptions"]


def test_a_warning_about_use_is_kept_if_the_use_is_the_users(own, write):
    rules = BASE + 'warn "too much" when sum(energy) > 5 kWh § 1\n'
    assert not own(rules).to_dict()["warnings"]
    for inputs in ({"energy": 24}, metered(write)):
        assert "too much" in own(rules, inputs).remarks[0]


def test_unused_inputs_are_remarked_on_unless_a_fee_or_the_export_reads_them(write):
    def remarks(inputs):
        return "\n".join(load("tauron", "regulated-price").prices(HOME | MONDAY | inputs).remarks)

    assert "Warning: The export in" in remarks(metered(write, "1,2", "energy_kwh,export_kwh"))
    for inputs in ({}, metered(write)):
        assert "changes nothing" not in remarks(inputs | {"phases": 1, "annual_consumption": 2000})
        for name, value in {"generator_power": 5, "export_price": "monthly"}.items():
            assert f"{name} changes nothing" in remarks(inputs | {name: value})
    assert "export changes nothing" in remarks({"export": 5})
    prosumer = {"prosumer": "net_billing", "export_price": "monthly", "rcem": 200}
    assert "changes nothing" not in remarks(prosumer)
    assert "no use of export" in remarks(prosumer | {"export": 5})


def test_an_hourly_meter_is_said_to_be_spread(write):
    inputs = HOME | metered(write) | {"prices": market(write), "margin": "0.1"}
    assert "evenly" in "".join(load("tauron", "dynamic-price").prices(inputs).remarks)


def test_rcem_is_never_set_aside_and_import_has_prices_without_it(write):
    tariff = load("tauron", "regulated-price")
    inputs = HOME | {"prosumer": "net_billing", "export_price": "monthly"}
    assert "each month by itself" in refusal(tariff.prices, inputs | {"rcem": 400} | period("2026-03-31", "2026-04-01"))
    prices = tariff.prices(inputs | {"issued": "2026-03-03"} | metered(write, "1,2", "energy_kwh,export_kwh"))
    assert column(prices)[0] == D("0.5127")
    assert "RCEm" in left_out(prices)["export"] and "RCEm" in left_out(prices)["net_cost"]


def test_a_reason_names_a_missing_input_or_the_part_with_no_price(own):
    fee = 'input k: number\ncharge f "F" § 1\n  period.months at k * sum(energy) * 1 zł/kWh / 1 month\n'
    assert "without k" in left_out(own(fee))["f"]
    mixed = 'charge m "M" § 1\n  (sum(energy) + max(intervals(energy))) at 1 zł/kWh\n'
    assert left_out(own(mixed))["m"].startswith("Part of it follows the highest")


@pytest.mark.parametrize("meter", [("1", "energy_kwh"), ("1,0", "energy_kwh,export_kwh")])
def test_a_cost_is_before_a_full_store_pays(write, meter):
    inputs = HOME | {"group": "G11", "prosumer": "net_metering", "generator_power": 5, "store": 1000}
    inputs |= metered(write, *meter)
    prices = load("tauron", "regulated-price").prices(inputs)
    assert (column(prices)[0], column(prices, "net_cost")[0]) == (D("0.0103"), D("0.2464") + LEVIES + D("0.502"))


def test_a_cost_has_the_excise_on_what_was_balanced_away(write):
    inputs = {"group": "G11", "seller": "energa", "price": "0.5", "prosumer": "net_billing", "export_price": "monthly"}
    inputs |= metered(write, "10,20,0", "energy_kwh,raw_energy_kwh,export_kwh") | {"rcem": 200}
    # Excise is 5 zł/MWh, on the 10 kWh that the price does not cover.
    assert column(load("fixed-price").prices(inputs), "net_cost")[0] == D("5.05")


def test_prices_open_with_the_last_bills_store(cli, write):
    terms = 'group = "G11"\nprice = 0.5\nprosumer = "net_metering"\ngenerator_power = 5\n'
    readings = "energy = 0\nexport = 500\n"
    write("last.toml", terms + "from = 2026-02-01\nto = 2026-02-28\n" + readings)
    write("last.json", cli("eval fixed-price last.toml --format json").stdout)
    write("day.toml", terms + "from = 2026-03-01\nto = 2026-03-01\n")
    command = "prices fixed-price day.toml --format json"
    for option, price in {"": "0.5", "--after last.json": "0"}.items():
        assert json.loads(cli(f"{command} {option}").stdout)["intervals"][0]["net"] == price


def test_tables_have_one_scale_and_days_need_a_meter(own):
    prices = own('charge a "A" § 1\n  sum(energy) at 0,0000000000005 zł/kWh\n' + BASE)
    assert {prices.intervals[name].type.scale for name in ("net", "charges.e")} == {12}
    assert column(prices)[0] == D("1.000000000001")
    with pytest.raises(AttributeError, match="needs a meter file"):
        _ = prices.days


def test_a_peak_is_left_out(own):
    prices = own('charge a "A" § 1\n  max(intervals(energy)) at 1 zł/kWh\n')
    assert "highest" in left_out(prices)["a"]
    assert prices.to_dict()["intervals"][0]["charges"] == {}


def test_parts_are_priced_each_by_its_own_inputs():
    parts = [{"from": "2026-03-02"}, {"from": "2026-03-03", "group": "G12"}]
    prices = load("tauron").prices({"group": "G11", "parts": parts} | period("2026-03-02", "2026-03-03"))
    assert column(prices, "charges.variable")[23:25] == [D("0.2464"), D("0.0558")]


def test_refusals_are_those_of_the_bill():
    assert "valid only" in refusal(load("tauron-2026").prices, {"group": "G11"} | period("2031-01-01"))
    assert "price" in refusal(load("fixed-price").prices, {"group": "G11"} | MONDAY)
    assert "no such input" in refusal(load("tauron").prices, {"group": "G11", "phase": 1} | MONDAY)


def test_the_command_prints_each_format_and_sums_by_day(cli, write):
    write("home.toml", 'group = "G11"\nfrom = 2026-10-24\nto = 2026-10-25\n')
    command = "prices tauron home.toml"
    assert "need a meter file" in cli(f"{command} --daily", 1).output
    assert "Left out: " in cli(command).stdout
    assert cli(f"{command} --format html").stdout.count("<rect") == 49
    assert cli(f"{command} --format csv").stdout.startswith("start,end,zone,net,gross,charges.variable,")
    command += f" --set meter={write('meter.csv', plain_csv(starts('2026-10-24', '2026-10-25', 5)))} --daily"
    days = json.loads(cli(f"{command} --format json").stdout)["days"]
    assert days[1] == {"day": "2026-10-25", "energy": "300", "net_cost": "86.97", "gross_cost": "106.9731"}
    assert "106,9731" in cli(f"{command} --format html").stdout


@settings(max_examples=15)
@given(
    rates=st.lists(st.integers(0, 9999), min_size=5, max_size=5),
    hour=st.integers(1, 22),
    days=st.sampled_from([("2026-03-28", "2026-03-29", "2026-03-30"), ("2026-10-24", "2026-10-25", "2026-10-26")]),
    minutes=st.sampled_from([15, 60]),
    random=st.randoms(use_true_random=False),
)
def test_price_times_energy_is_the_unrounded_bill_less_monthly_fees(
    tmp_path_factory, rates, hour, days, minutes, random
):
    day_rate, night_rate, later_rate, busy_rate, fee = rates
    first, change, last = days
    folder = tmp_path_factory.mktemp("prices")
    rules = f"""
zones for G12 § 1
  day    {hour:02}:00-23:00
  night  23:00-{hour:02}:00
window busy = 07:00-22:00 on workdays § 1
let rate[zone] = if zone = day then {day_rate} zł/MWh else {night_rate} zł/MWh § 1
let rate[zone] from {change} = {later_rate} zł/MWh § 1
charge energy "E" for each zone § 1
  energy[zone] at rate[zone]
charge capacity "C" § 1
  sum(during(intervals(energy), busy)) at {busy_rate} zł/MWh
credit rebate "R" § 1
  sum(energy) at {fee} zł/MWh
input prices: series of zł/MWh
charge market "M" § 1
  sum(intervals(energy) * prices) * 10 %
charge fee "F" § 1
  period.months at {fee} zł/month
"""
    (folder / "own.tar").write_text(HEADER + rules, encoding="utf-8")
    (folder / "meter.csv").write_text(
        plain_csv(starts(first, last, minutes), lambda _: D(random.randrange(9999)) / 1000)
    )
    market = {time.isoformat(): random.randrange(1, 999) for time in starts(first, last, minutes)}
    rows = "".join(f"{start},{price}\n" for start, price in market.items())
    (folder / "market.csv").write_text("start,price_pln_mwh\n" + rows)
    tariff = tariffdsl.load(folder / "own.tar")
    inputs = {"group": "G12", "meter": folder / "meter.csv", "prices": folder / "market.csv"} | period(first, last)
    prices = tariff.prices(inputs)
    cost = sum(price * energy for price, energy in zip(column(prices), column(prices, "energy"), strict=True))
    energy = column(prices, "energy")
    at_market = sum(kwh * price for kwh, price in zip(energy, market.values(), strict=True)) / 1000
    # The market's line has no rate and is rounded, so its exact amount is worked out here.
    lines = [line for line in tariff.bill(inputs).lines if line.id not in ("market", "fee")]
    billed = sum(line.quantity * line.rate for line in lines)
    assert cost == billed + at_market / 10
    assert cost == sum(prices.days["net_cost"].to_pylist())
    assert list(left_out(prices)) == ["fee"]
