"""Net-billing and net-metering under the bundled rules. Amounts are worked out in the comments."""

import json
import re
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffdsl
from tariffdsl.base.period import month_end, month_start
from tariffdsl.output.bill_data import bill_json
from tests.meter_files import tauron_balanced
from tests.support import ROOT, amounts, by_zone, load, period, plain_csv, refusal, starts

SELLERS = ["tauron", "pge", "energa", "enea", "other"]
CONTRACT = {"group": "G11", "price": "0.50"}
NET_BILLING = CONTRACT | {"prosumer": "net_billing", "export_price": "monthly"}
NET_METERING = CONTRACT | {"prosumer": "net_metering", "generator_power": 5}
HOUSEHOLD = {"phases": 3, "annual_consumption": 3000}
BOTH_WAYS = "start,energy_kwh,export_kwh"


def month(number):
    """Month 0 is January 2025."""
    first = month_start(date(2025, 1, 1), number)
    return period(str(first), str(month_end(first)))


def stored(bill):
    return json.loads(bill_json(bill))


def flow(bill, name):
    (ledger,) = stored(bill)["ledgers"].values()
    return sum(map(Decimal, ledger[name].values())) if isinstance(ledger[name], dict) else Decimal(ledger[name])


def chained(rows, tariffs=("fixed-price",)):
    bills = []
    for row in rows:
        bills.append(load(*tariffs).bill(row, after=stored(bills[-1]) if bills else None))
    return bills


def nonzero(values):
    return {number: str(value) for number, value in enumerate(values) if value}


@pytest.fixture(scope="module")
def solar_meter(tmp_path_factory):
    """21 months. Each day takes 0.1 kWh in 20 hours; from April to September, it gives 2.9 kWh in the other four."""

    def both_ways(time):
        return "0.1,0" if not 10 <= time.hour < 14 else "0.1,3" if 4 <= time.month <= 9 else "0.1,0.1"

    path = tmp_path_factory.mktemp("solar") / "meter.csv"
    path.write_text(plain_csv(starts("2025-01-01", "2026-09-30"), both_ways, BOTH_WAYS))
    return tariffdsl.read_meter(path)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.sampled_from([NET_BILLING, NET_METERING]),
    st.sampled_from(SELLERS),
    st.lists(st.tuples(st.integers(0, 150), st.integers(0, 900)), min_size=14, max_size=21),
)
def test_nothing_enters_or_leaves_a_balance_unaccounted(settlement, seller, readings):
    rows = [
        settlement | month(number) | {"seller": seller, "energy": energy, "raw_energy": energy + 9, "export": export}
        for number, (energy, export) in enumerate(readings)
    ]
    closing = 0
    for bill in chained(rows):
        opening, added, used, refunded, lost = (
            flow(bill, name) for name in ("opening", "added", "used", "refunded", "lost")
        )
        assert opening == closing
        closing = flow(bill, "closing")
        assert opening + added == used + refunded + lost + closing
        assert min(added, used, refunded, lost, closing) >= 0
        assert bill.gross - bill.due == (used + refunded if settlement is NET_BILLING else 0)


@settings(max_examples=6)
@given(st.sampled_from([NET_BILLING, NET_METERING]), st.sampled_from(SELLERS), st.integers(0, 6))
def test_months_chained_through_stored_bills_equal_monthly_bills(solar_meter, settlement, seller, first):
    inputs, months = settlement | {"seller": seller, "meter": solar_meter}, range(first, first + 15)
    whole = inputs | period(month(months[0])["from"], month(months[-1])["to"])
    together = load("fixed-price").monthly_bills(whole)
    assert list(map(stored, chained(inputs | month(number) for number in months))) == list(map(stored, together))
    assert load("fixed-price").bill(whole).balances == together[-1].balances


def test_21_months_of_net_billing_with_expiry_and_refund():
    # February 2025: 2 000 kWh × 0.44202 is 884.04, credited as 1 087.37. May: 500 × 0.21697 is 108.49, and 133.44.
    # Twelve months of 61.50 leave 349.37 of February's: 20 % of 884.04 is refunded, and 172.56 lost.
    # May's then pays March, April and 10.44 of May 2026, its last month.
    rows = [NET_BILLING | month(n) | {"energy": 100, "export": {1: 2000, 4: 500}.get(n, 0)} for n in range(21)]
    bills = chained(rows)
    assert nonzero(flow(bill, "added") for bill in bills) == {1: "1087.37", 4: "133.44"}
    assert nonzero(flow(bill, "refunded") for bill in bills) == {14: "176.81"}
    assert nonzero(flow(bill, "lost") for bill in bills) == {14: "172.56"}
    expected = ["61.50"] * 2 + ["0.00"] * 12 + ["-176.81", "0.00", "51.06"] + ["61.50"] * 4
    assert [str(bill.due) for bill in bills] == expected


@pytest.mark.parametrize(
    ("export_price", "credit", "refund"), [("monthly", 123, 20), ("market", 123, 30), ("market", 0, 0)]
)
def test_the_refund_is_limited_by_the_value_before_the_factor(export_price, credit, refund):
    inputs = NET_BILLING | {"export_price": export_price, "energy": 0}
    bills = chained(inputs | month(n) | {"export_credit": credit * (n == 1)} for n in range(1, 15))
    assert (bills[-2].due, bills[-1].due, flow(bills[-1], "lost")) == (0, -refund, credit - refund)


def test_no_more_is_refunded_than_is_left():
    deposit = [{"amount": 7, "month": "2025-02", "refundable": 20}]
    bill = load("fixed-price").bill(NET_BILLING | month(14) | {"energy": 100, "export": 0, "deposit": deposit})
    assert (str(bill.due), flow(bill, "lost")) == ("54.50", 0)


def test_21_months_of_net_metering_with_expiry():
    # January's 1 600 kWh serve 13 months of 100, and 300 are lost. June's 400 serve February to May 2026.
    rows = [NET_METERING | month(n) | {"energy": 100, "export": {0: 2000, 5: 500}.get(n, 0)} for n in range(21)]
    bills = chained(rows)
    assert nonzero(flow(bill, "lost") for bill in bills) == {13: "300"}
    assert nonzero(bill.net for bill in bills) == dict.fromkeys(range(17, 21), "50.00")


def test_the_gain_of_several_months_is_dated_to_the_last():
    bill = load("fixed-price").bill(NET_METERING | period("2025-01-01", "2025-06-30") | {"energy": 0, "export": 10})
    assert [(lot["month"], lot["until"]) for lot in stored(bill)["carried"]["store"]] == [("2025-06", "2026-06-30")]


G13 = ("morning_peak", "afternoon_peak", "rest")


@pytest.mark.parametrize("tariffs", [("tauron", "fixed-price"), ("fixed-price", "tauron")])
@pytest.mark.parametrize(
    ("store", "paid"),
    [
        ((0, 0, 250), (50, 0, 0)),
        ((0, 0, 130), (100, 70, 0)),
        ((250, 0, 0), (0, 0, 50)),
        ((0, 130, 0), (70, 0, 100)),
        ((60, 0, 40), (40, 100, 60)),
    ],
)
def test_a_zone_uses_its_own_store_and_the_rest_goes_to_the_dearest(tariffs, store, paid):
    zones = {
        "energy": dict.fromkeys(G13, 100),
        "export": dict.fromkeys(G13, 0),
        "store": dict(zip(G13, store, strict=True)),
    }
    bill = load(*tariffs).bill(NET_METERING | HOUSEHOLD | month(14) | zones | {"group": "G13"})
    expected = {zone: energy for zone, energy in zip(G13, paid, strict=True) if energy}
    assert by_zone(bill, "energy") == by_zone(bill, "variable") == expected


def test_a_contract_alone_does_not_guess_the_order_of_three_zones():
    zones = {"energy": dict.fromkeys(G13, 100), "export": dict(zip(G13, (0, 0, 200), strict=True)), "group": "G13"}
    assert "which comes first" in refusal(load("fixed-price").bill, NET_METERING | month(14) | zones)


@pytest.mark.parametrize("tariffs", [("tauron", "fixed-price"), ("fixed-price", "tauron")])
def test_a_store_is_refused_in_a_group_whose_rates_it_cannot_lower(tariffs, solar_meter):
    inputs = NET_METERING | HOUSEHOLD | month(14) | {"group": "G13s", "meter": solar_meter}
    assert "net_metering is left out" in refusal(load(*tariffs).bill, inputs)


@pytest.mark.parametrize(
    ("seller", "used"),
    # Two lines of 10.02: VAT is 2.30 on each, or 4.61 on both. Energa adds 0.05 of excise twice, so its VAT is 4.63.
    [("tauron", "24.64"), ("pge", "24.64"), ("energa", "24.77"), ("enea", "24.65"), ("other", "24.65")],
)
def test_the_deposit_pays_vat_as_the_seller_rounds_it(seller, used):
    readings = {"energy": {"day": 20, "night": 20}, "raw_energy": {"day": 30, "night": 30}, "export": 0}
    inputs = {"group": "G12", "price": "0.501", "trade_fee": 10, "seller": seller, "deposit": 100}
    assert flow(load("fixed-price").bill(NET_BILLING | month(14) | readings | inputs), "used") == Decimal(used)


@pytest.mark.parametrize(
    ("seller", "gain"), [("tauron", "278"), ("pge", "278"), ("energa", "278"), ("enea", "278"), ("other", "278.4")]
)
def test_what_a_store_gains_is_rounded_as_the_seller_does(seller, gain, solar_meter):
    # 30 days of 4 × 2.9 kWh, × 0.8.
    bill = load("fixed-price").bill(NET_METERING | month(5) | {"seller": seller, "meter": solar_meter})
    assert flow(bill, "added") == Decimal(gain)


@pytest.mark.parametrize("operator", ["tauron", "pge", "energa", "enea", "stoen"])
def test_each_operator_under_both_systems(operator, solar_meter):
    tariff = load(operator, "fixed-price")
    site = HOUSEHOLD | month(17) | ({"remote_reading": True} if operator == "energa" else {})
    # June's balanced import is 60 kWh, which costs 36.90 with VAT.
    plain = tariff.bill(CONTRACT | site | {"energy": 60})
    billed = tariff.bill(NET_BILLING | site | {"meter": solar_meter, "deposit": 500})
    assert (amounts(billed), plain.due - billed.due) == (amounts(plain), Decimal("36.90"))
    metered = tariff.bill(NET_METERING | site | {"energy": 60, "export": 50})
    charges = ("energy", "variable", "quality", "renewables", "cogeneration")
    assert [sum(by_zone(metered, charge).values()) for charge in charges] == [20, 20, 20, 60, 60]
    assert amounts(metered, "fixed") == amounts(plain, "fixed")


@pytest.fixture
def market_day(write):
    """Even hours balance to 2 kWh in, and odd ones to 0.02 kWh out. Each hour's mean price is 100 zł/MWh."""
    quarters = starts("2026-06-01", minutes=15)

    def both_ways(time):
        return {(0, 0): "3,0", (0, 45): "0,1", (1, 0): "0,0.02"}.get((time.hour % 2, time.minute), "0,0")

    prices = plain_csv(quarters, lambda time: -800 if time.minute else 2800, "start,price_pln_per_mwh")
    files = {
        "meter": write("m.csv", plain_csv(quarters, both_ways, BOTH_WAYS)),
        "export_prices": write("p.csv", prices),
    }
    return {"group": "G11", "prosumer": "net_billing", "export_price": "market"} | period("2026-06-01") | files


@pytest.mark.parametrize("seller", ["tauron", "other"])
def test_a_dynamic_price_with_an_export_of_less_than_half_a_kwh(seller, market_day):
    # 24 kWh at 0.10 + 0.05. A quarter of 0.24 kWh is worth 2.80 zł/kWh, and the rest nothing: 0.17, and × 1.23.
    bill = load("dynamic-price").bill(market_day | {"prices": "p.csv", "margin": "0.05", "seller": seller})
    assert (str(bill.net), bill.balances) == ("3.60", {"deposit": Decimal("0.21")})


def test_a_negative_energy_line_takes_nothing_from_the_deposit(market_day):
    bill = load("dynamic-price").bill(market_day | {"prices": "p.csv", "margin": "-0.2", "deposit": 10})
    assert (str(bill.net), flow(bill, "used")) == ("-2.40", 0)


def test_a_dynamic_price_with_no_balanced_import(market_day, write):
    write("m.csv", plain_csv(starts("2026-06-01"), lambda time: "1,2", BOTH_WAYS))
    bill = load("dynamic-price").bill(market_day | {"prices": "p.csv", "margin": "0.05"})
    assert (bill.net, bill.balances) == (0, {"deposit": Decimal("20.66")})


def test_a_file_with_raw_and_balanced_values_gives_both(write):
    # Its raw import is 7 kWh above the balanced one in each hour.
    inputs = NET_BILLING | period("2025-06-02") | {"seller": "energa"}
    rows = tauron_balanced("2025-06-02").decode().splitlines()
    rows = [re.sub(r"\d+,000(?=;oddana po)", "0,000", row) for row in rows]
    bill = load("fixed-price").bill(inputs | {"meter": write("m.csv", "\n".join(rows))})
    assert (by_zone(bill, "energy"), by_zone(bill, "excise")) == ({"all_day": 300}, {"all_day": 168})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (period("2031-01-01", "2031-01-31"), "rcem"),
        (period("2022-05-01", "2022-05-31"), "rcem"),
        ({"issued": "2025-07-10"}, "rcem"),
        (period("2025-06-01", "2025-07-31"), "month by month"),
        ({"prosumer": "collective"}, "collective"),
        ({"prosumer": "virtual"}, "virtual"),
        ({"export_price": "market"}, "meter file"),
        ({"seller": "energa"}, "raw_energy"),
        ({"seller": "energa", "raw_energy": 9}, "cannot be less"),
        ({"deposit": [{"amount": 5, "month": "2025-01"}]}, "refundable"),
        ({"deposit": -5}, "negative"),
    ],
)
def test_what_cannot_be_settled_is_refused(changes, words):
    assert words in refusal(load("fixed-price").bill, NET_BILLING | month(5) | {"energy": 10, "export": 10} | changes)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (NET_BILLING | month(7), "a gap"),
        (NET_BILLING | month(5), "an overlap"),
        (NET_METERING | month(6), "another kind of settlement"),
        (CONTRACT | month(6), "another kind of settlement"),
        (NET_BILLING | month(6) | {"deposit": 5}, "gives this too"),
    ],
)
def test_a_bill_that_does_not_follow_the_last_is_refused(inputs, words):
    readings = {"energy": 10, "export": 10}
    june = stored(load("fixed-price").bill(NET_BILLING | month(5) | readings))
    assert words in refusal(load("fixed-price").bill, inputs | readings, after=june)


def test_each_month_of_rcem_has_unbroken_revisions_from_the_next_month_on():
    lines = (ROOT / "rules" / "common" / "rcem.tar").read_text(encoding="utf-8").splitlines()
    rows = [re.findall(r"\d{4}-\d\d-\d\d", line) for line in lines if re.match(r"\s*\| \d", line)]
    months = [(first, list(own)) for first, own in groupby(rows, lambda row: date.fromisoformat(row[0]))]
    assert len(months) >= 53
    for number, (first, revisions) in enumerate(months):
        assert first == month_start(date(2022, 6, 1), number)
        assert month_end(first) < date.fromisoformat(revisions[0][1]) <= month_end(first, 1)
        assert all(earlier[2] == later[1] for earlier, later in pairwise(revisions))
        assert len(revisions[-1]) == 2


@pytest.mark.parametrize(
    ("issued", "price"),
    [("2022-07-11", "659.29"), ("2022-08-10", "659.29"), ("2022-08-11", "648.16"), ("2022-10-11", "656.04")],
)
def test_the_day_of_issue_picks_the_revision_of_rcem(issued, price):
    inputs = NET_BILLING | period("2022-06-01", "2022-06-30") | {"energy": 0, "export": 1000, "issued": issued}
    assert load("fixed-price").bill(inputs).balances == {"deposit": Decimal(price)}
