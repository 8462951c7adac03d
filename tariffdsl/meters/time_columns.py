"""Finds the columns that give a row's time in somebody's own table, and the clock that they keep."""

import re
from typing import NamedTuple

from tariffdsl.base.errors import OptionNeededError, quoted
from tariffdsl.meters.clock import HOUR, MINUTE
from tariffdsl.meters.columns import Options, positions_of
from tariffdsl.meters.labels import RANGE_WITH_DATES
from tariffdsl.meters.vocabulary import meaning_of
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

DATE = r"(\d{4}|\d\d?[-./]\d\d?[-./]\d|\d\d?[ -][^\W\d]{3,}\.?[ -]\d{4}).*"
_START = r".*\b(start|begin|beginning|poczatek|poczatku|rozpoczecia|od|from)\b.*"
_END = r".*\b(end|ending|koniec|konca|zakonczenia|do|to|until)\b.*"
_TIME = (
    r".*\b(dat[ae]|dzien|day|doba|czas|(date)?time|(time)?stamp|godz(ina)?|hour|okres|period|interval|przedzial|mtu)\b.*"
    r"|(start|begin|poczatek|od|from|end|koniec|do|to|until)\b.*"
)
_NO_TIME = r"publi[kc]a|tygodnia|week|zone|strefa"
_TIME_OF_DAY = r".*\d:\d.*(?<![ T]00:00:00)(?<![ T]00:00)"
_WITH_OFFSET = r".*\d:\d\d ?(z|utc|[-+]\d\d(:?\d\d)?)|\d{10,13}"
_UNIVERSAL = re.compile(
    r"(?:(?<![a-z])(?:utc|gmt)(?![a-z])|\bzulu\b|uniwersaln\w+|\(z\))(?: ?([-+−]) ?(\d\d?):?(\d\d)?)?"
)
_CIVIL = r"\b(cet ?/ ?cest|cest|local|lokaln\w+|warsaw|warszawa|polski)\b"
_WINTER = r"zimow|winter|standard time"
_FOREIGN_ZONE = r"\b([ew]es?t|[bepmij][sd]t|c[sd]t|msk)\b|\b(europe|america|asia)/"
_ZONE_COLUMN = r"time ?zone|tz|strefa czasowa"
_CLOCK_HINT = 'say which clock it keeps with clock = "local", "winter" or "utc"'


def time_columns(headings: list[str], options: Options) -> list[int]:
    if options.time_column:
        return positions_of(re.escape(folded(options.time_column)), headings)
    timely = [
        position
        for position in positions_of(_TIME, headings)
        if not meaning_of(headings[position]).is_of_values and not re.search(_NO_TIME, headings[position])
    ]
    # Some programs leave the heading of the times empty.
    return timely or ([0] if headings[0] == "" else [])


class Times(NamedTuple):
    """The columns that give a row's time: one, or a date and a clock time."""

    positions: list[int]
    stamp: str | None
    until: int | None


def times_of(rows: list[list[str]], headings: list[str], options: Options) -> Times:
    """`rows` are the first rows of data."""
    timely, first = time_columns(headings, options), rows[0] if rows else []
    if ranges := [at for at in timely if at in positions_of(RANGE_WITH_DATES, first)]:
        return Times(ranges[:1], "start", ranges[0])
    says_start, says_end = (set(positions_of(pattern, headings)) for pattern in (_START, _END))
    starts = [at for at in timely if at in says_start - says_end]
    ends = [at for at in timely if at in says_end - says_start]
    marked = starts or ends or timely
    dates = [at for at in (*marked, *time_columns(headings, Options())) if at in positions_of(DATE, first)]
    with_time = {at for row in rows for at in positions_of(_TIME_OF_DAY, row)}
    clocks = [at for at in timely if at in positions_of(r"\d.*", first) and at not in dates]
    # A workbook shows a date alone as midnight. Such a date takes its time from another column, a marked one first.
    usable = [at for at in clocks if at in marked] or [at for at in clocks if at not in ends]
    if dates and usable and dates[0] not in with_time:
        positions = [dates[0], usable[0]]
    else:
        positions = [next((at for at in marked if at in dates), marked[0])]
    if starts:
        return Times(positions, "start", ends[-1] if ends else None)
    return Times(positions, "end" if ends else None, None)


class TableClock(NamedTuple):
    kind: str = "local"
    # How far the times are ahead of UTC, where that is fixed and is neither of the other kinds.
    offset: int = 0
    note: str = ""


def _clock_in(words: str) -> TableClock | None:
    universal = _UNIVERSAL.search(words)
    if re.search(_CIVIL, words):
        return TableClock()
    if universal is None:
        if foreign := re.search(_FOREIGN_ZONE, words):
            raise OptionNeededError(
                f"its times seem to be of another time zone, {quoted(foreign[0].upper())}", _CLOCK_HINT
            )
        return TableClock("winter", note="winter time all year") if re.search(_WINTER, words) else None
    sign, hours, minutes = universal.groups("")
    offset = (int(hours or 0) * HOUR + int(minutes or 0) * MINUTE) * (1 if sign == "+" else -1)
    if offset == HOUR:
        return TableClock("winter", note="winter time all year")
    return TableClock("utc", offset, f"UTC{sign}{hours}:{minutes or '00'} all year" if offset else "UTC")


def clock_of(table: Located, headings: list[str], first_row: list[str], times: Times, options: Options) -> TableClock:
    """`headings` include the row under them."""
    cells = [folded(cell) for cell in first_row]
    if options.clock or set(times.positions) & set(positions_of(_WITH_OFFSET, cells)):
        return TableClock(options.clock or "local")
    said = [headings[at] for at in times.positions]
    said += [cells[at] for at in positions_of(_ZONE_COLUMN, headings) if at < len(cells)]
    if clock := _clock_in(" ".join(said)):
        return clock
    for title in (folded(" ".join(row)) for row in table.titles):
        # A title may give the zone of its own timestamp, or of the table.
        clock = _clock_in(re.sub(r"\d:\d\d ?\(?(utc|gmt)", "", title))
        if clock and clock.kind != "local":
            raise OptionNeededError(
                f"a title speaks of {clock.note}, but the heading of the time does not", _CLOCK_HINT
            )
    return TableClock(note="civil time")
