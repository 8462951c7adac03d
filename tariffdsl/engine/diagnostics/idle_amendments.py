"""Finds the amendments, and the amended cells, that no bill of a group can read.

The tariff is compiled for the group with no input known. What the compiler reaches then is all that a bill can.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.base.errors import did_you_mean, listing
from tariffdsl.engine.compile.code import Code
from tariffdsl.engine.compile.compiler import TOP, CellRead, Compiler
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.values import literal_value
from tariffdsl.language.model import tree
from tariffdsl.language.model.grid import Cell, Grid, Selector
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Formula, Rule
from tariffdsl.language.syntax.source import Problem, RuleError

Zones = tuple[str, ...]


class Reach(NamedTuple):
    """What the bills of one group can read."""

    zones: Zones
    versions: frozenset[Rule]
    lookups: tuple[CellRead, ...]

    def reads(self, version: Rule) -> bool:
        if isinstance(version.body, Grid):
            return any(self.reads_cell(version, cell) for cell in _filled(version.body))
        return version in self.versions

    def reads_cell(self, version: Rule, cell: Cell[Formula]) -> bool:
        lookups = (each for each in self.lookups if version in each.lookup.rule.versions())
        return any(all(map(_can_match, cell.selectors, each.lookup.keys, each.keys)) for each in lookups)


def _filled(grid: Grid[Formula]) -> list[Cell[Formula]]:
    return [cell for cell in grid.cells if cell.value]


def _can_match(heading: Selector, key: Formula, code: Code) -> bool:
    if code.is_constant:
        return heading.matches(code.value)
    if key.type.choices is not None:
        return any(map(heading.matches, key.type.choices))
    if isinstance(key, tree.InputValue) and key.input.declared.choices:
        return any(heading.matches(literal_value(choice)) for choice in key.input.declared.choices)
    return True


def _with_helpers(compiler: Compiler) -> Iterator[Compiler]:
    yield compiler
    for helper in compiler.helpers:
        yield from _with_helpers(helper)


@lru_cache(maxsize=128)
def reach_of(book: Rulebook, group: str, zones: Zones) -> Reach | None:
    """Return what a group's bills can read, or None if compiling fails, which is reported elsewhere."""
    compiler = Compiler(book, Shape(group, zones, None))
    rows = book.schedules[group].rows if group in book.schedules else ()
    outside_plan = [book.clock, *(row.condition for row in rows), *(each.when for each in book.qualifications)]
    try:
        Plan(compiler)
        for formula in filter(None, outside_plan):
            compiler.compile(formula, TOP)
    except RuleError:
        return None
    compilers = list(_with_helpers(compiler))
    versions = frozenset(version for each in compilers for rule in each.rules_read for version in rule.versions())
    return Reach(zones, versions, tuple(read for each in compilers for read in (*each.cells_read, *each.cells_asked)))


@lru_cache(maxsize=64)
def amendments_of(book: Rulebook) -> list[Rule]:
    """Return the versions that a user's file gives to another file's rules, by `amend` or as an edition."""
    library = {file.parsed.source for file in book.files if file.is_library}
    found = []
    for version in book.versions():
        source = version.name_span.source
        if source not in library and version.versions()[-1].name_span.source is not source:
            found.append(version)
    return found


def _under(key: str, grid: Grid[Formula], cell: Cell[Formula]) -> tuple[str, ...]:
    """Return the names that a cell stands under for one key. `otherwise` and a key that is absent have none."""
    if key not in grid.key_names:
        return ()
    return tuple(name.name for name in cell.selectors[grid.key_names.index(key)].names)


def names_under(key: str, *versions: Rule) -> list[str]:
    """Return the names that head a filled cell for one key, in any of these versions of a table."""
    grids = [version.body for version in versions if isinstance(version.body, Grid)]
    return list(dict.fromkeys(name for grid in grids for cell in _filled(grid) for name in _under(key, grid, cell)))


def _is_read_elsewhere(book: Rulebook, version: Rule, cell: Cell[Formula], groups: tuple[str, ...]) -> bool:
    """One row may serve groups whose zones differ."""
    reaches = (reach_of(book, group, book.zones_of(group)) for group in groups if group in book.groups)
    return any(reach.reads_cell(version, cell) for reach in reaches if reach)


def _headings(grid: Grid[Formula], cell: Cell[Formula]) -> str:
    return ", ".join(
        f"{key} = {heading.span.text}" for key, heading in zip(grid.key_names, cell.selectors, strict=True)
    )


def _why_idle(version: Rule, grid: Grid[Formula], cell: Cell[Formula], group: str, reach: Reach) -> str:
    named = _under("group", grid, cell)
    if named and group not in named:
        return did_you_mean(next(name for name in named if name.casefold() == group.casefold()), group)
    if version not in reach.versions:
        return f"{group} takes nothing from this table; `tariffdsl explain` shows where its rates come from"
    zones = _under("zone", grid, cell)
    if zones and not set(zones) & set(reach.zones):
        return f"the zones of {group} are {listing(reach.zones)}"
    return "check its headings against those of the table that it amends"


def _concerns(group: str, grid: Grid[Formula], cell: Cell[Formula]) -> bool:
    return group.casefold() in map(str.casefold, _under("group", grid, cell))


def _covers(reach: Reach, grid: Grid[Formula], cells: list[Cell[Formula]]) -> bool:
    return {zone for cell in cells for zone in _under("zone", grid, cell)} >= set(reach.zones)


def idle_cells(book: Rulebook, version: Rule, group: str, zones: Zones) -> Iterator[Problem]:
    """Yield a warning for each amended cell that stands under a group's name, but that its bills cannot read."""
    grid = version.body
    if not isinstance(grid, Grid):
        return
    cells = [cell for cell in _filled(grid) if _concerns(group, grid, cell)]
    if not cells or (reach := reach_of(book, group, zones)) is None:
        return
    read = [cell for cell in cells if reach.reads_cell(version, cell)]
    if book.takes_any_group and _covers(reach, grid, read):
        # The other columns are for the zones that another distributor gives this group.
        cells = [cell for cell in cells if set(_under("zone", grid, cell)) & set(zones)]
    for cell in cells:
        if cell in read or (read and _is_read_elsewhere(book, version, cell, _under("group", grid, cell))):
            continue
        message = f"no bill of {group} reads {version.name} at {_headings(grid, cell)}, so the old value is billed"
        yield Problem(cell.span, message, _why_idle(version, grid, cell, group, reach), "warning")


def _reaches(book: Rulebook, version: Rule) -> Iterator[Reach | None]:
    for group in book.groups:
        if book.takes_any_group:
            for named in names_under("group", *version.versions()) or [group]:
                yield reach_of(book, named, possible_zones(book, version, named))
        else:
            yield reach_of(book, group, book.zones_of(group))


def possible_zones(book: Rulebook, version: Rule, group: str) -> Zones:
    """Return a group's zones. In a tariff for any group, these are all the zones that its files know of."""
    if group in book.groups and not book.takes_any_group:
        return book.zones_of(group)
    return tuple(dict.fromkeys([*book.zones_of(group), *names_under("zone", *version.versions()[1:]), *book.labels]))


def _is_outside_validity(book: Rulebook, version: Rule) -> bool:
    first, last = book.dates
    start, end = version.statement.dates
    return bool(first and end and end < first) or bool(last and start and start > last)


def _is_for_other_tariffs(book: Rulebook, version: Rule) -> bool:
    """A shared file of figures serves several tariffs, and this one may not read the table at all."""
    file = book.loaded.files[version.name_span.source]
    is_shared = file.user is not None and version.name_span.source not in book.loaded.contracts
    return is_shared and not any(reach is None or version in reach.versions for reach in _reaches(book, version))


def idle_everywhere(book: Rulebook, version: Rule) -> Iterator[Problem]:
    """Yield warnings on what no bill of any group can read, apart from the cells under a group's name."""
    if _is_outside_validity(book, version):
        message = f"this version of {version.name} is {version.statement.dates}, but the tariff is valid {book.dates}"
        yield Problem(version.name_span, message, "no bill can read it, so check its dates", "warning")
    elif isinstance(grid := version.body, Grid):
        if _is_for_other_tariffs(book, version):
            return
        for cell in _filled(grid):
            if _under("group", grid, cell):
                continue
            if not any(reach is None or reach.reads_cell(version, cell) for reach in _reaches(book, version)):
                message = f"no bill reads {version.name} at {_headings(grid, cell)}, so the old value is billed"
                yield Problem(
                    cell.span, message, "check its headings against those of the table that it amends", "warning"
                )
    elif version.name_span.source in book.loaded.contracts and not any(
        reach is None or reach.reads(version) for reach in _reaches(book, version)
    ):
        message = f"no bill reads {version.name}, so this changes nothing"
        yield Problem(version.name_span, message, "`tariffdsl explain` shows what a line rests on", "warning")
