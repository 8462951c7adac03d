"""Changes figures: one in the last digit of a number, a threshold either way, and two neighbouring cells swapped."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from attrs import evolve

from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.units import Printed, printed
from tariffdsl.language.model.figures import as_written, is_figure, numbers_in
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Chain, Constant, Node
from tariffdsl.language.syntax.nodes import nodes_in
from tariffdsl.language.syntax.source import one_line
from tariffdsl.tools.mutate.mutants import Mutant, replacing

_ORDERINGS = ("<", "<=", ">", ">=")
_DIGITS = re.compile(r"\d+(?:[ ,.]\d+)*")


class _Edge(NamedTuple):
    """The numbers at which one band ends and the next begins, and the step by which they move."""

    nodes: list[Constant]
    step: Rational


def _number(node: Constant) -> Rational:
    return Rational(as_written(node))


def _last_digit(node: Constant) -> Rational:
    assert isinstance(node.value, Printed)
    return Rational(1, 10**node.value.places)


def _nudged(node: Constant, shift: Rational) -> tuple[Constant, str]:
    """Move a number, and also return its new text."""
    assert isinstance(node.value, Printed)
    places = node.value.places
    while (shift * 10**places) % 1:
        places += 1
    moved = _number(node) + shift
    text = f"{decimal_of(moved, places):f}".replace(".", "," if "," in node.span.text else ".")
    with_unit = _DIGITS.sub(text, one_line(node.span.text), count=1)
    return evolve(node, value=printed(moved, node.unit, places)), with_unit


def _moved(nodes: list[Constant], shift: Rational, *, is_evaluated: bool = True) -> Mutant:
    first = nodes[0]
    description = f"{one_line(first.span.text)} changed to {_nudged(first, shift)[1]}"
    replacements = replacing(*((node, _nudged(node, shift)[0]) for node in nodes))
    return Mutant(first.span, description, replacements, frozenset([first.span] if is_evaluated else []))


def formula_mutants(formula: Node | None, *, is_value: bool = False) -> Iterator[Mutant]:
    """Change each figure of a formula. If it `is_value`, it is a whole cell or named value, and may be 0 or 1."""
    comparisons = [node for node in nodes_in(formula) if isinstance(node, Chain) and node.operators[0] in _ORDERINGS]
    thresholds = {operand.span for each in comparisons for operand in each.operands}
    for node in numbers_in(formula):
        if (is_value and node is formula) or is_figure(as_written(node), node.unit):
            yield _moved([node], _last_digit(node))
            if node.span in thresholds:
                yield _moved([node], -_last_digit(node))


def _edges(table: ast.Table, bands: list[ast.Range]) -> list[_Edge]:
    """List the edges from the lowest up. In `.. 0,05 | 0,06 ..` the two numbers are one edge."""
    by_number: dict[Rational, list[Constant]] = {}
    for band in bands:
        for node in numbers_in(band):
            by_number.setdefault(_number(node), []).append(node)
    ends = {_number(node) for band in bands if band.includes_high for node in numbers_in(band.high)}
    starts = {_number(node) for band in bands if band.includes_low for node in numbers_in(band.low)}
    units = [node.unit for nodes in by_number.values() for node in nodes if node.unit]
    steps = {Rational(key.step) / (units[-1].factor if units else 1) for key in table.keys if key.step}
    edges = {number: _Edge(nodes, _last_digit(nodes[0])) for number, nodes in sorted(by_number.items())}
    for end, start in pairwise(list(edges)):
        if end in ends - starts and start in starts - ends:
            gap = start - end
            if gap in (*steps, edges[end].step, edges[start].step):
                edges[end] = _Edge(edges[end].nodes + edges.pop(start).nodes, gap)
    return [edge for number, edge in edges.items() if number]


def _band_edges(table: ast.Table) -> Iterator[Mutant]:
    """Two bands share an edge, which moves in both, since `check` would find the gap or the overlap otherwise."""
    bands = [cell for row in table.rows for cell in row.cells if isinstance(cell, ast.Range)]
    is_open_below = any(band.low is None for band in bands)
    lowest = min((_number(node) for band in bands for node in numbers_in(band.low)), default=None)
    for edge in _edges(table, bands):
        yield _moved(edge.nodes, edge.step, is_evaluated=False)
        # A lowest band such as `0,01 .. 0,05` is a way to write `above 0`. Moving it down would change no value.
        is_first_step = not is_open_below and _number(edge.nodes[0]) == lowest == edge.step
        if not is_first_step:
            yield _moved(edge.nodes, -edge.step, is_evaluated=False)


def _value_rows(table: ast.Table) -> list[list[Node | None]]:
    """Return a table's cells without its headings."""
    keys = sum(key.fixed is None for key in table.keys)
    runs_across = table.name is not None and keys > 1
    rows = table.rows[1:] if runs_across or table.name is None else table.rows
    return [list(row.cells[keys - 1 if runs_across else keys :]) for row in rows]


def _swaps(line: list[Node | None]) -> Iterator[Mutant]:
    """Swap each number of a row or a column with the next one."""
    numbers = [cell for cell in line if isinstance(cell, Constant) and isinstance(cell.value, Printed)]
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
