"""The syntax tree of formulas. Two nodes are equal if they say the same, wherever they stand."""

from collections.abc import Iterator
from datetime import date

from attrs import field, fields, frozen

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

    parts: tuple[str | Node, ...]

    @property
    def words(self) -> str:
        return "".join(part if isinstance(part, str) else f"{{{part.span.text}}}" for part in self.parts)


@frozen
class ListOf(Node):
    items: tuple[Node, ...]


@frozen
class Member(Node):
    record: Node
    name: Name


@frozen
class Lookup(Node):
    target: Node
    keys: tuple[Node, ...]


@frozen
class Call(Node):
    function: Name
    arguments: tuple[Node, ...]


@frozen
class Loop(Node):
    """`for each zone`, `for each month` or `for each item in list`."""

    variable: Name
    items: Node | None


@frozen
class Aggregate(Node):
    function: Name
    body: Node
    loop: Loop
    when: Node | None


@frozen
class Unary(Node):
    """`-`, `not` or `given`."""

    operator: str
    operand: Node


@frozen
class Chain(Node):
    """Operators of one precedence, left to right. It is flat, so a long sum is not a deep tree."""

    operands: tuple[Node, ...]
    operators: tuple[str, ...]


@frozen
class Power(Node):
    base: Node
    exponent: int


@frozen
class Cast(Node):
    operand: Node
    unit: Unit


@frozen
class Conditional(Node):
    condition: Node
    then: Node
    otherwise: Node


def walk(root: object) -> Iterator[Node]:
    """Every node in a node or a tuple of them, in source order."""
    pending = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, Node):
            yield item
            pending += reversed([getattr(item, attribute.name) for attribute in fields(type(item))[1:]])
        elif type(item) is tuple:
            pending += reversed(item)
