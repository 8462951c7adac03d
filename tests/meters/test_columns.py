"""A column gets a role only on positive evidence, and every column is accounted for."""

import json
import re
from datetime import UTC, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffdsl
from tests.meter_files import AUTUMN, ORDINARY, SPRING, pse_api
from tests.support import amounts, load, period, plain_csv, refusal, starts

PROBE = """
tariff "Probe"
vat added at 0 %
group G with day, night
zones for G
  day 07:00-19:00
  night otherwise
input energy: kWh by zone
input export: kWh by zone
input reactive_inductive: kvarh by zone
input reactive_capacitive: kvarh by zone
charge energy "E" for each zone
  energy[zone] at 1 zł/kWh
charge export "X" when given export
  sum(export) at 1 zł/kWh
charge inductive "I" when given reactive_inductive
  sum(reactive_inductive) at 1 zł/kvarh
charge capacitive "C" when given reactive_capacitive
  sum(reactive_capacitive) at 1 zł/kvarh
"""


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    path = tmp_path_factory.mktemp("probe") / "probe.tar"
    path.write_text(PROBE, "utf-8")
    return tariffdsl.load(path)


@pytest.fixture
def bill(probe, write):
    def billed(content, **options):
        return probe.bill({"group": "G", "meter": {"file": write("m.csv", content)} | options} | period(ORDINARY))

    return billed


def table(headings, cells=None, title="", minutes=60):
    """By default, the columns hold 1, 2, 3 and so on."""
    cells = cells or ";".join(map(str, range(1, headings.count(";") + 2)))
    rows = [f"{start:%Y-%m-%d %H:%M};{cells}" for start in starts(ORDINARY, minutes=minutes)]
    return "\n".join([*filter(None, [title]), f"Od;{headings}", *rows])


def columns_billed(made):
    """For each charge, the value in each hour."""
    sums = dict.fromkeys((line.id for line in made.lines), 0)
    for line in made.lines:
        sums[line.id] += line.quantity / 24
    return sums


def remarks(made):
    return " ".join([*made.warnings, *made.notes])


@pytest.mark.parametrize(
    ("headings", "billed"),
    [
        ("kWh", {"energy": 1}),
        ("Wartość [kWh]", {"energy": 1}),
        ("Zużycie hali A [kWh]", {"energy": 1}),
        ("Moc średnia [kW]", {"energy": 1}),
        ("A+ [kWh];A- [kWh]", {"energy": 1, "export": 2}),
        ("2.8.0 kWh;1.8.0 kWh", {"energy": 2, "export": 1}),
        ("Energia sprzedana [kWh];Energia kupiona [kWh]", {"energy": 2, "export": 1}),
        ("To grid (kWh);From grid (kWh);Load (kWh);PV (kWh)", {"energy": 2, "export": 1}),
        ("Autokonsumpcja (kW);Eksport (kW);Import (kW);Pobór (kW);Produkcja (kW)", {"energy": 3, "export": 2}),
        (
            "Pobór [kWh];Energia bierna pobrana [kvarh];Energia bierna oddana [kvarh]",
            {"energy": 1, "inductive": 2, "capacitive": 3},
        ),
        ("Pobór [kWh];Bierna poj. [kvarh];Bierna ind. [kvarh]", {"energy": 1, "inductive": 3, "capacitive": 2}),
        ("Pobór [kWh];Moc [kW]", {"energy": 1}),
    ],
)
def test_a_heading_that_says_what_it_is(headings, billed, bill):
    made = bill(table(headings))
    assert (columns_billed(made), made.warnings) == (billed, ())
    assert all(f'"{heading}"' in remarks(made) for heading in headings.split(";"))


@pytest.mark.parametrize(
    "extra",
    ["capacity_kw", "Pojemność magazynu [kWh]", "Moc umowna [kW]", "Koszt [zł]", "Temperatura", "Return temp [°C]"],
)
def test_a_column_of_something_else_is_named_and_not_billed(extra, bill):
    made = bill(table(f"Zużycie [kWh];{extra}"))
    assert (columns_billed(made), made.warnings) == ({"energy": 1}, ())
    assert f'the column "{extra}" is not used' in remarks(made)


@pytest.mark.parametrize(
    "extra", ["Nadwyżka [kWh]", "Energia bierna [kvarh]", "Oddanie do OSD", "Energia zbilansowana [kWh]"]
)
def test_energy_that_is_not_understood_is_a_warning(extra, bill):
    (warning,) = bill(table(f"Zużycie [kWh];{extra}")).warnings
    assert extra in warning
    assert "export_column" in warning


def test_so_is_a_column_whose_first_rows_are_empty_named(bill):
    assert '"Inne" is not used' in remarks(bill(table("kWh;Inne", "1;") + "5"))


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        ("Feed-in (kWh)", "only export"),
        ("A- [kWh]", "only export"),
        ("2.8.0 [kWh]", "only export"),
        ("Energia sprzedana [kWh]", "only export"),
        ("PV Yield (kWh);Feed-in (kWh)", "an inverter's file"),
        ("Pac(W);E-Today(kWh)", "an inverter's file"),
        ("Pobór (W);Produkcja (W)", 'say so with column = "..."'),
        ("Energia dostarczona [kWh]", 'say so with column = "..."'),
        ("Import/Export [kWh]", 'column = "..."'),
        ("Energia [kWh];Nadwyżka [kWh]", "could each be the import"),
        ("Pobór T1 [kWh];Razem [kWh]", "could each be the import"),
        ("Pobór [kWh];Oddanie 1 [kWh];Oddanie 2 [kWh]", 'export_column = "..."'),
        ("Pobór [kWh];Energia pojemnościowa [kW]", 'capacitive_column = "none"'),
        ("Zużycie [tys. kWh]", 'unit = "kWh"'),
        ("Zużycie [kW/h]", 'unit = "kWh"'),
        ("Import [kWh x 1000]", 'unit = "kWh"'),
        ("Energia (-) [kWh]", "only export"),
        ("Pobór L1 [kWh];Pobór L2;Pobór L3", "could each be the import"),
        ("Zużycie [kWh];Import [MW]", "could each be the import"),
        ("Ppv(W);Load Power(W);SOC(%)", "an inverter's file"),
        ("Consumption [Wh];Energy to grid [Wh];Consumed directly [Wh]", "an inverter's file"),
    ],
)
def test_anything_less_is_asked_for(headings, words, bill):
    assert words in refusal(bill, table(headings))


def test_the_user_can_name_every_role(bill):
    named = {"column": "K4", "export_column": "K3", "inductive_column": "K2", "capacitive_column": "K1", "unit": "kWh"}
    assert columns_billed(bill(table("K1;K2;K3;K4"), **named)) == {
        "energy": 4,
        "export": 3,
        "inductive": 2,
        "capacitive": 1,
    }
    assert columns_billed(bill(table("Pobór [kWh];Oddanie"), export_column="none")) == {"energy": 1}
    assert 'no column is headed "K5"' in refusal(bill, table("K1;K2;K3;K4"), **named | {"export_column": "K5"})
    assert "named for two roles" in refusal(bill, table("K1;K2;K3;K4"), **named | {"export_column": "K4"})


def test_a_name_that_is_at_odds_with_its_heading_is_warned_of(bill):
    assert (
        "may be all that was used" in bill(table("Import (W);Pobór (W);Produkcja (W)"), column="Pobór (W)").warnings[0]
    )
    assert "its heading says export" in bill(table("Feed-in (kWh)"), column="Feed-in (kWh)").warnings[0]


@pytest.mark.parametrize(
    "title",
    [
        "Zużycie w czerwcu;Moc umowna: 12 kW",
        "Moc umowna w kW;12",
        "Moc [kW]: 12",
        "Limit w MWh: 2",
        "Limit roczny (MWh);ok. 12",
        "Do 2000 kWh",
    ],
)
def test_a_titles_figure_gives_no_unit(title, bill):
    assert "has no unit" in refusal(bill, table("Zużycie", title=title, minutes=15))


@pytest.mark.parametrize("title", ["Zużycie w kWh;Moc umowna: 12 kW", "Jednostka:;kWh", "Raport [kWh]"])
def test_a_title_that_states_the_unit_does(title, bill):
    made = bill(table("Zużycie", title=title, minutes=15))
    assert (columns_billed(made), "the unit is from the title" in remarks(made)) == ({"energy": 4}, True)


def test_a_title_can_put_a_plain_heading_in_doubt(bill):
    assert "speaks of export" in refusal(bill, table("Wartość [kWh]", title="Energia oddana do sieci"))


@pytest.mark.parametrize(
    "title",
    [
        *("Eksport danych z licznika", "Data export", "Exported on 2026-03-01", "Generated 2026-03-01"),
        *("Sprzedawca: Tauron Sprzedaż", "Adres: ul. Zimowa 5", "Klient: Winter Sp. z o.o.", "Strefa: Europe/Berlin"),
    ],
)
def test_an_ordinary_title_does_not(title, bill):
    made = bill(table("Wartość [kWh]", title=title))
    assert (columns_billed(made), made.warnings) == ({"energy": 1}, ())


@pytest.mark.parametrize(
    "content",
    [
        table("kWh;entity_id", "1;sensor.grid_export"),
        table("Wartość [kWh];Bierna ind. [kvarh];Typ", "1;2;oddanie"),
        table("Wartość [kWh];Opis", "1;") + "Energia oddana do sieci OSD",
        json.dumps({"export": [{"start": start.isoformat(), "kwh": 1} for start in starts(ORDINARY)]}),
        json.dumps({"meta": {"type": "export"}, "data": [{"start": "2025-06-02 00:00", "kwh": 1}]}),
    ],
    ids=["sensor", "beside a second value", "last row", "key", "nested field"],
)
def test_so_can_any_other_label(content, bill):
    assert "speaks of export" in refusal(bill, content)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (table("Consumption [kWh];Feed-in [kWh]"), {}, "may be all that was used"),
        (table("Zużycie [kWh];Ładowanie baterii [kWh]"), {}, "may be all that was used"),
        (table("Pobór [kWh]", title="Mnożna: 40"), {}, "multiplier"),
        (table("Pobór [kvarh]"), {"column": "Pobór [kvarh]", "unit": "kWh"}, "the file says kvarh"),
        (table("kWh;Kierunek", "1;in") + "ne", {"column": "kWh"}, '"in" or "inne", which is not understood'),
        (table("Import (Wh)", "1,403"), {}, "decimal_mark"),
        (table("Pobór [kWh];Quality", "1;estimated"), {}, "estimated"),
        (table("Pobór [kWh];Estimated", "1;true"), {}, "estimated"),
    ],
    ids=["export", "battery", "multiplier", "kvarh", "kinds", "thousands", "quality", "flag"],
)
def test_what_may_be_misread_is_warned_of(content, options, words, bill):
    assert words in " ".join(bill(content, **options).warnings)


def test_a_register_cannot_stand_beside_intervals(bill):
    content = table("Pobór [kWh];Stan oddanie [kWh]")
    assert "is a register" in refusal(bill, content, export_column="Stan oddanie [kWh]")


def test_a_column_of_kinds_says_which_rows_are_which(bill):
    export = table("Wartość [kWh];Typ", "2;oddanie")
    assert "only export" in refusal(bill, export)
    both = "\n".join([export, table("Wartość [kWh];Typ", "1;pobór").partition("\n")[2]])
    assert columns_billed(bill(both)) == {"energy": 1, "export": 2}
    assert '"wyjście", which is not understood' in bill(table("Wartość [kWh];Kierunek", "1;wyjście")).warnings[0]


def test_the_summary_shows_every_column(cli, write, snapshot):
    write("m.csv", table("Pobór;Oddanie (W);Koszt [zł];Uwagi", "1;2;3;brak", "Jednostka: kWh"))
    assert cli("meter m.csv").stdout == snapshot
    assert "Oddanie (W)  not used" in cli("meter m.csv --export-column none").stdout


def by_clock(heading, hours_ahead, title=""):
    """1 kWh in each hour of the day zone, and none at night."""
    zone, times = timezone(timedelta(hours=hours_ahead)), starts("2025-06-01", "2025-06-03")
    rows = [f"{start.astimezone(zone):%Y-%m-%d %H:%M};{int(7 <= start.hour < 19)}" for start in times]
    return "\n".join([*filter(None, [title]), f"{heading};energy_kwh", *rows])


@pytest.mark.parametrize(
    ("heading", "hours_ahead"),
    [
        ("start (UTC+0)", 0),
        ("start UTC+00:00", 0),
        ("start_gmt", 0),
        ("start (UTC+1)", 1),
        ("start [GMT+2]", 2),
        ("start (UTC-5)", -5),
        ("start (CET/CEST)", 2),
        ("start (UTC+1/+2)", 2),
        ("start [+00:00]", 0),
        ("start Z", 0),
    ],
)
def test_the_clock_in_a_heading(heading, hours_ahead, bill):
    assert [(line.zone, line.quantity) for line in bill(by_clock(heading, hours_ahead)).lines] == [("day", 12)]


def test_a_clock_in_doubt_is_asked_for(bill):
    for heading in ("start (EET)", "start (no DST)", "start UTC (not local)", "start (Europe/London local)"):
        assert "clock = " in refusal(bill, by_clock(heading, 2))
    assert "clock = " in refusal(bill, by_clock("start", 0, "All times in UTC"))
    assert len(bill(by_clock("start", 0, "All times in UTC"), clock="utc").lines) == 1
    assert len(bill(by_clock("start", 2, "Exported 2025-07-01 10:00 UTC")).lines) == 1


def values(*cells, delimiter=","):
    rows = [f"{start:%Y-%m-%d %H:%M}{delimiter}{cells[at % len(cells)]}" for at, start in enumerate(starts(ORDINARY))]
    return "\n".join([f"start{delimiter}energy_kwh", *rows])


@pytest.mark.parametrize(
    ("content", "mark"),
    [
        (values("950", '"1,250"'), "point"),
        (values("950", "1.250", delimiter=";"), "comma"),
        (values("950,0", "1.250", "950", "1.250,00", delimiter=";"), "comma"),
    ],
)
def test_a_mark_that_may_group_thousands_is_asked_about(content, mark, bill):
    assert "decimal_mark" in refusal(bill, content)
    assert columns_billed(bill(content, decimal_mark=mark)) == {"energy": 1100}


@pytest.mark.parametrize(
    ("content", "mean"),
    [
        (values("1.008,25", "991,75", delimiter=";"), 1000),
        (values('"1,008.25"', "991.75"), 1000),
        (values("950", "1.250"), Decimal("475.625")),
        (values("950", "1,250", "0,75", "0", delimiter=";"), 238),
    ],
)
def test_marks_that_leave_no_doubt(content, mean, bill):
    made = bill(content)
    assert (columns_billed(made), made.warnings) == ({"energy": mean}, ())


def test_a_column_in_which_every_mark_is_odd_is_warned_of(bill):
    assert "decimal_mark" in bill(values('"1,250"', '"2,400"')).warnings[0]
    assert "decimal_mark" in bill(values(*"0" * 23, '"1,250"')).warnings[0]


@pytest.mark.parametrize("rows", ['A,950\nB,"1,250"', 'A,950 kWh\nB,"1,250 kWh"', 'B,"1,250"'])
def test_so_is_an_account_refused(rows, cli, write):
    write("a.csv", f"account,energy\n{rows}")
    told = cli(f"batch kghm-2019 a.csv --set group=C11 --set from={ORDINARY} --set to={ORDINARY} --out b.csv", 1).stderr
    assert 'account "B": "1,250' in told


def test_a_running_number_beside_a_full_time(bill):
    rows = [f"{number},{start:%Y-%m-%d %H:%M:%S},1" for number, start in enumerate(starts("2025-06-01", ORDINARY), 1)]
    made = bill("\n".join(["Hour,Date,Consumption [kWh]", *rows]))
    assert (columns_billed(made), '"Hour" is not used' in remarks(made)) == ({"energy": 1}, True)


@pytest.mark.parametrize("header", ["Dzień;Strefa 1;Strefa 2;Razem kWh", "Data;Pobór;Oddanie", "x;y;z"])
def test_a_daily_report_is_called_one(header, bill):
    assert "one value for each day" in refusal(bill, f"{header}\n01.06.2025;1;2;3\n02.06.2025;1;2;3")


def shelly(phase="A", skipped=None):
    """Ten-minute rows of 100 Wh until noon, and then one-minute rows of 10 Wh."""
    times = [start for start in starts(ORDINARY, minutes=1) if start.hour >= 12 or not start.minute % 10]
    rows = [
        f"{at.astimezone(UTC):%Y-%m-%d %H:%M},{10 if at.hour >= 12 else 100}.00,1.00"
        for at in times
        if f"{at:%H:%M}" != skipped
    ]
    return "\n".join([f"Date/time UTC,Active energy Wh ({phase}),Returned energy Wh ({phase})", *rows])


class TestShelly:
    def test_its_step_changes_and_returned_energy_is_export(self, bill):
        made = bill(shelly(), stamp="start")
        assert amounts(made) == ["7.20", "7.20", "0.79"]
        assert "of phase A only" in made.warnings[0]

    @pytest.mark.parametrize("skipped", ["05:10", "15:01"])
    def test_a_missing_row_is_still_a_gap(self, skipped, bill):
        assert "there is no data" in refusal(bill, shelly(skipped=skipped), stamp="start")

    def test_the_phases_are_added_up(self, probe, write):
        files = [write(f"{phase}.csv", shelly(phase)) for phase in "ABC"]
        made = probe.bill({"group": "G", "meter": {"file": files, "stamp": "start"}} | period(ORDINARY))
        assert (amounts(made), made.warnings) == (["21.60", "21.60", "2.38"], ())


def dynamic(write, prices, day=ORDINARY):
    meter = write("m.csv", plain_csv(starts(day)))
    return load("dynamic-price").bill({"group": "G11", "margin": 0, "meter": meter, "prices": prices} | period(day))


class TestPrices:
    @pytest.mark.parametrize(
        ("headings", "title"),
        [
            ("Cena brutto [zł/kWh]", ""),
            ("Price inc VAT [zł/kWh]", ""),
            ("Cena [zł/kWh]", "Ceny zawierają VAT"),
            ("Price incl. VAT [PLN/kWh]", ""),
            ("Cena [zł/kWh]", "Ceny brutto"),
        ],
    )
    def test_gross_ones_are_refused(self, headings, title, write):
        assert "brutto" in refusal(dynamic, write, write("p.csv", table(headings, title=title)))

    @pytest.mark.parametrize("heading", ["Cena [gr]", "Cena w groszach", "Price (ct/kWh)", "Price [Kč/MWh]"])
    def test_a_unit_that_is_not_understood_is_asked_for(self, heading, write):
        assert "unit = " in refusal(dynamic, write, write("p.csv", table(heading, "50")))

    def test_net_ones_beside_them_are_taken(self, write):
        assert dynamic(write, write("p.csv", table("Cena brutto [zł/kWh];Cena netto [zł/kWh]"))).net == 48

    @pytest.mark.parametrize(("day", "hours"), [(ORDINARY, 24), (SPRING, 23), (AUTUMN, 25)])
    @pytest.mark.parametrize("names_zone", [False, True])
    def test_ranges_with_both_dates(self, day, hours, names_zone, write):
        def row(start):
            zone, end = f" ({start:%Z})" * names_zone, start.replace(tzinfo=None) + timedelta(hours=1)
            return f"{start:%d.%m.%Y %H:%M}{zone} - {end:%d.%m.%Y %H:%M}{zone},1000,PLN,"

        rows = list(map(row, starts(day)))
        if day == SPRING and not names_zone:
            rows.insert(2, "30.03.2025 02:00 - 30.03.2025 03:00,,,")
        content = "\n".join(["MTU (CET/CEST),Day-ahead Price [PLN/MWh],Currency,BZN|PL", *rows])
        assert dynamic(write, write("p.csv", content), day).net == hours

    def test_one_list_of_records_is_a_table(self, write):
        records = [{"start": start.isoformat(), "price_net": 0.5, "price_gross": 0.615} for start in starts(ORDINARY)]
        assert dynamic(write, write("p.json", json.dumps({"unit": "PLN/kWh", "data": {"frames": records}}))).net == 12
        assert "several lists" in refusal(dynamic, write, write("p.json", json.dumps({"a": records, "b": records})))

    @pytest.mark.parametrize("empty", [b"[]", b'{"value": []}', b"", b"start,price_pln_per_mwh\n"])
    def test_an_empty_day_matters_only_inside_the_period(self, empty, write):
        write(f"rce/{ORDINARY}.json", pse_api(ORDINARY))
        write("rce/2025-06-01.json", empty)
        made = dynamic(write, "rce")
        assert (made.net, "no data in rce/2025-06-01.json" in remarks(made)) == (300, True)
        assert "there is no price" in refusal(dynamic, write, "rce", "2025-06-01")


def test_export_in_a_later_file_stops_only_the_bills_that_read_it(write):
    files = [
        write("jan.csv", plain_csv(starts("2026-01-31"))),
        write("feb.csv", plain_csv(starts("2026-02-01"), lambda _: "1,1", "start,energy_kwh,export_kwh")),
    ]
    inputs = {"group": "G11", "price": 1, "meter": files}
    january = load("fixed-price").bill(inputs | period("2026-01-31"))
    assert (january.net, january.warnings) == (24, ())
    both = inputs | period("2026-01-31", "2026-02-01")
    assert [each.net for each in load("fixed-price").monthly_bills(both)] == [24, 24]
    prosumer = both | {"prosumer": "net_metering", "generator_power": 5}
    assert "there is no export for this interval" in refusal(load("fixed-price").bill, prosumer)


def test_reactive_energy_that_only_an_earlier_file_has_is_warned_of(probe, write):
    files = [
        write("may.csv", plain_csv(starts("2025-06-01"), lambda _: "1,1", "start,energy_kwh,reactive_inductive_kvarh")),
        write("june.csv", plain_csv(starts(ORDINARY))),
    ]
    (warning,) = probe.bill({"group": "G", "meter": files} | period(ORDINARY)).warnings
    assert "other days have reactive_inductive" in warning


class TestRegisters:
    def readings(self, changed, status=lambda _: ""):
        """Every five minutes, from a day before to a day after, rising by 0.1 kWh."""
        times = starts("2025-06-01", "2025-06-03", 5)
        rows = [
            f"{at.isoformat()};{changed(number, 12345 + Decimal(number) / 10)};{status(number)}"
            for number, at in enumerate(times)
        ]
        return "\n".join(["Czas;Stan licznika [kWh];Status", *rows])

    @pytest.mark.parametrize(
        "changed",
        [
            lambda number, total: total * (number > 288),
            lambda number, total: total * (number > 700),
            lambda number, total: total * (not 300 < number < 500),
            lambda number, total: total * (not 300 < number < 800),
            lambda number, total: total * (number < 400),
            lambda number, total: total + 5000 * (number > 400),
            lambda number, total: total * (number % 120 > 110),
        ],
        ids=[
            "first reading 0",
            "0 for long",
            "long dropout",
            "dropout past the period",
            "never recovers",
            "another meter",
            "many dropouts",
        ],
    )
    def test_a_rise_that_is_no_reading_is_refused(self, changed, bill):
        assert re.match("m.csv: .*(register (jumps|falls)|there is no data)", refusal(bill, self.readings(changed)))

    def test_one_that_stands_still_is_warned_of(self, bill):
        made = bill(self.readings(lambda _, total: min(total, 12380)))
        assert "stands still from 2025-06-02 05:10" in made.warnings[0]

    def test_one_that_begins_again_each_day(self, bill):
        content = self.readings(lambda number, _: (number - 1) % 288 + 1).replace("Stan licznika", "Import today")
        assert columns_billed(bill(content)) == {"energy": 12}

    def test_outside_the_period_it_is_ignored(self, bill):
        assert columns_billed(bill(self.readings(lambda number, total: total * (number > 0)))) == {
            "energy": Decimal("1.2")
        }

    @pytest.mark.parametrize(
        "changed",
        [
            lambda number, total: total + 9000 * (number == 400),
            lambda number, total: 12375 if 300 <= number < 400 else total,
        ],
        ids=["spike", "stuck"],
    )
    def test_a_fault_that_leaves_the_total_right_is_an_estimate(self, changed, bill):
        made = bill(self.readings(changed))
        assert (columns_billed(made), "estimated" in made.warnings[0]) == ({"energy": Decimal("1.2")}, True)

    def test_its_estimated_readings_are_counted(self, bill):
        made = bill(self.readings(lambda _, total: total, lambda number: "szacowany" * (number == 400)))
        assert made.warnings == ("2 intervals are marked as estimated in m.csv, and billed as given.",)


UNITS = [
    ("[kWh]", 1),
    ("(KWH)", 1),
    ("[Wh]", 1000),
    ("w MWh", Decimal("0.001")),
    ("[kW]", 4),
    ("(W)", 4000),
    ("[tys. kWh]", Decimal("0.001")),
    ("", 1),
]
CLOCKS = [
    ("Od", 2),
    ("start (UTC)", 0),
    ("start (UTC+0)", 0),
    ("start GMT+00:00", 0),
    ("Od (czas zimowy)", 1),
    ("start (UTC+2)", 2),
    ("start (EEST)", 3),
]
NUMBERS = [
    lambda value: f"{value:f}",
    lambda value: f"{value:f}".replace(".", ","),
    lambda value: f"{value:,f}",
    lambda value: f"{value:,f}".replace(",", " "),
    lambda value: f"{value:,.6f}".translate(str.maketrans(",.", ".,")),
    lambda value: f"{value:,f}".translate(str.maketrans(",.", ".,")),
]
EXTRAS = [
    *("", "capacity_kw", "Pojemność magazynu", "Moc umowna [kW]", "Cena [zł/kWh]", "Koszt", "Produkcja [kWh]", "Lp."),
    *("Napięcie [V]", "Battery discharge (kWh)", "Prognoza zużycia [kWh]", "Moc pozorna [kVA]", "Licznik 2 [kWh]"),
    *("Zużycie gazu [kWh]", "Hour", "Pobór L2", "Energia zbilansowana [kWh]", "Typ"),
]
TITLES = ["", "Moc umowna: 12 kW", "Zużycie w czerwcu;PV 5 kWp", "Moc w kW;40", "Suma: 3 MWh", "Licznik 123;Grupa C11"]


@settings(max_examples=300)
@given(
    name=st.sampled_from(["Pobór", "Zużycie energii", "Import", "Energia", "Energy consumption", "A+"]),
    unit=st.sampled_from(UNITS),
    clock=st.sampled_from(CLOCKS),
    number=st.sampled_from(NUMBERS),
    extra=st.sampled_from(EXTRAS),
    title=st.sampled_from(TITLES),
    extra_is_first=st.booleans(),
)
def test_another_spelling_gives_the_same_bill_or_a_refusal(
    probe, tmp_path_factory, name, unit, clock, number, extra, title, extra_is_first
):
    def cells(value, other):
        return ";".join(filter(None, [other, value] if extra_is_first else [value, other]))

    zone, rows = timezone(timedelta(hours=clock[1])), []
    for start in starts("2025-06-01", "2025-06-03", 15)[40:]:
        kwh = Decimal(1250 if 7 <= start.hour < 19 else 95)
        rows.append(
            f"{start.astimezone(zone):%Y-%m-%d %H:%M};{cells(number((kwh * unit[1]).normalize()), '7' * bool(extra))}"
        )
    path = tmp_path_factory.mktemp("spelling") / "m.csv"
    path.write_text(
        "\n".join([*filter(None, [title]), f"{clock[0]};{cells(f'{name} {unit[0]}', extra)}", *rows]), "utf-8"
    )
    try:
        made = probe.bill({"group": "G", "meter": path} | period(ORDINARY))
    except tariffdsl.TariffError as error:
        assert str(path) in str(error)
        is_plain = (unit, clock, number, extra) == (UNITS[0], CLOCKS[0], NUMBERS[0], "")
        assert not is_plain
    else:
        assert amounts(made) == ["60000.00", "4560.00"]
        assert extra in remarks(made)


def test_a_batch_says_once_what_it_inferred(cli, write):
    write("m.csv", table("Pobór [kWh];Koszt"))
    write("a.csv", "account,meter\nA,m.csv\nB,m.csv")
    days = f"--set from={ORDINARY} --set to={ORDINARY}"
    told = cli(f"batch fixed-price a.csv --set group=G11 --set price=1 {days} --out b.csv").stderr
    assert told.count('the column "Koszt" is not used') == 1
