from datetime import date

import pytest

import tariffdsl
from tests.support import HEADER, amounts, load, period, plain_csv, refusal, starts

NOVEMBER = period("2000-11-01", "2000-11-30")
FACTORY = NOVEMBER | {"group": "B22", "contracted_power": 100, "energy": {"peak": 3000, "off_peak": 6000}}
NEW_PEAK_PRICE = "amend table price from 2000-11-11 by zone, group in zł/kWh\n  | | B22 |\n  | peak | 0,30 |\n"


@pytest.fixture
def amended(write):
    return lambda rules: tariffdsl.load(write("contract.tar", f'tariff "Contract"\nuse "gorazdze-2000"\n{rules}'))


def test_a_new_price_splits_only_the_lines_that_it_changes(amended):
    bill = amended(NEW_PEAK_PRICE).bill(FACTORY)
    assert amounts(bill, "energy") == ["221.80", "600.00", "1270.80"]
    assert [(line.start.day, line.end.day) for line in bill.lines if line.id == "energy"] == [
        (1, 10),
        (11, 30),
        (1, 30),
    ]
    assert amounts(bill, "variable") == ["893.70"]


def test_a_reading_on_the_day_comes_before_days(amended):
    interim = [{"date": "2000-11-11", "energy": {"peak": 2000, "off_peak": 0}}]
    assert amounts(amended(NEW_PEAK_PRICE).bill(FACTORY | {"interim": interim}), "energy")[:2] == ["443.60", "300.00"]


def test_a_reading_on_another_day_is_not_used_and_says_so(amended):
    bill = amended(NEW_PEAK_PRICE).bill(
        FACTORY | {"interim": [{"date": "2000-11-12", "energy": {"peak": 9, "off_peak": 0}}]}
    )
    assert amounts(bill, "energy")[:2] == ["221.80", "600.00"]
    assert "The reading of 2000-11-12 is not used" in bill.warnings[-1]


def test_interval_data_comes_before_a_reading(write):
    meter = write("meter.csv", plain_csv(starts("2018-07-01", "2018-07-02"), lambda time: 10 * time.day))
    inputs = {"group": "C11", "meter": meter, "statutory_surcharge": 100, "statutory_surcharge_from": "2018-07-02"}
    inputs |= period("2018-07-01", "2018-07-02") | {"interim": [{"date": "2018-07-02", "energy": 1}]}
    assert amounts(load("euro-park-2018").bill(inputs)) == ["82.30", "212.59"]


def test_what_is_billed_once_is_shared_out_and_not_doubled(amended):
    rates = "amend tables from 2000-11-11 by group\n  | | fixed_rate | subscription_rate |\n"
    rates += "  | in | zł/kW/month | zł/month |\n  | B22 | 5,80 | 99 |\n"
    bill = amended(rates + NEW_PEAK_PRICE).bill(
        FACTORY | {"max_power": 130, "outages": [{"energy": 30, "zone": "peak"}]}
    )
    assert amounts(bill, "fixed") == ["96.67", "386.67"]
    assert amounts(bill, "excess_power") == ["87.00", "348.00"]
    assert amounts(bill, "outage_bonus") == ["-11.09", "-30.00"]
    assert amounts(bill, "subscription") == ["12.20"]


def test_measured_losses_are_split_with_the_energy(amended):
    inputs = FACTORY | {"line_losses": {"peak": 300, "off_peak": 0}}
    inputs["interim"] = [{"date": "2000-11-11", "energy": {"peak": 2000, "off_peak": 0}}]
    assert [line.quantity for line in amended(NEW_PEAK_PRICE).bill(inputs).lines if line.zone == "peak"] == [2200, 1100]


def test_a_discount_builds_on_the_price_that_it_amends(amended):
    discount = "amend let energy_price[zone] from 2000-11-01 to 2000-11-20 = energy_price[zone] * 50 %"
    assert amounts(amended(discount).bill(FACTORY), "energy") == ["221.80", "221.80", "423.60", "423.60"]


def test_a_contract_replaces_zones_and_removes_a_charge(amended, write):
    tariff = amended("amend zones for B22\n  peak 10:00-12:00\n  off_peak otherwise\nremove charge subscription")
    meter = write("meter.csv", plain_csv(starts("2000-12-01")))
    bill = tariff.bill({"group": "B22", "contracted_power": 1, "meter": meter} | period("2000-12-01"))
    assert [line.quantity for line in bill.lines if line.id == "energy"] == [2, 22]
    assert amounts(bill, "subscription") == []


def test_a_fee_that_begins_inside_the_period(write):
    rules = 'let fee from 2026-01-22 = 31 zł/month\ncharge fee "F"\n  when since(2026-01-22)\n  period.months at fee'
    (line,) = (
        tariffdsl.load(write("t.tar", HEADER + rules)).bill({"group": "G11"} | period("2026-01-01", "2026-01-31")).lines
    )
    assert (line.start, str(line.amount)) == (date(2026, 1, 22), "10.00")


def test_a_day_with_no_value_is_refused(write):
    tariff = tariffdsl.load(write("t.tar", HEADER + 'let fee to 2026-01-10 = 1 zł\ncharge fee "F"\n  fee'))
    assert "fee has no value on 2026-01-11" in refusal(
        tariff.bill, {"group": "G11"} | period("2026-01-01", "2026-01-31")
    )


@pytest.mark.parametrize(
    ("last", "vat"),
    [("2021-12-31", "74.41"), ("2022-01-01", "16.18"), ("2022-12-31", "16.18"), ("2023-01-01", "74.41")],
)
def test_vat_is_that_of_the_last_day(last, vat):
    bill = load("kghm-2019").bill({"group": "C11", "energy": 1000} | period("2021-12-15", last))
    assert (amounts(bill), str(bill.vat)) == (["323.50"], vat)


def test_a_used_file_is_found_beside_its_user_and_read_once(write):
    write("lib/fee.tar", 'let fee = 2 zł\ncharge fee "F"  § 9\n  fee')
    write("lib/more.tar", 'use "fee.tar"')
    tariff = tariffdsl.load(write("t.tar", HEADER + 'use "lib/more.tar"  § 4\nuse "lib\\fee"'))
    (line,) = tariff.bill({"group": "G11"} | period("2026-01-01")).lines
    assert (str(line.amount), line.clause) == ("2.00", "4; 9")


class TestRulesOnTopOfAChangingPrice:
    RULES = HEADER + "let price = 0,50 zł/kWh\nlet price from 2026-07-01 = 0,60 zł/kWh\n"
    RULES += 'charge energy "E"\n  sum(energy) at price\n'

    @pytest.fixture
    def bill(self, write):
        """60 kWh in June and 62 in July: 30.00 and 37.20."""
        inputs = {"group": "G11", "energy": 122} | period("2026-06-01", "2026-07-31")
        return lambda rules, **more: tariffdsl.load(write("t.tar", self.RULES + rules)).bill(inputs | more)

    def test_a_minimum_and_a_cap_see_the_rounded_lines_above(self, bill):
        rules = (
            'credit cap "C"\n  max(billed(energy) - 60 zł, 0 zł)\ncharge minimum "M"\n  max(100 zł - subtotal, 0 zł)'
        )
        assert amounts(bill(rules)) == ["30.00", "37.20", "-7.20", "40.00"]

    @pytest.mark.parametrize(
        "formula", ["max(100 zł - sum(energy) * price, 0 zł)", "max(sum(energy) * price - 70 zł, 0 zł)"]
    )
    def test_an_amount_that_does_not_add_up_over_the_parts_is_refused(self, bill, formula):
        assert "its parts do not add up to the whole" in refusal(bill, f'charge x "X"\n  {formula}')

    def test_an_amount_that_does_add_up_is_split(self, bill):
        assert amounts(bill('charge x "X"\n  2 * sum(energy) * price'), "x") == ["60.00", "74.40"]

    def test_an_item_takes_the_price_of_its_own_day(self, bill):
        rules = (
            'input visits: list of { date: date }\ncharge x "X" for each v in visits\n  100 kWh at as_of(price, v.date)'
        )
        assert amounts(bill(rules, visits=[{"date": "2026-07-01"}, {"date": "2026-06-30"}]), "x") == ["60.00", "50.00"]

    def test_a_season_splits_a_line_each_time_that_it_turns(self, bill):
        rules = "season break = Jun 11 .. Jul 20\n"
        rules += 'charge x "X"\n  sum(energy) at if in_season(break) then 1 zł/kWh else 2 zł/kWh'
        assert amounts(bill(rules), "x") == ["40.00", "80.00", "44.00"]

    def test_many_days_inside_each_other_do_not_blow_up(self, bill):
        steps = "".join(f"let a{n + 1} = max(as_of(a{n}, 2026-06-01), as_of(a{n}, 2026-07-01))\n" for n in range(35))
        assert amounts(bill(f'let a0 = price\n{steps}charge x "X"\n  1 kWh at a35'), "x") == ["0.60"]


def test_cite_gives_a_shared_rule_the_tariffs_own_clause(write):
    write("fees.tar", 'charge a "A"  § act\n  1 zł\ncharge b "B"  § act\n  1 zł')
    write("t.tar", HEADER + 'use "fees.tar"  § 3\ncite b  § 3.2')
    tariff = tariffdsl.load(write("contract.tar", 'use "t.tar"  § aneks'))
    lines = tariff.bill({"group": "G11"} | period("2026-01-01")).lines
    assert [line.clause for line in lines] == ["aneks; 3; act", "aneks; 3.2; act"]
    assert "no file that this one uses defines c" in refusal(tariffdsl.load, write("u.tar", 'use "t.tar"\ncite c  § 1'))
