"""Gathers what a table says of each column of values: in its heading, the row under that, its cells and the titles."""

import re
from itertools import zip_longest
from typing import NamedTuple

from tariffdsl.base.units import POWER, Unit
from tariffdsl.meters.cells.numbers import unit_in_cell
from tariffdsl.meters.formats.columns import first_position
from tariffdsl.meters.formats.header_keywords import Keywords, keywords_of, unit_in
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

_UNIT_COLUMN = r"jednostka( miary)?|units?|unit of measurement|j\.? ?m\.?|waluta|currency"
# A title gives a unit only right after one of these words or in brackets, and not before a figure of its own.
_TITLE_UNIT = re.compile(
    r"(\b(?:jednostk\w|units?|walut\w|currency|w|in)\b[\s:=]*|[\[(])((?!\d)\S+(?: ?/ ?\w+)?)(?![^ ]| ?[:=]? ?\d)"
)
_LIKE_UNIT = r"/ ?[kmg]?wh|\b(gr|grosz\w*|ct|cents?)\b"


def _is_of_table(unit: re.Match[str]) -> bool:
    """Return whether a title's unit is the table's. After such words as "limit" it is that of something else."""
    before = unit.string[: unit.start()].split()[-3:]
    return keywords_of(" ".join(before)).concepts.isdisjoint(("other", "battery"))


def with_row_under(headings: list[str], under: list[str]) -> list[str]:
    """Return each heading with what a second row of the header adds to it."""
    if any(cell[:1].isdigit() for cell in under):
        return headings
    extended = []
    for own, more in zip_longest(headings, map(folded, under[: len(headings)]), fillvalue=""):
        # A bare "w" is a Polish word, so watts are recognised only in brackets.
        addition = "[w]" if more == "w" else more
        extended.append(own if more == own else f"{own} {addition}".strip())
    return extended


class FoundUnit(NamedTuple):
    """A unit, and the part of the table in which it was found."""

    unit: Unit
    source: str


class Header:
    """A table's headings with their keywords, its titles, and its first rows of data."""

    def __init__(self, table: Located, headings: list[str]) -> None:
        self.names = table.header
        self.headings = headings
        self.extended = with_row_under(headings, table.sample[0][1] if table.sample else [])
        self.column_keywords: list[Keywords] = list(map(keywords_of, self.extended))
        self.titles = [folded(" ".join(cells)) for cells in table.titles]
        self.rows = [cells for _, cells in table.sample if any(cell[:1].isdigit() for cell in cells)]
        self.unit_column = first_position(_UNIT_COLUMN, headings)

    def cell(self, position: int | None) -> str:
        """Return a cell of the first row of data, or an empty string."""
        row = self.rows[0] if self.rows else []
        return row[position] if position is not None and position < len(row) else ""

    def having(self, concept: str) -> list[int]:
        """Return the positions of the headings that have a keyword of this concept."""
        return [position for position, keywords in enumerate(self.column_keywords) if concept in keywords.concepts]

    def has_unknown_unit(self, position: int) -> bool:
        """Return whether a heading in which no unit was found seems to have one."""
        return re.search(_LIKE_UNIT, self.extended[position]) is not None

    def _unit_in_titles(self, position: int, role: str) -> Unit | None:
        if re.search(r"[\[(]", self.extended[position]):
            # Its heading has a unit of its own that is not understood.
            return None
        found = [match for title in self.titles for match in _TITLE_UNIT.finditer(title) if _is_of_table(match)]
        unit = unit_in(" ".join(f"[{match[2].strip('[]().,;')}]" for match in found), role)
        is_named = any(match[1].startswith(("jednostk", "unit")) for match in found)
        # A power in a title is more often that of the contract.
        is_of_power = re.search(r"\b(moc|power)\b", self.extended[position])
        return None if unit and unit.dimension == POWER and not (is_named or is_of_power) else unit

    def unit_of(self, position: int, role: str) -> FoundUnit | None:
        """Find a column's unit in its heading or the column of units, then in its cells, then in the titles."""
        own = self.extended[position]
        in_row = f"[{folded(self.cell(self.unit_column))}]"
        # Read together, the two are refused if they disagree.
        if unit := unit_in(f"{own} {in_row}", role):
            return FoundUnit(unit, "heading" if unit_in(own, role) else "unit column")
        if unit := unit_in(f"[{folded(unit_in_cell(self.cell(position)))}]", role):
            return FoundUnit(unit, "cells")
        unit = self._unit_in_titles(position, role)
        return FoundUnit(unit, "title") if unit else None
