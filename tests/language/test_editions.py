"""Editions on top of a tariff: what they state, what they lack, and the days on which each part holds."""

import json

import pytest

import tariffdsl
from tests.support import amounts, by_zone, period, plain_csv, refusal, starts

FEES = """
let quality_rate = 0,03 zł/kWh
let renewables_rate = 0 zł/MWh
let cogeneration_rate = 0 zł/MWh
table household_capacity_rate by annual_consumption in zł/month
  | from 0 kWh | 1 |
"""
RATES = """
table variable_rate by group, zone in zł/kWh
  |     | all_day | day | night |
  | G11 | 0,25    | -   | -     |
  | G12 | -       | 0,3 | 0,1   |
table {fixed} by group, phases in zł/month
  |          | 1 | 3  |
  | G11, G12 | 7 | 10 |
"""
EARLIER = """
table subscription_rate by billing_cycle in zł/month
  | 1 month, 2 months, 6 months, 12 months | 4 |
table transitional_rate by annual_consumption in zł/month
  | from 0 kWh | 6,50 |
"""
TAURON = RATES.format(fixed="fixed_rate") + FEES
PGE = RATES.format(fixed="household_fixed_rate") + FEES
HOME = {"group": "G11", "phases": 1, "annual_consumption": 2000, "energy": 100}
NEW_HOURS = "zones for G12\n  night 22:00-06:00, 11:00-16:00\n  day otherwise\n"


@pytest.fixture
def edition(write):
    def written(used, year, text, groups="for G11, G12", name="e.tar"):
        return write(name, f'use "{used}"\nedition from {year}-01-01 to {year}-12-31 {groups}\n{text}')

    return written


@pytest.fixture
def problems(cli):
    def found(status, rules="e.tar"):
        listed = json.loads(cli(f"check --strict {rules} --format json", status).stdout)["problems"]
        return [
            f"{each['file']}: {each['message']}; {each['suggestion']}" for each in listed if each["severity"] != "hint"
        ]

    return found


def month(year):
    return period(f"{year}-01-01", f"{year}-01-31")


@pytest.fixture
def new_year(write):
    """1 kWh in every hour of 31 December 2026 and 1 January 2027."""
    meter = write("m.csv", plain_csv(starts("2026-12-31", "2027-01-01")))
    return {"group": "G12", "phases": 1, "annual_consumption": 2000, "meter": meter} | period(
        "2026-12-31", "2027-01-01"
    )


def quantities(bill, zone):
    return [line.quantity for line in bill.lines if (line.id, line.zone) == ("variable", zone)]


class TestFigures:
    def test_none_is_taken_from_another_year(self, edition, problems):
        path = edition("tauron", 2024, TAURON + EARLIER.partition("table transitional")[0])
        (problem,) = problems(1)
        assert problem.startswith("e.tar: transitional_rate has no value from 2024-01-01 to 2024-12-31")
        assert "state it in the edition at e.tar:2" in refusal(tariffdsl.load(path).bill, HOME | month(2024))

    @pytest.mark.parametrize(
        ("old", "new", "keys"),
        [
            ("| 1 | 3  |\n  | G11, G12 | 7 | 10 |", "| 3 |\n  | G11, G12 | 10 |", "group = G11, phases = 1"),
            ("1 month, 2 months, 6", "1 month, 6", "billing_cycle = 2 months"),
            ("from 0 kWh | 1", "up to 2800 kWh | 1", "annual_consumption = above 2 800 kWh"),
            ("from 0 kWh | 6,50", "from 500 kWh | 6,50", "annual_consumption = below 500 kWh"),
        ],
    )
    def test_a_cell_that_other_editions_have_is_asked_for(self, old, new, keys, edition, problems):
        edition("tauron", 2024, (TAURON + EARLIER).replace(old, new))
        (problem,) = problems(1)
        assert f"has no cell for {keys}" in problem

    def test_a_dash_says_that_no_value_is_meant(self, edition, problems):
        edition("tauron", 2027, TAURON.replace("| 7 | 10 |", "| - | 10 |"))
        assert problems(0) == []

    @pytest.mark.parametrize("used", ["pge", "energa"])
    def test_a_household_is_not_asked_for_a_businesss(self, used, edition, problems):
        tariff = tariffdsl.load(edition(used, 2027, PGE))
        assert problems(0) == []
        # 7 + 25 + 3 + 1
        assert str(tariff.bill(HOME | month(2027)).net) == "36.00"
        medium = {"voltage": "medium", "capacity_energy": 10, "capacity_coefficient": 1}
        assert "capacity_rate has no value on 2027-01-01" in refusal(tariff.bill, HOME | month(2027) | medium)

    def test_a_business_is(self, edition, problems):
        edition("energa", 2027, FEES, "for C21")
        missing = {problem.split()[1] for problem in problems(1) if "has no value" in problem}
        assert missing == {"variable_rate", "fixed_rate", "k", "capacity_rate", "average_wage", "voltage_bonus_rate"}

    def test_a_sellers_edition_may_have_some_groups_and_sellers(self, edition, problems):
        prices = (
            "table listed_price by seller, group, zone in zł/kWh\n  | | | day | night |\n  | pge | G12 | 0,6 | 0,4 |"
        )
        tariff = tariffdsl.load(edition("regulated-price", 2027, prices, "for G12"))
        assert problems(0) == []
        inputs = month(2027) | {"seller": "pge", "group": "G12", "energy": {"day": 100, "night": 100}}
        bill = tariff.bill(inputs)
        assert (amounts(bill), bill.notes[1:]) == (["60.50", "40.50"], ())
        assert "no figures for G11" in refusal(tariff.bill, inputs | {"group": "G11", "energy": 1})

    def test_but_must_price_each_of_its_groups_and_zones(self, edition, problems):
        prices = "table listed_price by seller, group, zone in zł/kWh\n  | | | day |\n  | pge | G12 | 0,6 |"
        edition("regulated-price", 2027, prices, "for G11, G12")
        (problem,) = problems(1)
        assert "group = G11" in problem
        assert "seller = pge, group = G12, zone = night" in problem

    def test_one_with_no_for_is_not_asked_for_groups_that_we_added_since(self, edition, problems):
        zones = "  | | all_day | day | night | peak | off_peak | limit | other | recommended |\n"
        groups = "G11, G12, G12w, G12sezON, G13active"
        rates = f"table variable_rate by group, zone in zł/kWh\n{zones}  | {groups} |{' 0,2 |' * 8}\n"
        rates += f"table fixed_rate by group, phases in zł/month\n  | | 1 | 3 |\n  | {groups} | 7 | 10 |"
        tariff = tariffdsl.load(edition("enea", 2027, rates + FEES, ""))
        assert problems(0) == []
        assert "no figures for C11" in refusal(tariff.bill, month(2027) | {"group": "C11"})

    def test_a_new_group_belongs_to_its_edition(self, edition, problems):
        rates = TAURON.replace("G11", "G15")
        tariff = tariffdsl.load(edition("tauron-2026", 2027, f"group G15 with all_day\n{rates}", "for G15"))
        assert problems(0) == []
        assert amounts(tariff.bill(HOME | month(2027) | {"group": "G15"}), "variable") == ["25.00"]
        assert "no figures for G15" in refusal(tariff.bill, HOME | month(2026) | {"group": "G15"})


class TestEarlierYears:
    def test_the_days_between_editions_are_refused_only_on_a_bill(self, edition, problems):
        tariff = tariffdsl.load(edition("tauron", 2018, TAURON + EARLIER))
        assert problems(0) == []
        # 7 + 25 + 4 + 3 + 1 + 6,50
        assert str(tariff.bill(HOME | month(2018)).net) == "46.50"
        message = refusal(tariff.bill, HOME | period("2018-12-01", "2019-01-31"))
        assert message.startswith("to: e has no edition from 2019-01-01 to 2024-12-31")
        assert "e.tar@2018-12-31" in message
        assert "but not from 2019-01-01 to 2024-12-31" in refusal(tariffdsl.load, "e.tar@2020-01-01")

    @pytest.mark.parametrize(("used", "year"), [("tauron", 2024), ("enea", 2024), ("stoen", 2027), ("enea", 2027)])
    def test_another_years_note_is_not_taken(self, used, year, edition):
        tariff = tariffdsl.load(edition(used, year, TAURON + EARLIER.replace(", 2 months", "") * (year < 2026)))
        assert tariff.bill(HOME | month(year)).notes == ()
        assert "second-hand" in tariff.bill(HOME | month(2025)).notes[0]

    def test_nor_its_conditions(self, edition):
        subscription = "table subscription_rate by group, billing_cycle in zł/month\n  | | 1 month |\n  | G11 | 4 |\n"
        figures = PGE + subscription + EARLIER[EARLIER.index("table transitional") :] + "let capacity_rate = 0,1 zł/kWh"
        tariff = tariffdsl.load(edition("pge", 2024, figures))
        medium = HOME | {"voltage": "medium", "capacity_energy": 50, "capacity_coefficient": 1}
        assert amounts(tariff.bill(medium | month(2024)), "capacity") == ["5.00"]
        assert "at low voltage" in refusal(tariff.bill, medium | month(2025))

    def test_a_tariff_with_no_transitional_fee_says_so(self, edition):
        tariff = tariffdsl.load(edition("tauron-2026", 2024, TAURON + EARLIER.partition("table transitional")[0]))
        (warning,) = tariff.bill(HOME | month(2024)).warnings
        assert "transitional fee" in warning


class TestHours:
    @pytest.mark.parametrize("opening", ["", "amend "])
    def test_each_edition_keeps_its_own(self, opening, edition, new_year):
        bill = tariffdsl.load(edition("tauron", 2027, TAURON + opening + NEW_HOURS)).bill(new_year)
        assert (quantities(bill, "day"), quantities(bill, "night")) == ([14, 11], [10, 13])
        assert [note for note in bill.notes if "hours of" in note] == []

    def test_an_edition_with_none_takes_the_nearest_and_says_so(self, edition, write):
        edition("tauron", 2027, TAURON + NEW_HOURS, name="2027.tar")
        tariff = tariffdsl.load(edition("2027.tar", 2028, TAURON))
        meter = write("m.csv", plain_csv(starts("2028-01-03")))
        bill = tariff.bill(
            {"group": "G12", "phases": 1, "annual_consumption": 1, "meter": meter} | period("2028-01-03")
        )
        assert by_zone(bill, "variable") == {"day": 11, "night": 13}
        assert "no hours of G12 are stated from 2028-01-01, so those of another edition are taken" in bill.notes[-1]

    def test_an_earlier_editions_hours_change_no_other_year(self, edition, write):
        tariff = tariffdsl.load(edition("tauron", 2018, TAURON + EARLIER + NEW_HOURS))
        meter = write("m.csv", plain_csv(starts("2025-01-02")))
        inputs = {"group": "G12", "phases": 1, "annual_consumption": 1, "meter": meter} | period("2025-01-02")
        assert quantities(tariff.bill(inputs), "day") == [14]

    def test_a_contracts_hours_hold_in_every_edition(self, edition, write, new_year):
        edition("tauron", 2027, TAURON + NEW_HOURS)
        contract = write("c.tar", 'use "e.tar"\namend zones for G12\n  day 08:00-10:00\n  night otherwise')
        assert quantities(tariffdsl.load(contract).bill(new_year), "day") == [2, 2]

    def test_an_amendment_with_dates_holds_on_those_days(self, write):
        hours = "amend zones for G12 from 2026-03-03 to 2026-03-03\n  day 08:00-10:00\n  night otherwise"
        tariff = tariffdsl.load(write("c.tar", f'use "tauron"\n{hours}'))
        meter = write("m.csv", plain_csv(starts("2026-03-02", "2026-03-04")))
        inputs = {"group": "G12", "phases": 1, "annual_consumption": 1, "meter": meter}
        assert quantities(tariff.bill(inputs | period("2026-03-02", "2026-03-04")), "day") == [14 + 2 + 14]

    def test_every_version_is_checked_for_gaps(self, edition, problems):
        edition("tauron", 2027, TAURON + "zones for G12\n  night 22:00-06:00\n  day 07:00-22:00")
        assert "no zone covers 06:00-07:00" in problems(1)[0]

    @pytest.mark.parametrize(
        ("second", "words"),
        [("window w = 01:00-02:00", "already defined"), ("window w from 2026-01-15 = all day", "begins on")],
    )
    def test_two_versions_for_one_day_are_refused(self, second, words, write):
        text = f'use "tauron"\nwindow w from 2026-01-01 to 2026-01-31 = 08:00-09:00\n{second}'
        assert words in refusal(tariffdsl.load, write("c.tar", text))


class TestUndatedStatements:
    @pytest.mark.parametrize(
        "statement",
        [
            "amend let network_rate[zone] = 1 zł/kWh",
            "amend table subscription_rate by billing_cycle in zł/month\n  | 1 month | 9 |",
            'charge levy "Opłata"  § 1\n  5 zł',
            "remove charge quality",
            "amend season summer = May-Aug",
            "let renewables_rate from 2026-01-01 = 9 zł/MWh",
            "amend zones for G12 from 2026-01-01\n  day 08:00-10:00\n  night otherwise",
            'charge levy "Opłata"  § 1\n  when since(2026-01-01)\n  5 zł',
            "amend input meter_clock: one of [local, winter] = winter",
        ],
    )
    def test_one_that_changes_other_years_is_warned_of_there(self, statement, edition, problems):
        tariff = tariffdsl.load(edition("tauron", 2027, TAURON + statement))
        assert "also changes the bills of days outside the edition" in tariff.bill(HOME | month(2026)).warnings[-1]
        assert [each for each in tariff.bill(HOME | month(2027)).warnings if "outside the edition" in each] == []
        assert any("outside the edition" in problem for problem in problems(1))

    @pytest.mark.parametrize(
        "statement",
        [
            "amend let network_rate[zone] from 2027-01-01 = 2 * network_rate[zone]",
            'let is_new = since(2027-01-01)\ncharge levy "Opłata"  § 1\n  when is_new\n  5 zł',
            'require phases = 3 else "three phases"\nwarn "New rates."',
        ],
    )
    def test_one_that_keeps_to_its_days_is_not(self, statement, edition):
        bill = tariffdsl.load(edition("tauron", 2027, TAURON + statement)).bill(HOME | month(2026))
        assert (bill.net, bill.warnings) == (tariffdsl.load("tauron").bill(HOME | month(2026)).net, ())

    @pytest.mark.parametrize(
        "statement", ["amend let renewables_rate = 7 zł/MWh", "amend window capacity_hours = all day"]
    )
    def test_so_is_one_in_a_shared_file_that_it_brings_in(self, statement, edition, write):
        write("fees.tar", f'use "common/national-fees"\n{statement}')
        tariff = tariffdsl.load(edition("tauron", 2027, f'use "fees.tar"\n{TAURON}'))
        assert tariff.bill(HOME | month(2025)).warnings[-1].startswith("fees.tar:2: this also changes")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("renewables_rate = 0 zł/MWh", "renewables_rate = 7 zł/kWh", "7.00 zł/kWh here, but 7.30 zł/MWh"),
        ("zone in zł/kWh", "zone in zł/MWh", "0.25 zł/MWh here, but 0.2464 zł/kWh"),
        ("0,03 zł/kWh", "3 gr/kWh", None),
    ],
)
def test_a_figure_whose_size_changes_with_its_unit(old, new, words, edition):
    tariff = tariffdsl.load(edition("tauron", 2027, TAURON.replace(old, new)))
    warnings = tariff.bill(HOME | month(2027)).warnings
    assert words in warnings[0] if words else warnings == ()
    assert tariff.bill(HOME | month(2026)).warnings == ()


def test_a_rule_that_only_a_default_reads_is_not_called_idle(edition):
    bill = tariffdsl.load(edition("tauron", 2027, TAURON + "let statutory_vat = 8 %")).bill(HOME | month(2027))
    assert (bill.vat_percent, bill.warnings) == (8, ())


@pytest.mark.parametrize(
    "own",
    [
        "let quality_kWh = 1 kWh\nlet fee = quality_kWh * 5 zł/kWh",
        "table quality_zone_rate by part in zł\n  | peak | 5 |\nlet fee = quality_zone_rate[peak]",
        "window quality_zones = all day\n"
        "let fee = if given meter then sum(during(intervals(energy), quality_zones)) * 1 zł/kWh else 5 zł",
    ],
)
def test_an_editions_own_name_hides_one_that_was_added_to_ours(own, edition):
    path = edition("pge", 2027, f'{PGE}{own}\ncharge own_fee "Opłata"\n  when since(2027-01-01)\n  fee')
    bill = tariffdsl.load(path).bill(HOME | month(2027))
    assert (amounts(bill, "own_fee"), amounts(bill, "quality"), bill.warnings) == (["5.00"], ["3.00"], ())


class TestOnTopOfValid:
    BASE = """tariff "T"\nvalid {}\nvat added at 0 %\ngroup G11 with all_day\nlet fee = 1 zł\ncharge fee "F"\n  fee"""

    @pytest.mark.parametrize("valid", ["from 2026-01-01", "from 2026-01-01 to 2026-12-31"])
    def test_the_tariff_keeps_its_own_days(self, valid, edition, write):
        write("base.tar", self.BASE.format(valid))
        tariff = tariffdsl.load(edition("base.tar", 2027, "let fee = 2 zł", ""))
        assert [tariff.bill({"group": "G11"} | month(year)).net for year in (2026, 2027)] == [1, 2]
        assert "valid only to 2027-12-31" in refusal(tariff.bill, {"group": "G11"} | month(2028))

    def test_and_those_after_an_edition_inside_them(self, edition, write):
        write("base.tar", self.BASE.format("from 2026-01-01 to 2028-12-31"))
        tariff = tariffdsl.load(edition("base.tar", 2027, "let fee = 2 zł", ""))
        assert [tariff.bill({"group": "G11"} | month(year)).net for year in (2026, 2027, 2028)] == [1, 2, 1]
