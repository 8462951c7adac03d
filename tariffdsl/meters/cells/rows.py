"""Picks the rows of a table that hold data: those with a time, those of one meter, those of one kind."""

import re

import numpy as np

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.data.intervals import PRICE
from tariffdsl.meters.formats.columns import Columns
from tariffdsl.meters.formats.header_keywords import keywords_of
from tariffdsl.meters.formats.layouts import Layout
from tariffdsl.tables.arrays import Cells, Mask, as_texts, buffers_of, distinct, matching, selected
from tariffdsl.tables.columns import Body
from tariffdsl.tables.headings import folded, is_total

_MOST_NAMED = 5


def _begins_with_digit(cells: Cells) -> Mask:
    bounds, data = buffers_of(cells)
    is_filled: Mask = bounds[1:] > bounds[:-1]
    return is_filled & (data.take(bounds[:-1], mode="clip") - np.uint8(ord("0")) < 10) if len(data) else is_filled


def cells_where(cells: Cells, pattern: str) -> Mask:
    """Return a mask of the cells whose folded text matches the pattern."""
    words, positions = distinct(as_texts(cells))
    found: Mask = np.array([re.fullmatch(pattern, folded(word)) is not None for word in words], bool)[positions]
    return found


def _with_dates_filled(body: Body, columns: Columns) -> Body:
    """Fill dates down, since one may stand only on its day's first row, as it does under merged cells."""
    first, last = columns.time
    dates, times = as_texts(body.columns[first]), as_texts(body.columns[last])
    is_empty = (np.diff(buffers_of(dates)[0]) == 0) & _begins_with_digit(times)
    if first > last or not is_empty.any():
        return body
    positions = np.arange(len(dates))
    latest = np.maximum.accumulate(np.where(_begins_with_digit(dates), positions, -1))
    filled = selected(dates, np.where(is_empty & (latest >= 0), latest, positions))
    return body._replace(columns=[filled if at == first else cells for at, cells in enumerate(body.columns)])


def _are_totals(cells: Cells) -> Mask:
    words, positions = distinct(as_texts(cells))
    found: Mask = np.array(list(map(is_total, words)), bool)[positions]
    return found


def timed_rows(body: Body, columns: Columns) -> tuple[Body, Integers]:
    """Drop titles, totals and repeated headers. Also return the numbers of the rows with a value but no time."""
    if len(columns.time) > 1:
        body = _with_dates_filled(body, columns)
    first = body.columns[columns.time[0]]
    is_timed = np.ones(len(body.rows), bool) if isinstance(first, tuple) else _begins_with_digit(first)
    if not is_timed.all():
        is_timed = _begins_with_digit(as_texts(first))
    if len(columns.time) > 1:
        is_timed &= ~_are_totals(body.columns[columns.time[-1]])
    if is_timed.all():
        return body, body.rows[:0]
    others = body.taken(np.flatnonzero(~is_timed))
    is_stray = np.any([matching(as_texts(others.columns[each.position]), r"^-?\d") for each in columns.values], axis=0)
    is_stray &= ~np.any([_are_totals(cells) for cells in others.columns], axis=0)
    is_stray &= np.diff(buffers_of(as_texts(others.columns[columns.time[0]]))[0]) > 0
    return body.taken(np.flatnonzero(is_timed)), others.rows[is_stray]


def rows_of_meter(body: Body, columns: Columns, wanted: str | None) -> Body:
    """Return the rows of the meter `wanted`, which may be None if the table holds only one."""
    found: list[str] = []
    positions = body.rows
    if columns.meter_id is not None:
        found, positions = distinct(as_texts(body.columns[columns.meter_id]))
    shown = listing([*map(quoted, found[:_MOST_NAMED]), *(["others"] if len(found) > _MOST_NAMED else [])])
    if wanted is None and len(found) > 1:
        raise OptionNeededError(f"it holds {len(found)} meters, {shown}", f"choose one with id = {quoted(found[0])}")
    if wanted is not None and wanted not in found:
        raise BadValueError(f"it has no meter {quoted(wanted)}", f"it holds {shown or 'no meter ids'}")
    return body if wanted is None or len(found) == 1 else body.taken(np.flatnonzero(positions == found.index(wanted)))


def _series_of(kind: str, layout: Layout) -> str | None:
    if layout.is_inferred:
        keywords = keywords_of(kind)
        return keywords.role if keywords.role != PRICE and not keywords.has_unknown_words else None
    return next((name for pattern, name in layout.series if re.fullmatch(pattern, kind)), None)


def rows_by_series(body: Body, columns: Columns) -> tuple[dict[str, Integers], dict[str, int]]:
    """Group the rows by their column of kinds.

    Return the positions of each series' rows, and the number of the first row of each other kind.
    """
    assert columns.kind is not None
    kinds, positions = distinct(as_texts(body.columns[columns.kind]))
    numbers: dict[str, list[int]] = {}
    others: dict[str, int] = {}
    for number, kind in enumerate(kinds):
        if series := _series_of(folded(kind), columns.layout):
            numbers.setdefault(series, []).append(number)
        elif len(others) < _MOST_NAMED:
            others[kind] = int(body.rows[np.argmax(positions == number)])
    return {series: np.flatnonzero(np.isin(positions, own)) for series, own in numbers.items()}, others


def refuse_changing_unit(body: Body, position: int) -> None:
    """Refuse a column of units that names more than one."""
    units, positions = distinct(as_texts(body.columns[position]))
    if other := next((at for at, unit in enumerate(units) if unit and folded(unit) != folded(units[0])), None):
        row = body.rows[np.argmax(positions == other)]
        raise BadValueError(
            f"row {row} is in {quoted(units[other])}, and the first in {quoted(units[0])}", "keep to one unit"
        )
