"""Finds the columns that give a row's time, in a table whose layout is inferred."""

import re
from typing import NamedTuple

from tariffdsl.meters.formats.columns import Options, positions_of
from tariffdsl.meters.formats.header_keywords import keywords_of
from tariffdsl.meters.timestamps.labels import RANGE_WITH_DATES
from tariffdsl.tables.headings import folded

DATE = r"(\d{4}|\d\d?[-./]\d\d?[-./]\d|\d\d?[ -][^\W\d]{3,}\.?[ -]\d{4}).*"
_START = r".*\b(start|begin|beginning|poczatek|poczatku|rozpoczecia|od|from)\b.*"
_END = r".*\b(end|ending|koniec|konca|zakonczenia|do|to|until)\b.*"
_TIME = (
    r".*\b(dat[ae]|dzien|day|doba|czas|(date)?time|(time)?stamp|godz(ina)?|hour|okres|period|interval|przedzial|mtu)\b.*"
    r"|(start|begin|poczatek|od|from|end|koniec|do|to|until)\b.*"
)
_NO_TIME = r"publi[kc]a|tygodnia|week|zone|strefa"
_TIME_OF_DAY = r".*\d:\d.*(?<![ T]00:00:00)(?<![ T]00:00)"


def time_columns(headings: list[str], options: Options) -> list[int]:
    """Return the positions of the columns whose headings speak of time."""
    if options.time_column:
        return positions_of(re.escape(folded(options.time_column)), headings)
    candidates = [
        position
        for position in positions_of(_TIME, headings)
        if not keywords_of(headings[position]).is_of_values and not re.search(_NO_TIME, headings[position])
    ]
    # Some programs leave the heading of the times empty.
    return candidates or ([0] if headings[0] == "" else [])


class Times(NamedTuple):
    """The columns that give a row's time: one, or a date and a clock time."""

    positions: list[int]
    stamp: str | None
    until: int | None


def _has_time_of_day(rows: list[list[str]], position: int) -> bool:
    return any(re.fullmatch(_TIME_OF_DAY, row[position][:100]) for row in rows if position < len(row))


def times_of(rows: list[list[str]], headings: list[str], options: Options) -> Times:
    """Choose the time's columns, and the end of the interval that they mark. `rows` are the first rows of data."""
    candidates = time_columns(headings, options)
    first = rows[0] if rows else []
    if ranges := [at for at in candidates if at in positions_of(RANGE_WITH_DATES, first)]:
        return Times(ranges[:1], "start", ranges[0])
    says_start, says_end = (set(positions_of(pattern, headings)) for pattern in (_START, _END))
    starts = [at for at in candidates if at in says_start - says_end]
    ends = [at for at in candidates if at in says_end - says_start]
    marked = starts or ends or candidates
    dates = [at for at in (*marked, *time_columns(headings, Options())) if at in positions_of(DATE, first)]
    clocks = [at for at in candidates if at in positions_of(r"\d.*", first) and at not in dates]
    # A workbook shows a date alone as midnight. Such a date takes its time from another column, a marked one first.
    usable = [at for at in clocks if at in marked] or [at for at in clocks if at not in ends]
    if dates and usable and not _has_time_of_day(rows, dates[0]):
        positions = [dates[0], usable[0]]
    else:
        positions = [next((at for at in marked if at in dates), marked[0])]
    if starts:
        return Times(positions, "start", ends[-1] if ends else None)
    return Times(positions, "end" if ends else None, None)
