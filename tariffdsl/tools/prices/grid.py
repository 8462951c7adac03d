"""The intervals that get a price, and exact columns with a value for each."""

from collections.abc import Iterable
from decimal import Decimal
from math import gcd
from typing import NamedTuple

import numpy as np

from tariffdsl.base.exact import EXACT_PLACES, ONE, Rational, nearest_integer
from tariffdsl.meters.data.clock import Integers, iso_text, offsets
from tariffdsl.meters.data.intervals import SAFE_SUM, Column, Meter, largest_size, on_one_scale, summable
from tariffdsl.tools.prices.result import MOST_PLACES
from tariffdsl.tools.prices.slopes import Slope, Weights

_LOCAL_TIME = len("2026-01-01T00:00:00")


class Grid(NamedTuple):
    """Even intervals between two instants."""

    start: int
    end: int
    step: int
    timezone: str

    @property
    def size(self) -> int:
        return (self.end - self.start) // self.step

    @property
    def starts(self) -> Integers:
        return np.arange(self.start, self.end, self.step, dtype=np.int64)

    def zeros(self) -> Column:
        return Column(np.zeros(self.size, np.int64), ONE)

    def bounds_text(self) -> list[str]:
        """Write when each interval begins, and when the last ends, in ISO 8601 with the local offset."""
        instants = np.append(self.starts, self.end)
        shifts = offsets(instants, self.timezone)
        times = np.datetime_as_string((instants + shifts).astype("datetime64[s]")).tolist()
        _, firsts, kinds = np.unique(shifts, return_index=True, return_inverse=True)
        endings = [iso_text(instant, self.timezone)[_LOCAL_TIME:] for instant in instants[firsts].tolist()]
        return [time + endings[kind] for time, kind in zip(times, kinds.tolist(), strict=True)]

    def metered(self, meter: Meter, name: str) -> Column:
        """Return a meter's series in these intervals. A longer interval is spread evenly, and a gap is refused."""
        stretch = meter.between(self.start, self.end, [name])
        values, scale = stretch.columns[name]
        count = stretch.step // gcd(stretch.step, self.step)
        return Column(summable(np.repeat(values, count)).reshape(self.size, -1).sum(axis=1), scale / count)

    def column_of(self, slope: Slope, series: str) -> Column:
        """Return what one more kWh of a meter's series adds in each interval."""
        parts = [part for part in slope if isinstance(part, Weights) and part.series == series]
        if not parts:
            return self.zeros()
        pieces, scale = on_one_scale([times(part.column, slope[part]) for part in parts])
        fits = sum(map(largest_size, pieces)) < SAFE_SUM
        values = np.zeros(self.size, np.int64 if fits else object)
        for part, piece in zip(parts, pieces, strict=True):
            first = (part.start - self.start) // self.step
            values[first : first + len(piece)] += piece.astype(values.dtype)
        return _reduced(Column(values, scale))


def _reduced(column: Column) -> Column:
    """Give a column its lowest terms, in which equal columns look alike."""
    divisor = int(np.gcd.reduce(column.values, initial=0))
    return Column(summable(column.values // (divisor or 1)), column.scale * divisor if divisor else ONE)


def times(column: Column, factor: Rational) -> Column:
    if not factor:
        return Column(np.zeros(len(column.values), np.int64), ONE)
    return Column(column.values if factor > 0 else -column.values, column.scale * abs(factor))


def product(left: Column, right: Column) -> Column:
    return Column(summable(left.values.astype(object) * right.values), left.scale * right.scale)


def added(columns: Iterable[Column]) -> Column:
    pieces, scale = on_one_scale(list(columns))
    return _reduced(Column(np.sum(np.stack(pieces), axis=0), scale))


def are_equal(left: Column, right: Column) -> bool:
    """Compare two columns that are in their lowest terms."""
    return left.scale == right.scale and np.array_equal(left.values, right.values)


def texts_of(column: Column) -> list[str]:
    """Write each value exactly, or to twelve places if the column's decimals do not end."""
    numerator, denominator = column.scale.numerator, column.scale.denominator
    places = MOST_PLACES if 10**MOST_PLACES % denominator == 0 else EXACT_PLACES
    numerator *= 10**places
    values = column.values.tolist()
    texts = {}
    for value in set(values):
        digits = nearest_integer(value * numerator, denominator)
        texts[value] = f"{Decimal(f'{digits}e-{places}'):f}".rstrip("0").rstrip(".")
    return [texts[value] for value in values]
