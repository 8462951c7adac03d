"""Changes figures: one in the last digit of a number, a threshold either way, and two neighbouring cells swapped."""

import re
from collections.abc import Iterator
from itertools import pairwise

from attrs import evolve

from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.units import Printed, printed
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Chain, Constant, Node
from tariffdsl.language.syntax.source import one_line
from tariffdsl.tools.mutate.mutants import Mutant, nodes_in, replacing

_ORDERINGS = ("<", "<=", ">", ">=")
_DIGITS = re.compile(r"\d+(?:[ ,.]\d+)*")


def _number(node: Node | None) -> Rational | None:
    """Return a constant's number as it is written, without its unit."""
    if not isinstance(node, Constant) or not isinstance(node.value, Printed):
        return None
    return Rational(node.value) / node.unit.factor if node.unit else Rational(node.value)


def _nudged(node: Constant, direction: int) -> tuple[Constant, str]:
    """Move a number by one in its last digit, and also return its new text."""
    number = _number(node)
    assert number is not None and isinstance(node.value, Printed)
    places = node.value.places
    moved = number + Rational(direction, 10**places)
    text = f"{decimal_of(moved, places):f}".replace(".", "," if "," in node.span.text else ".")
    with_unit = _DIGITS.sub(text, one_line(node.span.text), count=1)
    return evolve(node, value=printed(moved, node.unit, places)), with_unit


def _moved(nodes: list[Constant], direction: int, *, is_evaluated: bool = True) -> Mutant:
    first = nodes[0]
    description = f"{one_line(first.span.text)} changed to {_nudged(first, direction)[1]}"
    replacements = replacing(*((node, _nudged(node, direction)[0]) for node in nodes))
    return Mutant(first.span, description, replacements, frozenset([first.span] if is_evaluated else []))


def _is_figure(node: Node, *, stands_alone: bool) -> bool:
    """Inside a formula, 0 and 1 are arithmetic, as in `max(x, 0 kWh)` and `1 + loss`."""
    number = _number(node)
    return number is not None and (stands_alone or number not in (0, 1))


def formula_mutants(formula: Node | None, *, is_value: bool = False) -> Iterator[Mutant]:
    """Change each figure of a formula. If it `is_value`, it is a whole cell or named value, and may be 0 or 1."""
    nodes = list(nodes_in(formula))
    comparisons = [node for node in nodes if isinstance(node, Chain) and node.operators[0] in _ORDERINGS]
    thresholds = {operand.span for each in comparisons for operand in each.operands}
    for node in nodes:
        if isinstance(node, Constant) and _is_figure(node, stands_alone=is_value and node is formula):
            yield _moved([node], 1)
            if node.span in thresholds:
                yield _moved([node], -1)


def _is_first_step(edge: list[Constant], bands: list[ast.Range]) -> bool:
    """Tell whether the lowest band begins one last digit above zero, as `0,01 .. 0,05` does.

    That is a way to write `above 0`. Moving it down would give a value to zero, and change none that the table has.
    """
    lower, _ = _nudged(edge[0], -1)
    lowest = min(_number(band.low) or 0 for band in bands)
    return _number(lower) == 0 and _number(edge[0]) == lowest


def _band_edges(table: ast.Table) -> Iterator[Mutant]:
    """Two bands share an edge, which moves in both, since `check` would find the gap or the overlap otherwise."""
    ranges = [cell for row in table.rows for cell in row.cells if isinstance(cell, ast.Range)]
    edges: dict[Rational, list[Constant]] = {}
    for band in ranges:
        for edge in (band.low, band.high):
            if isinstance(edge, Constant) and (number := _number(edge)):
                edges.setdefault(number, []).append(edge)
    for nodes in edges.values():
        yield _moved(nodes, 1, is_evaluated=False)
        if not _is_first_step(nodes, ranges):
            yield _moved(nodes, -1, is_evaluated=False)


def _value_rows(table: ast.Table) -> list[list[Node | None]]:
    """Return a table's cells without its headings."""
    keys = sum(key.fixed is None for key in table.keys)
    runs_across = table.name is not None and keys > 1
    rows = table.rows[1:] if runs_across or table.name is None else table.rows
    return [list(row.cells[keys - 1 if runs_across else keys :]) for row in rows]


def _swaps(line: list[Node | None]) -> Iterator[Mutant]:
    """Swap each number of a row or a column with the next one."""
    numbers = [cell for cell in line if isinstance(cell, Constant) and _number(cell) is not None]
    for one, other in pairwise(numbers):
        if one.value != other.value:
            description = f"{one.span.text} swapped with {other.span.text} on line {other.span.line}"
            replacements = replacing((one, evolve(other, span=one.span)), (other, evolve(one, span=other.span)))
            yield Mutant(one.span, description, replacements, frozenset([one.span, other.span]))


def table_mutants(table: ast.Table) -> Iterator[Mutant]:
    """Change each of a table's figures and edges, and swap each pair of neighbouring cells."""
    rows = _value_rows(table)
    for row in rows:
        for cell in row:
            yield from formula_mutants(cell, is_value=True)
        yield from _swaps(row)
    for column in zip(*rows, strict=True):
        yield from _swaps(list(column))
    yield from _band_edges(table)
