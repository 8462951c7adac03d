"""The syntax tree of formulas. Two nodes are equal if they say the same, wherever they stand."""

from datetime import date
from typing import Literal

from attrs import fields, frozen

from tariffdsl.base.units import Printed, Unit
from tariffdsl.language.syntax.source import Span


@frozen(eq=False, repr=False, slots=False)
class Node:
    """A piece of a rule file.

    These methods serve all nodes, since generating them for each class slows every command's start. So would
    slots, for which attrs makes each class twice.
    """

    span: Span

    def _contents(self) -> tuple[object, ...]:
        return tuple(getattr(self, field.name) for field in fields(type(self)) if field.name != "span")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._contents() == other._contents()

    def __hash__(self) -> int:
        return hash(self._contents())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.span.text!r}>"


@frozen(eq=False, repr=False, slots=False)
class Name(Node):
    name: str


@frozen(eq=False, repr=False, slots=False)
class Constant(Node):
    value: Printed | bool | date
    unit: Unit | None = None


@frozen(eq=False, repr=False, slots=False)
class Text(Node):
    """Words, with the names that stand in {braces} among them."""

    parts: tuple["str | Name | Member", ...]

    @property
    def words(self) -> str:
        return "".join(part if isinstance(part, str) else f"{{{part.span.text}}}" for part in self.parts)


@frozen(eq=False, repr=False, slots=False)
class Days(Node):
    """Days of each year, written out in place of a season: `May-Aug` or `Apr 1 .. Sep 30`."""

    days: frozenset[tuple[int, int]]  # month and day


@frozen(eq=False, repr=False, slots=False)
class ListOf(Node):
    items: tuple["Expression", ...]


@frozen(eq=False, repr=False, slots=False)
class Member(Node):
    record: "Expression"
    name: Name


@frozen(eq=False, repr=False, slots=False)
class Lookup(Node):
    target: "Expression"
    keys: tuple["Expression", ...]


@frozen(eq=False, repr=False, slots=False)
class Call(Node):
    function: Name
    arguments: tuple["Expression", ...]


@frozen(eq=False, repr=False, slots=False)
class Loop(Node):
    """`for each zone`, `for each month`, `for each day` or `for each item in list`."""

    variable: Name
    items: "Expression | None"
    condition: "Expression | None"


@frozen(eq=False, repr=False, slots=False)
class Aggregate(Node):
    function: Name
    body: "Expression"
    loops: tuple[Loop, ...]
    when: "Expression | None"


@frozen(eq=False, repr=False, slots=False)
class Unary(Node):
    """`-`, `not` or `given`."""

    operator: Literal["-", "not", "given", "expect"]
    operand: "Expression"


@frozen(eq=False, repr=False, slots=False)
class Chain(Node):
    """Operators of one precedence, left to right. It is flat, so a long sum is not a deep tree."""

    operands: tuple["Expression", ...]
    operators: tuple[str, ...]


@frozen(eq=False, repr=False, slots=False)
class Power(Node):
    base: "Expression"
    exponent: int


@frozen(eq=False, repr=False, slots=False)
class Cast(Node):
    operand: "Expression"
    unit: Unit


@frozen(eq=False, repr=False, slots=False)
class Conditional(Node):
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


Expression = (
    Name | Constant | Text | ListOf | Member | Lookup | Call | Aggregate | Unary | Chain | Power | Cast | Conditional
    | Days
)  # fmt: skip
