import json

import pytest

from tariffdsl.api import load_books
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.meters.read import sources
from tariffdsl.tools.audit.causes import matching_changes
from tests.support import HEADER, JANUARY, plain_csv, starts

RULES = """input shop: one of [other, north, south, closed] = other
input loyal: flag = false
input is_checked: flag = false
input in_g12: flag = false
yielding input span: month per bill
require shop != closed else "it is closed"
warn "Not checked." when not is_checked and period.days > 300 days
let count = if given span then span else period.months
charge rent "Rent"
  count at 31 zł/month
charge service "Service"
  if shop = north or loyal then 8 zł else if shop = south then 9 zł else 10 zł
charge night "Night"
  when group = G12 and in_g12
  1 zł
"""
DATES = 'group = "G11"\nfrom = 2026-01-01\nto = 2026-01-20\n'


@pytest.fixture
def causes(cli, write):
    write("t.tar", HEADER + RULES)
    write("i.toml", DATES)

    def found(invoice, more="", rules="t.tar", status=1):
        write("v.toml", invoice)
        report = json.loads(cli(f"audit {rules} i.toml --invoice v.toml --format json {more}", status).stdout)
        return [f"{each['input']} = {each['value']}" for each in report["matches_with"]]

    return found


@pytest.mark.parametrize(
    ("invoice", "more", "expected"),
    [
        # 20 of 31 days cost 20 zł, and the service 10 zł.
        ("net = 29", "", ["shop = south"]),
        ("net = 28", "", ["shop = north", "loyal = true"]),
        ("net = 28", "--set loyal=false", ["shop = north"]),
        ("net = 41", "", ["span = 1"]),
        ("net = 41", "--set span=0.5", []),
        ("net = 72", "--set to=2026-02-20", ["span = 2"]),
        ("net = 41", "--set to=2026-02-20", ["span = 1"]),
        ("net = 103", "--set from=2026-01-31 --set to=2026-03-01", ["span = 3"]),
        ("net = 40", "", []),
        ("net = 29.02", "", []),
        ("net = 29.02", "--tolerance 0.02", ["shop = south"]),
        ("net = 29\nlines.rent = 19", "", []),
        ("net = 29\nlines.insurance = 1", "", []),
    ],
)
def test_each_single_change_that_matches_is_reported(causes, invoice, more, expected):
    assert causes(invoice, more) == expected


def test_an_invoice_that_agrees_needs_no_cause(causes):
    assert causes("net = 30", "--tolerance 2", status=0) == []


def test_the_words(causes, cli):
    causes("net = 28")
    line = "audit t.tar i.toml --invoice v.toml"
    assert cli(line, 1).stdout.endswith(
        "1 of 1.\nBut it matches with shop = north.\nOr it matches with loyal = true.\n"
    )
    assert json.loads(cli(f"{line} --format json", 1).stdout)["matches_with"][0] == {
        "input": "shop",
        "value": "north",
        "message": "it matches with shop = north",
    }


def test_an_input_of_two_tariffs_is_changed_in_both_and_then_in_each(causes, write):
    write("u.tar", HEADER + 'input loyal: flag = false\ncharge fee "Fee"\n  if loyal then 2 zł else 7 zł\n')
    assert causes("net = 30", rules="t.tar u.tar") == ["loyal = true"]
    assert causes("net = 32", rules="t.tar u.tar") == ["u.loyal = true"]
    assert causes("net = 32", "--set t.loyal=false", rules="t.tar u.tar") == ["loyal = true"]


def test_values_are_written_as_they_can_be_typed(causes, write):
    inputs = "input cycle: one of [1 month, 2 months] = 1 month\ninput term: year = 0,5 year\n"
    write("u.tar", HEADER + inputs + 'charge fee "Fee"\n  cycle + term at 1 zł/month\n')
    assert causes("net = 8", rules="u.tar") == ["cycle = 2 months"]
    assert causes("net = 2", rules="u.tar") == ["term = 1 month"]


def test_only_what_an_amount_can_rest_on_is_tried(write):
    account = read_account(load_books([write("t.tar", HEADER + RULES)]), JANUARY, monthly=False)
    tried = []
    assert matching_changes(account, tried.append, lambda bill: False) == []
    shops = ({"shop": each} for each in ("north", "south", "closed"))
    # No other count of months fits one calendar month.
    assert tried == [*shops, {"loyal": "true"}, {"span": "1"}]


def test_a_value_that_the_rules_warn_of_is_not_offered(causes, write):
    rules = HEADER + 'input loyal: flag = false\ncharge fee "Fee"\n  if loyal then 2 zł else 7 zł\n'
    write("u.tar", rules)
    assert causes("net = 2", rules="u.tar") == ["loyal = true"]
    write("u.tar", rules + 'warn "This offer has ended." when loyal\n')
    assert causes("net = 2", rules="u.tar") == []


def test_zone_hours_are_tried_and_each_file_is_read_once(causes, write, monkeypatch):
    rules = """input dial: one of [local, winter] = local
clock dial
zones for G12
  day    06:00-22:00
  night  22:00-06:00
input prices: series of zł/MWh
charge energy "Energy"
  sum(intervals(energy[day]) * prices)
"""
    write("u.tar", HEADER + rules)
    hours = starts("2026-07-01")
    write("m.csv", plain_csv(hours, lambda time: time.hour))
    write("p.csv", plain_csv(hours, lambda time: 1000, "start,price"))
    write("i.toml", 'group = "G12"\nfrom = 2026-07-01\nto = 2026-07-01\nmeter = "m.csv"\nprices = "p.csv"')
    read, open_source = [], sources.open_source

    def noting(path, *rest, **named):
        read.append(path.name)
        return open_source(path, *rest, **named)

    monkeypatch.setattr(sources, "open_source", noting)
    # On winter time the day is 07:00-23:00, and 7 + 8 + ... + 22 = 232.
    assert causes("net = 232", rules="u.tar") == ["dial = winter"]
    assert read == ["m.csv", "p.csv"]
