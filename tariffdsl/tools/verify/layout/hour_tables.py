"""Finds the tables of hours, and gives each range its groups, its zone and its months."""

from collections.abc import Sequence

from attrs import frozen

from tariffdsl.tools.verify.document.lines import Line, Piece
from tariffdsl.tools.verify.layout.grid import Grid
from tariffdsl.tools.verify.layout.headings import ALL_YEAR, Heading, Vocabulary, group_name
from tariffdsl.tools.verify.layout.numbers import Hours, find_hours

_LONGEST_HEADER = 25
_LONGEST_BREAK = 8
_LONGEST_LABEL = 5
# A table for the whole year names no months, or only the first and the last.
_WHOLE_YEAR = {frozenset[int](), ALL_YEAR, frozenset([1]), frozenset([12])}


@frozen(eq=False)
class HourCell:
    hours: Hours
    # This is the first line of its table.
    table: Line
    # These are the groups that the table's caption names.
    groups: frozenset[str]
    # It has no zones, or no months, if the layout does not show them.
    heading: Heading


def _phrase_of(piece: Piece) -> Piece:
    return next(phrase for phrase in piece.line.phrases if phrase.end > piece.start)


def _by_order(grid: Grid, piece: Piece, vocabulary: Vocabulary) -> Heading:
    """Read a bent table's column from a line that has as many zones, or seasons, as the row has cells."""
    cells = list(dict.fromkeys(map(_phrase_of, grid.cells[piece.line.index])))
    found = Heading()
    # Words between the cells show that several rows were run together, in any order.
    if piece.line.phrases[-len(cells) :] != cells:
        return found
    for line in grid.above(piece):
        headings = [vocabulary.heading(phrase.text) for phrase in line.phrases]
        zoned = [heading.zones for heading in headings if heading.zones]
        # A date on one line may be only the start of a range.
        dated = [heading.months for heading in headings if len(heading.months) > 1]
        position = cells.index(_phrase_of(piece))
        if len(zoned) == len(cells) > 1:
            found = found.over(Heading(zones=zoned[position]))
        if len(dated) == len(cells) > 1:
            found = found.over(Heading(months=dated[position]))
    return found


def _row_of(grid: Grid, piece: Piece) -> Line:
    """Return the line with a range's label. A tall cell's label stands alone, in its middle."""
    row = grid.row_of(piece)
    below = grid.labelled(piece.line, 1)
    is_taken = row.index < piece.line.index and row.index in grid.cells
    if is_taken and below and below.index not in grid.cells and grid.label(below)[0].isupper():
        return below
    return row


def _row_heading(grid: Grid, piece: Piece, vocabulary: Vocabulary, zones: frozenset[str]) -> Heading:
    """Read a row's label, with the rest of it if it is wrapped. `zones` are those of the table's groups."""
    row = _row_of(grid, piece)
    if row is not piece.line and not grid.is_straight:
        return Heading()
    label = grid.label(row)
    own = vocabulary.heading(label)
    is_half_of_dates = len(own.months) == 1 and any(letter.isdigit() for letter in label)
    if (own.zones & zones or own.months) and not is_half_of_dates:
        return own
    # A label begins with a capital, and its next line does not.
    is_start = label[:1].isupper() or label.startswith("od ")
    other = grid.labelled(row, 1 if is_start else -1)
    parts = [label, grid.label(other) if other else ""]
    first, second = parts if is_start else reversed(parts)
    whole = vocabulary.heading(f"{first} {second}") if second[:1].islower() else own
    return Heading(whole.zones & zones, months=whole.months if len(whole.months) > 1 else frozenset())


def _table(lines: Sequence[Line], rows: dict[int, list[Hours]], words: Vocabulary, straight: bool) -> list[HourCell]:
    grid = Grid(lines, {index: [hours.piece for hours in row] for index, row in rows.items()}, straight)
    caption = [line for line in lines if line.index <= min(rows)]
    groups = frozenset(group_name(name) for line in caption for name in words.groups_in(line))
    zones = frozenset().union(*(words.zones_of.get(group, ()) for group in groups)) or words.zones
    seasons = {words.heading(phrase.text).months for line in lines for phrase in line.phrases}
    cells = []
    for hours in (hours for row in rows.values() for hours in row):
        if grid.is_straight:
            column = words.heading(grid.column_heading(_phrase_of(hours.piece)))
        else:
            column = _by_order(grid, hours.piece, words)
        heading = _row_heading(grid, hours.piece, words, zones).over(column)
        if seasons <= _WHOLE_YEAR:
            heading = heading._replace(months=ALL_YEAR)
        cells.append(HourCell(hours, lines[0], groups, heading))
    return cells


def find_hour_cells(
    lines: Sequence[Line], clause_starts: set[int], vocabulary: Vocabulary, is_straight: bool
) -> list[HourCell]:
    """List the ranges of hours. A table of them runs from a caption, which is a clause or a line that names groups."""
    tables: list[tuple[int, dict[int, list[Hours]]]] = []
    last = -1
    for line in lines:
        if not (ranges := find_hours(lines, line)):
            continue
        between = lines[max(last + 1, line.index - _LONGEST_HEADER) : line.index + 1]
        captions = [each.index for each in between if each.index in clause_starts or vocabulary.groups_in(each)]
        if captions or not tables or len(between) > _LONGEST_BREAK:
            start = captions[-1] if captions else between[0].index
            # A list of groups may be wrapped.
            if start not in clause_starts and start - 1 in captions and start != line.index:
                start -= 1
            tables.append((start, {}))
        tables[-1][1][line.index] = ranges
        last = line.index
    cells = []
    for start, rows in tables:
        end = max(rows) + 1
        # The last row's label may go on below its hours.
        has_more = end < len(lines) and end not in clause_starts and len(lines[end].text.split()) <= _LONGEST_LABEL
        cells += _table(lines[start : end + has_more], rows, vocabulary, is_straight)
    return cells
