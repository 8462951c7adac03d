"""Works out the columns of somebody's own table from the words in its header, in Polish or English."""

import re
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.base.units import ENERGY as ENERGY_DIMENSION
from tariffdsl.base.units import POWER, Unit, parse_unit
from tariffdsl.meters.columns import Columns, Options, ValueColumn, first_position, positions_of
from tariffdsl.meters.intervals import PRICE
from tariffdsl.meters.layouts import BALANCED, BALANCED_EXPORT, CAPACITIVE, ENERGY, EXPORT, INDUCTIVE, Layout
from tariffdsl.tables.reading import Table, folded

_PLAIN = Layout("plain")
_HOME_MADE = Layout("home-made table")
_PLAIN_HEADINGS = r"meter id|start|energy kwh|export kwh|reactive (inductive|capacitive) kvarh|status|price pln per mwh"
_METER_ID = r"meter( ?id)?|(kod |nr |numer )?ppe|(nr|numer|id) licznika|account"
_START = r".*\b(start|begin|beginning|poczatek|poczatku|rozpoczecia|od|from)\b.*"
_END = r".*\b(end|ending|koniec|konca|zakonczenia|do|to|until)\b.*"
_TIME = (
    r".*\b(dat[ae]|dzien|day|doba|czas|(date)?time|(time)?stamp|godz(ina)?|hour|okres|period|interval|przedzial)\b.*"
)
_BARE_END = r"(start|begin|poczatek|od|from|end|koniec|do|to|until)\b.*"
_DATE = r"(\d{4}|\d\d?[-./]\d\d?[-./]\d).*"
_CLOCKS = ((r"\b(utc|gmt)\b(?! ?\+)", "utc"), (r"(utc|gmt) ?\+ ?0?1\b|zimow|winter", "winter"))
_ENERGY_UNIT = r"(?<![a-z/])([kmg]?(?:wh|varh)|[km](?:w|var)|(?<=[\[(])w(?=[\])]))(?![a-z])"
_REGISTER = r"\b(stan|wskazani[ea]|register|narastajaco|cumulative)\b"
_PRICE_UNIT = r"\b(zl|pln|gr)(?: ?/ ?| per | za | )([km]wh)\b"
# The first pattern that a heading fits says what it is. None marks values that are not an interval's energy.
_MEANINGS = (
    (r"\b(price|cena|ceny|rce|rdn)\b|" + _PRICE_UNIT, PRICE),
    (
        _REGISTER + r"|\b(reading|max|maks\w*|umowna|contracted|koszt|cost|zl|pln|status)\b",
        None,
    ),
    (r"indu[kc]", INDUCTIVE),
    (r"pojemn|capacit", CAPACITIVE),
    (r"biern|reactive|varh?\b|produk|produc|generat|generac", None),
    (r"(odda|export|eksport|wprowadz).*(po z?bilansowaniu|balanced)", BALANCED_EXPORT),
    (r"odda|export|eksport|wprowadz", EXPORT),
    (r"po z?bilansowaniu|balanced", BALANCED),
    (r"energ|zuzycie|pobor|pobran|consumption|import|usage|wartosc|value|\bmoc\b|power|" + _ENERGY_UNIT, ENERGY),
)


def _meaning(heading: str) -> str | None:
    return next((series for pattern, series in _MEANINGS if re.search(pattern, heading)), None)


def time_columns(headings: list[str], options: Options) -> list[int]:
    if options.time_column:
        return positions_of(re.escape(folded(options.time_column)), headings)
    timely = positions_of(f"{_TIME}|{_BARE_END}", headings)
    return [
        position
        for position in timely
        if not _meaning(headings[position]) and not re.search("publikac|tygodnia|week|zone|strefa", headings[position])
    ]


def could_be_header(headings: list[str], options: Options) -> bool:
    has_value = folded(options.column) in headings if options.column else any(map(_meaning, headings))
    return has_value and bool(time_columns(headings, options))


def _unit_in(heading: str, series: str) -> Unit | None:
    if series == PRICE:
        if re.search(r"\b(eur|usd)\b|€", heading):
            raise BadValueError(f"the prices in {quoted(heading)} are not in złoty")
        match = re.search(_PRICE_UNIT, heading)
        return parse_unit(f"{match[1]}/{match[2]}") if match else None
    match = re.search(_ENERGY_UNIT, re.sub(r"\b([kmg]) (?=w|var)|(?<=[kmg]w)[ *·.]+(?=h\b)", r"\1", heading))
    return parse_unit(match[1]) if match else None


def _value_columns(table: Table, headings: list[str], options: Options, wants_prices: bool | None) -> list[ValueColumn]:
    meanings = {position: series for position, heading in enumerate(headings) if (series := _meaning(heading))}
    if wants_prices is None:
        wants_prices = set(meanings.values()) == {PRICE}
    meanings = {position: series for position, series in meanings.items() if (series == PRICE) == wants_prices}
    main = (PRICE,) if wants_prices else (ENERGY, BALANCED)
    if options.column and re.search(_REGISTER, folded(options.column)):
        raise BadValueError(
            f"{quoted(options.column)} holds a register's running total", "add a column of its differences"
        )
    if options.column:
        meanings = {position: series for position, series in meanings.items() if series not in main}
        meanings[headings.index(folded(options.column))] = main[0]
    if not any(series in main for series in meanings.values()):
        raise OptionNeededError(
            f"no column is headed as {main[0]}", f'name one of {listing(map(quoted, table.header))} with column = "..."'
        )
    columns = []
    for position, series in meanings.items():
        if rivals := [table.header[other] for other in meanings if other != position and meanings[other] == series]:
            advice = (
                'name the one that holds all of it with column = "..."'
                if series in main
                else "remove or rename all but one"
            )
            raise OptionNeededError(
                f"{listing(map(quoted, [table.header[position], *rivals]))} could each be the {series}", advice
            )
        unit = parse_unit(options.unit) if options.unit and series in main else _unit_in(headings[position], series)
        if unit is None and series != PRICE:
            advice = 'say which with unit = "kWh" (or Wh, MWh, kW)' if series in main else "add one, such as [kvarh]"
            raise OptionNeededError(f"the heading {quoted(table.header[position])} has no unit", advice)
        if unit and series in (ENERGY, BALANCED) and unit.dimension not in (ENERGY_DIMENSION, POWER):
            raise BadValueError(f"{unit.name} is not a unit of active energy or power")
        columns.append(ValueColumn(position, series, unit, first_position(_HOME_MADE.status, headings)))
    return columns


class _Times(NamedTuple):
    """The columns that give a row's time: one, or a date and a clock time."""

    positions: list[int]
    stamp: str | None
    until: int | None


def _times(table: Table, headings: list[str], options: Options) -> _Times:
    sample = next((cells for _, cells in table.rows if any(cell[:1].isdigit() for cell in cells)), [])
    timely = time_columns(headings, options)
    says_start, says_end = (set(positions_of(pattern, headings)) for pattern in (_START, _END))
    starts = [at for at in timely if at in says_start - says_end]
    ends = [at for at in timely if at in says_end - says_start]
    marked = starts or ends or timely
    dates = [at for at in (*marked, *time_columns(headings, Options())) if at in positions_of(_DATE, sample)]
    clocks = [at for at in timely if at in positions_of(r"\d.*", sample) and at not in dates]
    usable = [at for at in clocks if at in marked]
    # A marked date with no time of its own, which a workbook shows as midnight, takes one from an unmarked column.
    if not any(at in positions_of(r".*\d:\d.*(?<! 00:00:00)", sample) for at in marked):
        usable += [at for at in clocks if at not in ends]
    positions = [dates[0], usable[0]] if dates and usable else [next((at for at in marked if at in dates), marked[0])]
    return _Times(positions, "start" if starts else "end" if ends else None, ends[-1] if starts and ends else None)


def home_made_columns(table: Table, headings: list[str], options: Options, wants_prices: bool | None) -> Columns:
    time, stamp, until = _times(table, headings, options)
    if stamp and options.stamp not in (None, stamp):
        raise OptionNeededError(f'its header says that the time marks the {stamp}, but stamp = "{options.stamp}"')
    clock = next((clock for pattern, clock in _CLOCKS if re.search(pattern, headings[time[-1]])), "local")
    layout = _PLAIN if len(positions_of(_PLAIN_HEADINGS, headings)) == len(headings) else _HOME_MADE
    values = _value_columns(table, headings, options, wants_prices)
    meter_id = first_position(_METER_ID, headings)
    return Columns(layout, time, stamp or options.stamp, values, meter_id=meter_id, clock=clock, until=until)
