"""One invoice in parts."""

import json
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tariffdsl
from tests.support import HEADER, amounts, by_zone, grosz, load, period, plain_csv, refusal, starts

MARCH = period("2026-03-01", "2026-03-31")
HOME = MARCH | {"group": "G11", "phases": 1, "annual_consumption": 2000}
TO_G12 = [
    {"from": "2026-03-01", "energy": 100},
    {"from": "2026-03-15", "group": "G12", "energy": {"day": 80, "night": 40}},
]
SALE = MARCH | {"group": "G11", "price": "0.5"}


def halves(first=None, second=None):
    return [
        {"from": "2026-03-01", "energy": 100} | (first or {}),
        {"from": "2026-03-15", "energy": 50} | (second or {}),
    ]


def test_a_change_of_group():
    bill = load("tauron").bill(HOME | {"parts": TO_G12})
    # 14 and 17 days of 7,38. The subscription falls on the first of the month, and VAT is taken once.
    assert amounts(bill, "fixed") == ["3.33", "4.05"]
    assert amounts(bill, "variable") == ["24.64", "22.73", "2.23"]
    assert amounts(bill, "subscription") == ["4.56"]
    assert (str(bill.net), str(bill.vat), bill.warnings) == ("88.29", "20.31", ())
    assert bill.notes == ("From 2026-03-15 the group is G12.",)
    assert {(line.start.day, line.end.day) for line in bill.lines} == {(1, 14), (15, 31)}


def test_a_part_takes_what_it_lacks_from_above_and_not_from_the_part_before():
    parts = [*halves({"price": "0.6"}), {"from": "2026-03-20", "energy": 10, "fixed-price": {"price": 1}}]
    assert amounts(load("fixed-price").bill(SALE | {"parts": parts})) == ["60.00", "25.00", "10.00"]


def test_a_parts_own_value_wins_over_a_table_from_above():
    inputs = MARCH | {"group": "G11", "fixed-price": {"price": "0.5"}, "parts": halves({"price": "0.6"})}
    assert amounts(load("fixed-price").bill(inputs)) == ["60.00", "25.00"]


def test_a_change_of_power():
    shop = MARCH | {"group": "C21", "capacity_coefficient": 1}
    parts = halves({"contracted_power": 62, "capacity_energy": 0}, {"contracted_power": 93, "capacity_energy": 0})
    # 62 kW for 14 days of 31, and 93 kW for 17, at 26,03.
    assert amounts(load("pge").bill(shop | {"parts": parts}), "fixed") == ["728.84", "1327.53"]


def test_each_part_may_have_its_own_meter(write, cli):
    write("in/old.csv", plain_csv(starts("2026-03-01", "2026-03-14")))
    write("in/new.csv", plain_csv(starts("2026-03-15", "2026-03-31"), lambda time: 2))
    parts = [{"from": "2026-03-01"}, {"from": "2026-03-15", "meter": "new.csv"}, {"from": "2026-03-31", "energy": 7}]
    write("in/i.json", json.dumps(SALE | {"meter": "old.csv", "parts": parts}))
    lines = json.loads(cli("eval fixed-price in/i.json --format json").stdout)["lines"]
    # The clocks go forward on 29 March.
    assert [line["quantity"] for line in lines] == ["336", "766", "7"]
    assert "new.csv" in cli("eval fixed-price in/i.json --out in/new.csv", 1).stderr


@given(st.lists(st.integers(1, 88), min_size=1, max_size=4, unique=True), st.booleans())
def test_parts_that_change_nothing_bill_the_same_quantities(cuts, is_new):
    first = date(2026, 1, 10)
    days = [0, *sorted(cuts), 89]
    inputs = HOME | period(first, first + timedelta(days=88)) | {"new_contract": is_new, "price": 1, "trade_fee": 9}
    parts = [{"from": first + timedelta(days=a), "energy": 3 * (b - a)} for a, b in pairwise(days)]
    tariff = load("tauron", "fixed-price")

    def quantities(bill):
        found = {}
        for line in bill.lines:
            found[line.id, line.rate] = found.get((line.id, line.rate), 0) + line.quantity
        return {key: round(quantity, 4) for key, quantity in found.items()}

    in_parts = tariff.bill(inputs | {"parts": parts})
    assert quantities(in_parts) == quantities(tariff.bill(inputs | {"energy": 3 * 89}))
    assert in_parts.vat == grosz(in_parts.net * Decimal("0.23"))


class TestWhatBelongsToTheWholeInvoice:
    def test_a_settlement_item_is_billed_once_with_the_invoices_days(self):
        bill = load("fixed-price").bill(SALE | {"already_billed": 20, "parts": halves()})
        (item,) = bill.settlement
        assert (str(item.amount), item.start, item.end, str(bill.due)) == ("-20.00", bill.start, bill.end, "72.25")

    @pytest.mark.parametrize(("months", "shares"), [(1, ["9.30"]), ("0.62", ["2.60", "3.16"])])
    def test_typed_months_are_shared(self, months, shares):
        bill = load("fixed-price").bill(SALE | {"trade_fee": "9.3", "months": months, "parts": halves()})
        assert amounts(bill, "trade_fee") == shares

    def test_a_fee_for_each_bill_is_billed_once(self, write):
        tariff = tariffdsl.load(write("c.tar", 'use "fixed-price"\ncharge paper "Faktura papierowa"\n  5 zł'))
        bill = tariff.bill(SALE | {"parts": halves()})
        assert amounts(bill, "paper") == ["5.00"]
        assert "billed once" in bill.notes[0]

    def test_unless_another_amount_rests_on_it(self, write):
        rules = 'charge paper "A"\n  5 zł\ncredit half "B"\n  billed(paper) / 2'
        bill = tariffdsl.load(write("t.tar", HEADER + rules)).bill(MARCH | {"group": "G11", "parts": halves()})
        assert amounts(bill, "paper") == ["5.00", "5.00"]
        assert "each part bills it" in bill.warnings[0]

    def test_or_the_parts_give_their_own_figures_for_it(self, write):
        tariff = tariffdsl.load(write("t.tar", HEADER + 'input visits: count\ncharge visit "A"\n  visits at 10 zł'))
        bill = tariff.bill(MARCH | {"group": "G11", "parts": halves({"visits": 3}, {"visits": 1})})
        assert amounts(bill, "visit") == ["30.00", "10.00"]
        assert "so each bills it" in bill.warnings[0]

    def test_a_part_that_gets_no_months_for_its_own_terms_is_warned_of(self):
        bill = load("fixed-price").bill(SALE | {"months": 1, "trade_fee": 5, "parts": halves(second={"trade_fee": 9})})
        assert amounts(bill, "trade_fee") == ["5.00"]
        assert "no monthly fee follows its own trade_fee" in bill.warnings[0]

    @pytest.mark.parametrize(("last_day", "count"), [("2026-03-31", 0), ("2026-03-30", 1)])
    def test_the_invoices_days_decide_whether_its_months_are_in_doubt(self, last_day, count):
        notes = load("tauron").bill(HOME | {"to": last_day, "parts": halves()}).notes
        assert sum("not whole calendar months" in note for note in notes) == count

    @pytest.mark.parametrize(("own", "words"), [({"vat_rate": "8 %"}, "8 % here"), ({"seller": "pge"}, "on the line")])
    def test_there_is_one_vat(self, own, words):
        assert words in refusal(load("fixed-price").bill, SALE | {"parts": halves(second=own)})


class TestBalances:
    SOLAR = period("2026-03-01", "2026-04-30") | {"group": "G11", "price": "0.5", "prosumer": "net_billing"}
    STORE = SALE | {"prosumer": "net_metering", "generator_power": 5, "export": None}

    def months(self):
        march = {"from": "2026-03-01", "energy": 100, "export": 0, "export_credit": 80}
        return self.SOLAR | {"deposit": 10, "parts": [march, {"from": "2026-04-01", "energy": 100, "export": 0}]}

    def test_each_part_opens_with_the_last_ones(self):
        bill = load("fixed-price").bill(self.months())
        # March has only the opening 10 zł. April pays its 61,50 from March's credit.
        assert [str(item.amount) for item in bill.settlement] == ["-10.00", "-61.50"]
        assert (str(bill.due), bill.balances) == ("51.50", {"deposit": Decimal("18.50")})

    def test_monthly_bills_are_the_parts(self):
        bills = load("fixed-price").monthly_bills(self.months())
        assert [(str(bill.due), str(bill.balances["deposit"])) for bill in bills] == [
            ("51.50", "80.00"),
            ("0.00", "18.50"),
        ]

    def test_the_next_bill_goes_on_from_it(self):
        first = load("fixed-price").bill(self.months())
        may = self.SOLAR | period("2026-05-01", "2026-05-31")
        parts = [{"from": "2026-05-01", "energy": 10, "export": 0}, {"from": "2026-05-10", "energy": 10, "export": 0}]
        assert load("fixed-price").bill(may | {"parts": parts}, after=first).balances == {"deposit": Decimal("6.20")}

    def test_a_later_part_cannot_type_one(self):
        inputs = self.months()
        inputs["parts"][1]["deposit"] = 5
        assert refusal(load("fixed-price").bill, inputs).startswith("parts[2].deposit: a part opens with")

    def test_a_store_cannot_change_its_zones_unless_it_is_empty(self):
        def parts(export):
            g12 = {"group": "G12", "energy": {"day": 8, "night": 4}, "export": {"day": 20, "night": 0}}
            return self.STORE | {"parts": halves({"export": export}, g12)}

        assert "is in the zones all_day, and this part has others" in refusal(load("fixed-price").bill, parts(500))
        assert load("fixed-price").bill(parts(125)).balances == {"store": {"day": 4, "night": 0}}

    def test_one_that_is_left_cannot_end(self):
        parts = halves({"prosumer": "net_metering", "export": 500})
        assert "some store is left" in refusal(load("fixed-price").bill, SALE | {"generator_power": 5, "parts": parts})

    def test_a_store_is_not_netted_across_parts_in_silence(self):
        bill = load("fixed-price").bill(self.STORE | {"parts": halves({"export": 0}, {"export": 500})})
        assert by_zone(bill) == {"all_day": 100}
        assert "does not cover the parts before" in bill.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parts": halves({"from": "2026-03-02"})}, "parts[1].from: the first part begins on 2026-03-02, but"),
        (
            {"parts": halves(second={"from": "2026-03-01"})},
            "parts[2].from: this part begins on 2026-03-01, and so overlaps",
        ),
        ({"parts": halves(second={"from": "2026-04-01"})}, "parts[2].from: this part begins on 2026-04-01, after"),
        ({"parts": halves({"to": "2026-03-13"})}, "parts[1].to: ending on 2026-03-13 leaves a gap"),
        ({"parts": halves({"to": "2026-03-15"})}, "parts[1].to: ending on 2026-03-15 leaves an overlap"),
        ({"parts": halves(second={"from": None})}, "parts[2]: this part has no first day"),
        (
            {"parts": halves(), "energy": 150},
            "energy: this is a figure for one run of days, so above the parts it belongs to none",
        ),
        ({"parts": halves(), "G11": {"energy": 150}}, None),
        ({"parts": halves(second={"energy": None})}, "parts[2].energy: "),
        ({"parts": halves(second={"energy": "x"})}, 'parts[2].energy: "x" is not a number'),
        ({"parts": halves(second={"prise": 1})}, "parts[2].prise: there is no such input"),
        ({"parts": halves(second={"parts": []})}, "parts[2].parts: a part cannot have parts"),
        (
            {"parts": halves(second={"already_billed": 1}), "already_billed": 2},
            "already_billed: parts[2] gives this too",
        ),
        ({"parts": halves({"price": 1}), "price": None}, "price: in parts[2], "),
        ({"parts": []}, "parts: expected one or more tables"),
        ({"parts": {"from": "2026-03-01"}}, "parts: expected one or more tables"),
    ],
)
def test_a_refusal(changes, message):
    assert refusal(load("fixed-price").bill, SALE | changes).startswith(message or "G11.energy: this is a figure")


def test_a_remark_says_which_part_it_is_for():
    bill = load("fixed-price").bill(SALE | {"parts": halves({"price": 20, "export": 5}, {"price": 1})})
    assert [warning.endswith(" [2026-03-01 to 2026-03-14]") for warning in bill.warnings] == [True, True]
    assert bill.warnings[1].startswith("parts[1].export changes nothing")
    assert "price changes nothing on this bill, since each part has its own." in bill.notes


SHOP = MARCH | {"contracted_power": 50, "capacity_coefficient": 1, "reference_price": 500}
NO_CAPACITY = {"capacity_energy": 0}


@pytest.mark.parametrize(
    ("rules", "inputs", "own", "words"),
    [
        ("pge", SHOP | {"group": "C21"}, NO_CAPACITY | {"max_power": 60}, "each part of the month bills its own"),
        ("pge", SHOP | {"group": "B21"}, NO_CAPACITY | {"reactive_inductive": 30}, "has its own tgφ"),
        ("enea", HOME | {"group": "G11pewna"}, {}, "each part of the month is allowed all of it"),
        (
            "fixed-price",
            SALE | {"seller": "energa", "prosumer": "net_billing"},
            {"export": 0, "export_credit": 9, "raw_energy": 100},
            "cannot pay for the part before",
        ),
    ],
)
def test_what_is_settled_for_a_whole_month_is_warned_of(rules, inputs, own, words):
    assert any(words in each for each in load(rules).bill(inputs | {"parts": halves(own, own)}).warnings)


def test_a_rule_files_own_input_keeps_the_key(write):
    tariff = tariffdsl.load(write("t.tar", HEADER + 'input parts: count\ncharge spare "Części"\n  parts at 2 zł'))
    assert amounts(tariff.bill(MARCH | {"group": "G11", "parts": 3})) == ["6.00"]


def test_the_commands(cli, write):
    parts = '[[parts]]\nfrom = 2026-03-01\nenergy = 100\n[[parts]]\nfrom = 2026-03-15\ngroup = "G12"\nenergy = {}'
    head = 'group = "G11"\nfrom = 2026-03-01\nto = 2026-03-31\nphases = 1\nannual_consumption = 2000\n'
    write("i.toml", head + parts.format("{ day = 80, night = 40 }"))
    write("bad.toml", head + parts.format("120"))
    write("invoice.toml", 'gross = "108,60"\n[lines]\nfixed = ["3,33", "4,05"]\nvariable.night = "2,23"')
    assert "= 40 kWh at 0.0558 zł/kWh" in cli("explain tauron i.toml --line variable.night").stdout
    assert "108,60" in cli("audit tauron i.toml --invoice invoice.toml").stdout
    assert "2026-03-15 – 2026-03-31" in cli("eval tauron i.toml --format html").stdout
    assert "cannot be compared" in cli("compare tauron i.toml", 1).stderr
    assert "bad.toml:12: parts[2].energy: this group has 2 zones" in cli("eval tauron bad.toml", 1).stderr
