"""Reshapes tables whose times run across the page, or that stand beside other tables, into a row for each interval."""

import re
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.base.typed import parse_date
from tariffdsl.base.units import Unit, parse_unit
from tariffdsl.meters.cells.rows import timed_rows
from tariffdsl.meters.data.clock import DAY_SECONDS, EPOCH, HOUR, QUARTER, Integers
from tariffdsl.meters.data.intervals import PRICE, ColumnUse
from tariffdsl.meters.formats.columns import Columns, Options, ValueColumn
from tariffdsl.meters.formats.layouts import ENERGY, EXPORT, MARKET_UNIT, Layout
from tariffdsl.meters.headers.column_report import use_of
from tariffdsl.meters.timestamps.clock_changes import Clock
from tariffdsl.meters.timestamps.labels import labels_of
from tariffdsl.tables.arrays import Times, texts_of
from tariffdsl.tables.columns import Body, body_of
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located
from tariffdsl.tables.rows import Row

_HOME_ASSISTANT = Layout("Home Assistant", parts="phases")
_TYPES = {"grid_consumption": ENERGY, "grid_return": EXPORT}
_EXCHANGE = Layout("TGE day-ahead report", is_exact=True)
_CONTRACT = re.compile(r"(\d\d)-(\d\d)-(\d\d)_(?:H(\d\d)(a?)|Q(\d\d)(a?):(\d\d))")
_AUCTION = "single auction"
_FIXING = "fixing"


class Reshaped(NamedTuple):
    """A table with one row for each interval, and the cause of each faulty row by its number."""

    columns: Columns
    body: Body
    faulty_rows: dict[int, str] | None = None


def _cell(cells: list[str], position: int | None) -> str:
    return cells[position] if position is not None and position < len(cells) else ""


def _bounds(days: Integers, clock: Clock) -> list[tuple[int, int]]:
    return list(zip(clock.midnights(days).tolist(), clock.midnights(days + 1).tolist(), strict=True))


def by_hours(table: Located, columns: Columns, clock: Clock) -> Reshaped:
    """Reshape a table with a day in each row and an hour in each column.

    A clock change shows only in the count of values.
    """
    written = dict(table.rows())
    days, _ = timed_rows(body_of(written.items(), len(table.header)), columns)
    if not len(days.rows):
        raise BadValueError("there are no rows of data under the header")
    first = columns.values[0].position
    last = columns.values[-1].position
    bounds = _bounds(labels_of(days, columns).walls // DAY_SECONDS, clock)
    values = []
    faulty = {}
    for number, (opening, closing) in zip(days.rows.tolist(), bounds, strict=True):
        cells = written[number]
        hours = (closing - opening) // HOUR
        texts = cells[first : last + 1] + [
            cell for cell in cells[last + 1 :] if re.fullmatch(r"-?[\d ]+([.,]\d+)?", cell)
        ]
        if hours != 24 or any(texts[24:]):
            texts = [text for text in texts if text.strip("-")]
            if len(texts) != hours:
                faulty[number] = f"that day has {hours} hours, but this row has {len(texts)} values"
        values += (texts + [""] * hours)[:hours]
    starts = [np.arange(opening, closing, HOUR) for opening, closing in bounds]
    owners = np.repeat(np.arange(len(starts)), list(map(len, starts)))
    kept = [position for position in (columns.kind, columns.meter_id) if position is not None]
    repeated = Body([days.columns[position] for position in kept], days.rows).taken(owners)
    hourly = columns._replace(
        layout=columns.layout._replace(is_exact=True),
        time=[0],
        stamp="start",
        values=[columns.values[0]._replace(position=1, status=None)],
        kind=2,
        meter_id=None if columns.meter_id is None else 3,
    )
    body = Body([Times(np.concatenate(starts), True), texts_of(values), *repeated.columns], repeated.rows)
    return Reshaped(hourly, body, faulty)


def is_home_assistant(header: list[str]) -> bool:
    return [folded(cell) for cell in header[:3]] == ["entity id", "type", "unit"]


def _unit_of(number: int, cells: list[str]) -> Unit:
    try:
        unit = parse_unit(_cell(cells, 2))
    except BadValueError as error:
        raise error.within(f"row {number}") from None
    if unit.dimension != parse_unit("kWh").dimension:
        raise BadValueError(f"row {number} is in {unit.name}, which is no unit of energy")
    return unit


def home_assistant(table: Located) -> Reshaped:
    """Reshape a table with a sensor in each row and a start in each column. Messages name the first sensor's row."""
    times = table.header[3:]
    rows = list(table.rows())
    sensors = [(number, cells) for number, cells in rows if _cell(cells, 1).lower() in _TYPES]
    others = dict.fromkeys(_cell(cells, 1) for _, cells in rows if _cell(cells, 1).lower() not in _TYPES)
    if not sensors or not times:
        raise BadValueError(
            "it has no values of grid_consumption", "download the Energy dashboard's data for some days"
        )
    if overfull := [number for number, cells in sensors if len(cells) > len(table.header)]:
        raise BadValueError(f"row {overfull[0]} has more cells than the header")
    values = [
        ValueColumn(position, _TYPES[cells[1].lower()], _unit_of(number, cells), None)
        for position, (number, cells) in enumerate(sensors, 1)
    ]
    cells = [texts_of((cells[3:] + [""] * len(times))[: len(times)]) for _, cells in sensors]
    notes = (f"rows of {listing(map(quoted, list(others)[:5]))} are not used",) if others else ()
    columns = Columns(_HOME_ASSISTANT, [0], "start", values, clock="utc", stamp_source="confirmed", notes=notes)
    uses = [use_of(_cell(row, 0), column) for (_, row), column in zip(sensors, values, strict=True)]
    uses += [ColumnUse(_cell(row, 0)) for _, row in rows if _cell(row, 1).lower() not in _TYPES]
    columns = columns._replace(uses=tuple(uses))
    return Reshaped(columns, Body([texts_of(times), *cells], np.full(len(times), sensors[0][0])))


def is_exchange_report(header: list[str]) -> bool:
    headings = [folded(cell) for cell in header if cell]
    return len(headings) > 2 and headings[0].startswith("data dostawy") and headings[1] == "granulacja"


def _price_columns(header: list[str], under: list[list[str]], first: int) -> dict[str, int]:
    """Return the position of each kind of price in the right-hand table."""
    found: dict[str, int] = {}
    for position in range(first, max(map(len, [header, *under]))):
        words = folded(" ".join(_cell(cells, position) for cells in under))
        if "single auction price" in words and "pln/mwh" in words:
            found.setdefault(_AUCTION, position)
        elif re.search(r"kurs ?/ ?price \[pln", words):
            found.setdefault(_FIXING, position)
    return found


def _chosen_price(column: str | None) -> str:
    words = folded(column or _AUCTION)
    if re.search("single auction|kurs jednolity", words) and "eur" not in words:
        return _AUCTION
    if re.search(r"fixing|hourly|^kurs( ?/ ?price)?( \[pln\])?$", words):
        return _FIXING
    raise OptionNeededError(
        f"it has no price {quoted(column)} in złoty", f'choose column = "{_AUCTION}" or column = "{_FIXING}"'
    )


class _Contract(NamedTuple):
    """A traded interval. The fields are in the order that sorts a day's contracts by time."""

    hour: int
    repeat_mark: str
    end: int
    row: Row


def _contracts(rows: list[Row], position: int, step: int) -> dict[int, list[_Contract]]:
    """Group the contracts that last `step` seconds by their day."""
    days: dict[int, list[_Contract]] = {}
    for row in rows:
        match = _CONTRACT.fullmatch(_cell(row[1], position))
        if match and bool(match[4]) == (step == HOUR):
            end = int(match[4] or match[6]) * HOUR + int(match[8] or 0) * 60
            day = (parse_date(f"{match[1]}.{match[2]}.20{match[3]}") - EPOCH).days
            days.setdefault(day, []).append(_Contract(-(-end // HOUR), match[5] or match[7] or "", end, row))
    return days


def exchange_report(table: Located, options: Options, clock: Clock) -> Reshaped:
    """Read one kind of price from the day-ahead report of TGE, the Polish power exchange."""
    rows = list(table.rows())
    price = _chosen_price(options.column)
    first = max(at for at, cell in enumerate(table.header) if folded(cell).startswith("data dostawy"))
    position = _price_columns(table.header, [cells for _, cells in rows[:2]], first).get(price)
    step = QUARTER if price == _AUCTION else HOUR
    days = _contracts(rows, first, step)
    if position is None or not days:
        other = _FIXING if price == _AUCTION else _AUCTION
        raise OptionNeededError(f"this TGE report has no prices of the {price}", f'try column = "{other}"')
    starts: list[int] = []
    chosen: list[Row] = []
    for contracts, (opening, closing) in zip(days.values(), _bounds(np.array(list(days)), clock), strict=True):
        contracts.sort()
        if closing - opening == DAY_SECONDS:
            starts += [opening + contract.end - step for contract in contracts]
        elif len(contracts) * step == closing - opening:
            starts += range(opening, closing, step)
        else:
            raise BadValueError(
                f"the day of a clock change needs {(closing - opening) // step} prices, and has {len(contracts)}"
            )
        chosen += [contract.row for contract in contracts]
    said = "the quarter-hours' single-auction price" if price == _AUCTION else "the hourly fixing"
    columns = Columns(
        _EXCHANGE, [0], "start", [ValueColumn(1, PRICE, MARKET_UNIT, None)], notes=(f"{said} is taken, in PLN/MWh",)
    )
    columns = columns._replace(uses=(use_of(price, columns.values[0]),))
    prices = texts_of([_cell(cells, position) for _, cells in chosen])
    return Reshaped(columns, Body([Times(np.array(starts), True), prices], np.array([number for number, _ in chosen])))
