"""Lists the figures of rule files: their rates, thresholds, percentages and hours."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from attrs import fields, frozen

from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.units import Printed, Unit
from tariffdsl.language.model.grid import Cell, Grid
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.build_hours import MONTH_NAMES
from tariffdsl.language.syntax.expressions import Call, Chain, Constant, Days, Lookup, Name, Node
from tariffdsl.language.syntax.source import ASIDES, Span

_CLOCK_RANGE = re.compile(r"([0-9]{1,2}):([0-9]{2})\s*(?:\.\.|[^\w\s,])\s*([0-9]{1,2}):([0-9]{2})")
_CALENDAR_UNITS = re.compile(r"(?:h/)?(?:day|month|year)")
_MINUTES_IN_DAY = 24 * 60


class Keys(NamedTuple):
    """What a rule file says of a figure's place."""

    groups: tuple[str, ...] = ()
    # A heading may list several names of one zone.
    zones: frozenset[str] = frozenset()
    counts: frozenset[int] = frozenset()
    months: frozenset[int] = frozenset()
    # These are the other keys, which a document words in its own way.
    others: tuple[str, ...] = ()
    # This is the start of a band, which puts it in order among the others.
    band: tuple[Rational, ...] = ()
    # These are all the keys as they are written.
    written: tuple[str, ...] = ()


@frozen(eq=False)
class Rate:
    """A number of a rule file, such as a rate, a threshold or a percentage."""

    span: Span
    statement: ast.Statement
    name: str
    number: Decimal
    unit: Unit | None
    keys: Keys
    # This is its row, if it is in a table.
    row: Span | None = None
    is_bound: bool = False


@frozen(eq=False)
class HourRange:
    span: Span
    statement: ast.Statement
    name: str
    # These are minutes from midnight.
    start: int
    end: int
    keys: Keys


Figure = Rate | HourRange


def months_of(days: frozenset[tuple[int, int]]) -> frozenset[int]:
    return frozenset(month for month, _ in days)


def _constants(node: object) -> Iterator[Constant]:
    """Yield the numbers under a node, but not a type's, a lookup's keys or the step of a rounding."""
    if isinstance(node, Constant):
        if isinstance(node.value, Printed):
            yield node
    elif isinstance(node, Call) and node.function.name == "round":
        yield from _constants(node.arguments[0])
    elif isinstance(node, Lookup):
        yield from _constants([key for key in node.keys if not isinstance(key, Constant)])
    elif isinstance(node, ast.Declared):
        yield from _constants(node.fields)
    elif isinstance(node, Node):
        yield from _constants([getattr(node, field.name) for field in fields(type(node))])
    elif isinstance(node, tuple | list) and not isinstance(node, Span):
        for item in node:
            yield from _constants(item)


def _written(constant: Constant) -> Decimal:
    value = constant.value
    assert isinstance(value, Printed)
    return decimal_of(Rational(value) / (constant.unit.factor if constant.unit else 1), value.places)


def _is_figure(number: Decimal, unit: Unit | None) -> bool:
    """Tell a figure from arithmetic: a bare 0 or 1, a change of unit, or a length of the calendar."""
    if unit and _CALENDAR_UNITS.fullmatch(unit.name):
        return False
    is_amount = unit is not None and (unit.is_money or "/" not in unit.name)
    return str(number) != "0" and (str(abs(number)) != "1" or is_amount)


def _name_of(statement: ast.Statement) -> str:
    if isinstance(statement, ast.Table):
        return ", ".join(name.name for name in statement.names)
    if isinstance(statement, ast.Let | ast.Charge | ast.Input | ast.Window):
        return statement.name.name
    return statement.span.text.split()[0]


class _Collector:
    def __init__(self, book: Rulebook) -> None:
        self._book = book
        self._zones = {*book.zone_names(), *book.labels}
        self._seasons = {season.name.name: months_of(season.days) for season in book.seasons}
        self._seasons |= {name: frozenset([month]) for month, name in enumerate(MONTH_NAMES, start=1)}
        # The resolved tables have their lists of groups written out.
        self._cells = {
            cell.span: (rule.name, rule.body.key_names, cell)
            for rule in book.versions()
            if isinstance(rule.body, Grid)
            for cell in rule.body.cells
        }

    def _keys(self, table: str, key_names: list[str], cell: Cell[object]) -> Keys:
        # A table for one season may have it in its name.
        months = frozenset().union(*(self._seasons.get(word, ()) for word in table.split("_")))
        keys = Keys(months=months, written=tuple(selector.span.text for selector in cell.selectors))
        for name, selector in zip(key_names, cell.selectors, strict=True):
            values = selector.values
            if selector.bounds:
                keys = keys._replace(band=(*keys.band, selector.bounds.low or Rational(0)))
            elif values and (name == "group" or all(value in self._book.groups for value in values)):
                keys = keys._replace(groups=tuple(map(str, values)))
            elif values and all(value in self._seasons for value in values):
                keys = keys._replace(months=frozenset().union(*(self._seasons[value] for value in values)))
            elif values and (name == "zone" or all(value in self._zones for value in values)) and not keys.zones:
                keys = keys._replace(zones=frozenset(values))
            elif values and all(not isinstance(value, str | bool | date) and value % 1 == 0 for value in values):
                keys = keys._replace(counts=frozenset(map(int, values)))
            else:
                keys = keys._replace(others=(*keys.others, selector.span.text))
        return keys

    def _of_table(self, table: ast.Table) -> Iterator[Rate]:
        for row in table.rows:
            for node in filter(None, row.cells):
                if isinstance(node, ast.Range):
                    ends = list(_constants(node))
                    for end in ends:
                        unit = end.unit or ends[-1].unit
                        yield Rate(end.span, table, _name_of(table), _written(end), unit, Keys(), row.span, True)
                elif node.span in self._cells:
                    name, key_names, cell = self._cells[node.span]
                    keys = self._keys(name, key_names, cell)
                    for constant in _constants(node):
                        # A factor in a cell's formula is not the rate that the document prints there.
                        own = keys if constant is node else Keys(written=keys.written)
                        unit = constant.unit or (None if isinstance(node, Chain) else cell.unit)
                        yield Rate(constant.span, table, name, _written(constant), unit, own, row.span)

    def groups_of(self, statement: ast.Statement) -> tuple[str, ...]:
        if not isinstance(statement, ast.Zones):
            return ()
        written = [name.name for name in statement.groups]
        if all(name in self._book.groups for name in written):
            return tuple(written)
        listed = [use for use in self._book.rules if use.name in written and isinstance(use.statement, ast.Let)]
        words = [word for rule in listed for word in re.findall(r"\w+", rule.statement.span.text)]
        return tuple(name for name in dict.fromkeys(written + words) if name in self._book.groups)

    def _months(self, season: Name | Days) -> frozenset[int]:
        return months_of(season.days) if isinstance(season, Days) else self._seasons.get(season.name, frozenset())

    def _of_hours(self, statement: ast.Zones | ast.Window) -> Iterator[Figure]:
        groups = self.groups_of(statement)
        for row in statement.rows:
            months = frozenset().union(*map(self._months, row.times.seasons))
            is_zone = isinstance(statement, ast.Zones) or statement.has_zones
            zones = frozenset([row.zone.name] if is_zone else [])
            written = [", ".join(groups), *zones, ", ".join(season.span.text for season in row.times.seasons)]
            keys = Keys(groups, zones, months=months, written=tuple(filter(None, written)))
            source, first, _ = row.times.span
            text = ASIDES.sub(lambda aside: " " * len(aside[0]), row.times.span.text)
            for match in _CLOCK_RANGE.finditer(text):
                span = Span(source, first + match.start(), first + match.end())
                start = (60 * int(match[1]) + int(match[2])) % _MINUTES_IN_DAY
                end = (60 * int(match[3]) + int(match[4])) % _MINUTES_IN_DAY
                # The whole day is printed in words.
                if start != end:
                    yield HourRange(span, statement, _name_of(statement), start, end, keys)

    def of_statement(self, statement: ast.Statement) -> Iterator[Figure]:
        is_advice = isinstance(statement, ast.Check) and statement.kind != "require"
        if is_advice or isinstance(statement, ast.Example):
            return
        if isinstance(statement, ast.Zones | ast.Window):
            yield from self._of_hours(statement)
        if isinstance(statement, ast.Table):
            rates = list(self._of_table(statement))
        else:
            name = _name_of(statement)
            rates = [
                Rate(each.span, statement, name, _written(each), each.unit, Keys()) for each in _constants(statement)
            ]
        yield from (rate for rate in rates if _is_figure(rate.number, rate.unit))


def figures_of(book: Rulebook) -> list[Figure]:
    """List the figures of a rulebook and of all that it uses, in reading order."""
    collector = _Collector(book)
    return [figure for statement in book.loaded.statements for figure in collector.of_statement(statement)]
