"""What `compare` offers, what it passes from one option to another, and what it warns of."""

import json
from decimal import Decimal
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tariffdsl.inputs.documents import InputFile
from tariffdsl.tools.compare import ranking
from tariffdsl.tools.compare.offers import load_offers
from tests.support import HEADER, load, period, plain_csv, starts

# A Friday and a Saturday, with 1 kWh in each hour.
DAYS = "2026-03-06", "2026-03-07"
HOME = period(*DAYS) | {"group": "G12", "meter": "m.csv", "phases": 1, "annual_consumption": 2000}
SHOP = period(*DAYS) | {"group": "C21", "meter": "m.csv", "contracted_power": 100, "capacity_coefficient": 1}
HOURS = {"day": "06:00-16:00", "night": "16:00-06:00"}
DYNAMIC = {"prices": "p.csv", "margin": "0.1"}
PROSUMER = {"prosumer": "net_metering", "generator_power": 5, "meter": "solar.csv"}
SELLER = """tariff "Offer"
vat {vat} at 23 %
group any with all_day
input energy: kWh by zone
{more}
charge energy "Energia"
  sum(energy) at {price} zł/kWh
"""


def solar_csv(times):
    return plain_csv(times, lambda time: "0,2" if time.hour == 12 else "1,0", "start,energy_kwh,export_kwh")


@pytest.fixture
def compare(cli, write):
    write("m.csv", plain_csv(starts(*DAYS)))
    write("solar.csv", solar_csv(starts(*DAYS)))
    write("p.csv", plain_csv(starts(*DAYS), lambda time: 300, "start,price"))

    def run(arguments, inputs, status=0):
        write("i.json", json.dumps(inputs))
        result = cli(f"compare {arguments} i.json --format json", status)
        return result.stderr if status else json.loads(result.stdout)

    return run


def seller(price, vat="added", more="bills sale through energy"):
    return SELLER.format(price=price, vat=vat, more=more)


def column(report, name="gross"):
    return {option["name"]: option[name] for option in report["ranked"]}


def reasons(report):
    return {each["name"]: each["reason"] for each in report["left_out"]}


def remarks(report):
    return "\n".join(report["warnings"] + report["notes"])


@pytest.mark.parametrize("typed", [{"zone_hours": HOURS}, {"fixed-price": {"zone_hours": HOURS}}])
@pytest.mark.parametrize("more", ["", "--vary group=G11,G12,G12w"])
def test_typed_hours_are_the_current_groups(compare, typed, more):
    inputs = HOME | {"price": 1, "G12": {"price": {"day": 1, "night": 0}}, "G12w": {"price": {"day": 1, "night": 0}}}
    usual, own = (compare(f"pge fixed-price {more}", inputs | each) for each in ({}, typed))
    before, after = column(usual, "net"), column(own, "net")
    # The seller's day zone has 10 hours in place of PGE's 14, on two days.
    assert Decimal(before["G12"]) - Decimal(after["G12"]) == 8
    assert (after["G11"], after["G12w"]) == (before["G11"], before["G12w"])
    assert "are those of G12, and were not passed on to G11" in remarks(own)


def test_a_group_with_no_hours_is_left_out_until_it_has_its_own(compare, write):
    write(
        "t.tar",
        HEADER + 'group G12w with day, night\nuse "common/own-hours.tar"\ncharge a "A"\n  energy[day] at 1 zł/kWh',
    )
    inputs = period(*DAYS) | {"group": "G12", "meter": "m.csv", "zone_hours": HOURS}
    assert "no zone hours for G12w" in reasons(compare("t.tar", inputs))["G12w"]
    own = {"G12w": {"zone_hours": {"day": "06:00-07:00", "night": "07:00-06:00"}}}
    assert column(compare("t.tar", inputs | own), "net") == {"G12w": "2.00", "G12": "20.00"}
    del inputs["group"]
    assert "names no group" in compare("t.tar --vary group=G12,G12w", inputs, 1)


@pytest.mark.parametrize("name", ["price", "store"])
def test_a_value_by_zone_that_another_group_gets_is_warned_of(compare, name):
    inputs = HOME | PROSUMER | {"price": 1, name: {"day": 2, "night": 1}}
    warning = f"G12w got {name}, which is for the zones of G12"
    arguments = "pge fixed-price --vary group=G12,G12w"
    assert warning in remarks(compare(arguments, inputs))
    assert warning not in remarks(compare(arguments, inputs | {"G12w": {name: {"day": 3, "night": 1}}}))


def test_readings_by_zone_do_not_serve_a_group_with_other_hours(compare):
    inputs = HOME | {"meter": None, "energy": {"day": 28, "night": 20}, "G12n": {"energy": {"day": 40, "night": 8}}}
    report = compare("pge --vary group=G12,G12w,G12n", inputs)
    assert set(column(report)) == {"G12", "G12n"}
    assert "energy: this is for the zones of G12" in reasons(report)["G12w"]


def test_a_table_that_overrules_the_varied_value_is_warned_of(compare):
    report = compare("pge fixed-price --vary price=1,2", HOME | {"G12": {"price": 3}})
    assert "write --vary G12.price" in remarks(report)


@pytest.mark.parametrize(
    ("rules", "more", "group", "is_open"),
    [
        ("energa dynamic-price", DYNAMIC | {"remote_reading": True}, "G11f", True),
        ("energa fixed-price", PROSUMER | {"price": 1, "remote_reading": True}, "G11f", False),
        ("pge dynamic-price", DYNAMIC, "G12e", True),
        ("pge", PROSUMER, "G12e", True),
        ("pge fixed-price", {"price": 1}, "G12e", False),
    ],
)
def test_a_reserved_group_is_offered_to_those_who_qualify(compare, rules, more, group, is_open):
    report = compare(rules, HOME | more)
    assert (group in column(report)) == is_open
    assert is_open or reasons(report)[group].endswith("customers on a dynamic price")


def test_a_customer_in_a_group_for_two_kinds_is_not_known_to_be_of_either(compare, write):
    rules = """group A, B, C with all_day
reserve A for "farms" or "mills"
reserve B for "farms"
reserve C for "farms" or "mills" or "inns"
input land: number = 0
qualify as "farms" when land > 1
charge a "A"
  sum(energy) at 1 zł/kWh
"""
    write("t.tar", HEADER + rules)
    inputs = period(*DAYS) | {"group": "A", "meter": "m.csv"}
    assert set(column(compare("t.tar", inputs))) == {"A", "C", "G11"}
    farm = compare("t.tar", inputs | {"land": 2})
    assert set(column(farm)) == {"A", "B", "C", "G11"}
    assert "changes nothing" not in remarks(farm)


@pytest.mark.parametrize(("rules", "clause"), [("pge", "2.1"), ("energa", "3.1.2, 3.1.15")])
def test_a_charging_station_is_bound_to_its_group(compare, rules, clause):
    inputs = SHOP | {"group": "C21em", "utilisation": "0.5"}
    report = compare(rules, inputs)
    assert list(column(report)) == ["C21em"]
    assert reasons(report)["C21"] == f"public charging stations may choose no other group ({rules} § {clause})"
    assert "C21 is ranked because it was named" in remarks(compare(f"{rules} --vary group=C21em,C21", inputs))


LOWERING = """input power: kW
input cut: flag = false "the power was cut"
lowering power may set cut  § 7
charge fixed "F"
  power at (if cut then 1,1 zł/kW else 1 zł/kW)
"""


@pytest.mark.parametrize(
    ("values", "outcome"),
    [
        # 95 × 1,1 × 1,23 is 128,54, and the present 100 kW cost 123,00.
        ("95,100", "95 comes to 128,54 zł, and costs 5,54 zł more than now. The cheapest is then 100, at 123,00 zł."),
        ("95,110", "95 comes to 128,54 zł, and costs 5,54 zł more than now. It is then cheapest to change nothing."),
        ("80,95,100", "80 comes to 108,24 zł, and saves 14,76 zł. It is still the cheapest."),
    ],
)
def test_advice_to_lower_an_input_is_billed_with_its_flag_too(compare, write, values, outcome):
    write("t.tar", HEADER + LOWERING)
    inputs = period(*DAYS) | {"group": "G11", "power": 100}
    warning = f"Lowering power may set cut: the power was cut (t § 7). With that, {outcome}"
    assert compare(f"t.tar --vary power={values}", inputs)["warnings"] == [warning]
    assert compare(f"t.tar --vary power={values}", inputs | {"cut": True})["warnings"] == []
    assert compare("t.tar --vary power=100,110", inputs)["warnings"] == []


@pytest.mark.parametrize(("rules", "clause"), [("pge", "3.2.7"), ("energa", "4.2.7")])
def test_lowering_the_contracted_power_may_raise_the_fixed_rate(compare, rules, clause):
    warning = compare(f"{rules} --vary contracted_power=95,100", SHOP)["warnings"][0]
    assert f"by 10 % ({rules} § {clause})" in warning
    assert "The cheapest is then 100" in warning


def test_contracts_are_ranked_each_with_its_own_inputs(compare):
    inputs = HOME | DYNAMIC | {"group": "G11", "seller": "tauron", "fixed-price": {"price": 1}}
    report = compare("tauron fixed-price regulated-price dynamic-price", inputs)
    nets = {name: Decimal(net) for name, net in column(report, "net").items()}
    assert list(nets) == ["dynamic-price", "regulated-price", "fixed-price"]
    # 48 kWh at 1 zł, against 0,30 + 0,10.
    assert nets["fixed-price"] - nets["dynamic-price"] == Decimal("28.80")
    assert column(report, "is_current") == {"fixed-price": True, "regulated-price": False, "dynamic-price": False}
    assert column(report, "tariffs")["dynamic-price"] == ["tauron", "dynamic-price"]
    assert "changes nothing" not in remarks(report)


@pytest.mark.parametrize("slip", [{"margn": 1}, {"dynamic-price": {"margn": 1}}, {"G11": {"margn": 1}}])
def test_a_key_that_no_contract_declares_is_refused(compare, slip):
    assert "did you mean margin?" in compare("tauron fixed-price dynamic-price", HOME | {"price": 1} | slip, 1)


def test_contracts_combine_with_groups_and_with_an_input_that_one_takes(compare):
    arguments = "tauron fixed-price dynamic-price --vary group=G11,G12 --vary margin=0.1,0.2"
    report = compare(arguments, HOME | DYNAMIC | {"price": 1})
    dynamic = {f"dynamic-price / {group} / {margin}" for group in ("G11", "G12") for margin in ("0.1", "0.2")}
    assert set(column(report)) == {"fixed-price / G11", "fixed-price / G12"} | dynamic
    assert [name for name, is_current in column(report, "is_current").items() if is_current] == ["fixed-price / G12"]


def test_the_first_contract_may_be_left_out_and_readings_are_one_bill(compare):
    inputs = HOME | {"group": "G11", "to": "2026-04-30", "meter": None, "energy": 100, "price": 1, "margin": 0}
    report = compare("dynamic-price fixed-price tauron", inputs)
    assert column(report, "saving") == {"fixed-price": None}
    assert "interval data" in reasons(report)["dynamic-price"]


def test_a_group_that_needs_one_contract_is_not_ranked_with_another(compare):
    report = compare("energa dynamic-price fixed-price", HOME | DYNAMIC | {"group": "G11f", "price": 1})
    assert reasons(report) == {"fixed-price": "G11f is only for customers on a dynamic price"}


def test_contracts_may_share_a_file_name_and_differ_in_vat(compare, write, cli):
    write("a/offer.tar", seller(1))
    write("b/offer.tar", seller(1, "included"))
    inputs = period(*DAYS) | {"group": "G11", "energy": 100}
    assert column(compare("a/offer.tar b/offer.tar", inputs)) == {"b/offer.tar": "100.00", "a/offer.tar": "123.00"}
    for output_format in ("text", "html"):
        shown = cli(f"compare a/offer.tar b/offer.tar i.json --format {output_format}").stdout
        assert "The cheapest contract is b/offer.tar, which saves 23,00 zł." in shown
    assert "include VAT" in reasons(compare("tauron a/offer.tar b/offer.tar", HOME))["b/offer.tar"]


def test_a_contract_that_would_bill_less_of_the_customer_is_left_out(compare, write):
    write("offer.tar", seller(1))
    inputs = period(*DAYS) | PROSUMER | {"group": "G11", "price": 1}
    assert "no rules for prosumer" in reasons(compare("fixed-price offer.tar", inputs))["offer"]
    write("both.tar", seller(2, more="bills sale\nbills distribution"))
    report = compare("both.tar offer.tar", period(*DAYS) | {"group": "G11", "energy": 1})
    assert "bills no distribution" in reasons(report)["offer"]


def test_a_seller_that_does_not_say_what_it_bills_is_warned_of(compare, write):
    write("offer.tar", seller(1, more=""))
    assert "may be billed twice" in remarks(compare("tauron fixed-price offer.tar", HOME | {"price": 1}))


def test_a_file_in_a_contracts_table_is_found_beside_the_input(compare, write, cli):
    write("home/prices.csv", Path("p.csv").read_text())
    own = {"meter": "../m.csv", "price": 1, "dynamic-price": DYNAMIC | {"prices": "prices.csv"}}
    write("home/i.json", json.dumps(HOME | own))
    assert "cheapest contract is dynamic-price" in cli("compare tauron fixed-price dynamic-price home/i.json").stdout


def test_the_warning_of_an_option_that_did_not_win_is_shown(compare):
    report = compare("tauron fixed-price --vary price=1,20", HOME | {"price": 1})
    assert [text[:22] for text in report["warnings"]] == ["With 20: A price of 20"]
    assert [len(each) for each in column(report, "warnings").values()] == [0, 1]


AMENDMENT = (
    'tariff "Mine"\nuse "fixed-price"\namend charge energy "E" for each zone\n  sold_energy[zone] at 2 * price[zone]'
)
cached_offers = cache(load_offers)
CUSTOMERS = [
    ("pge", {"group": "G12", "phases": 1, "annual_consumption": 2000}),
    ("tauron", {"group": "G11", "phases": 3, "annual_consumption": 900, "seller": "tauron"}),
    ("pge", {"group": "C12a", "contracted_power": 12, "annual_consumption": 9000}),
]
SETTLEMENTS = [
    {},
    {"prosumer": "net_metering", "generator_power": 5},
    {"prosumer": "net_billing", "export_price": "monthly", "deposit": 3},
]


@pytest.mark.slow
@settings(max_examples=15)
@given(
    customer=st.sampled_from(CUSTOMERS),
    settlement=st.sampled_from(SETTLEMENTS),
    days=st.sampled_from([("2025-12-30", "2026-01-03"), ("2026-01-30", "2026-02-02"), ("2026-01-31", "2026-03-01")]),
    sellers=st.sampled_from([["fixed-price"], ["mine.tar"], ["fixed-price", "mine.tar"]]),
)
def test_each_row_is_the_sum_of_the_bills_that_it_stands_for(write, customer, settlement, days, sellers):
    distributor, terms = customer
    # There are no business rates for 2025.
    days = days if "phases" in terms else (max(days[0], "2026-01-01"), days[1])
    write("mine.tar", AMENDMENT)
    write("solar.csv", solar_csv(starts(*days)))
    inputs = period(*days) | terms | settlement | {"meter": "solar.csv", "price": "0.6"}
    # Contracts are ranked in groups that are named; a single one, in all that are open.
    varied = {"group": [terms["group"], "G12w" if "phases" in terms else "C11"]} if len(sellers) > 1 else {}
    file = InputFile(Path(write("i.json", json.dumps(inputs))))
    ranked = ranking.compare(cached_offers((distributor, *sellers)), file, varied).ranked
    assert len(ranked) >= 4
    for option in ranked:
        tariff = load(distributor, Path("mine.tar").resolve() if "mine" in option.tariffs else "fixed-price")
        bills = tariff.monthly_bills(inputs | option.values)
        for total in ("net", "gross", "due"):
            assert getattr(option, total) == sum(getattr(bill, total) for bill in bills)
