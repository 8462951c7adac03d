"""Finds what an added edition leaves out, although another edition has it: cells of a table, and hours."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from tariffdsl.base.exact import ONE, ZERO, Rational
from tariffdsl.engine.compile.compiler import CellRead
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model.grid import Bounds, Cell, Grid, Selector
from tariffdsl.language.model.hours import Hours
from tariffdsl.language.model.rulebook import ANY_GROUP, Edition, Rulebook
from tariffdsl.language.model.tree import Formula, Rule
from tariffdsl.language.syntax.source import Problem, Span, one_line
from tariffdsl.tools.check.missing_values import merged_cells
from tariffdsl.tools.check.reach import Reach

_FAR = Rational(10**15)


class _Key(NamedTuple):
    """A value that a table's key can have, and its words in a message."""

    value: Value
    text: str


_Address = dict[str, _Key]


def _inside(bounds: Bounds) -> Rational:
    if bounds.high is None:
        return (bounds.low or ZERO) + _FAR
    if bounds.low is None:
        return ZERO if bounds.holds(ZERO) else bounds.high - ONE
    return (bounds.low + bounds.high) / 2


def _keys_under(heading: Selector) -> list[_Key]:
    text = one_line(heading.span.text)
    if heading.bounds:
        return [_Key(_inside(heading.bounds), text)]
    return [_Key(value, value if heading.names else text) for value in heading.values]


def _addresses(grid: Grid[Formula], cell: Cell[Formula]) -> list[_Address]:
    return [dict(zip(grid.key_names, keys, strict=True)) for keys in product(*map(_keys_under, cell.selectors))]


class _Table:
    """A table as one edition has it, beside its versions for other days."""

    def __init__(self, rule: Rule, own: list[Rule]) -> None:
        self.version = own[0]
        self._own = [version.body for version in own if isinstance(version.body, Grid)]
        self._others = [each.body for each in rule.versions() if each not in own and isinstance(each.body, Grid)]

    def has(self, address: _Address) -> bool:
        """Tell whether a cell stands under these keys. A `-` counts, since it says that no value is meant."""
        for grid in self._own:
            for cell in grid.cells:
                headings = dict(zip(grid.key_names, cell.selectors, strict=True))
                if all(headings[name].matches(key.value) for name, key in address.items()):
                    return True
        return False

    def cells_of_other_days(self) -> Iterator[list[_Address]]:
        """Yield the addresses of each cell that has a value in another version."""
        for grid in self._others:
            for cell in grid.cells:
                if cell.value:
                    yield _addresses(grid, cell)

    def omission(self, address: _Address) -> Problem:
        keys = ", ".join(f"{name} = {key.text}" for name, key in address.items())
        message = f"this edition's {self.version.name} has no cell for {keys}, so such a bill is refused"
        return Problem(self.version.name_span, message, "add it, or write - in it", "warning", missing_keys=keys)


def _omitted_for_group(table: _Table, read: CellRead) -> Iterator[Problem]:
    names = [local.name for local in read.lookup.rule.locals]
    known = {name: key.value for name, key in zip(names, read.keys, strict=True) if key.is_constant}
    if not table.has({name: _Key(value, "") for name, value in known.items()}):
        # That is an error, which is reported with the other missing values.
        return
    for addresses in table.cells_of_other_days():
        for address in addresses:
            if all(address[name].value == value for name, value in known.items()) and not table.has(address):
                yield table.omission(address)


def _omitted_for_any_group(table: _Table, edition: Edition) -> Iterator[Problem]:
    """Such an edition may leave out whole price lists, and need not know every name that a zone goes by."""
    if "group" not in (local.name for local in table.version.locals):
        return
    for group in edition.groups:
        address = {"group": _Key(group, group)}
        if not table.has(address):
            yield table.omission(address)
    for addresses in table.cells_of_other_days():
        if addresses and not any(map(table.has, addresses)):
            price_list = {name: key for name, key in addresses[0].items() if name != "zone"}
            if table.has(price_list):
                yield table.omission(addresses[0])


def _omitted_cells(reach: Reach, edition: Edition) -> Iterator[Problem]:
    for read in reach.compiler.cells_read:
        if own := read.lookup.rule.in_force_on(reach.day):
            table = _Table(read.lookup.rule, own)
            is_any = reach.group == ANY_GROUP
            yield from _omitted_for_any_group(table, edition) if is_any else _omitted_for_group(table, read)


def hours_read(book: Rulebook, reach: Reach) -> list[Hours]:
    """List the zone hours and the windows that a group's bills can read."""
    own = [book.schedules[reach.group]] if reach.group in book.schedules else []
    return own + [window for window in book.windows if window.place in reach.compiler.windows_read]


def _borrowed_hours(book: Rulebook, reach: Reach) -> Iterator[Problem]:
    edition = reach.edition
    span = edition.span if edition and edition.is_added else None
    for hours in hours_read(book, reach):
        for borrowing in hours.borrowings():
            if not borrowing.dates.holds(reach.day):
                continue
            hint = "state the hours for those days, even if they are the same"
            if borrowing.has_lapsed:
                yield Problem(span or book.words["tariff"].span, borrowing.cause, hint, "warning")
            elif span and not book.loaded.files[span.source].is_library:
                yield Problem(span, borrowing.cause, hint, "hint")


def edition_problems(book: Rulebook, reached: list[Reach]) -> Iterator[Problem]:
    """Report the cells and the hours that some days lack, and the groups that an edition always refuses."""
    by_table: dict[Span, list[Problem]] = {}
    for reach in reached:
        yield from _borrowed_hours(book, reach)
        edition = reach.edition
        if edition is None or not edition.is_added:
            continue
        for problem in _omitted_cells(reach, edition):
            by_table.setdefault(problem.span, []).append(problem)
        for check in reach.plan.checks:
            if check.always_refuses:
                message = f"the `require` at {check.span.place} refuses every bill of {reach.group} in this edition"
                yield Problem(edition.span, message, "state the figures that it asks for", "warning")
    yield from map(merged_cells, by_table.values())
