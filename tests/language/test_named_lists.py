import pytest

import tariffdsl
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.tools.check.problems import all_problems
from tests.support import HEADER, JANUARY, amounts

GROUPS = HEADER + "group G13 with day, night\n"
CHARGE = 'charge fee "Fee"  § 1\n  fee[group]\n'
FEES = "table fee by group in zł\n  | homes | 1 |\n  | otherwise | 2 |\n" + CHARGE
USES = ['reserve homes for "homes"\n', "zones for homes\n  day 06:00-22:00\n  night otherwise\n", FEES]


@pytest.fixture
def book(write):
    return lambda rules: read_rulebook(write("t.tar", GROUPS + rules))


def fees(name="t.tar"):
    tariff = tariffdsl.load(name)
    return [int(tariff.bill(JANUARY | {"group": group}).net) for group in ("G11", "G12", "G13")]


def errors(book):
    return [each.message for each in all_problems(book) if each.severity == "error"]


@pytest.mark.parametrize(
    "lists",
    [
        "let homes = [G12, G13]",
        'use "lists.tar"',
        "let homes = [first, G13, G12]\nlet first = [G12]",
        "let homes = others\nlet others = [G12, G13]",
        "let homes = [G12]\namend let homes = [homes, G13]",
    ],
)
def test_a_list_stands_for_its_groups(book, write, lists):
    write("lists.tar", "let homes = [G12, G13]")
    read = book("".join(USES) + lists)
    assert errors(read) == []
    assert [read.customers_of(group) for group in read.groups] == [[], ["homes"], ["homes"]]
    assert list(read.schedules) == ["G12", "G13"]
    assert fees() == [2, 1, 1]


@pytest.mark.parametrize("use", [*USES, "edition from 2026-01-01 to 2026-12-31 for homes\n"])
def test_each_use_is_a_reference(book, use):
    read = book("let homes = [G12, G13]\n" + use)
    assert not any("homes" in each.message for each in all_problems(read))
    (reference,) = [each for each in read.references if each.span.text == "homes"]
    assert (reference.definition.text, reference.definition.line) == ("homes", 7)
    assert reference.span.line > 7


def test_lists_mix_with_groups_and_may_overlap(book):
    read = book("let a = [G12]\nlet b = [G12, G13]\nedition from 2026-01-01 to 2026-12-31 for G11, a, b, G13")
    assert read.editions[0].groups == ("G11", "G12", "G13")


@pytest.mark.parametrize(
    "table",
    [
        "table fee by zone, group in zł\n  | | homes | G11 |\n  | day | 1 | 2 |\nlet own = fee[day, group]",
        "table fee by group = homes, zone in zł\n  | day | 1 |\ntable fee by group = G11, zone in zł\n  | day | 2 |\n"
        "let own = fee[group, day]",
        "tables by group in zł\n  | | fee |\n  | homes | 1 |\n  | G11 | 2 |\nlet own = fee[group]",
        "table fee by customer in zł\n  | homes | 1 |\n  | G11 | 2 |\nlet own = fee[group]",
        "let outer = [homes]\nlet own = if group in outer then 1 zł else 2 zł",
    ],
)
def test_a_list_in_each_kind_of_heading_and_in_a_list(book, table):
    book(f'let homes = [G12, G13]\n{table}\ncharge a "A"\n  own')
    assert fees() == [2, 1, 1]


def test_a_group_of_the_same_name_wins(book):
    read = book('let G11 = [G12, G13]\nreserve G11 for "homes"\n' + FEES.replace("homes", "G11"))
    assert [read.customers_of(group) for group in read.groups] == [["homes"], [], []]
    assert fees() == [1, 2, 2]


@pytest.mark.parametrize(("declaration", "key"), [("input kind: one of [homes, firms] = homes", "kind"), ("", "homes")])
def test_a_choice_of_the_same_name_wins(write, declaration, key):
    write("lists.tar", "let homes = [G12, G13]")
    table = f'table fee by kind in zł\n  | homes | 1 |\n  | firms | 2 |\ncharge a "A"\n  fee[{key}]\n'
    rules = GROUPS + 'use "lists.tar"\n' + table + declaration
    assert amounts(tariffdsl.load(write("t.tar", rules)).bill(JANUARY)) == ["1.00"]


@pytest.mark.parametrize("dates", ["", "from 2026-01-01 "])
def test_a_contract_that_amends_a_list_changes_no_row_of_the_tariff(book, write, dates):
    book("let homes = [G12]\n" + FEES + 'charge more "More"\n  when group in homes\n  10 zł')
    assert fees(write("contract.tar", f'use "t.tar"\namend let homes {dates}= [homes, G13]')) == [2, 11, 12]


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("lists", "error"),
    [
        ("let homes from 2020-01-01 = [G12]", "homes changes with the date at t.tar:7, so it cannot stand here"),
        (
            "let homes = [G12]\namend let homes from 2026-03-01 = [G13]",
            "homes changes with the date at t.tar:8, so it cannot stand here",
        ),
        (
            "let homes = if group = G11 then [G12] else [G13]",
            "homes is worked out by a formula at t.tar:7, so it cannot stand here",
        ),
        ("let homes = [G12, group]", "homes is worked out by a formula at t.tar:7, so it cannot stand here"),
        ("let homes = [G12, G14]", "unknown group G14"),
        ("let homes = [day, night]", "homes holds day, which is not a group"),
        ("let homes = [homes]", "homes depends on itself: homes -> homes"),
        ("let homes = [G12, homes]", "homes depends on itself: homes -> homes"),
        ("let homes = [G12, G13", "this bracket is never closed"),
    ],
)
def test_a_list_that_cannot_be_known_gives_one_error(book, use, lists, error):
    assert errors(book(f"{lists}\n{use}")) == [error]


def test_an_editions_list_holds_for_its_own_tables_only(book, write):
    book("edition from 2026-01-01 to 2026-12-31\nlet homes = [G12]\n" + FEES)
    later = 'use "t.tar"\nedition from 2027-01-01 to 2027-12-31\nlet homes = [G11]\n' + FEES.removesuffix(CHARGE)
    tariff = tariffdsl.load(write("later.tar", later))
    assert [tariff.bill(JANUARY | days).net for days in ({}, {"from": "2027-01-01", "to": "2027-01-31"})] == [2, 1]
    assert errors(read_rulebook(write("bad.tar", later + USES[0]))) == [
        "homes changes with the date at bad.tar:3, so it cannot stand here"
    ]


def test_a_group_in_two_rows_is_found_through_a_list(book):
    assert errors(book("let homes = [G12]\ntable fee by group in zł\n  | homes | 1 |\n  | G12 | 2 |")) == [
        "line 9 already has a cell for these keys"
    ]


@pytest.mark.parametrize("use", USES)
def test_a_misspelt_list_is_suggested(book, use):
    problems = all_problems(book("let homes = [G12, G13]\n" + use.replace("homes", "homez")))
    assert [each.hint for each in problems if each.severity == "error"] == ["did you mean homes?"]


def test_show_names_the_members(book, cli):
    book("let homes = [G12, G13]\n" + FEES)
    assert "G12, G13" in cli("show t.tar").stdout
