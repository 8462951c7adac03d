"""Holds each public function to what its command prints."""

import json
import shutil
import tomllib
from decimal import Decimal
from pathlib import Path

import pyarrow.parquet
import pytest

import tariffdsl
from tests.invoice_files import workshop
from tests.support import EXAMPLES, HEADER, load, refusal

TOWN = (
    HEADER
    + """
table price by group in zł/kWh
  | G11 | 0,52 |
  | G12 | 0,40 |
charge energy "Energia" for each zone
  energy[zone] at   price[group]
"""
)
ACCOUNTS = """
    account,group,from,to,energy
    A,G11,2026-01-01,2026-01-31,100
    B,G11,2026-01-01,2026-01-31,
"""
HOME = "tauron fixed-price home.toml"
WORKSHOP = "pge-2026 fixed-price workshop.toml"


@pytest.fixture(autouse=True)
def files(write, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    write("town.tar", TOWN)
    write("dearer.tar", TOWN.replace("0,52", "0,60"))
    write("town.txt", "Grupa   zł/kWh\nG11     0,52\nG12     0,41\n")
    write("accounts.csv", ACCOUNTS)


def typed(name):
    return tomllib.loads(Path(name).read_text("utf-8"), parse_float=Decimal)


def home():
    return load("tauron", "fixed-price")


def shop():
    return load("pge-2026", "fixed-price")


CALLS = {
    f"prices {HOME}": lambda: home().prices(typed("home.toml")),
    f"prices {WORKSHOP} --daily": lambda: shop().prices("workshop.toml", daily=True),
    f"explain {HOME}": lambda: home().explain(typed("home.toml")),
    f"explain {HOME} --line fixed --depth 2": lambda: home().explain("home.toml", line="fixed", depth=2),
    f"audit {HOME} --invoice invoice.toml": lambda: home().audit(typed("home.toml"), typed("invoice.toml")),
    f"audit {HOME} --invoice invoice.toml --tolerance 9": lambda: home().audit(
        "home.toml", "invoice.toml", tolerance=9
    ),
    f"compare {WORKSHOP}": lambda: shop().compare(typed("workshop.toml")),
    f"compare {WORKSHOP} --vary contracted_power=55..65:5": lambda: shop().compare(
        typed("workshop.toml"), vary={"contracted_power": range(55, 70, 5)}
    ),
    "compare tauron fixed-price regulated-price home.toml --set seller=tauron": lambda: home().compare(
        typed("home.toml") | {"seller": "tauron"}, alternatives="regulated-price"
    ),
    "check town.tar@2026-01-01 --strict": lambda: tariffdsl.check("town.tar@2026-01-01", strict=True),
    "diff town.tar dearer.tar": lambda: tariffdsl.diff("town.tar", "dearer.tar"),
    "diff town.tar dearer.tar --accounts accounts.csv": lambda: tariffdsl.diff(
        "town.tar", "dearer.tar", accounts="accounts.csv"
    ),
    "verify town.tar --against town.txt": lambda: tariffdsl.verify("town.tar", "town.txt"),
}


@pytest.mark.parametrize("line", CALLS)
def test_a_result_has_its_commands_json_text_remarks_and_status(line, cli, capsys):
    result = CALLS[line]()
    assert capsys.readouterr() == ("", "")
    status = 0 if result.ok else 1
    assert result.to_dict() == json.loads(cli(f"{line} --format json", status).stdout)
    printed = cli(line, status)
    assert str(result).rstrip() == printed.stdout.rstrip()
    assert list(result.remarks) == printed.stderr.splitlines()


def test_a_bill_has_its_commands_json_and_text(cli):
    bill = home().bill(typed("home.toml"))
    assert bill.to_dict() == json.loads(cli(f"eval {HOME} --format json").stdout)
    assert str(bill) == repr(bill)


def test_an_xml_invoice_is_audited_and_fills_an_input_in(cli, write):
    write("invoice.xml", workshop())
    audited = home().audit("home.toml", Path("invoice.xml"))
    assert audited.to_dict() == json.loads(cli(f"audit {HOME} --invoice invoice.xml --format json", 1).stdout)
    filled = load("energa", "fixed-price").init(invoice="invoice.xml")
    assert filled == cli("init energa fixed-price --invoice invoice.xml").stdout


TEXTS = {
    "init town.tar --group G12": lambda: tariffdsl.load("town.tar").init("G12"),
    "show town.tar": lambda: tariffdsl.load("town.tar").show(),
    "edition tauron --from 2027-01-01 --to 2027-12-31 --group G11": lambda: tariffdsl.edition(
        "tauron", "2027-01-01", "2027-12-31", groups="G11"
    ),
    "meter workshop.csv": lambda: tariffdsl.describe_meter(tariffdsl.read_meter("workshop.csv")),
    "test town.tar --coverage": lambda: tariffdsl.run_tests("town.tar", coverage=True),
}


@pytest.mark.parametrize("line", TEXTS)
def test_a_command_with_no_json_has_its_text(line, cli):
    assert str(TEXTS[line]()).rstrip() == cli(line).stdout.rstrip()


def test_fmt_returns_what_the_command_writes_and_writes_nothing(cli):
    text = tariffdsl.fmt("town.tar")
    assert Path("town.tar").read_text("utf-8") == TOWN != text
    cli("fmt town.tar")
    assert Path("town.tar").read_text("utf-8") == text


def test_a_batch_has_the_tables_that_the_command_writes(cli):
    result = tariffdsl.load("town.tar").batch("accounts.csv")
    printed = cli("batch town.tar accounts.csv --out bills.parquet --lines lines.parquet", 1)
    assert result.bills == pyarrow.parquet.read_table("bills.parquet")
    assert result.lines == pyarrow.parquet.read_table("lines.parquet")
    assert result.bills["gross"].to_pylist() == [Decimal("63.96")]
    assert result.refused.select(["row", "account"]).to_pylist() == [{"row": 3, "account": "B"}]
    assert result.to_dict()["bills"][0]["net"] == "52.00"
    assert list(result.remarks) == printed.stderr.splitlines()[:-1]
    assert not result.ok


def test_a_diff_has_the_table_that_the_command_writes(cli):
    bills = tariffdsl.diff("town.tar", "dearer.tar", accounts="accounts.csv").bills
    cli("diff town.tar dearer.tar --accounts accounts.csv --out changes.parquet", 1)
    assert bills == pyarrow.parquet.read_table("changes.parquet")
    assert bills["change"].to_pylist() == [Decimal("9.84")]


def test_a_meters_table_has_instants_and_exact_values():
    result = tariffdsl.describe_meter(tariffdsl.read_meter("workshop.csv"))
    first = result.intervals.slice(0, 1).to_pylist()[0]
    assert (first["start"].isoformat(), first["energy_kwh"]) == ("2026-02-01T00:00:00+01:00", Decimal("8.933"))
    assert (result.to_dict()["count"], result.to_dict()["gaps"]) == (28 * 24, [])


def test_tests_report_their_examples_and_stored_bills(write):
    write("customers/a.toml", 'group = "G11"\nfrom = 2026-01-01\nto = 2026-01-31\nenergy = 1')
    result = tariffdsl.run_tests("town.tar", snapshots="customers")
    assert not result.ok
    assert [each["state"] for each in result.to_dict()["snapshots"]] == ["new"]
    assert result.to_dict()["examples"] == [{"tariff": "town", "passed": 0, "failed": 0, "failures": []}]


WRONG_CALLS = [
    ("mapping", lambda: home().explain(5)),
    ("mapping", lambda: home().compare(None)),
    ("meter", lambda: home().prices("home.toml", daily=True)),
    ("depth", lambda: home().explain("home.toml", depth="2")),
    ("line", lambda: home().explain("home.toml", line=1)),
    ("vary", lambda: home().compare("home.toml", vary=["group"])),
    ("vary: phases", lambda: home().compare("home.toml", vary={"phases": 3})),
    ("vary: phases", lambda: home().compare("home.toml", vary={"phases": []})),
    ("alternatives", lambda: home().compare("home.toml", alternatives=[1])),
    ("invoice", lambda: home().audit("home.toml", None)),
    ("point", lambda: home().audit("home.toml", {"net": 1}, point="12")),
    ("tolerance", lambda: home().audit("home.toml", {"net": 1}, tolerance=-1)),
    ("earlier bill", lambda: home().bill("home.toml", after=3)),
    ("accounts", lambda: home().batch(5)),
    ("meter", lambda: home().batch("accounts.csv", meter=5)),
    ("monthly", lambda: home().batch("accounts.csv", monthly="no")),
    ("group", lambda: home().init()),
    ("group", lambda: home().show(11)),
    ("one or more", lambda: tariffdsl.check()),
    ("rules", lambda: tariffdsl.run_tests(None)),
    ("rules", lambda: tariffdsl.fmt(["town.tar"])),
    ("start", lambda: tariffdsl.edition("tauron", 2027, "2027-12-31")),
    ("need accounts", lambda: tariffdsl.diff("town.tar", "dearer.tar", monthly=True)),
    ("against", lambda: tariffdsl.verify("town.tar", None)),
    ("meter", lambda: tariffdsl.describe_meter(5)),
]


@pytest.mark.parametrize(("words", "call"), WRONG_CALLS)
def test_a_wrong_argument_is_a_refusal(words, call):
    assert words in refusal(call)
