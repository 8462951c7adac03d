"""Finds what the bills of each group can read, on each run of days between changes.

The tariff is compiled with no input known. What the compiler still reaches then is what some bill can reach.
"""

from collections.abc import Iterator
from datetime import date
from itertools import product
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.period import DAY
from tariffdsl.engine.compile.compiler import TOP, Compiler
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model.rulebook import Charge, Check, Edition, Rulebook
from tariffdsl.language.model.tree import Rule
from tariffdsl.language.syntax.statements import ANY_DAY, Dates


class Reach(NamedTuple):
    """One group's plan for a run of days. Its compiler has recorded what it reads."""

    group: str
    dates: Dates
    # The values of this day are those of the whole run.
    day: date
    edition: Edition | None
    plan: Plan

    @property
    def compiler(self) -> Compiler:
        return self.plan.compiler


def steady_days(book: Rulebook) -> list[Dates]:
    """Cut the days that a tariff can bill wherever a value or some hours can change."""
    first = book.dates.start or date(limits.FIRST_YEAR, 1, 1)
    last = book.dates.end
    parts: list[Rule | Charge | Check] = [*book.rules, *book.all_charges, *book.checks]
    changes = {day for each in parts for day in each.basis.changes.days}
    runs = [*(edition.dates for edition in book.editions), *book.gaps]
    runs += [each.dates for hours in (*book.windows, *book.schedules.values()) for each in hours.by_days]
    changes.update(dates.start for dates in runs if dates.start)
    starts = sorted({first} | {day for day in changes if first < day <= (last or date.max)})
    ends = [*(start - DAY for start in starts[1:]), last]
    cut = zip(starts, ends, strict=True)
    return [Dates(start, end) for start, end in cut if not any(gap.holds(start) for gap in book.gaps)]


def _seldom_given(book: Rulebook, group: str, dates: Dates) -> set[str]:
    compiler = Compiler(book, Shape(group, book.zones_of(group), None), dates)
    found: set[str] = set()
    for each in book.seldom_given:
        is_sound = each.when is None or not each.when.basis.is_faulty
        if is_sound and compiler.condition(each.when, TOP).value:
            found |= each.inputs
    return found


def _absent_inputs(book: Rulebook, group: str, dates: Dates, edition: Edition | None) -> frozenset[str]:
    """Return the inputs whose figures the edition need not have."""
    if edition is None:
        return frozenset()
    return edition.without | _seldom_given(book, group, dates) if edition.is_added else edition.without


def reaches(book: Rulebook, among: Dates = ANY_DAY) -> Iterator[Reach]:
    """Compile each group for each run of days that touches `among`, leaving out the rules that have errors."""
    charges = [charge for charge in book.all_charges if not charge.basis.is_faulty]
    checks = [check for check in book.checks if not check.basis.is_faulty]
    runs = [dates for dates in steady_days(book) if dates.touches(*among)]
    for dates, group in product(runs, book.groups):
        assert dates.start is not None
        edition = book.edition_on(dates.start)
        if (edition and edition.lacks(group)) or book.has_unknown_zone(group):
            continue
        shape = Shape(group, book.zones_of(group), None, absent=_absent_inputs(book, group, dates, edition))
        yield Reach(group, dates, dates.start, edition, Plan(Compiler(book, shape, dates), charges, checks))
