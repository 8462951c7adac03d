"""Compiled formulas, and the few ways to combine them. These do all the folding."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import NamedTuple, NoReturn

from tariffdsl.base.errors import TariffError
from tariffdsl.engine.state.frame import Frame, Value

Run = Callable[[Frame], Value]


class Code(NamedTuple):
    """A compiled formula. What is known before any bill is a constant, and costs nothing to run."""

    run: Run
    # Upper bounds on the work of one run, and on how many times longer than an input its digits can be.
    steps: int = 1
    growth: int = 1
    is_constant: bool = False
    value: Value = None
    # The inputs that a constant was worked out from. They count as read wherever it is used.
    reads: frozenset[str] = frozenset()


def constant(value: Value, reads: frozenset[str] = frozenset()) -> Code:
    def run(frame: Frame) -> Value:
        frame.read.update(reads)
        return value

    return Code(run if reads else lambda frame: value, 0, 1, True, value, reads)


def reads_of(codes: Iterable[Code]) -> frozenset[str]:
    return frozenset().union(*(code.reads for code in codes))


def relying_on(reads: frozenset[str], code: Code) -> Code:
    """Make code count as reading some inputs, which constant folding has removed from it."""
    if not reads:
        return code
    if code.is_constant:
        return constant(code.value, code.reads | reads)
    inner = code.run

    def run(frame: Frame) -> Value:
        frame.read.update(reads)
        return inner(frame)

    return code._replace(run=run)


def failing(error: TariffError) -> Code:
    """Return code that refuses, so that the error is raised only if a bill comes to need the value."""

    def run(frame: Frame) -> NoReturn:
        # Many accounts share this code, and a caller may add notes to the error that it catches.
        raise copy(error)

    return Code(run)


def _closure(function: Callable[..., Value], operands: tuple[Code, ...]) -> Run:
    """Specialise the call for the number of operands, since this is the hot path of every formula."""
    runs = [operand.run for operand in operands]
    if len(runs) == 1:
        only = runs[0]
        return lambda frame: function(only(frame))
    if len(runs) == 3:
        first, second, third = runs
        return lambda frame: function(first(frame), second(frame), third(frame))
    if len(runs) > 3:
        return lambda frame: function(*[run(frame) for run in runs])
    left, right = runs
    left_value, right_value = (operand.value for operand in operands)
    if operands[0].is_constant and not operands[0].reads:
        return lambda frame: function(left_value, right(frame))
    if operands[1].is_constant and not operands[1].reads:
        return lambda frame: function(left(frame), right_value)
    return lambda frame: function(left(frame), right(frame))


def applied(function: Callable[..., Value], *operands: Code) -> Code:
    """Apply a pure function to other code, at compile time if all of that is constant."""
    if all(operand.is_constant for operand in operands):
        try:
            return constant(function(*(operand.value for operand in operands)), reads_of(operands))
        except TariffError as error:
            return failing(error)
    steps = sum(operand.steps for operand in operands)
    growth = sum(operand.growth for operand in operands)
    return Code(_closure(function, operands), steps + 1, growth)


def by_zone(codes: dict[str, Code]) -> Code:
    """Gather the value of each zone into one table."""
    if all(code.is_constant for code in codes.values()):
        return constant({zone: code.value for zone, code in codes.items()}, reads_of(codes.values()))
    runs = [(zone, code.run) for zone, code in codes.items()]
    steps = sum(code.steps for code in codes.values())
    growth = sum(code.growth for code in codes.values())

    def run(frame: Frame) -> Value:
        values = {}
        for zone, in_zone in runs:
            values[zone] = in_zone(frame)
        return values

    return Code(run, steps + 1, growth)


def either(condition: Code, then: Callable[[], Code], otherwise: Callable[[], Code]) -> Code:
    """Compile a conditional. A branch that cannot be taken is never compiled."""
    if condition.is_constant:
        return relying_on(condition.reads, then() if condition.value else otherwise())
    first = then()
    second = otherwise()
    test = condition.run
    run_first = first.run
    run_second = second.run
    steps = condition.steps + max(first.steps, second.steps) + 1
    growth = max(first.growth, second.growth)
    return Code(lambda frame: run_first(frame) if test(frame) else run_second(frame), steps, growth)


def first_decisive(operands: list[Code], decisive: bool, undecided: Code) -> Code:
    """Compile `and` or `or`, which short-circuits at the first operand whose value is `decisive`."""
    tests = [operand.run for operand in operands]
    otherwise = undecided.run

    def run(frame: Frame) -> Value:
        for test in tests:
            if test(frame) == decisive:
                return decisive
        return otherwise(frame)

    return Code(run, sum(operand.steps for operand in operands) + 1)


TRUE, FALSE = constant(True), constant(False)
# The frame itself, as an operand.
FRAME = Code(lambda frame: frame, 0, 0)
