import json

import pytest

from tests.invoice_files import POINT_A, POINT_B, invoice, row, settlement, workshop

SALE = "audit fixed-price sale.toml --invoice"
ENERGY = row("Energia czynna", "kWh", "200", "0.50", "100.00")


@pytest.fixture(autouse=True)
def files(write):
    write("sale.toml", 'group = "C11"\nfrom = 2026-03-01\nto = 2026-03-31\nenergy = 200\nprice = "0.50 zł/kWh"')


def compared(result):
    return [each["invoice"] for each in json.loads(result.stdout)["amounts"] if each["invoice"]]


def test_from_the_xml_to_a_finding(cli, write):
    write("right.xml", workshop())
    # 400 kWh at 0,5594 are 20 zł dearer than at 0,5094.
    write("wrong.xml", workshop("0.5594", "223.76", "750.84", "1524.84"))
    starter = cli("init energa fixed-price --invoice wrong.xml").stdout
    write("in.toml", starter.replace('\nremote_reading = "..."', "\nremote_reading = true"))
    right = cli("audit energa fixed-price in.toml --invoice right.xml").stdout
    assert "Every amount agrees" in right
    wrong = cli("audit energa fixed-price in.toml --invoice wrong.xml", 1).stdout
    assert "0,5594" in wrong
    assert "20,00 zł too much" in wrong


def test_xml_is_known_by_its_content(cli, write):
    write("download", invoice(ENERGY).encode("utf-16"))
    assert compared(cli(f"{SALE} download --format json")) == ["100.00", "100.00", "23.00", "123.00"]


def test_a_line_that_the_invoice_lacks_is_a_difference(cli, write):
    write("a.xml", invoice(ENERGY, kind="ROZ"))
    assert "left after advances" in cli(f"{SALE} a.xml").stdout
    assert "Opłata handlowa" in cli(f"{SALE} a.xml --set trade_fee=5", 1).stdout


def test_a_figure_that_is_not_compared_is_named_by_its_row(cli, write):
    write("a.xml", invoice(row("Energia czynna", "szt.", "1", "100", "100")))
    assert "the quantity in row 1" in cli(f"{SALE} a.xml").stdout


def test_too_many_lines_are_refused(cli, write):
    write("a.xml", invoice(ENERGY * 1001))
    assert "more than 1000 lines" in cli(f"{SALE} a.xml", 1).stderr


def test_a_deduction_is_compared(cli, write):
    write("a.xml", invoice(ENERGY, settlement({"Odsetki": "0"}, {"Wartość prognozowana": "150"}, DoRozliczenia="27")))
    assert compared(cli(f"{SALE} a.xml --set already_billed=150 --format json"))[-1] == "-27.00"
    assert "differs" in cli(f"{SALE} a.xml", 1).stdout


def test_gross_rows_are_named_and_the_totals_are_compared(cli, write):
    write("a.xml", invoice(row("Energia czynna", "kWh", "200", P_9B="0.615", P_11A="123")))
    assert compared(cli(f"{SALE} a.xml --format json")) == ["100.00", "23.00", "123.00"]
    assert 'row 1 ("Energia czynna"), which is priced with VAT' in cli(f"{SALE} a.xml").stdout


def test_a_correction_is_audited_as_it_leaves_the_rows(cli, write):
    before = row("Energia czynna", "kWh", "300", "0.50", "150.00", StanPrzed=1)
    write("a.xml", invoice(before, ENERGY, net="-50.00", kind="KOR"))
    assert compared(cli(f"{SALE} a.xml --format json")) == ["100.00"]
    assert "gross -61.50 PLN), which are differences" in cli(f"{SALE} a.xml").stdout
    write("a.xml", invoice(before, ENERGY, net="-40.00", kind="KOR"))
    assert "The rows change by -50.00, but the correction's total is -40.00" in cli(f"{SALE} a.xml").stdout


def test_a_supply_point_is_chosen(cli, write):
    rows = row(f"{POINT_A} Energia czynna", net="100"), row(f"{POINT_B} Energia czynna", net="7"), row("Monit", net="3")
    write("a.xml", invoice(*rows, net="110"))
    assert f"2 supply points: {POINT_A}, {POINT_B}; choose one with --point" in cli(f"{SALE} a.xml", 1).stderr
    assert compared(cli(f"{SALE} a.xml --point {POINT_A} --format json")) == ["100.00"]
    assert "row 3, which names no supply point" in cli(f"{SALE} a.xml --point 11").stdout
    assert 'no supply point "33"' in cli(f"{SALE} a.xml --point 33", 1).stderr
    assert "--point" in cli(f"{SALE} sale.toml --point 11", 2).stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "KOR"}, "gives only differences (net 100.00, VAT 23.00, gross 123.00 PLN)"),
        ({"kind": "ZAL"}, "advance invoice"),
        ({"KodWaluty": "EUR"}, "is in EUR (net 100.00"),
    ],
)
def test_an_invoice_that_is_no_bill_is_refused(cli, write, options, cause):
    write("a.xml", invoice(ENERGY, **options))
    assert cause in cli(f"{SALE} a.xml", 1).stderr
