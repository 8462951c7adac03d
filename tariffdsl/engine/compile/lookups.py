"""Compiles the choice of a table's cell."""

from collections.abc import Callable
from functools import lru_cache

from tariffdsl.base.exact import Rational
from tariffdsl.base.units import quantity_text
from tariffdsl.engine.compile.code import Code, reads_of, relying_on
from tariffdsl.engine.state.frame import Frame, Value
from tariffdsl.language.model.grid import Cell, Grid
from tariffdsl.language.model.tree import Formula, TableCell
from tariffdsl.language.model.types import Type
from tariffdsl.language.syntax.source import Problem, fault


def value_text(value: Value, type: Type) -> str:
    """Return a value as a message or an explanation shows it."""
    if isinstance(value, bool):
        return str(value).lower()
    if type.kind == "quantity":
        return quantity_text(value, type.dimension)
    if type.kind == "zoned":
        parts = [f"{zone or 'total'}: {quantity_text(part, type.dimension)}" for zone, part in value.items()]
        return f"{{{', '.join(parts)}}}"
    return str(value)


def no_cell(lookup: TableCell, values: dict[int, Value]) -> Problem:
    """Return the problem of a table that has no cell for some keys, which are given by position."""
    table = lookup.rule
    keys = [f"{table.locals[at].name} = {value_text(value, table.locals[at].type)}" for at, value in values.items()]
    missing = ", ".join(keys) or "any key"
    hint = f"add the cell to the table at {table.name_span.place}"
    return Problem(lookup.span, f"{table.name} has no value for {missing}", hint, missing_keys=missing)


def possible_cells(grid: Grid[Formula], keys: list[Code]) -> list[Cell[Formula]]:
    """Return the cells that the constant keys leave open."""
    cells = list(grid.cells)
    for position, key in enumerate(keys):
        if key.is_constant:
            cells = [cell for cell in cells if cell.selectors[position].matches(key.value)]
    return cells


def _chosen(cells: list[Cell[Formula]], values: tuple[Value, ...]) -> int | None:
    """Return the position of the cell for these keys. `otherwise` yields to any other heading."""
    ranked = sorted(
        ([selector.is_fallback for selector in cell.selectors], position)
        for position, cell in enumerate(cells)
        if all(selector.matches(value) for selector, value in zip(cell.selectors, values, strict=True))
    )
    if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
        first, second = (cells[position].span for _, position in ranked[:2])
        raise fault(second, f"line {first.line} has a cell for the same keys", "make their ranges distinct")
    return ranked[0][1] if ranked else None


def _cache_key(value: Value) -> Value:
    """Stand a pair of integers in for a fraction, whose own hash takes longer than the rest of a lookup."""
    return value.as_integer_ratio() if type(value) is Rational else value


def _value_of(cache_key: Value) -> Value:
    return Rational(*cache_key) if type(cache_key) is tuple else cache_key


def selected(
    cells: list[Cell[Formula]], keys: list[Code], code_of: Callable[[Cell[Formula]], Code], missing: Callable[[], Code]
) -> Code:
    """Compile a lookup. Constant keys choose the cell now, and others on each bill, through a cache."""
    if all(key.is_constant for key in keys):
        position = _chosen(cells, tuple(key.value for key in keys))
        code = missing() if position is None or cells[position].value is None else code_of(cells[position])
        return relying_on(reads_of(keys), code)
    absent = missing()
    codes = [code_of(cell) if cell.value else absent for cell in cells]
    runs = [key.run for key in keys]

    def code_for(*cache_keys: Value) -> Code:
        position = _chosen(cells, tuple(map(_value_of, cache_keys)))
        return absent if position is None else codes[position]

    cached_code_for = lru_cache(maxsize=512)(code_for)

    def run(frame: Frame) -> Value:
        cache_keys = []
        for key in runs:
            cache_keys.append(_cache_key(key(frame)))
        try:
            code = cached_code_for(*cache_keys)
        except TypeError:
            # A batch's column of numbers has no hash.
            code = code_for(*cache_keys)
        return code.run(frame)

    steps = sum(key.steps for key in keys) + max(code.steps for code in [absent, *codes]) + 1
    return Code(run, steps, max(code.growth for code in [absent, *codes]))
