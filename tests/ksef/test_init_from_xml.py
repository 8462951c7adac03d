import tomllib
from datetime import date

import pytest

from tests.invoice_files import CHARGES, READINGS, block, invoice, note, row, table, workshop

C11 = note("Grupa taryfowa", "C11")
ENERGY = row("Energia czynna", "kWh", "200", "0.50", "100.00")


@pytest.fixture
def init(cli, write):
    """Returns the starter's values, and its text with the comments unwrapped."""

    def run(text, words="fixed-price"):
        write("a.xml", text)
        starter = cli(f"init {words} --invoice a.xml").stdout
        write("in.toml", starter)
        return tomllib.loads(starter), starter.replace("\n# ", " ")

    return run


def test_a_business_invoice_fills_all_that_it_states(init):
    values, text = init(workshop(), "energa fixed-price")
    assert values == {
        "group": "C12a",
        "from": date(2026, 3, 1),
        "to": date(2026, 3, 31),
        "energy": {
            "peak": {"start": 100, "end": 110, "multiplier": 40},
            "off_peak": {"start": 200, "end": 220, "multiplier": 40},
        },
        "contracted_power": "25 kW",
        "remote_reading": "...",
        "capacity_energy": "700 kWh",
        "capacity_coefficient": 1,
        "price": {"peak": "0.6200 zł/kWh", "off_peak": "0.6200 zł/kWh"},
        "seller": "energa",
        "already_billed": "500.00 zł",
        "trade_fee": "30.00 zł/month",
    }
    assert 'From the reading in row 2 of table "Odczyty"' in text
    assert 'From Odliczenia 1 ("Wartość prognozowana")' in text


def readings(*rows):
    return [block({}, table("Odczyty", READINGS, *rows))]


def test_readings_win_over_the_billed_energy(init, cli):
    values, text = init(invoice(C11, ENERGY, blocks=readings("Licznik", "całodobowa|10|190|1|180|0")))
    assert values["energy"] == {"start": 10, "end": 190}
    assert "The invoice also has 200 kWh in row 1" in text
    assert "180" in cli("audit fixed-price in.toml --invoice a.xml", 1).stdout


def test_two_meters_and_losses_add_up(init):
    meters = readings("Licznik 1", "całodobowa|10|110|1|100|3", "Licznik 2", "całodobowa|0|97|1|97|0")
    assert init(invoice(C11, ENERGY, blocks=meters))[0]["energy"] == "200 kWh"


def test_reactive_energy_comes_from_its_registers(init):
    meters = readings("Energia bierna indukcyjna", "-|0|9|10|90|0", "Energia bierna pojemnościowa", "-|5|6|10|10|0")
    values, _ = init(invoice(note("Grupa", "B21"), ENERGY, blocks=meters), "energa fixed-price")
    assert values["reactive_inductive"] == {"start": 0, "end": 9, "multiplier": 10}
    assert values["reactive_capacitive"] == {"start": 5, "end": 6, "multiplier": 10}


def test_a_prosumers_registers_are_not_taken_for_balanced_energy(init):
    meters = readings("Energia pobrana", "-|0|260|1|260|0", "Energia oddana", "-|0|90|1|90|0")
    values, text = init(invoice(C11, ENERGY, blocks=meters))
    assert (values["energy"], values["raw_energy"]) == ("... kWh", {"start": 0, "end": 260})
    assert "export" not in values
    assert "before hourly balancing" in text


def test_lines_that_disagree_leave_a_blank(init):
    rows = ENERGY, row("Opłata jakościowa", "kWh", "210", "0.0332", "6.97")
    values, text = init(invoice(note("Grupa", "G11"), *rows), "enea fixed-price")
    assert values["energy"] == "... kWh"
    assert 'disagrees: 200 kWh in row 1 ("Energia czynna"); 210 kWh in row 2' in text


def test_a_band_is_quoted_and_not_guessed_from(init):
    rows = ENERGY, row("Opłata mocowa > 2800 kWh", "mc", "1", "24.05", "24.05"), row("Opłata stała sieciowa 3-faz")
    values, text = init(invoice(*rows), "pge fixed-price --group g11")
    assert (values["annual_consumption"], values["phases"]) == ("... kWh", 3)
    assert 'names a band: "Opłata mocowa > 2800 kWh"' in text
    assert "capacity_energy" not in values


def test_months_are_copied_only_where_the_days_do_not_give_them(init):
    fee = row("Opłata handlowa", "mc", "2", "10", "20")
    assert "months" not in init(invoice(C11, ENERGY, fee))[0]
    assert init(invoice(C11, ENERGY, fee, period=("2026-03-10", "2026-05-09")))[0]["months"] == "2 months"


@pytest.mark.parametrize(("quantity", "power"), [("12", "12 kW"), ("24", "... kW")])
def test_the_power_on_a_row_may_be_times_the_months(init, quantity, power):
    fixed = row("Opłata sieciowa stała", "kW", quantity, "8.08", "193.92")
    values, _ = init(invoice(C11, fixed, period=("2026-03-01", "2026-04-30")), "energa")
    assert values["contracted_power"] == power


def test_a_gross_price_is_not_taken_for_a_net_one(init):
    values, text = init(invoice(C11, row("Energia czynna", "kWh", "200", P_9B="0.615", P_11A="123")))
    assert (values["energy"], values["price"]) == ("200 kWh", "... zł/kWh")
    assert "at 0.615 zł/kWh with VAT" in text


def test_each_run_of_days_is_a_part(init, cli):
    rows = "całodobowa|kWh|80|-|0.50|40.00|2026-03-14", "całodobowa|kWh|100|-|0.60|60.00|2026-03-31"
    values, _ = init(invoice(C11, blocks=[block({}, table("T", CHARGES + "|Data", "Energia czynna", *rows))]))
    assert values["parts"] == [
        {"from": date(2026, 3, 1), "energy": "80 kWh", "price": "0.50 zł/kWh"},
        {"from": date(2026, 3, 15), "energy": "100 kWh", "price": "0.60 zł/kWh"},
    ]
    assert "Every amount agrees" in cli("audit fixed-price in.toml --invoice a.xml").stdout


def test_one_charge_that_is_split_gives_an_interim_reading_and_no_parts(init):
    quality = "całodobowa|kWh|120|-|0.0331|3.97|2026-01-31", "całodobowa|kWh|80|-|0.0332|2.66|2026-02-28"
    lines = table("T", CHARGES + "|Data", "Energia czynna|kWh|200|-|0.5|100|", "Opłata jakościowa", *quality)
    blocks = [block({"Grupa": "G11", "Okres rozliczeniowy": "2 miesiące"}, lines)]
    values, _ = init(invoice(blocks=blocks, period=("2026-01-01", "2026-02-28")), "enea fixed-price")
    assert (values["energy"], values["billing_cycle"]) == ("200 kWh", "2 months")
    assert values["interim"] == [{"date": date(2026, 2, 1), "energy": "120 kWh"}]


def test_the_blanks_are_all_that_the_bill_needs(init, write, cli):
    rows = (
        row("Opłata sieciowa stała", "zł/kW/m-c", "100", "20", "2000"),
        row("Opłata sieciowa zmienna", "MWh", "20", "100", "2000"),
        row("Opłata mocowa", "MWh", "10", "219.4", "2194"),
        row("Energia bierna pojemnościowa", "Mvarh", "0.1", "500", "50"),
    )
    values, _ = init(invoice(note("Grupa", "B21"), *rows), "energa")
    assert [name for name, value in values.items() if "..." in str(value)] == [
        "capacity_coefficient",
        "reference_price",
    ]
    bill = cli("eval energa in.toml --set capacity_coefficient=1 --set reference_price=500").stdout
    assert "2 194,00" in bill


def test_a_period_that_the_tariff_lacks_is_remarked_on(init):
    _, text = init(invoice(C11, ENERGY, period=("2001-03-01", "2001-03-31")), "energa fixed-price")
    assert "do not bill as they stand: from: the period starts on 2001-03-01" in text


def test_a_change_of_group(init, cli):
    later = "2026-03-21 - 2026-03-31; Grupa taryfowa G12"
    rows = (
        row("Energia całodobowa 2026-03-01 - 2026-03-20; Grupa taryfowa G11", "kWh", "100", "0.50", "50"),
        row(f"Energia dzienna {later}", "kWh", "50", "0.60", "30"),
        row(f"Energia nocna {later}", "kWh", "50", "0.40", "20"),
    )
    values, _ = init(invoice(*rows))
    assert (values["group"], values["parts"][1]["group"]) == ("G11", "G12")
    assert values["parts"][1]["energy"] == {"day": "50 kWh", "night": "50 kWh"}
    assert "Every amount agrees" in cli("audit fixed-price in.toml --invoice a.xml").stdout


def test_a_users_own_rules_are_filled_in_alike(init, write):
    rules = """
        tariff "Own"
        vat added at 23 %
        group X11 with all_day
        input taken: MWh
        input tariff_rate: zł/MWh
        input cable: km "the cable's length (długość kabla)"
        input padded: kWh
        charge power "Prąd"
          taken at tariff_rate
        charge lease "Dzierżawa"
          cable at 2 zł/km
        charge losses "Straty"
          105 % * padded at 1 zł/kWh
    """
    write("own.tar", rules)
    rows = row("Prąd", "kWh", "200", "0.50", "100"), row("Straty", "kWh", "21", "1", "21")
    values, _ = init(invoice(note("Długość kabla", "3 km"), *rows), "own.tar --group X11")
    expected = {"taken": "200 kWh", "tariff_rate": "0.50 zł/kWh", "cable": "3 km", "padded": "... kWh"}
    assert {name: values[name] for name in expected} == expected


def test_any_text_stays_in_a_comment(init):
    values, text = init(invoice(C11, ENERGY, row('"""\nprice = 9\u2028[x]\x7f\\', net="1"), period=None))
    assert (values["price"], values["from"]) == ("0.50 zł/kWh", "YYYY-MM-DD")
    assert "which the rules do not know" in text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (invoice(C11, row("Krzesło", net="100")), "not an invoice for electricity"),
        (invoice(C11, row("Razem", net="100")), "only subtotals"),
        (invoice(ENERGY), "names no tariff group; name it with --group"),
        (invoice(note("Grupa", "Z99"), ENERGY), 'has no group "Z99"'),
        (invoice(row("Energia; Grupa C11"), row("Energia; Grupa C21")), "but not the days of each"),
    ],
    ids=["goods", "subtotals", "no group", "unknown group", "two groups"],
)
def test_refusals(cli, write, text, cause):
    write("a.xml", text)
    result = cli("init energa fixed-price --invoice a.xml", 1)
    assert (result.stdout, cause in result.stderr) == ("", True)


@pytest.mark.parametrize("words", ["", "--group G11 --point 1"])
def test_a_group_or_an_invoice_is_needed(cli, words):
    assert "--invoice" in cli(f"init fixed-price {words}", 2).stderr


@pytest.mark.parametrize(("count", "last_day", "days"), [("6", "2026-04-01", 31), ("1", "2026-05-09", 69)])
def test_months_that_cannot_fit_the_period_are_not_copied(init, cli, count, last_day, days):
    fee = row("Opłata handlowa", "mc", count, "10", f"{count}0")
    values, text = init(invoice(C11, ENERGY, fee, net=f"1{count}0", period=("2026-03-02", last_day)))
    assert "months" not in values
    assert f"which cannot fit {days} days" in text
    assert "Opłata handlowa: billed for" in cli("audit fixed-price in.toml --invoice a.xml", 1).stdout


def test_months_that_only_just_fit_are_remarked_on(init):
    values, text = init(
        invoice(C11, row("Opłata handlowa", "mc", "2", "50", "100"), period=("2026-03-02", "2026-04-01"))
    )
    assert values["months"] == "2 months"
    assert "far from the period's 31 days" in text


@pytest.mark.parametrize(
    ("stated", "value"),
    [("14.000 kWh", "... kWh"), ("14,000 kWh", "... kWh"), ("14 000 kWh", "14000 kWh"), ("0,950 MWh", "0.950 MWh")],
)
def test_a_mark_that_could_group_thousands_is_not_guessed_at(init, stated, value):
    values, text = init(invoice(note("Zużycie roczne", stated), ENERGY), "pge fixed-price --group G11")
    assert values["annual_consumption"] == value
    assert stated in text


@pytest.mark.parametrize(
    ("figures", "energy"),
    [
        (table("T", CHARGES, "Energia czynna|kWh|1.200|-|0,62|744,00"), "... kWh"),
        (table("T", CHARGES, "Energia czynna|kWh|1.200|-|0.62|744.00"), "... kWh"),
        (table("T", CHARGES, "Energia czynna|MWh|1.200|-|620|744.00"), "1.200 MWh"),
        (table("T", READINGS, "całodobowa|1.000|2.200|1|1.200|0"), "... kWh"),
    ],
    ids=["other mark", "same mark", "decimal", "readings"],
)
def test_a_cell_has_a_decimal_mark_only_if_its_table_shows_that(init, figures, energy):
    values, text = init(
        invoice(C11, row("Opłata handlowa", "mc", "1", "5", "5"), row("Razem", net="744"), blocks=[block({}, figures)])
    )
    assert values["energy"] == energy
    assert ("could have a decimal or a thousands mark" in text) == ("..." in energy)
