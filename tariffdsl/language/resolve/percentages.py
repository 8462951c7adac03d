"""Finds where a plain number among percentages could be read in two ways.

A plain 2 in a column of percentages is 2 %, but in arithmetic it is 200 %. A formula is in doubt if it has both.
"""

from enum import Enum, auto
from functools import reduce

from tariffdsl.base.exact import Rational
from tariffdsl.base.units import PLAIN, Dimension
from tariffdsl.language.model import tree
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.tree import Formula

# A percentage of this size or more, written out, is more likely a factor than a rate.
_LEAST_FACTOR = Rational(1, 2)
_SAME_SCALE = ("min", "max", "abs", "round", "round_up", "round_down", "sum", "mean", "as_of")


class Scale(Enum):
    ZERO = auto()
    PLAIN = auto()
    # A quantity over one of the same kind, such as 0.03 for 3 kWh of 100.
    RATIO = auto()
    PERCENT = auto()
    # A percentage that probably scales something else: `100 % - discount`, or `110 %`.
    FACTOR = auto()
    # `1 - discount`, which is such a factor unless the 1 is 1 %.
    COMPLEMENT = auto()
    # Any other sum of a plain number and a percentage. It is clear only as a percentage's factor.
    MIXED = auto()
    # A plain number times a factor, which nothing can make clear.
    DOUBTFUL = auto()


_PLAIN = (Scale.PLAIN, Scale.RATIO)


def _alike(one: Scale, other: Scale) -> Scale:
    """The scale of a sum, or of a value that is one or the other."""
    if Scale.ZERO in (one, other) or one is other:
        return other if one is Scale.ZERO else one
    pair = {one, other}
    if Scale.DOUBTFUL in pair:
        return Scale.DOUBTFUL
    if pair == {Scale.PLAIN, Scale.RATIO}:
        return Scale.RATIO
    if pair & {Scale.PLAIN, Scale.MIXED}:
        return Scale.MIXED
    if Scale.COMPLEMENT in pair:
        return Scale.COMPLEMENT
    return Scale.FACTOR if Scale.FACTOR in pair else Scale.PERCENT


def _product(one: Scale, other: Scale) -> Scale:
    pair = {one, other}
    for strongest in (Scale.ZERO, Scale.DOUBTFUL, Scale.PERCENT):
        if strongest in pair:
            return strongest
    if pair <= set(_PLAIN):
        return Scale.PLAIN if Scale.PLAIN in pair else Scale.RATIO
    if Scale.PLAIN in pair:
        return Scale.DOUBTFUL
    # A factor that is written as a percentage shows that the result is one.
    if Scale.FACTOR in pair:
        return Scale.FACTOR
    return Scale.MIXED if Scale.MIXED in pair else Scale.COMPLEMENT


def _quotient(one: Scale, other: Scale) -> Scale:
    if other is Scale.PERCENT:
        return Scale.FACTOR if one in (Scale.PERCENT, Scale.FACTOR) else Scale.DOUBTFUL
    if other is Scale.PLAIN and one in (Scale.FACTOR, Scale.RATIO):
        return Scale.PERCENT if one is Scale.FACTOR else one
    return _product(one, other)


def _is_one(node: Formula) -> bool:
    return isinstance(node, tree.Literal) and node.unit is None and node.value == 1


class _Scales:
    """Follows names into their definitions, each once."""

    def __init__(self) -> None:
        self._rules: dict[tree.Rule, Scale] = {}

    def of(self, node: Formula) -> Scale:
        match node:
            case tree.Literal():
                return self._literal(node)
            case tree.Operation():
                return self._operation(node)
            case tree.Conditional():
                return _alike(self.of(node.then), self.of(node.otherwise))
            case tree.Negation():
                return self.of(node.operand)
            case tree.Power():
                return self.of(node.base)
            case tree.Aggregate():
                return self.of(node.body)
            case tree.Deferred():
                return self.of(node.formula)
            case tree.InZone():
                return self.of(node.values)
            case tree.BuiltInCall() if node.built_in.name in _SAME_SCALE:
                numbers = [each for each in node.arguments if each.type.kind != "date"]
                return reduce(_alike, map(self.of, numbers))
            case tree.RuleValue() | tree.RuleInZone() | tree.FunctionCall() if node.type.is_percentage:
                return self._rule(node.rule)
            case _:
                return Scale.PERCENT if node.type.is_percentage else Scale.PLAIN

    def _literal(self, node: tree.Literal) -> Scale:
        if not node.value:
            return Scale.ZERO
        if not node.type.is_percentage:
            return Scale.PLAIN
        return Scale.FACTOR if node.value >= _LEAST_FACTOR else Scale.PERCENT

    def _rule(self, rule: tree.Rule) -> Scale:
        if rule not in self._rules:
            bodies = [version.body for version in rule.versions() if not isinstance(version.body, Grid)]
            self._rules[rule] = reduce(_alike, map(self.of, bodies))
        return self._rules[rule]

    def _operation(self, node: tree.Operation) -> Scale:
        scale = self.of(node.first)
        for position, (sign, left, operand) in enumerate(node.steps):
            other = self.of(operand)
            if sign == "-" and position == 0 and _is_one(node.first) and other in (Scale.PERCENT, Scale.FACTOR):
                scale = Scale.COMPLEMENT
            elif sign in ("+", "-"):
                scale = _alike(scale, other)
            elif sign == "*":
                scale = _product(scale, other)
            elif scale is other is Scale.PLAIN and _is_ratio(left.dimension, operand):
                scale = Scale.RATIO
            else:
                scale = _quotient(scale, other)
        return scale


def _is_ratio(numerator: Dimension, denominator: Formula) -> bool:
    """Dividing by a written quantity, as in `excess / 1 kW`, only counts its units."""
    is_alike = numerator == denominator.type.dimension != PLAIN
    return is_alike and not isinstance(denominator, tree.Literal)


def scale_of(node: Formula) -> Scale:
    return _Scales().of(node)


def plain_limit_in(node: Formula) -> Formula | None:
    """A plain number above 1 that the formula compares with a percentage, as in `loss > 2`."""
    for each in tree.walk(node):
        if isinstance(each, tree.Operation) and each.type.kind == "flag":
            sides = (each.first, each.steps[0].operand)
            numbers = [side for side in sides if isinstance(side, tree.Literal) and scale_of(side) is Scale.PLAIN]
            has_percentage = any(side.type.is_percentage and side.type.dimension == PLAIN for side in sides)
            if has_percentage and numbers and numbers[0].value > 1:
                return numbers[0]
    return None
