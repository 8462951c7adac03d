"""Recognises a table by its header: as a publisher's layout, or else by the words of its headings."""

import re
from functools import lru_cache

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.base.typed import grouping_marks
from tariffdsl.base.units import parse_unit
from tariffdsl.meters.formats.columns import Columns, Marks, Options, ValueColumn, first_position, positions_of
from tariffdsl.meters.formats.header_keywords import keywords_of
from tariffdsl.meters.formats.layouts import FOREIGN_MONEY, LAYOUTS, Layout
from tariffdsl.meters.headers.inferred_layout import could_be_header, inferred_columns, refuse_daily_rows
from tariffdsl.meters.headers.roles import inverter_refusal
from tariffdsl.meters.headers.time_columns import time_columns
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

_DATED = re.compile(r"\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4}")
_PHASE = re.compile(r"\(([abc])\)$")


def _operator_columns(layout: Layout, headings: list[str]) -> Columns | None:
    time = [at for pattern in layout.time if (at := first_position(pattern, headings)) is not None]
    if len(time) < len(layout.time):
        return None
    kind = first_position(layout.kind, headings)
    named = [(layout.value or layout.hours, None)] if layout.kind else layout.series
    values = [
        ValueColumn(position, series, parse_unit(layout.unit), first_position(layout.status, headings, position))
        for pattern, series in named
        for position in positions_of(pattern, headings)
    ]
    if not values or (layout.kind and kind is None):
        return None
    if layout.parts == "total and zones" and not re.search(r"\.8\.0", headings[values[0].position]):
        layout = layout._replace(parts="zones")
    meter_id = first_position(layout.meter_id, headings)
    phases = {match[1] for column in values if (match := _PHASE.search(headings[column.position]))}
    return Columns(
        layout,
        time,
        layout.stamp,
        values,
        kind,
        meter_id,
        layout.clock,
        is_register=layout.is_register or None,
        phase=phases.pop().upper() if len(phases) == 1 else "",
    )


@lru_cache(maxsize=256)
def _operator_layout(headings: tuple[str, ...]) -> Layout | None:
    """Return the first publisher's layout that fits. The files of a portfolio share a few headers."""
    return next((layout for layout in LAYOUTS if _operator_columns(layout, list(headings))), None)


def is_header(cells: list[str], under: list[str], options: Options) -> bool:
    """Return whether a row is the header of a publisher's layout, or of one that can be inferred."""
    # A title such as "Data od: 01.06.2026" has the words of a header, but a header has no dates.
    if len(cells) < 2 or any(_DATED.search(cell[:300]) for cell in cells):
        return False
    headings = [folded(cell) for cell in cells]
    if could_be_header(headings, under, options):
        return True
    return _operator_layout(tuple(headings)) is not None


def _no_header(table: Located, options: Options) -> BadValueError:
    """Return the refusal for a file with no header. It says what the file is instead, where that can be seen."""
    rows = [cells for _, cells in table.sample]
    top = [folded(cell) for cells in rows[:5] for cell in cells]
    if foreign := FOREIGN_MONEY.search(" ".join(top)):
        return BadValueError(f"it holds amounts in {foreign[0].upper()}, not in złoty", "download prices in PLN")
    refuse_daily_rows([cells for cells in rows if ":" not in "".join(cells[1:2])], 0)
    column_keywords = list(map(keywords_of, top))
    has_production = any("production" in each.concepts for each in column_keywords)
    if has_production and not options.column and not any(each.has_direction for each in column_keywords):
        return inverter_refusal()
    value = quoted(options.column) if options.column else "a value"
    return OptionNeededError(
        f"no row is a header with a time and {value} (the first has {listing(map(quoted, rows[0][:8]))})",
        'head the columns start and energy_kwh, or name yours with time_column = "..." and column = "..."',
    )


def _with_chosen_price(columns: Columns, table: Located, options: Options) -> Columns:
    names = [table.header[column.position] for column in columns.values]
    chosen = [
        column
        for column, name in zip(columns.values, names, strict=True)
        if folded(name) == folded(options.column or "")
    ]
    if len(columns.values) == 1 and not options.column:
        return columns
    if not chosen:
        raise OptionNeededError(
            f"it has the prices {listing(map(quoted, names))}",
            'name the one that the contract follows with column = "..."',
        )
    return columns._replace(values=chosen)


def _needs_inference(columns: Columns, headings: list[str], options: Options) -> bool:
    """Return whether to infer the layout despite a publisher's headings, because of a time column or an option."""
    if columns.kind is not None or columns.layout.is_register:
        return False
    if columns.layout.is_exact or columns.layout.repeats_at_half_past:
        return bool(options.time_column or options.unit)
    has_other_time = len(columns.time) == 1 and len(time_columns(headings, Options())) > 1
    return has_other_time or bool(options.about_columns())


def _with_options(columns: Columns, table: Located, options: Options) -> Columns:
    layout = columns.layout
    if columns.has_prices:
        columns = _with_chosen_price(columns, table, options)
    if needless := [name for name in options.about_columns() if name != "column" or not columns.has_prices]:
        raise BadValueError(f"this is the {layout.name} layout, which needs no {needless[0]}")
    if options.stamp is None:
        return columns
    if options.stamp != layout.stamp and (layout.is_exact or layout.hours):
        raise BadValueError(f"this is the {layout.name} layout, which needs no stamp")
    return columns._replace(stamp=options.stamp, stamp_source="option")


def refuse_other_content(has_prices: bool, wants_prices: bool | None) -> None:
    """Refuse prices where meter data is wanted, and meter data where prices are."""
    if wants_prices not in (None, has_prices):
        raise BadValueError(
            f"this is a file of {'meter data, not of prices' if wants_prices else 'prices, not of meter data'}"
        )


def _marks(layout: Layout, delimiter: str, options: Options) -> Marks:
    """Return what is known of the marks in numbers. A publisher's marks are never in doubt."""
    if options.decimal_mark:
        return Marks(decimal="," if options.decimal_mark == "comma" else ".")
    if not layout.is_inferred:
        return Marks()
    return Marks(grouping=grouping_marks(delimiter), odd={",": ",", ";": "."}.get(delimiter, ""))


def columns_of(table: Located, options: Options, wants_prices: bool | None) -> Columns:
    """Work out what each column holds. `wants_prices` is None to take whichever the file holds."""
    if not table.header:
        raise _no_header(table, options)
    headings = [folded(cell) for cell in table.header]
    layout = _operator_layout(tuple(headings))
    columns = _operator_columns(layout, headings) if layout else None
    if columns is None or _needs_inference(columns, headings, options):
        columns = inferred_columns(table, headings, options, wants_prices)
    else:
        refuse_other_content(columns.has_prices, wants_prices)
        columns = _with_options(columns, table, options)
    refuse_other_content(columns.has_prices, wants_prices)
    is_register = columns.is_register if options.register is None else options.register == "true"
    if is_register and columns.has_prices:
        raise BadValueError("prices cannot be a register")
    return columns._replace(
        clock=options.clock or columns.clock,
        dates=options.dates,
        is_1904=table.is_1904,
        is_register=is_register,
        marks=_marks(columns.layout, table.delimiter, options),
    )
