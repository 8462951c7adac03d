"""A file's own names hide those of the files that it uses."""

import json
from pathlib import Path

import attrs
import pytest

import tariffdsl
from tariffdsl.language.model import tree
from tariffdsl.language.resolve.checker import load_rulebook, read_rulebook
from tests.support import HEADER, JANUARY, amounts, refusal

BASE = f"""{HEADER}input visits: count = 2
input fuse: A
let fee = 10 zł
season cold = Jan 1 .. Jan 31
charge visits "Visits"  § 1
  when in_season(cold)
  visits at fee
charge tip "Tip"  § 2
  billed(visits) / 10
"""
HOME = JANUARY | {"energy": 100, "phases": 1, "annual_consumption": 900, "price": 1}


@pytest.fixture
def on_top(write):
    write("base.tar", BASE)
    return lambda rules: tariffdsl.load(write("own.tar", f'use "base"\n{rules}'))


@pytest.mark.parametrize(
    ("own", "amount"),
    [
        ("let fee = 3 zł", "3.00"),
        ("input fee: zł = 4 zł", "4.00"),
        ("let fee from 2026-01-01 = 5 zł", "5.00"),
        ("season cold = Jul 1 .. Jul 31\nlet fee = if in_season(cold) then 1 zł else 6 zł", "6.00"),
    ],
)
def test_the_used_files_rules_keep_their_own(on_top, own, amount):
    assert amounts(on_top(f'{own}\ncharge mine "M"\n  fee').bill(JANUARY)) == ["20.00", "2.00", amount]


def test_those_who_use_the_file_see_its_names(on_top, write):
    on_top("let fee = 3 zł")
    tariff = tariffdsl.load(write("top.tar", 'use "own"\namend let fee = fee * 2\ncharge mine "M"\n  fee'))
    assert amounts(tariff.bill(JANUARY)) == ["20.00", "2.00", "6.00"]


def test_amend_still_replaces_a_rule_for_everyone(on_top):
    assert amounts(on_top("amend let fee = 3 zł").bill(JANUARY)) == ["6.00", "0.60"]


def test_a_hidden_input_takes_its_default(on_top):
    tariff = on_top('input visits: zł\ncharge mine "M"\n  visits')
    assert amounts(tariff.bill(JANUARY | {"visits": 7})) == ["20.00", "2.00", "7.00"]


def test_a_hidden_input_with_no_default_is_refused_as_such(write):
    write("base.tar", BASE + 'charge fuse "F"\n  fuse at 1 zł/A')
    tariff = tariffdsl.load(write("own.tar", 'use "base"\ninput fuse: A'))
    assert "which another definition of fuse hides" in refusal(tariff.bill, JANUARY | {"fuse": 7})


def test_a_hidden_charge_is_still_billed_and_is_what_its_own_file_means(on_top, cli):
    rules = 'charge visits "Mine"\n  70 zł\ncharge again "A"\n  billed(visits)\n'
    rules += 'example "E"\n  given group = G11, from = 2026-01-01, to = 2026-01-31\n  expect visits = 70'
    assert amounts(on_top(rules).bill(JANUARY)) == ["20.00", "2.00", "70.00", "70.00"]
    assert "1 passed" in cli("test own.tar").stdout


def test_check_points_it_out_without_failing(on_top, cli):
    on_top('let fee = 3 zł\ncharge mine "M"  § 3\n  fee')
    (problem,) = json.loads(cli("check --strict own.tar --format json").stdout)["problems"]
    assert (problem["severity"], problem["line"]) == ("hint", 2)
    assert problem["message"].startswith("this hides the fee at base.tar:8")


def test_two_files_side_by_side_cannot_share_a_name(write):
    write("a.tar", "let fee = 1 zł"), write("b.tar", "let fee = 2 zł")
    assert "fee is already defined at a.tar:1" in refusal(tariffdsl.load, write("t.tar", HEADER + 'use "a"\nuse "b"'))


def test_a_users_file_hides_a_bundled_one_beside_it(write):
    write("mine.tar", 'input trade_fee: zł\ncharge mine "M"\n  trade_fee')
    tariff = tariffdsl.load(write("t.tar", 'use "mine"\nuse "fixed-price"'))
    assert amounts(tariff.bill(JANUARY | {"energy": 1, "price": 1, "trade_fee": 5})) == ["5.00", "1.00"]


def test_a_need_is_met_by_the_nearest_user(write):
    tariff = tariffdsl.load(write("t.tar", 'use "tauron-2026"\nlet billed_energy = 1 kWh\nlet household = 3'))
    inputs = {name: value for name, value in HOME.items() if name != "price"}
    assert tariff.bill(inputs).net == tariffdsl.load("tauron-2026").bill(inputs).net


@pytest.mark.parametrize(
    "name", ["export", "rcem", "deposit", "months", "seller", "excise", "monthly", "other", "balance"]
)
@pytest.mark.parametrize("used", ["fixed-price", "pge-2026"])
def test_an_analysts_name_survives_on_top_of_ours(write, used, name):
    rules = f'use "{used}"\ninput {name}: kWh by zone\ncharge {name} "Mine"\n  sum({name}) at 1 zł/kWh'
    own, ours = tariffdsl.load(write("t.tar", rules)), tariffdsl.load(used)
    inputs = {key: value for key, value in HOME.items() if key in (*JANUARY, *load_rulebook(used).inputs)}
    assert own.bill(inputs | {name: 7}).net == ours.bill(inputs).net + 7


def test_a_used_files_name_does_not_take_the_place_of_a_choice(on_top):
    rules = 'input mode: one of [fee, fuse] = fee\ncharge mine "M"\n  when mode = fee and fuse != mode\n  fee'
    assert amounts(on_top(rules).bill(JANUARY))[-1] == "10.00"


def test_a_yielding_input_leaves_a_shared_key_to_the_other_tariff(write):
    write("a.tar", HEADER + 'yielding input x: zł = 1 zł\ncharge a "A"\n  x')
    write("b.tar", HEADER + 'input x: zł\ncharge b "B"\n  x')
    assert amounts(tariffdsl.load("a.tar").bill(JANUARY | {"x": 5})) == ["5.00"]
    assert amounts(tariffdsl.load("a.tar", "b.tar").bill(JANUARY | {"x": 5})) == ["1.00", "5.00"]
    assert amounts(tariffdsl.load("a.tar", "b.tar").bill(JANUARY | {"x": 5, "a": {"x": 2}})) == ["2.00", "5.00"]


def test_the_callers_text_stands_in_for_files_that_are_not_saved(write):
    write("base.tar", "let fee = 1 kW")
    texts = {
        Path(name).resolve(): text for name, text in [("own.tar", 'use "base"\nlet x = fee + 1 zł'), ("base.tar", BASE)]
    }
    assert read_rulebook("own.tar", texts=texts).problems == ()


def test_a_node_knows_its_definition_its_type_and_when_it_changes(write):
    rules = 'let rate = 1 zł/kWh\nlet rate from 2026-07-01 = 2 zł/kWh\ncharge c "C"\n  sum(energy) at rate'
    book = load_rulebook(write("t.tar", HEADER + rules))
    quantity, rate = book.charges["c"].quantity, book.charges["c"].rate
    assert isinstance(rate, tree.RuleValue) and rate.rule is book.rules[0]
    assert (str(rate.type), list(map(str, rate.changes.days)), quantity.changes.days) == (
        "zł/kWh",
        ["2026-07-01"],
        set(),
    )
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        rate.rule = None
