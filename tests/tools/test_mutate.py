"""`tariffdsl test --mutate`, and examples in a file of their own."""

import re

import pytest

from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.tools.mutate.run import all_mutants, try_mutants
from tests.support import ROOT, TARIFFS

TOWN = """tariff "Town"
vat added at 23 %
group G11 with all_day
group G12 with day, night
input energy: kWh by zone
input annual: kWh = 0 kWh
season summer = Apr 1 .. Sep 30
season winter = Oct 1 .. Mar 31
zones for G12
  day 06:00-22:00 in summer
  day 07:00-22:00 in winter
  night 22:00-06:00 in summer
  night 22:00-07:00 in winter
table price by group, zone in zł/kWh
  |     | all_day | day  | night |
  | G11 | 0,50    | -    | -     |
  | G12 | -       | 0,60 | 0,30  |
table levy by annual in zł
  | below 500 kWh | 2 |
  | from 500 kWh  | 5 |
let limit = 9 kWh
warn "That is little." when sum(energy) < limit
require sum(energy) <= 90000 kWh else "too much"
charge energy "Energia" for each zone
  max(energy[zone], 0 kWh) at price[group, zone]
charge levy "Opłata"
  levy[annual]
"""
WEAK = """
example "the same energy in both zones"
  given group = G12, from = 2026-01-01, to = 2026-01-31, energy = { day = 100, night = 100 }
  expect energy = 90,00
"""
STRONG = """
example "G11, the bands and the limit"
  given group = G11, from = 2026-01-01, to = 2026-01-31
  | energy | annual | expect net | expect vat | expect refusal |
  | 100    | 499    | 52,00      | 11,96      | -              |
  | 90000  | 500    | 45005,00   | -          | -              |
  | 90001  | 0      | -          | -          | "too much"     |

example "the days on each side of each turn of season"
  given group = G12, meter = { every = 1 h, energy = [10] }
  | from       | to         | expect energy.day | expect energy.night |
  | 2026-03-31 | 2026-03-31 | 90,00             | 27,00               |
  | 2026-04-01 | 2026-04-01 | 96,00             | 24,00               |
  | 2026-09-30 | 2026-09-30 | 96,00             | 24,00               |
  | 2026-10-01 | 2026-10-01 | 90,00             | 27,00               |
"""


def test_the_changes_that_weak_examples_miss(cli, write, snapshot):
    write("t.tar", TOWN + WEAK)
    assert cli("test t.tar --mutate", 1).stdout == snapshot


def test_strong_examples_notice_them_all(cli, write):
    write("t.tar", TOWN + STRONG)
    noticed, tried = re.search(r"notice (\d+) of (\d+) changes", cli("test t.tar --mutate").stdout).groups()
    assert noticed == tried == "24"


def test_a_file_with_no_examples_notices_nothing(cli, write):
    write("t.tar", TOWN)
    assert "notice 0 of 24 changes" in cli("test t.tar --mutate", 1).stdout


@pytest.mark.parametrize(
    ("first_band", "second_band", "is_moved_down"),
    [("1 .. 499 kWh", "from 500 kWh", False), ("below 1 kWh", "from 1 kWh", True), ("0 .. 1 kWh", "from 2 kWh", True)],
)
def test_an_edge_is_moved_down_to_zero_only_if_a_band_lies_below_it(first_band, second_band, is_moved_down, cli, write):
    rules = TOWN.replace("by annual", "by annual step 1 kWh")
    write("t.tar", rules.replace("below 500 kWh", first_band).replace("from 500 kWh", second_band))
    changes = re.findall(r": 1(?: kWh)? changed to (\d)", cli("test t.tar --mutate", 1).stdout)
    assert changes == (["2", "0"] if is_moved_down else ["2"])


@pytest.mark.parametrize(("step", "start", "moves"), [(1, 501, ["501", "499"]), (10, 510, ["510", "490"])])
def test_the_edges_of_stepped_bands_move_together(step, start, moves, cli, write):
    rules = TOWN.replace("by annual", f"by annual step {step} kWh").replace("below 500 kWh", "0 .. 500 kWh")
    write("t.tar", rules.replace("from 500 kWh", f"from {start} kWh") + WEAK)
    output = cli("test t.tar --mutate", 1).stdout
    assert re.findall(r": 5\d\d kWh changed to (\d+)", output) == moves


def test_a_change_that_does_not_load_is_not_counted(cli, write):
    example = 'example "e"\n  given group = G11, from = 2026-01-01, to = 2026-01-31\n  expect fee = 3,00'
    rules = 'tariff "T"\nuse "common/vat"\ngroup G11 with all_day\ncharge fee "F"\n  band[1 kW]\n'
    write("t.tar", f"{rules}table band by size in zł\n  | 1,0 .. 1,01 kW | 3 |\n{example}")
    # A band of 1,1 .. 1,01 ends before it begins.
    assert "notice 1 of 4 changes" in cli("test t.tar --mutate", 1).stdout


def test_a_one_with_a_unit_is_a_figure_unless_it_is_arithmetic(cli, write):
    fee = "if annual > 1 kWh then 1,00 zł + round(7 zł * (1 + 1 %), 1 gr) else 2 kvarh * 1 kWh/kvarh * 2 zł/kWh"
    write("t.tar", f'{TOWN}charge fee "F"\n  {fee}')
    changed = re.findall(
        r"t.tar:\d+:\d+: (1 kWh|1,00 zł|1 %|1 gr|1|1 kWh/kvarh) changed", cli("test t.tar --mutate", 1).stdout
    )
    assert changed == ["1 kWh", "1 kWh", "1,00 zł", "1 %"]


def test_a_changed_figure_keeps_its_unit_as_written(cli, write):
    write("t.tar", TOWN + 'require period.days <= 1 000 days else "too long"')
    assert "1 000 days changed to 999 days," in cli("test t.tar --mutate", 1).stdout


def test_nothing_is_mutated_while_an_example_fails(cli, write):
    write("t.tar", TOWN + WEAK.replace("90,00", "91,00"))
    result = cli("test t.tar --mutate", 1)
    assert "Nothing is mutated" in result.stderr
    assert "changes" not in result.stdout


def test_a_used_tariff_is_left_to_its_own_examples_but_a_shared_file_is_not(cli, write):
    write("t.tar", TOWN)
    write("fee.tar", 'charge fee "Opłata"\n  7 zł')
    write("c.tar", 'use "t.tar"\nuse "fee.tar"' + WEAK)
    assert cli("test c.tar --mutate", 1).stdout.splitlines()[1:] == [
        "fee.tar:2:3: 7 zł changed to 8 zł, and no example notices",
        "The examples notice 0 of 1 change.",
    ]


def test_one_of_our_shared_files_is_mutated_when_it_is_named(cli, write):
    example = 'example "e"\n  given group = G11, from = 2026-01-01, to = 2026-01-31\n  expect fee = 5,00'
    rules = 'tariff "T"\nvat added at 0 %\ngroup G11 with all_day\nuse "common/excise"\ncharge fee "F"\n'
    write("t.tar", f"{rules}  1 MWh at excise_rate\n{example}")
    assert "excise.tar" not in cli("test t.tar common/excise --mutate", 1).stdout
    assert "of 3 changes" in cli("test t.tar common/excise --mutate", 1).stdout
    assert "also name a tariff that uses it" in cli("test t.tar common/vat --mutate", 1).stderr


class TestExamplesInAnotherFile:
    @pytest.fixture(autouse=True)
    def files(self, write):
        write("t.tar", TOWN + 'examples in "more/t.tar"')
        write("more/t.tar", 'use "../t.tar"' + STRONG)

    @pytest.mark.parametrize("path", ["t.tar", "more/t.tar"])
    def test_they_run_from_either(self, path, cli):
        assert cli(f"test {path}").stdout == "t: 7 passed, 0 failed\n"

    def test_they_run_against_a_copy(self, cli, write):
        write("copy.tar", TOWN.replace("0,30", "0,31") + 'examples in "more/t.tar"')
        assert "more/t.tar:" in cli("test copy.tar", 1).stdout

    def test_but_not_against_a_file_that_uses_the_tariff(self, cli, write):
        write("c.tar", 'use "t.tar"')
        assert cli("test c.tar").stdout == "c: it has no examples\n"

    def test_a_missing_file_fails_the_test_but_no_bill(self, cli, write):
        write("t.tar", TOWN + 'examples in "none.tar"')
        assert "there is no file none.tar" in cli("test t.tar", 1).stderr
        assert "Town" in cli("show t.tar").stdout

    def test_it_holds_no_rules(self, cli, write):
        write("more/t.tar", 'use "../t.tar"\namend let limit = 1 kWh' + STRONG)
        assert "only `use` and examples" in cli("test t.tar", 1).stderr


@pytest.mark.slow
@pytest.mark.parametrize("tariff", TARIFFS)
def test_no_change_to_a_bundled_tariff_survives(tariff, cli):
    assert "no example" not in cli(f"test {tariff} --mutate").stdout


@pytest.mark.slow
def test_nor_one_to_a_shared_file():
    # RCEm is published data, which test_prosumers.py checks.
    shared = [path for path in sorted((ROOT / "rules" / "common").glob("*.tar")) if path.name != "rcem.tar"]
    books = [load_rulebook(name, with_examples=True) for name in TARIFFS]
    mutants = [each for each in all_mutants(books, shared) if "/common/" in next(iter(each.values())).span.source.name]
    assert mutants
    survivors = try_mutants(mutants, lambda _: None).survivors
    assert [f"{each.mutant.span}: {each.mutant.description}" for each in survivors] == []
