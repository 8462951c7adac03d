import json
from pathlib import Path

import pytest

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
