"""Whatever an invoice states beside its amounts is compared, or is named as not compared."""

import json

import pytest

AUDIT = "audit kghm-2019 shop.toml --invoice"
# 200 kWh on C11, whose lines come to 0.3235 zł/kWh.
GROSS = 'gross = "79,58"\n'


@pytest.fixture(autouse=True)
def shop(write):
    write("shop.toml", 'group = "C11"\nfrom = 2019-08-01\nto = 2019-08-31\nenergy = 200')


@pytest.fixture
def stored(cli):
    return json.loads(cli("eval kghm-2019 shop.toml --format json").stdout)


@pytest.fixture
def report(cli, write):
    def run(invoice, status, more=""):
        name = write("v.toml", invoice) if isinstance(invoice, str) else write("v.json", json.dumps(invoice))
        found = json.loads(cli(f"{AUDIT} {name} --format json {more}", status).stdout)
        assert found["agrees"] == (status == 0)
        return found

    return run


def differing(found):
    return [(each["name"], each["invoice"], each["ours"]) for each in found["details"] if each["differs"]]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('group = "C12"', ("group", "C12", "C11")),
        ("from = 2019-08-02", ("from", "2019-08-02", "2019-08-01")),
        ('to = "30.09.2019"', ("to", "2019-09-30", "2019-08-31")),
        ("vat_percent = 8", ("vat_percent", "8 %", "23 %")),
        ("vat_included = true", ("vat_included", "true", "false")),
        ('currency = "EUR"', ("currency", "EUR", "PLN")),
    ],
)
def test_a_detail_that_differs_is_shown_in_each_format(line, expected, report, cli):
    found = report(GROSS + line, 1, "--tolerance 100")
    assert (differing(found), found["matches_with"]) == ([expected], [])
    text = " ".join(cli(f"{AUDIT} v.toml", 1).stdout.split())
    assert f"{' '.join(expected)} differs" in text
    assert text.endswith("Amounts that differ: 0 of 1. Other details that differ: 1 of 1.")


def test_the_same_details_may_be_written_in_other_ways(report):
    found = report(GROSS + 'group = "c 11"\nfrom = "01.08.2019"\nvat_percent = "23,00 %"\ncurrency = "zł"', 0)
    assert [each["name"] for each in found["details"]] == ["group", "from", "currency", "vat_percent"]


@pytest.mark.parametrize("line", ["group = 11", 'from = "August"', 'vat_percent = "zw"', "vat_included = 23"])
def test_a_detail_that_cannot_be_read_is_refused(line, cli, write):
    assert f"v.toml:2: {line.split()[0]}: " in cli(f"{AUDIT} {write('v.toml', GROSS + line)}", 1).stderr


def test_all_of_our_own_bill_is_compared(stored, report):
    found = report(stored, 0)
    assert (differing(found), found["not_compared"]) == ([], [])


def test_a_stored_bill_of_another_month_differs(report, cli):
    other = cli("eval kghm-2019 shop.toml --format json --set from=2019-10-01 --set to=2019-10-31").stdout
    assert differing(report(json.loads(other), 1))[:2] == [
        ("from", "2019-10-01", "2019-08-01"),
        ("to", "2019-10-31", "2019-08-31"),
    ]


@pytest.mark.parametrize(("key", "value"), [("quantity", "201"), ("rate", "9"), ("to", "2019-08-15")])
def test_a_lines_own_details_are_compared(key, value, stored, report):
    line = stored["lines"][0]
    line[key] = value
    assert [name for name, _, _ in differing(report(stored, 1))] == [f"{line['id']}.{line['zone']}: {key}"]


@pytest.mark.parametrize(("quantity", "status"), [("200 kWh", 0), ("0,2 MWh", 0), ("200 MWh", 1)])
def test_a_quantity_may_be_in_another_unit(quantity, status, stored, report):
    line = {key: stored["lines"][0][key] for key in ("id", "amount")}
    found = report({"lines": [line | {"quantity": quantity}]}, status)
    assert [each["invoice"] for each in found["details"]] == [quantity]


def test_a_subtotal_is_compared_within_the_tolerance(stored, report):
    stored["sections"][0]["subtotal"] = "64.71"
    assert differing(report(stored, 1)) == [("kghm-2019: subtotal", "64.71 zł", "64.70 zł")]
    assert differing(report(stored, 0, "--tolerance 0.01")) == []


def test_what_is_not_compared_is_named_in_each_format(stored, report, cli):
    stored |= {"number": "FV/7", "notes": ["Estimated."]}
    stored["lines"][0] |= {"vat": "1.00", "unit": "szt."}
    keys = ["lines[1].unit", "lines[1].vat", "notes", "number"]
    assert report(stored, 0)["not_compared"] == keys
    assert f"not compared: {', '.join(keys)}." in cli(f"{AUDIT} v.json").stdout


def test_a_balances_flows_are_compared(cli, write):
    inputs = """
        group = "G11"
        from = 2026-03-01
        to = 2026-03-31
        phases = 1
        billing_cycle = 1
        annual_consumption = 2000
        price = "0.5 zł/kWh"
        prosumer = "net_billing"
        export_price = "monthly"
        energy = 100
        export = 0
        deposit = 500
    """
    arguments = f"tauron fixed-price {write('solar.toml', inputs)} --format json"
    bill = json.loads(cli(f"eval {arguments}").stdout)
    bill["ledgers"]["deposit"]["opening"] = "400.00"
    found = json.loads(cli(f"audit {arguments} --invoice {write('v.json', json.dumps(bill))}", 1).stdout)
    assert (differing(found), found["not_compared"]) == ([("deposit.opening", "400.00 zł", "500.00 zł")], [])
