"""Works out the step of a table's times, the end that they mark, and so the instant at which each interval starts."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError, OptionNeededError
from tariffdsl.meters.data.clock import DAY_SECONDS, HOUR, MINUTE, Integers, offsets, time_text
from tariffdsl.meters.formats.columns import Columns
from tariffdsl.meters.timestamps.clock_changes import Clock, Unplaced, clock_warning, starts_on_day_of_change
from tariffdsl.meters.timestamps.labels import Labels, offset_of

_FIRST_GAPS = 12
_SPANS = {"start": "run from 00:00 to just before midnight", "end": "run from just after midnight to 24:00"}
_FRAME_STAMP_HINT = (
    'if they are starts, as pandas labels them, name their index or column "start" and give stamp = "start"; '
    'if they are ends, give stamp = "end"'
)


class Placement(NamedTuple):
    """The start and the length of each row's interval."""

    starts: Integers
    lengths: Integers
    step: int
    # This holds, by position, the rows whose time cannot be trusted.
    unplaced: dict[int, Unplaced]
    is_ascending: bool
    notes: list[str]
    warnings: tuple[str, ...] = ()


def commonest(values: Integers) -> int:
    if (values == values[0]).all():
        return int(values[0])
    found, counts = np.unique(values, return_counts=True)
    return int(found[counts.argmax()])


def refuse_long_step(step: int, *, of_prices: bool = False) -> None:
    """Refuse values that are a day or more apart."""
    if step < DAY_SECONDS - HOUR:
        return
    if step <= DAY_SECONDS + HOUR:
        span = "day"
    elif 27 <= step // DAY_SECONDS < 32:
        span = "month"
    else:
        span = "longer period"
    cause = f"it has one value for each {span}, so it is not interval data"
    if of_prices:
        raise BadValueError(cause, "download the prices by the hour or the quarter of an hour")
    raise BadValueError(cause, "a bill by zones needs the hourly download; or type the period's energy in the input")


def _step_of(labels: Labels, columns: Columns) -> int:
    lengths = labels.each(lambda form: form.length or 0)
    if not lengths.any():
        lengths = np.diff(labels.walls - labels.each(offset_of))
        # Rows in order, but for an autumn hour or two, need no sorting.
        if np.count_nonzero(lengths <= 0) * 1000 > len(lengths):
            lengths = np.diff(np.sort(labels.walls - labels.each(offset_of)))
    lengths = lengths[lengths != 0]
    if not len(lengths):
        raise BadValueError("one time is not enough to show how long an interval is")
    step = int(lengths[0]) if np.count_nonzero(lengths == lengths[0]) * 2 > len(lengths) else commonest(lengths)
    refuse_long_step(step, of_prices=columns.has_prices)
    if step < MINUTE or HOUR % step:
        cause = f"its rows are {timedelta(seconds=abs(step))} apart"
        hint = "interval data must be by the hour, or by an even part of one"
        raise BadValueError(cause, hint if columns.has_prices else f"{hint}; for running totals add register = true")
    return step


def _true_ends(walls: Integers, step: int) -> Integers | None:
    """Correct ends that are written as their last minute or second, or as 00:00 of the day that they close.

    Return None if there are no such ends.
    """
    short_by = -int(walls[0]) % step
    if short_by in (MINUTE, 1) and ((walls + short_by) % step == 0).all():
        return walls + short_by
    gaps = np.diff(walls)
    closers = np.flatnonzero(gaps == step - DAY_SECONDS) + 1
    closers = closers[walls[closers] % DAY_SECONDS == 0]
    if not len(closers) or np.count_nonzero(gaps > 0) * 2 < len(gaps):
        return None
    ends = walls.copy()
    ends[closers] += DAY_SECONDS
    # Rows in no order may have such a pair by chance.
    return ends if np.count_nonzero(np.diff(ends) == step) * 4 >= len(gaps) * 3 else None


def _has_only_ends_of_days(labels: Labels) -> bool:
    if not any(form.is_end_of_day for form in labels.forms):
        return False
    at_midnight = labels.each(lambda form: form.is_end_of_day)[labels.walls % DAY_SECONDS == 0]
    return bool(len(at_midnight) and at_midnight.all())


def _stamp_of_span(labels: Labels, step: int, clock: Clock) -> str | None:
    """Return the end that the first and the last time point to, if the file holds whole days."""
    extremes = np.array([labels.walls.min(), labels.walls.max()])
    ways = [extremes]
    if labels.at(0).offset == 0 or (labels.at(0).offset is None and clock.kind == "utc"):
        # Times in UTC may cover its days or civil ones.
        ways.append(extremes + offsets(extremes, clock.timezone))
    spans = {(0, DAY_SECONDS - step): "start", (step, 0): "end"}
    shown = {spans.get((first % DAY_SECONDS, last % DAY_SECONDS)) for first, last in ways} - {None}
    return shown.pop() if len(shown) == 1 else None


def _stamp_of(labels: Labels, step: int, columns: Columns, clock: Clock, *, has_odd_ends: bool) -> str:
    """Decide which end a time marks. What is said of that must agree with the file's own evidence."""
    said, source = columns.stamp, columns.stamp_source
    if columns.until is not None and said:
        return said
    if labels.at(0).length is not None:
        return "end"
    is_certain = has_odd_ends or _has_only_ends_of_days(labels)
    is_trusted = (
        source == "confirmed" or columns.layout.is_exact or (source == "header" and labels.at(0).offset is not None)
    )
    shown = None
    if is_certain:
        shown = "end"
    elif not is_trusted:
        shown = _stamp_of_span(labels, step, clock)
    if shown and said and shown != said and source != "layout":
        by = f'stamp = "{said}"' if source == "option" else f"its header, which says {said},"
        hint = "remove the stamp" if source == "option" else "correct the header"
        if source == "header" and not is_certain:
            hint += f', or confirm it with stamp = "{said}"'
        elif not is_certain:
            hint = f'if they really are {said}s, head their column "{said}" and keep the stamp; otherwise {hint}'
        raise OptionNeededError(f"its days {_SPANS[shown]}, so its times are {shown}s, and {by} cannot be right", hint)
    if stamp := shown or said:
        return stamp
    raise OptionNeededError(
        "neither its header nor its times show which end of an interval the time marks",
        'say so with stamp = "start" or stamp = "end"',
    )


def _instants(
    labels: Labels, step: int, clock: Clock, *, is_end: bool, counts_hours: bool
) -> tuple[Integers, dict[int, Unplaced]]:
    walls = labels.walls - step * is_end
    if all(form.offset is not None for form in labels.forms):
        return walls - labels.each(offset_of), {}
    days = walls // DAY_SECONDS
    first_day = int(days.min())
    days -= first_day
    numbers = np.arange(first_day, first_day + int(days.max()) + 2)
    midnights = clock.midnights(numbers)
    has_offset = labels.each(lambda form: form.offset is not None) > 0
    starts = walls + (midnights - numbers * DAY_SECONDS)[days]
    if has_offset.any():
        starts = np.where(has_offset, walls - labels.each(offset_of), starts)
    unplaced: dict[int, Unplaced] = {}
    for day in np.flatnonzero(np.diff(midnights) != DAY_SECONDS).tolist():
        rows = np.flatnonzero((days == day) & ~has_offset).tolist()
        if not rows:
            continue
        own = [labels.at(at) for at in rows]
        bounds = (int(midnights[day]), int(midnights[day + 1]))
        found = starts_on_day_of_change(own, bounds, step, clock, is_end=is_end, counts_hours=counts_hours)
        starts[rows] = [start.near if isinstance(start, Unplaced) else start for start in found]
        unplaced |= {at: start for at, start in zip(rows, found, strict=True) if isinstance(start, Unplaced)}
    return starts, unplaced


def _with_half_hour_as_repeat(labels: Labels, step: int) -> Labels:
    is_half = labels.walls % DAY_SECONDS == 2 * HOUR + 30 * MINUTE
    return labels._replace(walls=labels.walls - is_half * 30 * MINUTE) if step == HOUR else labels


def _in_two_steps(labels: Labels, columns: Columns, clock: Clock) -> Placement | None:
    """Place rows in order whose step shortens once, or return None for any others. A longer gap stays a gap."""
    gaps = np.diff(labels.walls)
    if len(gaps) < 2 or gaps.min() < MINUTE:
        return None
    long, short = commonest(gaps[:_FIRST_GAPS]), commonest(gaps[-_FIRST_GAPS:])
    if long <= short or HOUR % long or long % short:
        return None
    is_end = _stamp_of(labels, short, columns, clock, has_odd_ends=False) == "end"
    spans = np.insert(gaps, 0, long) if is_end else np.append(gaps, short)
    switch = int(np.argmax(spans < long))
    lengths = np.where(np.arange(len(spans)) < switch, long, short)
    lengths[switch] = spans[switch]
    starts = _instants(labels, 0, clock, is_end=False, counts_hours=False)[0] - lengths * is_end
    since = time_text(starts[switch], clock.timezone)
    note = f"its rows are {long // MINUTE} minutes apart, and {short // MINUTE} from {since}"
    return Placement(starts, lengths, short, {}, True, [note])


def _placed(labels: Labels, columns: Columns, clock: Clock) -> Placement:
    if columns.layout.changes_step and clock.kind == "utc" and (placement := _in_two_steps(labels, columns, clock)):
        return placement
    step = _step_of(labels, columns)
    layout = columns.layout
    notes = []
    warnings = []
    labels = _with_half_hour_as_repeat(labels, step) if layout.repeats_at_half_past else labels
    ends = _true_ends(labels.walls, step)
    stamp = _stamp_of(labels, step, columns, clock, has_odd_ends=ends is not None)
    if columns.stamp is None and labels.at(0).length is None:
        taken = f"its times are taken as {stamp}s of intervals, since its days {_SPANS[stamp]}"
        if stamp == "end" and columns.is_of_frame:
            warnings.append(f"{taken}; {_FRAME_STAMP_HINT}")
        else:
            notes.append(taken)
    if stamp == "end" and ends is not None:
        labels = labels._replace(walls=ends)
    starts, unplaced = _instants(labels, step, clock, is_end=stamp == "end", counts_hours=layout.counts_hours)
    is_ascending = not unplaced and bool((starts[1:] > starts[:-1]).all())
    has_no_offsets = all(form.offset is None for form in labels.forms)
    if columns.is_clock_assumed and has_no_offsets and (warning := clock_warning(starts, step, clock)):
        warnings.append(warning)
    lengths = np.broadcast_to(np.int64(step), len(starts))
    return Placement(starts, lengths, step, unplaced, is_ascending, notes, tuple(warnings))


def instants_of(labels: Labels, clock: Clock) -> Placement:
    """Place a register's readings, which are of an instant and not of an interval."""
    starts, unplaced = _instants(labels, 0, clock, is_end=False, counts_hours=False)
    return Placement(starts, np.zeros_like(starts), 0, unplaced, False, [])


class _Cached(NamedTuple):
    labels: Labels
    columns: Columns
    placement: Placement


class Placer:
    """Caches the last placement, since the series of a file, and most meters of a batch, have the same times."""

    def __init__(self, timezone: str) -> None:
        self.timezone = timezone
        self._last: _Cached | None = None

    def place(self, labels: Labels, columns: Columns) -> Placement:
        """Return the interval of each row."""
        last = self._last
        if last is None or last.columns is not columns or not (last.labels is labels or last.labels.is_same(labels)):
            last = self._last = _Cached(labels, columns, _placed(labels, columns, Clock(self.timezone, columns.clock)))
        return last.placement
