"""All that a document prints which a figure may be compared with."""

from typing import NamedTuple

from tariffdsl.tools.verify.document.lines import Document, Line
from tariffdsl.tools.verify.layout.clauses import Clauses
from tariffdsl.tools.verify.layout.headings import Vocabulary
from tariffdsl.tools.verify.layout.hour_tables import HourCell, find_hour_cells
from tariffdsl.tools.verify.layout.numbers import Number, find_numbers
from tariffdsl.tools.verify.layout.rate_tables import Cell, find_cells


class Contents(NamedTuple):
    vocabulary: Vocabulary
    lines: list[Line]
    clauses: Clauses
    numbers: list[Number]
    # These are the numbers that stand in tables.
    cells: dict[Number, Cell]
    hours: list[HourCell]
    is_straight: bool


def contents_of(document: Document, vocabulary: Vocabulary) -> Contents:
    lines = document.lines
    clauses = Clauses(lines)
    numbers = find_numbers(lines)
    cells, is_straight = find_cells(lines, numbers, clauses.first_lines, vocabulary)
    hours = find_hour_cells(lines, clauses.first_lines, vocabulary, is_straight)
    every_number = [number for line in numbers for number in line]
    return Contents(vocabulary, lines, clauses, every_number, {cell.number: cell for cell in cells}, hours, is_straight)
