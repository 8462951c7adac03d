"""Works out what each column of a table holds: from an operator's layout, or from a home-made header."""

import re
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError, listing, quoted
from tariffdsl.base.units import ENERGY as ENERGY_DIMENSION
from tariffdsl.base.units import POWER, Unit, parse_unit
from tariffdsl.meters.intervals import PRICE
from tariffdsl.meters.layouts import BALANCED, BALANCED_EXPORT, CAPACITIVE, ENERGY, EXPORT, INDUCTIVE, LAYOUTS, Layout
from tariffdsl.tables.reading import Table, folded


class Options(NamedTuple):
    """What a user says about a file, where its header does not."""

    stamp: str | None = None
    column: str | None = None
    unit: str | None = None
    time_column: str | None = None
    id: str | None = None
    sheet: str | None = None
    clock: str | None = None


class ValueColumn(NamedTuple):
    position: int
    series: str | None  # None where the row's kind says
    unit: Unit | None
    status: int | None


class Columns(NamedTuple):
    layout: Layout
    time: list[int]
    stamp: str | None  # "start" or "end"
    values: list[ValueColumn]
    kind: int | None = None
    meter_id: int | None = None
    clock: str = "local"
    # The end of the interval, where a table gives both ends.
    until: int | None = None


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


def _found(pattern: str | None, headings: list[str]) -> list[int]:
    return [position for position, heading in enumerate(headings) if pattern and re.fullmatch(pattern, heading)]


def _first(pattern: str | None, headings: list[str], after: int = -1) -> int | None:
    return next((position for position in _found(pattern, headings) if position > after), None)


def _operator_columns(layout: Layout, headings: list[str]) -> Columns | None:
    time, kind = [_first(pattern, headings) for pattern in layout.time], _first(layout.kind, headings)
    named = [(layout.value or layout.hours, None)] if layout.kind else layout.series
    values = [
        ValueColumn(position, series, parse_unit(layout.unit), _first(layout.status, headings, position))
        for pattern, series in named
        for position in _found(pattern, headings)
    ]
    if None in time or not values or (layout.kind and kind is None):
        return None
    return Columns(
        layout,
        [position for position in time if position is not None],
        "end",
        values,
        kind,
        _first(layout.meter_id, headings),
    )


def _meaning(heading: str) -> str | None:
    return next((series for pattern, series in _MEANINGS if re.search(pattern, heading)), None)


def _time_columns(headings: list[str], options: Options) -> list[int]:
    if options.time_column:
        return _found(re.escape(folded(options.time_column)), headings)
    timely = _found(f"{_TIME}|{_BARE_END}", headings)
    return [
        position
        for position in timely
        if not _meaning(headings[position]) and not re.search("publikac|tygodnia|week|zone|strefa", headings[position])
    ]


def is_header(cells: list[str], options: Options) -> bool:
    # A title such as "Data od: 01.06.2026" has the words of a header, but a header has no dates.
    if len(cells) < 2 or any(re.search(r"\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4}", cell[:300]) for cell in cells):
        return False
    headings = [folded(cell) for cell in cells]
    if any(_operator_columns(layout, headings) for layout in LAYOUTS):
        return True
    has_value = folded(options.column) in headings if options.column else any(map(_meaning, headings))
    return has_value and bool(_time_columns(headings, options))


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
            f"{quoted(options.column)} holds a register's running total; add a column of its differences"
        )
    if options.column:
        meanings = {position: series for position, series in meanings.items() if series not in main}
        meanings[headings.index(folded(options.column))] = main[0]
    if not any(series in main for series in meanings.values()):
        raise BadValueError(
            f'no column is headed as {main[0]}; name one of {listing(map(quoted, table.header))} with column = "..."'
        )
    columns = []
    for position, series in meanings.items():
        if rivals := [table.header[other] for other in meanings if other != position and meanings[other] == series]:
            advice = (
                'name the one that holds all of it with column = "..."'
                if series in main
                else "remove or rename all but one"
            )
            raise BadValueError(
                f"{listing(map(quoted, [table.header[position], *rivals]))} could each be the {series}; {advice}"
            )
        unit = parse_unit(options.unit) if options.unit and series in main else _unit_in(headings[position], series)
        if unit is None and series != PRICE:
            advice = 'say which with unit = "kWh" (or Wh, MWh, kW)' if series in main else "add one, such as [kvarh]"
            raise BadValueError(f"the heading {quoted(table.header[position])} has no unit; {advice}")
        if unit and series in (ENERGY, BALANCED) and unit.dimension not in (ENERGY_DIMENSION, POWER):
            raise BadValueError(f"{unit.name} is not a unit of active energy or power")
        columns.append(ValueColumn(position, series, unit, _first(_HOME_MADE.status, headings)))
    return columns


def _home_made_columns(table: Table, headings: list[str], options: Options, wants_prices: bool | None) -> Columns:
    sample = next((cells for _, cells in table.rows if any(cell[:1].isdigit() for cell in cells)), [])

    def holds(position: int, pattern: str) -> bool:
        return position < len(sample) and re.search(pattern, sample[position]) is not None

    timely = _time_columns(headings, options)
    starts, ends = (
        [at for at in timely if re.fullmatch(one, headings[at]) and not re.fullmatch(other, headings[at])]
        for one, other in ((_START, _END), (_END, _START))
    )
    has_date = r"^\d{4}|^\d\d?[-./]\d\d?[-./]\d"
    marked = starts or ends or timely
    # A clock time needs the date from another column; a date needs a clock time, unless it has its own.
    clock = next((at for at in marked if not holds(at, has_date) and holds(at, r"^\d")), None)
    dates = [at for at in dict.fromkeys([*marked, *_time_columns(headings, Options())]) if holds(at, has_date)]
    if clock is None and not any(holds(at, r"\d:\d") and not holds(at, r" 00:00:00$") for at in marked):
        clock = next((at for at in timely if not holds(at, has_date) and holds(at, r"^\d") and at not in ends), None)
    time = [dates[0], clock] if dates and clock is not None else [next((at for at in marked if at in dates), marked[0])]
    layout = _PLAIN if len(_found(_PLAIN_HEADINGS, headings)) == len(headings) else _HOME_MADE
    stamp = "start" if starts else "end" if ends else None
    if stamp and options.stamp not in (None, stamp):
        raise BadValueError(
            f'the heading {quoted(table.header[marked[0]])} marks the {stamp}, but stamp = "{options.stamp}"'
        )
    zone = (
        "utc"
        if re.search(r"\b(utc|gmt)\b(?! ?\+)", headings[time[-1]])
        else "winter"
        if re.search(r"(utc|gmt) ?\+ ?0?1\b|zimow|winter", headings[time[-1]])
        else "local"
    )
    values = _value_columns(table, headings, options, wants_prices)
    return Columns(
        layout,
        time,
        stamp or options.stamp,
        values,
        None,
        _first(_METER_ID, headings),
        zone,
        ends[-1] if starts and ends else None,
    )


def columns_of(table: Table, options: Options, wants_prices: bool | None) -> Columns:
    """`wants_prices` is None to take whichever the file holds."""
    if not table.header:
        first = listing(map(quoted, table.rows[0][1][:8]))
        raise BadValueError(
            f"no row is a header with a time and a value (the first has {first}); "
            'head the columns start and energy_kwh, or name yours with time_column = "..." and column = "..."'
        )
    headings = [folded(cell) for cell in table.header]
    overridden = options.column or options.time_column or options.unit
    columns = next(filter(None, (_operator_columns(layout, headings) for layout in LAYOUTS)), None)
    # An operator's headings beside a separate time column are somebody's own table.
    if columns is None or (columns.kind is None and (overridden or _has_other_time(columns, headings))):
        columns = _home_made_columns(table, headings, options, wants_prices)
    elif overridden or options.stamp == "start":
        raise BadValueError(f"this is the {columns.layout.name} layout, which needs no stamp, column or unit")
    if wants_prices is not None and wants_prices != (columns.values[0].series == PRICE):
        raise BadValueError(
            f"this is a file of {'meter data, not of prices' if wants_prices else 'prices, not of meter data'}"
        )
    return columns._replace(clock=options.clock or columns.clock)


def _has_other_time(columns: Columns, headings: list[str]) -> bool:
    return len(columns.time) == 1 and len(_time_columns(headings, Options())) > 1
