"""Infers the layout of a table that is in no publisher's format, from its header."""

import re
from datetime import date

from tariffdsl.base.errors import OptionNeededError
from tariffdsl.meters.data.clock import DAY_SECONDS
from tariffdsl.meters.formats.columns import Columns, Options, ValueColumn, first_position, positions_of
from tariffdsl.meters.formats.header_keywords import keywords_of
from tariffdsl.meters.formats.layouts import ENERGY, ESTIMATED, Layout
from tariffdsl.meters.headers.roles import Roles
from tariffdsl.meters.headers.table_clock import clock_of
from tariffdsl.meters.headers.time_columns import DATE, Times, time_columns, times_of
from tariffdsl.meters.headers.value_headings import Header, with_row_under
from tariffdsl.meters.timestamps.placement import refuse_long_step
from tariffdsl.meters.timestamps.written_times import plain_dates
from tariffdsl.tables.frames import FRAME_FORMAT
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

PLAIN_HEADING = (
    r"meter id|start|(raw )?energy kwh|export kwh|reactive (inductive|capacitive) kvarh|status|price pln per mwh"
)
_PLAIN = Layout("plain", is_exact=True, is_inferred=True)
_INFERRED = Layout("home-made table", no_data=r"brak( danych)?|no data|missing|invalid|bledn\w+", is_inferred=True)
_METER_ID = r"meter( ?id)?|(kod |nr |numer )?ppe|(nr|numer|id) licznika|account"
_STATUS = r"status.*|quality|jakosc.*|(typ|rodzaj) odczytu|(is )?estimated?|szacowan\w+"
_DATE_ALONE = r"(\d{4}[-./]\d\d[-./]\d\d|\d\d?[-./]\d\d?[-./]\d{4})( 00:00:00)?"


def could_be_header(headings: list[str], under: list[str], options: Options) -> bool:
    """Return whether a row has the headings of a time and of a value."""
    time_positions = time_columns(headings, options)
    extended = with_row_under(headings, under)
    if time_positions == [0] and not headings[0] and not positions_of(DATE, under[:1]):
        return False
    # The row under it can only say more of a column that has a heading.
    column_keywords = [keywords_of(words) for own, words in zip(headings, extended, strict=True) if own]
    has_value = any(keywords.role or keywords.is_of_values for keywords in column_keywords)
    return bool(time_positions) and (folded(options.column) in headings if options.column else has_value)


def refuse_daily_rows(rows: list[list[str]], position: int) -> None:
    """Refuse a table with one row a day. This is checked first, since no option could make it interval data."""
    cells = [row[position] for row in rows if position < len(row) and row[position][:1].isdigit()]
    if len(set(cells)) == len(cells) > 1 and all(re.fullmatch(_DATE_ALONE, cell) for cell in cells):
        days = sorted(map(date.fromisoformat, plain_dates(cells, is_1904=False).values()))
        refuse_long_step((days[1] - days[0]).days * DAY_SECONDS if len(days) > 1 else DAY_SECONDS)


def _kind_column(header: Header, used: list[int]) -> int | None:
    """Find a column whose first cells all say which series their rows are of."""
    for position in sorted(set(range(len(header.headings))) - {*used, header.unit_column}):
        kinds = [keywords_of(folded(row[position])) for row in header.rows if position < len(row)]
        is_understood = all(kind.role and not kind.has_unknown_words for kind in kinds)
        if is_understood and any(kind.has_direction for kind in kinds):
            return position
    return None


def _layout_of(headings: list[str], status: int | None) -> Layout:
    if len(positions_of(PLAIN_HEADING, headings)) == len(headings):
        return _PLAIN
    if status is not None and re.fullmatch(ESTIMATED, headings[status]):
        return _INFERRED._replace(estimated=rf"true|yes|tak|1|{ESTIMATED}")
    return _INFERRED


def _times(header: Header, options: Options) -> Times:
    times = times_of(header.rows, header.headings, options)
    if times.stamp and options.stamp not in (None, times.stamp):
        raise OptionNeededError(f'its header says that the time marks the {times.stamp}, but stamp = "{options.stamp}"')
    return times


def inferred_columns(table: Located, headings: list[str], options: Options, wants_prices: bool | None) -> Columns:
    """Infer each column's role from the header, the first rows and the user's options."""
    header = Header(table, headings)
    times = _times(header, options)
    if len(times.positions) == 1 and not wants_prices:
        refuse_daily_rows(header.rows, times.positions[0])
    roles = Roles(header, options, times.positions)
    status = first_position(_STATUS, headings)
    values = [column._replace(status=status) for column in roles.columns(wants_prices)]
    is_one_import = len(values) == 1 and values[0].series == ENERGY
    kind = _kind_column(header, [*times.positions, values[0].position]) if is_one_import else None
    layout = _layout_of(headings, status)
    clock = clock_of(header, times.positions, options)
    is_assumed = clock.kind != "local" or not re.fullmatch(PLAIN_HEADING, headings[times.positions[0]])
    return Columns(
        # Ranges are listed by the clock, so the hour that spring skips has an empty row.
        layout._replace(pads_spring=times.until == times.positions[0]),
        times.positions,
        times.stamp or options.stamp,
        values if kind is None else [values[0]._replace(series=None)],
        kind=kind,
        meter_id=first_position(_METER_ID, headings),
        clock=clock.kind,
        is_clock_assumed=clock.kind == "local" and not options.clock,
        is_of_frame=table.format == FRAME_FORMAT,
        offset=clock.offset,
        until=times.until,
        stamp_source=_stamp_source(times.stamp, options),
        is_register=any(column.position in header.having("register") for column in values) or None,
        unit_column=header.unit_column,
        notes=(f"its times are taken as {clock.note}",) if clock.note and is_assumed else (),
        warnings=tuple(roles.doubts(values)),
    )


def timed_columns(table: Located, headings: list[str], options: Options, values: list[ValueColumn]) -> Columns:
    """Infer the times of a table whose columns of values are known."""
    header = Header(table, headings)
    times = _times(header, options)
    clock = clock_of(header, times.positions, options)
    is_plain = re.fullmatch(PLAIN_HEADING, headings[times.positions[0]]) is not None
    return Columns(
        _PLAIN if is_plain else _INFERRED,
        times.positions,
        times.stamp or options.stamp,
        values,
        clock=options.clock or clock.kind,
        is_clock_assumed=clock.kind == "local" and not options.clock,
        is_of_frame=table.format == FRAME_FORMAT,
        offset=clock.offset,
        until=times.until,
        stamp_source=_stamp_source(times.stamp, options),
        notes=(f"its times are taken as {clock.note}",) if clock.note and not is_plain else (),
    )


def _stamp_source(in_header: str | None, options: Options) -> str:
    if in_header is None:
        return "option"
    return "confirmed" if options.stamp else "header"
