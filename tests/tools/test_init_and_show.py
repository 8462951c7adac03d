import re
import tomllib
from datetime import date

import pytest

from tariffdsl import list_tariffs
from tariffdsl.api import load_books
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.tools.describe.catalogue import catalogue, entry_of
from tariffdsl.tools.describe.starter import starter_input
from tests.support import HEADER, load

INVOICES = [("kghm-2019",), ("gorazdze-2000",), ("euro-park-2018",), ("tauron-2026", "fixed-price"), ("pge-2026",)]
TODAY = date(2026, 7, 9)


def test_a_starter_input(snapshot):
    assert starter_input(load_books(["gorazdze-2000"]), "c22b", TODAY) == snapshot


@pytest.mark.parametrize("rules", INVOICES, ids="+".join)
def test_every_starter_bills_once_it_is_filled_in(rules):
    books = load_books(rules)
    for group in load(*rules).groups:
        text = re.sub(
            r'contracted_power = "\.\.\.',
            f'contracted_power = "{10 if group[1:2] == "1" else 50}',
            starter_input(books, group, TODAY),
        )
        assert load(*rules).bill(tomllib.loads(text.replace('"...', '"1'))).gross > 0


def test_a_starter_that_is_not_filled_in_is_refused(cli, write):
    write("i.toml", cli("init kghm-2019 --group C11").stdout)
    assert "energy" in cli("eval kghm-2019 i.toml", 1).stderr


def test_a_required_flag_is_left_for_the_user_to_fill_in(cli, write):
    write("t.tar", HEADER + 'input remote: flag\ncharge fee "Fee"\n  if remote then 1 zł else 2 zł\n')
    starter = cli("init t.tar --group G11").stdout
    assert '# true or false\nremote = "..."\n' in starter
    write("i.toml", starter)
    assert 'remote: expected true or false, not "..."' in cli("eval t.tar i.toml", 1).stderr
    write("i.toml", starter.replace('remote = "..."', ""))
    assert cli("eval t.tar i.toml", 1).stderr.endswith("; set it to true or false\n")


def test_a_dynamic_price_starts_with_a_meter_file(cli):
    assert {"meter", "prices", "margin"} == tomllib.loads(cli("init dynamic-price --group G11").stdout).keys() - {
        "group",
        "from",
        "to",
    }


@pytest.mark.parametrize("line", ["show gorazdze-2000 --group B22", "list"])
def test_an_overview(cli, line, snapshot):
    assert cli(line).stdout == snapshot


def test_the_list_says_what_the_whole_rule_files_say():
    assert catalogue().splitlines() == [
        line for name in list_tariffs() for line in entry_of(load_rulebook(name)).splitlines()
    ]


def test_every_schedule_of_the_largest_tariff_is_shown_with_no_hole(cli):
    output = cli("show pge-2026").stdout
    assert "Jun 1 .. Jul 31" in output
    assert "??" not in output
