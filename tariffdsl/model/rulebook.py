"""One tariff: the statements of a rule file and of all that it uses, by name."""

from datetime import date
from typing import NamedTuple

from tariffdsl.model.grid import Grid
from tariffdsl.model.types import UNKNOWN, Type
from tariffdsl.syntax import statements as ast
from tariffdsl.syntax.expressions import Name, Node, Text
from tariffdsl.syntax.source import Problem, Span

POLAND = "Europe/Warsaw"
ANY_GROUP = "any"
ENGINE_KEYS = ("group", "from", "to", "meter")
BUILT_IN_VALUES = ("group", "period", "meter", "zone")


class Rule(NamedTuple):
    """One version of a named value, function or table. Outside its dates, the earlier version applies."""

    name: Name
    statement: ast.Let | ast.Table
    grid: Grid | None
    earlier: "Rule | None"

    def versions(self) -> list["Rule"]:
        """This version and the earlier ones, latest first."""
        found = [self]
        while (earlier := found[-1].earlier) is not None:
            found.append(earlier)
        return found

    def key_types(self) -> dict[str, Type]:
        """A table's keys, as all its versions have them: an amendment may list only some of their values."""
        types: dict[str, Type] = {}
        for grid in (version.grid for version in reversed(self.versions()) if version.grid):
            for position, name in enumerate(grid.key_names):
                types[name] = types.get(name, UNKNOWN).merged(grid.key_type(position))
        return types

    def in_force_on(self, day: date) -> list["Rule"]:
        """The version for that day, and after it any that it amends."""
        found = []
        for version in self.versions():
            start, end = version.statement.dates
            if start is None or start <= day:
                found += [version] if end is None or day <= end else []
                if not version.statement.amends:
                    break
        return found


class Rulebook:
    def __init__(self, name: str, files: list[ast.RuleFile]) -> None:
        self.name = name
        self.files = files
        self.problems: list[Problem] = []
        self.settings: dict[str, ast.Setting] = {}
        self.validity: ast.Validity | None = None
        self.vat: ast.Vat | None = None
        self.groups: dict[str, ast.Group] = {}
        self.reservations: list[ast.Reservation] = []
        self.unsupported: dict[tuple[str, str], ast.Unsupported] = {}
        self.seasons: dict[str, ast.Season] = {}
        self.windows: dict[str, ast.Window] = {}
        self.schedules: dict[str, ast.Zones] = {}
        self.labels: dict[str, str] = {}
        self.inputs: dict[str, ast.Input] = {}
        self.needs: list[ast.Needs] = []
        self.rules: dict[str, Rule] = {}
        self.charges: dict[str, ast.Charge] = {}
        self.checks: list[ast.Check] = []
        self.examples: list[ast.Example] = []
        # Filled in by the type checker.
        self.types: dict[int, Type] = {}
        self.charges_named: dict[int, frozenset[str]] = {}
        self.is_typed = False
        self.used_names: set[str] = set()

    def report(self, span: Span, message: str, hint: str) -> None:
        self.problems.append(Problem(span, message, hint))

    def type_of(self, node: Node) -> Type:
        return self.types[id(node)]

    def zones_of(self, group: str) -> tuple[str, ...]:
        declared = self.groups.get(group) or self.groups[ANY_GROUP]
        return tuple(zone.name for zone in declared.zones)

    def versions(self) -> list[Rule]:
        """Every version of every rule."""
        return [version for rule in self.rules.values() for version in reversed(rule.versions())]

    def zone_names(self) -> list[str]:
        return list(dict.fromkeys(zone for group in self.groups for zone in self.zones_of(group)))

    def customers_of(self, group: str) -> list[str]:
        """Whom the group is reserved for."""
        return [each.customers for each in self.reservations if any(name.name == group for name in each.groups)]

    def word(self, setting: str) -> str | None:
        """A setting that is a name or a text."""
        value = self.settings[setting].value if setting in self.settings else None
        return value.words if isinstance(value, Text) else value.name if isinstance(value, Name) else None

    @property
    def takes_any_group(self) -> bool:
        return ANY_GROUP in self.groups

    @property
    def is_tariff(self) -> bool:
        """False for a file of shared rules, which only a tariff can complete."""
        return "tariff" in self.settings

    @property
    def title(self) -> str:
        return self.word("tariff") or self.name

    @property
    def timezone(self) -> str:
        return self.word("timezone") or POLAND

    @property
    def country(self) -> str:
        return self.word("holidays") or "PL"

    @property
    def dates(self) -> ast.Dates:
        return self.validity.dates if self.validity else ast.Dates()
