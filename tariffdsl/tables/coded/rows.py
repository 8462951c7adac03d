"""Numbered rows of text that are stored by column, in a small part of the memory that lists would take."""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, zip_longest
from operator import itemgetter

import numpy as np
from attrs import evolve, frozen

from tariffdsl.tables.coded.column import Coded, Encoder, Mask, Positions
from tariffdsl.tables.rows import Row

# A chunk this small stays in the processor's cache.
_CHUNK_ROWS = 500


@frozen(eq=False)
class CodedRows:
    """Rows with ascending numbers. A row's position is its place among them, counted from 0."""

    numbers: Positions
    columns: list[Coded[str]]
    # By a row's number, these are the cells beyond the last column.
    surplus: Mapping[int, list[str]]

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def row(self, position: int) -> Row:
        """Return a row as it was read, with no empty cells at its end."""
        number = self.numbers.item(position)
        cells = [column.cell(position) for column in self.columns] + self.surplus.get(number, [])
        while cells and not cells[-1]:
            cells.pop()
        return number, cells

    def numbered(self, numbers: Iterable[int]) -> Mask:
        """Tell for each row whether it has one of these numbers."""
        return np.isin(self.numbers, list(numbers))

    def taken(self, mask: Mask) -> "CodedRows":
        if mask.all():
            return self
        return evolve(self, numbers=self.numbers[mask], columns=[each.taken(mask).compacted() for each in self.columns])


def coded_rows(rows: Iterable[Row], width: int) -> CodedRows:
    """Transpose rows into `width` columns, a chunk at a time."""
    numbers = array("i")
    encoders: list[Encoder[str]] = [Encoder() for _ in range(width)]
    surplus: dict[int, list[str]] = {}
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK_ROWS)):
        numbers.extend(map(itemgetter(0), chunk))
        columns = list(zip_longest(*map(itemgetter(1), chunk), fillvalue=""))
        if len(columns) > width:
            surplus |= {number: cells[width:] for number, cells in chunk if len(cells) > width}
        for encoder, column in zip_longest(encoders, columns[:width]):
            encoder.extend(column or [""] * len(chunk))
    return CodedRows(np.array(numbers, np.intc), [encoder.column() for encoder in encoders], surplus)
