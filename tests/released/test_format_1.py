"""What users wrote and stored with the first release. Nothing under format-1/ may be edited."""

import shutil
from pathlib import Path

import pytest

from tariffdsl.model.checker import load_rulebook
from tests.support import ROOT

RELEASED = Path(__file__).parent / "format-1"
TARIFFS = sorted(path.stem for path in (RELEASED / "rules").glob("*.tar"))


@pytest.mark.parametrize("tariff", TARIFFS)
def test_a_released_rule_file_passes_its_examples(tariff, cli):
    assert cli(f"test '{(RELEASED / 'rules' / tariff).as_posix()}.tar'").stdout.endswith(" passed, 0 failed\n")


@pytest.mark.parametrize("tariff", TARIFFS)
def test_it_passes_them_on_top_of_todays_shared_rules_too(tariff, cli, tmp_path):
    shutil.copy(RELEASED / "rules" / f"{tariff}.tar", tmp_path)
    assert cli(f"test {tariff}.tar").stdout.endswith(" passed, 0 failed\n")
    cli(f"check --strict {tariff}.tar")


def forms(book):
    rules = {
        rule.name: (rule.type.kind, rule.type.dimension, [local.name for local in rule.locals]) for rule in book.rules
    }
    return {
        *(("rule", name, str(form)) for name, form in rules.items()),
        *(("input", name, each.type.kind, each.type.dimension) for name, each in book.inputs.items()),
        *(("charge", name) for name in book.charges),
        *(("window", each.name.name) for each in book.windows),
        *(("season", each.name.name) for each in book.seasons),
        *(("group", group, book.zones_of(group)) for group in book.groups),
    }


@pytest.mark.parametrize("tariff", TARIFFS)
def test_all_that_an_amendment_could_name_is_still_there(tariff):
    assert forms(load_rulebook(RELEASED / "rules" / f"{tariff}.tar")) - forms(load_rulebook(tariff)) == set()


@pytest.mark.parametrize("tariff", TARIFFS)
def test_an_added_input_yields_to_a_users_own(tariff):
    released = load_rulebook(RELEASED / "rules" / f"{tariff}.tar").inputs
    inputs = load_rulebook(tariff).inputs
    assert [name for name in inputs if inputs[name].statement.yields == (name in released)] == []


def test_no_released_shared_file_needs_anything_more():
    def needs(path):
        return {line.split(":")[0] for line in path.read_text("utf-8").splitlines() if line.startswith("needs ")}

    shared = sorted((RELEASED / "rules" / "common").glob("*.tar"))
    assert [path.name for path in shared if not needs(ROOT / "rules" / "common" / path.name) <= needs(path)] == []


@pytest.mark.parametrize(
    ("name", "rules"),
    [("factory", "gorazdze-2000"), ("home", "tauron-2026 fixed-price"), ("workshop", "pge-2026 fixed-price")],
)
def test_a_stored_input_still_gives_its_stored_bill(name, rules, cli):
    stem = (RELEASED / "bills" / name).as_posix()
    assert "Every amount agrees" in cli(f"audit {rules} '{stem}.toml' --invoice '{stem}.bill.json'").stdout
