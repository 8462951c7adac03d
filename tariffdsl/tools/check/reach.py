"""Finds prices and dated values that a bill could need but that are not there.

The tariff is compiled for each group and for a day in each stretch between changes, with no input known.
What the compiler still reaches then is what some bill can reach.
"""

from collections.abc import Iterator
from datetime import date
from itertools import product

from tariffdsl.base import limits
from tariffdsl.base.period import DAY
from tariffdsl.engine.compile.code import constant
from tariffdsl.engine.compile.compiler import CellRead, Compiler
from tariffdsl.engine.compile.lookups import no_cell, possible_cells
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.frame import Value
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.rulebook import ANY_GROUP, Rulebook
from tariffdsl.language.syntax.source import Problem, RuleError, Span, in_order
from tariffdsl.language.syntax.statements import Dates

_MOST_LISTED = 8


def _stretches(book: Rulebook) -> list[Dates]:
    """Cut the tariff's validity wherever the value of a rule can change."""
    first = book.dates.start or date(limits.FIRST_YEAR, 1, 1)
    last = book.dates.end
    changes = {day for rule in book.rules for day in rule.basis.changes.days}
    changes.update(edition.dates.start for edition in book.editions if edition.dates.start)
    starts = sorted({first} | {day for day in changes if first < day <= (last or date.max)})
    ends = [*(start - DAY for start in starts[1:]), last]
    return [Dates(start, end) for start, end in zip(starts, ends, strict=True)]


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


def _merged(gaps: list[Problem]) -> Problem:
    """Merge one lookup's missing cells into one problem, since a single lost row leaves many."""
    first, *others = in_order(gaps)
    keys = [other.missing_keys for other in others]
    if len(keys) > _MOST_LISTED:
        keys[_MOST_LISTED - 1 :] = [f"and {len(keys) - _MOST_LISTED + 1} more"]
    return first._replace(hint=f"{first.hint} (it also has none for {'; '.join(keys)})") if keys else first


def missing_values(book: Rulebook) -> Iterator[Problem]:
    """Report the table cells and dated values that some bill could need and the tariff lacks."""
    by_lookup: dict[Span, list[Problem]] = {}
    for problem in _missing_values(book):
        if problem.missing_keys:
            by_lookup.setdefault(problem.span, []).append(problem)
        else:
            yield problem
    yield from map(_merged, by_lookup.values())


def _missing_values(book: Rulebook) -> Iterator[Problem]:
    # If the tariff's days could not be read, every rate would seem to lack some.
    if not book.is_tariff or book.is_unparsed("valid") or book.is_unparsed("edition"):
        return
    charges = [charge for charge in book.all_charges if not charge.basis.is_faulty]
    checks = [check for check in book.checks if not check.basis.is_faulty]
    for dates, group in product(_stretches(book), book.groups):
        assert dates.start is not None
        editions = [edition for edition in book.editions if edition.touches(dates.start, dates.start)]
        if any(edition.lacks(group) for edition in editions) or book.has_unknown_zone(group):
            continue
        absent = frozenset().union(*(edition.without for edition in editions))
        compiler = Compiler(book, Shape(group, book.zones_of(group), None, absent=absent), dates)
        try:
            Plan(compiler, charges, checks)
        except RuleError as error:
            yield from error.problems
            return
        for rule in compiler.rules_read:
            if not rule.in_force_on(dates.start):
                days = dates if book.dates.start or dates.start.year > limits.FIRST_YEAR else f"up to {dates.end}"
                yield Problem(
                    rule.name_span,
                    f"{rule.name} has no value {days}",
                    "add a version for those days, or narrow `valid`",
                )
        for read in compiler.cells_read:
            yield from _missing_cells(read, dates.start)
