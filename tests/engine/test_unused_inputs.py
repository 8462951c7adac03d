"""What a bill does not read, and numbers that were probably typed in another unit."""

import pytest

import tariffdsl
from tariffdsl.language.resolve.checker import load_rulebook
from tests.support import HEADER, JANUARY, TARIFFS, load, period, plain_csv, starts

MARCH = period("2026-03-01", "2026-03-31")
HOME = MARCH | {"group": "G11", "energy": 200, "phases": 1, "annual_consumption": 2000}
SHOP = MARCH | {"group": "C11", "energy": 900, "contracted_power": 12, "annual_consumption": 9000}
PLANT = MARCH | {"group": "C21", "energy": 9000, "contracted_power": 50, "capacity_energy": 5000}
PLANT |= {"capacity_coefficient": 1, "excess_power": "0 kW"}


def remarks(bill):
    return [*bill.warnings, *bill.notes]


@pytest.mark.parametrize("inputs", [HOME, SHOP, PLANT, SHOP | {"prepaid": False, "billing_cycle": 2, "fuse": None}])
def test_a_bill_that_reads_everything_says_nothing(inputs):
    assert remarks(load("pge-2026").bill(inputs)) == []


@pytest.mark.parametrize(
    ("inputs", "extra", "hint"),
    [
        (PLANT, {"reactive_inductive": 6000}, "; it would count with reactive_billed = true"),
        (PLANT, {"phases": 3}, ""),
        (PLANT, {"annual_consumption": 9000}, ""),
        (PLANT, {"tg_phi0": "0.3"}, ""),
        (PLANT, {"reference_price": 500}, "; it would count with voltage_deviations or outages"),
        (SHOP, {"capacity_energy": 500}, ""),
        (SHOP, {"capacity_coefficient": "0.5"}, ""),
        (HOME, {"previous_year_energy": 100}, ""),
        (HOME, {"meter_clock": "local"}, ""),
        (
            HOME | {"group": "G12", "energy": {"day": 1, "night": 1}},
            {"meter_clock": "local"},
            "; it would count with a meter file",
        ),
        (HOME | period("2026-11-01", "2026-11-30"), {"billing_cycle": 2}, ""),
    ],
)
def test_an_input_that_changes_nothing_is_remarked_on(inputs, extra, hint):
    bill = load("pge-2026").bill(inputs | extra)
    assert remarks(bill) == [f"{next(iter(extra))} changes nothing on this bill{hint}."]
    assert bill.lines == load("pge-2026").bill(inputs).lines


def test_what_was_measured_is_a_warning_and_a_term_of_the_contract_a_note():
    bill = load("pge-2026").bill(PLANT | {"reactive_inductive": 6000, "phases": 3})
    assert [[text.split()[0] for text in texts] for texts in (bill.warnings, bill.notes)] == [
        ["reactive_inductive"],
        ["phases"],
    ]


def test_one_tariff_of_an_invoice_is_enough_to_read_an_input():
    inputs = HOME | period("2026-11-01", "2026-11-30") | {"price": 1, "trade_fee": 5, "new_contract": True}
    assert remarks(load("tauron-2026", "fixed-price").bill(inputs)) == []
    own = load("tauron-2026", "fixed-price").bill(inputs | {"tauron-2026": {"new_contract": True}})
    assert remarks(own) == ["tauron-2026.new_contract changes nothing on this bill."]


@pytest.mark.parametrize(
    ("rules", "is_used"),
    [
        ('require x > 0 kW else "no"', True),
        ('charge c "C"\n  when given x\n  1 zł', True),
        ('charge c "C"\n  when not given x\n  1 zł', True),
        ('charge c "C"\n  when given x and group = G12\n  1 zł', False),
        ('charge c "C"\n  if sum(energy) > 5 kWh then x * 1 zł/kW else 1 zł', False),
        ('charge c "C"\n  if sum(energy) < 5 kWh then x * 1 zł/kW else 1 zł', True),
        ('let y = x\nrequire y > 0 kW else "no"\ncharge c "C"\n  y at 1 zł/kW', True),
        ("", False),
    ],
)
def test_it_holds_for_any_rule_file(write, rules, is_used):
    text = f'{HEADER}input x: kW\ncharge e "E"\n  sum(energy) at 1 zł/kWh\n{rules}'
    bill = tariffdsl.load(write("t.tar", text)).bill(JANUARY | {"energy": 1, "x": 2})
    assert remarks(bill) == ([] if is_used else ["x changes nothing on this bill."])


@pytest.mark.parametrize(("export", "kind"), [("0.5", "warnings"), ("0", "notes")])
def test_a_series_that_no_rule_reads_is_remarked_on(write, export, kind):
    meter = write("m.csv", plain_csv(starts("2019-08-01"), lambda _: f"1,{export}", "start,energy_kwh,export_kwh"))
    bill = load("kghm-2019").bill({"group": "C11", "meter": meter} | period("2019-08-01"))
    assert "The export in m.csv changes nothing on this bill." in getattr(bill, kind)


def test_batch_counts_the_bills_on_which_a_column_changes_nothing(cli, write):
    write(
        "a.csv",
        "account,group,from,to,energy,phases,annual_consumption,meter_clock\n1,G11,2026-03-01,2026-03-31,1,1,900,local",
    )
    assert "note: meter_clock changes nothing on 1 bill" in cli("batch tauron-2026 a.csv --out o.csv").stderr


@pytest.mark.parametrize(
    ("tariff", "inputs", "name", "mistyped", "meant"),
    [
        (
            "pge-2026",
            PLANT | {"reactive_billed": True, "reactive_inductive": 6000},
            "reference_price",
            "0.52",
            "0.52 zł/kWh",
        ),
        ("pge-2026", PLANT | {"outages": [{"energy": 9}]}, "bonus_reference_price", "0.52", 520),
        ("pge-2026", HOME, "annual_consumption", "2.4", "2.4 MWh"),
        ("pge-2026", HOME, "meter_error", "0.04", "4 %"),
        ("pge-2026", PLANT, "capacity_energy", 5, "5 MWh"),
        ("pge-2026", PLANT | {"excess_power": None}, "max_power", "0.045", "0.045 MW"),
        ("pge-2026", PLANT | {"group": "C21em"}, "utilisation", 8, "8 %"),
        ("pge-2026", PLANT | {"group": "B21", "reference_price": 500}, "reactive_inductive", 6, "6 Mvarh"),
        ("pge-2026", PLANT | {"capacity_energy": 0}, "energy", "5.2", "5.2 kWh"),
        ("pge-2026", PLANT, "excess_power", "0.12", "0.12 MW"),
        ("kghm-2019", MARCH | {"group": "B21", "contracted_power": 1500}, "energy", 450, "450 MWh"),
        ("kghm-2019", MARCH | {"group": "B21"}, "energy", "52.5", "52.5 MWh"),
        ("gorazdze-2000", MARCH | {"group": "C21", "energy": 9000}, "contracted_power", "0.05", "0.05 MW"),
        ("euro-park-2018", MARCH | {"group": "C11", "energy": 90}, "statutory_surcharge", "0.02", 20),
        ("fixed-price", MARCH | {"group": "G11", "energy": 90}, "price", "0.0005", "0.5"),
        ("fixed-price", MARCH | {"group": "R", "hours": 90, "price": 1}, "installed_power", 500, "500 W"),
        (
            "fixed-price",
            MARCH | {"group": "G11", "energy": 90, "price": 1},
            "overdue",
            [{"amount": 9, "due": "2026-01-01", "paid": "2026-02-01", "rate": "0.11"}],
            [{"amount": 9, "due": "2026-01-01", "paid": "2026-02-01", "rate": "11"}],
        ),
    ],
)
def test_a_bare_number_in_another_unit_gets_a_warning(tariff, inputs, name, mistyped, meant):
    assert [text for text in load(tariff).bill(inputs | {name: mistyped}).warnings if name in text] != []
    assert load(tariff).bill(inputs | {name: meant}).warnings == ()


@pytest.mark.parametrize("tariff", TARIFFS)
def test_every_bundled_price_and_percentage_has_a_usual_range(tariff):
    inputs = load_rulebook(tariff).inputs
    declared = {name: each.declared for name, each in inputs.items()}
    declared |= {field.name.name: field.declared for each in inputs.values() for field in each.declared.fields}
    rates = {
        name: each for name, each in declared.items() if each.kind == "quantity" and set("/%") & set(each.unit.name)
    }
    # A VAT rate that cannot be meant is refused outright.
    assert [name for name, each in rates.items() if each.usual is None and name != "vat_rate"] == []
