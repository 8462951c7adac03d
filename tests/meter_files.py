"""Made-up meter and price files in each layout, for any day."""

import io
import json
import zipfile
from datetime import UTC, datetime, time, timedelta

import openpyxl
import pyarrow
import pyarrow.parquet
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.support import starts

ORDINARY, SPRING, AUTUMN = DAYS = "2025-06-02", "2025-03-30", "2025-10-26"


def numbered(day, minutes=60):
    """Each interval's start, with its position in the day as its value."""
    return [(start, number) for number, start in enumerate(starts(day, minutes=minutes), 1)]


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def with_part(book, name, change):
    """A workbook with one of its XML files changed."""
    archive = zipfile.ZipFile(io.BytesIO(book))
    parts = {each: archive.read(each) for each in archive.namelist()}
    return zipped(parts | {name: change(parts.get(name))})


def workbook(rows, formats=(), is_1904=False):
    book, data = openpyxl.Workbook(), io.BytesIO()
    if is_1904:
        book.epoch = CALENDAR_MAC_1904
    for row in rows:
        book.active.append(row)
    for address, number_format in dict(formats).items():
        book.active[address].number_format = number_format
    book.save(data)
    return data.getvalue()


def hour_number(start, day):
    """As E.ON and PSE count: spring has no 2, and autumn has 2 and then 2A."""
    if day == SPRING and start.hour == 1:
        return "3"
    return "2A" if day == AUTUMN and start.hour == 2 and not start.fold else str(start.hour + 1)


def wall_end(start, minutes=60):
    return start.replace(tzinfo=None) + timedelta(minutes=minutes)


def tauron(day):
    rows = [
        f"{day} {start.hour + 1}:00;{value};{kind};" for kind in ("pobór", "oddanie") for start, value in numbered(day)
    ]
    return "\n".join(["Data; Wartość kWh;Rodzaj;", *rows]).encode()


def tauron_balanced(day):
    kinds = {
        "pobór [kWh]": 7,
        "oddanie [kWh]": 3,
        "pobrana po zbilansowaniu [kWh]": 0,
        "oddana po zbilansowaniu [kWh]": 1,
    }
    rows = [
        f"{day} {start.hour + 1}:00;T1;{value + more},000;{kind}; licznik;"
        for kind, more in kinds.items()
        for start, value in numbered(day)
    ]
    return "\n".join(["Data; Strefa; Wartość ;Rodzaj;Status;", *rows]).encode()


def tauron_report(day, form="%Y-%m-%d %H:%M"):
    header = (
        "Nr platnika;Nr punktu poboru energii;Rodzaj energii;Data i godzina;Strefa;Wartosc[kWh/kvar];Kompletnosc[%]"
    )
    kinds = "energia czynna oddana", "energia czynna pobrana", "energia bierna pojemnościowa pobrana"
    rows = [
        f"1;PPE:59;{kind};{wall_end(start):{form}};Cała doba;{value},0;100,00"
        for kind in kinds
        for start, value in numbered(day)
    ]
    return "\r\n".join([header, *rows]).encode("iso-8859-2")


def pge_rows(day):
    values = [f"{value},0" for _, value in numbered(day)]
    header = ["KodPP", "DataOdczytu", "Kierunek", *(f"H{hour:02}" for hour in range(1, 25))]
    raw = ["59", day.replace("-", ""), "En.Czynna Pobrana", *["99"] * len(values)]
    return [header, raw, ["59", day.replace("-", ""), "En. Czynna  zbilansowana", *values]]


def enea(day):
    volumes = [
        f'"Wolumen energii elektrycznej {way} {when} godzinowym"'
        for when in ("przed bilansowaniem", "po bilansowaniu")
        for way in ("pobranej z sieci", "oddanej do sieci")
    ]
    rows = [f'\0"=""{day} {start.hour:02}:59"""\0;"99";"0";"{value},0";"0"' for start, value in numbered(day)]
    return "\n".join([";".join(["Data", *volumes]), *rows]).encode()


def enea_operator(day):
    rows = [
        [f"{wall_end(start):%Y-%m-%d %H:%M}" + " czasu zimowego" * start.fold, value, "Dane rzeczywiste"]
        for start, value in numbered(day)
    ]
    header = ["Dzień", "Energia czynna pobrana po bilansowaniu", "Status"]
    return workbook([["Raport zużycia"], [], header, *rows, ["Suma", sum(row[1] for row in rows)]])


def eon(day):
    written = f"{datetime.fromisoformat(day):%d.%m.%Y}"
    rows = [
        f'{written},{hour_number(start, day):0>2}:00,"{value + 2},0",0,"2,0",0,"{value},0",0'
        for start, value in numbered(day)
    ]
    rows.sort(key=lambda row: "2A" in row)
    rows[1:1] = [f'{written},02:00,"0,000",,"0,000",,"0,000",'] if day == SPRING else []
    header = "Dzień odczytu,Godzina odczytu,Energia pobrana,status danych,"
    header += "Energia wprowadzona,status danych,Bilans energii,status danych"
    return "\n".join([header, *rows]).encode()


def excel_cells(day, **options):
    rows = [
        [datetime.fromisoformat(day), time(start.hour + 1) if start.hour < 23 else timedelta(days=1), value / 1000]
        for start, value in numbered(day)
    ]
    return workbook([["Data", "Godzina do", "Zużycie [MWh]"], *rows], **options)


def parquet(day, **options):
    data, (times, values) = io.BytesIO(), zip(*numbered(day), strict=True)
    instants = pyarrow.array(
        [int(start.timestamp()) * 1000 for start in times], pyarrow.timestamp("ms", "Europe/Warsaw")
    )
    pyarrow.parquet.write_table(
        pyarrow.table({"start": instants, "energy_kwh": list(map(float, values))}), data, **options
    )
    return data.getvalue()


def pse_hourly(day):
    rows = [f"{day.replace('-', '')};{hour_number(start, day)};{value}\u00a0000,00" for start, value in numbered(day)]
    return "\n".join(["Data;Godzina;RCE", *rows]).encode("cp1250")


def pse_quarters(day):
    ends = ["00:00"] + [
        f"{wall_end(start, 15):%H}{'a' * start.fold}:{wall_end(start, 15):%M}" for start, _ in numbered(day, 15)
    ]
    ends[-1] = "24:00"
    # Some are negative, and each hour's four average to its position.
    prices = [(at // 4 + 1) * 1000 + (-2000, 2000)[at % 2] for at in range(len(ends))]
    rows = [
        f'"{day}";"{day}";"{ends[at]} - {ends[at + 1]}";{prices[at]}.00;"2025-01-01 14:00"'
        for at in range(len(ends) - 1)
    ]
    return "\n".join(["Doba handlowa;Doba;OREB [Jednostka czasu od-do];RCE [zł/MWh];Data publikacji", *rows]).encode()


def utc(start, minutes=0):
    return start.astimezone(UTC) + timedelta(minutes=minutes)


def quarter_prices(day):
    """Some are negative, and each hour's four average to a thousand times its position."""
    return [(start, (at + 3) // 4 * 1000 + (-2000, 2000)[at % 2]) for start, at in numbered(day, 15)]


def pse_api(day):
    rows = [
        {"dtime": "?", "rce_pln": price, "dtime_utc": f"{utc(start, 15):%Y-%m-%d %H:%M:%S}"}
        for start, price in quarter_prices(day)
    ]
    return json.dumps({"value": rows}).encode()


def tge_report(day):
    """Hours and quarters in the right-hand table, among prices that must not be taken."""
    name = f"{datetime.fromisoformat(day):%d-%m-%y}"
    rows = []
    for start, price in quarter_prices(day):
        repeat = "a" * start.fold
        if not start.minute:
            rows.append([f"{name}_H{start.hour + 1:02}{repeat}", 60, 7, None, None])
        end = start.hour * 60 + start.minute + 15
        rows.append([f"{name}_Q{end // 60:02}{repeat}:{end % 60:02}", 15, None, 9, price])
    prices = ["Kurs /price [PLN]", "Single auction price [EUR/MWh]", "Single auction price [PLN/MWh]"]
    header = [["Data dostawy /delivery date", "Granulacja", "Instrumenty"] * 2, [None] * 5 + ["fixing"]]
    return workbook([*header, [None] * 5 + prices, *([f"{name}_H01", 60, 5, *row] for row in rows)])


def instrat(day):
    rows = [f"{start:%d.%m.%Y %H}:{30 * start.fold:02},{value}000,2000.00" for start, value in numbered(day)]
    return "\n".join(["date,fixing_i_price,fixing_i_volume", *rows]).encode()


def energa(day, register="1.8.0"):
    chart = [
        {"tm": f"{start.timestamp():.0f}000", "zones": [None, value - 0.25, 0.25], "est": False}
        for start, value in numbered(day)
    ]
    return json.dumps({"response": {"meterObject": f"1-0:{register}*255", "unit": "kWh", "mainChart": chart}}).encode()


def home_assistant(day):
    times, values = zip(*numbered(day), strict=True)
    rows = [
        ["entity_id", "type", "unit", *(f"{utc(start):%Y-%m-%dT%H:%M}:00.000Z" for start in times)],
        ["sensor.day", "grid_consumption", "kWh", *(str(value - 1) for value in values)],
        ["sensor.night", "grid_consumption", "Wh", *["1000"] * len(values)],
        ["sensor.roof", "solar_production", "kWh", *["50"] * len(values)],
    ]
    return "\n".join(map(",".join, rows)).encode()


def supla(day):
    times = [*starts(day), utc(starts(day)[-1], 60)]
    phases = ",".join(f'"Phase {phase} Forward active Energy kWh"' for phase in (1, 2, 3))
    rows = [f"{time.timestamp():.0f},x,{5000 + at * (at - 1) // 2},{70 + at},9" for at, time in enumerate(times)]
    return "\n".join([f'Timestamp,"Date and time",{phases}', *rows]).encode()


def tauron_2021(day):
    rows = [f"{day} {(start.hour + 1) % 24}:00;{value};0;" for start, value in numbered(day)]
    return "\n".join(["Data, godzina;Pobór energii [kWh];Oddanie [kWh];", *rows]).encode("cp1250")


def enea_by_starts(day):
    header = enea(day).splitlines()[0].decode()
    rows = [f'"{start:%Y.%m.%d %H:%M:%S}" ;"99";"0";"{value},0";"0"' for start, value in numbered(day)]
    return "\n".join([header, *rows]).encode()


def enea_by_zone(day):
    rows = [
        [f"{wall_end(start):%Y-%m-%d %H:%M}" + " czasu zimowego" * start.fold, *[None] * (value % 3), value]
        for start, value in numbered(day)
    ]
    return workbook([["Dzień", *(f"Energia czynna pobrana (1.8.{n}) po bilansowaniu" for n in range(4))], *rows])


def old_workbook(day):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet, as_time = book.add_sheet("Dane"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    sheet.write(0, 0, "Początek")
    sheet.write(0, 1, "Zużycie [kWh]")
    for start, value in numbered(day):
        sheet.write(value, 0, start.replace(tzinfo=None), as_time)
        sheet.write(value, 1, value)
    book.save(data)
    return data.getvalue()


def serial(start, zero=datetime(1899, 12, 30)):
    return (start.replace(tzinfo=None) - zero) / timedelta(days=1)


def serials_from_1904(day):
    rows = [[serial(start, datetime(1904, 1, 1)), value] for start, value in numbered(day)]
    return workbook([["Początek", "kWh"], *rows], is_1904=True)


def home_made(header, row, encoding="utf-8", order=list, minutes=60):
    def file(day):
        return "\n".join([header, *order([row(start, value) for start, value in numbered(day, minutes)])]).encode(
            encoding
        )

    return file


def as_workbook(file):
    return lambda day: workbook([line.split(";") for line in file(day).decode().splitlines()])


METERS = {
    "Tauron household": tauron,
    "Tauron household, balanced": tauron_balanced,
    "Tauron household, in a workbook": as_workbook(tauron),
    "Tauron report": tauron_report,
    "Tauron report, saved again by Excel": lambda day: tauron_report(day, "%d.%m.%Y %H:%M"),
    "PGE": lambda day: "\n".join(map(";".join, pge_rows(day))).encode("cp1250"),
    "PGE, in a workbook": lambda day: workbook(pge_rows(day)),
    "Enea eBOK": enea,
    "Enea Operator": enea_operator,
    "E.ON": eon,
    "plain, in Parquet": parquet,
    "plain, in local time": home_made("start,energy_kwh", lambda start, value: f"{start:%Y-%m-%dT%H:%M},{value}"),
    "plain, in no order": home_made(
        "START,Energy_kWh",
        lambda start, value: f"{start.isoformat()},{value}",
        "utf-8-sig",
        lambda rows: rows[1::2] + rows[::2],
    ),
    "home-made table, backwards": home_made(
        "Początek\tZużycie (Wh)", lambda start, value: f"{start:%d.%m.%Y %H:%M}\t{value} 000", "utf-16", reversed
    ),
    "home-made table, true ends": home_made(
        "Zestawienie\n\nkoniec;moc [kW]",
        lambda start, value: (
            f"{datetime.fromtimestamp(start.timestamp() + 3600, start.tzinfo):%Y-%m-%d %H:%M:%S};{value},0"
        ),
        "utf-16-le",
    ),
    "home-made table, both ends": home_made(
        "Data;Od;Do;Energia kWh",
        lambda start, value: f"{start:%d.%m.%Y;%H:%M};{wall_end(start):%H:%M};{value}",
        order=lambda rows: [*rows, ";;;", "Razem;;;300"],
    ),
    "home-made table, ranges": home_made(
        "Dzień;Godzina;Pobór [kWh]",
        lambda start, value: f"{start:%Y-%m-%d;%H:%M}-{wall_end(start):%H:%M};{value}",
        "iso-8859-2",
    ),
    "home-made table, in UTC": home_made(
        "start (UTC),kWh", lambda start, value: f"{datetime(1970, 1, 1) + timedelta(seconds=start.timestamp())},{value}"
    ),
    "home-made table, numbered hours under one date": home_made(
        "Data;Godzina do;kWh", lambda start, value: f"{start.date() if value == 1 else ''};{value};{value}"
    ),
    "home-made table, in winter time": home_made(
        "Od (czas zimowy);Energia k Wh",
        lambda start, value: f"{datetime(1970, 1, 1, 1) + timedelta(seconds=start.timestamp())};{value}",
    ),
    "home-made table, Excel cells": excel_cells,
    "home-made table, Excel cells from 1904": lambda day: excel_cells(day, is_1904=True),
    "home-made table, with a formatted last row": lambda day: excel_cells(day, formats={"C1048576": "0.00"}),
    "home-made table, in an old workbook": old_workbook,
    "home-made table, serial dates": home_made("Początek;kWh", lambda start, value: f"{serial(start):.8f};{value}"),
    "home-made table, serial dates from 1904": serials_from_1904,
    "home-made table, units in cells": home_made(
        "start;Zużycie", lambda start, value: f"{start.isoformat()};{f'{value} kWh' if value % 2 else f'{value}000 Wh'}"
    ),
    "home-made table, the unit under the heading": home_made(
        "Czas;Zużycie\n;Wh", lambda start, value: f"{start:%Y-%m-%d %H:%M};{value}000"
    ),
    "plain, from Spark": lambda day: parquet(day, use_deprecated_int96_timestamps=True, store_schema=False),
    "Tauron household, 2021": tauron_2021,
    "Enea eBOK, by starts": enea_by_starts,
    "Enea Operator, by zone": enea_by_zone,
    "Energa Mój Licznik": energa,
    "Home Assistant": home_assistant,
    "Supla": supla,
}
PRICES = {
    "PSE hourly": pse_hourly,
    "PSE hourly, in a workbook": as_workbook(lambda day: pse_hourly(day).decode("cp1250").encode()),
    "PSE 15-minute": pse_quarters,
    "PSE API": pse_api,
    "TGE": tge_report,
    "Instrat": instrat,
}
