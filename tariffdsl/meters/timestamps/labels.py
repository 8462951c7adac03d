"""Parses the times in a table's columns. Each distinct date and each distinct time of day is parsed once."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow
import pyarrow.compute

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.meters.data.clock import DAY_SECONDS, EPOCH, Integers
from tariffdsl.meters.formats.columns import Columns
from tariffdsl.meters.timestamps.written_times import Label, day_seconds, is_day_first, time_of_day
from tariffdsl.tables.arrays import (
    Cells,
    Selection,
    Texts,
    Times,
    as_texts,
    buffers_of,
    distinct,
    integers_of,
    matching,
    selected,
    without_nulls,
)
from tariffdsl.tables.columns import Body

_Read = TypeVar("_Read")
_DATE_LENGTH = len("2026-01-31")
_DATE_AND_REST = r"(?s)^(?P<date>\d\d?[ -]\pL{3,}\.?[ -]\d{4}|\d{5}\b|[\d./-]*)(?P<after>.*)$"
RANGE_WITH_DATES = r"(?P<start>\d[\d./-]{7,9}[ T]\d\d?:\d\d[^-]*?) ?- ?(?P<end>\d[\d./-]{7,9}[ T]\d.*)"
_LONGEST_TIME = len("00:00:00")
_LONGEST_CELL = 100
_LAST_SECOND = (EPOCH.replace(year=limits.LAST_YEAR + 1) - EPOCH).days * DAY_SECONDS
_WALL = (Label(0),)
_UTC = (Label(0, 0),)


class Labels(NamedTuple):
    """Each row's time as a clock shows it, and the way in which that was written."""

    walls: Integers
    forms: tuple[Label, ...]
    form_numbers: Integers | None = None  # It is None if there is only one form.

    def taken(self, selection: Selection) -> "Labels":
        """Return the labels at some positions, or in a slice."""
        numbers = None if self.form_numbers is None else self.form_numbers[selection]
        return Labels(self.walls[selection], self.forms, numbers)

    def each(self, trait: Callable[[Label], int]) -> Integers:
        """Return a trait of each row's form, computing it once for each form."""
        traits = np.array([trait(form) for form in self.forms], np.int64)
        if self.form_numbers is None or (traits == traits[0]).all():
            return np.broadcast_to(traits[0], len(self.walls))
        return traits[self.form_numbers]

    def at(self, position: int) -> Label:
        """Return one row's label."""
        form = self.forms[0 if self.form_numbers is None else self.form_numbers[position]]
        return Label(int(self.walls[position]), *form[1:])

    def is_same(self, other: "Labels") -> bool:
        if self.forms != other.forms or self.walls.tobytes() != other.walls.tobytes():
            return False
        if self.form_numbers is None or other.form_numbers is None:
            return self.form_numbers is other.form_numbers
        return np.array_equal(self.form_numbers, other.form_numbers)


def plain_times(cells: Cells) -> Times | None:
    """Parse by the fast path if every cell is in ISO 8601, and all have an offset or none has. Else return None."""
    if isinstance(cells, tuple):
        return cells if isinstance(cells, Times) else None
    for zone in ("UTC", None):
        try:
            # Arrow reads on after a failure, so the first cell is tried by itself.
            cells[:1].cast(pyarrow.timestamp("s", zone))
            return Times(integers_of(cells.cast(pyarrow.timestamp("s", zone))), zone is not None)
        except pyarrow.ArrowInvalid:
            continue
    return None


def _since_1970(texts: Texts) -> Times | None:
    """Parse Unix times in seconds or milliseconds, or return None if the cells are not such times."""
    first = texts[0].as_py()
    if len(first) not in (10, 13) or not first.isdigit() or not matching(texts, rf"^\d{{{len(first)}}}$").all():
        return None
    return Times(integers_of(texts.cast("int64")) // 10 ** (len(first) - 10), True)


def _has_whole_dates(texts: Texts) -> bool:
    """Return whether each cell begins with ten characters of a date, then a space or a T."""
    bounds, data = buffers_of(texts)
    if np.diff(bounds).min() <= _DATE_LENGTH or data.max() > 127:
        return False
    last_digits, joints = (data[bounds[:-1] + at] for at in (_DATE_LENGTH - 1, _DATE_LENGTH))
    return bool((((joints == ord(" ")) | (joints == ord("T"))) & (last_digits - ord("0") < 10)).all())


def _split(texts: Texts) -> tuple[Texts, Texts]:
    """Split the cells into the dates and what follows them."""
    if _has_whole_dates(texts):
        written = texts.view("binary")
        dates = pyarrow.compute.binary_slice(written, 0, _DATE_LENGTH)
        rests = pyarrow.compute.binary_slice(written, _DATE_LENGTH, _LONGEST_CELL)
        return dates.view("string"), rests.view("string")
    parts = pyarrow.compute.extract_regex(texts, _DATE_AND_REST)
    return without_nulls(parts.field("date")), without_nulls(parts.field("after"))


def _read_each(words: list[str], positions: Integers, read: Callable[[str], _Read], rows: Integers) -> list[_Read]:
    found = []
    for number, word in enumerate(words):
        try:
            found.append(read(word))
        except BadValueError as error:
            raise error.within(f"row {rows[np.argmax(positions == number)]}") from None
    return found


def _clock_time(text: str) -> Label:
    if not text:
        raise BadValueError("it has a date but no time")
    return time_of_day(text)


def _times_of_day(texts: Texts, read: Callable[[str], Label], rows: Integers) -> Labels:
    words, positions = distinct(texts)
    forms = _read_each(words, positions, read, rows)
    return Labels(np.array([form.wall for form in forms], np.int64)[positions], tuple(forms), positions)


def _of_times(times: Times, rows: Integers) -> Labels:
    # Unsigned, a time before 1970 is larger than any other.
    if times.values.view(np.uint64).max() >= _LAST_SECOND:
        row = rows[np.argmax((times.values < 0) | (times.values >= _LAST_SECOND))]
        raise BadValueError(f"row {row}: the year is outside {limits.FIRST_YEAR}-{limits.LAST_YEAR}")
    return Labels(times.values, _UTC if times.is_utc else _WALL)


def _of_texts(texts: Texts, clock_times: Texts | None, columns: Columns, rows: Integers) -> Labels:
    dates, rests = _split(texts)
    words, positions = distinct(dates)
    read_day = partial(day_seconds, has_day_first=is_day_first(words, columns.dates), is_1904=columns.is_1904)
    days = np.array(_read_each(words, positions, read_day, rows), np.int64)[positions]
    times = _times_of_day(rests, time_of_day, rows)
    if clock_times is not None:
        if times.walls.any():
            raise BadValueError(f"row {rows[np.argmax(times.walls > 0)]}: it has a time of day in two columns")
        times = _times_of_day(clock_times, _clock_time, rows)
    return times._replace(walls=days + times.walls)


def _with_lengths(labels: Labels, until: Texts, rows: Integers) -> Labels:
    """Add each interval's length, for a table that gives both ends."""
    given = np.flatnonzero(np.diff(buffers_of(until)[0]))
    if not len(given):
        return labels
    until = selected(until, given)
    starts = labels.taken(given)
    has_dates = len(until[0].as_py()) > _LONGEST_TIME and not matching(until[:1], r"^0?[.,]|^\d\d?a?:")[0]
    ends = _times_of_day(_split(until)[1] if has_dates else until, time_of_day, rows[given])
    lengths = np.zeros(len(rows), np.int64)
    lengths[given] = (ends.walls - ends.each(offset_of) - starts.walls + starts.each(offset_of)) % DAY_SECONDS
    # An end may be written as the interval's last minute or second.
    lengths = np.where(np.isin(lengths % 300, (240, 299)), -(-lengths // 300) * 300, lengths)
    own = 0 if labels.form_numbers is None else labels.form_numbers
    pairs, numbers = np.unique(own * DAY_SECONDS + lengths, return_inverse=True)
    forms = [labels.forms[pair // DAY_SECONDS]._replace(length=pair % DAY_SECONDS) for pair in pairs.tolist()]
    return Labels(labels.walls, tuple(forms), numbers)


def offset_of(form: Label) -> int:
    """Return the written offset from UTC, or 0 if there is none."""
    return form.offset or 0


def takes_plain_times(columns: Columns) -> bool:
    """Return whether the fast path is safe. Elsewhere the way a time is written may show which end it marks."""
    return len(columns.time) == 1 and columns.stamp == "start" and columns.stamp_source == "header"


def _ends_of_ranges(cells: Cells, rows: Integers) -> tuple[Texts, Texts]:
    texts = as_texts(cells)
    is_range = matching(texts, f"^{RANGE_WITH_DATES}$")
    if not is_range.all():
        raise BadValueError(f"row {rows[np.argmin(is_range)]}: its time is not a range, as that of the first row is")
    parts = pyarrow.compute.extract_regex(texts, f"^{RANGE_WITH_DATES}$")
    return parts.field("start"), parts.field("end")


def labels_of(body: Body, columns: Columns) -> Labels:
    """Parse each row's time, from one column or from a date and a time of day."""
    first, *others = (body.columns[position] for position in columns.time)
    until = None if columns.until is None else body.columns[columns.until]
    if columns.until == columns.time[0]:
        first, until = _ends_of_ranges(first, body.rows)
    times = plain_times(first) if takes_plain_times(columns) or (isinstance(first, Times) and not others) else None
    if times is None:
        texts = as_texts(first)
        times = None if others else _since_1970(texts)
    if times is None:
        labels = _of_texts(texts, as_texts(others[0]) if others else None, columns, body.rows)
    else:
        labels = _of_times(times, body.rows)
    if until is not None:
        labels = _with_lengths(labels, as_texts(until), body.rows)
    if not columns.offset:
        return labels
    forms = (form._replace(offset=columns.offset) if form.offset is None else form for form in labels.forms)
    return labels._replace(forms=tuple(forms))
