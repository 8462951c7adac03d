"""Compiles the operators, and calls of built-in functions."""

import operator
from collections.abc import Callable
from datetime import date
from functools import lru_cache, partial
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import Rational, within_limit
from tariffdsl.base.period import shifted
from tariffdsl.base.units import MONTHS, Printed
from tariffdsl.engine.compile.code import FRAME, Code, applied, constant, relying_on
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model.built_ins import BuiltIn
from tariffdsl.language.model.types import DATE, NUMBER, Type
from tariffdsl.language.syntax.source import Span, fault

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
_IDENTITY = {"+": 0, "-": 0, "*": 1, "/": 1}
# Below this growth no result can be long, so it is not worth the time to measure it.
_UNCHECKED_GROWTH = 100
_LONGEST_UNROLLED = 8


class Step(NamedTuple):
    sign: str
    left: Type  # This is the type of the result so far.
    right: Type
    operand: Code


def refusing(function: Function, span: Span) -> Function:
    """Wrap a function so that its failures become refusals that point at the formula."""

    def run(*values: Value) -> Value:
        try:
            return function(*values)
        except ZeroDivisionError:
            raise fault(span, "division by zero", "test for zero first, with `if` or `when`") from None
        except BadValueError as error:
            raise fault(
                span, error.cause, error.hint or "check the formula, or `require` inputs that suit it"
            ) from None

    return run


def _size_checked(code: Code, span: Span) -> Code:
    """Wrap code so that it refuses a result with too many digits, if it could give one."""
    if code.growth <= _UNCHECKED_GROWTH and not code.is_constant:
        return code
    checked = applied(refusing(within_limit, span), code)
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
        move = refusing(_moved(1 if sign == "+" else -1, right.dimension == MONTHS), span)
        # Accounts mostly have the same periods, and so move the same few dates.
        return lru_cache(maxsize=512)(move)
    can_fail = sign == "/" or "series" in (left.kind, right.kind)
    return refusing(_OPERATORS[sign], span) if can_fail else _OPERATORS[sign]


def _unprinted(code: Code) -> Code:
    """Arithmetic forgets how a number was written anyway, and is faster without it."""
    return constant(Rational(code.value), code.reads) if code.is_constant and isinstance(code.value, Printed) else code


def chained(first: Code, steps: list[Step], span: Span) -> Code:
    """Compile a run of operators from left to right, leaving out steps such as `+ 0` and `* 1`."""
    functions = [_function_of(step.sign, step.left, step.right, span) for step in steps]
    if len(steps) > _LONGEST_UNROLLED:
        fold = refusing(partial(_left_fold, functions), span)
        return _size_checked(applied(fold, first, *(step.operand for step in steps)), span)
    result = first
    for function, step in zip(functions, steps, strict=True):
        sign, operand = step.sign, step.operand
        is_identity = sign in _IDENTITY and operand.is_constant and operand.value == _IDENTITY[sign]
        if is_identity and not result.is_constant:
            result = relying_on(operand.reads, result)
        elif function is operator.mul and result.is_constant:
            # A table's cell remembers how it was written, and such a number multiplies faster from the left.
            result = _size_checked(applied(function, _unprinted(operand), _unprinted(result)), span)
        else:
            result = _size_checked(applied(function, _unprinted(result), _unprinted(operand)), span)
    return result


def added(terms: list[Code], span: Span) -> Code:
    """Compile the sum of one or more terms."""
    first, *others = terms
    return chained(first, [Step("+", NUMBER, NUMBER, term) for term in others], span)


def _left_fold(functions: list[Function], result: Value, *operands: Value) -> Value:
    for function, operand in zip(functions, operands, strict=True):
        result = within_limit(function(result, operand))
    return result


def raised(base: Code, exponent: int, span: Span) -> Code:
    """Compile a power."""
    code = applied(lambda value: value**exponent, base)
    return _size_checked(code._replace(growth=base.growth * exponent), span)


def _checked(check: Callable[[Value], None], value: Value) -> Value:
    check(value)
    return value


def called(built_in: BuiltIn, arguments: list[Code], span: Span, *, has_series: bool) -> Code:
    """Compile a call of a built-in function."""
    *others, last = arguments
    if built_in.check_last:
        last = applied(refusing(partial(_checked, built_in.check_last), span), _unprinted(last))
    # The numbers in a series can grow too long.
    evaluate = refusing(built_in.evaluate, span) if has_series else built_in.evaluate
    return applied(evaluate, FRAME, *others, last) if built_in.sees_bill else applied(evaluate, *others, last)
