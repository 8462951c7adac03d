"""Recognises a table by its header: as an operator's layout, or else as a home-made one."""

import re

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.base.units import parse_unit
from tariffdsl.meters.columns import Columns, Options, ValueColumn, first_position, positions_of
from tariffdsl.meters.home_made import could_be_header, home_made_columns, time_columns
from tariffdsl.meters.intervals import PRICE
from tariffdsl.meters.layouts import LAYOUTS, Layout
from tariffdsl.tables.reading import Table, folded


def _operator_columns(layout: Layout, headings: list[str]) -> Columns | None:
    time, kind = [first_position(pattern, headings) for pattern in layout.time], first_position(layout.kind, headings)
    named = [(layout.value or layout.hours, None)] if layout.kind else layout.series
    values = [
        ValueColumn(position, series, parse_unit(layout.unit), first_position(layout.status, headings, position))
        for pattern, series in named
        for position in positions_of(pattern, headings)
    ]
    if None in time or not values or (layout.kind and kind is None):
        return None
    return Columns(
        layout,
        [position for position in time if position is not None],
        "end",
        values,
        kind,
        first_position(layout.meter_id, headings),
    )


def is_header(cells: list[str], options: Options) -> bool:
    # A title such as "Data od: 01.06.2026" has the words of a header, but a header has no dates.
    if len(cells) < 2 or any(re.search(r"\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4}", cell[:300]) for cell in cells):
        return False
    headings = [folded(cell) for cell in cells]
    return any(_operator_columns(layout, headings) for layout in LAYOUTS) or could_be_header(headings, options)


def columns_of(table: Table, options: Options, wants_prices: bool | None) -> Columns:
    """`wants_prices` is None to take whichever the file holds."""
    if not table.header:
        first = listing(map(quoted, table.rows[0][1][:8]))
        raise OptionNeededError(
            f"no row is a header with a time and a value (the first has {first})",
            'head the columns start and energy_kwh, or name yours with time_column = "..." and column = "..."',
        )
    headings = [folded(cell) for cell in table.header]
    overridden = options.column or options.time_column or options.unit
    columns = next(filter(None, (_operator_columns(layout, headings) for layout in LAYOUTS)), None)
    # An operator's headings beside a separate time column are somebody's own table.
    if columns is None or (columns.kind is None and (overridden or _has_other_time(columns, headings))):
        columns = home_made_columns(table, headings, options, wants_prices)
    elif overridden or options.stamp == "start":
        raise BadValueError(f"this is the {columns.layout.name} layout, which needs no stamp, column or unit")
    if wants_prices is not None and wants_prices != (columns.values[0].series == PRICE):
        raise BadValueError(
            f"this is a file of {'meter data, not of prices' if wants_prices else 'prices, not of meter data'}"
        )
    return columns._replace(clock=options.clock or columns.clock)


def _has_other_time(columns: Columns, headings: list[str]) -> bool:
    return len(columns.time) == 1 and len(time_columns(headings, Options())) > 1
