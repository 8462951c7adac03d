"""What `diff` finds in the rules."""

import json

import pytest

from tests.support import TARIFFS

TOPICS = ("hours", "formulas", "charges", "conditions", "inputs", "vat", "groups", "settings")
PRICES = """table price by group, zone in zł/kWh
  |          | all_day | day  | night |
  | G11      | 0,50    | -    | -     |
  | G12, G13 | -       | 0,60 | 0,30  |
"""
BANDS = """table levy by annual in zł/month
  | below 500 kWh   | 2 |
  | 500 .. 1200 kWh | 5 |
  | above 1200 kWh  | 9 |
"""
TOWN = f"""tariff "Town"
valid from 2026-01-01 to 2026-12-31
vat added at 23 %
group G11 with all_day
group G12, G13 with day, night
input energy: kWh by zone
input annual: kWh = 1000 kWh
input phases: one of [1, 3] = 1
season summer = Apr-Sep
zones for G12, G13
  day 06:00-22:00
  night otherwise
window evenings = 18:00-22:00 on workdays in summer
{PRICES}{BANDS}
let unit_price[zone] = price[group, zone]
let quality from 2026-01-01 = 0,03 zł/kWh
let quality from 2026-02-01 = 0,04 zł/kWh
let meter_fee = if phases = 1 then 4 zł/month else 6 zł/month
require annual < 9000 kWh else "too much"
charge energy "Energia" for each zone
  energy[zone] at unit_price[zone] + quality
charge levy "Opłata"
  period.months at levy[annual] + meter_fee
charge fixed "Stała"
  when group in [G12, G13]
  period.months at 10 zł/month
"""


def compared(cli, old, new):
    return json.loads(cli(f"diff {old} {new} --format json").stdout)


def figures(found):
    return [(each["name"], *each["keys"], each["old"], each["new"], each["unit"]) for each in found["figures"]]


def changes(found):
    return [
        (topic, each["name"], *each["groups"], each["old"], each["new"]) for topic in TOPICS for each in found[topic]
    ]


@pytest.fixture
def edited(cli, write):
    """Compares the town's tariff with a copy in which one text is replaced."""

    def compare(before, after):
        assert TOWN.count(before) == 1
        return compared(cli, write("old.tar", TOWN), write("new.tar", TOWN.replace(before, after)))

    return compare


@pytest.fixture
def amended(cli, write):
    def compare(statements):
        return compared(cli, write("old.tar", TOWN), write("new.tar", f'use "old.tar"\n{statements}\n'))

    return compare


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("| G12, G13 | -       | 0,60 | 0,30  |", "| G13 | - | 0,6 | 0,3 |  # split\n  | G12 | - | 0.60 | 0.300 |"),
        ("| G12, G13 | -       | 0,60 | 0,30  |", "| two | - | 0,60 | 0,30 |\nlet two = [G12, G13]"),
        ("| G12, G13 | -       | 0,60 | 0,30  |", "| otherwise | - | 0,60 | 0,30 |"),
        (
            "| G12, G13 | -       | 0,60 | 0,30  |",
            "\ntable price by group, zone in zł/MWh  § 7\n  | | night | day |\n  | G13, G12 | 300 | 600 |",
        ),
        ("| 500 .. 1200 kWh | 5 |", "| above 0,8 .. 1,2 MWh | 5 |\n  | 500 .. 800 kWh | 5,00 |"),
        ("| above 1200 kWh  | 9 |", "| otherwise | 9 |"),
        ("0,04 zł/kWh", "40 zł/MWh  § 4.5"),
        ("unit_price[zone] + quality", "(quality)\n  + unit_price[zone]"),
        ("[G12, G13]", "[G13, G12]"),
        ("group in [G12, G13]", "group != G11"),
        ("day 06:00-22:00\n  night otherwise", "night 22:00-06:00\n  day 06:00-12:00, 12:00-22:00"),
        ("on workdays in summer", "on workdays in Apr 1 .. Sep 30"),
        ("one of [1, 3]", "one of [3, 1]"),
    ],
)
def test_layout_is_no_change(edited, before, after):
    found = edited(before, after)
    assert figures(found) + changes(found) == []


def test_a_table_may_be_turned_on_its_side(cli, write):
    turned = """table price by zone, group in zł/kWh
  |         | G11 | G12, G13 |
  | all_day | 0,5 | -        |
  | day     | -   | 0,6      |
  | night   | -   | 0,2      |
"""
    new = TOWN.replace(PRICES, turned).replace("price[group, zone]", "price[zone, group]")
    found = compared(cli, write("old.tar", TOWN), write("new.tar", new))
    assert figures(found) == [("price", "night", group, "0.30", "0.20", "zł/kWh") for group in ("G12", "G13")]
    assert changes(found) == []


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("0,50 ", "0,55 ", [("price", "G11", "all_day", "0.50", "0.55", "zł/kWh")]),
        ("0,04 zł/kWh", "45 zł/MWh", [("quality", "40.00", "45.00", "zł/MWh")]),
        ("else 6 zł", "else 7 zł", [("meter_fee", "not (phases = 1)", "6.00", "7.00", "zł/month")]),
        ("at 10 zł", "at 12 zł", [("fixed", "10.00", "12.00", "zł/month")]),
        (
            "1200 kWh | 5 |\n  | above 1200",
            "1500 kWh | 5 |\n  | above 1500",
            [("levy", "above 1 200 kWh .. 1 500 kWh", "9.00", "5.00", "zł/month")],
        ),
        (
            "below 500 kWh   | 2 |\n  | 500",
            "up to 500 kWh | 2 |\n  | above 500",
            [("levy", "500 kWh", "5.00", "2.00", "zł/month")],
        ),
        (
            "0,04 zł/kWh",
            "if group = G11 then 0,04 zł/kWh else 50 zł/MWh",
            [("quality", group, "40.00", "50.00", "zł/MWh") for group in ("G12", "G13")],
        ),
        ("require", "let spare = 3 %\nrequire", [("spare", None, "3", "%")]),
    ],
)
def test_a_changed_number_is_a_figure(edited, before, after, expected):
    found = edited(before, after)
    assert figures(found) == expected
    assert changes(found) == []


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (
            "= price[group, zone]",
            "= price[group, zone] * 95 %",
            ("formulas", "unit_price", "price[group, zone]", "price[group, zone] * 95 %"),
        ),
        (
            "if phases = 1",
            "if phases = 3",
            (
                "formulas",
                "meter_fee",
                "if phases = 1 then 4,00 zł/month else 6,00 zł/month",
                "if phases = 3 then 4,00 zł/month else 6,00 zł/month",
            ),
        ),
        (
            "[G12, G13]",
            "[G12]",
            (
                "charges",
                "fixed",
                "G13",
                'charge "Stała" when group in [G12, G13] → period.months at 10,00 zł/month',
                None,
            ),
        ),
        (
            "levy[annual] + meter_fee",
            "levy[annual] - meter_fee",
            (
                "charges",
                "levy",
                'charge "Opłata" → period.months at levy[annual] + meter_fee',
                'charge "Opłata" → period.months at levy[annual] - meter_fee',
            ),
        ),
        (
            "< 9000",
            "< 8000",
            ("conditions", "require", 'annual < 9 000 kWh else "too much"', 'annual < 8 000 kWh else "too much"'),
        ),
        ("= 1000 kWh", "= 2000 kWh", ("inputs", "annual", "kWh = 1 000 kWh", "kWh = 2 000 kWh")),
        ("added at 23", "included at 8", ("vat", "vat", "added at 23 %", "included at 8 %")),
        (
            "group G11 with",
            'reserve G11 for "homes"\ngroup G11 with',
            ("groups", "G11", "with all_day", "with all_day; for homes"),
        ),
        ("season", "clock winter\nseason", ("hours", "clock", "local", "winter")),
        ("season", 'timezone "Europe/Kyiv"\nseason', ("settings", "timezone", "Europe/Warsaw", "Europe/Kyiv")),
        (
            "night otherwise",
            "night otherwise\n  except night all day on Sat, Sun, holidays in summer if group = G13 and phases = 3",
            (
                "hours",
                "zones, Sat-Sun, holidays in Apr 1 .. Sep 30 if phases = 3",
                "G13",
                "day 06:00-22:00; night 00:00-06:00, 22:00-24:00",
                "night 00:00-24:00",
            ),
        ),
        (
            "18:00-22:00",
            "17:00-22:00",
            (
                "hours",
                "window evenings, Mon-Fri except holidays in Apr 1 .. Sep 30",
                "inside 18:00-22:00; outside 00:00-18:00, 22:00-24:00",
                "inside 17:00-22:00; outside 00:00-17:00, 22:00-24:00",
            ),
        ),
    ],
)
def test_any_other_change_stands_apart(edited, before, after, expected):
    found = edited(before, after)
    assert changes(found) == [expected]
    assert figures(found) == []


def test_an_amendment_is_laid_over_what_it_amends(amended):
    found = amended(
        "amend table price by group, zone in zł/kWh\n  | | day | night |\n"
        "  | G12 | 0,60 | price[group, zone] * 2 |\n  | G13 | 0,66 | - |\n"
        "amend let quality from 2026-07-01 = quality * 150 %\nremove charge fixed"
    )
    assert figures(found) == [("price", "G13", "day", "0.60", "0.66", "zł/kWh"), ("quality", "0.04", "0.06", "zł/kWh")]
    assert [each["percent"] for each in found["figures"]] == ["10.00", "50.00"]
    assert [change[:2] for change in changes(found)] == [("formulas", "price[G12, night]"), ("charges", "fixed")]


def test_a_definition_that_hides_another_is_not_taken_for_it(amended):
    assert figures(amended("own let quality = 1 zł/kWh")) == [("own quality", None, "1.00", "zł/kWh")]


def test_the_order_of_charges_matters_to_a_subtotal(cli, write):
    rebate = 'credit rebate "Rabat"\n  subtotal * 5 %\n'
    earlier = TOWN.replace('charge fixed "', f'{rebate}charge fixed "')
    (change,) = changes(compared(cli, write("old.tar", TOWN + rebate), write("new.tar", earlier)))
    assert change[:2] == ("charges", "rebate")


def test_a_value_read_as_of_another_day_has_all_its_versions_compared(cli, write):
    old = TOWN + "let first_quality = as_of(quality, 2026-01-15)\n"
    write("old.tar", old)
    write("new.tar", old.replace("0,03 zł", "0,02 zł"))
    found = compared(cli, "old.tar@2026-06-01", "new.tar@2026-06-01")
    assert [change[:2] for change in changes(found)] == [("formulas", "first_quality")]


def test_a_change_in_an_earlier_version_names_its_days(edited, cli):
    found = edited("0,03 zł", "0,02 zł")
    assert figures(found) == [("quality", "0.03", "0.02", "zł/kWh")]
    assert found["figures"][0]["days"] == {"from": "2026-01-01", "to": "2026-01-31"}
    assert "from 2026-01-01 to 2026-01-31" in cli("diff old.tar new.tar").stdout
    assert "No differences." in cli("diff old.tar@2026-02-01 new.tar").stdout


def test_sides_that_end_apart_are_warned_of_a_change_on_shared_days(cli, write):
    longer = TOWN.replace("to 2026-12-31", "to 2027-12-31").replace("0,03 zł", "0,02 zł")
    found = compared(cli, write("old.tar", TOWN), write("new.tar", longer))
    assert (found["old"]["on"], found["new"]["on"], figures(found)) == ("2026-12-31", "2027-12-31", [])
    assert "compare old.tar@2026-01-01 with new.tar@2026-01-01" in found["warnings"][0]


def test_a_tariff_with_no_last_day_stands_for_its_latest_versions(cli, write):
    write("open.tar", TOWN.replace(" to 2026-12-31", ""))
    found = compared(cli, "open.tar@2026-01-01", "open.tar")
    assert (found["new"]["on"], figures(found)) == ("2026-02-01", [("quality", "0.03", "0.04", "zł/kWh")])


def test_two_years_of_a_bundled_tariff(cli):
    found = compared(cli, "tauron@2025-12-31", "tauron@2026-12-31")
    assert ("variable_rate", "G11", "all_day", "0.2541", "0.2464", "zł/kWh") in figures(found)
    assert ("quality_rate", "0.0321", "0.0332", "zł/kWh") in figures(found)
    assert {each["name"] for each in found["charges"] if each["new"] is None} == {"subscription", "transitional"}
    # The edition of 2025 has no figures for these groups, so their cells and their own tables are not listed.
    assert [each["name"] for each in found["groups"]] == ["G12as, G13s, G14dynamic"]
    assert [each for each in figures(found) if {"G12as", "G13s", "seasonal_rate", "extra_night_rate"} & set(each)] == []


def test_groups_whose_figure_changes_alike_share_a_row(edited, cli):
    edited("0,60", "0,45")
    assert "price G12, G13; day 0,60 0,45 zł/kWh -25,00" in " ".join(cli("diff old.tar new.tar").stdout.split())


def test_a_day_with_no_edition_is_refused(cli):
    assert "no rates on 2019-01-01" in cli("diff tauron@2019-01-01 tauron", 1).stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", TARIFFS)
def test_a_bundled_tariff_equals_itself_and_no_other(cli, name):
    assert "No differences." in cli(f"diff {name} {name}").stdout
    other = TARIFFS[TARIFFS.index(name) - 3]
    assert changes(compared(cli, name, other))


def test_a_change_inside_the_last_edition_is_warned_of(cli):
    (*_, warning) = json.loads(cli("diff tauron@2025-12-31 tauron --format json").stdout)["warnings"]
    assert "subscription changed on 2026-10-01. For the rules before that, name tauron@2026-09-30." in warning


def test_an_edition_that_only_one_side_has_is_pointed_to(cli):
    (warning,) = json.loads(cli("diff stoen-2026 stoen --format json").stdout)["warnings"]
    assert warning.endswith("To compare that one, name stoen@2025-12-31.")
