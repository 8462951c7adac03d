"""What stands in the form counts as it seems to, or the page says that it does not."""

import json

import pytest

from tariffdsl.web.offered import offering
from tests.support import plain_csv, starts
from tests.web.forms import MARCH, READINGS, TAURON, TERMS, form_of, household

SELLER = {"@contract": "fixed-price", "group": "G11"}
TYPED = MARCH | {"energy": "100", "price": "0,62"}
OWN = """
tariff "Own"
vat added at 0 %
group G11 with all_day
input energy: kWh by zone
input price: zł/MWh
input share: number = 1
input extras: list of { cost: zł }
charge energy "Energia"
  sum(energy) * share at price
charge extra "Dodatek"
  for each extra in extras
  extra.cost
"""


@pytest.fixture
def offered(write):
    return offering([write("own.tar", OWN)])


def test_a_number_keeps_its_unit_under_another_contract(offered):
    bill = form_of(SELLER, offered).press("bill", TYPED).press("bill", {"@contract": "own"})
    assert bill.value("price") == "0,62 zł/kWh"
    assert bill.value("energy") == "100"
    assert "(net)62,00" in bill.press("bill").result


def test_a_number_keeps_its_unit_while_it_is_set_aside(offered):
    aside = form_of(SELLER, offered).press("update", TYPED | {"group": ""}).press("update", {"@contract": "own"})
    assert "(net)62,00" in aside.press("bill", {"group": "G11"}).result


def test_two_tariffs_with_different_units_both_take_the_unit_shown(write):
    offered = offering([write("own.tar", OWN.replace("0 %", "23 %"))])
    form = form_of(SELLER | {"@distributor": "own"}, offered)
    assert form.by_id["unit:price"].text == "zł/MWh"
    assert "(net)124,00" in form.press("bill", TYPED | {"price": "620"}).result


def test_readings_and_rows_keep_their_units_when_the_rule_file_is_edited(offered, write):
    form = form_of(SELLER | {"@contract": "own"}, offered).press("update", {"extras[1].cost": "1"})
    write("own.tar", OWN.replace("energy: kWh", "energy: MWh").replace("cost: zł", "cost: gr"))
    typed = {"energy.start": "10", "energy.end": "110", "price": "620", "extras[1].cost": "", "extras[2].cost": "5"}
    assert "(net)67,00" in form.press("bill", MARCH | typed).result


def test_a_plain_number_whose_field_gains_a_unit_is_refused_once(offered, write):
    form = form_of(SELLER | {"@contract": "own"}, offered)
    write("own.tar", OWN.replace("share: number = 1", "share: % = 100 %"))
    refused = form.press("bill", TYPED | {"price": "620", "share": "0,5"})
    assert "typed when the field had no unit" in refused.refusal_at("share")
    assert "(net)31,00" in refused.press("bill", {"share": "50"}).result


@pytest.mark.parametrize(
    ("more", "winner"),
    [
        ("[G11]\nprice = 0.9", "G11.price"),
        ("[fixed-price]\nprice = 0.9", "fixed-price.price"),
        ("[G11.fixed-price]\nprice = 0.9", "G11.fixed-price.price"),
    ],
)
def test_toml_that_overrides_a_field_is_warned_of_everywhere(more, winner):
    bill = form_of(SELLER).press("bill", TYPED | {"@more": more})
    warning = f"The field price is overridden by {winner}, under “More input, as TOML”."
    assert "(net)90,00" in bill.result
    assert warning in bill.result
    assert f"# Warning: {warning}" in bill.press("toml").body
    assert warning in json.loads(bill.press("json").body)["warnings"]


def test_a_part_that_overrides_a_field_is_warned_of():
    more = "[[parts]]\nfrom = 2026-03-01\nenergy = 1\n[[parts]]\nfrom = 2026-03-16\nenergy = 1\nprice = 1"
    bill = form_of(SELLER).press("bill", MARCH | {"price": "2", "@more": more})
    assert "The field price is overridden by parts[2].price," in bill.result


def test_another_groups_table_overrides_nothing():
    assert "overridden" not in form_of(SELLER).press("bill", TYPED | {"@more": "[G12]\nprice = 0.9"}).result


def test_the_downloaded_bill_warns_of_what_is_set_aside():
    bill = json.loads(household().press("update", {"group": "G11"}).press("json", {"energy": "50"}).body)
    assert "This leaves out what is set aside: energy.day, energy.night." in bill["warnings"]


@pytest.mark.parametrize("zones", ["start, end", "day, Multiplier"])
def test_a_zone_cannot_be_named_as_a_register(zones):
    assert "names a part of a meter reading" in form_of(SELLER).press("update", {"@zones": zones}).refusal_at("@zones")


def test_zones_that_change_nothing_are_warned_of():
    form = form_of(SELLER)
    assert "changes nothing: this is billed in all_day" in form.press("bill", TYPED | {"@zones": "day"}).result
    assert "changes nothing" not in form.press("bill", TYPED | {"@zones": "all_day"}).result
    two = form.press("update", {"@zones": "day, night"})
    assert "changes nothing" not in two.press("bill", MARCH | READINGS | {"price": "1"}).result


def test_a_comparison_says_what_it_needs_and_what_it_ignores():
    typed = MARCH | TERMS | {"price": "", "price.day": "0,7", "price.night": "0,4", "@monthly": "yes"}
    meter = [("meter", "march.csv", plain_csv(starts("2026-03-01", "2026-03-31")))]
    compared = form_of(TAURON).press("compare", typed, meter)
    assert "“A bill for each month” changes nothing in a comparison" in compared.result
    assert "price is given for the zones of G12" in compared.result
    assert "The cheapest group is G11" in compared.press("compare", {"@more": '[G11]\nprice = "0,1"'}).result
