"""Collects a table's cells by series, each with the time and the status that go with it."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.base.units import Unit
from tariffdsl.meters.clock import DAY_SECONDS, HOUR
from tariffdsl.meters.columns import Columns
from tariffdsl.meters.stamps import Clock, Label, parse_label
from tariffdsl.tables.reading import Row, Table, folded, is_total

_cached_fold = lru_cache(maxsize=1024)(folded)


class Cell(NamedTuple):
    row: int
    label: Label
    text: str
    status: str
    fault: str = ""


class Cells(NamedTuple):
    unit: Unit | None
    cells: list[Cell]


def _at(cells: list[str], position: int | None) -> str:
    return cells[position] if position is not None and position < len(cells) else ""


def timed_rows(table: Table, columns: Columns) -> list[Row]:
    """Without titles, totals and repeated headers. A row of data left out by mistake would show as a gap."""
    first, last = columns.time[0], columns.time[-1]
    rows: list[Row] = []
    for number, cells in table.rows:
        if rows and not _at(cells, first) and first < last and _at(cells, last)[:1].isdigit():
            # A date may stand only on its day's first row, as it does under merged cells.
            cells = [*cells[:first], rows[-1][1][first], *cells[first + 1 :]]
        if _at(cells, first)[:1].isdigit() and not is_total(_at(cells, last)):
            rows.append((number, cells))
    return rows


def _rows_of_meter(table: Table, columns: Columns, wanted: str | None) -> list[Row]:
    rows = timed_rows(table, columns)
    if not rows:
        shown = (
            f"; row {table.rows[0][0]} has {quoted(_at(table.rows[0][1], columns.time[0]))} for its time"
            if table.rows
            else ""
        )
        raise BadValueError(f"there are no rows of data under the header{shown}")
    found = (
        list(dict.fromkeys(_at(cells, columns.meter_id) for _, cells in rows)) if columns.meter_id is not None else []
    )
    shown = listing([*map(quoted, found[:5]), *(["others"] if len(found) > 5 else [])])
    if wanted is None and len(found) > 1:
        raise OptionNeededError(f"it holds {len(found)} meters, {shown}", f"choose one with id = {quoted(found[0])}")
    if wanted is not None and wanted not in found:
        raise BadValueError(f"it has no meter {quoted(wanted)}", f"it holds {shown or 'no meter ids'}")
    return rows if wanted is None else [row for row in rows if _at(row[1], columns.meter_id) == wanted]


def _label(number: int, cells: list[str], columns: Columns) -> Label:
    try:
        times = [_at(cells, position) for position in columns.time]
        if not times[-1]:
            raise BadValueError("it has a date but no time")
        label = parse_label(" ".join(times))
        if until := _at(cells, columns.until):
            end = parse_label(until if len(until) > len("00:00:00") else f"{times[0]} {until}")
            length = (end.wall - (end.offset or 0) - label.wall + (label.offset or 0)) % DAY_SECONDS
            # An end may be written as the interval's last minute or second.
            return label._replace(length=-(-length // 300) * 300 if length % 300 in (240, 299) else length)
        return label
    except BadValueError as error:
        raise error.within(f"row {number}") from None


def _hourly_cells(number: int, day: Label, cells: list[str], columns: Columns, clock: Clock) -> list[Cell]:
    """A day's row as a cell for each hour. A day when the clocks change is known only by its count of values."""
    first, last = columns.values[0].position, columns.values[-1].position
    texts = cells[first : last + 1] + [cell for cell in cells[last + 1 :] if re.fullmatch(r"-?[\d ]+([.,]\d+)?", cell)]
    opening, closing = (min(instants, default=0) for instants in clock.instants([day.wall, day.wall + DAY_SECONDS]))
    hours, values, fault = (closing - opening) // HOUR, [text for text in texts if text.strip("-")], ""
    if hours != 24 or any(texts[24:]):
        texts = values
        if len(values) != hours:
            fault = f"that day has {hours} hours, but this row has {len(values)} values"
    texts = (texts + [""] * hours)[:hours]
    return [
        Cell(number, Label(opening + (hour + 1) * HOUR, 0, length=HOUR), text, "", fault)
        for hour, text in enumerate(texts)
    ]


def cells_by_series(
    table: Table, columns: Columns, wanted_id: str | None, clock: Clock
) -> tuple[dict[str, Cells], list[str]]:
    """The cells of each series, and the kinds of row that the layout does not know."""
    layout, found, unknown = columns.layout, dict[str, Cells](), Counter[str]()

    @lru_cache(maxsize=1024)
    def series_of(kind: str) -> str | None:
        return next((series for pattern, series in layout.series if re.fullmatch(pattern, folded(kind))), None)

    for number, cells in _rows_of_meter(table, columns, wanted_id):
        label, kind = _label(number, cells, columns), _at(cells, columns.kind)
        fault = (
            "it has more cells than the header; a decimal comma needs quotes round it here"
            if len(cells) > len(table.header)
            else ""
        )
        for column in columns.values[:1] if layout.hours else columns.values:
            if (series := column.series or series_of(kind)) is None:
                unknown[kind] += 1
                continue
            if series not in found:
                found[series] = Cells(column.unit, [])
            if layout.hours:
                found[series].cells.extend(_hourly_cells(number, label, cells, columns, clock))
            else:
                status = _cached_fold(_at(cells, column.status))
                found[series].cells.append(Cell(number, label, _at(cells, column.position), status, fault))
    return found, list(unknown)
