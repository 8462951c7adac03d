"""What `diff --accounts` does to a table of accounts."""

import csv
import json
import random
import re
from decimal import Decimal
from pathlib import Path

import pytest

from tariffdsl.base.exact import Rational
from tariffdsl.pages.difference_page import distribution_chart
from tests.support import HEADER, load, plain_csv, starts

OLD = f"""{HEADER}valid from 2026-01-01 to 2026-12-31
let price from 2026-01-01 = 0,40 zł/kWh
let price from 2026-02-01 = 0,50 zł/kWh
charge energy "Energia"
  sum(energy) at price
charge fixed "Stała"
  period.months at 10 zł/month
"""
# A dearer kWh and a lower fixed fee, which break even at 50 kWh a month.
NEW = OLD.replace("0,50", "0,60").replace("at 10", "at 5")
MARCH = "G11,2026-03-01,2026-03-31"
ACCOUNTS = f"account,group,from,to,energy\nsmall,{MARCH},10\neven,{MARCH},50\nlarge,{MARCH},250\n"


@pytest.fixture
def run(cli, write):
    def compare(options="", *, new=NEW, accounts=ACCOUNTS, status=0):
        files = f"{write('old.tar', OLD)} {write('new.tar', new)} --accounts {write('a.csv', accounts)}"
        return cli(f"diff {files} {options}", status)

    return compare


def impact(result):
    return json.loads(result.stdout)["accounts"]


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text("utf-8").splitlines()))


def test_who_wins_and_who_loses(run):
    found = impact(run("--format json --out o.csv"))
    # Net, they go from 15, 35 and 135 to 11, 35 and 155.
    assert [(row["account"], row["old_gross"], row["new_gross"], row["change"]) for row in rows_of("o.csv")] == [
        ("small", "18.45", "13.53", "-4.92"),
        ("even", "43.05", "43.05", "0.00"),
        ("large", "166.05", "190.65", "24.60"),
    ]
    assert (found["winners"], found["unchanged"], found["losers"]) == (1, 1, 1)
    assert (found["lowest_change"], found["median_change"], found["highest_change"]) == ("-4.92", "0.00", "24.60")
    assert found["gross"] == {"old": "227.55", "new": "247.23", "change": "19.68", "percent": "8.65"}
    assert [(each["id"], each["change"]) for each in found["by_charge"]] == [("energy", "31.00"), ("fixed", "-15.00")]
    assert found["vat_added"]["change"] == "3.68"
    assert [found[name][0]["account"] for name in ("largest_winners", "largest_losers")] == ["small", "large"]


def test_a_refused_account_is_listed_and_all_its_bills_are_left_out(run):
    new = NEW + 'require sum(energy) < 900 kWh else "too much"\n'
    accounts = ACCOUNTS + "large,G11,2026-04-01,2026-04-30,1000\nodd,X1,2026-04-01,2026-04-30,1\n"
    result = run("--format json --out o.csv", new=new, accounts=accounts, status=1)
    found = impact(result)
    assert [(each["account"], each["side"]) for each in found["refused"]] == [
        ("large", "new"),
        ("odd", "old"),
        ("odd", "new"),
    ]
    assert 'row 5, account "large", new side: energy: too much' in result.stderr
    assert [row["account"] for row in rows_of("o.csv")] == ["small", "even"]
    assert found["gross"]["change"] == "-4.92"
    assert [each["change"] for each in found["by_charge"]] == ["6.00", "-10.00"]


@pytest.mark.parametrize("output_format", ["text", "json", "html"])
def test_every_account_may_be_refused(run, output_format):
    result = run(f"--format {output_format}", accounts=f"account,group,from,to,energy\nA,{MARCH},much\n", status=1)
    assert "both" in result.stdout


def test_a_change_in_an_earlier_version_is_billed_on_its_own_days(run):
    accounts = f"account,group,from,to,energy\nA,G11,2026-01-01,2026-01-31,100\nB,{MARCH},100\n"
    result = run("--out o.csv", new=OLD.replace("0,40", "0,30"), accounts=accounts)
    assert [row["change"] for row in rows_of("o.csv")] == ["-12.30", "0.00"]
    assert "rates of its own days" in result.stdout


def test_accounts_of_other_days_are_billed_at_the_last_days_rates(run):
    result = run("--out o.csv", accounts=ACCOUNTS.replace("2026", "2024"))
    assert [row["change"] for row in rows_of("o.csv")] == ["-4.92", "0.00", "24.60"]
    assert "old rates of 2026-12-31" in result.stdout


@pytest.mark.parametrize(("column", "options"), [(",rebate", ""), (",new.rebate", ""), ("", "--set rebate=10")])
def test_an_input_that_one_side_lacks_is_named(run, column, options):
    new = OLD + 'input rebate: zł = 0 zł\ncredit rebate "Rabat"\n  rebate\n'
    accounts = f"account,group,from,to,energy{column}\nA,{MARCH},100{',10' if column else ''}\n"
    found = json.loads(run(f"--format json {options}", new=new, accounts=accounts).stdout)
    assert found["accounts"]["gross"]["change"] == "-12.30"
    assert re.fullmatch(r"The old side has no input (new\.)?rebate, so its bills do without\.", *found["warnings"])


def test_a_column_that_neither_side_knows_stops_the_run(run):
    accounts = f"account,group,from,to,energy,town\nA,{MARCH},100,Płock\n"
    assert '--ignore "town"' in run(accounts=accounts, status=1).stderr
    assert "1 account with 1 bill" in run("--ignore town", accounts=accounts).stdout


def test_the_bills_warnings_are_shown(run):
    result = run("--out o.csv", new=NEW + 'warn "That is a lot." when sum(energy) > 20 kWh\n')
    assert "Warning: even and large, on the new side: That is a lot." in result.stdout
    assert ["a lot" in row["new_warnings"] for row in rows_of("o.csv")] == [False, True, True]


def test_new_hours_are_said_not_to_move_typed_energy(run):
    assert "The hours differ" in run(new=NEW + "clock winter\n").stdout
    assert "The hours differ" not in run().stdout


def test_monthly_bills_from_a_meter_file(run, write):
    header, *readings = plain_csv(starts("2026-03-01", "2026-04-30")).splitlines()
    write("m.csv", "\n".join([f"meter_id,{header}", *(f"A,{reading}" for reading in readings)]))
    run("--meter m.csv --monthly --out o.csv", accounts="account,group,from,to\nA,G11,2026-03-01,2026-04-30\n")
    # March has 743 hours and April 720, so the net rises by 69,30 and 67,00.
    assert [(row["from"], row["change"]) for row in rows_of("o.csv")] == [
        ("2026-03-01", "85.23"),
        ("2026-04-01", "82.41"),
    ]


@pytest.mark.parametrize(
    "option", ["--with fixed-price", "--meter m.csv", "--monthly", "--out o.csv", "--jobs 1", "--set a=1"]
)
def test_an_option_for_accounts_needs_them(cli, option):
    assert f"{option.split()[0]} needs --accounts" in cli(f"diff tauron tauron {option}", 2).stderr


def test_the_output_replaces_no_input_and_is_whole_or_absent(run, tmp_path):
    run("--out a.csv", status=2)
    run("--out o.txt", status=2)
    run("--out o.csv --meter missing.csv", status=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "new.tar", "old.tar"]
    assert Path("a.csv").read_text("utf-8") == ACCOUNTS


def test_the_output_may_be_parquet_or_a_workbook(run):
    import pyarrow.parquet

    from tariffdsl.tables.reading import read_table

    run("--out o.parquet")
    assert pyarrow.parquet.read_table("o.parquet")["change"].to_pylist() == [Decimal("-4.92"), 0, Decimal("24.60")]
    run("--out o.xlsx")
    assert len(read_table(Path("o.xlsx"), lambda cells: "change" in cells, None).rows) == 3


def test_the_page_has_charts_and_escapes_a_users_text(run):
    page = run("--format html", new=NEW.replace('"Stała"', '"<i>"'), accounts=ACCOUNTS.replace("large", "<b>x")).stdout
    assert page.count("<svg") == 2
    assert "&lt;b&gt;x" in page
    assert "&lt;i&gt;" in page
    assert "<b>x" not in page


def test_the_chart_counts_every_account_and_an_outlier_does_not_set_its_scale():
    chart = distribution_chart("", [Rational(number % 10 - 3) for number in range(200)] + [Rational(10**6)])
    titles = [bar.title for bar in chart.bars]
    assert sum(int(title.rpartition(" ")[2]) for title in titles) == 201
    assert (titles[0], titles[3], titles[-1]) == ("-3, pay less: 20", "0, pay the same: 20", "≥ 6, pay more: 21")


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_row_is_what_each_side_bills(cli, write, jobs):
    rng = random.Random(21)
    zones = {"G11": ["all_day"], "G12": ["day", "night"], "G12w": ["peak", "off_peak"]}
    accounts = {}
    for number in range(40):
        group = rng.choice(list(zones))
        accounts[f"K{number}"] = {
            "group": group,
            "from": f"2026-{rng.randint(1, 6):02}-{rng.randint(1, 28):02}",
            "to": f"2026-{rng.randint(7, 12):02}-{rng.randint(1, 28):02}",
            "phases": rng.choice([1, 3]),
            "annual_consumption": rng.randint(100, 5000),
            "energy": {zone: rng.randint(1, 2000) for zone in zones[group]},
        }
    with Path("a.csv").open("w", newline="") as file:
        columns = [f"energy.{zone}" for names in zones.values() for zone in names]
        writer = csv.DictWriter(file, ["account", *accounts["K0"], *columns])
        writer.writeheader()
        for name, inputs in accounts.items():
            by_zone = {f"energy.{zone}": energy for zone, energy in inputs["energy"].items()}
            writer.writerow({"account": name, **inputs, "energy": "", **by_zone})
    options = f"--with fixed-price --set price=0.5 --accounts a.csv --out o.csv --format json --jobs {jobs}"
    found = impact(cli(f"diff tauron@2025-12-31 tauron {options}"))

    rows = rows_of("o.csv")
    assert [row["account"] for row in rows] == list(accounts)
    for row in rows:
        inputs = accounts[row["account"]] | {"price": "0.5"}
        old = load("tauron@2025-12-31", "fixed-price").bill(inputs)
        new = load("tauron@2026-12-31", "fixed-price").bill(inputs)
        assert [Decimal(row[name]) for name in ("old_gross", "new_gross", "change")] == [
            old.gross,
            new.gross,
            new.gross - old.gross,
        ]
    total = sum(Decimal(row["change"]) for row in rows)
    assert sum(Decimal(each["change"]) for each in [*found["by_charge"], found["vat_added"]]) == total
    assert sum(Decimal(each["gross"]["change"]) for each in found["by_group"]) == total
    assert Decimal(found["vat_added"]["new"]) == sum(
        Decimal(row["new_gross"]) - Decimal(row["new_net"]) for row in rows
    )
