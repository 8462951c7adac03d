"""The operators' export formats. A pattern must match a whole heading or cell, folded to plain lower case."""

import re
from typing import NamedTuple

from tariffdsl.base import units
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.meters.data.intervals import PRICE

ENERGY = "energy"
EXPORT = "export"
INDUCTIVE = "reactive_inductive"
CAPACITIVE = "reactive_capacitive"
# After hourly balancing: import, export, and the two as one signed value with import positive.
BALANCED = "balanced energy"
BALANCED_EXPORT = "balanced export"
BALANCE = "balance"
PLAIN_HEADINGS = {
    ENERGY: "energy_kwh",
    INDUCTIVE: "reactive_inductive_kvarh",
    CAPACITIVE: "reactive_capacitive_kvarh",
    EXPORT: "export_kwh",
    RAW_ENERGY: "raw_energy_kwh",
    PRICE: "price_pln_per_mwh",
}
MARKET_UNIT = units.parse_unit("zł/MWh")
PER_ENERGY = units.product(units.MONEY, units.ENERGY, -1)
FOREIGN_MONEY = re.compile(r"\b(eur|usd|gbp|chf|czk|sek|nok|dkk|huf|uah)(?=o?\b)|[€$£]")
ESTIMATED = r".*(szac|estim|prognoz|niepewn|zastepcz).*"


class Layout(NamedTuple):
    """The way that one publisher arranges a meter or price file."""

    name: str
    # The columns that, joined, give a row's time.
    time: tuple[str, ...] = ()
    # Which series a heading names; or, if there is a `kind` column, which series a cell of that names.
    series: tuple[tuple[str, str], ...] = ()
    kind: str | None = None
    value: str | None = None
    # The headings of a table with a day in each row and an hour in each column.
    hours: str | None = None
    meter_id: str | None = None
    unit: str = "kWh"
    # A value's status is in the first such column to its right.
    status: str = r"status.*"
    estimated: str = ESTIMATED
    no_data: str = r"brak( danych)?"
    # How it labels a clock change is unknown, so such a day is read by the order and count of its values.
    counts_hours: bool = False
    # It fills the hour that the spring change skips with a zero that has no status.
    pads_spring: bool = False
    # Which end a time marks, unless the file's own times show otherwise; and whether that is beyond doubt.
    stamp: str | None = "end"
    is_exact: bool = False
    clock: str = "local"
    # Several columns of one series are added up. Of "zones" a row fills one, and of "phases" it must fill all.
    # In "total and zones" the first column, where it is filled, already holds the others.
    parts: str | None = None
    is_register: bool = False
    # The kinds of row that are known, and are not billed.
    other_kinds: str | None = None
    # The status of a row that holds both of autumn's repeated hours.
    doubled: str | None = None
    # It labels the second of those hours 02:30.
    repeats_at_half_past: bool = False
    # Its older rows are further apart than its newer ones.
    changes_step: bool = False
    # It is nobody's export format, and was worked out from the words of a header.
    is_inferred: bool = False


LAYOUTS = (
    Layout(
        "Tauron household",
        time=("data",),
        kind="rodzaj",
        value=r"wartosc( \[?kwh\]?)?",
        series=(
            (r"pobor( \[kwh\])?", ENERGY),
            (r"oddanie( \[kwh\])?", EXPORT),
            (r"pobrana po zbilansowaniu( \[kwh\])?", BALANCED),
            (r"oddana po zbilansowaniu( \[kwh\])?", BALANCED_EXPORT),
        ),
    ),
    Layout(
        "Tauron report",
        time=("data i godzina",),
        kind="rodzaj energii",
        value=r"wartosc ?\[kwh.*",
        series=(
            ("energia czynna pobrana", ENERGY),
            ("energia czynna oddana", EXPORT),
            ("energia czynna pobrana netto", BALANCED),
            ("energia czynna oddana netto", BALANCED_EXPORT),
            ("energia bierna indukcyjna pobrana", INDUCTIVE),
            ("energia bierna pojemnosciowa pobrana", CAPACITIVE),
        ),
        meter_id="nr punktu poboru.*",
        status="kompletnosc.*",
        estimated=r"(\d\d?|1(?!00)\d\d)([.,]\d*)? ?%?",
        doubled=r"(1(?!00)\d\d|200)([.,]\d*)? ?%?",
        other_kinds="energia bierna .* oddana",
    ),
    Layout(
        "Tauron household, 2021",
        time=("data, godzina",),
        series=((r"pobor energii \[kwh\]", ENERGY), (r"oddanie \[kwh\]", EXPORT)),
    ),
    Layout(
        "PGE",
        time=("data.*|dzien.*|doba",),
        kind="kierunek.*",
        hours=r"(h|godz\.?|godzina)? ?\d\d?a?",
        series=(
            (r"en\.? ?czynna ?pobrana", ENERGY),
            (r"en\.? ?czynna ?oddana", EXPORT),
            (r"en\.? ?czynna ?zbilansowana", BALANCE),
        ),
        meter_id="kod ?ppe?|ppe",
        counts_hours=True,
    ),
    Layout(
        "Enea eBOK",
        time=("data",),
        series=(
            ("wolumen energii elektrycznej pobranej z sieci przed bilansowaniem.*", ENERGY),
            ("wolumen energii elektrycznej oddanej do sieci przed bilansowaniem.*", EXPORT),
            ("wolumen energii elektrycznej pobranej z sieci po bilansowaniu.*", BALANCED),
            ("wolumen energii elektrycznej oddanej do sieci po bilansowaniu.*", BALANCED_EXPORT),
        ),
        counts_hours=True,
        # Its ends are written as their last minute, which shows them.
        stamp="start",
    ),
    Layout(
        "Enea Operator",
        time=("dzien",),
        series=(
            (r"energia czynna pobrana po bilansowaniu( \[kwh\])?", BALANCED),
            (r"energia czynna oddana po bilansowaniu( \[kwh\])?", BALANCED_EXPORT),
        ),
    ),
    Layout(
        "Enea Operator, by zone",
        time=("dzien",),
        series=(
            (r"energia czynna pobrana \(1\.8\.\d\) po bilansowaniu( \[kwh\])?", BALANCED),
            (r"energia czynna oddana \(2\.8\.\d\) po bilansowaniu( \[kwh\])?", BALANCED_EXPORT),
            (r"energia czynna pobrana \(1\.8\.\d\)( przed bilansowaniem)?( \[kwh\])?", ENERGY),
            (r"energia czynna oddana \(2\.8\.\d\)( przed bilansowaniem)?( \[kwh\])?", EXPORT),
        ),
        parts="total and zones",
    ),
    Layout(
        "Supla",
        time=("timestamp",),
        series=(
            (r"phase \d forward active energy kwh", ENERGY),
            (r"phase \d reverse active energy kwh", EXPORT),
        ),
        parts="phases",
        is_register=True,
    ),
    Layout(
        "Shelly",
        time=("date/time utc",),
        series=((r"active energy wh \(\w\)", ENERGY), (r"returned energy wh \(\w\)", EXPORT)),
        unit="Wh",
        clock="utc",
        stamp=None,
        parts="phases",
        changes_step=True,
    ),
    Layout(
        "E.ON",
        time=("dzien odczytu", "godzina odczytu"),
        series=(("energia pobrana", ENERGY), ("energia wprowadzona", EXPORT), ("bilans energii", BALANCE)),
        estimated="1|3",
        no_data="2",
        pads_spring=True,
    ),
    Layout("PSE hourly prices", time=("data", "godzina"), series=(("rce", PRICE),), unit="zł/MWh"),
    Layout(
        "PSE 15-minute prices",
        time=("doba|doba handlowa", "oreb.*"),
        series=((r"rce \[(zl|pln)/mwh\]", PRICE),),
        unit="zł/MWh",
    ),
    Layout("PSE API", time=("dtime utc",), series=(("rce pln", PRICE),), unit="zł/MWh", clock="utc", is_exact=True),
    Layout("PSE API, older", time=("doba", "udtczas oreb"), series=(("rce pln", PRICE),), unit="zł/MWh"),
    Layout(
        "Instrat",
        time=("date",),
        series=(("fixing ii? price", PRICE),),
        unit="zł/MWh",
        stamp="start",
        repeats_at_half_past=True,
    ),
)
