import json
from pathlib import Path

import pytest

from tests.support import HEADER

BAD_RULES = sorted((Path(__file__).parent / "bad_rules").glob("*.tar"))


@pytest.mark.parametrize("path", BAD_RULES, ids=lambda path: path.stem)
def test_the_messages_for_a_bad_rule_file(path, cli, write, snapshot):
    write(path.name, path.read_bytes())
    assert cli(f"check {path.name}", 0 if path.stem == "warnings" else 1).stdout == snapshot


def test_json_gives_each_problem_its_place(cli, write):
    (problem,) = json.loads(cli(f"check {write('t.tar', 'let a = 1 zł + 2 kW')} --format json", 1).stdout)["problems"]
    place = {"file": "t.tar", "line": 1, "column": 9, "end_line": 1, "end_column": 20}
    assert problem == place | {
        "severity": "error",
        "message": "cannot add kW to zł",
        "suggestion": "check the units on both sides",
    }


def test_strict_fails_on_a_warning(cli, write):
    write("t.tar", 'charge a "A"\n  1 zł')
    assert cli("check t.tar").stdout == cli("check t.tar --strict", 1).stdout


def test_a_price_missing_from_one_of_ten_tables_is_found(cli, write):
    text = (Path(__file__).parents[2] / "rules" / "kghm-2019.tar").read_text("utf-8")
    output = cli(f"check {write('t.tar', text.replace('| 280,75 |', '| - |', 1))}", 1).stdout
    assert "no value for set = set_3_tier_2, excise = with_excise, zone = off_peak, group = B22" in output


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("table t by use in zł\n  | from 500 kWh to 900 kWh | 1 |", "500 .. 1 200 kWh"),
        ("table t by use in zł\n  | above 500 kWh up to 900 kWh | 1 |", "500 .. 1 200 kWh"),
        ("season lato = 1 kwietnia - 30 września", "the month first"),
        ("window peaks = 8:00 - 11:00 i 16:00 - 21:00", "with a comma"),
        ("table t by group in [zł/kWh]\n  | G11 | 1 |", "no brackets"),
    ],
)
def test_what_a_document_prints_gets_a_hint_of_how_to_write_it(text, hint, cli, write):
    assert hint in cli(f"check {write('t.tar', text)}", 1).stdout


def test_a_failing_example_names_the_line_that_has_the_amount(cli, write):
    rules = 'charge one "A"  § 1\n  0 zł\ncharge two "B"  § 1\n  5 zł\n'
    example = 'example "x"\n  given group = G11, from = 2026-01-01, to = 2026-01-31\n  expect one = 5 zł\n'
    assert "two has that amount" in cli(f"test {write('t.tar', HEADER + rules + example)}", 1).stdout
