"""A batch whose accounts and meter data are frames."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pytest

from tariffdsl import load
from tests.meter_files import AUTUMN
from tests.support import refusal, starts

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
