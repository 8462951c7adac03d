"""Finds the figures and hours that a new edition must state, and the earlier ones to model them on."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

from tariffdsl.engine.compile.compiler import TOP
from tariffdsl.language.link.editions import is_figure
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.hours import Hours, Schedule
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Formula, Rule
from tariffdsl.language.syntax.statements import ANY_DAY, Dates, Setting
from tariffdsl.tools.check.editions import hours_read
from tariffdsl.tools.check.reach import Reach, reaches, steady_days


class Needs(NamedTuple):
    """What the bills of a new edition read, and nothing yet states for its days."""

    rules: list[Rule]
    hours: list[Hours]
    reached: list[Reach]

    def groups_read(self, rule: Rule) -> set[str]:
        """Collect the groups whose rows of a table are read, since one group may borrow another's rates."""
        names = [local.name for local in rule.locals]
        if "group" not in names:
            return set()
        reads = (read for reach in self.reached for read in reach.compiler.cells_read if read.lookup.rule is rule)
        keys = (read.keys[names.index("group")] for read in reads)
        return {key.value for key in keys if key.is_constant}

    def settle(self, condition: Formula) -> bool | None:
        """Return a condition's value if it is the same for every group and day, and otherwise None."""
        codes = [reach.compiler.compile(condition, TOP) for reach in self.reached]
        values = {code.value if code.is_constant else None for code in codes}
        return values.pop() if len(values) == 1 else None


def _runs_on(book: Rulebook, version: Rule) -> bool:
    """Tell whether a figure is that of a tariff with no editions, which holds on any day unless it is stated again."""
    source = version.name_span.source
    statements = book.loaded.files[source].parsed.statements
    has_title = any(isinstance(each, Setting) and each.name == "tariff" for each in statements)
    is_edition = any(edition.span.source is source for edition in book.editions)
    return has_title and not is_edition and not version.statement.amends and is_figure(version.statement)


def amends_all_days(version: Rule) -> bool:
    return version.statement.amends and version.dates == ANY_DAY


def _lacks_value(book: Rulebook, rule: Rule, day: date) -> bool:
    versions = rule.in_force_on(day)
    if isinstance(rule.body, Grid):
        # An amendment for all days changes some cells of whichever edition is in force.
        versions = [each for each in versions if not amends_all_days(each)]
    return not versions or _runs_on(book, versions[0])


def _is_unstated(hours: Hours, day: date) -> bool:
    return any(each.is_borrowed and each.dates.holds(day) for each in hours.by_days)


def needs_of_tariff(book: Rulebook, dates: Dates) -> Needs:
    """Find what a tariff's bills need on the days of its new edition."""
    reached = list(reaches(book, dates))
    rules = set()
    hours: dict[Hours, None] = {}
    for reach in reached:
        asked = [read.lookup.rule for read in reach.compiler.cells_asked]
        rules |= {rule for rule in (*reach.compiler.rules_read, *asked) if _lacks_value(book, rule, reach.day)}
        hours |= dict.fromkeys(each for each in hours_read(book, reach) if _is_unstated(each, reach.day))
    return Needs([rule for rule in book.rules if rule in rules], list(hours), reached)


def needs_of_shared_file(book: Rulebook, dates: Dates) -> Needs:
    """Find the dated rules and windows that have no version for some of these days."""
    ends = list(filter(None, dates))
    rules = [rule for rule in book.rules if not all(map(rule.in_force_on, ends))]
    hours = [each for each in book.windows if any(_is_unstated(each, day) for day in ends)]
    return Needs(rules, hours, [])


def model_days(book: Rulebook, dates: Dates, groups: Collection[str]) -> list[date]:
    """List days to take models from: a pinned day, and then the nearest. Editions that lack a group come last."""
    assert dates.start is not None
    start = dates.start

    def distance(day: date) -> tuple[bool, bool, bool, int]:
        edition = book.edition_on(day)
        lacks_groups = edition is not None and any(map(edition.lacks, groups or book.groups))
        return lacks_groups, day != book.day, day > start, abs((day - start).days)

    firsts = filter(None, [book.day, *(run.start for run in steady_days(book))])
    return sorted((day for day in firsts if not dates.holds(day)), key=distance)


def _versions_on(rule: Rule, days: list[date]) -> Iterator[Rule]:
    for day in days:
        if versions := [each for each in rule.in_force_on(day) if not amends_all_days(each)]:
            # An amendment may have only some of a table's cells.
            yield versions[-1]


def model_of_rule(rule: Rule, days: list[date]) -> Rule:
    """Return the version of a rule on the first of these days that has one, or else its latest."""
    return next(_versions_on(rule, days), rule)


def model_of_hours(hours: Hours, dates: Dates) -> Schedule:
    assert dates.start is not None
    return hours.on(dates.start)
