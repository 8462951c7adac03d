"""What a bill or a document prints can be copied into a rule file."""

from decimal import Decimal

import pytest

import tariffdsl
from tariffdsl.base.units import parse_unit
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.language.syntax.formatter import formatted
from tariffdsl.language.syntax.parser import parse
from tariffdsl.language.syntax.source import Source
from tariffdsl.output.bill_text import polish_unit
from tariffdsl.tools.check.problems import all_problems
from tests.support import HEADER, JANUARY, amounts, period


def statements(text):
    file = parse(Source("test.tar", text))
    assert file.problems == ()
    return file.statements


def fmt(text):
    return formatted(Source("test.tar", text))


@pytest.fixture
def billed(write):
    """The amounts of January's bill, which must be the same after `fmt`."""

    def bill(rules, **inputs):
        texts = {"a.tar": HEADER + rules, "b.tar": fmt(HEADER + rules)}
        written, tidy = (amounts(tariffdsl.load(write(*each)).bill(JANUARY | inputs)) for each in texts.items())
        assert written == tidy
        return written

    return bill


@pytest.fixture
def errors(write):
    def check(rules):
        problems = all_problems(read_rulebook(write("t.tar", HEADER + rules), with_examples=True))
        return [(each.message, each.hint) for each in problems if each.severity == "error"]

    return check


@pytest.mark.parametrize(
    "place",
    [
        "let a = 4,56 {}",
        "let a = -2 {} - 1 {}",
        "input a: {} = 1 {}",
        "input a: list of {{ b: signed {} by zone }}",
        "input a: one of [1 {}, 2 {}]",
        "needs a: {}",
        "let f(a: {}) = a",
        'balance a: {} "A"',
        "table t by a step 1 {} in {}\n  | 1 .. 2 {} | 3 {} |",
        "tables by group\n  | | a |\n  | in | {} |\n  | G11 | 1 |",
        'example "E"\n  given a = 2 {}\n  | b | expect net |\n  | 3 {} | 1 |',
    ],
)
@pytest.mark.parametrize("unit", ["month", "zł/month", "zł/kW/month", "MW·month", "kW·day", "day", "zł/day", "zł/year"])
def test_a_unit_as_a_bill_prints_it_stands_wherever_a_unit_can(place, unit):
    text = place.format(*[polish_unit(unit)] * 4)
    assert statements(text) == statements(place.format(*[unit] * 4)) == statements(fmt(text))
    assert polish_unit(unit) in fmt(text)
    assert fmt(fmt(text)) == fmt(text)


def test_a_product_of_units_has_the_size_of_both():
    assert parse_unit("MW·m-c").factor == 1000
    assert parse_unit("kW·h").dimension == parse_unit("kWh").dimension


def test_printed_units_are_billed_and_typed(billed):
    rules = 'input held: kW·m-c\ncharge a "A"\n  3 m–c at 4,56 zł/m-c\ncharge b "B"\n  held + 1 MW·m-c at 2 zł/kW/m-c'
    assert billed(rules, held="0,5 MW·m-c") == ["13.68", "3000.00"]


def test_an_example_takes_printed_units(cli, write):
    rules = 'input fee: zł/m-c\ninput n: m-c\ncharge a "A"\n  n at fee\n'
    example = 'example "E"\n  given group = G11, from = 2026-01-01, to = 2026-01-31, fee = 2 zł/m-c, n = 3 m-c\n'
    assert "1 passed" in cli(f"test {write('t.tar', HEADER + rules + example + '  expect a = 6')}").stdout


def test_as_takes_a_whole_unit(billed, errors):
    assert billed('charge a "A"\n  6 kvarh/m-c as kWh/m-c * 2 m-c at 1 zł/kWh') == ["12.00"]
    assert [message for message, _ in errors("let a = 1 zł as zł/m-c")] == ["cannot take zł as zł/month"]
    assert [message for message, _ in errors("let a = 1 kW as kvar")] == ["cannot take kW as kvar"]


@pytest.mark.parametrize(
    ("c", "formula", "amount"),
    [
        ("2", "(m-c) * 1 zł", "3.00"),
        ("2", "(10/m-c + 1) * 1 zł", "1.00"),
        ("2 zł", "3 zł*m-c", "13.00"),
        ("2 zł", "3 zł·m-c", "13.00"),
        ("2 zł", "3 zł·m-c*2", "11.00"),
        ("2 kWh", "(20 kvarh as kWh/m-c) * 1 zł/kWh", "2.00"),
        ("2", "20 kvarh as kWh/m * 1 zł/kWh", "4.00"),
        ("2", "3 zł·min(m, c)", "6.00"),
    ],
)
def test_a_formula_with_the_names_m_and_c_stays_one(billed, write, c, formula, amount):
    write("names.tar", f"let m = 5\nlet c = {c}")
    assert billed(f'use "names.tar"\ncharge a "A"\n  {formula}') == [amount]


def test_a_parameter_named_like_a_unit_still_multiplies(billed):
    assert billed('let f(h: number) = 2 zł·h\ncharge a "A"\n  f(4)') == ["8.00"]


@pytest.mark.parametrize(
    ("written", "days"),
    [
        ("May-Aug", "May 1 .. Aug 31"),
        ("May – Aug", "May 1 .. Aug 31"),
        ("May..Aug", "May 1 .. Aug 31"),
        ("Oct-Mar", "Oct 1 .. Mar 31"),
        ("Dec-Feb", "Dec 1 .. Feb 29"),
        ("May-May", "May 1 .. May 31"),
        ("Apr 1 - Sep 30", "Apr 1 .. Sep 30"),
        ("Apr 15–Sep", "Apr 15 .. Sep 30"),
        ("Apr-Sep 15", "Apr 1 .. Sep 15"),
        ("Jan, Mar-Apr, Dec 24", "Jan 1 .. Jan 31, Mar 1 .. Apr 30, Dec 24 .. Dec 24"),
    ],
)
def test_a_range_of_months_stands_wherever_seasons_do(write, written, days):
    text = HEADER + (
        f"season s = {written}\nzones for G12\n  day all day in {written} on Mon-Fri\n  night otherwise\n"
        f"window w = all day in {written}\nlet now = in_season({written})\n"
    )
    (season,) = statements(f"season s = {days}")
    assert fmt(fmt(text)) == fmt(text)
    for version in (text, fmt(text)):
        book = read_rulebook(write("t.tar", version))
        assert book.problems == ()
        assert book.seasons[0].days == book.schedules["G12"].rows[0].claim.season == season.days
        assert book.rules[0].basis.changes.seasons == {season.days}


def test_a_range_of_months_splits_a_line(write):
    rules = 'charge a "A"\n  period.days at if in_season(May-Aug) then 2 zł/dzień else 1 zł/dzień'
    bill = tariffdsl.load(write("t.tar", HEADER + rules)).bill(JANUARY | period("2026-08-30", "2026-09-03"))
    assert [line.amount for line in bill.lines] == [Decimal(4), Decimal(3)]


def test_fmt_closes_up_a_range_of_months_but_not_one_of_days():
    assert fmt("season s = May – Aug,Oct 1-Nov 2,Jan-Feb 3") == "season s = May-Aug, Oct 1 - Nov 2, Jan - Feb 3\n"


def test_a_function_of_ones_own_named_in_season_still_subtracts(billed):
    assert billed('let May = 5 zł\nlet Aug = 2 zł\nlet in_season(a: zł) = a\ncharge a "A"\n  in_season(May-Aug)') == [
        "3.00"
    ]


@pytest.mark.parametrize(
    ("rules", "error"),
    [
        ("season s = May-Agu", ("Agu is not a month", "did you mean Aug?")),
        ("let a = in_season(May-Agu)", ("Agu is not a month", "did you mean Aug?")),
        ("window w = all day in Apr 31 - May", ("Apr has no such day", "write the month, then the day")),
    ],
)
def test_a_bad_range_of_months(errors, rules, error):
    assert errors(rules) == [error]


def test_a_cross_alone_in_a_cell_is_no_value():
    table = "table t by a, b\n  | | c | d | e |\n  | f | {0} |{0}| 2 × 3 |"
    assert statements(table.format("×")) == statements(table.format("-")) == statements(fmt(table.format("×")))


@pytest.mark.parametrize("letter", "Xx")
def test_a_letter_x_in_a_cell_is_told_to_be_a_dash_unless_it_is_defined(errors, billed, letter):
    rules = f'table t by group in zł\n  | G11 | {letter} |\n  | G12 | 1 |\ncharge a "A"\n  t[group]\n'
    assert errors(rules) == [(f"unknown name {letter}", "write - where the document has no value")]
    assert billed(f"{rules}let {letter} = 7") == ["7.00"]
