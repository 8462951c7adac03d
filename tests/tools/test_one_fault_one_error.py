"""A copy of a bundled tariff with one slip in it gets one error, at that slip."""

import pytest

from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.tools.check.problems import all_problems
from tests.support import HEADER, ROOT


def text_of(tariff):
    return (ROOT / "rules" / f"{tariff}.tar").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tariff", "right", "wrong", "message"),
    [
        ("pge-2026", "| 0,3470 ", "| ", "cell 3 of this row is empty"),
        ("energa-2026", "| 0,3432 ", "| ", "cell 3 of this row is empty"),
        ("tauron-2026", "| 0,2841 ", "| ", "cell 3 of this row is empty"),
        ("tauron-2026", "| 0,1000 ", "| ", "cell 3 of this row is empty"),
        ("tauron-2026", "| 1     | 3 ", "| l     | 3 ", "this heading is l, but phases is a plain number"),
        ("tauron-2026", "free_days = all day", "free_days = al day", 'unexpected "al"'),
        ("tauron-2026", "edition from", "edition form", 'unexpected "form"'),
        ("energa-2026", "let c1_groups", "lett c1_groups", 'a statement cannot begin with "lett"'),
        ("tauron-2026", "amend let network_energy", "amend let network_enrgy", "there is no network_enrgy above"),
        ("energa-2026", "| 0,50 |", "| 0,50 zł |", "this is zł, but most of the table is a plain number"),
        ("pge-2026", "| 0,3470 ", "| O,3470 ", '"O,3470" is not one number'),
        ("pge-2026", "| 0,3470 ", "| 0,34,70 ", '"0,34,70" is not one number'),
        ("pge-2026", "| 0,3470 ", "| ? ", 'unexpected character "?"'),
        ("pge-2026", "| 0,3470 ", "0,3470 ", "this row has 3 cells, not 4"),
        ("tauron-2026", "|       | all_day ", "| all_day ", "this row has 8 cells, not 9"),
        ("energa-2026", "table variable_rate", "tabel variable_rate", 'a statement cannot begin with "tabel"'),
        ("pge-2026", "in zł/MW/month", "in zł/MV/month", '"MV" is not a unit'),
        ("pge-2026", "G11, R with", "G11, R wiht", 'unexpected "wiht"'),
        ("pge-2026", 'use "common/subscription-terms', 'uses "common/subscription-terms', "a statement cannot begin"),
        ("energa-2026", "  morning_peak ", "  moning_peak ", "A23 has no zone moning_peak"),
        ("energa-2026", "c2_groups = [C21,", "c2_groups = [C211,", "unknown group C211"),
    ],
)
def test_one_slip_gives_one_problem_on_its_line(write, tariff, right, wrong, message):
    text = text_of(tariff)
    (problem,) = all_problems(read_rulebook(write("copy.tar", text.replace(right, wrong, 1)), with_examples=True))
    assert problem.message.startswith(message)
    assert problem.span.place == f"copy.tar:{text.count(chr(10), 0, text.index(right)) + 1}"


@pytest.mark.parametrize(
    ("right", "wrong", "name"),
    [("let g_groups", "let g_grups", "g_groups"), ("group B22, C22a,", "group B22, C22A,", "C22a")],
)
def test_a_misspelt_definition_gives_one_error_that_lists_the_uses(write, right, wrong, name):
    book = read_rulebook(write("copy.tar", text_of("pge-2026").replace(right, wrong, 1)), with_examples=True)
    (error,) = [problem for problem in all_problems(book) if problem.severity == "error"]
    assert error.span.text == name
    assert "it is also at copy.tar:" in error.hint


@pytest.mark.parametrize(("right", "wrong"), [("input billing_cycle", "input cycle"), ("charge fixed", "charge fxed")])
def test_examples_do_not_repeat_the_error_of_a_misspelt_definition(write, right, wrong):
    book = read_rulebook(write("copy.tar", text_of("tauron-2026").replace(right, wrong, 1)), with_examples=True)
    (error,) = [problem for problem in all_problems(book) if problem.severity == "error"]
    assert error.message.endswith(right.split()[1])


def test_a_lost_piece_of_a_table_gives_one_error_that_lists_its_cells(write):
    rules = "table p by group, zone in zł/kWh\n  | | all_day | day, night |\n  | G11 | 1 | - |\n  | G12 | - | - |\n"
    rules += 'charge a "A" for each zone  § 1\n'
    (problem,) = all_problems(read_rulebook(write("t.tar", HEADER + rules + "  energy[zone] at p[group, zone]")))
    assert problem.message == "p has no value for group = G12, zone = day"
    assert problem.hint.endswith("(it also has none for group = G12, zone = night)")
