from decimal import Decimal

import pytest

import tariffdsl
from tariffdsl.output.bill_text import bill_text
from tests.support import amounts, by_zone, grosz, load, period, plain_csv, refusal, starts

HOME = {"group": "G12", "phases": 1, "annual_consumption": 2000, "energy": {"day": 201, "night": 103}} | period(
    "2026-03-01", "2026-03-31"
)
JULY_DAY = "2026-07-01"


@pytest.fixture
def business(write):
    """Each hour uses as many kWh as its number."""
    meter = write("m.csv", plain_csv(starts(JULY_DAY), lambda time: time.hour))
    return {"group": "C22a", "contracted_power": 50, "capacity_coefficient": 1, "meter": meter} | period(JULY_DAY)


def test_each_tariff_has_a_section_and_vat_is_taken_once(snapshot):
    bill = load("tauron-2026", "fixed-price").bill(
        HOME | {"price": "0,5013", "trade_fee": "9,99 zł", "already_billed": 100}
    )
    # 7.38 + 57.10 + 5.75 + 4.56 + 10.09 + 2.22 + 0.91 + 17.18, and 100.76 + 51.63 + 9.99.
    assert [str(section.subtotal) for section in bill.sections] == ["105.19", "162.38"]
    assert bill.vat == grosz(Decimal("267.57") * Decimal("0.23"))
    assert bill.due == bill.gross - 100
    assert bill_text(bill) == snapshot


@pytest.mark.parametrize("rules", [("pge-2026", "euro-park-2018"), ("euro-park-2018", "pge-2026")])
def test_a_seller_with_no_hours_takes_the_distributors_and_its_clock(business, rules):
    # 08-11 and 20-21 on the winter clock are the civil hours 9, 10, 11 and 21.
    assert by_zone(load(*rules).bill(business)) == {"peak": 51, "off_peak": 225}


def test_a_seller_with_its_own_hours_keeps_them(business):
    bill = load("pge-2026", "kghm-2019").bill(business)
    assert (by_zone(bill, "variable")["peak"], by_zone(bill)["peak"]) == (51, sum(range(8, 14)) + sum(range(18, 22)))


def test_the_contracts_hours_come_before_the_distributors(business):
    bill = load("pge-2026", "euro-park-2018").bill(
        business | {"zone_hours": {"peak": "23:00-24:00", "off_peak": "00:00-23:00"}}
    )
    assert (by_zone(bill, "variable")["peak"], by_zone(bill)["peak"]) == (51, 23)


def test_a_bonus_goes_to_one_tariff_and_the_input_can_choose_it(business):
    tariff, breaches = load("pge-2026", "euro-park-2018"), {"breaches": [{"kind": "report_refused"}]}
    assert amounts(tariff.bill(business | breaches), "service_bonus") == ["-163.63"]
    assert amounts(tariff.bill(business | {"euro-park-2018": breaches}), "service_bonus") == ["-85.43"]


def test_tariffs_with_different_vat_rates_are_refused(business):
    assert "VAT is 23 % in pge-2026, but 8 %" in refusal(
        load("pge-2026", "kghm-2019").bill, business | {"kghm-2019": {"vat_rate": 8}}
    )


def test_tariffs_with_different_zones_are_refused(write):
    seller = write("seller.tar", 'tariff "S"\nvat added at 23 %\ngroup G12 with peak, off_peak')
    assert "G12 has the zones day and night in tauron-2026, but peak and off_peak in seller" in refusal(
        tariffdsl.load("tauron-2026", seller).bill, HOME
    )


def test_a_price_per_mwh_with_no_unit_is_warned_of():
    assert "if it is per MWh" in load("tauron-2026", "fixed-price").bill(HOME | {"price": 620}).warnings[0]


class TestDynamicPrice:
    @pytest.fixture
    def bill(self, write):
        def bill_for(energy, price, meter_minutes=60, price_minutes=60, day="2026-10-25", **inputs):
            meter = write("m.csv", plain_csv(starts(day, minutes=meter_minutes), energy))
            prices = write("p.csv", plain_csv(starts(day, minutes=price_minutes), price, "start,price_pln_per_mwh"))
            return load("dynamic-price").bill(
                {"group": "G11", "meter": meter, "prices": prices, "margin": 0} | period(day) | inputs
            )

        return bill_for

    def test_the_sum_is_rounded_once(self, bill):
        assert amounts(bill(lambda _: "0.004", lambda _: 1000)) == ["0.10"]

    def test_negative_prices_count(self, bill):
        assert amounts(bill(lambda _: 1, lambda time: -300 if time.hour < 20 else 100, margin="50 zł/MWh")) == ["-4.65"]

    def test_the_floor_and_the_cap_come_before_the_margin(self, bill):
        bounded = bill(
            lambda _: 1, lambda time: -300 if time.hour < 20 else 900, margin="0.05", price_floor=0, price_cap="0.5"
        )
        assert amounts(bounded) == ["3.25"]

    def test_hourly_energy_is_spread_over_quarters_with_a_note(self, bill):
        spread = bill(lambda _: 1, lambda time: 10 * time.minute, price_minutes=15)
        assert amounts(spread) == ["5.63"]
        assert "spread evenly" in spread.notes[-1]

    def test_an_hourly_price_holds_through_its_quarters(self, bill):
        held = bill(lambda time: time.minute, lambda _: 100, meter_minutes=15)
        assert amounts(held) == ["225.00"]
        assert not any("spread" in note for note in held.notes)

    def test_large_numbers_do_not_overflow(self, bill):
        assert amounts(bill(lambda _: "123456789.123456789", lambda _: "1000000.000000001")) == ["3086419728086.42"]

    def test_a_missing_price_is_refused(self, bill):
        message = refusal(bill, lambda _: 1, lambda time: "-" if time.hour == 7 else 1)
        assert message.startswith("p.csv: row 10 (2026-10-25 07:00+01:00): the price is missing")


def test_whole_months_fall_on_their_first_days():
    inputs = {"group": "G11", "phases": 1, "annual_consumption": 2000, "energy": 0} | period("2025-12-24", "2026-01-24")
    # 7,02 in 2025 and 7,38 in 2026. Two is not the count of first days, so it is shared as 8 and 24 days.
    assert amounts(load("tauron").bill(inputs | {"months": 1}), "fixed") == ["7.38"]
    assert amounts(load("tauron").bill(inputs | {"months": 2}), "fixed") == ["3.51", "11.07"]


def test_eon_rounds_vat_for_the_sale_and_for_distribution_apart():
    inputs = period("2026-03-01", "2026-03-31") | {"group": "G12", "phases": 1, "annual_consumption": 2000, "price": 1}
    bill = load("stoen", "fixed-price").bill(inputs | {"seller": "eon", "energy": {"day": "100.02", "night": 100}})
    assert [len(amounts(bill, name)) for name in ("quality", "renewables", "cogeneration")] == [1, 2, 2]
    # Distribution is 11,46 + 25,46 + 5,55 + 2,88 + 6,64 + 1,46 + 0,60 + 17,18 = 71,23, with VAT of 16,3829.
    # The sale's VAT is 46,0046. On their sum it would be 62,39.
    assert (str(bill.net), str(bill.vat)) == ("271.25", "62.38")


@pytest.mark.parametrize(("more", "vat"), [({}, "179.68"), ({"vat_by_line": False}, "179.67")])
def test_an_invoice_may_depart_from_its_sellers_rounding(more, vat):
    # A household's invoice from PGE has VAT of 179.67, which is 23 % of its net.
    inputs = {"seller": "pge", "group": "G11", "phases": 3, "billing_cycle": 2, "annual_consumption": 3632}
    inputs |= period("2026-07-21", "2026-09-20") | {"price": "0,5032", "months": 2, "energy": 793}
    bill = load("pge", "fixed-price").bill(inputs | more)
    assert (str(bill.net), str(bill.vat)) == ("781.19", vat)
