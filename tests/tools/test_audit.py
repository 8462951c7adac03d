import json

import pytest

from tests.support import EXAMPLES

HOME = "tauron-2026 fixed-price home.toml"


@pytest.fixture(autouse=True)
def files(write):
    for name in ("home.toml", "invoice.toml"):
        write(name, (EXAMPLES / name).read_bytes())


def differences(cli, invoice, status, more=""):
    report = json.loads(cli(f"audit {HOME} --invoice {invoice} --format json {more}", status).stdout)
    return [
        (each["name"], each["difference"]) for each in report["amounts"] if each["difference"] not in (None, "0.00")
    ]


def test_each_amount_stands_beside_ours(cli, snapshot):
    # The invoice takes January's quality rate for both months: 354 × 0.0331 = 11.72, against 6.16 + 5.58.
    assert cli(f"audit {HOME} --invoice invoice.toml", 1).stdout == snapshot


@pytest.mark.parametrize(("tolerance", "status"), [("0.01", 1), ("0,02", 0), ("2gr", 0), ("-1", 2), ("much", 2)])
def test_the_tolerance(cli, tolerance, status):
    assert cli(f"audit {HOME} --invoice invoice.toml --tolerance {tolerance}", status).output


@pytest.mark.parametrize(
    "invoice",
    [
        "gross = 393.51",
        "format = 1\ngross = 393.51",
        'group = "G12"\ngross = 393.51',
        '[lines]\n"Energia elektryczna czynna, nocna" = 48.62\n"Opłata jakościowa (2026-02-01 - 2026-02-28)" = 5.58',
        '[lines]\nquality = [6.16, 5.58]\n"Opłata OZE" = "2,58 zł"\n"fixed-price.energy.day" = 128.62\ntrade_fee = 0',
        'lines = [{ id = "quality", from = 2026-02-01, amount = 5.58 }, { label = "opłata mocowa", amount = 34.36 }]',
    ],
)
def test_the_ways_to_type_an_invoice(cli, write, invoice):
    assert differences(cli, write("typed.toml", invoice), 0) == []


def test_a_stored_bill_shows_a_correction_line_by_line(cli, write):
    write("old.json", cli(f"eval {HOME} --format json --set trade_fee=5 --set energy.night=0").stdout)
    assert differences(cli, "old.json", 0, "--set trade_fee=5 --set energy.night=0") == []
    found = dict(differences(cli, "old.json", 1))
    assert (found["trade_fee"], found["energy.night"], found["variable.night"]) == ("10.00", "-48.62", "-6.58")
    assert "fixed" not in found


@pytest.mark.parametrize(
    "invoice",
    [
        "",
        "grss = 1",
        "[lines]\nqualty = 'much'",
        "gross = 1.234",
        "lines = [{ id = 'fixed' }]",
        "lines = 5",
        "format = 2",
    ],
)
def test_a_bad_invoice(cli, write, invoice, snapshot):
    assert cli(f"audit {HOME} --invoice {write('typed.toml', invoice)}", 1).output == snapshot


def test_a_charge_stands_for_its_twin_with_the_same_label(cli, write):
    write("typed.toml", "[lines]\nfixed = 17.00")
    assert "household_fixed" in cli("audit pge-2026 fixed-price home.toml --invoice typed.toml").stdout


@pytest.mark.parametrize(
    ("lines", "remark"),
    [
        ("{ qualty = 1 }", 'there is no charge "qualty"; did you mean quality?'),
        ("{ variable.nite = 1 }", 'there is no zone "nite"; did you mean night?'),
        ("{ varable.day = 1 }", 'there is no charge "varable"; did you mean variable?'),
        ('{ "Opłata mocwa" = 1 }', 'there is no charge "Opłata mocwa"; did you mean Opłata mocowa?'),
        ('{ "Opłata przejściowa" = 1 }', 'there is no charge "Opłata przejściowa"'),
        ('{ "Ubezp. domu" = 1 }', 'there is no charge "Ubezp. domu"'),
        (
            '[{ id = "energy", tariff = "fixed-prize", amount = 1 }]',
            'there is no tariff "fixed-prize"; did you mean fixed-price?',
        ),
    ],
)
def test_a_line_that_the_tariff_lacks_is_a_difference(cli, write, lines, remark):
    write("typed.toml", f"gross = 393.51\nlines = {lines}")
    report = json.loads(cli(f"audit {HOME} --invoice typed.toml --format json --tolerance 5", 1).stdout)
    line, *others = report["amounts"]
    assert (line["invoice"], line["ours"], line["difference"], line["unknown"]) == ("1.00", "0.00", "1.00", remark)
    assert not any(each["unknown"] for each in others)
    assert (others[-1]["name"], others[-1]["difference"], report["agrees"]) == ("gross", "0.00", False)


def test_lines_that_the_tariff_lacks_stand_among_the_others(cli, write, snapshot):
    write("typed.toml", '[lines]\nfixed = 14.76\nqualty = 11.74\n"Pakiet serwisowy" = 9.99')
    assert cli(f"audit {HOME} --invoice typed.toml", 1).stdout == snapshot


@pytest.mark.parametrize(("name", "status"), [("Opłata przejściowa", 0), ("qualty", 1)])
def test_an_unknown_line_of_zero_counts_only_if_it_may_be_misspelt(cli, write, name, status):
    write("typed.toml", f'[lines]\n"{name}" = 0')
    assert "there is no charge" in cli(f"audit {HOME} --invoice typed.toml", status).stdout
