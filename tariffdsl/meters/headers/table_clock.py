"""Finds the clock that the times keep, in a table whose layout is inferred."""

import re
from typing import NamedTuple

from tariffdsl.base.errors import OptionNeededError, quoted
from tariffdsl.meters.data.clock import HOUR, MINUTE
from tariffdsl.meters.formats.columns import Options, first_position
from tariffdsl.meters.headers.value_headings import Header
from tariffdsl.tables.headings import folded

_WITH_OFFSET = r".*\d:\d\d(\.\d+)? ?(z|utc|[-+]\d\d(:?\d\d)?)|\d{10,13}"
_UNIVERSAL = re.compile(
    r"(?:(?<![a-z])(?:utc|gmt)(?![a-z])|\bzulu\b|uniwersaln\w+|\(z\)|(?<=\w )z$|(?<![^ \[(])(?=[-+]\d\d:\d\d))"
    r"(?: ?([-+−]) ?(\d\d?):?(\d\d)?)?"
)
_BOTH_OFFSETS = r"(utc|gmt) ?\+ ?0?1(:00)? ?/ ?((utc|gmt) ?)?\+? ?0?2(:00)?"
_CIVIL = r"\b(cet ?/ ?cest|cest|local|lokaln\w+|warsaw|warszawa|polski|berlin|prague|paris|vienna|amsterdam)\b"
_WINTER = r"\bzimow(y|ym|ego)\b|\bwinter( time|\W*$)|standard time"
_UNKNOWN = (
    r"\b([ew]es?t|[bepmij][sd]t|c[sd]t|msk|(no|without) dst|bez zmiany czasu)\b"
    r"|\b(europe|america|asia)/(?!warsaw|berlin|prague|paris|vienna|amsterdam)\w+"
)
_ZONE_COLUMN = r"time ?zone|tz|strefa czasowa|(utc |tz )?offset"
_HINT = 'say which clock it keeps with clock = "local", "winter" or "utc"'


class TableClock(NamedTuple):
    """A table's clock, and the words for it in a note."""

    kind: str = "local"
    # The times are this many seconds ahead of UTC, if they keep a fixed offset that no kind covers.
    offset: int = 0
    note: str = ""


_WINTER_CLOCK = TableClock("winter", note="winter time all year")


def _clock_in(words: str) -> TableClock | None:
    if unknown := re.search(_UNKNOWN, words):
        raise OptionNeededError(f"its times seem to keep another clock, {quoted(unknown[0])}", _HINT)
    words = re.sub(_BOTH_OFFSETS, "local", words)
    universal = _UNIVERSAL.search(words)
    is_civil = re.search(_CIVIL, words)
    if is_civil and universal:
        raise OptionNeededError("it speaks of both UTC and local time", _HINT)
    if is_civil:
        return TableClock()
    if universal is None:
        return _WINTER_CLOCK if re.search(_WINTER, words) else None
    sign, hours, minutes = universal.groups("")
    offset = (int(hours or 0) * HOUR + int(minutes or 0) * MINUTE) * (1 if sign == "+" else -1)
    if offset == HOUR:
        return _WINTER_CLOCK
    return TableClock("utc", offset, f"UTC{sign}{hours}:{minutes or '00'} all year" if offset else "UTC")


def clock_of(header: Header, times: list[int], options: Options) -> TableClock:
    """Find the clock from the time's heading or a column of time zones. Any weaker sign asks for the option."""
    if options.clock or any(re.fullmatch(_WITH_OFFSET, folded(header.cell(at))[:100]) for at in times):
        return TableClock(options.clock or "local")
    if clock := _clock_in(" ".join(header.extended[at] for at in times)):
        return clock
    if clock := _clock_in(folded(header.cell(first_position(_ZONE_COLUMN, header.headings)))):
        if clock.offset or clock.kind == "winter":
            raise OptionNeededError("a column gives its offset from UTC, which may change from row to row", _HINT)
        return clock
    for title in header.titles:
        # A title may give the zone of its own timestamp, or of the table.
        clock = _clock_in(re.sub(r"\d:\d\d ?\(?(utc|gmt|[-+]\d\d:\d\d)", "", title))
        if clock and clock.kind != "local":
            raise OptionNeededError(f"a title speaks of {clock.note}, but the heading of the time does not", _HINT)
    return TableClock(note="civil time")
