"""Finds the instants of the rows of a day on which the clocks change."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError
from tariffdsl.meters.data.clock import DAY_SECONDS, Integers, offsets, time_text
from tariffdsl.meters.timestamps.written_times import Label


class Clock(NamedTuple):
    """The clock that a table's times keep. A "wall" is a wall-clock time, in seconds since 1970."""

    timezone: str
    kind: str  # "local", "winter" or "utc"

    def instants(self, walls: list[int]) -> list[tuple[int, ...]]:
        """Return when the clock shows each time: never in the hour that spring skips, and twice in autumn's."""
        if self.kind == "utc":
            return [(wall,) for wall in walls]
        times = np.array(walls, dtype=np.int64)
        nearby = offsets(np.concatenate([times - DAY_SECONDS, times + DAY_SECONDS]), self.timezone, self.kind)
        candidates = np.tile(times, 2) - nearby
        is_right = offsets(candidates, self.timezone, self.kind) == nearby
        found = zip(*candidates.reshape(2, -1).tolist(), *is_right.reshape(2, -1).tolist(), strict=True)
        return [
            (first,) if first == second and is_first else (first,) * is_first + (second,) * is_second
            for first, second, is_first, is_second in found
        ]

    def midnights(self, days: Integers) -> Integers:
        """Return the instant at which each day, counted from 1970, begins."""
        walls = days * DAY_SECONDS
        if self.kind == "utc":
            return walls
        return walls - offsets(walls - offsets(walls - DAY_SECONDS, self.timezone, self.kind), self.timezone, self.kind)


class Unplaced(NamedTuple):
    """A row whose time cannot be trusted, with an instant near it."""

    near: int
    fault: BadValueError


_Start = int | Unplaced


def _by_order(labels: list[Label], candidates: list[tuple[int, ...]], near: int) -> list[_Start]:
    """Choose each row's instant.

    The first of two equal times is the earlier, unless the day is written backwards or one is marked.
    """
    plain = [label.wall for label, instants in zip(labels, candidates, strict=True) if len(instants) == 1]
    is_forwards = plain == sorted(plain)
    is_backwards = plain == sorted(plain, reverse=True)
    is_marked = any(label.is_repeat for label in labels)
    starts: dict[int, _Start] = {}
    seen: set[int] = set()
    order = range(len(labels)) if is_forwards else reversed(range(len(labels)))
    for at in order:
        label = labels[at]
        instants = candidates[at]
        if not instants:
            starts[at] = Unplaced(
                near,
                BadValueError(
                    "the clocks skipped this time",
                    'if the file keeps winter time all year, add clock = "winter"; if it keeps UTC, add clock = "utc"',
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
            is_repeat = label.is_repeat if is_marked else label.wall in seen
            starts[at] = instants[-1] if is_repeat else instants[0]
        seen.add(label.wall)
    return [starts[at] for at in range(len(labels))]


def _on_day_of_change(labels: list[Label], step: int, is_end: bool, clock: Clock, near: int) -> list[_Start]:
    """Operators write an end in two ways: an interval's length after its start, or as the clock then showed."""
    ways = [_by_order(labels, clock.instants([label.wall - step * is_end for label in labels]), near)]
    if is_end:
        ends = _by_order(labels, clock.instants([label.wall for label in labels]), near)
        ways.append([end if isinstance(end, Unplaced) else end - step for end in ends])
    return max(ways, key=_score)


def _score(starts: list[_Start]) -> int:
    """Count the distinct starts, less a penalty for each row that has none."""
    placed = {start for start in starts if isinstance(start, int)}
    return len(placed) - 2 * sum(isinstance(start, Unplaced) for start in starts)


def _by_count(count: int, first: int, last: int, step: int) -> list[_Start]:
    """Return the starts of a day's intervals in order, if there are as many values as it has intervals."""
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


def clock_warning(starts: Integers, step: int, clock: Clock) -> str | None:
    """Warn of a table whose days all have 24 hours, even those on which the assumed clock changes."""
    earliest, latest = int(starts.min()), int(starts.max()) + step
    midnights = clock.midnights(np.arange(earliest // DAY_SECONDS - 1, latest // DAY_SECONDS + 2))
    unchanged = []
    for day in np.flatnonzero(np.diff(midnights) != DAY_SECONDS).tolist():
        first, last = int(midnights[day]), int(midnights[day + 1])
        if first < earliest or last > latest:
            continue
        seconds = np.count_nonzero((starts >= first) & (starts < last)) * step
        if seconds == last - first:
            # One change that the table follows shows its clock, and makes any other a mere bad row.
            return None
        if seconds == DAY_SECONDS:
            unchanged.append(time_text(first, clock.timezone)[:10])
    if not unchanged:
        return None
    return (
        f"{unchanged[0]} has 24 hours although the clocks changed that day, so its times may not be civil time, as "
        'they are taken to be; say which clock it keeps with clock = "utc", "winter" or "local"'
    )


def starts_on_day_of_change(
    labels: list[Label], bounds: tuple[int, int], step: int, clock: Clock, *, is_end: bool, counts_hours: bool
) -> list[_Start]:
    """Return the start of each row's interval, or why it is unknown. `bounds` are the day's two midnights."""
    first, last = bounds
    numbers = [label.number or 0 for label in labels]
    if is_end and sorted(numbers) == list(range(1, (last - first) // step + 1)):
        return [first + (number - 1) * step for number in numbers]
    if not counts_hours:
        return _on_day_of_change(labels, step, is_end, clock, first)
    is_ascending = all(earlier.wall <= later.wall for earlier, later in pairwise(labels[:3]))
    order = sorted(range(len(labels)), key=lambda at: (labels[at].wall, at if is_ascending else -at))
    starts = dict(zip(order, _by_count(len(labels), first, last, step), strict=True))
    return [starts[at] for at in range(len(labels))]
