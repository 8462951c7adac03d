"""An audit says whether the quantity or the rate differs, and checks the invoice's own sums."""

from decimal import Decimal

import pytest

from tariffdsl.api import load_books
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.invoice import bills_of
from tariffdsl.pages.audit_page import audit_page
from tariffdsl.tools.audit.findings import audit
from tariffdsl.tools.audit.report import audit_data, audit_text

RULES = """tariff "Town"
group G11 with all_day
group G12 with day, night
labels
  day "dzienna"
  night "nocna"
vat added at 23 %
input energy: kWh by zone
input power: kW = 40 kW
input phases: one of [1, 3] = 1
input paid: zł = 0 zł
table price from 2025-01-01 to 2025-12-31 by group, zone in zł/kWh  § 7.2
  |     | all_day | day  | night |
  | G11 | 0,19    | -    | -     |
  | G12 | -       | 0,28 | 0,09  |
table price from 2026-01-01 to 2026-12-31 by group, zone in zł/kWh  § 7.2
  |     | all_day | day  | night |
  | G11 | 0,20    | -    | -     |
  | G12 | -       | 0,30 | 0,10  |
table fee by phases in zł/month  § 7.3
  | 1 | 5 |
  | 3 | 8 |
charge net_use "Sieć" for each zone  § 3.1
  energy[zone] at price[group, zone]
charge levy "OZE"  § 3.2
  sum(energy[zone] for each zone) at 7 zł/MWh
charge meter_fee "Licznik"  § 3.3
  period.months at fee[phases]
charge by_power "Moc"  § 3.4
  power * period.months at 2 zł/kW/month
settle paid "Wpłata"
  -paid
"""
# The lines are 90, 20, 3,50, 10 and 160 zł: 283,50 net, 65,21 of VAT, and 348,71 gross.
INPUTS = {"group": "G12", "from": "2026-03-01", "to": "2026-04-30", "energy": {"day": 300, "night": 200}}


def row(label, amount, quantity=None, unit=None, rate=None, **more):
    return {"label": label, "amount": amount, "quantity": quantity, "unit": unit, "rate": rate, **more}


ALL = [row("Sieć", "110"), row("OZE", "3,50"), row("Licznik", "10"), row("Moc", "160")]


@pytest.fixture
def account_of(write):
    books = load_books((str(write("town.tar", RULES)),))
    return lambda inputs: (books, read_account(books, inputs, monthly=False))


@pytest.fixture
def audited(account_of):
    def run(*lines, inputs=INPUTS, is_complete=False, remarks=(), **totals):
        books, account = account_of(inputs)
        (bill,) = bills_of(account)
        invoice = {"lines": list(lines), **totals}
        return audit(bill, books, invoice, Decimal(0), account=account, is_complete=is_complete, remarks=remarks)

    return run


@pytest.mark.parametrize(
    ("rate", "amount", "whose", "cost"),
    [
        ("0,30", "60", ", the day's rate", "40,00 zł too much"),
        ("0,09", "18", ", the rate in force from 2025-01-01 to 2025-12-31", "2,00 zł too little"),
        ("0,20", "40", ", the rate for group G11 and zone all_day", "20,00 zł too much"),
        ("0,123", "24,60", ", the rate with VAT", "4,60 zł too much"),
        ("0,11", "22", "", "2,00 zł too much"),
    ],
)
def test_a_wrong_rate_is_recognised(audited, rate, amount, whose, cost):
    assert audited(row("Sieć", amount, 200, "kWh", rate, zone="nocna")).sentences == [
        f"Sieć, nocna: billed at {rate}{whose}; clause 7.2 gives 0,10 zł/kWh, so the invoice asks {cost}."
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (row("Licznik", 16, 2, "MC", 8), "billed at 8, the rate for phases 3; clause 7.3 gives 5,00 zł/m-c, so"),
        (row("OZE", "4,20", 600, "kWh", "0,007"), "billed for 600 kWh; the input gives 500 kWh, so"),
        (row("OZE", "4,80", 600, "kWh", "0,008"), "500 kWh; and billed at 0,008; clause 3.2 gives 0,007 zł/kWh"),
        (row("Moc", 200, 50, "kW", 2), "billed for 50 kW; the input gives 40 kW, so the invoice asks 40,00"),
        (row("OZE", 4, 500, "kWh", "0,007"), "the quantity and the rate agree, but the amount does not: billed 4,00"),
    ],
)
def test_which_figure_differs(audited, line, words):
    (sentence,) = audited(line).sentences
    assert words in sentence


@pytest.mark.parametrize(
    "line",
    [
        row("OZE", "3,50", 500, "kWh", "0,007"),
        row("OZE", "3,50", "0,5", "MWh", 7),
        row("OZE", "3,50", "0,5", "zł/MWh", 7),
        row("OZE", "3,50", 500, "zł/MWh", 7),
        row("OZE", "3,50", 500, "kWh", 7),
        row("Sieć dzienna", 90, "0,3", "MWh", 300),
        *(row("Licznik", 10, 2, unit, 5) for unit in ("mc", "MC", "m-c", "zł/mc")),
        *(row("Moc", 160, 40, unit, 2) for unit in ("kW", "zł/kW/m-c", "zł/kW")),
        row("Moc", 160, 80, "kW*mc", 2),
    ],
)
def test_figures_are_compared_by_value(audited, line):
    found = audited(line)
    assert (found.agrees, len(found.details), found.not_compared, found.remarks) == (True, 2, [], [])


def test_what_cannot_be_compared_is_listed(audited):
    found = audited(row("Licznik", 10, 1, "szt.", 10))
    assert (found.agrees, found.not_compared) == (True, ["lines[1].quantity", "lines[1].unit", "lines[1].rate"])


def test_rows_by_zone_are_summed_where_we_have_one_line(audited):
    day = row("OZE", "2,10", 300, "kWh", "0,007", zone="dzienna")
    assert audited(day, row("OZE nocna", "1,40", 200, "kWh", "0,007")).agrees
    (sentence,) = audited(day, row("OZE nocna", "2,10", 300, "kWh", "0,007")).sentences
    assert sentence.startswith("OZE: billed for 600 kWh; the input gives 500 kWh")


def test_rows_meet_the_parts_by_their_dates_or_in_order(audited):
    parts = [{"from": "2026-03-01", "energy": 100}, {"from": "2026-04-01", "energy": 50}]
    inputs = {"group": "G11", "from": "2026-03-01", "to": "2026-04-30", "parts": parts}

    def amounts(*lines):
        return [(each.theirs, each.ours) for each in audited(*lines, inputs=inputs).amounts if each.theirs]

    april = row("Sieć", 10, **{"from": "2026-04-01", "to": "2026-04-30"})
    early = row("Sieć", 8, **{"from": "2026-03-01", "to": "2026-03-10"})
    late = row("Sieć", 12, **{"from": "2026-03-11", "to": "2026-03-31"})
    assert amounts(april, early, late) == [(20, 20), (10, 10)]
    assert amounts(row("Sieć", 10, to="2026-04-30"), row("Sieć", 20, to="2026-03-31")) == [(20, 20), (10, 10)]
    assert amounts(row("Sieć", 10), row("Sieć", 20)) == [(10, 20), (20, 10)]
    assert amounts(row("Sieć", 10), row("Sieć", 8), row("Sieć", 12)) == [(30, 30)]


@pytest.mark.parametrize(
    ("totals", "wrong"),
    [
        ({"net": "283,50", "vat": "65,21", "gross": "348,71", "due": "348,71"}, []),
        ({"net": "284,50"}, [("net", "283.50")]),
        ({"net": "283,50", "vat": "65,21", "gross": "349,71"}, [("gross", "348.71")]),
        # Five lines can move the VAT of 65,205 zł by two and a half grosze.
        ({"net": "283,50", "vat": "65,23"}, []),
        ({"net": "283,50", "vat": "65,24"}, [("vat", "65.21")]),
        ({"net": "283,50", "vat": "22,68", "vat_percent": 8}, []),
        ({"gross": "348,71", "due": "300", "settlement": [row("Wpłata", "-50")]}, [("due", "298.71")]),
    ],
)
def test_the_invoices_own_sums(audited, totals, wrong):
    assert [(each.figures.name, str(each.figures.worked_out)) for each in audited(*ALL, **totals).wrong_sums] == wrong


def test_a_missing_line_counts_only_on_a_complete_invoice(audited):
    assert audited(*ALL[:3], net="283,50").agrees
    assert audited(*ALL[:3], net="283,50", is_complete=True).sentences == [
        "Moc: not on the invoice; clause 3.4 gives 160,00 zł, so the invoice asks 160,00 zł too little.",
        "The invoice states 283,50 zł as its net amount, but its lines add up to 123,50 zł, "
        "so it states 160,00 zł too much.",
    ]


def test_a_multiplier_in_no_field_is_only_remarked_on(audited):
    found = audited(*ALL[:3], row("Moc", 160, 2, "mc", 2), is_complete=True)
    assert found.agrees
    assert found.remarks == [
        "Moc (lines[4]): 2 × 2 is 4,00 zł, and its amount is 160,00 zł; a multiplier may be in no field."
    ]


def test_a_rate_is_not_blamed_for_a_multiplier_in_no_field(audited):
    # 600 kWh at half of 0,014 zł/kWh are billed at our rate.
    found = audited(row("OZE", "4,20", 600, "kWh", "0,014"), is_complete=True)
    assert (
        found.sentences[0] == "OZE: billed for 600 kWh; the input gives 500 kWh, so the invoice asks 0,70 zł too much."
    )


def test_every_format_has_the_sentences_and_remarks(audited, account_of):
    found = audited(row("Sieć nocna", 60, 200, "kWh", "0,30"), row("<b>", 1), remarks=["<i> was not read."])
    data = audit_data(found, [], [])
    assert (data["sentences"][0], data["remarks"]) == (data["amounts"][0]["sentence"], ["<i> was not read."])
    assert all(each in audit_text(found, []) for each in (*data["sentences"], *data["remarks"]))
    _, account = account_of(INPUTS)
    page = audit_page(account, found, [], "<u>.toml")
    assert not any(tag in page for tag in ("<i>", "<u>", "<b>:", "<script", "http:"))
    order = [
        "&lt;u&gt;.toml",
        "the day&#39;s rate",
        "&lt;i&gt; was not read.",
        "0,10 zł/kWh</span>",
        "price[G12; night]",
    ]
    assert sorted(order, key=page.index) == order
