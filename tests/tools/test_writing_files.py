"""`eval --out`, and that no command writes over what it reads."""

import json
import os
from pathlib import Path

import pytest

from tariffdsl.inputs.earlier_bill import read_earlier_bill
from tests.support import plain_csv, refusal, starts

DAYS = "2026-01-31", "2026-02-01"
TERMS = f"G11;{DAYS[0]};{DAYS[1]}"
EVAL = "eval own.tar in/home.toml"


@pytest.fixture(autouse=True)
def files(write):
    write("own.tar", 'use "base.tar"\ninput prices: series of zł/MWh\n')
    write(
        "base.tar",
        """
        tariff "Żółta"
        vat added at 23 %
        group G11 with all_day
        input energy: kWh by zone
        charge energy "Energia"  § 1
          sum(energy) at 1 zł/kWh
        """,
    )
    write("in/home.toml", f'group = "G11"\nfrom = {DAYS[0]}\nto = {DAYS[1]}\nmeter = "m.csv"')
    for name in ("in/m.csv", "in/days/A.csv", "m.csv"):
        write(name, plain_csv(starts(*DAYS)))
    write("prices.csv", plain_csv(starts(*DAYS), header="start,price_pln_mwh"))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def refuses(cli):
    def run(line):
        before = contents()
        assert "which the run reads; write to another name" in cli(line, 1).stderr
        assert contents() == before

    return run


@pytest.mark.parametrize("monthly", ["", "--monthly"])
@pytest.mark.parametrize("output_format", ["text", "json", "csv", "html"])
def test_the_file_holds_what_would_be_printed(output_format, monthly, cli):
    line = f"{EVAL} --format {output_format} {monthly}"
    printed, stored = cli(line), cli(f"{line} --out bill")
    assert (Path("bill").read_bytes(), stored.stdout, stored.stderr) == (printed.stdout_bytes, "", printed.stderr)


@pytest.mark.parametrize("more", ["--out bill --set group=G99", "--out missing/bill", "--out in"])
def test_a_refusal_leaves_every_file_as_it_was(more, cli, write):
    write("bill", "the last one")
    before = contents()
    assert cli(f"{EVAL} {more}", 1).stderr.startswith("error: ")
    assert contents() == before


@pytest.mark.parametrize(
    "more",
    [
        "--out own.tar",
        "--out base.tar",
        "--out in/home.toml",
        "--out in/days/../m.csv",
        "--set meter=m.csv --out m.csv",
        "--set meter=in/days --out in/days/bill.json",
        "--set 'meter={ file = [\"m.csv\"] }' --out m.csv",
        "--set prices=prices.csv --out prices.csv",
        "--set own.prices.file=prices.csv --out prices.csv",
        "--after last.json --out last.json",
    ],
)
def test_eval_writes_over_none_of_its_inputs(more, refuses, cli):
    cli(f"{EVAL} --format json --out last.json")
    refuses(f"{EVAL} {more}")


def test_a_namesake_in_another_folder_may_be_written(cli):
    cli(f"{EVAL} --format csv --out m.csv")
    assert Path("m.csv").read_text("utf-8").startswith("kind,")


@pytest.mark.parametrize("options", ["--out {}", "--out bills.csv --lines {}", "--out {} --jobs 2"])
@pytest.mark.parametrize(
    ("column", "cell", "more", "output"),
    [
        ("meter", "m.csv", "", "in/m.csv"),
        ("meter", "m.csv", "--set group=G99", "in/m.csv"),
        ("meter.file", "days\\A.csv", "", "in/days/A.csv"),
        ("meter", "['days/A.csv', 'm.csv']", "", "in/m.csv"),
        ("meter", "days", "", "in/days/new.csv"),
        ("prices", "../prices.csv", "", "prices.csv"),
        ("energy", "1", "--set prices=prices.csv", "prices.csv"),
        ("energy", "", "--set meter=m.csv", "m.csv"),
    ],
)
def test_batch_writes_over_no_file_that_an_account_names(column, cell, more, output, options, refuses, write):
    write("in/a.csv", f"account;group;from;to;{column}\nA;{TERMS};{cell}")
    refuses(f"batch own.tar in/a.csv {more} {options.format(output)}")


def test_batch_writes_over_no_rule_file(refuses, write):
    write("rules.csv", Path("base.tar").read_bytes())
    write("a.csv", f"account;group;from;to;energy\nA;{TERMS};1")
    refuses("batch rules.csv a.csv --out rules.csv")


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_a_link_does_not_hide_an_input(refuses, write):
    Path("in/days/B.csv").symlink_to("../../m.csv")
    Path("link").symlink_to("base.tar")
    write("a.csv", f"account;group;from;to\nB;{TERMS}")
    refuses("batch own.tar a.csv --meter in/days --out m.csv")
    refuses("meter in/days/B.csv --out m.csv")
    refuses(f"{EVAL} --out link")


class TestABillStoredByPowerShell:
    CARRIED = {"deposit": [{"amount": "12.30 zł", "zone": "dzień"}]}  # noqa: RUF012
    PRINTED = json.dumps({"format": 1, "to": "2026-01-31", "lines": [], "carried": CARRIED}, ensure_ascii=False)

    @pytest.mark.parametrize("saved_as", ["utf-16", "utf-8"])
    @pytest.mark.parametrize("console", ["utf-8", "cp852", "cp850", "cp437", "cp1250", "cp1252"])
    def test_it_still_opens(self, console, saved_as, write):
        write("last.json", self.PRINTED.encode().decode(console).encode(saved_as))
        assert read_earlier_bill(Path("last.json")).carried == self.CARRIED

    @pytest.mark.parametrize("letter", ["??", "\ufffd", "ł".encode().decode("cp866")])
    def test_lost_letters_are_refused(self, letter, write):
        write("last.json", self.PRINTED.replace("ł", letter).encode("utf-16"))
        assert "garbled, as they are by PowerShell" in refusal(read_earlier_bill, Path("last.json"))
