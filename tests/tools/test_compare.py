import json
from decimal import Decimal

import pytest

from tests.support import load, period, plain_csv, starts

DAYS = "2001-01-01", "2001-02-28"


@pytest.fixture(autouse=True)
def files(write):
    """40 kW, but for one quarter of an hour in January at 60 kW."""
    write(
        "m.csv",
        plain_csv(starts(*DAYS, 15), lambda time: 15 if time.isoformat().startswith("2001-01-10T10:00") else 10),
    )
    write("i.toml", f'group = "C21"\nfrom = {DAYS[0]}\nto = {DAYS[1]}\nmeter = "m.csv"\ncontracted_power = "50 kW"')


def ranked(cli, more):
    return json.loads(cli(f"compare gorazdze-2000 i.toml --format json {more}").stdout)["ranked"]


def test_groups_are_ranked_with_reasons_for_those_left_out(cli, snapshot):
    assert cli("compare gorazdze-2000 i.toml --set connection_power=50").stdout == snapshot


def test_each_cost_is_the_sum_of_monthly_bills(cli):
    for option in ranked(cli, ""):
        bills = load("gorazdze-2000").monthly_bills(
            {"group": option["name"], "meter": "m.csv", "contracted_power": 50} | period(*DAYS)
        )
        assert (len(bills), Decimal(option["gross"])) == (2, sum(bill.gross for bill in bills))


def test_the_cheapest_contracted_power(cli):
    # A kW costs 2 × 2.98 over the two months, and saves 3 × 2.98 in January while it is under 60.
    options = ranked(cli, "--vary contracted_power=30..70")
    assert (options[0]["name"], options[0]["saving"], len(options)) == ("60", "29.80", 41)
    assert [option["name"] for option in options if option["is_current"]] == ["50"]


@pytest.mark.parametrize(
    ("variation", "names"),
    [
        ("metering=direct,low_side", {"direct", "low_side"}),
        ("'contracted_power=50..51:0,5 kW'", {"50 kW", "50.5 kW", "51 kW"}),
        ("'contracted_power=50,5;60'", {"50,5", "60"}),
        ("group=C21,G11 --vary subscription=true,false", {"C21 / true", "C21 / false", "G11 / true", "G11 / false"}),
    ],
)
def test_the_ways_to_name_values(cli, variation, names):
    assert {option["name"] for option in ranked(cli, f"--vary {variation}")} == names


def test_the_varied_input_may_be_left_out(cli, write, tmp_path):
    write("i.toml", (tmp_path / "i.toml").read_text().partition("contracted")[0])
    assert [(option["name"], option["saving"]) for option in ranked(cli, "--vary contracted_power=40,60")] == [
        ("60", None),
        ("40", None),
    ]


def test_a_household_is_offered_household_groups(cli, write):
    write("m.csv", plain_csv(starts("2026-03-01", "2026-03-31")))
    write(
        "i.toml",
        'group = "G11"\nfrom = 2026-03-01\nto = 2026-03-31\nmeter = "m.csv"\n'
        "phases = 1\nannual_consumption = 9000\nprice = 0.5",
    )
    report = json.loads(cli("compare pge-2026 fixed-price i.toml --format json").stdout)
    assert {option["name"] for option in report["ranked"]} == {"G11", "G12", "G12n", "G12w"}
    assert "previous_year_energy" in {each["name"]: each["reason"] for each in report["left_out"]}["G12as"]


def test_the_page_has_a_chart_and_the_note(cli):
    page = cli("compare gorazdze-2000 i.toml --format html").stdout
    assert page.count("<rect") == 3 + 2
    assert "once in 12 months" in page


@pytest.mark.parametrize(
    ("more", "status", "words"),
    [
        ("--vary contracted_powr=1,2", 1, "did you mean contracted_power?"),
        ("--vary contracted_power=300..150", 2, "must rise"),
        ("--vary contracted_power=1..1000000", 2, "the limit is 2000"),
        ("--vary tg_phi0=0,0.1", 1, "none of the values"),
        ("--set already_billed=100", 1, "cannot be repeated for each month"),
    ],
)
def test_what_cannot_be_compared(cli, more, status, words):
    assert words in cli(f"compare gorazdze-2000 i.toml {more}", status).stderr
