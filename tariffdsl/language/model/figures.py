"""Tells a rule file's figures from its arithmetic, for `verify` and for `test --mutate`."""

from decimal import Decimal

from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.units import Printed, Unit
from tariffdsl.language.syntax.expressions import Call, Constant, Lookup, Node
from tariffdsl.language.syntax.nodes import nodes_in
from tariffdsl.language.syntax.statements import Declared

CALENDAR_UNITS = ("day", "month", "year")


def _without_figures(node: Node) -> tuple[object, ...]:
    """Return the parts of a node whose numbers are a step of rounding, a lookup's keys or a type's."""
    if isinstance(node, Call) and node.function.name == "round":
        return node.arguments[1:]
    if isinstance(node, Lookup):
        return tuple(key for key in node.keys if isinstance(key, Constant))
    if isinstance(node, Declared):
        return node.choices
    return ()


def numbers_in(item: Node | None) -> list[Constant]:
    """List the numbers under a node that may be figures."""
    nodes = list(nodes_in(item))
    left_out = {inner.span for node in nodes for inner in nodes_in(_without_figures(node))}
    constants = [node for node in nodes if isinstance(node, Constant) and node.span not in left_out]
    return [constant for constant in constants if isinstance(constant.value, Printed)]


def as_written(constant: Constant) -> Decimal:
    """Return a number with its own decimal places, and without its unit."""
    value = constant.value
    assert isinstance(value, Printed)
    return decimal_of(Rational(value) / (constant.unit.factor if constant.unit else 1), value.places)


def is_figure(number: Decimal, unit: Unit | None) -> bool:
    """Tell a figure from arithmetic, such as `0 kWh`, `1 + loss`, `1 month`, `24 h/day` or `1 kWh/kvarh`."""
    is_one = str(abs(number)) == "1"
    if str(number) == "0":
        return False
    if unit is None or unit.name in CALENDAR_UNITS:
        return not is_one
    if unit.name == "h/day":
        return number != 24
    _, _, divisor = unit.name.partition("/")
    is_conversion = is_one and not unit.is_money and divisor not in ("", "h", *CALENDAR_UNITS)
    return not is_conversion
