"""`tariffdsl test`: examples, coverage and snapshots."""

import pytest

from tests.support import HEADER

RULES = (
    HEADER
    + """table price by zone in zł/kWh
  | all_day | 0,50 |
  | day, night | 0,40 |
charge energy "E" for each zone  § 1
  energy[zone] at if energy[zone] > 1 MWh then 0,10 zł/kWh else price[zone]
charge rare "R"  § 2
  when period.days > 40 days
  1 zł
example "a month"
  given group = G11, from = 2026-01-01, to = 2026-01-31
"""
)


def test_failures_show_expected_actual_and_the_difference(cli, write, snapshot):
    rows = """  | energy | expect energy.all_day | expect refusal | expect warning |
  | 10 | 5,00 | - | - |
  | 10 | 5,25 | - | - |
  | -1 | - | "negative" | - |
  | -1 | - | "other words" | - |
  | -1 | 0 | - | - |
  | 10 | - | "negative" | - |
  | 10 | - | - | "careful" |
"""
    assert cli(f"test {write('t.tar', RULES + rows)}", 1).stdout == snapshot


def test_coverage_lists_what_no_example_reaches(cli, write, snapshot):
    write("t.tar", RULES + "  given energy = 10\n  expect net = 5")
    assert cli("test t.tar --coverage").stdout == snapshot


def test_an_example_reads_no_files(cli, write):
    write("t.tar", RULES + '  given meter = "m.csv"\n  expect net = 5')
    assert "an example reads no files" in cli("test t.tar", 1).stdout


class TestSnapshots:
    @pytest.fixture(autouse=True)
    def stored(self, cli, write):
        write("t.tar", RULES + "  given energy = 0\n  expect net = 0")
        write("cases/good.toml", 'group = "G11"\nfrom = 2026-01-01\nto = 2026-01-31\nenergy = 10')
        write("cases/bad.json", '{"group": "G11", "from": "2026-01-01", "to": "2026-01-31", "meter": "none.csv"}')
        assert "0 the same, 0 changed, 2 new" in cli("test t.tar --snapshots cases", 1).stdout
        cli("test t.tar --snapshots cases --update")

    def test_bills_and_refusals_match_wherever_the_folder_is(self, cli, tmp_path):
        (tmp_path / "cases").rename(tmp_path / "moved")
        assert "2 the same" in cli("test t.tar --snapshots moved").stdout

    def test_a_change_is_shown_until_it_is_accepted(self, cli, write, tmp_path, snapshot):
        write("t.tar", (tmp_path / "t.tar").read_text("utf-8").replace("0,50", "0,51"))
        assert cli("test t.tar --snapshots cases", 1).stdout == snapshot
        cli("test t.tar --snapshots cases --update")
        assert "2 the same" in cli("test t.tar --snapshots cases").stdout

    def test_a_stored_bill_with_no_input_is_named_and_kept(self, cli, tmp_path):
        (tmp_path / "cases" / "good.toml").unlink()
        assert "good.bill.json: this stored bill has no input" in cli("test t.tar --snapshots cases --update").stdout
        assert (tmp_path / "cases" / "good.bill.json").exists()
