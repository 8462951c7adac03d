import json

import pytest

from tests.invoice_files import CHARGES, POINT_A, POINT_B, block, invoice, row, settlement, table, workshop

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
    assert "-40,00 zł as its net amount, but its rows change by -50,00 zł" in cli(f"{SALE} a.xml", 1).stdout


def test_a_supply_point_is_chosen(cli, write):
    rows = row(f"{POINT_A} Energia czynna", net="100"), row(f"{POINT_B} Energia czynna", net="7"), row("Monit", net="3")
    write("a.xml", invoice(*rows, net="110"))
    assert f"2 supply points: {POINT_A}, {POINT_B}; choose one with --point" in cli(f"{SALE} a.xml", 1).stderr
    assert compared(cli(f"{SALE} a.xml --point {POINT_A} --format json", 1)) == ["100.00"]
    assert 'row 3 ("Monit"), which names no supply point' in cli(f"{SALE} a.xml --point 11", 1).stdout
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


@pytest.mark.parametrize(
    ("skipped", "reason"),
    [
        (row(None, net="500"), "row 2, which has no name"),
        (row("Opłata handlowa", P_11A="500"), "which is priced with VAT"),
        (row("Razem opłaty dodatkowe", net="500"), "which is called a total, and is no sum of rows"),
        (row("Opłata handlowa", "mc", "1", "500"), "which has no amount"),
    ],
    ids=["name", "gross", "total", "amount"],
)
def test_a_billed_row_that_nothing_accounts_for_stops_agreement(cli, write, skipped, reason):
    write("a.xml", invoice(ENERGY, skipped, kind="ROZ"))
    report = json.loads(cli(f"{SALE} a.xml --tolerance 1000 --format json", 1).stdout)
    assert not report["agrees"]
    assert reason in report["unchecked"][0]
    assert "could not be checked in full" in cli(f"{SALE} a.xml --format html", 1).stdout


def test_a_row_of_a_table_that_is_not_understood_stops_agreement(cli, write):
    lines = table("T", CHARGES, "Energia czynna|kWh|200|-|0.50|100", "Monit|-|-|-|-|dużo")
    write("a.xml", invoice(blocks=[block({}, lines)], kind="ROZ"))
    assert 'Nothing was compared with row 2 of table "T"' in cli(f"{SALE} a.xml", 1).stdout


@pytest.mark.parametrize("kind", ["VAT", "ROZ"])
def test_a_true_subtotal_and_an_empty_row_are_passed_over(cli, write, kind):
    write("a.xml", invoice(ENERGY, row("Razem", net="100"), row("Dziękujemy"), kind=kind))
    assert 'row 2 ("Razem"), which is a subtotal' in cli(f"{SALE} a.xml").stdout


def test_a_subtotal_that_the_total_counts_is_billed(cli, write):
    rows = row(f"{POINT_A} Energia", net="100"), row(f"{POINT_A} Razem", net="100"), row(f"{POINT_B} Energia", net="7")
    write("a.xml", invoice(*rows, net="207"))
    assert 'Nothing was compared with row 2 ("Razem")' in cli(f"{SALE} a.xml --point 11", 1).stdout


@pytest.mark.parametrize(("amount", "status"), [("100", 0), ("500", 1)])
def test_a_total_within_a_table_must_be_a_sum(cli, write, amount, status):
    lines = table("T", CHARGES, "Energia czynna|kWh|200|-|0.50|100", f"Razem|-|-|-|-|{amount}")
    write("a.xml", invoice(blocks=[block({}, lines)], kind="ROZ"))
    assert ("the rows above it add up to 100,00 zł" in cli(f"{SALE} a.xml", status).stdout) == bool(status)


@pytest.mark.parametrize(
    ("totals", "sentence"),
    [
        ({"net": "1107"}, "but its rows add up to 107,00 zł, so it states 1 000,00 zł too much."),
        ({"net": "107", "P_15": "200"}, "but its net amount and VAT add up to 131,61 zł"),
    ],
)
def test_the_totals_of_several_points_must_add_up(cli, write, totals, sentence):
    write("a.xml", invoice(row(f"{POINT_A} Energia", net="100"), row(f"{POINT_B} Energia", net="7"), **totals))
    assert sentence in cli(f"{SALE} a.xml --point 11", 1).stdout
    cli(f"{SALE} a.xml --point 11 --tolerance 1000")


def lump(name, amount):
    return row(name, "szt", "1", amount, amount)


def test_a_row_above_its_table_is_a_wrong_sum(cli, write):
    lines = table("T", CHARGES, "Energia czynna|kWh|200|-|0.50|100")
    write("a.xml", invoice(lump("Sprzedaż", "130"), lump("Opłata handlowa", "5"), net="135", blocks=[block({}, lines)]))
    sentence = (
        'The invoice states 130,00 zł in row 1 ("Sprzedaż"), but the lines of table "T" add up to 100,00 zł, '
        "so it states 30,00 zł too much."
    )
    assert json.loads(cli(f"{SALE} a.xml --set trade_fee=5 --format json", 1).stdout)["sentences"] == [sentence]
    assert sentence in cli("init fixed-price --group C11 --invoice a.xml").stdout.replace("\n# ", " ")


def test_a_table_is_not_matched_to_another_points_row(cli, write):
    lines = table("T", CHARGES, "Energia czynna|kWh|200|-|0.50|100")
    blocks = [block({"PPE": point}, lines) for point in (POINT_A, POINT_B)]
    rows = lump(f"Energia {POINT_A}", "600"), lump(f"Energia {POINT_B}", "100")
    write("a.xml", invoice(*rows, net="700", blocks=blocks))
    result = cli(f"{SALE} a.xml --point 11 --format json", 1)
    assert compared(result) == ["100.00"]
    assert "so it states 500,00 zł too much" in result.stdout
    assert "Every amount agrees" in cli(f"{SALE} a.xml --point 22").stdout


def test_a_table_that_only_informs_replaces_no_row(cli, write):
    excise = block({}, table("Akcyza", CHARGES, "Akcyza|MWh|0.2|-|5|1"))
    write("a.xml", invoice(ENERGY, lump("Opłata handlowa", "5"), net="105", blocks=[excise]))
    assert "the amount of no row" in cli(f"{SALE} a.xml --set trade_fee=5").stdout


def test_the_rows_rate_of_vat_must_be_that_of_the_totals(cli, write):
    write("a.xml", invoice(row("Energia czynna", net="100", P_12="23")))
    cli(f"{SALE} a.xml")
    write("a.xml", invoice(row("Energia czynna", net="100", P_12="8")))
    assert "0,00 zł in P_13_2, but its rows at 8 % VAT (P_12) add up to 100,00 zł" in cli(f"{SALE} a.xml", 1).stdout


def test_a_count_of_months_that_cannot_fit_is_not_offered(cli, write):
    write("a.xml", invoice(ENERGY, row("Opłata handlowa", net="10"), net="110"))
    assert "matches with" not in cli(f"{SALE} a.xml --set trade_fee=5", 1).stdout


def test_an_unknown_deduction_comes_with_what_it_may_be(cli, write):
    write("a.xml", invoice(ENERGY, settlement(deductions={"Kompensata": "20"})))
    hint = 'already_billed ("Należności już zafakturowane", from the input already_billed)'
    assert hint in cli(f"{SALE} a.xml", 1).stdout
    assert hint in cli("init fixed-price --group C11 --invoice a.xml").stdout.replace("\n# ", " ")


@pytest.mark.parametrize("ending", ["marzec 2026", "za miesiąc marzec 2026 r.", "całodobowa - marzec", "za 03/2026"])
def test_a_month_after_a_label_is_read_past(cli, write, ending):
    write("a.xml", invoice(row(f"Energia czynna {ending}", "kWh", "200", "0.50", "100")))
    assert "Every amount agrees" in cli(f"{SALE} a.xml").stdout
    assert 'energy = "200 kWh"' in cli("init fixed-price --group C11 --invoice a.xml").stdout
