"""Finds prices and dated values that a bill could need but that are not there."""

from collections.abc import Iterator
from datetime import date
from itertools import product

from tariffdsl.base import limits
from tariffdsl.engine.compile.code import constant
from tariffdsl.engine.compile.compiler import CellRead
from tariffdsl.engine.compile.lookups import no_cell, possible_cells
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.rulebook import ANY_GROUP, Rulebook
from tariffdsl.language.model.tree import Rule
from tariffdsl.language.syntax.source import Problem, Span, in_order
from tariffdsl.tools.check.reach import Reach

_MOST_LISTED = 8


def _missing_cells(read: CellRead, day: date) -> Iterator[Problem]:
    grids = [version.body for version in read.lookup.rule.in_force_on(day) if isinstance(version.body, Grid)]
    known = {position: key.value for position, key in enumerate(read.keys) if key.is_constant}

    def cells_for(values: dict[int, Value]) -> Iterator[tuple[tuple[Value, ...], ...]]:
        keys = [
            constant(values[position]) if position in values else key._replace(is_constant=False)
            for position, key in enumerate(read.keys)
        ]
        return (
            tuple(selector.values for selector in cell.selectors)
            for grid in grids
            for cell in possible_cells(grid, keys)
            if cell.value
        )

    # In a tariff for any group, the group and its zones are not known.
    if not grids or ANY_GROUP in known.values():
        return
    if not any(cells_for(known)):
        yield no_cell(read.lookup, known)
        return
    # In a table of several price lists, each list that prices the group at all must price this zone.
    without_zone = {position: value for position, value in known.items() if grids[0].key_names[position] != "zone"}
    if without_zone == known:
        return
    unknown = [position for position in range(len(read.keys)) if position not in known]
    lists = {each for cell in cells_for(without_zone) for each in product(*(cell[position] for position in unknown))}
    for each in lists:
        values = known | dict(zip(unknown, each, strict=True))
        if not any(cells_for(values)):
            yield no_cell(read.lookup, dict(sorted(values.items())))


def merged_cells(gaps: list[Problem]) -> Problem:
    """Merge one lookup's missing cells into one problem, since a single lost row leaves many."""
    first, *others = in_order(gaps)
    keys = [other.missing_keys for other in others]
    if len(keys) > _MOST_LISTED:
        keys[_MOST_LISTED - 1 :] = [f"and {len(keys) - _MOST_LISTED + 1} more"]
    return first._replace(hint=f"{first.hint} (it also has none for {'; '.join(keys)})") if keys else first


def _no_value(book: Rulebook, rule: Rule, reach: Reach) -> Problem:
    edition = reach.edition
    if edition and edition.is_added:
        # A figure that the edition lacks altogether is reported once, and not for each run of days.
        is_stated = any(edition.dates.touches(*version.dates) for version in rule.versions())
        message = f"{rule.name} has no value {reach.dates if is_stated else edition.dates}"
        hint = f"state it in this edition, in the form that it has at {rule.versions()[-1].name_span.place}"
        return Problem(edition.span, message, hint)
    has_start = book.dates.start or reach.day.year > limits.FIRST_YEAR
    days = reach.dates if has_start else f"up to {reach.dates.end}"
    return Problem(
        rule.name_span, f"{rule.name} has no value {days}", "add a version for those days, or narrow `valid`"
    )


def _is_newer_than_table(book: Rulebook, group: str, rule: Rule) -> bool:
    """Tell whether a user's own table may have been written before a bundled tariff gained this group."""
    files = book.loaded.files
    statement = book.groups[group]
    is_own_table = not any(files[version.name_span.source].is_library for version in rule.versions())
    return is_own_table and statement.yields and files[statement.span.source].is_library


def missing_values(book: Rulebook, reached: list[Reach]) -> Iterator[Problem]:
    """Report the table cells and dated values that some bill could need and the tariff lacks."""
    by_lookup: dict[tuple[Span, bool], list[Problem]] = {}
    for reach in reached:
        for rule in reach.compiler.rules_read:
            if not rule.in_force_on(reach.day):
                yield _no_value(book, rule, reach)
        for read in reach.compiler.cells_read:
            for problem in _missing_cells(read, reach.day):
                is_excused = _is_newer_than_table(book, reach.group, read.lookup.rule)
                reported = problem._replace(severity="hint") if is_excused else problem
                by_lookup.setdefault((problem.span, is_excused), []).append(reported)
    yield from map(merged_cells, by_lookup.values())
