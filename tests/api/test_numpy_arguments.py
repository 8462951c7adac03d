"""The functions take NumPy and pandas values as arguments, and say what to look at."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import tariffdsl
from tests.support import starts

TERMS = {"group": "G11", "from": "2026-06-01", "to": "2026-06-01", "price": 0.5}


@pytest.fixture(scope="module")
def tariff():
    return tariffdsl.load("fixed-price")


def register():
    return pd.DataFrame({"start": starts("2026-06-01"), "energy_kwh": range(1000, 1024)})


def test_numpy_flags_and_integers_are_taken(tariff):
    inputs = TERMS | {"meter": register()}
    assert tariff.prices(inputs, daily=np.True_).to_dict() == tariff.prices(inputs, daily=True).to_dict()
    assert str(tariff.explain(inputs, depth=np.int64(2))) == str(tariff.explain(inputs, depth=2))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_varied_floats_are_read_to_their_digits(tariff, dtype):
    prices = pd.Series([0.4, 0.1 + 0.2], dtype=dtype)
    ranked = tariff.compare(TERMS | {"energy": 100}, vary={"price": prices}).ranked
    assert [name.rpartition("0.")[2] for name in ranked["name"].to_pylist()] == ["3", "4"]


def test_a_row_of_a_frame_is_an_input(tariff):
    assert tariff.bill(pd.DataFrame([TERMS | {"energy": 100}]).iloc[0]).net == Decimal("50.00")


def test_each_result_has_its_warnings(tariff):
    inputs = TERMS | {"meter": register()}
    results = [
        tariff.prices(inputs),
        tariff.explain(inputs),
        tariff.compare(inputs, vary={"price": [1, 2]}),
        tariff.audit(inputs, {"net": 1}),
        tariffdsl.describe_meter(register()),
    ]
    for result in results:
        assert "only rises" in result.warnings[0]


def test_a_missing_table_says_why(tariff):
    with pytest.raises(AttributeError, match=r"days.* needs a meter"):
        _ = tariff.prices(TERMS).days
