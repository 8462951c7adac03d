"""A row of totals is never billed in silence, and a customer with such a name never vanishes."""

import csv
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest

from tests.meter_files import workbook

SETTINGS = "--set group=C11 --set from=2019-08-01 --set to=2019-08-31"
TERMS = "C11;2019-08-01;2019-08-31"
SHORT = "account;energy\nA;150\nB;250,5 kWh\n"
FULL = f"account;group;from;to;energy\nA;{TERMS};150\nB;{TERMS};250,5\n"


@pytest.fixture
def batch(cli, write):
    """Gives the accounts that were billed, and the messages."""

    def run(table, status=0, more=SETTINGS):
        said = cli(f"batch kghm-2019 {write('a', table)} --out o.csv {more}", status).stderr
        return [row["account"] for row in csv.DictReader(Path("o.csv").read_text("utf-8").splitlines())], said

    return run


@pytest.mark.parametrize(
    "label",
    ["Razem", "RAZEM:", "Suma", "Ogółem", "lacznie", "Total", "Grand Total", "W sumie", "Suma końcowa", "Razem Północ"],
)
def test_a_row_of_totals_is_left_out_and_named(label, batch):
    billed, said = batch(f"{SHORT}{label};400,5")
    assert billed == ["A", "B"]
    assert f'row 4, "{label}", is a row of totals, and is left out' in said


@pytest.mark.parametrize(
    "row", ["Razem;;;;400,5", "Razem;;;;7", f"Razem;{TERMS};400,5", ";;;Suma:;400,5", "C11 Suma;C11;;;400,5"]
)
def test_totals_under_a_full_table(row, batch):
    billed, said = batch(FULL + row, more="")
    assert (billed, said.count("is left out")) == (["A", "B"], 1)


def test_subtotals_and_a_total_at_the_top(batch):
    billed, said = batch("account;energy\nOgółem;70\nA;10\nB;20\nRazem Płock;30\nC;40\nSubtotal;40\nSuma;70")
    assert (billed, said.count("is a row of totals")) == (["A", "B", "C"], 4)


def test_a_workbook_and_a_parquet_file(batch):
    columns = {"account": ["A", "B", "Razem"], "energy": [10, 20, 30]}
    sink = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(pyarrow.table(columns), sink)
    sheet = workbook([list(columns), *map(list, zip(*columns.values(), strict=True))])
    for table in (sink.getvalue().to_pybytes(), sheet):
        billed, said = batch(table)
        assert (billed, said.count('"Razem", is a row of totals')) == (["A", "B"], 1)


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (f"{FULL}Total Polska;{TERMS};400,5", "Total Polska"),
        (f"{FULL}Suma;{TERMS};250,5", "Suma"),
        (f"{SHORT}Total Polska;9", "Total Polska"),
    ],
)
def test_a_customer_with_such_a_name_is_billed_with_a_warning(table, name, batch):
    billed, said = batch(table)
    assert billed == ["A", "B", name]
    assert f'"{name}", is billed as a customer' in said


@pytest.mark.parametrize(
    ("table", "more", "refusal"),
    [
        (f"{FULL}Total Polska;;2019-08-01;2019-08-31;9", "", '"Total Polska": group: it is missing'),
        (f"{FULL}Total Polska;;;;9", "", '"Total Polska": group: it is missing'),
        (f"{FULL}Suma;;2019-08-01;2019-08-31;9", "", '"Suma": this could be a customer or a row of totals'),
        (f"{SHORT}Total Polska;400,5", SETTINGS, '"Total Polska": this could be a customer or a row of totals'),
        (f"{SHORT}Razem;9", f"{SETTINGS} --jobs 2", '"Razem": this could be a customer or a row of totals'),
    ],
)
def test_a_row_that_cannot_be_told_is_refused_by_name(table, more, refusal, batch):
    billed, said = batch(table, 1, more)
    assert billed == ["A", "B"]
    assert f"row 4, account {refusal}" in said


def test_a_name_in_another_column_does_not_hide_an_account(batch):
    billed, said = batch("name;account;energy\nx;A;1\ny;B;2\nTotal Polska;7;3", more=f"{SETTINGS} --ignore name")
    assert (billed, "Total" in said) == (["A", "B", "7"], False)


def test_titles_and_repeated_headers_are_named(batch):
    billed, said = batch(f"Klienci\n{SHORT}account;energy\nSumator;5")
    assert billed == ["A", "B", "Sumator"]
    assert said.splitlines()[:2] == [
        'note: a: "Klienci" stands above the header, and is left out',
        "note: a: row 5 repeats the header, and is left out",
    ]
