"""The fields that the form asks for, and what becomes of the values typed in them."""

import json
import tomllib

import pytest

from tariffdsl.web.exchange import Asked, DeclinedError
from tariffdsl.web.form import page
from tariffdsl.web.offered import offering
from tests.web.forms import (
    BUNDLED,
    HOUSEHOLD_DUE,
    MARCH,
    READINGS,
    TAURON,
    TERMS,
    Page,
    form_of,
    household,
    multipart,
)

TOWN = """
tariff "Town <b>Power</b>"
vat added at 0 %
group A with day, night
input energy: kWh by zone
input guarded: flag "whether a guard is posted"  § 4.2
input size: one of [small, large] = small
input since: date
input meters: { count: count, rent: zł = 2 zł }
input visits: list of { time: h, kind: one of [seal, test] }
input zone_hours: zone_hours
zones from zone_hours
balance bank: kWh "Bank"
remember peaks: kW "Szczyty" for 3 months
  1 kW

labels for each input
  guarded           "Ochrona"
  visits.kind.seal  "plomba"

draw from bank
  sum(energy)

charge energy "Energia"
  sum(energy) - bank.drawn at 1 zł/kWh
charge guard "Ochrona"
  when guarded
  100 zł
charge large "Duży"
  when size = large and since < period.from
  1000 zł
charge rent "Liczniki"
  when given meters
  meters.count * meters.rent
charge visit "Wizyta"
  for each visit in visits
  when visit.kind = seal
  visit.time at 10 zł/h
charge peak "Szczyt"
  sum(past.value for each past in peaks) * 1 zł/kW
"""


@pytest.fixture
def town(write):
    return form_of({"@distributor": "town", "group": "A"}, offering([write("town.tar", TOWN)]))


def options_of(form, key):
    return [(each.around[-1].attributes.get("label"), each.attributes["value"]) for each in form.options(key)[1:]]


def test_an_empty_form_chooses_nothing_and_sorts_the_tariffs():
    form = Page(page.answer(BUNDLED, Asked()))
    assert form.values == {}
    distributors, contracts = options_of(form, "@distributor"), options_of(form, "@contract")
    assert {("Bundled", "tauron"), ("Bundled", "gorazdze-2000"), ("Single editions", "pge-2026")} <= {*distributors}
    assert {("Bundled", "fixed-price"), ("Bundled", "kghm-2019")} <= {*contracts}
    assert not {*distributors} & {*contracts}


def test_a_users_own_file_comes_first(town):
    assert options_of(town, "@distributor")[0] == ("Your rule files", "town")


def test_it_asks_only_for_what_the_bill_needs():
    form = form_of(TAURON)
    needed = ["energy.day", "energy.night", "phases", "annual_consumption", "price.day", "price.night", "price"]
    assert form.unfolded == [*TAURON, "from", "to", *needed, "meter", "@monthly"]
    assert form.values == TAURON
    assert form.controls["trade_fee"].is_folded
    assert form.focused == "from"


@pytest.mark.parametrize("distributor", ["pge", "enea"])
def test_a_household_is_not_asked_what_only_another_edition_could_need(distributor):
    form = form_of({"@distributor": distributor, "group": "G11"})
    assert form.unfolded[5:-2] == ["energy", "phases", "annual_consumption"]


def test_a_link_can_choose_the_tariffs():
    form = Page(page.answer(BUNDLED, Asked(query="@distributor=pge&group=G11")))
    assert "energy" in form.unfolded


def test_a_choice_brings_up_the_inputs_that_it_needs():
    form = form_of(TAURON).press("update", {"prosumer": "net_metering"})
    assert {"prosumer", "export.day", "generator_power", "store.day"} <= {*form.unfolded}
    assert "rcem" not in form.unfolded


def test_a_household_gets_its_bill_and_keeps_its_form():
    bill = household()
    assert f"Do zapłaty (due){HOUSEHOLD_DUE}" in bill.result
    assert bill.values == TAURON | MARCH | TERMS | READINGS
    assert bill.focused == "the-result"


def test_a_field_has_its_label_name_description_and_clause(town):
    (label,) = [each for each in town.elements if each.attributes.get("for") == "guarded"]
    assert label.text == "Ochrona guarded"
    assert '<span lang="pl">Ochrona</span>' in town.body
    assert town.by_id["hint:guarded"].text == "whether a guard is posted; § 4.2"
    assert [each.text for each in town.options("size")] == ["— small (default)", "small", "large"]
    assert [each.text for each in town.options("visits[1].kind")] == ["—", "plomba", "test"]
    assert town.by_id["hint:meters.rent"].text == "default 2 zł"


def test_a_flag_that_is_not_given_is_not_false(town):
    refused = town.press("bill", MARCH | READINGS)
    assert "this bill needs it" in refused.refusal_at("guarded")
    assert "(due)300,00" in refused.press("bill", {"guarded": "false"}).result
    assert "(due)400,00" in refused.press("bill", {"guarded": "true"}).result


@pytest.mark.parametrize(
    ("typed", "due"),
    [
        ({"size": "large", "since": "2020-01-01"}, "1 300,00"),
        ({"meters.count": "3"}, "306,00"),
        ({"visits[1].time": "1,5", "visits[1].kind": "seal"}, "315,00"),
        ({"bank": "120"}, "180,00"),
        ({"bank[1].month": "2026-01", "bank[1].amount": "0,05 MWh"}, "250,00"),
        ({"peaks[1].month": "2026-02", "peaks[1].value": "7"}, "307,00"),
        ({"energy.day": "", "energy.day.start": "10", "energy.day.end": "15", "energy.day.multiplier": "2"}, "110,00"),
    ],
)
def test_every_kind_of_input_is_billed(town, typed, due):
    bill = town.press("bill", MARCH | READINGS | {"guarded": "false"} | typed)
    assert f"(due){due}" in bill.result
    assert typed.keys() <= {*bill.unfolded}


def test_zone_hours_divide_a_meter_file(town):
    rows = "".join(f"2026-03-02 {hour:02}:00,1\n" for hour in range(24))
    typed = {"from": "2026-03-02", "to": "2026-03-02", "guarded": "false"}
    refused = town.press("bill", typed, [("meter", "day.csv", f"start,energy_kwh\n{rows}")])
    assert "has no zone hours" in refused.refusal_at("zone_hours.day")
    bill = refused.press("bill", {"zone_hours.day": "06:00-22:00", "zone_hours.night": "22:00-06:00"})
    assert "(due)24,00" in bill.result


def test_rows_are_added_and_closed_up(town):
    form = town.press("row:visits", MARCH | READINGS | {"guarded": "false", "visits[1].time": "1"})
    assert form.focused == "visits[2].time"
    refused = form.press("bill", {"visits[1].time": "", "visits[2].time": "soon"})
    assert '"soon" is not a number' in refused.refusal_at("visits[1].time")
    assert (refused.value("visits[1].time"), refused.value("visits[2].time")) == ("soon", "")


def test_a_contract_for_any_group_takes_typed_zones():
    form = form_of({"@contract": "fixed-price"}).press("update", {"group": "G12", "@zones": "day, night"})
    assert "(due)184,50" in form.press("bill", MARCH | READINGS | {"price": "0,50"}).result


def test_a_value_that_loses_its_field_is_set_aside_and_comes_back():
    other = household().press("bill", {"group": "G11"})
    assert other.values.items() >= READINGS.items()
    assert "this bill needs it" in other.refusal_at("energy")
    bill = other.press("bill", {"energy": "50"})
    assert "This leaves out what is set aside: energy.day, energy.night" in bill.result
    assert "# Set aside: energy.day = 200" in bill.press("toml").body
    assert HOUSEHOLD_DUE in bill.press("bill", {"group": "G12"}).result
    assert "energy.day" not in bill.press("forget").controls


def test_a_group_that_the_next_tariff_lacks_is_refused_and_not_replaced():
    form = form_of(TAURON | {"group": "G13"}).press("bill", {"@distributor": "stoen", "phases": "3"})
    assert 'stoen has no group "G13"' in form.refusal_at("group")
    assert (form.value("group"), form.value("phases")) == ("G13", "3")


@pytest.mark.parametrize(
    ("typed", "key", "words"),
    [
        ({"energy.night": "many"}, "energy.night", '"many" is not a number'),
        ({"energy.night": ""}, "energy.day", "there is no value for night"),
        ({"price.day": "0,6"}, "price.day", "this is given in two ways"),
        ({"energy.day.start": "1"}, "energy.day", "this is given in two ways"),
        ({"trade_fee": "5 kWh"}, "trade_fee", "kWh"),
        ({"from": ""}, "from", "give the first day billed"),
        ({"to": "2026-02-31"}, "to", "there is no such day"),
        ({"to": "2036-01-01"}, "to", "the server bills at most"),
        ({"to": "2027-01-31"}, "to", "set “At the rates of one day” to 2026-12-31"),
        ({"@rates_day": "2030-01-01"}, "@rates_day", "has no rates on 2030-01-01"),
        ({"@contract": "kghm-2019", "@distributor": "gorazdze-2000"}, "@contract", "cannot be combined"),
        ({"@distributor": "../rules/pge.tar"}, "@distributor", "this server offers no tariff"),
        ({"@distributor": "", "@contract": ""}, "@distributor", "choose a distributor"),
        ({"group": ""}, "group", "choose the group"),
        ({"meter.stamp": "end"}, "meter.stamp", "this is for a file, and there is none"),
        ({"@more": "phases = 3"}, "@more", "phases is given in its own field too"),
        ({"@more": "a b"}, "@more", "this is not TOML"),
        ({"@more": "fazy = 3"}, "@more", "there is no such input"),
    ],
)
def test_a_refusal_stands_beside_its_field_and_nothing_is_lost(typed, key, words):
    refused = household(**typed)
    assert words in refused.refusal_at(key)
    assert refused.status == 422
    assert refused.focused == "the-refusals"
    assert refused.values == {key: text for key, text in (TAURON | MARCH | TERMS | READINGS | typed).items() if text}


def test_all_that_a_bill_lacks_is_marked_at_once():
    refused = form_of(TAURON).press("bill", MARCH | READINGS)
    for key in ("phases", "annual_consumption", "price.day"):
        assert refused.refusal_at(key).count("this bill needs it") == 1


def test_one_days_rates_estimate_a_later_bill():
    bill = household(**{"from": "2027-03-01", "to": "2027-03-31", "@rates_day": "2026-03-15"})
    assert "200 kWh0,2841 zł/kWh56,82" in bill.result
    assert "tauron is billed at its rates and rules of 2026-03-15" in bill.result


def test_an_estimate_comes_to_the_bill_of_that_day():
    bill = household(**{"from": "2027-03-01", "to": "2027-03-31", "@rates_day": "2026-03-15"})
    assert HOUSEHOLD_DUE in bill.result


def test_warnings_are_shown():
    assert "Warning: " in household(annual_consumption="2").result


def test_the_downloads_are_the_commands_input_and_output(cli, write):
    form = household(new_contract="false", billing_cycle="2 months")
    downloaded = form.press("toml")
    assert downloaded.reply.headers["Content-Disposition"] == 'attachment; filename="input.toml"'
    assert tomllib.loads(downloaded.body)["new_contract"] is False
    write("input.toml", downloaded.reply.body)
    command = downloaded.body.splitlines()[0].removeprefix("# tariffdsl ")
    assert json.loads(form.press("json").body) == json.loads(cli(f"{command} --format json").stdout)


def test_a_rule_file_with_errors_shows_them_and_keeps_the_form(town, write):
    bill = town.press("bill", MARCH | READINGS | {"guarded": "true"})
    write("town.tar", TOWN.replace("when guarded", "when garded").replace("meters.rent", "meters.rnt"))
    broken = bill.press("bill")
    errors = broken.refusal_at("@distributor")
    assert "garded" in errors and "rnt" in errors
    write("town.tar", TOWN.replace("100 zł", "200 zł"))
    assert "(due)500,00" in broken.press("bill").result


def test_a_declined_request_does_no_work_and_keeps_the_form():
    asked = form_of(TAURON).request("bill", MARCH | TERMS | READINGS)
    form = Page(page.answer(BUNDLED, asked, DeclinedError(429, "the server is busy")))
    assert form.status == 429
    assert "the server is busy" in form.by_id["the-refusals"].text
    assert "the-result" not in form.by_id
    assert HOUSEHOLD_DUE in form.press("bill").result


def test_a_users_text_stays_text(town):
    text = '"></textarea><script>alert(1)</script>'
    for key in town.controls.keys() - {"@monthly", "meter", "@invoice", "@earlier"}:
        form = town.press("bill", {key: text})
        assert form.value(key) == text
        assert [each.tag for each in form.elements if each.tag in ("script", "b")] == ["script"]


@pytest.mark.parametrize(
    "asked",
    [
        Asked(b"{}", "application/json"),
        Asked(b"x", "multipart/form-data"),
        Asked(b"\xff\x00", "multipart/form-data; boundary=b"),
        Asked(b"--b\r\nNo-Name: x\r\n\r\n1\r\n--b--\r\n", "multipart/form-data; boundary=b"),
        Asked(b'--b\r\nContent-Disposition: form-data; name="a"\r\n\r\ncut', "multipart/form-data; boundary=b"),
        Asked(b"a=1&" * 6000, "application/x-www-form-urlencoded"),
        Asked(query="a." * 500 + "=1"),
    ],
)
def test_a_body_that_is_no_form_is_refused(asked):
    refused = Page(page.answer(BUNDLED, asked))
    assert refused.status == 400
    assert "it is not a whole form" in refused.body


@pytest.mark.parametrize("name", ["", "@kept", "@do", "@focus", "meter", "energy[9]", "overdue[7]", "price.day.x", "["])
@pytest.mark.parametrize("content", [(None, b"\xff["), (None, "row:x"), ("a.csv", b""), ("..", b"x")])
def test_odd_fields_get_a_page(name, content):
    parts = [(key, (None, text)) for key, text in (TAURON | MARCH | TERMS | READINGS | {"@do": "bill"}).items()]
    reply = page.answer(BUNDLED, multipart([*parts, (name, content)]))
    assert reply.status in (200, 400, 422)
    assert reply.content_type.startswith("text/html")


@pytest.mark.parametrize("action", ["compare", "prices", "audit", "fill"])
def test_heavy_work_is_sent_to_its_own_lane(action):
    asked = form_of(TAURON).request(action)
    reply = page.answer(BUNDLED, asked._replace(path="/", query="a=1"))
    assert (reply.status, reply.headers["Location"]) == (307, "/result?a=1")
    assert page.answer(BUNDLED, asked._replace(path="/result")).status == 422
