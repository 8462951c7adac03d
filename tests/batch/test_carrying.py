"""Balances through `batch` and `compare`, under a small tariff whose amounts are easy to follow."""

import csv
import json
from pathlib import Path

import pytest

RULES = """
    tariff "Bank"
    vat added at 0 %
    group A with all_day
    input energy: kWh by zone
    input gift: zł per bill = 0 zł
    input plan: one of [none, saving, other] = saving
    input worth = 1
    balance bank: zł "Bank" lasts 2 months when plan = saving
    balance jar: zł "Jar" when plan = other
    charge energy "Energia"  § 1
      sum(energy) at 1 zł/kWh
    add to bank
      gift * worth
    draw from bank
      billed(energy)
    settle paid "Z banku"  § 2
      -bank.drawn
""".replace("input worth = 1", "input worth: number = 1")
HEADER = "account,group,from,to,energy,gift,plan\n"
JANUARY = "K,A,2026-01-01,2026-01-31,10,100,\n"
FEBRUARY = "K,A,2026-02-01,2026-02-28,30,,\n"
MARCH = "K,A,2026-03-01,2026-03-31,20,,\n"
APRIL = "K,A,2026-04-01,2026-04-30,5,,\n"


@pytest.fixture
def batch(cli, write):
    write("bank.tar", RULES)

    def run(rows, options="", status=0, out="bills.csv"):
        write("accounts.csv", HEADER + "".join(rows))
        result = cli(f"batch bank.tar accounts.csv --out {out} {options}", status)
        bills = list(csv.DictReader(Path(out).read_text().splitlines())) if out.endswith(".csv") else []
        return bills, result.stderr

    return run


def test_rows_are_carried_in_order_of_date_and_written_in_their_own(batch):
    bills, _ = batch([MARCH, JANUARY, APRIL, FEBRUARY])
    # January's 100 pays 10, 30 and 20. The 40 that is left expires with March.
    assert [(bill["due"], bill["balances.bank"]) for bill in bills] == [
        ("0.00", "40.00"),
        ("0.00", "90.00"),
        ("5.00", "0.00"),
        ("0.00", "60.00"),
    ]


@pytest.mark.parametrize("out", ["last.csv", "last.xlsx", "last.parquet"])
def test_the_next_run_opens_with_the_lots_and_their_ages(batch, out):
    whole, _ = batch([JANUARY, FEBRUARY, MARCH, APRIL])
    batch([JANUARY, FEBRUARY], out=out)
    assert batch([MARCH, APRIL], f"--after {out}")[0] == whole[2:]
    assert "a gap" in batch([APRIL], f"--after {out}", 1)[1]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (FEBRUARY.replace("02-01", "02-02"), "a gap"),
        (FEBRUARY.replace("02-01", "01-31"), "already bills"),
        (FEBRUARY.replace(",30,", ",x,"), "energy"),
        (FEBRUARY.replace(",,", ",,other"), "another kind of settlement"),
        (FEBRUARY.replace(",,", ",,none"), "another kind of settlement"),
    ],
)
def test_a_break_is_refused_with_every_later_row(batch, second, cause):
    bills, messages = batch([JANUARY, second, MARCH, MARCH.replace("K", "L")], status=1)
    assert [(bill["account"], bill["from"]) for bill in bills] == [("K", "2026-01-01"), ("L", "2026-03-01")]
    assert cause in messages.splitlines()[0]
    assert "row 3 of this account was refused" in messages


@pytest.mark.parametrize("first", [JANUARY.replace(",10,", ",x,"), JANUARY.replace("2026-01-01", "soon")])
def test_a_refused_first_row_does_not_restart_the_balance(batch, first):
    assert batch([FEBRUARY, first], status=1)[0] == []


def test_rows_that_carry_nothing_are_independent_and_have_no_more_columns(batch):
    rows = [row.replace(",\n", ",none\n") for row in (JANUARY.replace(",10,", ",x,"), FEBRUARY, APRIL)]
    bills, _ = batch(rows, status=1)
    assert [bill["due"] for bill in bills] == ["30.00", "5.00"]
    assert list(bills[0])[-1] == "warnings"


def test_an_account_that_only_one_run_has_is_remarked_on(batch):
    batch([JANUARY], out="last.csv")
    bills, messages = batch([FEBRUARY.replace("K", "L")], "--after last.csv")
    assert "no bank for this account" in bills[0]["warnings"]
    assert 'lacks the balances of 1 account, such as "K"' in messages


def test_earlier_bills_that_have_lost_their_lots_are_refused(batch, cli, write):
    write("last.csv", "account,to,due,balances.bank\nK,2026-01-31,0.00,90.00\n")
    write("accounts.csv", HEADER + FEBRUARY)
    assert "row 2 of last.csv" in cli("batch bank.tar accounts.csv --out b.csv --after last.csv", 1).stderr


def test_compare_ranks_by_what_is_paid_and_shows_what_is_left(cli, write):
    write("bank.tar", RULES)
    write("in.toml", 'group = "A"\nfrom = 2026-01-01\nto = 2026-01-31\nenergy = 30\ngift = 20\n')
    ranked = json.loads(cli("compare bank.tar in.toml --vary worth=1,2 --format json").stdout)["ranked"]
    assert [(each["name"], each["gross"], each["due"], each["saving"], each["balances"]) for each in ranked] == [
        ("2", "30.00", "0.00", "10.00", {"bank": "10.00"}),
        ("1", "30.00", "10.00", "0.00", {"bank": "0.00"}),
    ]
    for output_format in ("text", "html"):
        assert "Left unspent" in cli(f"compare bank.tar in.toml --vary worth=1,2 --format {output_format}").stdout


def test_compare_does_not_call_an_input_idle_that_another_value_reads(cli, write):
    write("bank.tar", RULES)
    write("in.toml", 'group = "A"\nfrom = 2026-01-01\nto = 2026-01-31\nenergy = 30\nworth = 2\nplan = "none"\n')
    assert "worth changes nothing" in cli("compare bank.tar in.toml --vary plan=none,other").stdout
    assert "worth changes nothing" not in cli("compare bank.tar in.toml --vary plan=none,saving").stdout
