"""The operators' export formats. A pattern must match a whole heading or cell, folded to plain lower case."""

from typing import NamedTuple

from tariffdsl.meters.intervals import PRICE

ENERGY, EXPORT, INDUCTIVE, CAPACITIVE = "energy", "export", "reactive_inductive", "reactive_capacitive"
# After hourly balancing: import, export, and the two as one signed value with import positive.
BALANCED, BALANCED_EXPORT, BALANCE = "balanced energy", "balanced export", "balance"
PLAIN_HEADINGS = {
    ENERGY: "energy_kwh",
    INDUCTIVE: "reactive_inductive_kvarh",
    CAPACITIVE: "reactive_capacitive_kvarh",
    EXPORT: "export_kwh",
    PRICE: "price_pln_per_mwh",
}
ESTIMATED = r".*(szac|estim|prognoz|niepewn|zastepcz).*"


class Layout(NamedTuple):
    name: str
    # The columns that, joined, give a row's time. Every operator marks the end of the interval.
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
        estimated=r"\d\d?([.,]\d*)? ?%?",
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
)
