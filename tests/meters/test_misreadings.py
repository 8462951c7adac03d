"""Files that could be billed wrongly without a word: each is read rightly, warned of, or refused."""

import io
import warnings
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pyarrow
import pyarrow.dataset
import pyarrow.parquet
import pytest

import tariffdsl
from tests.meter_files import (
    AUTUMN,
    ORDINARY,
    enea_by_starts,
    energa,
    excel_cells,
    numbered,
    pse_api,
    tauron,
    tauron_report,
    tge_report,
    with_part,
    workbook,
)
from tests.support import amounts, by_zone, load, period, plain_csv, refusal, starts

SHEET = "xl/worksheets/sheet1.xml"
HOURS = starts(ORDINARY)
MIDNIGHTS = [*HOURS, HOURS[-1] + timedelta(hours=1)]


def bill(meter, first=ORDINARY, last=None, group="C11"):
    return load("kghm-2019").bill({"group": group, "meter_clock": "local", "meter": meter} | period(first, last))


def energy(meter, *days):
    return by_zone(bill(meter, *days))["all_day"]


def price_of_one_kwh_an_hour(write, prices, first=ORDINARY, last=None):
    meter = write("m.csv", plain_csv(starts(first, last)))
    inputs = {"group": "G11", "margin": 0, "meter": meter, "prices": prices} | period(first, last)
    return amounts(load("dynamic-price").bill(inputs))


def parquet_of(columns, **options):
    data = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), data, **options)
    return data.getvalue()


class TestWhichEnd:
    @pytest.mark.parametrize(("times", "said"), [(MIDNIGHTS[:-1], "starts"), (MIDNIGHTS[1:], "ends")])
    def test_whole_days_show_it_where_the_header_is_silent(self, times, said, write):
        rows = [f"{time:%d.%m.%Y %H:%M};{value}" for value, time in enumerate(times)]
        made = bill(write("m.csv", "\n".join(["Czas;kWh", *rows])), group="C22a")
        assert by_zone(made)["peak"] == sum(range(7, 13)) + sum(range(17, 21))
        assert any(f"taken as {said}" in note for note in made.notes)

    @pytest.mark.parametrize(("file", "stamp"), [(enea_by_starts, "end"), (tauron, "start")])
    def test_a_stamp_that_the_times_contradict_is_refused(self, file, stamp, write):
        meter = {"file": write("m.csv", file(ORDINARY)), "stamp": stamp}
        assert f'stamp = "{stamp}" cannot be right' in refusal(bill, meter)


class TestRegisters:
    def readings(self, write, totals, times=MIDNIGHTS, heading="Stan licznika [kWh]"):
        rows = [f"{time.isoformat()};{total}" for time, total in zip(times, totals, strict=True)]
        return write("m.csv", "\n".join([f"Czas;{heading}", *rows]))

    def test_a_heading_or_an_option_says_so(self, write):
        totals = range(6000, 6050, 2)
        assert energy(self.readings(write, totals)) == 48
        assert energy({"file": self.readings(write, totals, heading="kWh"), "register": True}) == 48

    def test_values_that_only_look_like_one_are_billed_with_a_warning(self, write):
        file = self.readings(write, range(6000, 6024), HOURS, "kWh")
        assert "only rises, like a register" in bill(file).warnings[0]
        assert bill({"file": file, "register": False}).warnings == ()

    def test_after_a_reset_it_counts_from_zero(self, write):
        made = bill(self.readings(write, [*range(6000, 6024, 2), *range(1, 27, 2)]))
        assert by_zone(made) == {"all_day": 22 + 1 + 24}
        assert "1 interval is marked as estimated" in made.warnings[0]

    def test_a_reading_that_drops_out_is_no_reset(self, write):
        totals = [0 if total == 6010 else total for total in range(6000, 6097)]
        assert energy(self.readings(write, totals, [*starts(ORDINARY, minutes=15), MIDNIGHTS[-1]])) == 96

    def test_any_other_fall_is_refused(self, write):
        file = self.readings(write, [*range(6000, 6024, 2), *range(3000, 3026, 2)])
        assert "row 14" in refusal(bill, file)

    def test_uneven_times_are_spread_evenly(self, write):
        minutes = [step * 10 - 7 + step % 3 for step in range(147)]
        times = [HOURS[0] + timedelta(minutes=minute) for minute in minutes]
        made = bill(self.readings(write, [900 + minute for minute in minutes], times), group="C22a")
        assert by_zone(made) == {"peak": 600, "off_peak": 840}
        assert any("uneven times" in note for note in made.notes)


class TestPrices:
    @pytest.mark.parametrize(
        "top", ["start,Price\n,EUR/MWh", "start,Price [€/MWh]", 'start,Day Ahead\n,"Price (EUR/MWh, EUR/tCO2)"']
    )
    def test_another_currency_is_refused_wherever_it_is_named(self, top, write):
        prices = write("p.csv", plain_csv(HOURS, lambda _: 90, top))
        assert "not in złoty" in refusal(price_of_one_kwh_an_hour, write, prices)

    def test_a_folder_of_days_is_one_source(self, write):
        for day in (ORDINARY, "2025-06-03"):
            write(f"rce/{day}.json", pse_api(day))
        write("rce/notes.txt", "downloaded in July")
        assert price_of_one_kwh_an_hour(write, "rce", ORDINARY, "2025-06-03") == ["600.00"]

    def test_the_exchanges_hourly_fixing_can_be_chosen(self, write):
        prices = {"file": write("p.xlsx", tge_report(AUTUMN)), "column": "fixing"}
        # 25 hours at 7 zł/MWh.
        assert price_of_one_kwh_an_hour(write, prices, AUTUMN) == ["0.18"]


class TestRows:
    def test_a_kind_that_is_not_known_is_named(self, write):
        content = tauron(ORDINARY) + f"\n{ORDINARY} 1:00;5;pobór nocny;".encode()
        assert 'row 50 is of an unknown kind, "pobór nocny"' in bill(write("m.csv", content)).warnings[0]

    def test_one_row_for_both_autumn_hours_is_shared_between_them(self, write):
        lines = tauron_report(AUTUMN).split(b"\r\n")
        kept = [line.replace(b";3,0;100,00", b";7,0;200") for line in lines if b";4,0;" not in line]
        assert energy(write("m.csv", b"\n".join(kept)), AUTUMN) == 325

    def test_energas_import_and_export_are_two_files_of_one_meter(self, write, cli):
        write("day/in.json", energa(ORDINARY))
        write("day/out.json", energa(ORDINARY, "2.8.0"))
        assert cli("meter day").stdout.count("300 kWh in all") == 2

    @pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
    def test_one_date_settles_the_order_of_all_that_have_slashes(self, form, write):
        rows = [f"{start:{form} %H:%M},{start.day}" for start in starts(ORDINARY, "2025-06-13")]
        assert energy(write("m.csv", "\n".join(["start,kWh", *rows]))) == 48

    def test_a_months_name_may_follow_a_day_of_one_digit(self, write):
        rows = [f"2 cze 2025 {start:%H:%M},1" for start in HOURS]
        assert energy(write("m.csv", "\n".join(["start,kWh", *rows]))) == 24

    def test_an_option_settles_it_otherwise(self, write):
        file = write("m.csv", "\n".join(["start,kWh", *(f"{start:%m/%d/%Y %H:%M},1" for start in HOURS)]))
        assert energy({"file": file, "dates": "month_first"}) == 24


class TestWorkbooks:
    def net_amounts(self, cli, write, book, status=0):
        result = cli(f"batch loss.tar {write('a.xlsx', book)} --out b.csv", status)
        return [line.split(",")[3] for line in Path("b.csv").read_text().splitlines()[1:]], result.stderr

    @pytest.fixture(autouse=True)
    def tariff(self, write):
        rules = 'input loss: % = 0 %\ncharge loss "Straty" § 1\n  1000 zł * loss\n'
        write("loss.tar", f'tariff "Test"\nvat added at 23 %\ngroup G11 with all_day\n{rules}')

    def accounts(self, losses, formats=()):
        rows = [[f"A{number}", "G11", ORDINARY, ORDINARY, loss] for number, loss in enumerate(losses)]
        return workbook([["account", "group", "from", "to", "loss"], *rows], formats)

    @pytest.mark.parametrize(
        ("value", "number_format"),
        [(0.04, "0%"), (0.04, "0.0%"), (4, r"0\%"), (4, '0" %"'), (0.04, '0%" strat"'), (4, "0_%"), (4, "General")],
    )
    def test_a_cell_that_shows_four_percent_is_four_percent(self, value, number_format, cli, write):
        assert self.net_amounts(cli, write, self.accounts([value], {"E2": number_format}))[0] == ["40.00"]

    @pytest.mark.parametrize("stored", [b"<v />", b"<v>0</v>", b""])
    def test_a_formula_that_was_never_calculated_refuses_its_account(self, stored, cli, write):
        book = with_part(self.accounts([4, "=2+2"]), SHEET, lambda xml: xml.replace(b"<v />", stored))
        billed, told = self.net_amounts(cli, write, book, 1)
        assert billed == ["40.00"]
        assert 'row 3, account "A1": loss: its formula was never calculated' in told

    def test_a_calculated_formula_gives_its_value(self, cli, write):
        book = with_part(self.accounts(["=2+2"]), SHEET, lambda xml: xml.replace(b"<v />", b"<v>4</v>"))
        assert self.net_amounts(cli, write, book)[0] == ["40.00"]

    def test_an_error_in_a_cell_is_not_an_empty_cell(self, cli, write):
        assert "#DIV/0!" in self.net_amounts(cli, write, self.accounts(["#DIV/0!"]), 1)[1]

    def test_reading_leaves_the_processs_warnings_alone(self, write, monkeypatch):
        file = write("m.xlsx", excel_cells(ORDINARY))
        tariffdsl.read_meter(file)
        monkeypatch.setattr(warnings, "catch_warnings", None)
        monkeypatch.setattr(warnings, "simplefilter", None)
        total = energy(file)
        monkeypatch.undo()
        assert total == 300


class TestLimitsAfterUnpacking:
    @pytest.mark.parametrize("options", [{}, {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}])
    def test_text_that_parquet_stores_once(self, options, write, monkeypatch):
        monkeypatch.setattr("tariffdsl.base.limits.UNPACKED_BYTES", 2**20)
        content = parquet_of({"start": ["x" * 5000] * 1000, "energy_kwh": ["1"] * 1000}, **options)
        assert "unpacks to more than 1 MB" in refusal(tariffdsl.read_meter, write("m.parquet", content))

    def test_text_that_a_workbook_stores_once(self, write):
        cells = b'<row><c t="s"><v>0</v></c></row>' * 300
        book = with_part(workbook([]), SHEET, lambda _: b"<worksheet><sheetData>%s</sheetData></worksheet>" % cells)
        book = with_part(book, "xl/sharedStrings.xml", lambda _: b"<sst><si><t>%s</t></si></sst>" % (b"x" * 10**6))
        assert "unpacks to more than 200 MB" in refusal(tariffdsl.read_meter, write("m.xlsx", book))

    def test_a_cell_far_from_the_others(self, write):
        book = with_part(excel_cells(ORDINARY), SHEET, lambda xml: xml.replace(b'r="C25"', b'r="XFD900000"'))
        assert "larger than the limit" in refusal(tariffdsl.read_meter, write("m.xlsx", book))


class TestBatch:
    ACCOUNTS = f"account,group,from,to\nA,C11,{ORDINARY},{ORDINARY}\n"

    def test_a_decimal_wider_than_64_bits_is_kept_whole(self, cli, write):
        values = pyarrow.array([Decimal(value) for _, value in numbered(ORDINARY)], pyarrow.decimal128(38, 18))
        write("m.parquet", parquet_of({"meter_id": ["A"] * 24, "start": HOURS, "energy_kwh": values}))
        cli(f"batch kghm-2019 {write('a.csv', self.ACCOUNTS)} --meter m.parquet --out b.parquet")
        expected = bill(write("m.csv", tauron(ORDINARY))).gross
        assert pyarrow.parquet.read_table("b.parquet")["gross"].to_pylist() == [expected]

    def test_a_stray_byte_does_not_change_the_code_page(self, cli, write):
        write("a.csv", self.ACCOUNTS.replace("A,", "Müller,").encode() + b"\xff")
        assert "line 3 has a byte that is not utf-8" in cli("batch kghm-2019 a.csv --out b.csv", 1).stderr

    def test_a_folder_of_lines_opens_as_one_table(self, cli, write, tmp_path):
        write("a.csv", self.ACCOUNTS)
        (tmp_path / "lines").mkdir()
        cli("batch kghm-2019 a.csv --out b.csv --lines lines/0.parquet", 1)
        cli("batch kghm-2019 a.csv --set energy=10 --out b.csv --lines lines/1.parquet")
        cli("batch kghm-2019 a.csv --set energy=1234 --set to=2025-06-30 --out b.csv --lines lines/2.parquet")
        assert len({pyarrow.parquet.read_schema(path) for path in (tmp_path / "lines").iterdir()}) == 1
        lines = pyarrow.dataset.dataset("lines").to_table().to_pylist()
        assert [line["quantity"] for line in lines if line["id"] == "energy"] == [10, 1234]


@pytest.mark.parametrize("odd", ["0x1.000", "1.2.000", ".-100", "1,5.000", "--1.000"])
def test_a_cell_that_only_has_the_shape_of_its_neighbours_is_refused(odd, write):
    content = plain_csv(HOURS, lambda time: f'"{odd}"' if time.hour == 5 else "1.250")
    assert "row 7" in refusal(bill, write("m.csv", content))
