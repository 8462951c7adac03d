"""The rules that wait for figures: the quality fee's zones, a change of seller, and the sellers' subscription."""

import pytest

import tariffdsl
from tests.support import amounts, by_zone, load, period, plain_csv, refusal, starts

ONE_RATE = """
use "energa"
edition from 2027-01-01 to 2027-12-31 for C11, C21
let quality_rate = 0,03 zł/kWh
let renewables_rate = 0 zł/MWh
let cogeneration_rate = 0 zł/MWh
let capacity_rate = 0,2 zł/kWh
table household_capacity_rate by annual_consumption in zł/month
  | from 0 kWh | 25 |
table variable_rate by group, zone in zł/kWh
  |          | all_day |
  | C11, C21 | 0,3     |
table fixed_rate by group in zł/kW/month
  | C11, C21 | 35 |
"""
CAPACITY_HOURS = "window capacity_hours = 08:00-20:00 on workdays\n"
ZONES = "zones quality_zones\n  peak 16:00-21:00 on workdays\n  rest otherwise\n"
RATES = "table quality_zone_rate by quality_zone in zł/kWh\n  | peak | 0,06 |\n  | rest | 0,02 |\n"
JANUARY = period("2027-01-01", "2027-01-31")
SHOP = {"group": "C21", "contracted_power": 50, "capacity_coefficient": 1}
READINGS = SHOP | JANUARY | {"energy": 1000, "capacity_energy": 700, "max_power": 40}


@pytest.fixture
def edition(write):
    return lambda *parts: tariffdsl.load(write("e.tar", "".join([ONE_RATE, *parts])))


@pytest.fixture
def metered(write):
    def inputs(first, last=None):
        return (
            SHOP | period(first, last) | {"meter": write("m.csv", plain_csv(starts(first, last, 15), lambda time: 2.5))}
        )

    return inputs


class TestQualityZones:
    @pytest.mark.parametrize("parts", [(), (ZONES,), (RATES,)])
    def test_one_rate_is_billed_with_a_warning(self, parts, edition):
        bill = edition(*parts).bill(READINGS)
        assert (amounts(bill, "quality"), amounts(bill, "zoned_quality")) == (["30.00"], [])
        assert "quality fee has zones of its own" in bill.warnings[0]

    def test_a_customer_on_the_flat_capacity_fee_keeps_one_rate(self, edition):
        inputs = JANUARY | {"group": "C11", "contracted_power": 16, "energy": 1000, "annual_consumption": 9000}
        for tariff in (edition(), edition(ZONES, RATES)):
            bill = tariff.bill(inputs)
            assert (amounts(bill, "quality"), amounts(bill, "zoned_quality"), bill.warnings) == (["30.00"], [], ())

    def test_from_readings(self, edition):
        tariff = edition(ZONES, RATES)
        bill = tariff.bill(READINGS | {"quality_energy": {"peak": 200, "rest": 800}})
        assert (amounts(bill, "quality"), amounts(bill, "zoned_quality"), bill.warnings) == ([], ["12.00", "16.00"], ())
        assert "quality_energy = { peak = " in refusal(tariff.bill, READINGS)
        assert "must add up" in refusal(tariff.bill, READINGS | {"quality_energy": {"peak": 200, "rest": 700}})
        assert "no value for rest" in refusal(tariff.bill, READINGS | {"quality_energy": {"peak": 1000}})

    def test_from_a_meter_file_across_new_year(self, edition, metered):
        # Thursday has the old rate. Friday is a holiday, and Monday has five peak hours.
        bill = edition(CAPACITY_HOURS, ZONES, RATES).bill(metered("2026-12-31", "2027-01-04"))
        assert by_zone(bill, "quality") == {None: 240}
        assert by_zone(bill, "zoned_quality") == {"peak": 50, "rest": 910}
        # The capacity fee has 15 hours in 2026, and 12 in 2027.
        assert [line.quantity for line in bill.lines if line.id == "capacity"] == [150, 120]
        assert bill.warnings == ()

    def test_typed_zones_are_those_of_the_days_billed(self, edition):
        tariff = edition(ZONES, RATES)
        inputs = READINGS | {"quality_energy": {"peak": 200, "rest": 800}}
        assert "change on 2027-01-01" in refusal(tariff.bill, inputs | {"from": "2026-12-01"})
        assert "no such zone in quality_zones" in refusal(tariff.bill, inputs | {"quality_energy": {"day": 1000}})
        december = tariff.bill(inputs | period("2026-12-01", "2026-12-31"))
        assert amounts(december, "quality") == ["33.20"]
        assert december.notes[0].startswith("quality_energy is not used")

    def test_a_store_lowers_it(self, edition):
        solar = {"prosumer": "net_metering", "generator_power": 20, "export": 0, "store": 500}
        bill = edition(ZONES, RATES).bill(READINGS | solar | {"quality_energy": {"peak": 200, "rest": 800}})
        assert by_zone(bill, "zoned_quality") == {"peak": 100, "rest": 400}

    def test_a_zone_with_no_rate_is_an_error(self, edition, metered, cli):
        tariff = edition(CAPACITY_HOURS, ZONES, RATES.replace("rest", "rset"))
        assert "no value for quality_zone = rest" in refusal(tariff.bill, metered("2027-01-04"))
        assert "no value for quality_zone = rest" in cli("check e.tar", 1).stdout

    def test_the_explanation_has_each_zone(self, edition, cli, write):
        edition(CAPACITY_HOURS, ZONES, RATES)
        write("m.csv", plain_csv(starts("2027-01-04")))
        write("i.toml", 'group = "C21"\nfrom = 2027-01-04\nto = 2027-01-04\ncontracted_power = 50\nmeter = "m.csv"')
        assert "= 5 kWh at 0.06 zł/kWh" in cli("explain e.tar i.toml --line zoned_quality.peak --full").stdout


def test_the_capacity_hours_of_2026_run_on_only_with_a_warning(edition, metered, cli):
    tariff = edition(ZONES, RATES)
    bill = tariff.bill(metered("2027-01-04"))
    assert by_zone(bill, "capacity") == {None: 150}
    assert bill.warnings[0].startswith("In e, no hours of capacity_hours are stated from 2027-01-01")
    assert tariff.bill(metered("2026-12-30")).warnings == ()
    assert "warning: no hours of capacity_hours" in cli("check e.tar", 1).stdout


class TestChangeOfSeller:
    LAST_BILL = period("2027-02-01", "2027-02-28") | {"group": "G11", "price": "0.5", "energy": 100, "export": 0}
    LAST_BILL |= {"prosumer": "net_billing", "export_price": "monthly", "leaves_seller": True}

    @pytest.mark.parametrize(("amount", "due"), [(246, "-40.00"), (70, "-8.50"), (50, "11.50")])
    def test_what_is_left_is_refunded_within_its_limit(self, amount, due):
        # The energy costs 61,50 with VAT.
        deposit = [{"month": "2026-07", "amount": amount, "refundable": 40}]
        bill = load("fixed-price").bill(self.LAST_BILL | {"deposit": deposit})
        assert (str(bill.due), bill.balances, bill.warnings) == (due, {"deposit": 0}, ())

    def test_so_is_the_last_months_own_credit(self):
        # 1 000 kWh at 0,30 is worth 300, and 20 % of that is refunded.
        bill = load("fixed-price").bill(self.LAST_BILL | {"export": 1000, "rcem": 300})
        assert (str(bill.due), bill.balances) == ("1.50", {"deposit": 0})

    def test_a_deposit_with_no_known_limit_gets_a_warning(self):
        (warning,) = load("fixed-price").bill(self.LAST_BILL | {"deposit": 100}).warnings
        assert "no refund is billed for 38.50 zł" in warning

    def test_an_earlier_change_is_refused(self):
        inputs = self.LAST_BILL | period("2027-01-01", "2027-01-15")
        assert "only from 2027-01-17" in refusal(load("fixed-price").bill, inputs)

    def test_it_is_remarked_on_where_there_is_no_deposit(self):
        bill = load("fixed-price").bill(self.LAST_BILL | {"prosumer": None, "export": None, "export_price": None})
        assert "leaves_seller" in " ".join(bill.warnings + bill.notes)


@pytest.mark.parametrize(("rules", "more"), [("regulated-price", {"seller": "tauron"}), ("fixed-price", {"price": 1})])
def test_a_sellers_subscription_goes_by_days(rules, more):
    inputs = more | {"group": "G11", "energy": 100, "seller_subscription": "10 zł"}
    bill = load(rules).bill(inputs | period("2026-11-16", "2026-12-31"))
    assert (amounts(bill, "seller_subscription"), bill.warnings) == (["15.00"], ())
    assert "before 2026-09-05" in load(rules).bill(inputs | period("2026-08-01", "2026-08-31")).warnings[0]


@pytest.mark.parametrize(
    ("changes", "is_warned"),
    [
        ({}, True),
        ({"price": "0.505"}, False),
        ({"group": "C11"}, False),
        (period("2024-06-01", "2024-06-30"), False),
        (period("2024-06-01", "2024-07-01"), True),
        (period("2026-01-01", "2026-01-31"), False),
        ({"group": "G12", "energy": {"day": 60, "night": 40}, "price": {"day": "0.6", "night": "0.3"}}, False),
        ({"group": "G12", "energy": {"day": 90, "night": 10}, "price": {"day": "0.6", "night": "0.3"}}, True),
    ],
)
def test_a_households_price_above_the_cap(changes, is_warned):
    inputs = {"group": "G11", "energy": 101, "price": "0.5051"} | period("2025-12-01", "2025-12-31") | changes
    assert ["at most 0.505 zł/kWh" in each for each in load("fixed-price").bill(inputs).warnings] == [True] * is_warned
