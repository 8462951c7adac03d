"""The workings of a tariff at one day's rates come to the bill itself."""

import pytest

import tariffdsl
from tests.support import HEADER, JANUARY, load

RULES = """input early: flag = true
input joined: date = 2026-06-01
let change = if early then 2026-06-01 else 2026-07-01
let has_come(moment: date) = since(moment)
charge fee "Opłata" § 1
  if {} then 2 zł else 1 zł
"""


@pytest.mark.parametrize(
    ("condition", "inputs", "net"),
    [
        ("since(2026-06-01)", {}, "2.00"),
        ("since(change)", {}, "2.00"),
        ("since(change)", {"early": False}, "1.00"),
        ("has_come(change + 1 day)", {}, "2.00"),
        ("since(joined)", {}, "2.00"),
        # A customer's own date is held against the days billed.
        ("since(joined)", {"joined": "2026-06-01"}, "1.00"),
    ],
)
def test_since_means_the_same_in_the_workings(condition, inputs, net, write):
    tariff = tariffdsl.load(write("t.tar", HEADER + RULES.format(condition)) + "@2026-06-15")
    explained = tariff.explain(JANUARY | inputs)
    assert (str(tariff.bill(JANUARY | inputs).net), explained.to_dict()["net"]) == (net, net)
    assert "since(" in str(tariff.explain(JANUARY | inputs, depth=5))


@pytest.mark.parametrize(("day", "year"), [("2026-03-15", 2027), ("2025-03-15", 2026), ("2026-12-31", 2025)])
def test_a_bundled_tariffs_workings_come_to_its_bill(day, year):
    tariff = load(f"tauron@{day}", "fixed-price")
    inputs = {"group": "G11", "from": f"{year}-03-01", "to": f"{year}-03-31", "energy": 100, "price": "0,5"}
    inputs |= {"phases": 1, "billing_cycle": 1, "annual_consumption": 2000}
    assert tariff.explain(inputs).to_dict()["gross"] == str(tariff.bill(inputs).gross)
