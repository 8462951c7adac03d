"""A table as a list of cells, each with the keys that select it."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from functools import cache, reduce
from itertools import starmap
from typing import Any, Generic, NamedTuple, TypeVar

from tariffdsl.base.errors import quoted
from tariffdsl.base.exact import Rational
from tariffdsl.base.units import Unit, printed
from tariffdsl.language.model.types import UNKNOWN, Type, type_of_constant
from tariffdsl.language.syntax.expressions import Constant, Expression, ListOf, Name, Node
from tariffdsl.language.syntax.source import Span, fault
from tariffdsl.language.syntax.statements import Key, Mark, Range, Row, Table

_Value = TypeVar("_Value")
NO_VALUE_HINT = "write - where the document has no value"


def is_cross(node: Node) -> bool:
    """Tell whether a node is an X, which documents print for no value but which parses as a name."""
    return isinstance(node, Name) and node.name in ("X", "x")


def on_a_line(key: Rational | date) -> Rational:
    """Put a key on the number line. A date becomes its ordinal."""
    return Rational(key.toordinal()) if isinstance(key, date) else key


class Bounds(NamedTuple):
    """A range of keys. None leaves that end open."""

    low: Rational | None
    high: Rational | None
    includes_low: bool = True
    includes_high: bool = True

    def holds(self, key: Rational | date) -> bool:
        low, high = self.low, self.high
        value = on_a_line(key)
        return (low is None or value > low or (self.includes_low and value == low)) and (
            high is None or value < high or (self.includes_high and value == high)
        )


class Selector(NamedTuple):
    """A heading of a row or a column: some values, a range, or (with neither) `otherwise`."""

    span: Span
    type: Type
    values: tuple[Any, ...] = ()
    bounds: Bounds | None = None
    # If the values are names, these give their spans. A list's members have the span of the list's name.
    names: tuple[Name, ...] = ()

    @property
    def is_fallback(self) -> bool:
        return not self.values and self.bounds is None

    def matches(self, value: Any) -> bool:
        if self.bounds:
            return self.bounds.holds(value)
        return not self.values or value in self.values


class Cell(NamedTuple, Generic[_Value]):
    """A table's value, with one selector for each key. The value is None where the table has `-`."""

    selectors: tuple[Selector, ...]
    span: Span
    value: _Value | None
    unit: Unit | None
    clause: str
    # Its value is a plain number, which takes the column's unit.
    takes_unit: bool = False


class Grid(NamedTuple, Generic[_Value]):
    """A table's keys and cells. The values are formulas, either as parsed or as resolved."""

    keys: tuple[Key, ...]
    cells: tuple[Cell[_Value], ...]

    @property
    def key_names(self) -> list[str]:
        return [key.name.name for key in self.keys]

    def with_headings(self, replaced: Callable[[Key, Selector], Selector]) -> "Grid[_Value]":
        """Replace every heading. `replaced` is called once for each, however many cells share it."""

        @cache
        def heading(position: int, selector: Selector) -> Selector:
            return replaced(self.keys[position], selector)

        cells = [cell._replace(selectors=tuple(starmap(heading, enumerate(cell.selectors)))) for cell in self.cells]
        return Grid(self.keys, tuple(cells))

    def key_type(self, position: int) -> Type:
        """Infer a key's type from its headings. With `otherwise`, it takes any name."""
        selectors = [cell.selectors[position] for cell in self.cells]
        merged = reduce(Type.merged, (selector.type for selector in selectors))
        return merged._replace(choices=None) if any(selector.is_fallback for selector in selectors) else merged


def _number(node: Node | None, unit: Unit | None) -> Any:
    if node is None:
        return None
    if isinstance(node, Constant) and isinstance(node.value, date):
        return on_a_line(node.value)
    if not isinstance(node, Constant) or type_of_constant(node).kind != "quantity":
        raise fault(node.span, "a range needs a number or a date at each end", "write it like 500 .. 1200 kWh")
    number: Any = node.value
    return number if node.unit else printed(number, unit, number.places)


def _has_own_kind(low: Constant, last: Constant) -> bool:
    return low.unit is not None or isinstance(low.value, date) or isinstance(last.value, date)


def _range_selector(node: Range) -> Selector:
    # In `500 .. 1200 kWh` the unit belongs to both ends.
    last = node.high or node.low
    unit = last.unit if isinstance(last, Constant) else None
    bounds = Bounds(_number(node.low, unit), _number(node.high, unit), node.includes_low, node.includes_high)
    assert isinstance(last, Constant)
    if (
        isinstance(node.low, Constant)
        and _has_own_kind(node.low, last)
        and not type_of_constant(node.low).fits(type_of_constant(last))
    ):
        raise fault(node.span, "the ends of this range are in different units", "give the unit after the last number")
    if bounds.low is not None and bounds.high is not None and bounds.low > bounds.high:
        raise fault(node.span, "this range ends before it begins", "put the smaller number first")
    return Selector(node.span, type_of_constant(last), bounds=bounds)


def selector_of_names(span: Span, names: tuple[Name, ...]) -> Selector:
    values = tuple(name.name for name in names)
    return Selector(span, Type("choice", choices=frozenset(values)), values, names=names)


def _selector(node: Node | None, row: Span) -> Selector:
    if isinstance(node, Range):
        return _range_selector(node)
    if isinstance(node, Mark) and node.sign == "otherwise":
        return Selector(node.span, UNKNOWN)
    items = node.items if isinstance(node, ListOf) else (node,)
    names = tuple(item for item in items if isinstance(item, Name))
    constants = [item for item in items if isinstance(item, Constant)]
    if node and len(names) == len(items):
        return selector_of_names(node.span, names)
    if node and len(constants) == len(items):
        return Selector(node.span, type_of_constant(constants[0]), tuple(constant.value for constant in constants))
    hint = "write names, numbers, a range such as 1 .. 5, or `otherwise`"
    raise fault(node.span if node else row, "a heading of a row or a column is needed here", hint)


def _cell(table: Table, row: Row, column: int, headings: list[Selector]) -> Cell[Expression]:
    value = row.cells[column]
    if value is None:
        raise fault(row.span, f"cell {column + 1} of this row is empty", NO_VALUE_HINT)
    if isinstance(value, Range) or (isinstance(value, Mark) and value.sign != "-"):
        raise fault(value.span, "a value is needed here, not a heading", "check the number of keys after `by`")
    if isinstance(value, ListOf) and any(isinstance(item, Constant) for item in value.items):
        raise fault(value.span, f"{quoted(value.span.text)} is not one number", "check its digits and its comma")
    free = iter(headings)
    selectors = tuple(_selector(key.fixed, key.span) if key.fixed else next(free) for key in table.keys)
    column_unit = table.column_units[column] if table.column_units else None
    formula = None if isinstance(value, Mark) else value
    return Cell(selectors, value.span, formula, column_unit or table.unit, table.clause)


def _check_widths(table: Table, leading: int, has_header: bool) -> None:
    if has_header:
        # The header may be the row that is wrong. On a tie, the first row's width counts.
        widths = Counter(len(row.cells) for row in table.rows)
        width = max(widths, key=widths.__getitem__)
    else:
        width = leading + 1
    header_rows = 1 if has_header else 0
    if width <= leading or len(table.rows) == header_rows:
        raise fault(table.rows[0].span, "this table has no values", "add a row and a column for them")
    for row in table.rows:
        if len(row.cells) != width:
            hint = "write - in a cell that has no value" if has_header else "a table with one key has two columns"
            raise fault(row.span, f"this row has {len(row.cells)} cells, not {width}", hint)
    if table.column_units and len(table.column_units) != width:
        raise fault(table.rows[0].span, f"the row of units does not have {width} cells", "give each column a cell")


def grids_of(table: Table) -> list[tuple[Name, Grid[Expression]]]:
    """Return the one table of a `table` statement, or a table for each column of a `tables` statement."""
    free_keys = sum(key.fixed is None for key in table.keys)
    key_runs_across = table.name is not None and free_keys > 1
    has_header = key_runs_across or table.name is None
    leading = free_keys - 1 if key_runs_across else free_keys
    _check_widths(table, leading, has_header)
    header = table.rows[0]
    columns = range(leading, len(header.cells))
    across = {column: [_selector(header.cells[column], header.span)] if key_runs_across else [] for column in columns}
    cells = []
    value_rows = table.rows[1:] if has_header else table.rows
    for row in value_rows:
        headings = [_selector(cell, row.span) for cell in row.cells[:leading]]
        cells += [_cell(table, row, column, headings + across[column]) for column in columns]
    if table.name:
        return [(table.name, Grid(table.keys, tuple(cells)))]
    names = [name for name in header.cells[leading:] if isinstance(name, Name)]
    if len(names) < len(columns):
        raise fault(header.span, "each column of values needs a name", "the header of `tables` names the tables")
    return [(name, Grid(table.keys, tuple(cells[position :: len(names)]))) for position, name in enumerate(names)]
