"""One tariff, resolved: the statements of a rule file and of all that it uses."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from attrs import evolve, frozen

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.period import Period
from tariffdsl.language.load.loaded_file import LoadedFile
from tariffdsl.language.load.loader import Loaded
from tariffdsl.language.model.hours import Hours, Schedule
from tariffdsl.language.model.tree import Basis, EachZone, Formula, Input, Local, Loop, Rule, Text
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Problem, Span

POLAND = "Europe/Warsaw"
HOME_COUNTRY = "PL"
ANY_GROUP = "any"


@frozen(eq=False)
class Charge:
    name: str
    statement: ast.Charge
    # This is its index among the rulebook's charges.
    position: int
    label: Text
    loops: tuple[Loop, ...]
    when: Formula | None
    quantity: Formula
    rate: Formula | None
    basis: Basis


@frozen(eq=False)
class Check:
    """A `require`, a `warn` or a `note`."""

    statement: ast.Check
    condition: Formula | None
    loops: tuple[Loop, ...]
    when: Formula | None
    message: Text
    basis: Basis
    # One that stands in an added edition holds only on that edition's days.
    dates: ast.Dates


@frozen(eq=False)
class Movement:
    """Something that is done to a balance or a history on each bill."""

    kind: ast.MovementKind
    statement: ast.Statement
    carried: Input
    loop: EachZone | None
    when: Formula | None
    amount: Formula | None
    usable_from: Formula | None
    until: Formula | None
    refunding: Formula | None
    basis: Basis


class Qualification(NamedTuple):
    """The customer is of a kind that groups are reserved for, always or when a condition holds."""

    customers: str
    when: Formula | None


class SeldomGiven(NamedTuple):
    """Where the condition holds, an edition need not have the figures that only bills with these inputs read."""

    inputs: frozenset[str]
    when: Formula | None


class Lowering(NamedTuple):
    """A customer who lowers the input may have the flag set for it."""

    input: Input
    flag: Input
    clause: str


class Service(NamedTuple):
    """What a tariff bills, such as the sale of energy."""

    name: str
    # These are the charges that it names, less any that were removed.
    named: tuple[Charge, ...]
    # These charges on energy may bill its kWh where it names none, or where one was removed.
    stand_ins: tuple[Charge, ...]
    # Its charges were removed, and no charge on energy took their place.
    has_lapsed: bool


class Application(NamedTuple):
    """The tariffs that bill these services must have rules for an input or a balance."""

    input: Input
    services: tuple[str, ...]
    clause: str


class Vat(NamedTuple):
    span: Span
    is_included: bool
    rate: Formula
    # VAT is rounded on each line if any of these conditions holds. None stands for one that always holds.
    by_line: tuple[Formula | None, ...]
    # Otherwise it is rounded on each tariff's sum if any of these does.
    by_tariff: tuple[Formula | None, ...]

    @property
    def formulas(self) -> list[Formula | None]:
        return [self.rate, *self.by_line, *self.by_tariff]


class Edition(NamedTuple):
    span: Span
    dates: ast.Dates
    # This is empty if it has figures for every group.
    groups: tuple[str, ...]
    # It has no figures for these inputs.
    without: frozenset[str]
    # It is written on top of another edition, which holds the tariff's rules.
    is_added: bool

    def lacks(self, group: str) -> bool:
        """Tell whether the edition has no figures for a group."""
        return bool(self.groups) and group not in (*self.groups, ANY_GROUP)


class Word(NamedTuple):
    """A setting that is a name or a text."""

    text: str
    span: Span


class Reference(NamedTuple):
    """A use of a name, paired with the name in its definition's first statement."""

    span: Span
    definition: Span


class Hiding(NamedTuple):
    """A definition that hides another file's definition of the same name."""

    name: Span
    hidden: Span
    # `own` stands before it.
    is_meant: bool


@frozen(eq=False, repr=False)
class Rulebook:
    """A rule file with all that it uses, after names are resolved and units are checked."""

    name: str
    # The rulebook was resolved from this, which can be sent to another process.
    loaded: Loaded
    # The first is the root, which is the file that was asked for.
    files: tuple[LoadedFile, ...]
    problems: tuple[Problem, ...]
    # These are likely mistakes, which `check` and every bill show.
    warnings: tuple[Problem, ...]
    # These are the words of the statements that could not be read. It is None if a whole file could not.
    unparsed_names: frozenset[str] | None
    # These are the settings `tariff`, `timezone` and `holidays`.
    words: Mapping[str, Word]
    dates: ast.Dates
    editions: tuple[Edition, ...]
    # No edition has figures for these days between two others.
    gaps: tuple[ast.Dates, ...]
    seldom_given: tuple[SeldomGiven, ...]
    vat: Vat | None
    groups: Mapping[str, ast.Group]
    reservations: tuple[ast.Reservation, ...]
    qualifications: tuple[Qualification, ...]
    lowerings: tuple[Lowering, ...]
    services: Mapping[str, Service]
    lapsed_services: tuple[str, ...]
    applications: tuple[Application, ...]
    unsupported: Mapping[tuple[str, str], ast.Unsupported]
    labels: Mapping[str, str]
    printed_names: tuple[ast.PrintedNames, ...]
    clock: Formula | None
    schedules: Mapping[str, Hours]
    # `zones from` and `split by` name these inputs.
    hours_input: Input | None
    readings_input: Input | None
    # These are the inputs that can be typed, and the charges that an example or an invoice can name.
    inputs: Mapping[str, Input]
    charges: Mapping[str, Charge]
    # These hold the hidden ones too. Each rule is its latest version.
    all_inputs: tuple[Input, ...]
    all_charges: tuple[Charge, ...]
    rules: tuple[Rule, ...]
    windows: tuple[Hours, ...]
    seasons: tuple[ast.Season, ...]
    locals: tuple[Local, ...]
    checks: tuple[Check, ...]
    movements: tuple[Movement, ...]
    examples: tuple[ast.Example, ...]
    references: tuple[Reference, ...]
    amendments: tuple[Reference, ...]
    hidings: tuple[Hiding, ...]

    def is_unparsed(self, name: str) -> bool:
        """Tell whether a statement with errors may define or use a name."""
        return self.unparsed_names is None or name in self.unparsed_names

    @property
    def day(self) -> date | None:
        """Return the day whose rules it applies to every period, if it was named as RULES@DATE."""
        return self.loaded.day

    def at(self, day: date) -> "Rulebook":
        """Return the same rules, applied to every period as they are on one day."""
        if not self.dates.holds(day) or any(gap.holds(day) for gap in self.gaps):
            raise TariffError(f"{self.name} has no rates on {day}", f"it is valid {self.validity}")
        return evolve(self, loaded=self.loaded._replace(day=day))

    def days_of_rules(self, period: Period) -> Period:
        """Return the days whose rules a bill for the period takes."""
        return Period(self.day, self.day) if self.day else period

    @property
    def validity(self) -> str:
        """Describe the days that it has rates for."""
        days = str(self.dates) or "on any date"
        return f"{days}, but not {listing(map(str, self.gaps), 'or')}" if self.gaps else days

    @property
    def typed_path(self) -> str:
        """Return the name or the path by which a command finds it."""
        root = self.files[0]
        return (
            root.parsed.source.name.removeprefix("rules/").removesuffix(".tar") if root.is_bundled else str(root.path)
        )

    @property
    def typed_name(self) -> str:
        """Return its name, with the day that it is pinned to."""
        return f"{self.name}@{self.day}" if self.day else self.name

    def edition_on(self, day: date) -> Edition | None:
        return next((edition for edition in self.editions if edition.dates.holds(day)), None)

    def schedule_on(self, group: str, day: date) -> Schedule | None:
        return self.schedules[group].on(day) if group in self.schedules else None

    def zones_of(self, group: str) -> tuple[str, ...]:
        declared = self.groups.get(group) or self.groups[ANY_GROUP]
        return tuple(zone.name for zone in declared.zones)

    def versions(self) -> list[Rule]:
        """List every version of every rule."""
        return [version for rule in self.rules for version in reversed(rule.versions())]

    def contract_charges(self) -> list[Charge]:
        """List the charges that a user's file adds to a whole tariff, or amends in it."""
        return [charge for charge in self.all_charges if charge.statement.span.source in self.loaded.contracts]

    def zone_names(self) -> list[str]:
        return list(dict.fromkeys(zone for group in self.groups for zone in self.zones_of(group)))

    def line_zone_names(self) -> list[str]:
        """List the zones that a line can have, which are the groups' and those of the named sets."""
        loops = (loop for charge in self.all_charges for loop in charge.loops)
        sets = [loop.among.zones for loop in loops if isinstance(loop, EachZone) and loop.among]
        return list(dict.fromkeys([*self.zone_names(), *(zone for zones in sets for zone in zones)]))

    def has_unknown_zone(self, group: str) -> bool:
        """Tell whether a group's hours name a zone that the group lacks.

        Either name may be misspelt, so its zones cannot be checked any further.
        """
        if group not in self.schedules or group == ANY_GROUP:
            return False
        return any(row.claim.zone not in self.zones_of(group) for row in self.schedules[group].rows)

    def reservations_of(self, group: str) -> list[ast.Reservation]:
        return [each for each in self.reservations if any(name.name == group for name in each.groups)]

    def customers_of(self, group: str) -> list[str]:
        """Describe the customers that a group is reserved for, one text for each reservation."""
        return [" or ".join(each.customers) for each in self.reservations_of(group)]

    def cited(self, clause: str) -> str:
        """Format a reference to one of this tariff's clauses, for a message."""
        return f"({self.name} § {clause})" if clause else f"({self.name})"

    def _word(self, setting: str, default: str) -> str:
        word = self.words.get(setting)
        return word.text if word and word.text else default

    @property
    def takes_any_group(self) -> bool:
        return ANY_GROUP in self.groups

    @property
    def is_tariff(self) -> bool:
        """Tell a tariff from a file of shared rules, which has no title."""
        return "tariff" in self.words

    @property
    def title(self) -> str:
        return self._word("tariff", self.name)

    @property
    def timezone(self) -> str:
        return self._word("timezone", POLAND)

    @property
    def country(self) -> str:
        return self._word("holidays", HOME_COUNTRY)
