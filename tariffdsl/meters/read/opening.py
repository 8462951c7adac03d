"""Opens a meter or price file of any format and layout, as columns whose meaning is known."""

from functools import partial
from pathlib import Path

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, NoDataError, quoted
from tariffdsl.base.files import read_bytes
from tariffdsl.meters.cells.rows import timed_rows
from tariffdsl.meters.data.intervals import Origin
from tariffdsl.meters.formats.columns import Options
from tariffdsl.meters.formats.header_keywords import keywords_of
from tariffdsl.meters.headers.column_report import with_report
from tariffdsl.meters.headers.recognition import columns_of, is_header, refuse_other_content
from tariffdsl.meters.read import json_files, wide_tables
from tariffdsl.meters.read.frame_options import with_series_column, with_time_column
from tariffdsl.meters.read.level_tables import is_header_of_levels, is_level_heading, level_table
from tariffdsl.meters.read.reader import Source
from tariffdsl.meters.read.wide_tables import Reshaped
from tariffdsl.meters.timestamps.clock_changes import Clock
from tariffdsl.tables.arrays import as_texts
from tariffdsl.tables.frame_columns import located_frame
from tariffdsl.tables.frames import GivenFrame
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located, locate, with_header_checked


def _is_wide(cells: list[str]) -> bool:
    return wide_tables.is_home_assistant(cells) or wide_tables.is_exchange_report(cells)


def _is_any_header(cells: list[str], under: list[str], options: Options) -> bool:
    return _is_wide(cells) or is_header(cells, under, options)


def _needing_no_options(found: Reshaped, options: Options, wants_prices: bool | None) -> Reshaped:
    columns = found.columns
    refuse_other_content(columns.has_prices, wants_prices)
    needless = [name for name in ("stamp", "clock", "decimal_mark") if getattr(options, name)] + options.about_columns()
    if needless := [name for name in needless if name != "column" or not columns.has_prices]:
        raise BadValueError(f"this is the {columns.layout.name} layout, which needs no {needless[0]}")
    is_register = None if options.register is None or columns.has_prices else options.register == "true"
    return found._replace(columns=columns._replace(is_register=is_register))


def _shaped(table: Located, options: Options, timezone: str, wants_prices: bool | None) -> Reshaped:
    if wide_tables.is_home_assistant(table.header):
        return _needing_no_options(wide_tables.home_assistant(table), options, wants_prices)
    if wide_tables.is_exchange_report(table.header):
        refuse_other_content(True, wants_prices)
        report = wide_tables.exchange_report(table, options, Clock(timezone, "local"))
        return _needing_no_options(report, options, wants_prices)
    columns = columns_of(table, options, wants_prices)
    if columns.layout.hours:
        return wide_tables.by_hours(table, with_report(columns, table), Clock(timezone, columns.clock))
    body = table.body()
    return Reshaped(with_report(columns, table, body), body)


def _table_of_levels(data: bytes, options: Options) -> Located:
    is_wanted = partial(is_header_of_levels, options=options)
    if json_files.is_json(data):
        return json_files.records_table(json_files.read_json(data), is_wanted)
    return locate(data, is_wanted, options.sheet)


def _in_file(
    path: Path, options: Options, timezone: str, wants_prices: bool | None, of_levels: bool
) -> tuple[str, Reshaped]:
    data = read_bytes(path, limits.TABLE_FILE_BYTES)
    if of_levels:
        table = _table_of_levels(data, options)
        format = table.format
        found = level_table(table, options)
    elif not json_files.is_json(data):
        table = locate(data, partial(_is_any_header, options=options), options.sheet)
        format = table.format
        found = _shaped(table, options, timezone, wants_prices)
    elif chart := json_files.energa_chart(document := json_files.read_json(data)):
        format = "JSON"
        found = _needing_no_options(chart, options, wants_prices)
    else:
        table = json_files.records_table(document, partial(is_header, options=options))
        format = "JSON"
        found = _shaped(table, options, timezone, wants_prices)
    return format, found


def _in_frame(
    frame: GivenFrame, options: Options, timezone: str, wants_prices: bool | None, of_levels: bool
) -> tuple[str, Reshaped]:
    if options.sheet:
        raise BadValueError("a frame has no sheets", "leave out sheet")
    table = located_frame(frame)
    if not _is_wide(table.header):
        options = with_time_column(table, options)
    if frame.is_series:
        options = with_series_column(table, options)
    table = with_header_checked(table, partial(is_header_of_levels if of_levels else _is_any_header, options=options))
    return table.format, level_table(table, options) if of_levels else _shaped(table, options, timezone, wants_prices)


def open_source(
    path: Path | GivenFrame, options: Options, timezone: str, wants_prices: bool | None, *, of_levels: bool = False
) -> Source:
    """Open a file or a frame, and return its rows that have a time. They may still be of several meters."""
    if isinstance(path, GivenFrame):
        format, found = _in_frame(path, options, timezone, wants_prices, of_levels)
    else:
        format, found = _in_file(path, options, timezone, wants_prices, of_levels)
    body, strays = timed_rows(found.body, found.columns)
    if not len(body.rows):
        times = as_texts(found.body.taken(slice(1)).columns[found.columns.time[0]]).to_pylist()
        shown = f"; row {found.body.rows[0]} has {quoted(times[0])} for its time" if times else ""
        error = BadValueError if times else NoDataError
        raise error(f"there are no rows of data under the header{shown}")
    origin = Origin(str(path), found.columns.layout.name, format, found.columns.uses)
    return Source(origin, found.columns, body, found.faulty_rows, strays)


def holds_only_levels(path: Path | GivenFrame, options: Options, timezone: str) -> bool:
    """Tell whether a table opens as levels, and has no heading of energy or prices."""
    try:
        if isinstance(path, GivenFrame):
            table = located_frame(path)
        else:
            table = _table_of_levels(read_bytes(path, limits.TABLE_FILE_BYTES), Options(sheet=options.sheet))
        open_source(path, options._replace(column=None), timezone, None, of_levels=True)
    except BadValueError:
        return False
    keywords = [keywords_of(folded(heading)) for heading in table.header if not is_level_heading(heading)]
    return not any(each.role or each.is_of_values for each in keywords)
