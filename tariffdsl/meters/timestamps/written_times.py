"""Parses one date or one time of day, as tables write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError, OptionNeededError, quoted
from tariffdsl.base.typed import parse_date, parse_number
from tariffdsl.meters.data.clock import DAY_SECONDS, EPOCH, HOUR, MINUTE
from tariffdsl.tables.headings import folded

_CLOCK = r"(\d\d?)(a?)(?::(\d\d)(?::(\d\d)(?:[.,]0*)?)?)?"
_TIME = re.compile(
    rf"(?:{_CLOCK} ?- ?(?=\d\d?a?:\d\d$))?{_CLOCK} ?(z|utc|[-+]\d\d(?::?\d\d)?)? ?(?:czasu (zimowego|letniego))?"
)
_LARGEST_OFFSET = 14 * HOUR
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})")
_NAMED = re.compile(r"(\d\d?)[ -]([a-z]{3})[a-z]*\.?[ -](\d{4})")
_MONTH_NAMES = ("jan feb mar apr may jun jul aug sep oct nov dec", "sty lut mar kwi maj cze lip sie wrz paz lis gru")
_MONTHS = {name: number for names in _MONTH_NAMES for number, name in enumerate(names.split(), 1)}
_HALF_DAY = re.compile(r"(\d\d?)(:.*?|) ?([ap])\.?m\.?")
# A spreadsheet's time is a part of a day, after the day's number or by itself.
_PART_OF_DAY = re.compile(r"0?[.,](\d+)")
_SERIAL_ZERO, _SERIAL_ZERO_1904 = date(1899, 12, 30), date(1904, 1, 1)


class Label(NamedTuple):
    """A time as a clock shows it, in seconds since 1970."""

    wall: int
    offset: int | None = None
    # It is marked as the second of two equal times, as in 2A:00.
    is_repeat: bool = False
    # A range, such as 00:00 - 00:15, is kept as its end and its length.
    length: int | None = None
    is_end_of_day: bool = False
    # Some files number their hours from 1 to 24, or to 23 or 25 when the clocks change.
    number: int | None = None


def is_day_first(dates: Iterable[str], said: str | None) -> bool:
    """Return whether dates with slashes have the day first. One of them, or an option, must settle the order."""
    slashed = [match for text in dates if "/" in text and (match := _SLASHED.fullmatch(text))]
    day_first, month_first = (next((each[0] for each in slashed if int(each[part]) > 12), None) for part in (1, 2))
    if day_first and month_first:
        raise BadValueError(f"{quoted(day_first)} has the day first, and {quoted(month_first)} the month")
    if said or not slashed:
        return said != "month_first"
    if not (day_first or month_first):
        raise OptionNeededError(
            f"{quoted(slashed[0][0])} could have the day or the month first, and no other date shows which",
            'say so with dates = "day_first" or dates = "month_first"',
        )
    return bool(day_first)


@lru_cache(maxsize=8192)
def day_seconds(text: str, has_day_first: bool, is_1904: bool) -> int:
    """Return the wall-clock time of a date's midnight, in seconds since 1970."""
    if len(text) == 5 and text.isascii() and text.isdigit():
        text = str(date.fromordinal((_SERIAL_ZERO_1904 if is_1904 else _SERIAL_ZERO).toordinal() + int(text)))
    elif slashed := _SLASHED.fullmatch(text):
        text = slashed.expand(r"\1.\2.\3" if has_day_first else r"\2.\1.\3")
    elif (named := _NAMED.fullmatch(folded(text))) and named[2] in _MONTHS:
        text = f"{named[1]}.{_MONTHS[named[2]]}.{named[3]}"
    return (parse_date(text) - EPOCH).days * DAY_SECONDS


def plain_dates(texts: list[str], is_1904: bool) -> dict[str, str]:
    """Map each text that is an unambiguous date to its ISO 8601 form."""
    try:
        has_day_first = is_day_first(texts, None)
    except BadValueError:
        has_day_first = True
        texts = [text for text in texts if not _SLASHED.fullmatch(text)]
    found = {}
    for text in texts:
        with suppress(BadValueError):
            found[text] = str(EPOCH + timedelta(seconds=day_seconds(text, has_day_first, is_1904)))
    return found


def _seconds(hour: str, minute: str, second: str) -> int:
    seconds = int(hour) * HOUR + int(minute or 0) * MINUTE + int(second or 0)
    if seconds > DAY_SECONDS or int(minute or 0) > 59 or int(second or 0) > 59:
        raise BadValueError(f"{hour}:{minute or '00'} is not a time of day")
    return seconds


def _time_of_day(text: str, joined: bool) -> Label:
    if text.isdecimal() and 0 < int(text) <= 25:
        return Label(min(int(text), 24) * HOUR, is_end_of_day=int(text) >= 24, number=int(text))
    match = _TIME.fullmatch(text)
    if match is None:
        raise BadValueError(f"{quoted(text)} is not a time of day", "write it like 13:45")
    first_hour, _, first_minute, first_second, hour, repeat, minute, second, zone, season = match.groups("")
    if first_hour and (joined or first_second) and not second and "-" in text:
        # In 2026-01-01T07:00-05:00 the end is an offset, not the end of a range.
        return Label(_seconds(first_hour, first_minute, first_second), -_seconds(hour, minute, ""))
    wall = _seconds(hour, minute, second)
    length = None
    if first_hour:
        wall = wall or DAY_SECONDS
        length = wall - _seconds(first_hour, first_minute, first_second)
    offset = None
    if zone:
        offset = 0 if zone.isalpha() else int(f"{zone[0]}1") * _seconds(zone[1:3], zone[3:].lstrip(":"), "")
    if abs(offset or 0) > _LARGEST_OFFSET:
        raise BadValueError(f"{zone} is not an offset from UTC")
    return Label(wall, offset, bool(repeat) or season == "zimowego", length, wall == DAY_SECONDS)


def _central_european(zone: re.Match[str]) -> str:
    return "+02:00" if zone[1] else "+01:00"


@lru_cache(maxsize=8192)
def time_of_day(written: str) -> Label:
    """Parse a time by itself, or what follows a date, including the mark that joins them."""
    text = written[:100].lower()
    if part := _PART_OF_DAY.fullmatch(text):
        return Label(round(parse_number(f"0.{part[1]}") * (DAY_SECONDS // MINUTE)) * MINUTE)
    is_joined = text.startswith("t")
    text = re.sub(r"^(t|,? +)(00:00:00 (?=\d))?", "", text)
    text = re.sub(r" ?\(?ce(s?)t\)?$", _central_european, text)
    if half := _HALF_DAY.fullmatch(text):
        text = f"{int(half[1]) % 12 + 12 * (half[3] == 'p')}{half[2] or ':00'}"
    return _time_of_day(text or "0", is_joined)
