"""`tariffdsl edition`."""

import re

import pytest

import tariffdsl
from tests.support import period

YEAR_2027 = "--from 2027-01-01 --to 2027-12-31"


def with_old_figures(text):
    """Fill in each blank with the figure that its comment gives."""
    lines = text.splitlines()
    for number, line in enumerate(lines):
        code, _, old = line.partition("# Was ")
        if "..." in code and old:
            figures = iter(old.split(" | "))
            lines[number] = re.sub(r"\.\.\.[^|]*", lambda _, figures=figures: f"{next(figures)} ", code)
        elif "..." in code:
            lines[number] = f"{line.partition(' = ')[0]} = {lines[number - 1].removeprefix('# Was ')}"
    return "\n".join(lines)


def test_the_file_for_a_household_and_a_business(cli, snapshot):
    assert cli(f"edition pge {YEAR_2027} --group g12 --group C21em").stdout == snapshot


@pytest.mark.parametrize(
    "arguments",
    [
        f"tauron {YEAR_2027}",
        f"enea {YEAR_2027} --group G13active --group C11s",
        f"tauron@2025-06-01 {YEAR_2027}",
        "stoen --from 2019-04-06 --to 2019-12-31",
        f"regulated-price {YEAR_2027} --group G12w",
        "kghm-2019 --from 2020-08-01 --to 2021-07-31",
        f"common/national-fees {YEAR_2027}",
        "pge --from 2024-01-01 --to 2024-12-31 --group G11 --group B23",
        *(
            pytest.param(f"{name} {YEAR_2027}", marks=pytest.mark.slow)
            for name in ("pge", "energa-2026", "gorazdze-2000")
        ),
    ],
)
def test_with_a_number_in_each_blank_it_passes_check(arguments, cli, write):
    text = cli(f"edition {arguments}").stdout
    assert [line for line in text.splitlines() if "..." in line.partition("#")[2]] == []
    write("new.tar", text.replace("...", "0,7"))
    assert cli("check --strict new.tar").stdout == "No problems.\n"


@pytest.mark.parametrize(
    ("rules", "inputs"),
    [
        ("tauron", {"group": "G13", "energy": {"morning_peak": 100, "afternoon_peak": 200, "rest": 300}, "phases": 3}),
        ("energa", {"group": "B21em", "energy": 9000, "contracted_power": 90, "utilisation": "0.05"}),
    ],
)
def test_with_the_old_figures_it_bills_as_the_last_edition_does(rules, inputs, cli, write):
    write("new.tar", with_old_figures(cli(f"edition {rules} {YEAR_2027} --group {inputs['group']}").stdout))
    extra = {"annual_consumption": 3000} if "phases" in inputs else {"capacity_energy": 5000, "capacity_coefficient": 1}
    inputs = inputs | extra | period("2027-03-01", "2027-03-31")
    new, old = (tariffdsl.load(name).bill(inputs) for name in ("new.tar", f"{rules}@2026-12-31"))
    assert [(line.id, line.amount) for line in new.lines] == [(line.id, line.amount) for line in old.lines]


def test_the_national_fees_are_typed_once(cli, write):
    write("fees.tar", cli(f"edition common/national-fees {YEAR_2027}").stdout.replace("...", "1"))
    for rules, group in (("tauron", "G11"), ("pge", "C21")):
        text = cli(f"edition {rules} {YEAR_2027} --group {group} --use fees.tar").stdout
        assert "quality" not in text
        assert "capacity" not in text
        write("new.tar", text.replace("...", "1"))
        assert cli("check --strict new.tar").stdout == "No problems.\n"


def test_the_next_year_is_modelled_on_the_last_that_has_the_group(cli, write):
    write("2027.tar", cli(f"edition tauron {YEAR_2027} --group G11").stdout.replace("...", "0,77"))
    following = "edition 2027.tar --from 2028-01-01 --to 2028-12-31 --group"
    assert "# Was 0,77 | 0,77" in cli(f"{following} G11").stdout
    assert "# Was 0,2841 | 0,0558" in cli(f"{following} G12").stdout


def test_a_table_that_a_contract_amends_is_still_stated(cli, write):
    write("c.tar", 'use "tauron"\namend table variable_rate by group, zone in zł/kWh\n  | | day |\n  | G12 | 0,2 |')
    text = cli(f"edition c.tar {YEAR_2027} --group G12").stdout
    assert "# c.tar:2 amends variable_rate, but not on this edition's days." in text
    assert "# Was 0,2841 | 0,0558" in text


def test_a_blank_that_is_left_is_named(cli, write):
    write("new.tar", cli(f"edition tauron {YEAR_2027} --group G11").stdout)
    assert "this blank is not filled in" in cli("check new.tar", 1).stdout


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("tauron --from 2026-12-01 --to 2027-12-31", 1, "already has an edition from 2026-01-01 to 2026-12-31"),
        ("tauron --from 2027-12-31 --to 2027-01-01", 2, "before it begins"),
        ("tauron --from 2027 --to 2027-12-31", 2, "--from"),
        (f"tauron {YEAR_2027} --group C21", 1, "has no group"),
        (f"tauron {YEAR_2027} --use fees.tar", 1, "there is no rule file fees.tar"),
        (f"fixed-price {YEAR_2027}", 1, "valid on any date"),
        (f"common/excise {YEAR_2027}", 1, "nothing to fill in"),
        (f"common/national-fees {YEAR_2027} --group G11", 1, "has no groups"),
    ],
)
def test_a_refusal(arguments, status, words, cli):
    result = cli(f"edition {arguments}", status)
    assert (words in result.stderr, result.stdout) == (True, "")
