"""Meter files, price files, earlier bills and invoices in the form."""

import json

import pytest

from tariffdsl.web.form.sent import attachments
from tests.invoice_files import invoice, note, row, workshop
from tests.support import plain_csv, starts
from tests.web.forms import MARCH, TAURON, TERMS, form_of, household

DAY = {"from": "2026-03-02", "to": "2026-03-02"}
HOURS = plain_csv(starts("2026-03-02"))
SELLER = {"@contract": "fixed-price", "group": "G11"}
ENERGA = {"@distributor": "energa", "@contract": "fixed-price"}


def metered(*files, typed=DAY):
    """A bill at 1 zł/kWh."""
    return form_of(SELLER).press("bill", typed | {"price": "1"}, [("meter", name, content) for name, content in files])


def test_a_meter_file_is_billed_with_charts_and_replaces_the_readings():
    bill = metered(("day.csv", HOURS))
    assert "(net)24,00" in bill.result
    assert "Metered energy by day" in bill.result
    assert "energy" not in bill.unfolded


def test_a_file_is_kept_through_a_refusal_until_it_is_removed():
    refused = metered(("C:\\Users\\me\\zużycie <1>.csv", HOURS), typed={})
    assert refused.files == ["zużycie <1>.csv"]
    bill = refused.press("bill", DAY)
    assert "(net)24,00" in bill.result
    removed = bill.press("remove:zużycie <1>.csv")
    assert (removed.files, removed.focused) == ([], "meter")


def test_files_of_one_name_are_told_apart_and_billed_by_month():
    days = {"from": "2026-02-28", "to": "2026-03-01", "@monthly": "yes"}
    first, second = plain_csv(starts("2026-02-28")), plain_csv(starts("2026-03-01"), lambda time: 2)
    bills = metered(("dane.csv", first), ("dane.csv", second), ("dane.csv", first), typed=days)
    assert bills.files == ["dane.csv", "dane (2).csv"]
    assert "Amount due, zł" in bills.result
    assert [bill["net"] for bill in json.loads(bills.press("json").body)] == ["24.00", "48.00"]


def test_a_refusal_that_asks_for_an_option_opens_the_options(cli, write):
    content = "start,energy_kwh\n" + "".join(f"02/03/2026 {hour:02}:00,1\n" for hour in range(24))
    refused = metered(("day.csv", content))
    assert "day.csv" in refused.refusal_at("meter")
    assert "meter.dates" in refused.unfolded
    bill = refused.press("bill", {"meter.dates": "day_first"})
    assert "(net)24,00" in bill.result
    write("day.csv", content)
    write("input.toml", bill.press("toml").reply.body)
    assert json.loads(cli("eval fixed-price input.toml --format json").stdout)["net"] == "24.00"


def test_no_text_can_name_a_file_of_the_server(write):
    write("day.csv", HOURS)
    refused = form_of(SELLER).press("bill", DAY | {"price": "1", "@more": 'meter = "day.csv"'})
    assert "no file of this name was sent" in refused.refusal_at("meter")


def test_a_file_too_large_to_carry_is_refused_and_the_others_stay(monkeypatch):
    monkeypatch.setattr(attachments, "MOST_MEGABYTES", 1)
    refused = metered(("day.csv", HOURS), ("large.csv", "0" * 2**20))
    assert '"large.csv" is not taken' in refused.refusal_at("meter")
    assert refused.files == ["day.csv"]


def test_a_price_file_gives_a_bill_and_each_hours_price_and_is_set_aside_with_its_contract():
    prices = plain_csv(starts("2026-03-02"), lambda time: 400, "start,price_pln_mwh")
    files = [("meter", "day.csv", HOURS), ("prices", "prices.csv", prices)]
    form = form_of({"@contract": "dynamic-price"}).press("update", {"group": "G11"})
    bill = form.press("json", DAY | {"margin": "0,10"}, files)
    # That is 24 kWh at 0,40 + 0,10 zł.
    assert json.loads(bill.body)["net"] == "12.00"
    priced = form.press("prices", DAY | {"margin": "0,10"}, files)
    assert "The price of one more kWh" in priced.result
    # With VAT, 0,50 zł is this.
    assert "0,615" in priced.result
    other = priced.press("update", {"@contract": "fixed-price"})
    assert "prices.csv" in other.by_id["set-aside"].text
    assert other.press("forget").files == ["day.csv"]


def test_groups_are_compared_only_from_a_meter_file():
    assert "needs interval data" in household().press("compare").refusal_at("meter")
    at_night = plain_csv(starts("2026-03-01", "2026-03-31"), lambda time: int(time.hour == 23))
    compared = form_of(TAURON).press("compare", MARCH | TERMS, [("meter", "march.csv", at_night)])
    assert "G12 (current)" in compared.result


def test_a_balance_passes_from_the_bill_before():
    form = form_of(SELLER).press("update", {"prosumer": "net_metering"})
    terms = {"price": "1", "generator_power": "5"}
    february = form.press("json", terms | {"from": "2026-02-01", "to": "2026-02-28", "energy": "0", "export": "100"})
    typed = terms | MARCH | {"energy": "100", "export": "0"}
    # The store gives back 80 % of what was exported.
    assert "(net)20,00" in form.press("bill", typed, [("@earlier", "bill.json", february.body)]).result
    assert "this is not JSON" in form.press("bill", typed, [("@earlier", "bill.json", "?")]).refusal_at("@earlier")


def test_an_invoice_fills_the_form_in_and_is_audited():
    # The rate of the peak is 0,5094, so 400 kWh at 0,5594 are 20 zł too much, and 24,60 with VAT.
    xml = workshop(peak_rate="0.5594", peak_amount="223.76", distribution="750.84", net="1524.84")
    filled = form_of(ENERGA).press("fill", files=[("@invoice", "march.xml", xml)])
    assert filled.values.items() >= (MARCH | {"group": "C12a", "energy.peak.end": "110"}).items()
    assert "Moc umowna" in filled.by_id["hint:contracted_power"].text
    assert "set-aside" not in filled.by_id
    assert "this bill needs it" in filled.press("audit").refusal_at("remote_reading")
    assert "24,60 zł too much" in filled.press("audit", {"remote_reading": "true"}).result


def test_an_invoice_does_not_replace_what_was_typed():
    form = form_of(ENERGA | {"group": "C12a"})
    filled = form.press("fill", {"contracted_power": "30"}, [("@invoice", "march.xml", workshop())])
    assert filled.value("contracted_power") == "30"
    assert "the invoice has contracted_power = 25 kW" in filled.by_id["the-filled"].text


def test_an_invoice_in_parts_fills_in_its_parts():
    xml = invoice(
        note("Grupa taryfowa", "G11"),
        row("Energia czynna od 01.03.2026 do 15.03.2026", "kWh", "100", "0.40", "40.00"),
        row("Energia czynna od 16.03.2026 do 31.03.2026", "kWh", "100", "0.60", "60.00"),
    )
    filled = form_of({"@contract": "fixed-price"}).press("fill", files=[("@invoice", "march.xml", xml)])
    assert filled.value("@more").count("[[parts]]") == 2
    assert "energy" not in filled.unfolded
    assert "The invoice agrees" in filled.press("audit").result


@pytest.mark.parametrize(
    ("action", "typed", "xml", "key", "words"),
    [
        ("fill", {}, None, "@invoice", "add the invoice's file first"),
        ("fill", {}, "<a>", "@invoice", "march.xml"),
        ("fill", {"@point": "7"}, workshop(), "@invoice", "it names"),
        ("audit", {"@tolerance": "-1"}, workshop(), "@tolerance", "cannot be negative"),
    ],
    ids=["no file", "not an invoice", "no such point", "tolerance"],
)
def test_a_refusal_of_an_invoice_stands_beside_it(action, typed, xml, key, words):
    files = [("@invoice", "march.xml", xml)] if xml else []
    assert words in household().press(action, typed, files).refusal_at(key)


def sale(month, last_day, group, energy, price, amount):
    period = (f"2026-{month}-01", f"2026-{month}-{last_day}")
    xml = invoice(note("Grupa taryfowa", group), row("Energia czynna", "kWh", energy, price, amount), period=period)
    return [("@invoice", f"{month}.xml", xml)]


def test_a_second_invoice_replaces_the_first_but_not_what_was_edited():
    first = form_of({"@contract": "fixed-price"}).press("fill", files=sale("03", 31, "G11", "100", "0.40", "40.00"))
    april = sale("04", 30, "C11", "200", "0.50", "100.00")
    second = first.press("update").press("fill", files=april)
    assert second.values == form_of({"@contract": "fixed-price"}).press("fill", files=april).values
    assert (second.value("group"), second.value("to")) == ("C11", "2026-04-30")
    assert "What you typed" not in second.body
    edited = first.press("update", {"price": "0,45"}).press("fill", files=april)
    assert edited.value("price") == "0,45"
    assert "What you typed is kept, though the invoice has price" in edited.body


def test_an_invoice_agrees_with_equal_values_that_are_written_otherwise():
    typed = {"price": "0,62", "energy": "1 200", "from": "1.03.2026", "group": "g11"}
    filled = form_of(SELLER).press("fill", typed, sale("03", 31, "G11", "1200", "0.62", "744.00"))
    assert "What you typed" not in filled.by_id["the-filled"].text


@pytest.mark.parametrize("key", ["meter", "@earlier"])
def test_an_invoice_in_another_box_is_pointed_to_its_own(key):
    refused = form_of(SELLER).press("bill", DAY | {"price": "1"}, [(key, "march.xml", workshop())])
    assert "an invoice goes under “An invoice from KSeF”" in refused.refusal_at(key)


def test_a_bill_before_that_does_not_fit_is_refused_beside_its_box():
    february = household(**{"from": "2026-02-01", "to": "2026-02-28"}).press("json").body
    form = form_of(SELLER).press("update", {"prosumer": "net_metering"})
    typed = MARCH | {"price": "1", "generator_power": "5", "energy": "100", "export": "0"}
    refused = form.press("bill", typed, [("@earlier", "bill.json", february)])
    assert "bill.json is of another kind of settlement" in refused.refusal_at("@earlier")
