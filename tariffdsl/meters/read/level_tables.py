"""Finds the columns of a table of levels: PSE's Energetyczny Kompas, or any table of a time and a level."""

import numpy as np

from tariffdsl.base.errors import BadValueError, NoDataError, OptionNeededError, listing, quoted
from tariffdsl.base.units import PLAIN, base_unit
from tariffdsl.meters.cells.rows import cells_where
from tariffdsl.meters.data.intervals import LEVEL
from tariffdsl.meters.formats.columns import Columns, Options, ValueColumn, first_position, positions_of
from tariffdsl.meters.formats.layouts import Layout
from tariffdsl.meters.headers.inferred_layout import timed_columns
from tariffdsl.meters.headers.time_columns import time_columns
from tariffdsl.meters.read.wide_tables import Reshaped
from tariffdsl.tables.arrays import as_texts
from tariffdsl.tables.columns import Body
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

_COMPASS = Layout("PSE Energetyczny Kompas", stamp="start", clock="utc", is_exact=True)
_COMPASS_TIME = "dtime utc"
_COMPASS_LEVEL = "usage fcst"
_LEVEL = f"level|poziom|{_COMPASS_LEVEL}"
_OPTIONS = ("column", "time_column", "stamp", "clock", "dates", "sheet")
_YES = "true|1|yes|tak|prawda"
_NO = "false|0|no|nie|falsz"


def _level_positions(headings: list[str], options: Options) -> list[int]:
    if options.column:
        return [position for position, heading in enumerate(headings) if heading == folded(options.column)]
    return positions_of(_LEVEL, headings)


def is_level_heading(heading: str) -> bool:
    return bool(positions_of(_LEVEL, [folded(heading)]))


def is_header_of_levels(cells: list[str], under: list[str], options: Options) -> bool:
    """Return whether a row has the headings of a time and of a level."""
    headings = [folded(cell) for cell in cells]
    if not _level_positions(headings, options):
        return False
    return _COMPASS_TIME in headings or bool(time_columns(headings, options))


def _columns(table: Located, headings: list[str], options: Options) -> Columns:
    positions = _level_positions(headings, options)
    if not positions:
        hint = 'head the columns start and level, or name yours with time_column = "..." and column = "..."'
        raise OptionNeededError("no row is a header with a time and a level", hint)
    if len(positions) > 1:
        names = listing(quoted(table.header[position]) for position in positions)
        raise OptionNeededError(f"{names} could each be the level", 'name one with column = "..."')
    values = [ValueColumn(positions[0], LEVEL, base_unit(PLAIN), None)]
    time = first_position(_COMPASS_TIME, headings)
    if time is None or options.time_column:
        return timed_columns(table, headings, options, values)
    for name in ("stamp", "clock"):
        if getattr(options, name) not in (None, getattr(_COMPASS, name)):
            raise BadValueError(f"this is the {_COMPASS.name} layout, which needs no {name}")
    return Columns(_COMPASS, [time], _COMPASS.stamp, values, clock=_COMPASS.clock)


def _active_rows(body: Body, position: int) -> Body:
    """Drop the levels that were withdrawn, which PSE keeps beside those that replaced them."""
    cells = as_texts(body.columns[position])
    is_active = cells_where(cells, _YES)
    unclear = np.flatnonzero(~is_active & ~cells_where(cells, _NO))
    if len(unclear):
        first = int(unclear[0])
        cause = f"row {body.rows[first]} has {quoted(cells.to_pylist()[first])} for is_active"
        raise BadValueError(cause, "write true or false")
    if len(body.rows) and not is_active.any():
        raise NoDataError("none of its rows is active", "download the levels again")
    return body.taken(np.flatnonzero(is_active))


def level_table(table: Located, options: Options) -> Reshaped:
    """Return the columns of a table of levels, and the rows that count."""
    if needless := [name for name in Options._fields if getattr(options, name) and name not in _OPTIONS]:
        raise BadValueError(f"a file of levels needs no {needless[0]}")
    headings = [folded(cell) for cell in table.header]
    columns = _columns(table, headings, options)._replace(dates=options.dates, is_1904=table.is_1904, is_register=False)
    active = first_position("is active", headings)
    body = table.body()
    return Reshaped(columns, body if active is None else _active_rows(body, active))
