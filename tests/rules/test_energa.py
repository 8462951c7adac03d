from decimal import Decimal

import pytest

from tests.support import amounts, by_zone, load, period, plain_csv, refusal, starts

MARCH = period("2026-03-01", "2026-03-31")
HOME = {"phases": 1, "annual_consumption": 2000}
SHOP = {"contracted_power": 10, "annual_consumption": 2000}
PLANT = {"contracted_power": 100, "capacity_coefficient": 1}
WINTER_DAY, SUMMER_DAY, SATURDAY, SUNDAY = "2026-01-07", "2026-07-01", "2026-01-10", "2026-01-11"
EPIPHANY, CHRISTMAS_EVE = "2026-01-06", "2026-12-24"


def customer(group):
    if group.startswith("G"):
        return {"group": group, "remote_reading": True} | HOME
    if group.startswith("C1"):
        return {"group": group, "remote_reading": True} | SHOP
    return {"group": group} | PLANT


def hours(*spans):
    return [hour for first, end in spans for hour in range(first, end)]


def lines(bill):
    """Each charge's amounts, in the order of its zones and dates."""
    return {line.id: amounts(bill, line.id) for line in bill.lines}


@pytest.fixture
def hours_billed(write):
    """The civil hours of a day that fall in a zone. Hour n uses 2ⁿ Wh, so a zone's energy spells out its hours."""

    def find(group, day, zone, **more):
        meter = write("day.csv", plain_csv(starts(day), lambda time: Decimal(2**time.hour) / 1000))
        bill = load("energa").bill(customer(group) | period(day) | {"meter": meter} | more)
        watt_hours = int(by_zone(bill, "variable").get(zone, 0) * 1000)
        return [hour for hour in range(24) if watt_hours >> hour & 1]

    return find


@pytest.mark.parametrize(
    ("groups", "day", "zone", "expected"),
    [
        ("A23 B23 C23", WINTER_DAY, "morning_peak", hours((7, 13))),
        ("A23 B23 C23", "2026-03-31", "afternoon_peak", hours((16, 21))),
        ("A23 B23 C23", "2026-04-01", "afternoon_peak", hours((19, 22))),
        ("A23 B23 C23", "2026-09-30", "rest", hours((0, 7), (13, 19), (22, 24))),
        ("A23 B23 C23", "2026-10-01", "rest", hours((0, 7), (13, 16), (21, 24))),
        ("A23 B23 C23", SATURDAY, "rest", hours((0, 24))),
        ("A23 B23 C23", EPIPHANY, "rest", hours((0, 24))),
        ("C22b", SUNDAY, "day", hours((6, 21))),
        ("C12a", "2026-03-31", "peak", hours((8, 11), (17, 21))),
        ("C12a", "2026-04-01", "peak", hours((8, 11), (20, 21))),
        ("C12b G12", SUNDAY, "night", hours((0, 6), (13, 15), (22, 24))),
        ("C12b G12 C12w G12w", SUMMER_DAY, "day", hours((6, 13), (15, 22))),
        ("C12w G12w", SATURDAY, "night", hours((0, 24))),
        ("C12w G12w", SUNDAY, "night", hours((0, 24))),
        ("C12w G12w", CHRISTMAS_EVE, "night", hours((0, 24))),
        ("C12o", "2026-09-30", "day", hours((7, 17), (19, 22))),
        ("C12o", "2026-10-01", "day", hours((7, 21))),
        ("G12r", SUNDAY, "peak", hours((7, 13), (16, 22))),
        ("G12 G12w", "2025-07-01", "day", hours((6, 13), (15, 22))),
        ("G12w", "2025-11-11", "night", hours((0, 24))),
        ("G12r", "2025-11-11", "peak", hours((7, 13), (16, 22))),
    ],
)
def test_the_hours_of_a_zone(hours_billed, groups, day, zone, expected):
    for group in groups.split():
        assert hours_billed(group, day, zone, meter_clock="local") == expected


@pytest.mark.parametrize(("month", "evening"), list(enumerate([16, 16, 18, 19, 20, 20, 20, 20, 19, 18, 16, 16], 1)))
def test_the_evening_peak_follows_the_month(hours_billed, month, evening):
    for group in ("B22", "C22a"):
        assert hours_billed(group, f"2026-{month:02}-15", "peak", meter_clock="local") == hours((8, 11), (evening, 21))


def test_the_anti_smog_group_has_no_cheap_afternoon(hours_billed):
    assert hours_billed("G12as", WINTER_DAY, "day", previous_year_energy=0) == hours((6, 22))


@pytest.mark.parametrize(("group", "peak"), [("A23", hours((7, 13))), ("B23", hours((7, 13))), ("C23", [])])
def test_only_c23_rests_on_free_days_whatever_the_meter(hours_billed, group, peak):
    assert hours_billed(group, SATURDAY, "morning_peak", free_days_off_peak=False) == peak


@pytest.mark.parametrize("day", ["2025-07-01", SUMMER_DAY])
def test_the_clock_keeps_winter_time_by_default(hours_billed, day):
    assert hours_billed("G12", day, "day") == hours((7, 14), (16, 23))


@pytest.mark.parametrize(
    ("year", "remote", "cycle", "expected"),
    [
        (2025, False, 1, "9.12"),
        (2025, False, 2, "4.56"),
        (2025, True, 1, "1.48"),
        (2025, True, 2, "1.40"),
        (2026, False, 1, "9.28"),
        (2026, False, 2, "4.64"),
        (2026, True, 1, "1.48"),
        (2026, True, 2, "1.40"),
    ],
)
def test_two_months_of_subscription(year, remote, cycle, expected):
    inputs = {"group": "G11", "energy": 0, "remote_reading": remote, "billing_cycle": cycle} | HOME
    bill = load("energa").bill(inputs | period(f"{year}-03-01", f"{year}-04-30"))
    assert amounts(bill, "subscription") == [expected]


@pytest.mark.parametrize("month", [period("2025-03-01", "2025-03-31"), MARCH])
def test_remote_reading_is_never_guessed(month):
    assert "remote_reading" in refusal(load("energa").bill, {"group": "G11", "energy": 100} | HOME | month)


def test_remote_reading_is_not_needed_once_the_subscription_has_ended():
    bill = load("energa").bill({"group": "G11", "energy": 0} | HOME | period("2026-10-01", "2026-10-31"))
    assert lines(bill) == {"household_fixed": ["7.83"], "household_capacity": ["17.18"]}


def test_a_households_month():
    inputs = {"group": "G12w", "phases": 3, "annual_consumption": 4000, "remote_reading": False}
    bill = load("energa-2026").bill(inputs | MARCH | {"energy": {"day": 200, "night": 150}})
    assert lines(bill) == {
        "household_fixed": ["20.17"],
        "variable": ["80.34", "12.77"],  # 200 × 0.4017; 150 × 0.0851
        "subscription": ["4.64"],
        "quality": ["11.62"],  # 350 × 0.0332
        "renewables": ["2.56"],
        "cogeneration": ["1.05"],
        "household_capacity": ["24.05"],
    }
    assert (bill.net, bill.gross) == (Decimal("157.20"), Decimal("193.36"))


def test_december_and_january_are_one_bill():
    inputs = {"group": "G11", "energy": 620, "remote_reading": False, "billing_cycle": 2} | HOME
    bill = load("energa").bill(inputs | period("2025-12-01", "2026-01-31"))
    assert lines(bill) == {
        "household_fixed": ["7.68", "7.83"],
        "variable": ["106.55", "108.04"],  # 310 × 0.3437; 310 × 0.3485
        "subscription": ["2.28", "2.32"],
        "quality": ["9.95", "10.26"],  # 310 × 0.0321; 310 × 0.0331
        "transitional": ["0.33"],
        "renewables": ["1.09", "2.26"],  # 310 × 0.0035; 310 × 0.0073
        "cogeneration": ["1.86"],
        "household_capacity": ["11.44", "17.18"],
    }


@pytest.mark.parametrize("tariff", ["energa-2026", "energa"])
def test_a_plant_with_excess_power_reactive_energy_and_an_outage(tariff):
    inputs = {
        "group": "B23",
        "contracted_power": 300,
        "max_power": 312,
        "energy": {"morning_peak": 20_000, "afternoon_peak": 8_000, "rest": 42_000},
        "capacity_energy": 40_000,
        "capacity_coefficient": "0.83",
        "reactive_inductive": 52_500,
        "reactive_capacitive": 400,
        "reference_price": "500 zł/MWh",
        "outages": [{"energy": 100}],
    }
    assert lines(load(tariff).bill(inputs | period("2026-07-01", "2026-07-31"))) == {
        "fixed": ["7665.00"],  # 300 × 25.55
        "variable": ["1701.60", "844.56", "1337.28"],  # 20 × 85.08; 8 × 105.57; 42 × 31.84
        "subscription": ["14.79"],
        "quality": ["2321.20"],  # 70 × 33.16
        "renewables": ["511.00"],
        "cogeneration": ["210.00"],
        "capacity": ["7284.08"],  # 40 000 × 0.2194 × 0.83
        "lone_excess": ["3066.00"],  # 10 × 12 × 25.55
        "reactive": ["5620.86"],  # 70 × 500 × (√((1 + 0.75²) / (1 + 0.4²)) − 1)
        "capacitive": ["200.00"],
        "outage_bonus": ["-250.00"],  # 5 × 0.1 × 500
    }


def test_a_period_across_1_april_has_both_seasons_rates():
    energy = {"morning_peak": 3000, "afternoon_peak": 0, "rest": 0}
    inputs = customer("C23") | {"energy": energy, "capacity_energy": 0} | period("2026-03-22", "2026-04-20")
    # Ten days of thirty at 0.3148, and twenty at 0.3032.
    assert amounts(load("energa-2026").bill(inputs), "variable") == ["314.80", "606.40"]


@pytest.mark.parametrize("group", ["G11f", "G12as", "C11", "B23", "R"])
def test_other_groups_of_2025_are_refused_by_name(group):
    message = refusal(load("energa").bill, {"group": group} | period("2025-12-01", "2026-01-31"))
    assert group in message
    assert "2025" in message
