"""Works out the columns of somebody's own table from the words in its header, in Polish or English."""

import re
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.base.units import ENERGY as ENERGY_DIMENSION
from tariffdsl.base.units import POWER, Unit, parse_unit
from tariffdsl.meters.columns import Columns, Options, ValueColumn, first_position, positions_of
from tariffdsl.meters.intervals import PRICE
from tariffdsl.meters.layouts import BALANCED, ENERGY, Layout
from tariffdsl.meters.meanings import PRODUCTION, is_of_market, is_register, meaning_of, unit_in, with_row_under
from tariffdsl.meters.values import unit_in_cell
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

_PLAIN = Layout("plain", is_exact=True)
_HOME_MADE = Layout("home-made table")
_PLAIN_HEADINGS = (
    r"meter id|start|" + r"(raw )?energy kwh|export kwh|reactive (inductive|capacitive) kvarh|status|price pln per mwh"
)
_METER_ID = r"meter( ?id)?|(kod |nr |numer )?ppe|(nr|numer|id) licznika|account"
_START = r".*\b(start|begin|beginning|poczatek|poczatku|rozpoczecia|od|from)\b.*"
_END = r".*\b(end|ending|koniec|konca|zakonczenia|do|to|until)\b.*"
_TIME = (
    r".*\b(dat[ae]|dzien|day|doba|czas|(date)?time|(time)?stamp|godz(ina)?|hour|okres|period|interval|przedzial)\b.*"
)
_BARE_END = r"(start|begin|poczatek|od|from|end|koniec|do|to|until)\b.*"
_DATE = r"(\d{4}|\d\d?[-./]\d\d?[-./]\d|\d\d?[ -][^\W\d]{3,}\.?[ -]\d{4}).*"
_CLOCKS = ((r"\b(utc|gmt)\b(?! ?\+)", "utc"), (r"(utc|gmt) ?\+ ?0?1\b|zimow|winter", "winter"))
_UNIT_COLUMN = r"jednostka( miary)?|units?|unit of measurement|j\.? ?m\.?|waluta|currency"
_UNIT_TITLE = r"\b(jednostka|units?|waluta|currency|w|in)\b.*"


def time_columns(headings: list[str], options: Options) -> list[int]:
    if options.time_column:
        return positions_of(re.escape(folded(options.time_column)), headings)
    timely = [
        position
        for position in positions_of(f"{_TIME}|{_BARE_END}", headings)
        if not meaning_of(headings[position])
        and not re.search("publi[kc]a|tygodnia|week|zone|strefa", headings[position])
    ]
    # Some programs leave the heading of the times empty.
    return timely or ([0] if headings[0] == "" else [])


def could_be_header(headings: list[str], under: list[str], options: Options) -> bool:
    timely, extended = time_columns(headings, options), with_row_under(headings, under)
    if timely == [0] and not headings[0] and not positions_of(_DATE, under[:1]):
        return False
    # The row under it can only say more of a column that has a heading.
    named = [words for own, words in zip(headings, extended, strict=True) if own]
    has_value = folded(options.column) in headings if options.column else any(map(meaning_of, named))
    return has_value and bool(timely)


class _Header:
    """What a table says of its values: in their headings, the row under those, its titles and its cells."""

    def __init__(self, table: Located, headings: list[str], options: Options) -> None:
        self.table, self.headings, self.options = table, headings, options
        self.extended = with_row_under(headings, table.sample[0][1] if table.sample else [])
        self.sample = next((cells for _, cells in table.sample if any(cell[:1].isdigit() for cell in cells)), [])
        self.unit_column = first_position(_UNIT_COLUMN, headings)
        self.meanings = {at: series for at, words in enumerate(self.extended) if (series := meaning_of(words))}

    def _cell(self, position: int | None) -> str:
        return self.sample[position] if position is not None and position < len(self.sample) else ""

    def unit_of(self, position: int, series: str) -> Unit | None:
        in_row = folded(self._cell(self.unit_column)) if series in (PRICE, ENERGY, BALANCED) else ""
        own = unit_in(f"{self.extended[position]} [{in_row}]", series)
        in_cell = f"[{folded(unit_in_cell(self._cell(position)))}]"
        titles = (re.search(_UNIT_TITLE, folded(" ".join(cells))) for cells in self.table.titles)
        return own or unit_in(in_cell, series) or unit_in(" ".join(title[0] for title in titles if title), series)

    def _of_meter(self) -> dict[int, str]:
        has_prices = PRICE in self.meanings.values()
        found = {
            at: series
            for at, series in self.meanings.items()
            if series not in (PRICE, PRODUCTION) and not (has_prices and is_of_market(self.extended[at]))
        }
        intervals = {at: series for at, series in found.items() if not is_register(self.extended[at])}
        registers = {at: series for at, series in found.items() if at not in intervals}
        if self.options.column:
            return registers if is_register(folded(self.options.column)) else intervals
        # Where a table has both, the intervals' own values are taken.
        has_intervals = any(series in (ENERGY, BALANCED) for series in intervals.values())
        return intervals if has_intervals and not (registers and self.options.register == "true") else registers

    def series(self, wants_prices: bool | None) -> dict[int, str]:
        prices = {at: series for at, series in self.meanings.items() if series == PRICE}
        if wants_prices is None and self.options.column and folded(self.options.column) in self.headings:
            wants_prices = self.headings.index(folded(self.options.column)) in prices or (
                bool(prices) and not self._of_meter()
            )
        elif wants_prices is None:
            wants_prices = bool(prices) and not self._of_meter()
        found, main = (prices, (PRICE,)) if wants_prices else (self._of_meter(), (ENERGY, BALANCED))
        if self.options.column:
            found = {at: series for at, series in found.items() if series not in main}
            found[self.headings.index(folded(self.options.column))] = main[0]
        if not any(series in main for series in found.values()):
            raise self._lacking(main[0])
        return found

    def _lacking(self, series: str) -> BadValueError:
        if series == ENERGY and PRICE in self.meanings.values():
            return BadValueError(
                "this is a file of prices, not of meter data; any volume in it is the market's",
                "download your own hourly data from your distributor",
            )
        if series == ENERGY and PRODUCTION in self.meanings.values():
            return BadValueError(
                "this is an inverter's production, not what the meter took from the network",
                "download the hourly import and export from your distributor",
            )
        hint = f'name one of {listing(map(quoted, self.table.header))} with column = "..."'
        return OptionNeededError(f"no column is headed as {series}", hint)


def _value_columns(header: _Header, meanings: dict[int, str]) -> list[ValueColumn]:
    names, options, columns = header.table.header, header.options, []
    for position, series in meanings.items():
        is_main = series in (PRICE, ENERGY, BALANCED)
        if rivals := [names[other] for other in meanings if other != position and meanings[other] == series]:
            advice = (
                'name the one that holds all of it with column = "..."' if is_main else "remove or rename all but one"
            )
            raise OptionNeededError(
                f"{listing(map(quoted, [names[position], *rivals]))} could each be the {series}", advice
            )
        unit = header.unit_of(position, series) if series == PRICE or not (options.unit and is_main) else None
        unit = parse_unit(options.unit) if options.unit and is_main else unit
        if unit is None and series != PRICE:
            advice = 'say which with unit = "kWh" (or Wh, MWh, kW)' if is_main else "add one, such as [kvarh]"
            raise OptionNeededError(f"the heading {quoted(names[position])} has no unit", advice)
        if unit and series in (ENERGY, BALANCED) and unit.dimension not in (ENERGY_DIMENSION, POWER):
            raise BadValueError(f"{unit.name} is not a unit of active energy or power")
        columns.append(ValueColumn(position, series, unit, first_position(_HOME_MADE.status, header.headings)))
    return columns


class _Times(NamedTuple):
    """The columns that give a row's time: one, or a date and a clock time."""

    positions: list[int]
    stamp: str | None
    until: int | None


def _times(sample: list[str], headings: list[str], options: Options) -> _Times:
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


def _doubts(header: _Header, meanings: dict[int, str]) -> tuple[str, ...]:
    """Beside production, consumption is usually the whole house's."""
    used = [
        at for at, series in meanings.items() if series == ENERGY and re.search("consum|zuzycie", header.headings[at])
    ]
    if not used or PRODUCTION not in header.meanings.values() or header.options.column:
        return ()
    heading = quoted(header.table.header[used[0]])
    return (f"it has production too, so {heading} may be all that was used, and not what the network supplied",)


def home_made_columns(table: Located, headings: list[str], options: Options, wants_prices: bool | None) -> Columns:
    header = _Header(table, headings, options)
    time, stamp, until = _times(header.sample, headings, options)
    if stamp and options.stamp not in (None, stamp):
        raise OptionNeededError(f'its header says that the time marks the {stamp}, but stamp = "{options.stamp}"')
    clock = next((clock for pattern, clock in _CLOCKS if re.search(pattern, header.extended[time[-1]])), "local")
    meanings = header.series(wants_prices)
    return Columns(
        _PLAIN if len(positions_of(_PLAIN_HEADINGS, headings)) == len(headings) else _HOME_MADE,
        time,
        stamp or options.stamp,
        _value_columns(header, meanings),
        meter_id=first_position(_METER_ID, headings),
        clock=clock,
        until=until,
        stamp_source="option" if not stamp else "confirmed" if options.stamp else "header",
        is_register=any(is_register(header.extended[at]) for at in meanings) or None,
        unit_column=header.unit_column,
        warnings=_doubts(header, meanings),
    )
