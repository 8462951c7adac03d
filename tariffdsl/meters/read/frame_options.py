"""Fills in the options that a frame's own shape answers. A unit, or which end a time marks, is never among them."""

from tariffdsl.meters.formats.columns import Options, positions_of
from tariffdsl.meters.formats.header_keywords import keywords_of
from tariffdsl.meters.headers.time_columns import DATE, time_columns
from tariffdsl.tables.frame_columns import UNNAMED_SERIES
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

_TIMESTAMP = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*"


def _columns_with(pattern: str, table: Located) -> set[int]:
    return {position for _, cells in table.sample for position in positions_of(pattern, cells)}


def with_time_column(table: Located, options: Options) -> Options:
    """Take the only column of timestamps as the time, if no heading points at a date."""
    if options.time_column:
        return options
    headed = time_columns(list(map(folded, table.header)), options)
    stamped = _columns_with(_TIMESTAMP, table)
    if len(stamped) != 1 or _columns_with(DATE, table).intersection(headed):
        return options
    return options._replace(time_column=table.header[stamped.pop()])


def with_series_column(table: Located, options: Options) -> Options:
    """Take a series as the values that are wanted, unless its name says what it holds."""
    name = table.header[-1]
    keywords = keywords_of(folded(name))
    says_what_it_holds = name != UNNAMED_SERIES and (keywords.has_unit or bool(keywords.concepts))
    if options.column or says_what_it_holds:
        return options
    return options._replace(column=name)
