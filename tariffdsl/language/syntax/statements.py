"""The syntax tree of a rule file's statements."""

from datetime import date
from typing import Literal, NamedTuple

from attrs import field, frozen

from tariffdsl.base.units import Printed, Unit
from tariffdsl.language.syntax.expressions import Days, Expression, Loop, Name, Node, Text
from tariffdsl.language.syntax.source import Problem, Source, Span

DeclaredKind = Literal[
    "quantity",
    "count",
    "flag",
    "date",
    "zone",
    "zone_hours",
    "choice",
    "series",
    "record",
    "list",
    "balance",
    "history",
]


class Dates(NamedTuple):
    """An inclusive range of days. None leaves that end open."""

    start: date | None = None
    end: date | None = None

    def __str__(self) -> str:
        return " ".join(f"{word} {day}" for word, day in zip(("from", "to"), self, strict=True) if day)

    def holds(self, day: date) -> bool:
        return (self.start or day) <= day <= (self.end or day)

    def touches(self, start: date | None, end: date | None) -> bool:
        """Tell whether any day from `start` to `end` is one of these."""
        return (self.start or date.min) <= (end or date.max) and (start or date.min) <= (self.end or date.max)


ANY_DAY = Dates()


@frozen(eq=False, repr=False, slots=False)
class Statement(Node):
    clause: str = field(default="", kw_only=True)
    amends: bool = field(default=False, kw_only=True)
    # It is marked `own`, which says that it is meant to hide a used file's definition.
    is_own: bool = field(default=False, kw_only=True)
    # It is marked `yielding`, since other files may already use its name for something of their own.
    yields: bool = field(default=False, kw_only=True)


@frozen(eq=False, repr=False, slots=False)
class Setting(Statement):
    """Something that a tariff has one of: `tariff`, `timezone`, `holidays`, `clock`, `split` or `zones`."""

    name: str
    value: Expression


@frozen(eq=False, repr=False, slots=False)
class Validity(Statement):
    dates: Dates


@frozen(eq=False, repr=False, slots=False)
class Edition(Statement):
    dates: Dates
    # If it names any groups, it has figures only for those.
    groups: tuple[Name, ...]
    # It has no figures for these inputs.
    without: tuple[Name, ...]


@frozen(eq=False, repr=False, slots=False)
class VatRounding(Statement):
    """VAT is rounded on each line, or else on each tariff's sum."""

    is_by_line: bool
    when: Expression | None


@frozen(eq=False, repr=False, slots=False)
class Vat(Statement):
    included: bool
    rate: Expression


@frozen(eq=False, repr=False, slots=False)
class Use(Statement):
    path: Text


@frozen(eq=False, repr=False, slots=False)
class Replacement(Statement):
    """This file has all the rules of a shared file, and stands for it wherever both are used."""

    path: Text


@frozen(eq=False, repr=False, slots=False)
class ExampleFile(Statement):
    """The file's further examples stand in another file."""

    path: Text


@frozen(eq=False, repr=False, slots=False)
class Citation(Statement):
    """The using tariff's own clause for some of a shared file's rules."""

    names: tuple[Name, ...]


@frozen(eq=False, repr=False, slots=False)
class Removal(Statement):
    name: Name
    # It is `remove bills`, and not `remove charge`.
    is_of_service: bool = False


@frozen(eq=False, repr=False, slots=False)
class Group(Statement):
    names: tuple[Name, ...]
    zones: tuple[Name, ...]


@frozen(eq=False, repr=False, slots=False)
class Reservation(Statement):
    """Groups that only some kinds of customer may choose."""

    groups: tuple[Name, ...]
    # Being of any one of these kinds is enough.
    customers: tuple[str, ...]
    # Such a customer may choose no other group.
    is_exclusive: bool


@frozen(eq=False, repr=False, slots=False)
class Qualification(Statement):
    """The customer is of a kind that groups are reserved for."""

    customers: str
    when: Expression | None


@frozen(eq=False, repr=False, slots=False)
class SeldomGiven(Statement):
    """An edition need not have the figures that only bills with these inputs read."""

    inputs: tuple[Name, ...]
    when: Expression | None


@frozen(eq=False, repr=False, slots=False)
class Lowering(Statement):
    """A customer who lowers an input may have a flag set for it."""

    input: Name
    flag: Name


@frozen(eq=False, repr=False, slots=False)
class Service(Statement):
    """What a tariff bills, such as the sale of energy, and the charges that bill its kWh."""

    name: Name
    charges: tuple[Name, ...]


@frozen(eq=False, repr=False, slots=False)
class Application(Statement):
    """The tariffs that bill these services must have rules for an input or a balance."""

    input: Name
    services: tuple[Name, ...]


@frozen(eq=False, repr=False, slots=False)
class Unsupported(Statement):
    kind: str
    names: tuple[Name, ...]
    reason: Text


@frozen(eq=False, repr=False, slots=False)
class Season(Statement):
    name: Name
    days: frozenset[tuple[int, int]]  # month and day


@frozen(eq=False, repr=False, slots=False)
class Times(Node):
    minutes: tuple[tuple[int, int], ...] | None  # None for `otherwise`
    days: frozenset[str] | None
    seasons: tuple[Name | Days, ...]


@frozen(eq=False, repr=False, slots=False)
class LevelTest(Node):
    series: Name
    value: int


@frozen(eq=False, repr=False, slots=False)
class ZoneRow(Node):
    overrides: bool
    zone: Name
    times: Times
    condition: Expression | None
    # With this, the row claims the intervals in which a series has one level, and names no hours.
    level: LevelTest | None = None


@frozen(eq=False, repr=False, slots=False)
class Zones(Statement):
    groups: tuple[Name, ...]
    dates: Dates
    rows: tuple[ZoneRow, ...]


@frozen(eq=False, repr=False, slots=False)
class Window(Statement):
    """Named hours, apart from a group's zones. A plain window is two zones, inside and outside."""

    name: Name
    dates: Dates
    rows: tuple[ZoneRow, ...]
    # It is `zones NAME`, whose rows name zones of their own.
    has_zones: bool


@frozen(eq=False, repr=False, slots=False)
class Labels(Statement):
    labels: tuple[tuple[Name, Text], ...]


@frozen(eq=False, repr=False, slots=False)
class InputLabels(Statement):
    """What a form calls some inputs. Each row's path is an input, and then any field and any choice."""

    rows: tuple[tuple[tuple[Name, ...], Text], ...]


@frozen(eq=False, repr=False, slots=False)
class PrintedNames(Statement):
    """What invoices call some charges or zones. With the kind `with`, these are words that may follow any label."""

    kind: Literal["charge", "zone", "with"]
    names: tuple[Name, ...]
    wordings: tuple[str, ...]


class Usual(NamedTuple):
    """The plausible range of an input, in its declared unit. A number outside it may be in another unit."""

    low: Printed | None
    high: Printed | None


@frozen(eq=False, repr=False, slots=False)
class Declared(Node):
    """A type as written."""

    kind: DeclaredKind
    unit: Unit | None = None
    signed: bool = False
    zoning: str | None = None  # "zone", or what one value stands for: "total" or "uniform"
    choices: tuple[Expression, ...] = ()
    fields: tuple["Field", ...] = ()
    usual: Usual | None = None
    # A value by zone has these named zones, and not those of the group.
    named_zones: Name | None = None


@frozen(eq=False, repr=False, slots=False)
class Field(Node):
    name: Name
    declared: Declared
    default: Expression | None


class Carrying(NamedTuple):
    """The terms of a balance or a history, which is an input that the previous bill supplies."""

    label: str
    # A lot lasts, or a value is remembered, for this many months after its own month.
    months: int | None
    when: Expression | None
    remembered: Expression | None = None
    # If several bills share a month, their values are aggregated by this: sum, max, min or mean.
    joined_by: str | None = None


@frozen(eq=False, repr=False, slots=False)
class Input(Statement):
    name: Name
    declared: Declared
    scope: str | None  # "bill" or "invoice"
    default: Expression | None
    description: str
    carrying: Carrying | None = None
    # If it equals the count of the first days of a month in the period, each month falls on its first day.
    by_first_days: bool = False


MovementKind = Literal["add", "draw", "share", "net", "close", "remember"]


@frozen(eq=False, repr=False, slots=False)
class Movement(Statement):
    """`add`, `draw`, `share`, `net` or `close`. The amount of `share` is the rank of a zone."""

    kind: MovementKind
    balance: Name
    loops: tuple[Loop, ...]
    when: Expression | None
    amount: Expression | None
    usable_from: Expression | None = None
    until: Expression | None = None
    refunding: Expression | None = None


@frozen(eq=False, repr=False, slots=False)
class Needs(Statement):
    """A name that a shared file reads, and that the file which uses it must define."""

    name: Name
    declared: Declared
    description: str


@frozen(eq=False, repr=False, slots=False)
class Let(Statement):
    name: Name
    by_zone: bool
    parameters: tuple[Field, ...]
    dates: Dates
    body: Expression


@frozen(eq=False, repr=False, slots=False)
class Key(Node):
    """One of the keys after a table's `by`."""

    name: Name
    step: Printed | None
    fixed: Expression | None


@frozen(eq=False, repr=False, slots=False)
class Range(Node):
    low: Expression | None
    high: Expression | None
    includes_low: bool = True
    includes_high: bool = True


@frozen(eq=False, repr=False, slots=False)
class Mark(Node):
    """A cell that holds `-` or `otherwise`."""

    sign: str


@frozen(eq=False, repr=False, slots=False)
class Row(Node):
    cells: tuple["Expression | Range | Mark | None", ...]


@frozen(eq=False, repr=False, slots=False)
class Table(Statement):
    name: Name | None  # None for `tables`, whose header names them
    dates: Dates
    keys: tuple[Key, ...]
    unit: Unit | None
    column_units: tuple[Unit | None, ...]
    rows: tuple[Row, ...]

    @property
    def names(self) -> list[Name]:
        """Return the names of the tables that the statement defines."""
        return [self.name] if self.name else [cell for cell in self.rows[0].cells if isinstance(cell, Name)]


@frozen(eq=False, repr=False, slots=False)
class Charge(Statement):
    kind: str  # "charge", "credit" or "settle"
    name: Name
    label: Text
    loops: tuple[Loop, ...]
    when: Expression | None
    quantity: Expression
    rate: Expression | None


@frozen(eq=False, repr=False, slots=False)
class Check(Statement):
    kind: str  # "require", "warn" or "note"
    condition: Expression | None
    loops: tuple[Loop, ...]
    when: Expression | None
    message: Text


@frozen(eq=False, repr=False, slots=False)
class Entry(Node):
    """`path = value` in an example."""

    path: str
    value: Node


@frozen(eq=False, repr=False, slots=False)
class Record(Node):
    entries: tuple[Entry, ...]


@frozen(eq=False, repr=False, slots=False)
class Case(Node):
    """One bill of an example, with its inputs and its expected results."""

    given: tuple[Entry, ...]
    expected: tuple[Entry, ...]


@frozen(eq=False, repr=False, slots=False)
class Example(Statement):
    title: str
    cases: tuple[Case, ...]
    # Each case opens with what the one before it closed with.
    is_sequence: bool


AnyStatement = (
    Setting | Validity | Vat | Use | Citation | Removal | Group | Reservation | Unsupported | Season | Window | Zones
    | Edition | VatRounding | Movement | Labels | Input | Needs | Let | Table | Charge | Check | Example
    | Service | Application | Qualification | Lowering | SeldomGiven | ExampleFile | PrintedNames | Replacement
    | InputLabels
)  # fmt: skip


class FormulaReading(NamedTuple):
    """A statement's other meaning, which applies if `names` are all defined.

    For example, `2 kW·h` is 2 kW times h where h is defined, and otherwise a number with a unit.
    """

    names: frozenset[str]
    statement: AnyStatement


class RuleFile(NamedTuple):
    """A parsed file, with its syntax errors."""

    source: Source
    statements: tuple[AnyStatement, ...]
    comments: tuple[Span, ...]
    problems: tuple[Problem, ...]
    # These are the words of the statements that did not parse. Their uses are not reported as unknown too.
    unparsed_names: frozenset[str]
    # These are the words among them that may name a value or a table which such a statement defines.
    unparsed_rules: frozenset[str] = frozenset()
    # These are the keywords that such statements begin with, or were probably meant to.
    unparsed_keywords: frozenset[str] = frozenset()
    formula_readings: tuple[FormulaReading, ...] = ()
