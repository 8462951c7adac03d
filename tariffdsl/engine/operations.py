"""What the operators and the built-in functions compute."""

import operator
from collections.abc import Callable
from datetime import date
from functools import reduce
from math import ceil, floor

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import ZERO, Rational, round_to, square_root
from tariffdsl.base.period import shifted
from tariffdsl.base.units import MONTHS, Printed
from tariffdsl.engine.frame import Code, Value, applied, constant, relying_on
from tariffdsl.model.types import DATE, Type
from tariffdsl.syntax.source import Span, fault

Function = Callable[..., Value]
_OPERATORS: dict[str, Function] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "in": lambda name, names: name in names,
    "not in": lambda name, names: name not in names,
}
_LEAVES_UNCHANGED = {"+": 0, "-": 0, "*": 1, "/": 1}
# Below this growth no result can be long, so it is not worth the time to measure it.
_UNCHECKED_GROWTH = 100
_LONGEST_UNROLLED = 8


def refusing(function: Function, span: Span) -> Function:
    """The function, with its failures as refusals that point at the formula."""

    def run(*values: Value) -> Value:
        try:
            return function(*values)
        except ZeroDivisionError:
            raise fault(span, "division by zero", "test for zero first, with `if` or `when`") from None
        except BadValueError as error:
            raise fault(span, str(error), "check the formula, or `require` inputs that suit it") from None

    return run


def _within_limit(value: Value) -> Value:
    if (
        isinstance(value, Rational)
        and value.numerator.bit_length() + value.denominator.bit_length() > limits.RESULT_BITS
    ):
        raise BadValueError("the result has too many digits")
    return value


def measured(code: Code, span: Span) -> Code:
    if code.growth <= _UNCHECKED_GROWTH and not code.is_constant:
        return code
    checked = applied(refusing(_within_limit, span), code)
    return checked._replace(growth=min(checked.growth, _UNCHECKED_GROWTH))


def _moved(sign: int, in_months: bool) -> Function:
    def move(day: date, length: Rational) -> date:
        count = sign * length.numerator
        if length.denominator != 1 or abs(count) > limits.PERIOD_DAYS:
            raise BadValueError(f"a date moves by whole days or months, at most {limits.PERIOD_DAYS} of them")
        try:
            return shifted(day, count, 0) if in_months else shifted(day, 0, count)
        except (ValueError, OverflowError):
            raise BadValueError("the date is out of range") from None

    return move


def _function_of(sign: str, left: Type, right: Type, span: Span) -> Function:
    if left == DATE and sign in ("+", "-"):
        if right == DATE:
            return lambda later, earlier: Rational((later - earlier).days)
        return refusing(_moved(1 if sign == "+" else -1, right.dimension == MONTHS), span)
    can_fail = sign == "/" or "series" in (left.kind, right.kind)
    return refusing(_OPERATORS[sign], span) if can_fail else _OPERATORS[sign]


def _bare(code: Code) -> Code:
    """Arithmetic forgets how a number was written anyway, and is faster without it."""
    return constant(Rational(code.value), code.reads) if code.is_constant and isinstance(code.value, Printed) else code


def chained(signs: tuple[str, ...], operands: list[Code], types: list[tuple[Type, Type]], span: Span) -> Code:
    """`types` holds the type on each side of each sign: the left of one is the result of those before."""
    functions = [_function_of(sign, left, right, span) for sign, (left, right) in zip(signs, types, strict=True)]
    if len(signs) > _LONGEST_UNROLLED:
        check = refusing(_within_limit, span)

        def fold(first: Value, *others: Value) -> Value:
            return reduce(lambda done, step: check(step[0](done, step[1])), zip(functions, others, strict=True), first)

        return measured(applied(fold, *operands), span)
    result = operands[0]
    for sign, function, operand in zip(signs, functions, operands[1:], strict=True):
        is_idle = sign in _LEAVES_UNCHANGED and operand.is_constant and operand.value == _LEAVES_UNCHANGED[sign]
        if not is_idle or result.is_constant:
            result = measured(applied(function, _bare(result), _bare(operand)), span)
        else:
            result = relying_on(operand.reads, result)
    return result


def raised(base: Code, exponent: int, span: Span) -> Code:
    code = applied(lambda value: value**exponent, base)
    return measured(code._replace(growth=base.growth * exponent), span)


def _stepping(rounding: Callable[[Rational, Rational], Rational]) -> Function:
    def run(value: Rational, step: Rational) -> Rational:
        if step <= 0:
            raise BadValueError("the step of rounding must be above zero")
        return rounding(value, step)

    return run


def _root(value: Rational) -> Rational:
    if value < 0:
        raise BadValueError("a negative number has no square root")
    return square_root(value)


def _bounding(name: str) -> Function:
    def run(*values: Value) -> Value:
        series = next(value for value in values if not isinstance(value, Rational))
        return reduce(lambda done, value: done.bounded(name, value), values, series)

    return run


def total(values: dict[str | None, Rational]) -> Rational:
    return reduce(operator.add, values.values())


_CAN_FAIL: dict[str, Function] = {
    "round": _stepping(round_to),
    "round_down": _stepping(lambda value, step: floor(value / step) * step),
    "round_up": _stepping(lambda value, step: ceil(value / step) * step),
    "sqrt": _root,
    "sum_largest": lambda series, count: series.total_of_largest(count),
}
_NEVER_FAIL: dict[str, Function] = {
    "min": min,
    "max": max,
    "abs": abs,
    "sum": total,
    "zoned": lambda values: None not in values,
}


def called(name: str, arguments: list[Code], result: Type, span: Span) -> Code:
    if name == "round" and arguments[1].is_constant and arguments[1].value > 0:
        return applied(round_to, *arguments)
    if name in ("min", "max") and result.kind == "series":
        return applied(refusing(_bounding(name), span), *arguments)
    return applied(_NEVER_FAIL.get(name) or refusing(_CAN_FAIL[name], span), *arguments)


def _extreme(name: str) -> Function:
    def run(values: list[Value]) -> Value:
        if not values:
            raise BadValueError(f"there is nothing to take the {name} of")
        return _NEVER_FAIL[name](values)

    return run


AGGREGATES: dict[str, Function] = {
    "sum": lambda values: reduce(lambda done, value: _within_limit(done + value), values, ZERO),
    "min": _extreme("min"),
    "max": _extreme("max"),
    "any": any,
    "all": all,
}
