"""Finds prices and dated values that a bill could need but that are not there.

The tariff is compiled for each group and for a day in each stretch between changes, with no input known.
What the compiler still reaches then is what some bill can reach.
"""

from collections.abc import Iterator
from copy import copy
from datetime import date
from itertools import product

from tariffdsl.base import limits
from tariffdsl.base.period import DAY
from tariffdsl.engine.compiler import CellRead, Compiler
from tariffdsl.engine.frame import Value, constant
from tariffdsl.engine.lookups import no_cell, possible_cells
from tariffdsl.engine.plan import Plan
from tariffdsl.engine.shape import Shape
from tariffdsl.model.dependencies import is_sound
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.syntax.expressions import Constant
from tariffdsl.syntax.source import Problem, RuleError
from tariffdsl.syntax.statements import Dates, Vat


def _sound_part(book: Rulebook) -> Rulebook:
    part, title = copy(book), book.settings["tariff"].span
    part.charges = {name: charge for name, charge in book.charges.items() if is_sound(book, charge)}
    part.checks = [check for check in book.checks if is_sound(book, check)]
    if not (book.vat and is_sound(book, book.vat)):
        part.vat = Vat(title, False, Constant(title, False))
    return part


def _stretches(book: Rulebook) -> list[Dates]:
    """The tariff's validity, cut wherever a version of a rule begins or ends."""
    first, last = book.dates.start or date(limits.FIRST_YEAR, 1, 1), book.dates.end
    spans = [version.statement.dates for version in book.versions()]
    changes = {day for start, end in spans for day in (start, end and end + DAY) if day}
    starts = sorted({first} | {day for day in changes if first < day <= (last or date.max)})
    return [
        Dates(start, end) for start, end in zip(starts, [*(start - DAY for start in starts[1:]), last], strict=True)
    ]


def _missing_cells(read: CellRead, day: date) -> Iterator[Problem]:
    grids = [version.grid for version in read.table.in_force_on(day) if version.grid]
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

    if not grids:
        return
    if not any(cells_for(known)):
        yield no_cell(read.lookup, read.table, known)
        return
    # In a table of several price lists, each list that prices the group at all must price this zone.
    without_zone = {position: value for position, value in known.items() if grids[0].key_names[position] != "zone"}
    unknown = [position for position in range(len(read.keys)) if position not in known]
    lists = {each for cell in cells_for(without_zone) for each in product(*(cell[position] for position in unknown))}
    for each in lists if without_zone != known else ():
        if not any(cells_for(values := known | dict(zip(unknown, each, strict=True)))):
            yield no_cell(read.lookup, read.table, dict(sorted(values.items())))


def missing_values(book: Rulebook) -> Iterator[Problem]:
    if not book.is_tariff or not book.is_typed:
        return
    sound = _sound_part(book)
    for dates, group in product(_stretches(book), book.groups):
        assert dates.start is not None
        compiler = Compiler(sound, Shape(group, book.zones_of(group), None), dates)
        try:
            Plan(compiler)
        except RuleError as error:
            yield from error.problems
            return
        for rule in compiler.rules_read:
            if not rule.in_force_on(dates.start):
                days = dates if book.dates.start or dates.start.year > limits.FIRST_YEAR else f"up to {dates.end}"
                yield Problem(
                    rule.name.span,
                    f"{rule.name.name} has no value {days}",
                    "add a version for those days, or narrow `valid`",
                )
        for read in compiler.cells_read:
            yield from _missing_cells(read, dates.start)
