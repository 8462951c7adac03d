"""The syntax tree of formulas. Two nodes are equal if they say the same, wherever they stand."""

from datetime import date
from typing import Literal

from attrs import field, frozen

from tariffdsl.base.units import Printed, Unit
from tariffdsl.syntax.source import Span


@frozen
class Node:
    span: Span = field(eq=False, repr=False)


@frozen
class Name(Node):
    name: str


@frozen
class Constant(Node):
    value: Printed | bool | date
    unit: Unit | None = None


@frozen
class Text(Node):
    """Words, with the names that stand in {braces} among them."""

    parts: tuple["str | Name | Member", ...]

    @property
    def words(self) -> str:
        return "".join(part if isinstance(part, str) else f"{{{part.span.text}}}" for part in self.parts)


@frozen
class Days(Node):
    """Days of each year, written out in place of a season: `May-Aug` or `Apr 1 .. Sep 30`."""

    days: frozenset[tuple[int, int]]  # month and day


@frozen
class ListOf(Node):
    items: tuple["Expression", ...]


@frozen
class Member(Node):
    record: "Expression"
    name: Name


@frozen
class Lookup(Node):
    target: "Expression"
    keys: tuple["Expression", ...]


@frozen
class Call(Node):
    function: Name
    arguments: tuple["Expression", ...]


@frozen
class Loop(Node):
    """`for each zone`, `for each month`, `for each day` or `for each item in list`."""

    variable: Name
    items: "Expression | None"
    condition: "Expression | None"


@frozen
class Aggregate(Node):
    function: Name
    body: "Expression"
    loops: tuple[Loop, ...]
    when: "Expression | None"


@frozen
class Unary(Node):
    """`-`, `not` or `given`."""

    operator: Literal["-", "not", "given", "expect"]
    operand: "Expression"


@frozen
class Chain(Node):
    """Operators of one precedence, left to right. It is flat, so a long sum is not a deep tree."""

    operands: tuple["Expression", ...]
    operators: tuple[str, ...]


@frozen
class Power(Node):
    base: "Expression"
    exponent: int


@frozen
class Cast(Node):
    operand: "Expression"
    unit: Unit


@frozen
class Conditional(Node):
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


Expression = (
    Name | Constant | Text | ListOf | Member | Lookup | Call | Aggregate | Unary | Chain | Power | Cast | Conditional
    | Days
)  # fmt: skip
