"""Writes a rule again with a blank in place of each figure, and its old figures in comments."""

from collections.abc import Callable, Collection, Iterator
from itertools import groupby, takewhile
from typing import NamedTuple

from tariffdsl.base.exact import Rational
from tariffdsl.language.model import tree
from tariffdsl.language.model.grid import Cell, Grid, Selector
from tariffdsl.language.model.hours import Schedule
from tariffdsl.language.model.tree import Formula, Rule
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.formatter import CITATION_COLUMN
from tariffdsl.language.syntax.keywords import BLANK
from tariffdsl.language.syntax.source import Span, one_line

# It gives a condition's value if that is the same for all the new edition's bills, and otherwise None.
Settle = Callable[[Formula], bool | None]


class Form(NamedTuple):
    """How the statements of the new file are written."""

    # An edition states its rules for its own days. A shared file amends them, and so needs these dates.
    dates: ast.Dates | None
    # The tables have rows only for these groups, or for all if there are none.
    groups: Collection[str]

    def opening(self, words: str, name: str) -> str:
        return f"amend {words} {name} {self.dates}" if self.dates else f"{words} {name}"


def comment(text: str) -> str:
    """Write a comment. Three dots in it would look like a figure to fill in."""
    return f"# {text}".replace(BLANK, "…").rstrip()


def cited(line: str, clause: str) -> str:
    return f"{line.ljust(CITATION_COLUMN - 2)}  § {clause}" if clause else line


def comments_above(span: Span) -> list[str]:
    """Return the comment that stands just above a statement."""
    above = reversed(span.source.text[: span.start].splitlines())
    lines = takewhile(lambda line: line.startswith("#") and not line.startswith("# ----"), above)
    return [comment(line.lstrip("# ")) for line in reversed(list(lines))]


def _is_number(node: tree.Node) -> bool:
    return isinstance(node, tree.Literal) and isinstance(node.value, Rational)


def _figures(formula: Formula) -> Iterator[tree.Literal]:
    """Yield the numbers that a formula chooses between, or else its amounts of money."""
    if isinstance(formula, tree.Conditional):
        yield from _figures(formula.then)
        yield from _figures(formula.otherwise)
        return
    for node in tree.walk(formula):
        if (
            isinstance(node, tree.Literal)
            and _is_number(node)
            and (node is formula or (node.unit and node.unit.is_money))
        ):
            yield node


def _with_blanks(formula: Formula) -> str:
    text = formula.span.text
    for figure in reversed(list(_figures(formula))):
        blank = f"{BLANK} {figure.unit.name}" if figure.unit else BLANK
        text = text[: figure.span.start - formula.span.start] + blank + text[figure.span.end - formula.span.start :]
    return one_line(text)


def _narrowed(formula: Formula, settle: Settle) -> Formula:
    """Leave out the branches that none of the new edition's groups can take."""
    while isinstance(formula, tree.Conditional) and (holds := settle(formula.condition)) is not None:
        formula = formula.then if holds else formula.otherwise
    return formula


def let_lines(rule: Rule, body: Formula, form: Form, settle: Settle) -> list[str]:
    """Write a named value, with the old one on the line above."""
    statement = rule.statement
    assert isinstance(statement, ast.Let)
    name = f"{rule.name}[zone]" if statement.by_zone else rule.name
    if statement.parameters:
        name += f"({', '.join(one_line(each.span.text) for each in statement.parameters)})"
    if not rule.locals:
        body = _narrowed(body, settle)
    line = cited(f"{form.opening('let', name)} = {_with_blanks(body)}", statement.clause)
    return [comment(f"Was {one_line(body.span.text)}"), line]


def _heading(key: str, selector: Selector, groups: Collection[str]) -> str:
    """Write a heading, with a list's members in place of its name. It is empty if it has none of the groups."""
    if not selector.names:
        return one_line(selector.span.text)
    return ", ".join(name for name in selector.values if key != "group" or not groups or name in groups)


def _key_text(key: ast.Key) -> str:
    # A key that a piece of a table fixes becomes an ordinary one.
    return one_line(key.span.text).partition("=")[0].strip()


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  | " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]


_Rows = dict[tuple[str, ...], dict[str, Cell[Formula]]]


def _rows(grid: Grid[Formula], cells: list[Cell[Formula]], groups: Collection[str]) -> _Rows:
    """Arrange cells by their rows' headings and their column's. The last key runs across, if there are several."""
    down = max(len(grid.keys) - 1, 1)
    rows: _Rows = {}
    for cell in cells:
        headings = [_heading(key, each, groups) for key, each in zip(grid.key_names, cell.selectors, strict=True)]
        if all(headings):
            rows.setdefault(tuple(headings[:down]), {})["".join(headings[down:])] = cell
    return rows


def _piece_lines(rule: Rule, grid: Grid[Formula], cells: list[Cell[Formula]], form: Form) -> list[str]:
    rows = _rows(grid, cells, form.groups)
    if any(cell.value for cell in grid.cells):
        rows = {headings: row for headings, row in rows.items() if any(cell.value for cell in row.values())}
    if not rows:
        return []
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    filled = {column for row in rows.values() for column, cell in row.items() if cell.value}
    columns = [column for column in columns if column in filled] or columns
    unit = f" in {cells[0].unit.name}" if cells[0].unit else ""
    keys = ", ".join(map(_key_text, grid.keys))
    body = []
    old_figures = []
    for headings, row in rows.items():
        values = [row[column].value if column in row else None for column in columns]
        body.append([*headings, *(_with_blanks(value) if value else "-" for value in values)])
        old_figures.append(" | ".join(one_line(value.span.text) for value in values if value))
    header = [[*[""] * (len(grid.keys) - 1), *columns]] if len(grid.keys) > 1 else []
    lines = _aligned(header + body)
    for number, old in enumerate(old_figures, len(header)):
        if old:
            lines[number] += f"  {comment(f'Was {old}')}"
    return [cited(f"{form.opening('table', rule.name)} by {keys}{unit}", cells[0].clause), *lines]


def table_blocks(rule: Rule, grid: Grid[Formula], form: Form) -> Iterator[list[str]]:
    """Write a table, in a piece for each clause and unit that it had."""
    # A table with no values yet is explained by its comment.
    preface = [] if any(cell.value for cell in grid.cells) else comments_above(rule.statement.span)
    pieces: dict[object, list[Cell[Formula]]] = {}
    for terms, cells in groupby(grid.cells, key=lambda cell: (cell.clause, cell.unit)):
        pieces.setdefault(terms, []).extend(cells)
    for piece in pieces.values():
        if lines := _piece_lines(rule, grid, piece, form):
            yield preface + lines


def hours_lines(schedule: Schedule, groups: list[str], form: Form) -> list[str]:
    """Write some hours again as they were: a window, or the zones of some groups."""
    statement = schedule.statement
    rows = [f"  {one_line(row.span.text)}" for row in statement.rows]
    if isinstance(statement, ast.Zones):
        return [cited(form.opening("zones for", ", ".join(groups)), statement.clause), *rows]
    preface = comments_above(statement.span)
    if statement.has_zones:
        return [*preface, cited(form.opening("zones", statement.name.name), statement.clause), *rows]
    return [*preface, cited(f"{form.opening('window', statement.name.name)} = {rows[0].strip()}", statement.clause)]
