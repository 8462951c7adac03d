"""Uses bills and results as a notebook does."""

import dataclasses
import pickle
import tomllib
from decimal import Decimal

import attrs
import pandas as pd
import polars as pl
import pytest

import tariffdsl
from tests.support import EXAMPLES, HEADER, JANUARY, load

HOSTILE = (
    HEADER.replace('"Test"', '"<i>Test</i>"')
    + """
input price: zł/kWh
charge energy "<script>x</script>" for each zone
  energy[zone] at price
"""
)
INPUTS = JANUARY | {"energy": 100, "price": "0.5"}


@pytest.fixture
def tariff(write):
    return tariffdsl.load(write("town.tar", HOSTILE))


def test_a_bills_lines_go_into_a_frame_in_one_step():
    bill = load("tauron", "fixed-price").bill(EXAMPLES / "home.toml")
    assert pd.DataFrame(bill.lines)["amount"].sum() == bill.net
    frame = pl.DataFrame(bill.to_arrow())
    assert frame["amount"].sum() == bill.net
    assert frame["rate"].to_list() == [line.rate for line in bill.lines]


def test_a_fragment_is_escaped_and_has_no_style_sheet(tariff):
    comparison = tariff.compare(INPUTS, vary={"price": [Decimal("0.4"), "<script>"]})
    for shown in (tariff.bill(INPUTS), comparison, tariff.explain(INPUTS)):
        html = shown._repr_html_()
        assert "&lt;script&gt;" in html
        assert [tag for tag in ("<script", "<i>", "<style", "<html") if tag in html] == []
        assert len(repr(shown)) < 80
    assert "61,50" in tariff.bill(INPUTS)._repr_html_()
    assert "49,20" in comparison._repr_html_()


def test_a_comparison_has_its_ranking_as_a_table(tariff):
    result = tariff.compare(INPUTS, vary={"price": [0.5, 0.4]})
    assert result.ranked.select(["gross", "saving", "is_current"]).to_pydict() == {
        "gross": [Decimal("49.20"), Decimal("61.50")],
        "saving": [Decimal("12.30"), Decimal(0)],
        "is_current": [False, True],
    }
    assert "ranked" in dir(result)
    assert not hasattr(result, "bills")


def test_bills_and_results_survive_pickling(tariff):
    bill = tariff.bill(INPUTS)
    assert pickle.loads(pickle.dumps(bill.sections)) == bill.sections
    assert pickle.loads(pickle.dumps(bill)).to_dict() == bill.to_dict()
    result = tariff.compare(INPUTS, vary={"price": "0.4,0.5"})
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), str(copy), copy.ranked) == (result.to_dict(), str(result), result.ranked)


def test_every_function_that_bills_takes_a_frame():
    tariff = load("pge-2026", "fixed-price")
    path = EXAMPLES / "workshop.toml"
    frame = pd.read_csv(EXAMPLES / "workshop.csv", index_col="start", parse_dates=True)
    inputs = tomllib.loads(path.read_text("utf-8")) | {"meter": frame}
    assert tariff.bill(inputs).lines == tariff.bill(path).lines
    assert tariff.prices(inputs).days == tariff.prices(path).days
    assert tariff.compare(inputs).ranked == tariff.compare(path).ranked
    assert tariff.explain(inputs).to_dict()["gross"] == str(tariff.bill(path).gross)
    assert tariff.audit(inputs, {"gross": float(tariff.bill(path).gross)}).ok
    assert not tariff.audit(inputs, {"gross": 1}).ok


def test_a_line_is_still_an_attrs_class():
    inputs = {"group": "C11", "from": "2019-08-01", "to": "2019-08-31", "energy": 100}
    line = tariffdsl.load("kghm-2019").bill(inputs).lines[0]
    assert attrs.asdict(line) == dataclasses.asdict(line)
    assert attrs.evolve(line, label="Inna").label == "Inna"
