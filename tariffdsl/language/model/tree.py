"""The resolved tree: formulas whose names are bound to their definitions, and those definitions.

Nothing here changes once it is made, and no formula leads back to itself. A node is equal only to itself.
The classes have no slots, since attrs would make each of them twice, and so slow every command's start.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from attrs import fields, frozen

from tariffdsl.base.period import Length
from tariffdsl.base.units import Unit
from tariffdsl.language.model.built_ins import Aggregator, BuiltIn
from tariffdsl.language.model.changes import NEVER, Changes, Season
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.schedule import Timing
from tariffdsl.language.model.types import UNKNOWN, Type
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Span


class Basis(NamedTuple):
    """All that a value depends on, directly or indirectly."""

    changes: Changes = NEVER
    inputs: frozenset["Input"] = frozenset()
    # Something in it has an error, so it cannot be compiled.
    is_faulty: bool = False
    # It reads the amounts of the charges at these positions.
    charges: frozenset[int] = frozenset()


NOTHING = Basis()
FAULTY = Basis(is_faulty=True)


def joined(bases: Iterable[Basis]) -> Basis:
    """Return the union of some bases."""
    found = NOTHING
    for basis in bases:
        if found is NOTHING:
            found = basis
        elif basis is not NOTHING and basis is not found:
            changes = found.changes.joined(basis.changes)
            is_faulty = found.is_faulty or basis.is_faulty
            found = Basis(changes, found.inputs | basis.inputs, is_faulty, found.charges | basis.charges)
    return found


@frozen(eq=False, repr=False, slots=False)
class Local:
    """A parameter, a table's key, or a loop's variable."""

    name: str
    span: Span
    type: Type


@frozen(eq=False, repr=False, slots=False)
class Input:
    name: str
    statement: ast.Input
    type: Type
    default: "Formula | None"
    default_basis: Basis
    # Another file's own definition has taken its name, so that nothing can be typed for it.
    is_hidden: bool
    # An account has a balance or a history only if this holds.
    when: "Formula | None" = None
    # It has a value for each of these named zones, and not for those of the group.
    among: Timing | None = None

    def zones_on(self, day: date, group_zones: tuple[str, ...]) -> tuple[str, ...]:
        """List the zones that a value by zone is typed for, on a bill that ends on this day."""
        return self.among.zones_during(day, day) if self.among else group_zones

    @property
    def declared(self) -> ast.Declared:
        return self.statement.declared

    @property
    def basis(self) -> Basis:
        return joined([Basis(inputs=frozenset([self])), self.default_basis])


@frozen(eq=False, repr=False, slots=False)
class Rule:
    """One version of a named value, function or table. Outside its dates, the earlier version applies."""

    name: str
    name_span: Span
    statement: ast.Let | ast.Table
    dates: ast.Dates
    # After its last day the earlier version applies again, as it does after an amendment or an edition.
    is_passing: bool
    # These are its parameters, its keys, or its zone.
    locals: tuple[Local, ...]
    body: "Formula | Grid[Formula]"
    earlier: "Rule | None"
    # The type and the basis cover this version and the earlier ones together.
    type: Type
    basis: Basis

    @property
    def is_by_zone(self) -> bool:
        return isinstance(self.statement, ast.Let) and self.statement.by_zone

    def versions(self) -> list["Rule"]:
        """List this version and the earlier ones, latest first."""
        found = [self]
        while (earlier := found[-1].earlier) is not None:
            found.append(earlier)
        return found

    def formulas(self) -> list["Formula | None"]:
        """List this version's formula, or those of its cells."""
        return [cell.value for cell in self.body.cells] if isinstance(self.body, Grid) else [self.body]

    def in_force_on(self, day: date) -> list["Rule"]:
        """List the version in force on a day, followed by any that it amends."""
        found = []
        for version in self.versions():
            start, end = version.dates
            if start is not None and day < start:
                continue
            if end is not None and day > end:
                if version.is_passing:
                    continue
                break
            found.append(version)
            if not version.statement.amends:
                break
        return found


@frozen(eq=False, repr=False, slots=False)
class Node:
    span: Span
    type: Type
    basis: Basis

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.span.text!r}: {self.type}>"

    @property
    def changes(self) -> Changes:
        return self.basis.changes


@frozen(eq=False, repr=False, slots=False)
class Invalid(Node):
    """A placeholder for a formula with an error, or for a name that a shared file needs and nothing defines."""


@frozen(eq=False, repr=False, slots=False)
class Literal(Node):
    """A number, a date, a flag, or a bare name such as that of a zone."""

    value: Any
    unit: Unit | None = None


@frozen(eq=False, repr=False, slots=False)
class Text(Node):
    parts: tuple["str | Formula", ...]


@frozen(eq=False, repr=False, slots=False)
class NameList(Node):
    items: tuple["Formula", ...]


@frozen(eq=False, repr=False, slots=False)
class Variable(Node):
    local: Local


@frozen(eq=False, repr=False, slots=False)
class InputValue(Node):
    input: Input


@frozen(eq=False, repr=False, slots=False)
class RuleValue(Node):
    """A `let` with no parameters. One by zone gives the values of all the zones."""

    rule: Rule


@frozen(eq=False, repr=False, slots=False)
class RuleInZone(Node):
    rule: Rule
    zone: "Formula"


@frozen(eq=False, repr=False, slots=False)
class InZone(Node):
    values: "Formula"
    zone: "Formula"


@frozen(eq=False, repr=False, slots=False)
class FunctionCall(Node):
    rule: Rule
    arguments: tuple["Formula", ...]


@frozen(eq=False, repr=False, slots=False)
class TableCell(Node):
    """A lookup in a table. With `only_asking`, as under `given`, its value is whether the cell exists."""

    rule: Rule
    keys: tuple["Formula", ...]
    only_asking: bool = False


@frozen(eq=False, repr=False, slots=False)
class Group(Node):
    """The bill's group."""


@frozen(eq=False, repr=False, slots=False)
class PeriodField(Node):
    name: str


@frozen(eq=False, repr=False, slots=False)
class MeterInterval(Node):
    """The length of the meter's longest interval."""


@frozen(eq=False, repr=False, slots=False)
class Field(Node):
    """A field of a record. With `only_asking`, its value is whether the record has the field."""

    record: "Formula"
    name: str
    only_asking: bool = False


@frozen(eq=False, repr=False, slots=False)
class BalanceField(Node):
    balance: Input
    name: str


@frozen(eq=False, repr=False, slots=False)
class IsGiven(Node):
    input: Input | None  # None for the meter


@frozen(eq=False, repr=False, slots=False)
class Window(Node):
    """A window, a set of named zones, or one `zone` of such a set."""

    timing: Timing
    zone: "Formula | None" = None


@frozen(eq=False, repr=False, slots=False)
class Seasons(Node):
    days: Season


@frozen(eq=False, repr=False, slots=False)
class Charges(Node):
    """Some charges, given by their positions in the rulebook."""

    positions: frozenset[int]


@frozen(eq=False, repr=False, slots=False)
class MeterSource(Node):
    """A reference to an input rather than its value, perhaps narrowed to one zone."""

    input: Input
    zone: "Formula | None"


@frozen(eq=False, repr=False, slots=False)
class Deferred(Node):
    """An argument that is passed unevaluated, so that its built-in can evaluate it for other days."""

    formula: "Formula"


@frozen(eq=False, repr=False, slots=False)
class BuiltInCall(Node):
    built_in: BuiltIn
    arguments: tuple["Formula", ...]


@frozen(eq=False, repr=False, slots=False)
class EachZone:
    zone: Local
    # Where this is false there is one pass, for all the zones together.
    condition: "Formula | None"
    # It goes through these named zones, and not through those of the group.
    among: Timing | None = None


@frozen(eq=False, repr=False, slots=False)
class EachItem:
    item: Local
    items: "Formula"


@frozen(eq=False, repr=False, slots=False)
class EachStretch:
    """Each calendar month or each day of the period."""

    length: Length


Loop = EachZone | EachItem | EachStretch


@frozen(eq=False, repr=False, slots=False)
class Aggregate(Node):
    aggregator: Aggregator
    body: "Formula"
    loops: tuple[Loop, ...]
    when: "Formula | None"


@frozen(eq=False, repr=False, slots=False)
class Negation(Node):
    """A `-` before a number, or a `not` before a flag."""

    operand: "Formula"


@frozen(eq=False, repr=False, slots=False)
class Logic(Node):
    """An `or` or an `and`. `decisive` is the value that short-circuits it: true for `or`, false for `and`."""

    decisive: bool
    operands: tuple["Formula", ...]


class Step(NamedTuple):
    """One operator of an Operation, with its right operand."""

    sign: str
    left: Type  # the type of the result so far
    operand: "Formula"


@frozen(eq=False, repr=False, slots=False)
class Operation(Node):
    first: "Formula"
    steps: tuple[Step, ...]


@frozen(eq=False, repr=False, slots=False)
class Power(Node):
    base: "Formula"
    exponent: int


@frozen(eq=False, repr=False, slots=False)
class Cast(Node):
    operand: "Formula"


@frozen(eq=False, repr=False, slots=False)
class Conditional(Node):
    condition: "Formula"
    then: "Formula"
    otherwise: "Formula"


Formula = (
    Invalid | Literal | Text | NameList | Variable | InputValue | RuleValue | RuleInZone | InZone | FunctionCall
    | TableCell | Group | PeriodField | MeterInterval | Field | IsGiven | Window | Seasons | Charges | MeterSource
    | BalanceField | Deferred | BuiltInCall | Aggregate | Negation | Logic | Operation | Power | Cast | Conditional
)  # fmt: skip


def invalid(span: Span) -> Invalid:
    """Make the placeholder for a formula whose error has been reported."""
    return Invalid(span, UNKNOWN, FAULTY)


def _formula_of(loop: Loop) -> Formula | None:
    match loop:
        case EachItem():
            return loop.items
        case EachZone():
            return loop.condition
        case EachStretch():
            return None


def basis_of(*parts: Node | Loop | None) -> Basis:
    """Return the union of the bases of some nodes and loops."""
    nodes = (part if part is None or isinstance(part, Node) else _formula_of(part) for part in parts)
    return joined(node.basis for node in nodes if node)


def walk(*roots: object) -> Iterator[Node]:
    """Yield every node of some formulas, in source order. A name is not followed into its definition."""
    pending = list(reversed(roots))
    while pending:
        item = pending.pop()
        if isinstance(item, Node):
            yield item
            own_fields = fields(type(item))[len(fields(Node)) :]
            pending += reversed([getattr(item, field.name) for field in own_fields])
        elif isinstance(item, Step):
            pending.append(item.operand)
        elif isinstance(item, Loop):
            pending.append(_formula_of(item))
        elif type(item) is tuple:
            pending += reversed(item)


def walk_through(*roots: object) -> Iterator[Node]:
    """Yield every node of some formulas, and of all versions of the rules that they name, however indirectly."""
    pending = list(roots)
    seen: set[Rule] = set()
    while pending:
        for node in walk(pending.pop()):
            yield node
            if isinstance(node, RuleValue | RuleInZone | FunctionCall | TableCell) and node.rule not in seen:
                versions = node.rule.versions()
                seen.update(versions)
                pending += [formula for version in versions for formula in version.formulas()]
