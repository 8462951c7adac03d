"""What users wrote and stored with each release. Nothing in a release's folder may be edited."""

import shutil
import tomllib
from pathlib import Path

import pytest

from tariffdsl.language.resolve.checker import load_rulebook
from tests.support import ROOT, load, period

FIRST, WITH_BALANCES = Path(__file__).parent / "format-1", Path(__file__).parent / "format-1-balances"
TARIFFS = sorted(path for release in (FIRST, WITH_BALANCES) for path in (release / "rules").glob("*.tar"))
each_tariff = pytest.mark.parametrize("tariff", TARIFFS, ids=lambda path: f"{path.parents[1].name}/{path.stem}")


@each_tariff
def test_a_released_rule_file_passes_its_examples(tariff, cli):
    assert cli(f"test '{tariff.as_posix()}'").stdout.endswith(" passed, 0 failed\n")


@pytest.mark.slow
@each_tariff
def test_it_passes_them_on_top_of_todays_shared_rules_too(tariff, cli, tmp_path):
    shutil.copy(tariff, tmp_path)
    assert cli(f"test {tariff.name}").stdout.endswith(" passed, 0 failed\n")
    cli(f"check --strict {tariff.name}")


def forms(book):
    rules = {
        rule.name: (rule.type.kind, rule.type.dimension, [local.name for local in rule.locals]) for rule in book.rules
    }
    return {
        *(("rule", name, str(form)) for name, form in rules.items()),
        *(("input", name, each.type.kind, each.type.dimension) for name, each in book.inputs.items()),
        *(("charge", name) for name in book.charges),
        *(("window", each.name) for each in book.windows),
        *(("season", each.name.name) for each in book.seasons),
        *(("group", group, book.zones_of(group)) for group in book.groups),
    }


@each_tariff
def test_all_that_an_amendment_could_name_is_still_there(tariff):
    assert forms(load_rulebook(tariff)) - forms(load_rulebook(tariff.stem)) == set()


@each_tariff
def test_an_added_input_yields_to_a_users_own(tariff):
    released = load_rulebook(tariff).inputs
    should_yield = {name: each.statement.yields for name, each in released.items()}
    inputs = load_rulebook(tariff.stem).inputs
    assert [name for name in inputs if inputs[name].statement.yields != should_yield.get(name, True)] == []


def test_so_does_an_added_rule_or_charge():
    def first_statements(books):
        rules = [(rule.name, rule.versions()[-1].statement) for book in books for rule in book.rules]
        return rules + [(charge.name, charge.statement) for book in books for charge in book.all_charges]

    paths = sorted((WITH_BALANCES / "rules").glob("*.tar"))
    released = {name for name, _ in first_statements([load_rulebook(path) for path in paths])}
    current = first_statements([load_rulebook(path.stem) for path in paths])
    assert {name for name, statement in current if statement.yields == (name in released)} == set()


@pytest.mark.parametrize("release", [FIRST, WITH_BALANCES], ids=lambda path: path.name)
def test_no_released_shared_file_needs_anything_more(release):
    def needs(path):
        return {line.split(":")[0] for line in path.read_text("utf-8").splitlines() if line.startswith("needs ")}

    shared = sorted((release / "rules" / "common").glob("*.tar"))
    assert [path.name for path in shared if not needs(ROOT / "rules" / "common" / path.name) <= needs(path)] == []


@pytest.mark.parametrize(
    ("release", "name", "rules"),
    [
        (FIRST, "factory", "gorazdze-2000"),
        (FIRST, "home", "tauron-2026 fixed-price"),
        (FIRST, "workshop", "pge-2026 fixed-price"),
        (WITH_BALANCES, "deposit", "tauron fixed-price"),
        (WITH_BALANCES, "store", "pge fixed-price"),
    ],
)
def test_a_stored_input_still_gives_its_stored_bill(release, name, rules, cli):
    stem = (release / "bills" / name).as_posix()
    assert "Every amount agrees" in cli(f"audit {rules} '{stem}.toml' --invoice '{stem}.bill.json'").stdout


def test_a_stored_deposit_opens_the_next_bill():
    inputs = {"group": "G11", "price": 1, "prosumer": "net_billing", "energy": 0, "export": 0}
    bill = load("fixed-price").bill(inputs | period("2026-07-01"), after=WITH_BALANCES / "bills" / "deposit.bill.json")
    # 80.00 less 61.50, and 500 kWh at 273.20 zł/MWh times 1.23.
    assert str(bill.balances["deposit"]) == "186.52"


def test_a_stored_history_with_two_pieces_of_a_month_has_that_month_once():
    bills = WITH_BALANCES / "bills"
    inputs = {"group": "G11", "energy": 0} | period("2026-03-01")
    # January has 310 kWh, and February 140 twice.
    assert load(bills / "history.tar").bill(inputs, after=bills / "history.bill.json").net == 295


def test_a_released_seller_shares_its_store_with_todays_distributor():
    inputs = tomllib.loads((WITH_BALANCES / "bills" / "store.toml").read_text("utf-8"))
    bill = load("pge", WITH_BALANCES / "rules" / "fixed-price.tar").bill(inputs)
    assert (bill.balances, bill.warnings) == ({"store": {"day": 260, "night": 0}}, ())
