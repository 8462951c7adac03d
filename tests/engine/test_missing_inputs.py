import pickle

import pytest

import tariffdsl
from tariffdsl.base.errors import MissingInputError
from tariffdsl.engine.diagnostics import missing
from tests.support import HEADER, JANUARY

INPUTS = """input a: zł
input b: zł
input c: zł
input on: flag
input size: one of [small, large]
input price: zł/kWh
input prices: series of zł/MWh
input visits: list of { is_urgent: flag }
"""
TWO_MONTHS = {"to": "2026-02-28"}


def fee(formula, name="fee", head=""):
    return f'charge {name} "{name}" {head}\n  {formula}\n'


def refused(*rules, **given):
    with pytest.raises(MissingInputError) as caught:
        tariffdsl.load(*rules).bill(JANUARY | given)
    return caught.value


def keys(error):
    return " ".join(each.key for each in (error, *error.others))


@pytest.mark.parametrize(
    ("rules", "given", "expected"),
    [
        (fee("a") + fee("b", "other") + 'settle rest "Rest"\n  c\n', {}, "a b c"),
        (fee("a + b - a + c"), {"b": 1}, "a c"),
        (fee("max(a, 2 * (b + c))"), {}, "a b c"),
        ("let twice(x: zł, y: zł) = x + x\n" + fee("twice(a, b) + c"), {}, "a c"),
        ('require a < b else "too much"\n' + fee("c"), {}, "a b c"),
        (fee("a + (if period.days > 40 days then b else c)"), {}, "a c"),
        ("let rate from 2026-01-01 = a\nlet rate from 2026-02-01 = b\n" + fee("1 at rate"), TWO_MONTHS, "a b"),
        (fee("sum((if zone = day then a else b) for each zone)"), {"group": "G12"}, "a b"),
        ("let part[zone] = if zone = day then a else b\n" + fee("sum(part)"), {"group": "G12"}, "a b"),
        (
            fee("max((if visit.is_urgent then a else b) for each visit in visits) + c"),
            {"visits": [{"is_urgent": True}, {"is_urgent": False}]},
            "a b c",
        ),
        (
            fee("if visit.is_urgent then a else b", head="for each visit in visits"),
            {"visits": [{"is_urgent": False}, {"is_urgent": True}]},
            "b a",
        ),
        (fee("a") + fee("sum(energy) at price", "use"), {"energy": 5}, "a price"),
        (fee("sum(intervals(energy) * prices)"), {}, "meter prices"),
    ],
)
def test_all_that_is_sure_to_be_needed_is_named(write, rules, given, expected):
    assert keys(refused(write("t.tar", HEADER + INPUTS + rules), **given)) == expected


@pytest.mark.parametrize(
    ("rules", "given", "expected"),
    [
        (fee("(if on then a else b) + c"), {}, "on c"),
        (fee("when on\n  a") + fee("c", "other"), {}, "on c"),
        (fee("when a > 0 zł and b > 0 zł\n  c"), {}, "a"),
        (fee("when on or b > 0 zł\n  c"), {}, "on"),
        ("table fees by size\n  | small | a |\n  | large | b |\n" + fee("fees[size] + c"), {}, "size c"),
        (fee("a") + fee("when billed(fee) < 5 zł\n  b", "minimum"), {}, "a"),
        (fee("1 zł") + fee("a", "other") + fee("when billed(fee) < 5 zł\n  b", "minimum"), {}, "a b"),
        (fee("a") + fee("if given a then c else b", "other"), {}, "a"),
        (fee("if given a then 0 zł else b", "other") + fee("a"), {}, "a"),
        (fee("sum(energy) at price"), {}, "energy"),
        (fee("a") + fee("sum(energy) at price", "use"), {"energy": 0}, "a"),
        (
            "let rate from 2026-01-01 = price\nlet rate from 2026-02-01 = 2 * price\n"
            + fee("a")
            + fee("sum(energy) at rate", "use"),
            {"energy": 0} | TWO_MONTHS,
            "a",
        ),
        (fee("sum(intervals(energy) * prices)") + fee("sum(energy) at 1 zł/kWh", "use"), {}, "meter prices"),
    ],
)
def test_what_may_turn_out_not_to_be_needed_is_not_named(write, rules, given, expected):
    assert keys(refused(write("t.tar", HEADER + INPUTS + rules), **given)) == expected


def test_another_fault_does_not_hide_what_is_missing(write):
    rules = fee("a") + fee("c * (1 zł / c)", "broken") + fee("b", "other")
    assert keys(refused(write("t.tar", HEADER + INPUTS + rules), c=0)) == "a b"


def test_a_rule_that_is_used_many_times_is_searched_once(write):
    doublings = "".join(f"let r{number + 1} = max(r{number}, r{number})\n" for number in range(30))
    assert keys(refused(write("t.tar", HEADER + INPUTS + "let r0 = a + b\n" + doublings + fee("r30")))) == "a b"


def test_each_input_of_the_invoice_has_one_line_as_it_would_alone(write):
    rules = write("one.tar", HEADER + INPUTS + fee("a")), write("two.tar", HEADER + INPUTS + fee("when on\n  a + b"))
    only_a, only_on = (
        'a: this bill needs it (one); add a = "... zł"',
        "on: this bill needs it (two); set it to true or false",
    )
    assert (str(refused(*rules, on=False)), str(refused(*rules, a=1))) == (only_a, only_on)
    error = pickle.loads(pickle.dumps(refused(*rules)))
    assert (error.key, keys(error), str(error)) == ("a", "a on", f"{only_a}\n{only_on}")
    assert keys(refused(*rules, on=True)) == "a b"


def test_a_bill_that_succeeds_is_not_searched(write, monkeypatch):
    monkeypatch.delattr(missing, "_find_missing")
    assert tariffdsl.load(write("t.tar", HEADER + INPUTS + fee("a"))).bill(JANUARY | {"a": 100}).gross == 123
