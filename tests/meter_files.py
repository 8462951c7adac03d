"""Made-up meter and price files in each layout, for any day."""

import io
from datetime import datetime, time, timedelta

import openpyxl
import pyarrow
import pyarrow.parquet

from tests.support import starts

ORDINARY, SPRING, AUTUMN = DAYS = "2025-06-02", "2025-03-30", "2025-10-26"


def numbered(day, minutes=60):
    """Each interval's start, with its position in the day as its value."""
    return [(start, number) for number, start in enumerate(starts(day, minutes=minutes), 1)]


def workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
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


def excel_cells(day):
    rows = [
        [datetime.fromisoformat(day), time(start.hour + 1) if start.hour < 23 else timedelta(days=1), value / 1000]
        for start, value in numbered(day)
    ]
    return workbook([["Data", "Godzina do", "Zużycie [MWh]"], *rows])


def parquet(day):
    data, (times, values) = io.BytesIO(), zip(*numbered(day), strict=True)
    instants = pyarrow.array(
        [int(start.timestamp()) * 1000 for start in times], pyarrow.timestamp("ms", "Europe/Warsaw")
    )
    pyarrow.parquet.write_table(pyarrow.table({"start": instants, "energy_kwh": list(map(float, values))}), data)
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
}
