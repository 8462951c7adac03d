import re
from datetime import date
from decimal import Decimal

import pytest

from tariffdsl.base import limits
from tariffdsl.ksef.reader import parse_invoice, read_invoice
from tariffdsl.ksef.supply import supply_of
from tests.invoice_files import (
    CHARGES,
    FA2,
    FA3,
    POINT_A,
    POINT_B,
    block,
    invoice,
    note,
    row,
    settlement,
    table,
    workshop,
)
from tests.support import refusal

ENERGY = row("Energia czynna", "kWh", "200", "0.50", "100.00")


def supply(text, point=None):
    return supply_of(parse_invoice(text.encode()), point)


def wrong_sums(read):
    return [(each.name, each.stated, each.worked_out) for each in read.sums if each.stated != each.worked_out]


def prefixed(text):
    return re.sub(r"<(/?)(?=\w)", r"<\1k:", text).replace("xmlns=", "xmlns:k=")


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>'


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: prefixed(text).encode(),
        lambda text: text.replace(FA3, FA2).encode(),
        lambda text: ("\n" + declared("UTF-8") + text.replace("><", ">\r\n\t<")).encode("utf-8-sig"),
        lambda text: (declared("UTF-16") + text).encode("utf-16"),
        lambda text: (declared("UTF-8") + text).encode("utf-16-be"),
        lambda text: (declared("windows-1250") + text).encode("cp1250"),
        lambda text: (declared("ISO-8859-2") + text).encode("iso-8859-2"),
        lambda text: (declared("windows-1250") + text).encode(),
        lambda text: text.encode("ascii", "xmlcharrefreplace"),
        lambda text: re.sub(r"(>\d+)\.(\d+<)", r"\1,\2", text).encode(),
        lambda text: re.sub(r">([^<]+)<", r"> <![CDATA[\1]]><!-- c --> <", text).encode(),
    ],
)
def test_the_way_a_file_is_saved_changes_nothing(saved):
    assert parse_invoice(saved(workshop())) == parse_invoice(workshop().encode())


def test_totals_are_summed_over_the_rates_and_never_in_two_currencies():
    read = parse_invoice(invoice(P_13_2="10", P_14_2="0.80", P_14_2W="3.44", P_13_6_1="5", P_15="138.8").encode())
    assert str(read.totals) == "net 115.00, VAT 23.80, gross 138.80 PLN"
    assert "several rates of VAT" in read.contents.remarks[0]


def test_deductions_and_an_overpayment_are_negative():
    items = settlement({"Odsetki": "2"}, {"Zaliczka": "150"}, SumaOdliczen="151", DoRozliczenia="25")
    read = supply(invoice(ENERGY, items))
    assert [(line.label, line.amount) for line in read.settlement] == [("Odsetki", 2), ("Zaliczka", -150)]
    assert read.totals.due == -25
    assert wrong_sums(read) == [("SumaOdliczen", 151, 150)]


@pytest.mark.parametrize(
    ("figures", "units"),
    [
        (("kWh", "1200", "0.5", "600"), ("kWh", "zł/kWh")),
        (("kWh", "1200", "7.30", "8.76"), ("kWh", "zł/MWh")),
        (("zł/MWh", "1200", "7.30", "8.76"), ("kWh", "zł/MWh")),
        (("zł/MWh", "1.2", "7.30", "8.76"), ("MWh", "zł/MWh")),
        (("MC", "2", "5", "10"), ("m-c", "zł/m-c")),
        (("kW", "12", "8", "192"), ("kW", "")),
        (("szt.", "1", "8", "8"), ("szt.", "")),
    ],
)
def test_one_printed_unit_may_be_the_quantitys_or_the_prices(figures, units):
    (line,) = supply(invoice(row("Opłata", *figures))).lines
    assert (line.unit, line.rate_unit) == units
    assert line.amount == Decimal(figures[-1])


def test_a_rows_name_gives_its_point_group_and_days():
    name = f"{POINT_A} Energia czynna (od 01.03.2026 do 15.03.2026); Grupa taryfowa C11; Moc umowna: 12 kW"
    read = supply(invoice(row(name, net="40"), row("Abonament", net="60")))
    line = read.lines[0]
    assert (line.label, *line.scope) == ("Energia czynna", POINT_A, "C11", date(2026, 3, 1), date(2026, 3, 15))
    assert (read.facts[0].key, read.facts[0].value) == ("Moc umowna", "12 kW")
    assert read.remarks == []


def test_tables_take_the_place_of_their_subtotals_and_other_rows_stay():
    lines = table("Sprzedaż", CHARGES, "Energia", "dzienna|kWh|100|-|0.6|60", "nocna|kWh|100|-|0.3|30")
    read = supply(invoice(row("Razem", net="90"), row("Monit", net="10"), blocks=[block({}, lines)]))
    found = [(line.label, line.zone, line.amount) for line in read.lines]
    assert found == [("Energia", "dzienna", 60), ("Energia", "nocna", 30), ("Monit", "", 10)]


def test_a_table_that_does_not_add_up_is_a_wrong_sum():
    lines = table("Sprzedaż", CHARGES, "Energia|kWh|100|-|0.6|60", total="Suma|||||61")
    read = supply(invoice(row("Razem", net="100"), blocks=[block({}, lines)]))
    assert wrong_sums(read) == [('the sum of table "Sprzedaż"', 61, 60), ('row 1 ("Razem")', 100, 60)]


def test_what_is_not_understood_is_named():
    lines = table("A", CHARGES + "|Kolor", "Energia|kWh|200|-|0.5|100|x", "Rabat|-|-|-|-|dużo|", "x|y", "Uwaga")
    blocks = [block({}, lines, table("Paliwa", "Źródło|Udział", "węgiel|60"))]
    read = supply(invoice(row("Razem", net="100", Nowe="1"), "<Inne/>", blocks=blocks))
    assert read.unread == [
        "Nowe in row 1",
        'column "Kolor" of table "A"',
        'row 2 of table "A" (Wartość netto (zł): "dużo" is not a number)',
        'row 3 of table "A" (it has 2 cells under 7 columns)',
        'row 4 of table "A" ("Uwaga")',
        'table "Paliwa", which has no column of amounts or of readings',
        "Inne",
    ]
    assert not read.is_complete


def test_two_periods_that_disagree_are_both_stated():
    blocks = [block({"Za okres od": "2026-03-10", "Za okres do": "31.03.2026"})]
    read = supply(invoice(ENERGY, blocks=blocks))
    assert str(read.period) == "2026-03-01 to 2026-03-31"
    assert "but the period is 2026-03-10 to 2026-03-31 in the attachment" in read.remarks[0]
    assert str(supply(invoice(ENERGY, blocks=blocks, period=None)).period) == "2026-03-10 to 2026-03-31"


@pytest.mark.parametrize(
    "text",
    [
        invoice(row(f"{POINT_A} Energia", net="30"), row(f"Energia, PPE: {POINT_B}", net="70")),
        invoice(note("PPE", POINT_A, 1), note("Nr PPE", POINT_B, 2), row("Energia", net=30), row("Energia", net=70)),
        invoice(blocks=[block({}, table("T", "Nazwa|PPE|Netto", f"Energia|{POINT_A}|30", f"Energia|{POINT_B}|70"))]),
        invoice(blocks=[block({}, table("T", "Nazwa|Netto", POINT_A, "Energia|30", POINT_B, "Energia|70"))]),
        invoice(
            row("Razem", net="100"),
            blocks=[
                block({"Kod PPE": point}, table("T", "Nazwa|Netto", f"Energia|{net}"))
                for point, net in {POINT_A: 30, POINT_B: 70}.items()
            ],
        ),
    ],
    ids=["names", "notes", "column", "headings", "blocks"],
)
def test_one_of_several_supply_points_has_its_lines_and_no_totals(text):
    read = supply(text, "22")
    assert [(line.label, line.amount) for line in read.lines] == [("Energia", 70)]
    assert read.totals is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"net = 1", "this is not XML"),
        (b"%PDF-1.7", "this is a PDF document"),
        (b"PK\x03\x04", "this is a zip archive"),
        (b"<Potwierdzenie/>", "this is a UPO"),
        (b"<html/>", 'root is "html"'),
        (b'<Faktura xmlns="urn:other"/>', 'in the schema "urn:other"'),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + invoice(row("x")), "has a DOCTYPE"),
        (('<!DOCTYPE a SYSTEM "other.dtd">' + invoice()).encode("utf-16"), "has a DOCTYPE"),
        (invoice("&b;"), "undefined entity"),
        (invoice()[:-5], "the XML is damaged"),
        (invoice("<a>" * 50 + "</a>" * 50), "nested more than 40 deep"),
        (invoice(row("x" * 5000)), "row 1: P_7 has more than 4000 characters"),
        (invoice(" " * limits.INVOICE_XML_BYTES), "larger than the limit of 4 MB"),
        (invoice(ENERGY, row("Opłata", net="1.005")), 'row 2: P_11: "1.005" is not a whole number of grosze'),
        (invoice("<P_15>1</P_15>"), "P_15 is given 2 times"),
        (invoice(P_15=None), "no gross total"),
        (invoice(period=("2026-03-02", "2026-03-01")), "before it starts"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "<" not in value else "",
)
def test_a_refusal_names_the_file_and_the_cause(write, tmp_path, content, cause):
    message = refusal(read_invoice, tmp_path / write("a.xml", content))
    assert "a.xml: " in message
    assert cause in message
