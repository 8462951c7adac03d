import csv
import os
import pickle
import signal
import subprocess
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow.csv
import pyarrow.parquet
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffdsl
from tariffdsl.api import load_books
from tariffdsl.batch.account_bills import bill_rows
from tariffdsl.batch.accounts.rows import AccountRow
from tariffdsl.batch.shuffle import file_splits, stream
from tariffdsl.batch.shuffle.chunks import Catalogue, read_splits
from tariffdsl.cli.main import main
from tests.meter_files import ORDINARY, eon, tauron, workbook
from tests.support import load, period, plain_csv, starts

HEADER = "meter_id,start,energy_kwh,reactive_inductive_kvarh"
DAYS = "2021-10-30", "2021-11-01"
READINGS = "account,group,from,to,energy\nA,C11,2019-08-01,2019-08-31,1000\n"


def rows_of(name):
    with Path(name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@st.composite
def portfolios(draw):
    """Each meter's rows, some of them faulty, and all the rows in some order."""
    random, form = (
        draw(st.randoms(use_true_random=True)),
        draw(st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M:%S"])),
    )
    meters = {}
    for name in "ABCD":
        has_reactive = random.random() < 0.7
        rows = [
            f"{name},{time:{form}},{random.randrange(10**5) / 1000},{random.randrange(60) if has_reactive else ''}"
            for time in starts(*DAYS, random.choice([15, 60]))
        ]
        at = random.randrange(len(rows))
        stem = rows[at].rsplit(",", 2)[0]
        faults = [
            [],
            [rows[at]] * 2,
            [f"{stem},,1"],
            [f"{stem},-1,1"],
            [f"{stem},x,1"],
            [f"{stem},0.12345678,"],
            [f"{stem},9999999999,"],
            [f"{stem},1,5,1"],
        ]
        rows[at : at + 1] = random.choice(faults + [[rows[at]]] * 10)
        meters[name] = rows
    together = [row for rows in meters.values() for row in rows]
    by_time = sorted(together, key=lambda row: row[2:15])
    in_two_runs = [row for half in (slice(30), slice(30, None)) for rows in meters.values() for row in rows[half]]
    return draw(st.sampled_from([together, by_time, in_two_runs, random.sample(together, len(together))]))


@pytest.mark.slow
@settings(max_examples=max(30, settings().max_examples // 3))
@given(portfolios(), st.sampled_from([300, 5000, 10**6]), st.sampled_from([400, 10**6]), st.booleans())
def test_each_bill_is_the_one_that_eval_gives(write, monkeypatch, lines, block_bytes, held_rows, monthly):
    monkeypatch.setattr(file_splits, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(stream, "HELD_ROWS", held_rows)
    accounts = {"D": "B22", "A": "B22", "B": "C22b", "C": "C21"}
    write("m.csv", "\n".join([HEADER, *lines]) + "\n")
    write(
        "a.csv",
        "account,group,from,to,contracted_power\n"
        + "".join(f"{name},{group},{','.join(DAYS)},90 kW\n" for name, group in accounts.items()),
    )
    result = CliRunner().invoke(
        main, f"batch gorazdze-2000 a.csv --meter m.csv --out o.csv {'--monthly' * monthly}", catch_exceptions=False
    )
    tariff, expected = load("gorazdze-2000"), []
    for name, group in accounts.items():
        inputs = {"group": group, "contracted_power": 90, "meter": {"file": "m.csv", "id": name}} | period(*DAYS)
        try:
            bills = tariff.monthly_bills(inputs) if monthly else [tariff.bill(inputs)]
        except tariffdsl.TariffError as error:
            assert f'account "{name}": {error}\n' in result.stderr
            continue
        expected += [
            [name, *map(str, (bill.start, bill.end, bill.net, bill.vat, bill.gross, bill.due))] for bill in bills
        ]
    assert [list(row.values())[:7] for row in rows_of("o.csv")] == expected
    assert result.exit_code == (len({row[0] for row in expected}) < len(accounts))


def test_bad_accounts_are_listed_and_the_others_billed(cli, write, snapshot):
    rows = [
        "B,G11,2019-08-01,2019-08-31,1",
        "C,C11,2019-08-01,2019-08-31,",
        "A,C11,2019-08-31,2019-09-30,1",
        "D,C11,2019-08-01,2019-08-31,1,5",
    ]
    rows += [",C11,2019-08-01,2019-08-31,1", "M,C11,2019-08-01,2019-08-01,", "A,C11,2019-09-01,2019-09-30,2000"]
    write(
        "m.csv",
        "meter_id,start,energy_kwh\n"
        + "".join(f"{name},{time.isoformat()},1\n" for name in "MZ" for time in starts("2019-08-01")),
    )
    assert (
        cli(f"batch kghm-2019 {write('a.csv', READINGS + chr(10).join(rows))} --meter m.csv --out o.csv", 1).output
        == snapshot
    )
    assert [(row["account"], row["net"]) for row in rows_of("o.csv")] == [
        ("A", "323.50"),
        ("M", "7.76"),
        ("A", "647.00"),
    ]


@pytest.mark.parametrize(
    "content",
    [
        (
            "Klienci\r\n\r\nAccount;Group;From;To;Energy.Peak;energy.off_peak;meter error;Uwagi\r\n"
            "007;c22a;01.08.2019;31.08.2019;1 040,0;0;4 %;żółć\r\nRazem;;;;1040\r\n"
        ).encode("cp1250"),
        workbook(
            [
                ["account", "group", "from", "to", "energy", "Uwagi"],
                ["007", "C22a", date(2019, 8, 1), date(2019, 8, 31), "{ peak = 1000, off_peak = 0 }", "x"],
            ]
        ),
    ],
    ids=["csv", "xlsx"],
)
def test_accounts_as_people_save_them(cli, write, content):
    assert '--ignore "Uwagi"' in cli(f"batch kghm-2019 {write('a', content)} --out o.csv", 1).stderr
    cli("batch kghm-2019 a --out o.csv --ignore uwagi")
    assert [(row["account"], row["net"]) for row in rows_of("o.csv")] == [("007", "412.60")]


def test_what_a_spreadsheet_may_have_changed_is_not_billed(cli, write):
    rows = {"B": '"1,250"', "C": "1250.5", '"5,90243E+17"': "1"}
    write("a.csv", READINGS + "".join(f"{name},C11,2019-08-01,2019-08-31,{energy}\n" for name, energy in rows.items()))
    said = cli("batch kghm-2019 a.csv --out o.csv", 1).stderr
    assert "a decimal or a thousands mark" in said
    assert "has rounded this account's number" in said
    assert [row["account"] for row in rows_of("o.csv")] == ["A", "C"]


def test_a_cell_that_shows_a_percentage_is_that_percentage(cli, write):
    book = openpyxl.Workbook()
    for row in (
        ["account", "group", "from", "to", "energy", "meter_error"],
        ["A", "C11", "2019-08-01", "2019-08-31", 1070, 0.07],
    ):
        book.active.append(row)
    book.active["F2"].number_format = "0%"
    book.save("a.xlsx")
    cli("batch kghm-2019 a.xlsx --out o.csv")
    assert rows_of("o.csv")[0]["net"] == "323.50"


def test_the_three_output_formats_and_the_lines(cli, write):
    write("a.csv", READINGS)
    cli("batch kghm-2019 a.csv --out o.parquet --lines l.csv --set already_billed=100")
    cli("batch kghm-2019 a.csv --out o.xlsx --lines l.parquet")
    (bill,) = pyarrow.parquet.read_table("o.parquet").to_pylist()
    assert (bill["from"], bill["gross"], bill["due"]) == (date(2019, 8, 1), Decimal("397.91"), Decimal("297.91"))
    assert [(row["kind"], row["amount"]) for row in rows_of("l.csv")] == [("line", "323.50"), ("settlement", "-100.00")]
    assert openpyxl.load_workbook("o.xlsx").active["F2"].value == 397.91
    assert pyarrow.parquet.read_table("l.parquet")["rate"].to_pylist() == [Decimal("0.3235")]


def test_a_folder_may_hold_parquet_months_and_operators_files(cli, write):
    for day in (ORDINARY, "2025-06-03"):
        text = "meter_id,start,energy_kwh\n" + "".join(
            f"{name},{time.isoformat()},0.{name}\n" for name in (1, 2) for time in starts(day)
        )
        pyarrow.parquet.write_table(pyarrow.csv.read_csv(write("long.csv", text)), write(f"data/{day}.parquet", b""))
    write("data/again.csv", text)
    write("data/T.csv", tauron(ORDINARY)), write("data/E.csv", eon(ORDINARY)), write("data/H.csv", "<html>")
    rows = [f"{name},C11,{ORDINARY},{'2025-06-03' if name in '12' else ORDINARY}" for name in "12TEH"]
    write("a.csv", "\n".join(["account,group,from,to", *rows]))
    assert "this is a web page" in cli("batch kghm-2019 a.csv --meter data --out o.csv", 1).stderr
    assert [row["net"] for row in rows_of("o.csv")] == ["1.55", "3.11", "97.05", "97.05"]


def test_files_named_in_the_accounts_start_from_its_folder(cli, write):
    write("in/m.csv", plain_csv(starts(ORDINARY)))
    write("in/p.csv", plain_csv(starts(ORDINARY), lambda _: 500, "start,price"))
    write("in/a.csv", f"account,group,from,to,meter,prices,margin\nA,G11,{ORDINARY},{ORDINARY},m.csv,p.csv,0")
    cli("batch dynamic-price in/a.csv --out o.csv")
    assert rows_of("o.csv")[0]["net"] == "12.00"


def test_memory_holds_only_the_meters_being_read(write, monkeypatch):
    monkeypatch.setattr(file_splits, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(stream, "HELD_ROWS", 100)
    names = [f"M{number}" for number in range(200)]
    write(
        "m.csv",
        "meter_id,start,energy_kwh\n"
        + "".join(f"{name},{time.isoformat()},1\n" for name in names for time in starts(ORDINARY)),
    )
    seen = set()

    def watched(reads):
        for metadata, chunk in reads:
            seen.update(chunk.owners.tolist())
            yield metadata, chunk

    numbers = {name: number for number, name in enumerate(names)}
    reads = watched(read_splits(file_splits.splits_of([Path("m.csv")]), numbers, "Europe/Warsaw", 2))
    held = [len(seen) - done for done, _ in enumerate(stream.streamed_meters(reads, Catalogue(), 200, "Europe/Warsaw"))]
    assert len(held) == 200
    assert max(held) < 10


def test_a_partition_is_a_pure_function_of_what_can_be_sent(write):
    books = load_books(["kghm-2019"])
    rows = [AccountRow(2, "A", {"group": "C11"} | period(ORDINARY))]
    meters = {"A": tariffdsl.read_meter(write("m.csv", tauron(ORDINARY)))}
    Path("m.csv").unlink()
    outcomes = bill_rows(books, *pickle.loads(pickle.dumps((rows, meters["A"]))), monthly=False)
    assert pickle.loads(pickle.dumps(outcomes)) == bill_rows(books, rows, meters["A"], monthly=False)
    assert outcomes[0].bills[0].net == Decimal("97.05")


@pytest.mark.parametrize("out", ["o.txt", "a.csv", "o.csv --lines o.csv"])
def test_an_output_that_would_lose_something_is_wrong_usage(cli, write, out):
    cli(f"batch kghm-2019 {write('a.csv', READINGS)} --out {out}", 2)
    assert Path("a.csv").read_text() == READINGS


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs signals, pipes and terminals")
class TestAsAProcess:
    COMMAND = (sys.executable, "-m", "tariffdsl", "batch", "kghm-2019", "a.csv")

    @pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
    def test_an_interrupted_run_leaves_the_old_file(self, write, stop):
        write("a.csv", READINGS), write("o.csv", "old")
        os.mkfifo("m.csv")
        run = subprocess.Popen(
            [*self.COMMAND, "--meter", "m.csv", "--out", "o.csv"],
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        # Opening the pipe waits until the run is reading it.
        with Path("m.csv").open("w"):
            run.send_signal(stop)
        assert run.wait() == 1
        assert (sorted(path.name for path in Path().iterdir()), Path("o.csv").read_text()) == (
            ["a.csv", "m.csv", "o.csv"],
            "old",
        )

    @pytest.mark.parametrize("out", ["o.csv", "o.parquet", "o.xlsx"])
    def test_a_full_disk_leaves_no_file(self, write, out):
        import resource

        write("a.csv", READINGS + "".join(f"B{number},C11,2019-08-01,2019-08-31,{number}\n" for number in range(300)))
        run = subprocess.run(
            [*self.COMMAND, "--out", out],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        )
        assert run.returncode == 1
        assert run.stderr.startswith(f"error: {out}: cannot be written")
        assert "Traceback" not in run.stderr
        assert [path.name for path in Path().iterdir()] == ["a.csv"]

    def test_a_terminal_gets_a_progress_bar(self, write):
        write("a.csv", READINGS)
        screen, terminal = os.openpty()
        subprocess.run([*self.COMMAND, "--out", "o.csv"], stderr=terminal, check=True)
        assert b"Billing  [" in os.read(screen, 10_000)
        os.close(screen), os.close(terminal)


@pytest.mark.parametrize(
    "days", ["01/08/2019,31/08/2019", "8/1/2019,8/31/2019", "43678,43708", "1 Aug 2019,31 sie 2019"]
)
def test_an_accounts_dates_may_be_as_a_spreadsheet_shows_them(days, cli, write):
    cli(f"batch kghm-2019 {write('a.csv', READINGS.replace('2019-08-01,2019-08-31', days))} --out o.csv")
    assert [(row["from"], row["to"]) for row in rows_of("o.csv")] == [("2019-08-01", "2019-08-31")]


def test_dates_with_slashes_that_fit_either_order_are_refused(cli, write):
    write("a.csv", READINGS.replace("2019-08-01,2019-08-31", "01/08/2019,01/09/2019"))
    assert "the day or the month first" in cli("batch kghm-2019 a.csv --out o.csv", 1).stderr
