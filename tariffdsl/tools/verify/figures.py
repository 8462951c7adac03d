"""Lists the figures of rule files: their rates, thresholds, percentages and hours."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from attrs import frozen

from tariffdsl.base.exact import Rational
from tariffdsl.base.units import Unit
from tariffdsl.language.model.figures import CALENDAR_UNITS, as_written, is_figure, numbers_in
from tariffdsl.language.model.grid import Cell, Grid
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.build_hours import MINUTES_IN_DAY, MONTH_NAMES
from tariffdsl.language.syntax.expressions import Chain, Days, Name
from tariffdsl.language.syntax.nodes import nodes_in
from tariffdsl.language.syntax.source import ASIDES, Span

_CLOCK_RANGE = re.compile(r"([0-9]{1,2}):([0-9]{2})\s*(?:\.\.|[^\w\s,])\s*([0-9]{1,2}):([0-9]{2})")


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


def _is_sought(rate: Rate) -> bool:
    # A document gives a length of time in words, or by dates.
    is_length = rate.unit is not None and rate.unit.name.removeprefix("h/") in CALENDAR_UNITS
    return is_figure(rate.number, rate.unit) and not is_length


def _name_of(statement: ast.Statement) -> str:
    if isinstance(statement, ast.Table):
        return ", ".join(name.name for name in statement.names)
    if isinstance(statement, ast.Let | ast.Charge | ast.Input | ast.Window):
        return statement.name.name
    return statement.span.text.split()[0]


class _Collector:
    def __init__(self, book: Rulebook) -> None:
        self._book = book
        self._zones = {*book.zone_names()}
        # Named zones, which are no group's, are in the rows of `zones NAME`.
        named = [each for each in book.loaded.statements if isinstance(each, ast.Window) and each.has_zones]
        self._zones |= {row.zone.name for each in named for row in each.rows}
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
                    ends = numbers_in(node)
                    for end in ends:
                        unit = end.unit or ends[-1].unit
                        yield Rate(end.span, table, _name_of(table), as_written(end), unit, Keys(), row.span, True)
                elif node.span in self._cells:
                    name, key_names, cell = self._cells[node.span]
                    keys = self._keys(name, key_names, cell)
                    for constant in numbers_in(node):
                        # A factor in a cell's formula is not the rate that the document prints there.
                        own = keys if constant is node else Keys(written=keys.written)
                        unit = constant.unit or (None if isinstance(node, Chain) else cell.unit)
                        yield Rate(constant.span, table, name, as_written(constant), unit, own, row.span)

    def groups_of(self, statement: ast.Statement) -> tuple[str, ...]:
        if not isinstance(statement, ast.Zones):
            return ()
        written = [name.name for name in statement.groups]
        if all(name in self._book.groups for name in written):
            return tuple(written)
        listed = [use for use in self._book.rules if use.name in written and isinstance(use.statement, ast.Let)]
        words = [node.name for rule in listed for node in nodes_in(rule.statement) if isinstance(node, Name)]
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
                start = (60 * int(match[1]) + int(match[2])) % MINUTES_IN_DAY
                end = (60 * int(match[3]) + int(match[4])) % MINUTES_IN_DAY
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
                Rate(each.span, statement, name, as_written(each), each.unit, Keys()) for each in numbers_in(statement)
            ]
        yield from (rate for rate in rates if _is_sought(rate))


def figures_of(book: Rulebook) -> list[Figure]:
    """List the figures of a rulebook and of all that it uses, in reading order."""
    collector = _Collector(book)
    return [figure for statement in book.loaded.statements for figure in collector.of_statement(statement)]
