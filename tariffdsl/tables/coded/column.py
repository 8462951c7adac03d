"""Dictionary-encoded columns: each different value is kept once, so work on it is done once."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import count
from typing import Generic, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

_Value_co = TypeVar("_Value_co", covariant=True)
_Other = TypeVar("_Other")
_Key = TypeVar("_Key", bound=Hashable)
Positions = NDArray[np.integer]
Mask = NDArray[np.bool_]
Selection = Positions | Mask | slice


@frozen(eq=False)
class Coded(Generic[_Value_co]):
    """A column whose cell in each row is `values[codes[row]]`. After a selection, some values may be in no row."""

    values: Sequence[_Value_co]
    codes: Positions

    def __len__(self) -> int:
        return len(self.codes)

    def cell(self, position: int) -> _Value_co:
        return self.values[self.codes.item(position)]

    def cells(self) -> list[_Value_co]:
        return list(map(self.values.__getitem__, self.codes.tolist()))

    def chunks(self, size: int) -> Iterator[list[_Value_co]]:
        """Yield the cells, so many at a time."""
        values = np.fromiter(self.values, object, len(self.values))
        for start in range(0, len(self), size):
            yield values[self.codes[start : start + size]].tolist()

    def taken(self, selection: Selection) -> "Coded[_Value_co]":
        return Coded(self.values, self.codes[selection])

    def mapped(self, function: Callable[[_Value_co], _Other]) -> "Coded[_Other]":
        return Coded(list(map(function, self.values)), self.codes)

    def where(self, test: Callable[[_Value_co], object]) -> Mask:
        """Tell for each row whether its cell passes a test."""
        passes = np.fromiter(map(bool, map(test, self.values)), np.bool_, len(self.values))
        return passes[self.codes]

    def counts(self) -> list[int]:
        """Count the rows that have each value."""
        counts: list[int] = np.bincount(self.codes, minlength=len(self.values)).tolist()
        return counts

    def first_rows(self) -> Positions:
        """Return the position of each value's first row. One that is in no row gets the column's length."""
        first_rows = np.full(len(self.values), len(self), np.intc)
        np.minimum.at(first_rows, self.codes, np.arange(len(self), dtype=np.intc))
        return first_rows

    def compacted(self) -> "Coded[_Value_co]":
        """Keep only the values that some row has, in the order in which the rows first have them."""
        first_rows = self.first_rows()
        used = np.argsort(first_rows, kind="stable")[: np.count_nonzero(first_rows < len(self))]
        new_codes = np.zeros(len(self.values), np.intc)
        new_codes[used] = np.arange(len(used))
        return Coded([self.values[code] for code in used.tolist()], new_codes[self.codes])


class Encoder(Generic[_Key]):
    """Builds a column from cells that arrive a few at a time."""

    def __init__(self) -> None:
        self._code_of: defaultdict[_Key, int] = defaultdict(count().__next__)
        self._codes = array("i")

    def extend(self, cells: Iterable[_Key]) -> None:
        self._codes.fromlist(list(map(self._code_of.__getitem__, cells)))

    def repeat(self, cell: _Key, times: int) -> None:
        self._codes += array("i", [self._code_of[cell]]) * times

    def column(self) -> Coded[_Key]:
        return Coded(list(self._code_of), np.array(self._codes, np.intc))


def encoded(cells: Iterable[_Key]) -> Coded[_Key]:
    encoder: Encoder[_Key] = Encoder()
    encoder.extend(cells)
    return encoder.column()


def without_repeats(column: Coded[_Key]) -> Coded[_Key]:
    """Merge equal values, so that equal cells have equal codes."""
    return encoded(column.values).taken(column.codes)


def concatenated(columns: Sequence[Coded[_Key]]) -> Coded[_Key]:
    """Join one or more columns end to end."""
    merged = encoded(value for column in columns for value in column.values)
    ends = np.cumsum([len(column.values) for column in columns])
    new_codes = np.split(merged.codes, ends[:-1])
    codes = [own[column.codes] for own, column in zip(new_codes, columns, strict=True)]
    return Coded(merged.values, np.concatenate(codes))
