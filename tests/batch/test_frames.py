"""A batch whose accounts and meter data are frames."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pytest

from tariffdsl import check, load, read_meter
from tests.meter_files import AUTUMN
from tests.support import EXAMPLES, refusal, starts

KINDS = {"pandas": lambda frame: frame, "polars": pl.from_pandas, "arrow": pyarrow.Table.from_pandas}


def accounts(**columns):
    # At Polish midnight it is still the day before in UTC.
    days = {"from": pd.Timestamp(AUTUMN, tz="Europe/Warsaw"), "to": pd.Timestamp(AUTUMN)}
    return pd.DataFrame({"account": [1, 12345678901], "group": "G11", "price": 1.0} | days | columns)


def long_table(ids=(1.0, 12345678901.0)):
    rows = [(meter, time, tenths / 10) for time in starts(AUTUMN) for tenths, meter in enumerate(ids, 1)]
    return pd.DataFrame(rows, columns=["meter_id", "start", "energy_kwh"]).astype({"energy_kwh": "float32"})


def nets(result):
    return {row["account"]: str(row["net"]) for row in result.bills.to_pylist()}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_whole_floats_match_integer_ids(kind):
    result = load("fixed-price").batch(kind(accounts()), kind(long_table()))
    assert nets(result) == {"1": "2.50", "12345678901": "5.00"}


def test_an_index_counts_as_columns():
    meter = long_table().set_index(["meter_id", "start"]).energy_kwh
    assert nets(load("fixed-price").batch(accounts().set_index("account"), meter))["1"] == "2.50"


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_nan_is_an_empty_cell(kind):
    result = load("fixed-price").batch(kind(accounts(energy=[0.1 + 0.2, np.nan])))
    (refused,) = result.refused.to_pylist()
    assert nets(result) == {"1": "0.30"}
    assert refused["row"] == 2 and refused["cause"].startswith("energy: ") and "nan" not in refused["cause"]


def test_a_gap_refuses_only_its_own_account():
    meter = long_table()
    meter.loc[3, "energy_kwh"] = np.nan
    result = load("fixed-price").batch(accounts(), meter)
    assert nets(result) == {"1": "2.50"}
    assert result.refused["cause"][0].as_py().startswith("the meter frame: row 4 ")


def test_a_meter_frame_must_name_its_meters():
    message = refusal(load("fixed-price").batch, accounts(), long_table([1]).drop(columns="meter_id"))
    assert message.startswith("the meter frame: no column says whose each row is")


@pytest.mark.parametrize("missing", [None, np.nan, " "])
def test_a_frame_with_rows_of_no_meter_is_refused(missing):
    message = refusal(load("fixed-price").batch, accounts(), long_table(["1", missing]).astype({"meter_id": object}))
    assert "the meter id is missing in 25 rows, from row 2" in message


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_files_rows_of_no_meter_are_counted(jobs, cli, write):
    write("meter.csv", long_table(["1", None]).to_csv(index=False))
    write("accounts.csv", f"account,group,price,from,to\n1,G11,1,{AUTUMN},{AUTUMN}\n")
    printed = cli(f"batch fixed-price accounts.csv --meter meter.csv --out bills.csv --jobs {jobs}")
    assert "warning: no meter id on 25 rows in meter.csv" in printed.stderr


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_float32_that_may_be_rounded_is_no_id(kind):
    tariff = load("fixed-price")
    ids = np.array([2**24 - 1, 123456789], "float32")
    result = tariff.batch(kind(accounts(account=ids)), long_table([2**24 - 1, 123456790]))
    assert nets(result) == {"16777215": "2.50"}
    assert "rounded" in result.refused["cause"][0].as_py()
    meter = long_table([1, 123456789]).astype({"meter_id": "float32"})
    assert "has been rounded" in refusal(tariff.batch, accounts(account=[1, 123456790]), kind(meter))


def test_a_large_float32_is_still_a_quantity():
    tariff = load("fixed-price")
    assert nets(tariff.batch(accounts(energy=np.float32(2e7))))["1"] == "20000000.00"
    meter = long_table([1]).rename(columns={"energy_kwh": "energy_wh"}).assign(energy_wh=np.float32(2e7))
    assert nets(tariff.batch(accounts(), meter))["1"] == "500000.00"


def test_inputs_are_for_every_account_and_win_over_a_column():
    tariff = load("fixed-price")
    meter = long_table([1])
    for given in (meter, read_meter(meter)):
        result = tariff.batch(accounts(), inputs={"price": np.float64(2), "meter": given})
        assert nets(result) == {"1": "5.00", "12345678901": "5.00"}
    assert refusal(tariff.batch, accounts(), inputs={"prize": 2}).startswith("inputs: prize: ")


def test_a_frame_of_prices_bills_as_its_file_does(tmp_path):
    prices = pd.DataFrame({"start": starts(AUTUMN), "price_pln_mwh": 400})
    prices.to_csv(tmp_path / "prices.csv", index=False)
    tariff = load("dynamic-price")
    table = accounts(margin=0.1).drop(columns="price")
    for given in (prices, read_meter(prices), tmp_path / "prices.csv"):
        assert nets(tariff.batch(table, long_table(), inputs={"prices": given}))["1"] == "1.25"


def test_the_meter_takes_options(tmp_path):
    tariff = load("fixed-price")
    meter = long_table([1, 12345678901]).rename(columns={"energy_kwh": "load"})
    meter.to_csv(tmp_path / "meter.csv", index=False)
    for table in (meter, tmp_path / "meter.csv"):
        result = tariff.batch(accounts(), {"file": table, "column": "load", "unit": "MWh"})
        assert nets(result) == {"1": "2500.00", "12345678901": "5000.00"}
    assert "no options for a folder" in refusal(tariff.batch, accounts(), {"file": tmp_path, "unit": "kWh"})
    assert "leave out id" in refusal(tariff.batch, accounts(), {"file": meter, "id": "1"})


def test_a_frame_in_a_cell_is_refused_by_its_column():
    table = accounts(meter=None)
    table.at[0, "meter"] = long_table([1])
    assert 'a cell of the column "meter" holds a table' in refusal(load("fixed-price").batch, table)


def test_a_result_opens_the_next_batch():
    tariff = load("tauron", "fixed-price")
    solar = {"group": "G11", "phases": 1, "billing_cycle": 1, "annual_consumption": 1900, "price": 0.5}
    solar |= {"prosumer": "net_billing", "export_price": "monthly", "meter": EXAMPLES / "solar.csv"}
    table = pd.DataFrame({"account": ["a"]})
    summer = tariff.batch(table, monthly=True, inputs=solar | {"from": "2026-06-01", "to": "2026-08-31"})
    september = tariff.batch(table, inputs=solar | {"from": "2026-09-01", "to": "2026-09-30"}, after=summer)
    assert september.bills["balances.deposit"].to_pylist() == [Decimal("229.15")]
    assert "not of check" in refusal(tariff.batch, table, after=check("fixed-price"))


def test_warnings_name_their_account_and_show_in_a_notebook():
    meter = long_table([1, 7])
    meter["energy_kwh"] = np.arange(1000, 1050)
    result = load("fixed-price").batch(accounts(), meter)
    of_bill, of_batch = result.warnings
    assert of_bill.startswith("1: In the meter frame, the energy only rises")
    assert of_batch.startswith("no account for 1 meter")
    assert "only rises" in result._repr_html_() and "25600.00" in result._repr_html_()


def test_a_hint_names_the_argument():
    assert 'add ignore="n"' in refusal(load("fixed-price").batch, accounts(n=1))
