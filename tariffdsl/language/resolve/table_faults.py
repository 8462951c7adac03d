"""Faults in a table's headings: unknown names, mixed units, cells given twice, overlaps and gaps."""

from collections.abc import Iterator
from datetime import date
from itertools import islice, pairwise, product
from math import ceil, floor
from typing import Any, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.exact import ONE, Rational
from tariffdsl.base.units import quantity_text
from tariffdsl.language.link.named_lists import name_hint
from tariffdsl.language.model.grid import Bounds, Grid, Selector, on_a_line
from tariffdsl.language.model.types import DATE, UNKNOWN, Type
from tariffdsl.language.syntax.source import Problem

# A range's end, as a number and a nudge: 1 is just above it, and -1 is just below.
_Edge = tuple[Any, int]
_FAR = Rational(10) ** (2 * limits.DIGITS)
_MOST_COMBINATIONS = 10_000


class _Neighbours(NamedTuple):
    """Two ranges of one key that follow each other: `below` ends at `end`, and `above` starts at `start`."""

    end: _Edge
    start: _Edge
    below: Selector
    above: Selector
    step: Rational | None
    has_fallback: bool


def _wanted_type(key: str, headings: list[Selector], declared: Type) -> tuple[Type, str]:
    """What the headings of a key should be, and what says so. The first may be the one that is mistyped."""
    types = [heading.type for heading in headings if heading.type != UNKNOWN] or [UNKNOWN]
    if not declared.fits(types[0]) and any(map(declared.fits, types)):
        return declared, key
    return types[0], f"the first one of {key}"


def heading_faults(grid: Grid[Any], declared: dict[str, Type], lists: list[str]) -> list[Problem]:
    """A key that has the name of the group, the zone or an input takes only the values of that."""
    problems = []
    for position, name in enumerate(grid.key_names):
        allowed = declared[name].choices if name in declared else None
        selectors = list(dict.fromkeys(cell.selectors[position] for cell in grid.cells))
        wanted, source = _wanted_type(name, selectors, declared.get(name, UNKNOWN))
        for selector in selectors:
            if not selector.type.fits(wanted):
                message = f"this heading is {selector.type}, but {source} is {wanted}"
                problems.append(Problem(selector.span, message, "give all the headings one kind of unit"))
                continue
            places = [each.span for each in selector.names] or [selector.span] * len(selector.values)
            for value, span in zip(selector.values, places, strict=True):
                if allowed is not None and value not in allowed:
                    hint = name_hint(str(value), sorted(allowed), lists)
                    unknown = str(value) if name in ("group", "zone") else ""
                    problems.append(Problem(span, f"{name} is never {value}", hint, unknown_name=unknown))
    return problems


def _addresses(selectors: tuple[Selector, ...]) -> Iterator[tuple[Any, ...]]:
    return islice(product(*(selector.values or (selector.bounds,) for selector in selectors)), _MOST_COMBINATIONS)


def _edges(selector: Selector, value: Any, step: Rational | None) -> tuple[_Edge, _Edge]:
    bounds = selector.bounds or Bounds(on_a_line(value), on_a_line(value))
    low = (-_FAR if bounds.low is None else bounds.low, 0 if bounds.includes_low else 1)
    high = (_FAR if bounds.high is None else bounds.high, 0 if bounds.includes_high else -1)
    if step is None:
        return low, high
    first = floor(low[0] / step) + 1 if low[1] else ceil(low[0] / step)
    last = ceil(high[0] / step) - 1 if high[1] else floor(high[0] / step)
    return (first * step, 0), (last * step, 0)


def _neighbours(grid: Grid[Any]) -> Iterator[_Neighbours]:
    """Pair each range with the next one up, among cells whose other keys are the same."""
    for position, key in enumerate(grid.keys):
        if not any(cell.selectors[position].bounds for cell in grid.cells):
            continue
        step = ONE if grid.key_type(position) == DATE else key.step
        has_fallback = any(cell.selectors[position].is_fallback for cell in grid.cells)
        lines: dict[tuple[Any, ...], list[tuple[tuple[_Edge, _Edge], Selector]]] = {}
        for cell in grid.cells:
            selector = cell.selectors[position]
            if selector.is_fallback:
                continue
            for address in _addresses(cell.selectors):
                line = lines.setdefault(address[:position] + address[position + 1 :], [])
                line.append((_edges(selector, address[position], step), selector))
        for line in lines.values():
            for (lower, below), (upper, above) in pairwise(sorted(line, key=lambda entry: entry[0])):
                yield _Neighbours(lower[1], upper[0], below, above, step, has_fallback)


def overlaps(grid: Grid[Any]) -> list[Problem]:
    """Find cells that are given twice or, if there are none, ranges that overlap."""
    problems = []
    first_at: dict[tuple[Any, ...], int] = {}
    for cell in grid.cells:
        for address in _addresses(cell.selectors):
            if first_at.setdefault(address, cell.span.start) != cell.span.start:
                line = cell.span._replace(start=first_at[address]).line
                problems.append(
                    Problem(cell.span, f"line {line} already has a cell for these keys", "remove one of them")
                )
                break
    if problems:
        return problems
    for pair in _neighbours(grid):
        if pair.start <= pair.end:
            below, above = pair.below, pair.above
            hint = "use `above` or `below` to leave an end out of a range"
            problems.append(
                Problem(above.span, f"this range overlaps {below.span.text} on line {below.span.line}", hint)
            )
    return problems


def _edge_text(edge: _Edge, type: Type) -> str:
    return str(date.fromordinal(int(edge[0]))) if type == DATE else quantity_text(edge[0], type.dimension)


def gaps(grid: Grid[Any]) -> list[Problem]:
    """Find values between two ranges that no row covers."""
    problems = []
    for pair in _neighbours(grid):
        end, start = pair.end, pair.start
        step = pair.step
        following = (end[0] + step, 0) if step else (end[0], end[1] + 1)
        if start > following and not pair.has_fallback:
            low, high = (_edge_text(edge, pair.above.type) for edge in (end, start))
            missing = f"values between {low} and {high}" if low != high else low
            hint = "close the gap" if step else "close the gap; or, if the key is rounded, say so after it: step 0.01"
            problems.append(Problem(pair.above.span, f"no row covers {missing}", hint))
    return problems
