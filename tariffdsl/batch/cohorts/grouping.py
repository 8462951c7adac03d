"""Sorts a table's rows into cohorts. The rows of a cohort differ in nothing but their accounts and their numbers."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from tariffdsl.base.exact import Rational
from tariffdsl.base.typed import NumberCells, split_quantity
from tariffdsl.batch.accounts.rows import RowFormat
from tariffdsl.batch.numbers.fractions import Fractions
from tariffdsl.batch.numbers.integers import Integers
from tariffdsl.batch.numbers.majority import Majority
from tariffdsl.engine.accounts.request import Books
from tariffdsl.language.syntax.statements import Declared
from tariffdsl.tables.coded.column import Coded, Mask, Positions, Selection, without_repeats
from tariffdsl.tables.coded.rows import CodedRows

# A run on columns takes as long as two or three on single numbers, and may bill only half of its rows.
LEAST_ROWS = 8
# Longer columns are no faster, and would keep the progress bar and the other workers waiting.
MOST_ROWS = 25_000


class Numbers(NamedTuple):
    """One column's cells in a cohort. Each is `digits / 10 ** places`, and all have the same text after the number."""

    digits: Integers
    places: Positions
    unit_text: str

    def taken(self, selection: Selection) -> "Numbers":
        return Numbers(self.digits.taken(selection), self.places[selection], self.unit_text)

    def as_input(self, majority: Majority) -> NumberCells:
        most = int(self.places.max())
        digits = self.digits
        if self.places.min() < most:
            digits *= Integers.of([10**missing for missing in range(most + 1)]).taken(most - self.places)
        numbers = Fractions(majority, digits, 10**most)
        # The engine takes these two for a single number and its count of places.
        return NumberCells(cast(Rational, numbers), cast(int, self.places), self.unit_text)


class Cohort(NamedTuple):
    """Some rows, with one cell for each column: a text that they share, or their numbers."""

    row_numbers: Positions
    cells: list[str | Numbers]

    def taken(self, selection: Selection) -> "Cohort":
        cells = [cell if isinstance(cell, str) else cell.taken(selection) for cell in self.cells]
        return Cohort(self.row_numbers[selection], cells)


def _is_number(declared: Declared, parts: list[str]) -> bool:
    """Tell whether an input, or its field that the rest of a column's name leads to, is a number."""
    if declared.kind == "record" and parts:
        return any(_is_number(each.declared, parts[1:]) for each in declared.fields if each.name.name == parts[0])
    return declared.kind in ("quantity", "count")


def _holds_numbers(books: Books, name: str) -> bool:
    """Tell whether a column gives a number to every tariff that reads it. A tariff's or group's name may come first."""
    parts = name.split(".")
    for position, part in enumerate(parts):
        if inputs := [book.inputs[part] for book in books if part in book.inputs]:
            return all(_is_number(input.declared, parts[position + 1 :]) for input in inputs)
    return False


class _Form(NamedTuple):
    """What the cells of a cohort have in common in one column: all of their text, or what follows the number."""

    text: str
    is_unit: bool = False


class _Column:
    """One column of the table, with each different cell parsed once."""

    def __init__(self, cells: Coded[str], *, holds_numbers: bool, doubtful: set[str]) -> None:
        self._codes = cells.codes
        forms = []
        digits = []
        places = []
        for text in cells.values:
            split = split_quantity(text) if holds_numbers and text not in doubtful else None
            forms.append(_Form(split.unit_text, is_unit=True) if split else _Form(text))
            digits.append(split.digits if split else 0)
            places.append(split.places if split else 0)
        self.forms = without_repeats(Coded(forms, cells.codes))
        self._digits = Integers.of(digits)
        self._places = np.array(places)

    def cell_for(self, positions: Positions) -> str | Numbers:
        form = self.forms.cell(positions.item(0))
        if not form.is_unit:
            return form.text
        codes = self._codes[positions]
        return Numbers(self._digits.taken(codes), self._places[codes], form.text)


def _runs_of_alike(keys: list[Positions], positions: Positions) -> Iterator[Positions]:
    """Sort positions by their keys, and yield each run with equal keys. A run stays in ascending order."""
    keys = [key[positions] for key in keys]
    order = np.lexsort([positions, *keys])
    is_new = np.zeros(len(order) - 1, np.bool_)
    for key in keys:
        is_new |= np.diff(key[order]) != 0
    for start, end in pairwise([0, *(np.flatnonzero(is_new) + 1).tolist(), len(order)]):
        for first in range(start, end - LEAST_ROWS + 1, MOST_ROWS):
            yield positions[order[first : min(first + MOST_ROWS, end)]]


def cohorts_in(rows: CodedRows, row_format: RowFormat, books: Books, is_eligible: Mask) -> Iterator[Cohort]:
    """Yield the cohorts of the eligible rows, leaving out those that are too small to gain anything."""
    positions = np.flatnonzero(is_eligible)
    if len(positions) < LEAST_ROWS:
        return
    columns = {
        at: _Column(
            rows.columns[at], holds_numbers=_holds_numbers(books, name), doubtful=row_format.doubtful.get(at, set())
        )
        for at, name in row_format.input_names.items()
    }
    keys = [column.forms.codes for column in columns.values() if len(column.forms.values) > 1]
    for alike in _runs_of_alike(keys, positions):
        # The first row lends its account and its ignored cells, which reach no bill.
        first = alike.item(0)
        cells = [
            columns[at].cell_for(alike) if at in columns else column.cell(first)
            for at, column in enumerate(rows.columns)
        ]
        yield Cohort(rows.numbers[alike], cells)
