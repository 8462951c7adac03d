"""Interval data as exact integers, and the unbroken stretch of it that a period needs."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from math import gcd, lcm
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.exact import Rational
from tariffdsl.base.period import Period
from tariffdsl.base.units import PLAIN, Unit
from tariffdsl.meters.data.clock import Integers, bounds_of, time_text

# Values are 64-bit integers, or Python's own where a sum of those could overflow.
Values = NDArray[Any]
PRICE = "price"
LEVEL = "level"
# Such a value holds through its interval, while energy is an amount to be shared out over it.
HELD = (PRICE, LEVEL)
SAFE_SUM = 2**62
NO_INSTANTS: Integers = np.empty(0, dtype=np.int64)


def held_series(unit: Unit) -> str:
    """Name what a series input of this unit holds: levels are plain numbers, and all else is a price."""
    return LEVEL if unit.dimension == PLAIN else PRICE


class Column(NamedTuple):
    """A series' values. Each is an integer times the scale, in base units."""

    values: Values
    scale: Rational


def largest_size(values: Values) -> int:
    """Return the largest absolute value, or 0 if there are no values."""
    return max(int(values.max()), -int(values.min())) if len(values) else 0


def summable(values: Values | Sequence[int], factor: int = 1) -> Values:
    """Return values × factor, in a type that their sum cannot overflow."""
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    fits = max(largest_size(array), 1) * max(abs(factor), 1) * max(len(array), 1) < SAFE_SUM
    array = array.astype(np.int64 if fits else object, copy=False)
    return array if factor == 1 else array * factor


def on_one_scale(columns: Sequence[Column]) -> tuple[list[Values], Rational]:
    """Return each column's values on the largest scale that keeps them all whole, and that scale."""
    scales = [column.scale for column in columns]
    scale = Rational(gcd(*(each.numerator for each in scales)), lcm(*(each.denominator for each in scales)))
    return [summable(column.values, int(column.scale / scale)) for column in columns], scale


class Flaw(NamedTuple):
    """A bad row. It stops only the bills whose period holds it."""

    instant: int
    series: str
    file: str
    fault: BadValueError

    @property
    def refusal(self) -> TariffError:
        return self.fault.at(self.file)


class ColumnUse(NamedTuple):
    """A file's column. It has no role if it is not used."""

    heading: str
    role: str = ""
    unit: str = ""
    source: str = ""


class Origin(NamedTuple):
    """A file, and how it was understood."""

    name: str
    layout: str
    encoding: str
    uses: tuple[ColumnUse, ...] = ()
    # Resampling a frame fills its gaps with zeros.
    may_hide_gaps: bool = False


class Stretch(NamedTuple):
    """Evenly spaced intervals with no gap."""

    start: int
    step: int
    columns: dict[str, Column]
    longest_step: int
    # Where longer intervals were cut into steps, this maps each step to the first step of its interval.
    firsts: Integers | None = None


@lru_cache(maxsize=1)
def _even_bytes(start: int, step: int, count: int) -> tuple[bytes, bytes]:
    """Return evenly spaced starts, and their lengths, as bytes.

    Bytes compare faster than arrays. They are cached, since the meters of a batch mostly have the same times.
    """
    return (start + step * np.arange(count, dtype=np.int64)).tobytes(), np.full(count, step, np.int64).tobytes()


@attrs.frozen(eq=False, repr=False)
class Meter:
    """What `read_meter` returns: interval data, ready to bill any period that it covers. It has no public parts."""

    origins: tuple[Origin, ...]
    timezone: str
    starts: Integers  # These are ascending and distinct.
    lengths: Integers
    columns: Mapping[str, Column]
    rows: Integers = NO_INSTANTS
    origin_numbers: Integers = NO_INSTANTS
    flaws: tuple[Flaw, ...] = ()
    estimated: Integers = NO_INSTANTS
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # For each series that only some of the files have, this holds the starts of its intervals.
    partial: Mapping[str, Integers] = attrs.field(factory=dict)
    even_step: int | None = attrs.field(init=False)

    @even_step.default
    def _find_even_step(self) -> int | None:
        step = int(self.lengths[0])
        starts, lengths = _even_bytes(int(self.starts[0]), step, len(self.starts))
        return step if self.starts.tobytes() == starts and self.lengths.tobytes() == lengths else None

    def __repr__(self) -> str:
        return f"<Meter: {len(self.starts)} intervals from {self.name}>"

    @property
    def name(self) -> str:
        first, *others = (origin.name for origin in self.origins)
        return f"{first} and {len(others)} more" if len(others) > 2 else ", ".join([first, *others])

    def place_of(self, position: int) -> str:
        """Return the file and the row that an interval came from."""
        name = self.origins[self.origin_numbers[position] if len(self.origin_numbers) else 0].name
        return f"{name}: row {self.rows[position]}" if len(self.rows) else name

    def gaps(self) -> list[tuple[int, int]]:
        """Return the start and the end of each gap between intervals."""
        ends = self.starts + self.lengths
        return [(int(ends[at]), int(self.starts[at + 1])) for at in np.flatnonzero(ends[:-1] < self.starts[1:])]

    def within(self, period: Period, timezone: str) -> "Meter":
        """Return the meter without the series that only the files of other days have."""
        if not self.partial:
            return self
        start, end = bounds_of(period, timezone)
        absent = [name for name, starts in self.partial.items() if not ((starts >= start) & (starts < end)).any()]
        if not absent:
            return self
        columns = {name: each for name, each in self.columns.items() if name not in absent}
        messages = {name: f"Only the files of other days have {name}, so none is billed." for name in absent}
        # Export begins on the day that panels are connected, but a meter seldom stops counting reactive energy.
        warnings = [text for name, text in messages.items() if name.startswith("reactive")]
        notes = [text for text in messages.values() if text not in warnings]
        return attrs.evolve(self, columns=columns, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))

    def first_flaw(self, start: int, end: int, series: Collection[str]) -> Flaw | None:
        """Return the first bad row of these series between two instants, if there is one."""
        return next((flaw for flaw in self.flaws if start <= flaw.instant < end and flaw.series in series), None)

    def between(self, start: int, end: int, series: Collection[str]) -> Stretch:
        """Return these series between two instants, in even steps. A gap or a bad row is refused."""
        if flaw := self.first_flaw(start, end, series):
            raise flaw.refusal
        if step := self.even_step:
            first, misaligned = divmod(start - int(self.starts[0]), step)
            last = first + (end - start) // step
            if first >= 0 and last <= len(self.starts) and not misaligned:
                return Stretch(start, step, self._sliced(series, first, last), step)
        first, last = np.searchsorted(self.starts, (start, end)).tolist()
        self._refuse_gaps(start, end, first, last)
        lengths = self.lengths[first:last]
        step, longest = int(np.gcd.reduce(lengths)), int(lengths.max())
        columns = self._sliced(series, first, last)
        if step == longest:
            return Stretch(start, step, columns, longest)
        step_counts = lengths // step
        columns = {name: _in_short_steps(name, column, step_counts) for name, column in columns.items()}
        return Stretch(start, step, columns, longest, np.repeat(np.cumsum(step_counts) - step_counts, step_counts))

    def runs(self, start: int, end: int) -> list[tuple[int, int, int]]:
        """Return the start, the step and the count of each run of equal intervals, in a stretch with no gap."""
        if step := self.even_step:
            return [(start, step, (end - start) // step)]
        first, last = np.searchsorted(self.starts, (start, end)).tolist()
        bounds = [first, *(first + 1 + np.flatnonzero(np.diff(self.lengths[first:last]))).tolist(), last]
        return [(int(self.starts[at]), int(self.lengths[at]), after - at) for at, after in pairwise(bounds)]

    def _sliced(self, series: Collection[str], first: int, last: int) -> dict[str, Column]:
        return {name: Column(self.columns[name].values[first:last], self.columns[name].scale) for name in series}

    def _refuse_gaps(self, start: int, end: int, first: int, last: int) -> None:
        found = np.append(self.starts[first:last], end)
        wanted = np.insert(self.starts[first:last] + self.lengths[first:last], 0, start)
        breaks = np.flatnonzero(found != wanted)
        if not len(breaks):
            return
        following = first + int(breaks[0])
        since, until = (time_text(times[breaks[0]], self.timezone) for times in (wanted, found))
        if wanted[breaks[0]] > found[breaks[0]]:
            raise TariffError(f"this interval runs to {since}, past {until}", place=self.place_of(following - 1))
        held = next((name for name in HELD if name in self.columns), "data")
        missing = f"there is no {held} from {since} to {until}"
        if 0 < following < len(self.starts):
            raise TariffError(f"after this row {missing}", "fill the gap", place=self.place_of(following - 1))
        covered = " to ".join(
            time_text(at, self.timezone) for at in (self.starts[0], self.starts[-1] + self.lengths[-1])
        )
        raise TariffError(missing, f"the file runs from {covered}, which does not cover the period", place=self.name)


def _in_short_steps(name: str, column: Column, step_counts: Integers) -> Column:
    """Cut each interval into steps. A price holds through its interval, and energy is spread evenly over it."""
    if name in HELD:
        return Column(summable(np.repeat(column.values, step_counts)), column.scale)
    common = int(np.lcm.reduce(step_counts))
    shares = summable(column.values, common) // step_counts
    return Column(summable(np.repeat(shares, step_counts)), column.scale / common)
