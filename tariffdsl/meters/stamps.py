"""From the times written in a table to the instants at which its intervals start."""

import re
from collections import Counter
from datetime import timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.base.typed import parse_date
from tariffdsl.meters.clock import DAY_SECONDS, EPOCH, HOUR, MINUTE, offsets

_CLOCK = r"(\d\d?)(a?)(?::(\d\d)(?::(\d\d)(?:[.,]0*)?)?)?"
_TIME = re.compile(
    rf"(?:{_CLOCK} ?- ?(?=\d\d?a?:\d\d$))?{_CLOCK} ?(z|utc|[-+]\d\d(?::?\d\d)?)? ?(?:czasu (zimowego|letniego))?"
)
_DATE_AND_TIME = re.compile(r"([\d./-]+)(?: 00:00:00(?= .))?(?:(?:t|,? +)(.+))?")
_LARGEST_OFFSET = 14 * HOUR


class Label(NamedTuple):
    """A time as a clock shows it, in seconds since 1970."""

    wall: int
    offset: int | None = None
    # Marked as the second of two equal times, as in 2A:00.
    is_repeat: bool = False
    # A range, such as 00:00 - 00:15, is kept as its end and its length.
    length: int | None = None
    is_end_of_day: bool = False
    # Where hours are numbered and not timed: 1 to 24, or to 23 or 25 when the clocks change.
    number: int | None = None


@lru_cache(maxsize=8192)
def _day_seconds(text: str) -> int:
    return (parse_date(text) - EPOCH).days * DAY_SECONDS


def _seconds(hour: str, minute: str, second: str) -> int:
    seconds = int(hour) * HOUR + int(minute or 0) * MINUTE + int(second or 0)
    if seconds > DAY_SECONDS or int(minute or 0) > 59 or int(second or 0) > 59:
        raise BadValueError(f"{hour}:{minute or '00'} is not a time of day")
    return seconds


@lru_cache(maxsize=8192)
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
    wall, length = _seconds(hour, minute, second), None
    if first_hour:
        wall = wall or DAY_SECONDS
        length = wall - _seconds(first_hour, first_minute, first_second)
    offset = None
    if zone:
        offset = 0 if zone.isalpha() else int(f"{zone[0]}1") * _seconds(zone[1:3], zone[3:].lstrip(":"), "")
    if abs(offset or 0) > _LARGEST_OFFSET:
        raise BadValueError(f"{zone} is not an offset from UTC")
    return Label(wall, offset, bool(repeat) or season == "zimowego", length, wall == DAY_SECONDS)


def parse_label(text: str) -> Label:
    match = _DATE_AND_TIME.fullmatch(text.lower()[:100])
    if match is None:
        raise BadValueError(f"{quoted(text)} is not a date and time", "write it like 2026-01-31 13:45")
    day = _day_seconds(match[1])
    time = _time_of_day(match[2] or "0", text[match.end(1) : match.end(1) + 1] in ("T", "t"))
    return Label(day + time.wall, *time[1:])


def stamp_shown_by(labels: list[Label]) -> str | None:
    """A range is kept by its end; and days that run to 24:00, with no 00:00, can only be marked by their ends."""
    if labels[0].length is not None:
        return "end"
    at_midnight = [label.is_end_of_day for label in labels if label.wall % DAY_SECONDS == 0]
    return "end" if at_midnight and all(at_midnight) else None


def step_of(labels: list[Label]) -> int:
    times = sorted({label.wall - (label.offset or 0) for label in labels})
    lengths = Counter(label.length for label in labels if label.length) or Counter(b - a for a, b in pairwise(times))
    if not lengths:
        raise BadValueError("one time is not enough to show how long an interval is")
    step = min(lengths, key=lambda length: (-lengths[length], length))
    if step < MINUTE or HOUR % step:
        raise BadValueError(
            f"its rows are {timedelta(seconds=abs(step))} apart",
            "interval data must be by the hour, or by an even part of one",
        )
    return step


def _with_tidy_ends(labels: list[Label], step: int) -> list[Label]:
    """An end written as its last minute or second, or as 00:00 of the day that it closes, becomes the true end."""
    short_by = {-label.wall % step for label in labels}
    if short_by in ({MINUTE}, {1}):
        return [label._replace(wall=label.wall + min(short_by)) for label in labels]
    tidy = labels[:1]
    for before, label in pairwise(labels):
        closes_day = label.wall % DAY_SECONDS == 0 and before.wall - label.wall == DAY_SECONDS - step
        tidy.append(label._replace(wall=label.wall + DAY_SECONDS) if closes_day and _is_ascending(labels) else label)
    return tidy


def _is_ascending(labels: list[Label]) -> bool:
    return all(a.wall <= b.wall for a, b in pairwise(labels[:3]))


class Clock(NamedTuple):
    timezone: str
    kind: str  # "local", "winter" or "utc"

    def instants(self, walls: list[int]) -> list[tuple[int, ...]]:
        """When the clock shows each time: never in the hour that spring skips, and twice in autumn's."""
        times = np.array(walls, dtype=np.int64)
        if self.kind == "utc":
            return [(wall,) for wall in walls]
        candidates = []
        for nearby in (times - DAY_SECONDS, times + DAY_SECONDS):
            offset = offsets(nearby, self.timezone, self.kind)
            is_right = offsets(times - offset, self.timezone, self.kind) == offset
            candidates.append(zip((times - offset).tolist(), is_right.tolist(), strict=True))
        return [
            (first,) if first == second and is_first else (first,) * is_first + (second,) * is_second
            for (first, is_first), (second, is_second) in zip(*candidates, strict=True)
        ]


class Unplaced(NamedTuple):
    """A row whose time cannot be trusted, with an instant near it."""

    near: int
    fault: BadValueError


_Start = int | Unplaced


def _by_order(labels: list[Label], candidates: list[tuple[int, ...]], near: int) -> list[_Start]:
    """The first of two equal times is the earlier, unless the day is written backwards or one is marked."""
    plain = [label.wall for label, instants in zip(labels, candidates, strict=True) if len(instants) == 1]
    is_forwards, is_backwards = plain == sorted(plain), plain == sorted(plain, reverse=True)
    is_marked = any(label.is_repeat for label in labels)
    starts: dict[int, _Start] = {}
    seen: set[int] = set()
    for at in range(len(labels)) if is_forwards else reversed(range(len(labels))):
        label, instants = labels[at], candidates[at]
        if not instants:
            starts[at] = Unplaced(
                near,
                BadValueError(
                    "the clocks skipped this time", 'if the file keeps winter time all year, add clock = "winter"'
                ),
            )
        elif len(instants) == 2 and not (is_forwards or is_backwards or is_marked):
            starts[at] = Unplaced(
                near,
                BadValueError(
                    "this time came twice that night, and the rows are in no order", "sort them by time, or add offsets"
                ),
            )
        else:
            starts[at] = instants[-1] if (label.is_repeat if is_marked else label.wall in seen) else instants[0]
        seen.add(label.wall)
    return [starts[at] for at in range(len(labels))]


def _on_day_of_change(labels: list[Label], step: int, is_end: bool, clock: Clock, near: int) -> list[_Start]:
    """Operators write an end in two ways: an interval's length after its start, or as the clock then showed."""
    ways = [_by_order(labels, clock.instants([label.wall - step * is_end for label in labels]), near)]
    if is_end:
        ends = _by_order(labels, clock.instants([label.wall for label in labels]), near)
        ways.append([end if isinstance(end, Unplaced) else end - step for end in ends])
    return max(
        ways,
        key=lambda starts: (
            len({start for start in starts if isinstance(start, int)})
            - 2 * sum(isinstance(start, Unplaced) for start in starts)
        ),
    )


def _by_count(count: int, first: int, last: int, step: int) -> list[_Start]:
    """The intervals of a day in order, if there are as many values as it has intervals."""
    if count * step == last - first:
        return list(range(first, last, step))
    return [
        Unplaced(
            first,
            BadValueError(
                f"the clocks changed that day, so it needs {(last - first) // step} values, but it has {count}"
            ),
        )
    ] * count


def starts_of(labels: list[Label], step: int, stamp: str, clock: Clock, *, counts_hours: bool) -> list[_Start]:
    is_end = stamp == "end"
    labels = _with_tidy_ends(labels, step) if is_end else labels
    starts: list[_Start] = [label.wall - step * is_end - (label.offset or 0) for label in labels]
    days: dict[int, list[int]] = {}
    for at, label in enumerate(labels):
        if label.offset is None:
            days.setdefault((label.wall - step * is_end) // DAY_SECONDS * DAY_SECONDS, []).append(at)
    midnights = clock.instants([day + later for day in days for later in (0, DAY_SECONDS)]) if days else []
    for (day, rows), opening, closing in zip(days.items(), midnights[::2], midnights[1::2], strict=True):
        first, last = min(opening, default=day), min(closing, default=day)
        if last - first == DAY_SECONDS:
            found: list[_Start] = [labels[at].wall - step * is_end - day + first for at in rows]
        elif is_end and sorted(labels[at].number or 0 for at in rows) == list(range(1, (last - first) // step + 1)):
            found = [first + ((labels[at].number or 0) - 1) * step for at in rows]
        elif counts_hours:
            rows.sort(key=lambda at: (labels[at].wall, at if _is_ascending(labels) else -at))
            found = _by_count(len(rows), first, last, step)
        else:
            found = _on_day_of_change([labels[at] for at in rows], step, is_end, clock, first)
        for at, start in zip(rows, found, strict=True):
            starts[at] = start
    return starts
