"""Finds the tables of rates, and gives each cell its groups, its zone and its unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from attrs import frozen

from tariffdsl.base.units import Unit
from tariffdsl.tools.verify.document.lines import GAP, Line, Piece
from tariffdsl.tools.verify.layout.grid import Grid, lines_up
from tariffdsl.tools.verify.layout.headings import Heading, Vocabulary, group_name
from tariffdsl.tools.verify.layout.numbers import UNIT, Number, unit_of

_FILLING = re.compile(r"[\s\-÷xX×*\[\]⁰¹²³⁴-⁹⁽⁾]|[0-9]\)")
_BLANK = re.compile(r"[-xX×]")
_LONGEST_HEADER = 16
_LONGEST_BREAK = 9
_LONGEST_TABLE = 400
_MOST_OTHER_WORDS = 6
# A cell that is this far from its heading, as a share of the way to the next, is merged across both.
_OFF_CENTRE = 0.38


@frozen(eq=False)
class Cell:
    number: Number
    # This is the first line of its table.
    table: Line
    groups: frozenset[str]
    # If this is false, the cell belongs to only some of those groups, and the layout does not show which.
    is_sure: bool
    heading: Heading
    # A unit that is printed once for several rows may be the one above or the one below.
    units: tuple[Unit, ...]
    # The cells that hold the same rate of other groups have the same words here.
    kind: str
    # The headings of its column could not be read.
    is_blurred: bool
    # These are the words of its clause's first line, its table's titles, its row and its column.
    titles: tuple[str, ...]


class _Column(NamedTuple):
    piece: Piece
    groups: frozenset[str]


def _cells_of(line: Line, numbers: Sequence[Number]) -> list[Number]:
    """Return the numbers that end a line, if they stand apart from its words as a table's cells do."""
    cells: list[Number] = []
    end = len(line.text)
    for number in reversed(numbers):
        if _FILLING.sub("", UNIT.sub("", line.text[number.piece.end : end])) or not number.piece.text[0].isdigit():
            break
        cells.insert(0, number)
        end = number.piece.start
    while cells and not _stands_apart(cells[0], len(cells)):
        del cells[0]
    values = [cell.value for cell in cells]
    if any(cell.has_places for cell in cells):
        return cells
    # Whole numbers with no label are the numbers of columns or of pages.
    is_labelled = bool(cells) and any(letter.isalpha() for letter in line.text[: cells[0].piece.start])
    is_numbering = len(values) > 1 and all(second - first == 1 for first, second in pairwise(values))
    return cells if is_labelled and not is_numbering and not line.text.endswith("-") else []


def _stands_apart(number: Number, count: int) -> bool:
    before = number.piece.line.text[: number.piece.start]
    if not before:
        return number.has_places
    is_short_row = number.has_places and (count > 1 or len(before.split()) <= 2)
    return before.endswith(GAP) or is_short_row or (number.has_places and bool(UNIT.search(before[-12:])))


def _columns(line: Line, vocabulary: Vocabulary) -> list[_Column]:
    """Read a line that ends with groups as the headings of columns. Groups with commas between them share one."""
    names = vocabulary.groups_in(line)
    if not names or _FILLING.sub("", line.text[names[-1].end :]).strip(":"):
        return []
    if len(line.text[: names[0].start].split()) > _MOST_OTHER_WORDS:
        return []
    columns: list[_Column] = []
    for name in names:
        if columns and line.text[columns[-1].piece.end : name.start].strip() in (",", "i", "/"):
            last = columns.pop()
            columns.append(_Column(last.piece._replace(end=name.end), last.groups | {group_name(name)}))
        else:
            columns.append(_Column(name, frozenset([group_name(name)])))
    return columns


class _Table:
    def __init__(self, grid: Grid, vocabulary: Vocabulary, clause_title: str) -> None:
        self._grid = grid
        self._clause_title = clause_title
        self._vocabulary = vocabulary
        self._units = [Piece(line, *match.span()) for line in grid.lines for match in UNIT.finditer(line.text)]
        header = [line for line in grid.lines if line.index < min(grid.cells)]
        self._columns = next(filter(None, (_columns(line, vocabulary) for line in reversed(header))), [])
        rows = [grid.row_of(cells[0]) for cells in grid.cells.values()]
        self._has_group_rows = sum(bool(self._row_groups(row)) for row in rows) * 2 >= len(rows)

    def _row_groups(self, row: Line) -> frozenset[str]:
        label = self._grid.label(row)
        return frozenset(group_name(name) for name in self._vocabulary.groups_in(row) if name.text in label)

    def _by_position(self, piece: Piece) -> tuple[list[_Column], bool]:
        nearest, second = sorted(self._columns, key=lambda column: abs(column.piece.middle - piece.middle))[:2]
        step = second.piece.middle - nearest.piece.middle
        offset = (piece.middle - nearest.piece.middle) / step if step else 0
        if offset > _OFF_CENTRE:
            return [nearest, second], len(self._grid.cells[piece.line.index]) < len(self._columns)
        return ([nearest], True) if offset > -1 else ([], True)

    def _columns_of(self, piece: Piece, zones: frozenset[str]) -> tuple[list[_Column], bool]:
        """Return the columns that a cell may stand in, and whether it surely does."""
        columns = self._columns
        if len(columns) <= 1:
            return columns, True
        cells = self._grid.cells[piece.line.index]
        blanks = [phrase for phrase in piece.line.phrases if phrase.start and _BLANK.fullmatch(phrase.text)]
        filled = sorted([*cells, *blanks], key=lambda cell: cell.start)
        is_counted = piece.line.is_spaced or piece.line.number is None
        if is_counted and len(filled) == len(columns):
            return [columns[filled.index(piece)]], True
        if self._grid.is_straight:
            return self._by_position(piece)
        # Where columns are bent, a zone's row still has one rate for each group that has the zone, in their order.
        zoned = [column for column in columns if any(zones & self._zones_of(group) for group in column.groups)]
        if len(zoned) == len(cells):
            return [zoned[cells.index(piece)]], True
        position = cells.index(piece)
        return columns[position : len(columns) - len(cells) + position + 1], False

    def _zones_of(self, group: str) -> frozenset[str]:
        return self._vocabulary.zones_of.get(group, frozenset())

    def _units_beside(self, piece: Piece, row: Line) -> list[Piece]:
        for line in (piece.line, row):
            before = [unit for unit in self._units if unit.line is line and unit.middle < piece.middle]
            if before and (line is piece.line or self._grid.is_straight):
                return before[-1:]
            if before:
                return before
        first = min(self._grid.cells) - 1
        beside = [unit for unit in self._units if unit.line.index >= first]
        if self._grid.is_straight:
            beside = [unit for unit in beside if unit.right <= piece.left]
        if self._has_group_rows or not beside:
            return []
        if self._grid.is_straight:
            last = max(beside, key=lambda unit: unit.left)
            beside = [unit for unit in beside if unit.overlaps(last)]
        above = [unit.line.index for unit in beside if unit.line.index < piece.line.index][-1:]
        below = [unit.line.index for unit in beside if unit.line.index > piece.line.index][:1]
        return [unit for unit in beside if unit.line.index in above + below]

    def _units_above(self, piece: Piece) -> list[Piece]:
        above = [unit for unit in self._units if unit.line.index < piece.line.index]
        above = [unit for unit in above if unit.line.index not in self._grid.cells]
        # The units of one header may be on lines of their own.
        start = max((index for index in self._grid.cells if above and index < above[-1].line.index), default=-1)
        units = [unit for unit in above if unit.line.index > start]
        if not self._grid.is_straight:
            return units
        left = sorted((unit for unit in units if unit.middle < piece.middle), key=lambda unit: unit.middle)
        right = sorted((unit for unit in units if unit.middle >= piece.middle), key=lambda unit: unit.middle)
        return [unit for unit in units if unit.overlaps(piece)] or left[-1:] + right[:1]

    def _units_of(self, number: Number, row: Line) -> tuple[Unit, ...]:
        piece = number.piece
        first = self._grid.cells[piece.line.index][0]
        # After a unit's column, the next unit on the line belongs to the cells that follow it.
        has_own_unit = not UNIT.search(piece.line.text[: first.start]) and not piece.line.text.startswith(
            GAP, piece.end
        )
        if number.unit and has_own_unit:
            return (number.unit,)
        pieces = self._units_above(piece)
        if not any(unit.overlaps(piece) and unit.line.index < min(self._grid.cells) for unit in pieces):
            pieces = self._units_beside(piece, row) or pieces
        units = tuple(filter(None, (unit_of(unit.text) for unit in pieces)))
        return units or ((number.unit,) if number.unit else ())

    def cell(self, number: Number) -> Cell:
        grid = self._grid
        row = grid.row_of(number.piece)
        heading = self._vocabulary.heading(grid.label(row))
        if self._has_group_rows or not self._columns:
            kind = grid.column_heading(number.piece)
            heading = heading.over(self._vocabulary.heading(kind))
            groups, is_sure = self._row_groups(row), True
        else:
            kind = grid.label(row).lstrip("0123456789.- ")
            columns, is_sure = self._columns_of(number.piece, heading.zones)
            groups = frozenset().union(*(column.groups for column in columns))
            if len(self._columns) == 1:
                heading = heading.over(self._vocabulary.heading(grid.column_heading(number.piece)))
        is_blurred = not grid.is_straight and (self._has_group_rows or not self._columns)
        header_end = self._columns[0].piece.line.index if self._columns else min(grid.cells)
        above = grid.titles(number.piece, header_end)
        titles = (self._clause_title, *above, grid.label(row), grid.column_heading(number.piece))
        units = self._units_of(number, row)
        return Cell(number, grid.lines[0], groups, is_sure, heading, units, kind, is_blurred, titles)


def _spans(
    lines: Sequence[Line], rows: Mapping[int, object], clause_starts: set[int], vocabulary: Vocabulary
) -> Iterator[range]:
    """Yield the lines of each table. A clause, a long break or new headings of groups begin another."""

    def is_break(line: Line) -> bool:
        columns = _columns(line, vocabulary)
        return line.index in clause_starts or len(columns) > 1 or any(column.piece.start for column in columns)

    start = last = -1
    for index in rows:
        between = lines[max(last + 1, index - _LONGEST_HEADER) : index]
        if last < 0 or len(between) > _LONGEST_BREAK or index - start > _LONGEST_TABLE or any(map(is_break, between)):
            if last >= 0:
                yield range(start, last + 1)
            clauses = [line.index for line in between if line.index in clause_starts]
            start = max(clauses, default=index - len(between))
        last = index
    if last >= 0:
        yield range(start, last + 1)


def find_cells(
    lines: Sequence[Line], numbers: Sequence[Sequence[Number]], clause_starts: set[int], vocabulary: Vocabulary
) -> tuple[list[Cell], bool]:
    """List the cells of every table, and tell whether the document's columns are straight."""
    rows = {line.index: cells for line in lines if (cells := _cells_of(line, numbers[line.index]))}
    pieces = {index: [number.piece for number in cells] for index, cells in rows.items()}
    is_straight = lines_up(pieces)
    found = []
    for span in _spans(lines, rows, clause_starts, vocabulary):
        own = {index: pieces[index] for index in span if index in rows}
        clause = max((index for index in clause_starts if index <= span.start), default=None)
        clause_title = "" if clause is None else lines[clause].text
        table = _Table(Grid(lines[span.start : span.stop], own, is_straight), vocabulary, clause_title)
        found += [table.cell(number) for index in own for number in rows[index]]
    return found, is_straight
