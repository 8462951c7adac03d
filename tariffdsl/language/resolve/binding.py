"""What resolving a tariff's formulas needs to know about its names, and what it records on the way."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import did_you_mean, nearest, suggestion
from tariffdsl.language.link.linker import Linked
from tariffdsl.language.link.versions import Definition
from tariffdsl.language.model import tree
from tariffdsl.language.model.changes import Season
from tariffdsl.language.model.rulebook import Reference
from tariffdsl.language.model.schedule import Claim, Level, days_of_month
from tariffdsl.language.model.types import NAME, UNKNOWN, Type, type_of_declared
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.build_hours import MONTH_NAMES
from tariffdsl.language.syntax.expressions import Days, Name
from tariffdsl.language.syntax.source import Problem, Span


class Scope(NamedTuple):
    locals: Mapping[str, tree.Local]
    # The version of a rule that the formula is in.
    within: Definition | None = None
    # The lines of the charges before this position are made. It is None outside a charge, where all can be named.
    charges_made: int | None = None

    def having(self, *locals: tree.Local) -> "Scope":
        return self._replace(locals={**self.locals, **{local.name: local for local in locals}})


TOP = Scope({})


def _heading_names(linked: Linked) -> set[str]:
    grids = [version.grid for latest in linked.values.entries.values() for version in latest.versions() if version.grid]
    selectors = (selector for grid in grids for cell in grid.cells for selector in cell.selectors)
    # A heading may name a list whose own statement has errors.
    return {name.name for selector in selectors for name in selector.names} - linked.incomplete


def _named_zones(linked: Linked) -> set[str]:
    statements = (version.statement for latest in linked.values.entries.values() for version in latest.versions())
    sets = [each for each in statements if isinstance(each, ast.Window) and each.has_zones]
    return {row.zone.name for each in sets for row in each.rows}


class Binding:
    def __init__(self, linked: Linked) -> None:
        self.linked = linked
        self.problems: list[Problem] = []
        # Likely slips. They stop no bill, but every bill shows them.
        self.warnings: list[Problem] = []
        self.references = [Reference(use.span, definition.span) for use, definition in linked.lists.uses]
        # Each place where a formula names a charge that another file has removed.
        self.gone_charges: list[Name] = []
        self.locals: list[tree.Local] = []
        self.group_type = NAME if linked.takes_any_group else Type("choice", choices=frozenset(linked.groups))
        self.zone_type = NAME if linked.takes_any_group else Type("choice", choices=linked.zone_names())
        self.choices = linked.choices | _heading_names(linked) | _named_zones(linked)
        if not linked.groups:
            # A shared file knows the zones only by their labels.
            self.choices.update(linked.labels)
        self.needed = {needs.name.name: type_of_declared(needs.declared) for needs in linked.needs}
        self.charges = list(linked.charges.entries.values())
        self.charge_positions = {key: position for position, key in enumerate(linked.charges.entries)}

    def is_unparsed(self, name: str) -> bool:
        """Tell whether a statement with errors, or a missing file, may define or use the name."""
        return self.linked.is_unparsed(name)

    def is_labelled_elsewhere(self, name: Name) -> bool:
        """A bundled shared file may name zones that this tariff does not have."""
        linked = self.linked
        return name.name in linked.labels and name.span.source is not linked.root and linked.is_library(name.span)

    def report(self, span: Span, message: str, hint: str) -> None:
        self.problems.append(Problem(span, message, hint))

    def report_unknown(self, name: Name, message: str, hint: str) -> None:
        self.problems.append(Problem(name.span, message, hint, unknown_name=name.name))

    def fault(self, span: Span, message: str, hint: str, type: Type = UNKNOWN) -> tree.Invalid:
        """Report an error, and return the Invalid node that takes the formula's place."""
        self.report(span, message, hint)
        return tree.Invalid(span, type, tree.FAULTY)

    def unknown(self, name: Name, known: Iterable[str]) -> tree.Invalid:
        """Report an unknown name, unless an earlier error explains it, and return an Invalid node."""
        if self.is_unparsed(name.name):
            return tree.Invalid(name.span, UNKNOWN, tree.FAULTY)
        match = nearest(name.name, known) if len(self.problems) < limits.REPORTED_PROBLEMS else None
        hint = did_you_mean(name.name, match) if match else "define it with let, table or input"
        self.report_unknown(name, f"unknown name {name.name}", hint)
        return tree.invalid(name.span)

    def refer(self, name: Name, definition: Span) -> None:
        """Record that a name refers to a definition."""
        self.references.append(Reference(name.span, definition))

    def local(self, name: str, span: Span, type: Type) -> tree.Local:
        self.locals.append(tree.Local(name, span, type))
        return self.locals[-1]

    def definition_of(self, name: Name, scope: Scope) -> Definition | None:
        """In an amendment, a rule's own name means what is being amended."""
        within = scope.within
        if within and within.statement.amends and within.name.name == name.name:
            return within.earlier
        return self.linked.value(name)

    def season(self, names: Iterable[Name | Days]) -> Season | None:
        """Return the days of some seasons and months, or None if one of them is unknown."""
        seasons = list(map(self._one_season, names))
        return None if None in seasons else frozenset().union(*filter(None, seasons))

    def _one_season(self, name: Name | Days) -> Season | None:
        if isinstance(name, Days):
            return name.days
        if season := self.linked.seasons.find(name.name, name.span.source):
            self.refer(name, season.name.span)
            return season.days
        days = days_of_month(name.name)
        if days is None and not self.is_unparsed(name.name):
            hint = suggestion(name.name, [*self.linked.seasons.names(), *MONTH_NAMES])
            self.report_unknown(name, f"unknown season {name.name}", hint)
        return days

    def claim(self, row: ast.ZoneRow) -> Claim:
        """If it names an unknown season, it claims no day."""
        times = row.times
        season = (self.season(times.seasons) or frozenset()) if times.seasons else None
        level = Level(row.level.series.name, row.level.value) if row.level else None
        return Claim(row.zone.name, times.minutes, times.days, season, row.overrides, level=level)
