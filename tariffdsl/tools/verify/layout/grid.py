"""Finds the words beside a table's cell and above it."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from tariffdsl.tools.verify.document.lines import Line, Piece
from tariffdsl.tools.verify.layout.numbers import UNIT

_LETTERS = re.compile(r"[^\W\d⁰¹²³⁴-⁹]{2}|[A-WYZ]")
_ROMAN = re.compile(r"^(?:I{1,3}|IV|V)\b")
_PROSE_WORDS = 8
_FARTHEST_LABEL = 3
_LEAST_ALIGNED = 0.75
_TOLERANCE = 2.5


def is_prose(line: Line) -> bool:
    return any(phrase.text.count(" ") >= _PROSE_WORDS for phrase in line.phrases)


def _is_under(above: Piece, below: Piece) -> bool:
    shifts = (above.left - below.left, above.middle - below.middle, above.right - below.right)
    return min(map(abs, shifts)) <= _TOLERANCE


def lines_up(rows: Mapping[int, Sequence[Piece]]) -> bool:
    """Tell whether the spaces of a text file keep its columns straight. Some tools that extract text bend them."""
    straight = []
    for upper, lower in pairwise(rows.values()):
        if upper[0].line.is_spaced and len(upper) == len(lower) and lower[0].line.index - upper[0].line.index == 1:
            straight.append(all(map(_is_under, upper, lower)))
    return sum(straight) >= _LEAST_ALIGNED * len(straight)


class Grid:
    """A table's lines, from the top of its header, and the cells on each."""

    def __init__(self, lines: Sequence[Line], cells: Mapping[int, Sequence[Piece]], is_straight: bool) -> None:
        self.lines = lines
        self.cells = cells
        self._by_index = {line.index: line for line in lines}
        self.is_straight = is_straight or not any(self._by_index[index].is_spaced for index in cells)
        self._left = min(pieces[0].left for pieces in cells.values())

    def label(self, line: Line) -> str:
        """Return the words of a line that stand to the left of the cells."""
        if cells := self.cells.get(line.index):
            text = line.text[: cells[0].start]
        else:
            text = " ".join(phrase.text for phrase in line.phrases if phrase.right <= self._left or self._opens(phrase))
        text = _ROMAN.sub("", UNIT.sub("", text)).strip()
        return text if _LETTERS.search(text) else ""

    def _opens(self, phrase: Piece) -> bool:
        return phrase.start == 0 and phrase.middle < self._left

    def _has_cell_under(self, index: int, cell: Piece) -> bool:
        return any(cell.overlaps(other) for other in self.cells.get(index, ()))

    def labelled(self, start: Line, step: int) -> Line | None:
        """Find the next line that has a label, going down for a step of 1 and up for -1."""
        for distance in range(1, _FARTHEST_LABEL + 1):
            line = self._by_index.get(start.index + step * distance)
            if line and self.label(line):
                return line
        return None

    def row_of(self, cell: Piece) -> Line:
        """Return the line that has a cell's label. A cell of several lines has it in the middle, or at the top."""
        if self.label(cell.line):
            return cell.line
        above = self.labelled(cell.line, -1)
        below = self.labelled(cell.line, 1)
        if not above or not below:
            return above or below or cell.line
        if cell.line.number is None:
            return below if below.top - cell.line.top < 0.9 * (cell.line.top - above.top) else above
        mirrored = self._by_index.get(2 * below.index - cell.line.index)
        if not mirrored or self.label(mirrored) or mirrored.index not in self.cells:
            return above
        return above if self.is_straight and self._has_cell_under(below.index, cell) else below

    def above(self, cell: Piece) -> list[Line]:
        """List the lines of headings above a cell, from the top down."""
        found: list[Line] = []
        for line in self.lines:
            if line.index >= cell.line.index:
                break
            if line.index not in self.cells:
                found = [] if is_prose(line) else [*found, line]
        return found

    def titles(self, cell: Piece, header_end: int) -> list[str]:
        """List the lines that head the whole table, and those that head the block of rows with this cell."""
        titles = [line for line in self.lines if line.index < header_end]
        block: list[Line] = []
        for line in self.lines:
            if header_end <= line.index < cell.line.index and line.index not in self.cells:
                block = [line] if line.index - 1 in self.cells else [*block, line]
        # A line of several phrases heads the columns, each with its own.
        return [line.text for line in titles + block if len(line.phrases) == 1]

    def column_heading(self, cell: Piece) -> str:
        if not self.is_straight:
            return ""
        return " ".join(phrase.text for line in self.above(cell) for phrase in line.phrases if phrase.overlaps(cell))
