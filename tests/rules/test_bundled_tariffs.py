from decimal import Decimal

import pytest

import tariffdsl
from tariffdsl.engine.state.bill import unused_inputs
from tariffdsl.language.resolve.checker import load_rulebook, read_rulebook
from tariffdsl.output.bill_text import bill_text
from tests.support import (
    EXAMPLES,
    HEADER,
    JANUARY,
    ROOT,
    RULE_FILES,
    TARIFFS,
    amounts,
    by_zone,
    load,
    period,
    plain_csv,
    refusal,
    starts,
)

MONTHS = {
    "kghm-2019": period("2019-09-01", "2019-09-30"),
    "gorazdze-2000": period("2000-11-01", "2000-11-30"),
    "euro-park-2018": period("2018-09-01", "2018-09-30"),
    "tauron-2026": period("2026-03-01", "2026-03-31"),
    "pge-2026": period("2026-03-01", "2026-03-31"),
}


def customer(tariff, group):
    """1 000 kWh in the first zone, 2 000 in the second and so on, with whatever else the group needs."""
    book = load_rulebook(tariff)
    zones = book.zones_of(group)
    wanted = {"energy": {zone: 1000 * number for number, zone in enumerate(zones, 1)}}
    if group == "R":
        wanted = {"installed_power": 2, "hours": 100}
    if group[0] in "ABC":
        wanted |= {"contracted_power": 10 if group[1] == "1" else 100, "capacity_energy": 600, "utilisation": "0.05"}
        wanted |= {"capacity_coefficient": 1 if group[1] == "1" else "0.5"}
    wanted |= {
        "phases": 3,
        "annual_consumption": 2500,
        "previous_year_energy": 500,
        "free_day_energy": dict.fromkeys(zones, 400),
    }
    inputs = {name: value for name, value in wanted.items() if name in book.inputs} | MONTHS[tariff] | {"group": group}
    unused = unused_inputs(load(tariff).bill(inputs))
    return {name: value for name, value in inputs.items() if name not in unused}


@pytest.mark.parametrize(("tariff", "group"), [(tariff, group) for tariff in MONTHS for group in load(tariff).groups])
def test_the_bill_of_each_group(tariff, group, snapshot):
    assert bill_text(load(tariff).bill(customer(tariff, group))) == snapshot


@pytest.mark.slow
def test_no_bundled_file_has_an_error_or_a_warning(cli):
    assert cli(f"check --strict {' '.join(repr(path.as_posix()) for path in RULE_FILES)}").stdout == "No problems.\n"


@pytest.mark.parametrize("tariff", TARIFFS)
def test_the_examples_pass(tariff, cli):
    assert cli(f"test {tariff}").stdout.endswith(" passed, 0 failed\n")


@pytest.mark.slow
@pytest.mark.parametrize("tariffs", ["kghm-2019", "gorazdze-2000", "euro-park-2018", " ".join(TARIFFS)])
def test_the_examples_reach_everything(tariffs, cli):
    report = cli(f"test {tariffs} --coverage").stdout.splitlines()
    # RCEm is published data, not rules; test_prosumers.py checks that table.
    # No bundled edition has the quality fee's zones; test_law_of_2027.py gives them some.
    unreached = [line for line in report if ".tar:" in line]
    assert [line for line in unreached if "rcem.tar:" not in line and "quality-zones.tar:" not in line] == []
    assert report[-1].startswith("Reached ")


def test_a_factory_with_losses_excess_power_and_reactive_energy(cli, snapshot):
    # Peak 48 200 × 1.03 = 49 646; off-peak 1 436.5 × 40 × 1.03 = 59 183.8; power 372 × 1.03 = 383.16.
    # tgφ = 26 500 × 1.1 / 49 646 = 0.587, so the excess is 0.19 and D is 5.2 %.
    command = f"eval gorazdze-2000 '{(EXAMPLES / 'factory.toml').as_posix()}'"
    outputs = [cli(f"{command} --format {name}").stdout for name in ("text", "json", "csv")]
    lines = [row.split(",")[2] for row in outputs[2].splitlines() if row.startswith("line")]
    assert lines == ["fixed", "excess_power", "variable", "energy", "energy", "subscription", "reactive"]
    for amount in ("1015.00", "288.49", "10806.80", "11011.48", "12535.13", "12.20", "5619.54", "41288.64", "7445.49"):
        assert f'"{amount}"' in outputs[1]
    assert outputs == snapshot


def test_a_household_invoice_of_290_kwh(write):
    rates = ("0,3015", "0,0102", "0,1648", "0,0022")
    rules = "".join(f'charge c{number} "C"\n  sum(energy) at {rate} zł/kWh\n' for number, rate in enumerate(rates))
    bill = tariffdsl.load(write("t.tar", HEADER + rules)).bill(JANUARY | {"energy": "290 kWh"})
    assert amounts(bill) == ["87.44", "2.96", "47.79", "0.64"]
    assert (bill.net, bill.gross) == (Decimal("138.83"), Decimal("170.76"))


@pytest.mark.parametrize(
    ("tariff", "group", "rates"),
    [("tauron-2026", "G11", ["0.0331", "0.0332"]), ("pge-2026", "B21", ["33.06", "33.16"])],
)
def test_january_and_february_have_their_own_quality_rates(tariff, group, rates):
    bill = load(tariff).bill(customer(tariff, group) | period("2026-01-01", "2026-02-28") | {"energy": 5900})
    assert [str(line.rate) for line in bill.lines if line.id == "quality"] == rates
    assert amounts(bill, "quality") == (["102.61", "92.96"] if group == "G11" else ["102.49", "92.85"])


@pytest.mark.parametrize("tariff", ["tauron-2026", "pge-2026"])
@pytest.mark.parametrize("days", [("2025-12-31", "2026-01-31"), ("2026-12-01", "2027-01-01")])
def test_the_current_tariffs_are_for_2026_only(tariff, days):
    assert "is valid only" in refusal(load(tariff).bill, customer(tariff, "G11") | period(*days))


@pytest.mark.parametrize(
    ("tariff", "group", "day", "hours"),
    [
        ("pge-2026", "B24", "2026-05-29", {"morning_peak": 6, "afternoon_peak": 3, "rest": 11, "valley": 4}),
        ("pge-2026", "B24", "2026-06-01", {"morning_peak": 6, "afternoon_peak": 1, "rest": 13, "valley": 4}),
        ("pge-2026", "C24", "2026-10-01", {"morning_peak": 6, "afternoon_peak": 5, "rest": 9, "valley": 4}),
        ("pge-2026", "A24", "2026-02-07", {"rest": 20, "valley": 4}),
        ("pge-2026", "A24", "2026-08-15", {"valley": 24}),
        ("pge-2026", "B22", "2026-02-07", {"peak": 8, "off_peak": 16}),
        ("pge-2026", "B22", "2026-03-02", {"peak": 6, "off_peak": 18}),
        ("pge-2026", "C22a", "2026-09-01", {"peak": 5, "off_peak": 19}),
        ("pge-2026", "C22a", "2026-07-01", {"peak": 4, "off_peak": 20}),
        ("pge-2026", "C12a", "2026-01-02", {"peak": 7, "off_peak": 17}),
        ("pge-2026", "G12n", "2026-02-07", {"day": 20, "night": 4}),
        ("pge-2026", "G12n", "2026-01-06", {"night": 24}),
        ("pge-2026", "G12w", "2026-12-24", {"night": 24}),
        ("pge-2026", "G12w", "2026-12-23", {"day": 14, "night": 10}),
        ("tauron-2026", "G12w", "2026-06-04", {"off_peak": 24}),
        ("tauron-2026", "G12w", "2026-06-05", {"peak": 14, "off_peak": 10}),
        ("tauron-2026", "G13", "2026-03-31", {"morning_peak": 6, "afternoon_peak": 5, "rest": 13}),
    ],
)
def test_the_hours_of_each_zone(tariff, group, day, hours, write):
    inputs = (
        customer(tariff, group)
        | period(day)
        | {"meter": write("m.csv", plain_csv(starts(day))), "meter_clock": "local"}
    )
    inputs = {
        name: value for name, value in inputs.items() if name not in ("energy", "capacity_energy", "free_day_energy")
    }
    assert by_zone(load(tariff).bill(inputs), "variable") == hours


def test_pge_takes_the_ten_largest_hours_of_each_month_apart(write):
    def energy(time):
        # On 31 March hour n is n kW over, in one quarter; on 1 April only 09:30 is over, by 4 kW.
        excess = time.hour * (time.minute == 15) if time.month == 3 else 4 * ((time.hour, time.minute) == (9, 30))
        return Decimal(100 + excess) / 4

    meter = write("m.csv", plain_csv(starts("2026-03-31", "2026-04-01", 15), energy))
    inputs = {"group": "B21", "contracted_power": 100, "capacity_coefficient": 1, "meter": meter} | period(
        "2026-03-31", "2026-04-01"
    )
    assert amounts(load("pge-2026").bill(inputs), "excess_power") == ["3409.55", "73.72"]
    typed = load("pge-2026").bill(inputs | {"max_power": 101})
    assert (amounts(typed, "excess_power"), amounts(typed, "lone_excess")) == ([], ["184.30"])


def test_pge_needs_the_reference_price_only_where_a_charge_uses_it():
    inputs = customer("pge-2026", "B21")
    assert amounts(load("pge-2026").bill(inputs | {"reactive_inductive": 400}), "reactive") == []
    assert refusal(load("pge-2026").bill, inputs | {"reactive_inductive": 750}).startswith("reference_price:")
    # 500 × (√(1.5625 / 1.16) − 1) = 80.298
    assert amounts(load("pge-2026").bill(inputs | {"reactive_inductive": 750, "reference_price": 500}), "reactive") == [
        "80.30"
    ]


def test_g13s_changes_its_rates_with_the_season(write):
    days = "2026-03-31", "2026-04-01"
    inputs = {
        "group": "G13s",
        "phases": 1,
        "annual_consumption": 0,
        "meter": write("m.csv", plain_csv(starts(*days), lambda _: 100)),
    }
    bill = load("tauron-2026").bill(inputs | period(*days))
    assert amounts(bill, "workdays") == ["299.88", "170.52", "99.95", "80.00"]


@pytest.mark.parametrize(
    ("first", "last", "is_billed"),
    [("2004-02-29", "2005-02-28", True), ("2003-03-01", "2004-02-29", True), ("2003-02-28", "2004-02-29", False)],
)
def test_a_year_is_a_year_round_a_leap_day(first, last, is_billed):
    inputs = {"group": "G11", "energy": 1} | period(first, last)
    if is_billed:
        assert "longer than two months" in load("gorazdze-2000").bill(inputs).warnings[0]
    else:
        assert "longer than a year" in refusal(load("gorazdze-2000").bill, inputs)


def test_hourly_data_is_no_lower_bound_where_connections_have_their_own_maxima(write):
    inputs = {"group": "C21", "meter": write("m.csv", plain_csv(starts("2000-11-02")))} | period("2000-11-02")
    tariff = load("gorazdze-2000")
    assert "lower bound" in tariff.bill(inputs | {"contracted_power": 50}).warnings[0]
    assert tariff.bill(inputs | {"connections": [{"contracted_power": 50, "max_power": 40}]}).warnings == ()


@pytest.mark.parametrize("tariff", TARIFFS)
def test_a_copy_that_an_analyst_starts_from_means_what_the_original_does(tariff, write):
    def names_bound(book):
        return sorted((use.text, use.start, definition.start) for use, definition in book.references)

    copy = read_rulebook(write("mine.tar", (ROOT / "rules" / f"{tariff}.tar").read_bytes()))
    assert copy.problems == ()
    assert names_bound(copy) == names_bound(read_rulebook(tariff))
