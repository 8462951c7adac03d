from decimal import Decimal, localcontext

import pytest

import tariffdsl
from tests.support import HEADER, JANUARY, amounts, period, plain_csv, refusal, starts


@pytest.fixture
def bill(write):
    def bill_for(rules, **inputs):
        return tariffdsl.load(write("test.tar", HEADER + rules)).bill(JANUARY | inputs)

    return bill_for


def charge(formula):
    return f'charge x "X"\n  {formula}\n'


@pytest.mark.parametrize(
    ("formula", "amount"),
    [
        ("0,005 zł", "0.01"),
        ("-0,005 zł", "-0.01"),
        ("1 zł / 3 * 3 / 200", "0.01"),
        ("2 zł + 3 * 4 zł - 150 gr", "12.50"),
        ("12 zł / 2 / 3", "2.00"),
        ("-2^2 * 1 zł", "-4.00"),
        ("2 kW * 90 min at 500 zł/MWh", "1.50"),
        ("3 kvarh as kWh at 1 zł/kWh", "3.00"),
        ("1 year at 2 zł/month", "24.00"),
        ("round(2.5, 1) * 1 zł + round(-0.125 zł, 5 gr)", "2.85"),
        ("round_down(2.9 zł, 1 zł) + round_up(2.1 zł, 0.5 zł)", "4.50"),
        ("max(1 zł, 3 zł, 2 zł) + min(5 zł, abs(-4 zł))", "7.00"),
        ("sqrt(2) * 1000000 zł", "1414213.56"),
        ("sqrt(1/9) * 1.5 gr", "0.01"),
        ("2026-03-01 - 2026-02-01 at 1 zł/day", "28.00"),
        ("if 2026-01-31 + 1 month = 2026-02-28 and not (1 > 2 or 2 != 2) then 1 zł else 2 zł", "1.00"),
        ("2025-02-28 - (2024-02-29 + 1 year) + (2026-03-31 - (2026-03-31 - 13 months)) at 1 zł/day", "396.00"),
        (" + ".join(["1 gr"] * 2000), "20.00"),
    ],
    ids=lambda value: value[:40],
)
def test_a_formula_is_exact_and_rounded_once(bill, formula, amount):
    assert amounts(bill(charge(formula))) == [amount]


@pytest.mark.parametrize(
    ("field", "first", "last", "quantity"),
    [
        ("days at 1 zł/day", "2024-02-01", "2024-02-29", "29"),
        ("months at 1 zł/month", "2024-02-15", "2024-03-31", "1.517241"),
        ("month_starts at 1 zł/month", "2024-02-15", "2024-04-01", "2"),
        ("months_touched at 1 zł/month", "2024-02-15", "2024-04-01", "3"),
    ],
)
def test_the_lengths_of_a_period(bill, field, first, last, quantity):
    assert bill(charge(f"period.{field}"), **period(first, last)).lines[0].quantity == Decimal(quantity)


@pytest.mark.parametrize(
    ("size", "amount"),
    [("0", "1.00"), ("9.99", "1.00"), ("10", "2.00"), ("20", "2.00"), ("25", "5.00"), ("99", "7.00")],
)
def test_a_range_table_minds_its_ends(bill, size, amount):
    table = "input size: kW\ntable fee by size in zł\n  | below 10 kW | 1 |\n  | 10 ÷ 20 kW | 2 |\n"
    table += "  | above 20 .. 30 kW | size / 5 kW |\n  | otherwise | 7 |\n"
    assert amounts(bill(table + charge("fee[size]"), size=size)) == [amount]


def test_a_percentage_in_a_table_of_percentages_is_not_scaled_twice(bill):
    table = "table share by group in %\n  | G11 | 2 * 5 % |\n  | G12 | 10 |\n"
    assert amounts(bill(table + charge("(share[G11] + share[G12]) * 100 zł"))) == ["20.00"]


def test_an_input_is_needed_only_if_the_bill_reads_it(bill):
    rules = "input a: zł\ninput use_a: flag = false\nlet pick(x: zł) = if use_a then x else 1 zł\n" + charge("pick(a)")
    assert amounts(bill(rules)) == ["1.00"]
    assert refusal(bill, rules, use_a=True).startswith("a: this bill needs it")


def test_aggregates_over_a_list(bill):
    rules = "input parts: list of { cost: zł, free: flag = false }\n"
    rules += charge("sum(p.cost for each p in parts when not p.free) + max(p.cost for each p in parts)")
    rules += 'note "some are free" when any(p.free for each p in parts) and not all(p.free for each p in parts)'
    result = bill(rules, parts=[{"cost": 2}, {"cost": 30, "free": True}, {"cost": 5}])
    assert (amounts(result), result.notes) == (["37.00"], ("some are free (test)",))


def test_zone_hours_may_have_minutes_and_cross_midnight(bill, write):
    rules = "zones for G12\n  night 22:45-06:15\n  day otherwise\n"
    rules += 'charge x "X" for each zone\n  energy[zone] at 1 zł/kWh'
    meter = write("meter.csv", plain_csv(starts("2026-01-05", minutes=15)))
    assert amounts(bill(rules, group="G12", meter=meter, **period("2026-01-05"))) == ["66.00", "30.00"]


def test_hours_that_no_zone_covers_are_refused_on_a_bill_too(bill, write):
    meter = write("meter.csv", plain_csv(starts("2026-01-05")))
    rules = "zones for G12\n  night 22:00-06:00\n  day 07:00-22:00\n"
    assert "no zone covers 06:00-07:00" in refusal(bill, rules, group="G12", meter=meter, **period("2026-01-05"))


def test_the_callers_decimal_context_changes_nothing(bill):
    with localcontext(prec=3):
        result = bill(charge("sum(energy) at 0,123456 zł/kWh"), energy="1000000")
        assert (str(result.net), str(result.lines[0].rate)) == ("123456.00", "0.123456")


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (charge("energy[night] at 1 zł/kWh"), "group G11 has no zone night"),
        (charge("sum(intervals(energy[night])) at 1 zł/kWh"), "group G11 has no zone night"),
        ("let twice[zone] = 2 * energy[zone]\n" + charge("twice[night] at 1 zł/kWh"), "group G11 has no zone night"),
        (charge("sqrt(0 - sum(energy) / 1 kWh) * 1 zł"), "no square root"),
        (charge("round(1 zł, 0 zł)"), "must be above zero"),
        (charge("sum_largest(intervals(energy), 0.5) at 1 zł/kWh"), "must be a whole number"),
        (charge("(period.to + 0.5 days - period.to) * 1 zł/day"), "moves by whole days"),
        ("input l: list of { v: zł }\n" + charge("max(i.v for each i in l)"), "nothing to take the max of"),
        ("table t by x in zł\n  | up to 5 kWh | 1 |\n" + charge("t[sum(energy)]"), "t has no value for x = 24 kWh"),
        ("table t by x in zł\n  | otherwise | 1 |\n" + charge("t[energy]"), "no heading but `otherwise`"),
        ("input a: { v: zł }\ninput b: { v: kW }\nlet c = if true then a else b", "but the `then` value is"),
        ("table t by x\n  | 1 kW | 1 |\namend table t by x\n  | 1 kWh | 2 |", "its earlier version is kW"),
    ],
)
def test_a_formula_with_no_value_is_refused(bill, write, rules, words):
    meter = write("meter.csv", plain_csv(starts("2026-01-05")))
    assert words in refusal(bill, rules, meter=meter, **period("2026-01-05"))
