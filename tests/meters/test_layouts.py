"""Each layout on an ordinary day and on both days when the clocks change, and the files that are refused."""

from decimal import Decimal

import pytest

import tariffdsl
from tests.meter_files import (
    AUTUMN,
    DAYS,
    METERS,
    ORDINARY,
    PRICES,
    SPRING,
    enea,
    enea_operator,
    energa,
    eon,
    home_made,
    numbered,
    pge_rows,
    pse_hourly,
    tauron,
    tauron_balanced,
    tauron_report,
    workbook,
    zipped,
)
from tests.support import amounts, by_zone, load, period, plain_csv, refusal, starts


def dynamic_bill(day, meter, prices):
    return load("dynamic-price").bill({"group": "G11", "margin": 0, "meter": meter, "prices": prices} | period(day))


def sum_of_squares(day):
    """Only the right value in every hour, against prices that rise with the position, gives this."""
    return f"{sum(value**2 for _, value in numbered(day))}.00"


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("name", METERS)
def test_every_value_lands_on_its_hour(name, day, write, cli):
    prices = "start,price [zł/kWh]\n" + "".join(f"{start.isoformat()},{value}\n" for start, value in numbered(day))
    assert amounts(dynamic_bill(day, write("meter.xls", METERS[name](day)), write("p.csv", prices))) == [
        sum_of_squares(day)
    ]
    assert f"layout {name.split(',')[0]}" in " ".join(cli("meter meter.xls").stdout.split())


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("name", PRICES)
def test_prices_meet_the_meter_by_instant_and_not_by_label(name, day, write):
    prices = PRICES[name]
    assert amounts(dynamic_bill(day, write("m.csv", tauron(day)), write("p.csv", prices(day)))) == [sum_of_squares(day)]


@pytest.mark.parametrize("file", [tauron_balanced, enea, eon])
def test_a_bill_says_that_it_took_the_balanced_import(file, write):
    bill = load("kghm-2019").bill({"group": "C11", "meter": write("m.csv", file(ORDINARY))} | period(ORDINARY))
    assert by_zone(bill) == {"all_day": 300}
    assert "Energy is taken after hourly balancing, as on the invoice." in bill.notes


def test_a_negative_balance_is_export_and_not_negative_import(write):
    rows = pge_rows(ORDINARY)
    rows[2][3:5] = "-5,5", "-1"
    assert by_zone(
        load("kghm-2019").bill({"group": "C11", "meter": write("m.xlsx", workbook(rows))} | period(ORDINARY))
    ) == {"all_day": 297}


def test_the_report_gives_reactive_energy(write):
    inputs = {
        "group": "C21",
        "contracted_power": 99,
        "reactive_billed": True,
        "meter": write("m.csv", tauron_report(ORDINARY)),
    }
    assert amounts(load("gorazdze-2000").bill(inputs | period(ORDINARY)), "capacitive") == ["241.08"]


@pytest.mark.parametrize(
    ("content", "count"),
    [
        (eon(ORDINARY).replace(b'"3,0",0\n', b'"3,0",1\n').replace(b'"4,0",0\n', b'"4,0",3\n'), "2 intervals are"),
        (tauron_report(ORDINARY).replace(b";5,0;100,00", b";5,0;75,00"), "1 interval is"),
        (tauron_balanced(ORDINARY).replace(b"licznik", b"szacowane"), "24 intervals are"),
    ],
    ids=["E.ON", "Tauron report", "Tauron household"],
)
def test_estimates_are_billed_and_counted(content, count, write):
    bill = load("kghm-2019").bill({"group": "C11", "meter": write("m.csv", content)} | period(ORDINARY))
    assert by_zone(bill) == {"all_day": 300}
    assert [text for text in bill.warnings if "estimated" in text] == [
        f"{count} marked as estimated in m.csv, and billed as given."
    ]


def lines_without(content, number):
    lines = content.split(b"\n")
    return b"\n".join(lines[: number - 1] + lines[number:])


PLAIN = plain_csv(starts(ORDINARY)).encode()
SEVEN = b"2025-06-02T07:00:00+02:00,1\n"
BAD_FILES = {
    "gap": (ORDINARY, lines_without(PLAIN, 9)),
    "blank": (ORDINARY, PLAIN.replace(SEVEN, SEVEN[:-2] + b"\n")),
    "word": (ORDINARY, PLAIN.replace(SEVEN, SEVEN[:-2] + b"n/a\n")),
    "negative": (ORDINARY, PLAIN.replace(SEVEN, SEVEN[:-2] + b"-1\n")),
    "unquoted decimal comma": (ORDINARY, PLAIN.replace(SEVEN, SEVEN[:-1] + b",5\n")),
    "duplicate": (ORDINARY, PLAIN + SEVEN),
    "conflict": (ORDINARY, PLAIN + SEVEN[:-1] + b"2\n"),
    "interval inside another": (ORDINARY, PLAIN + SEVEN.replace(b"07:00", b"07:20")),
    "bad time": (ORDINARY, PLAIN.replace(b"T07:00", b"T27:00")),
    "slashes": (ORDINARY, b"start,kWh\n02/06/2025 00:00,1"),
    "thousands or decimals": (ORDINARY, b"start;kWh\n2025-06-02 00:00;12.5\n2025-06-02 01:00;1,234"),
    "thousands of Wh": (ORDINARY, b"start;Wh\n2025-06-02 00:00;950\n2025-06-02 01:00;1,234"),
    "which end": (ORDINARY, lines_without(PLAIN, 2).replace(b"start", b"czas")),
    "a stamp that the times contradict": (ORDINARY, PLAIN.replace(b"start", b"koniec").replace(b"+02:00", b"")),
    "which column": (ORDINARY, b"start;Strefa 1 kWh;Strefa 2 kWh;Razem kWh\n2025-06-02 00:00;1;2;3"),
    "which unit": (ORDINARY, PLAIN.replace(b"energy_kwh", b"energia")),
    "which meter": (ORDINARY, b"meter_id,start,energy_kwh\nA,2025-06-02 00:00,1\nB,2025-06-02 00:00,1"),
    "a register with no last reading": (ORDINARY, PLAIN.replace(b"energy_kwh", b"Stan licznika kWh")),
    "no header": (ORDINARY, lines_without(PLAIN, 1)),
    "header only": (ORDINARY, b"start,energy_kwh\n"),
    "empty": (ORDINARY, b""),
    "daily": (ORDINARY, b"start,kWh\n2025-06-02,1\n2025-06-03,1"),
    "one row": (ORDINARY, b"start,kWh\n2025-06-02,1"),
    "web page": (ORDINARY, b"\n<!DOCTYPE html><html><body>Zaloguj</body></html>"),
    "formula with no value": (
        ORDINARY,
        workbook([["start", "kWh"], *([start.isoformat(), "=1+1"] for start in starts(ORDINARY))]),
    ),
    "damaged workbook": (ORDINARY, enea_operator(ORDINARY)[:900]),
    "prices": (ORDINARY, pse_hourly(ORDINARY)),
    "a market's volume": (ORDINARY, b"start,price_pln_per_mwh,volume_mwh\n2025-06-02 00:00,400,2200"),
    "an inverter's production": (ORDINARY, PLAIN.replace(b"energy_kwh", b"PV yield [kWh]")),
    "Tauron by day": (ORDINARY, ";Pobór energii [kWh];Oddanie [kWh];\n2025-06-02;9,5;0;\n2025-06-03;1;0;".encode()),
    "other JSON": (ORDINARY, b'{"success": false, "error": "session"}'),
    "cut JSON": (ORDINARY, energa(ORDINARY)[:400]),
    "a zip archive": (ORDINARY, zipped({"m.csv": PLAIN})),
    "an error in a cell": (
        ORDINARY,
        workbook([["start", "kWh"], *([s.isoformat(), "#N/A"] for s in starts(ORDINARY))]),
    ),
    "export only": (ORDINARY, tauron(ORDINARY).replace("pobór".encode(), b"inne")),
    "Enea's missing value": (ORDINARY, enea(ORDINARY).replace(b'"8,0"', b'"---"')),
    "E.ON's missing value": (ORDINARY, eon(ORDINARY).replace(b'"8,0",0\n', b'"0,0",2\n')),
    "skipped hour": (SPRING, b"start,kWh\n" + b"".join(b"2025-03-30 %02d:00,1\n" % hour for hour in range(24))),
    "repeated hour in no order": (
        AUTUMN,
        home_made(
            "start,kWh",
            lambda start, value: f"{start:%Y-%m-%d %H:%M},{value}",
            order=lambda rows: rows[1::2] + rows[::2],
        )(AUTUMN),
    ),
    "PGE's 24 values in autumn": (AUTUMN, METERS["PGE"](ORDINARY).replace(b"20250602", b"20251026")),
    "PGE's 24 values in spring": (SPRING, METERS["PGE"](ORDINARY).replace(b"20250602", b"20250330")),
    "Enea's 24 values in autumn": (AUTUMN, lines_without(enea(AUTUMN), 5)),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_is_refused_by_name(case, write, snapshot):
    day, content = BAD_FILES[case]
    assert refusal(load("kghm-2019").bill, {"group": "C11", "meter": write("m.csv", content)} | period(day)) == snapshot


@pytest.mark.parametrize("case", ["gap", "blank", "word", "negative", "duplicate", "conflict"])
def test_a_fault_outside_the_period_is_ignored(case, write):
    content = BAD_FILES[case][1] + lines_without(plain_csv(starts("2025-06-03")).encode(), 1)
    assert by_zone(
        load("kghm-2019").bill({"group": "C11", "meter": write("m.csv", content)} | period("2025-06-03"))
    ) == {"all_day": 24}


@pytest.mark.parametrize(
    ("header", "options", "peak"),
    [
        ("czas;kWh;uwagi", {"stamp": "start"}, sum(range(7, 13)) + sum(range(17, 21))),
        ("czas;kWh;uwagi", {"stamp": "end"}, sum(range(8, 14)) + sum(range(18, 22))),
        ("start;kWh;uwagi", {"register": False}, sum(range(7, 13)) + sum(range(17, 21))),
        ("start;A kWh;B kWh", {"column": "b kwh"}, 10),
        ("kiedy;ile;co", {"time_column": "kiedy", "column": "ile", "unit": "MWh", "stamp": "start"}, 131_000),
        ("start;kWh;uwagi", {"clock": "winter"}, sum(range(6, 12)) + sum(range(16, 20))),
    ],
)
def test_options_say_what_the_header_does_not(header, options, peak, write):
    rows = [f"{start:%Y-%m-%d %H:%M};{start.hour};1" for start in starts("2025-06-01", "2025-06-03")[5:]]
    meter = {"file": write("m.csv", "\n".join([header, *rows]))} | options
    inputs = {"group": "C22a", "meter_clock": "local"} | period(ORDINARY)
    assert by_zone(load("kghm-2019").bill(inputs | {"meter": meter}))["peak"] == peak
    assert by_zone(load("kghm-2019").bill(inputs | {"meter": tariffdsl.read_meter("m.csv", **options)}))["peak"] == peak


class TestSeveralFiles:
    @pytest.fixture
    def bill(self, write):
        def bill_for(*contents):
            files = [write(f"{number}.csv", content) for number, content in enumerate(contents)]
            return load("gorazdze-2000").bill(
                {"group": "C21", "contracted_power": 1, "meter": files} | period("2025-06-01", "2025-06-03")
            )

        return bill_for

    def test_equal_overlaps_merge_whatever_their_layout(self, bill):
        first = plain_csv(starts("2025-06-01", ORDINARY), lambda start: f"{start.hour + 1}000.0", "start,Wh")
        assert by_zone(bill(tauron("2025-06-03"), first, eon(ORDINARY))) == {"all_day": 900}

    def test_conflicting_overlaps_are_refused(self, bill):
        message = refusal(bill, plain_csv(starts("2025-06-01", "2025-06-03")), tauron(ORDINARY))
        assert message == "1.csv: row 3 (2025-06-02 01:00+02:00): its energy conflicts with 0.csv: row 27; keep one"

    def test_one_file_fills_a_blank_in_another(self, bill):
        blanked = plain_csv(starts("2025-06-01", "2025-06-03"), lambda start: "" if start.day == 2 else 1)
        assert by_zone(bill(blanked, PLAIN)) == {"all_day": 72}

    def test_hours_and_quarters_combine(self, bill):
        mixed = bill(
            plain_csv(starts("2025-06-01"), lambda _: "3.001"),
            plain_csv(starts(ORDINARY, "2025-06-03", 15), lambda _: "0.5"),
        )
        assert (by_zone(mixed), by_zone(mixed, "excess_power")) == ({"all_day": 168}, {None: Decimal("2.001")})
        assert "lower bound" in mixed.warnings[0]


@pytest.mark.parametrize("out", ["plain.csv", "plain.parquet", "plain.xlsx"])
def test_the_plain_layout_that_is_written_reads_back_the_same(out, cli, write):
    write("m.csv", eon(AUTUMN).replace(b'"3,0",0\n', b'"3,125",1\n'))
    before, after = cli(f"meter m.csv --out {out}").stdout, cli(f"meter {out}").stdout
    facts, facts_before = (text.partition("\n\n")[0].splitlines() for text in (after, before))
    assert facts[3:] == facts_before[3:-1]


def test_the_summary_shows_gaps_and_bad_rows_and_nothing_is_written_from_them(cli, write, snapshot, tmp_path):
    write("m.csv", lines_without(tauron_report(ORDINARY), 30).replace(b";9,0;", b";x;"))
    assert cli("meter m.csv").output == snapshot
    assert "Nothing was written" in cli("meter m.csv --out plain.csv", 1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["m.csv"]
