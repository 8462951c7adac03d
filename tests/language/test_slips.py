"""An analyst's ordinary slips, each of which must change the bill as meant or be reported."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffdsl
from tests.support import HEADER, JANUARY, amounts, period, refusal

MARCH = period("2026-03-01", "2026-03-31")
HOME = MARCH | {"group": "G12w", "phases": 1, "annual_consumption": 2000, "energy": {"day": 200, "night": 300}}
SALE = MARCH | {"group": "G12w", "energy": {"day": 200, "night": 300}}
RATES = "table variable_rate by group, zone in zł/kWh  § 1\n  | | {} | {} |\n  | {} | 0,10 | 0,05 |"
PRICES = (
    "amend table listed_price by seller, group, zone in zł/kWh  § 1\n  | | | {} | {} |\n  | {} | {} | 0,10 | 0,05 |"
)
DISCOUNT = 'charge energy "Energia" for each zone  § 1\n  sold_energy[zone] at price[zone] * 90 %'


@pytest.fixture
def contract(write):
    def load(used, rules):
        return tariffdsl.load(write("c.tar", f'tariff "Contract"\nuse "{used}"\n{rules}\n'))

    return load


@pytest.fixture
def checked(cli):
    def warnings(status):
        # `check` compiles each stretch between changes, and one of them is enough here.
        with Path("c.tar").open("a") as file:
            file.write("amend valid from 2026-03-01 to 2026-03-31\n")
        problems = json.loads(cli("check --strict c.tar --format json", status).stdout)["problems"]
        return [each["message"] for each in problems if each["severity"] == "warning"]

    return warnings


def test_a_charge_with_no_amend_is_billed_twice_with_a_warning(contract, checked):
    bill = contract("fixed-price", DISCOUNT).bill(SALE | {"price": 1})
    assert amounts(bill) == ["200.00", "300.00", "180.00", "270.00"]
    (warning,) = bill.warnings
    assert warning.startswith("c.tar:3: this charge energy hides the one at rules/fixed-price.tar:")
    assert "write `amend`" in warning
    assert len(checked(1)) == 1


@pytest.mark.parametrize(("word", "lines"), [("amend", 2), ("own", 4)])
def test_amend_or_own_settles_it(word, lines, contract, checked):
    bill = contract("fixed-price", f"{word} {DISCOUNT}").bill(SALE | {"price": 1})
    assert (len(bill.lines), bill.warnings, checked(0)) == (lines, (), [])


@pytest.mark.parametrize(
    "rules",
    [
        RATES.format("day", "night", "G12w"),
        "let quality_rate = 0,01 zł/kWh",
        "let network_rate[zone] = 0,01 zł/kWh\nlet quality_rate = network_rate[day]",
        "window capacity_hours = 08:00-20:00",
        "season summer = May-Aug",
        "input prepaid: flag = true",
    ],
)
def test_a_hiding_definition_that_nothing_reads_is_warned_of(rules, contract, checked):
    warnings = contract("pge-2026", rules).bill(HOME).warnings
    assert len(warnings) == len(checked(1)) == rules.count("\nlet") + 1
    assert all("nothing reads this" in warning and "`amend`" in warning for warning in warnings)


def test_so_is_one_that_only_a_remark_reads(contract):
    bill = contract("pge-2026", 'let quality_rate = 0,1 zł/kWh\nnote "It is {quality_rate}."').bill(HOME)
    assert "only a remark reads this quality_rate" in bill.warnings[0]


def test_own_says_that_an_unread_one_is_meant(contract, checked):
    assert contract("pge-2026", "own let quality_rate = 1").bill(HOME).warnings == ()
    assert checked(0) == []


def test_own_stands_only_before_what_can_hide(contract):
    assert "hides nothing" in refusal(contract, "pge-2026", 'own note "Hello"')


def test_the_slip_is_found_in_a_file_that_is_used_in_turn(contract, write):
    write("base.tar", 'use "pge-2026"\nlet quality_rate = 0,01 zł/kWh')
    (warning,) = contract("base.tar", "").bill(HOME).warnings
    assert warning.startswith("base.tar:2: nothing reads this quality_rate")


def test_a_misspelt_name_with_no_amend_is_warned_of(contract):
    (warning,) = contract("pge-2026", "let qualty_rate = 0,01 zł/kWh").bill(HOME).warnings
    assert "did you mean quality_rate?" in warning
    assert "did you mean prepaid?" in contract("pge-2026", "input prepayd: flag = true").bill(HOME).warnings[0]


def test_an_amended_charge_that_lost_its_condition_is_warned_of(contract):
    rules = 'amend charge fixed "Składnik stały stawki sieciowej"  § 1\n  billed_months at 5 zł/month'
    (warning,) = contract("pge-2026", rules).bill(HOME).warnings
    assert "the charges fixed and household_fixed both bill" in warning


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("amend " + RATES.format("peak", "off_peak", "G12w"), "the zones of G12w are day and night"),
        ("amend " + RATES.format("day", "off_peak", "G12w"), "zone = off_peak"),
        ("amend table fixed_rate by group in zł/kW/month\n  | G12w | 1 |", "G12w takes nothing from this table"),
        ("amend let quality_rate from 2027-01-01 = 0 zł/kWh", "but the tariff is valid"),
    ],
)
def test_an_amendment_that_no_bill_reads_is_warned_of(rules, words, contract, checked):
    assert words in " ".join(contract("pge-2026", rules).bill(HOME).warnings)
    assert checked(1)


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        (("day", "night", "pge", "G12W"), "did you mean G12w?"),
        (("dzienna", "nocna", "pge", "G12w"), "the zones of G12w are day and night"),
        (("day", "night", "PGE", "G12w"), "seller = PGE"),
    ],
)
def test_so_is_one_of_a_tariff_for_any_group(headings, words, contract, checked):
    bill = contract("regulated-price", PRICES.format(*headings)).bill(SALE | {"seller": "pge"})
    assert words in bill.warnings[0]
    assert len(checked(1)) == 2


def test_another_distributors_zones_are_found_on_the_bill(contract):
    tariff = contract("regulated-price", PRICES.format("peak", "off_peak", "pge", "G12w"))
    assert len(tariff.bill(SALE | {"seller": "pge"}).warnings) == 2
    assert tariff.bill(SALE | {"seller": "pge", "energy": {"peak": 1, "off_peak": 1}}).warnings == ()


def test_one_row_may_serve_groups_with_other_zones(contract, checked):
    rules = "amend table variable_rate by group, zone in zł/kWh\n  | | all_day | day |\n  | G11, G12w | 0,1 | 0,1 |"
    assert contract("pge-2026", rules).bill(HOME).warnings == ()
    assert checked(0) == []


def test_an_amendment_for_other_groups_is_a_note_if_another_counts(contract, checked):
    rules = "amend let power_rate = 1 zł/kW/month"
    remark = "c.tar:3: the amendment of power_rate changes nothing in G12w."
    assert contract("pge-2026", rules).bill(HOME).warnings == (remark,)
    bill = contract("pge-2026", f"{rules}\namend let quality_rate = 0 zł/kWh").bill(HOME)
    assert (bill.warnings, bill.notes, checked(0)) == ((), (remark,), [])


def loss(write, cell):
    rules = f"""
input loss: % = 1 %
input discount: % = 10 %
input times: number = 2
let kept = 1 - discount
table share by group in %
  | G11, G12 | {cell} |
charge losses "L"
  sum(energy) * share[group] at 1 zł/kWh
"""
    return tariffdsl.load(write("p.tar", HEADER + rules)).bill(JANUARY | {"energy": 1000})


@pytest.mark.parametrize(
    "cell",
    [
        "2 + loss",
        "loss + 1",
        "times + loss",
        "3 * (1 - discount)",
        "3 * (100 % - discount)",
        "3 * kept",
        "3 / (1 + discount)",
        "3 * 110 %",
        "2 * max(2, loss)",
        "round(loss, 1)",
        "if loss > 2 then loss else 1 %",
        "if times > 1 then times else loss",
        "3 * (loss / discount)",
        "10 kWh / sum(energy)",
    ],
)
def test_a_percentage_in_doubt_is_refused(cell, write):
    message = refusal(loss, write, cell)
    assert message.startswith("p.tar:12:")
    assert "%" in message.splitlines()[-1]


@pytest.mark.parametrize(
    ("cell", "kwh"),
    [
        ("2 % + loss", 30),
        ("3 % * (1 - discount)", 27),
        ("3 % * kept", 27),
        ("2 * loss", 20),
        ("loss / 2", 5),
        ("100 % - discount", 900),
        ("max(2, loss)", 20),
        ("max(loss - 2 %, 0) + 1 %", 10),
        ("times + 1", 30),
        ("10 kWh / sum(energy) * 100 %", 10),
        ("10 kWh / sum(energy) * 100", 10),
    ],
)
def test_a_clear_one_is_billed(cell, kwh, write):
    bill = loss(write, cell)
    assert (bill.net, bill.warnings) == (kwh, ())


def test_one_less_a_percentage_is_billed_with_a_warning(write):
    bill = loss(write, "1 - discount")
    assert bill.net == 900
    assert "the 1 is taken as 100 %" in bill.warnings[0]


@pytest.mark.parametrize(
    "rules",
    [
        "amend let statutory_vat = 23",
        "amend vat added at 23",
        "amend input vat_rate: % = 23",
        'let off(share: %) = 1 zł * share\ncharge off "O"\n  off(23)',
    ],
)
def test_a_plain_number_in_place_of_a_percentage_is_warned_of(rules, contract):
    assert "a plain 23 is 2300 %" in contract("fixed-price", rules).bill(SALE | {"price": 1}).warnings[0]


RIGHT = """amend table variable_rate from 2026-01-01 by group, zone in zł/kWh
  | | day | night |
  | G12w | 0,10 | 0,05 |
amend let renewables_rate = 1 zł/MWh
amend charge quality "Opłata jakościowa"
  billed_energy - sum(from_store) at 0,01 zł/kWh
"""
SLIPS = [
    ("amend table", "table"),
    ("amend let", "let"),
    ("amend charge", "charge"),
    ("amend charge quality", "charge jakosciowa"),
    ("variable_rate", "variable_rates"),
    ("amend table variable_rate", "table variable_rates"),
    ("amend let renewables_rate", "let renewable_rate"),
    ("| day | night |", "| peak | off_peak |"),
    ("| night |", "| nigth |"),
    ("G12w", "G12W"),
    ("G12w", "G12"),
    ("2026-01-01", "2027-01-01"),
    (" - sum(from_store)", ""),
    ("1 zł/MWh", "1 zł"),
]


@pytest.mark.slow
@settings(max_examples=40)
@given(
    slip=st.sampled_from(SLIPS),
    days=st.sampled_from([("2026-03-01", "2026-03-31"), ("2026-01-10", "2026-04-09"), ("2025-12-01", "2026-01-31")]),
    prosumer=st.sampled_from(
        [{}, {"prosumer": "net_metering", "generator_power": 5, "export": {"day": 90, "night": 9}}]
    ),
)
def test_one_slip_changes_the_bill_as_meant_or_is_reported(tmp_path_factory, slip, days, prosumer):
    def bill(rules):
        path = tmp_path_factory.mktemp("slip") / "c.tar"
        path.write_text(f'tariff "Contract"\nuse "pge"\n{rules}', "utf-8")
        return tariffdsl.load(path).bill(HOME | period(*days) | prosumer)

    meant = bill(RIGHT)
    assert meant.warnings == ()
    try:
        slipped = bill(RIGHT.replace(*slip))
    except tariffdsl.TariffError as error:
        assert "c.tar" in str(error)
    else:
        assert slipped.due == meant.due or any("c.tar" in remark for remark in (*slipped.warnings, *slipped.notes))
