"""The state of one evaluation, and compiled formulas that run on it."""

from collections.abc import Callable, Iterable
from copy import copy
from datetime import date
from typing import Any, NamedTuple, NoReturn

from tariffdsl.base.errors import TariffError
from tariffdsl.base.period import DAY, Period
from tariffdsl.engine.bill import Entry

Value = Any


class Draft:
    """One bill, as its tariffs add to it."""

    __slots__ = ("lines", "notes", "used_readings", "warnings")

    def __init__(self, warnings: list[str], notes: list[str]) -> None:
        self.lines: list[Entry] = []
        self.warnings = warnings.copy()
        self.notes = notes.copy()
        self.used_readings: set[date] = set()


class Frame:
    """Quantities are those of `period`; values that change on a date are those in force throughout `dates`.

    `readings` is the account's Readings, which are IntervalReadings wherever a plan asks for interval data.
    """

    __slots__ = ("dates", "draft", "inputs", "items", "memo", "origin", "period", "read", "readings")

    def __init__(self, inputs: dict[str, Value], period: Period, readings: Any, draft: Draft) -> None:
        self.inputs = inputs
        self.period = self.dates = period
        self.readings = readings
        self.draft = draft
        self.origin: Frame | None = None
        self.memo: dict[int | date, Value] = {}
        self.items: dict[int, Value] = {}
        # The inputs that the evaluation has read so far.
        self.read: set[str] = set()

    def changed(self, dates: Period, period: Period | None = None, inputs: dict[str, Value] | None = None) -> "Frame":
        frame = Frame(inputs or self.inputs, period or self.period, self.readings, self.draft)
        frame.dates, frame.items, frame.read = dates, self.items, self.read
        return frame

    def on(self, day: date) -> "Frame":
        """With the values in force on one day. There is one such frame for each day, however it is reached."""
        origin = self.origin or self
        if day not in origin.memo:
            origin.memo[day] = origin.changed(Period(day, day))
            origin.memo[day].origin = origin
        frame: Frame = origin.memo[day]
        return frame

    def is_in(self, season: frozenset[tuple[int, int]]) -> bool:
        start, end = self.dates.start, self.dates.end
        is_inside = (start.month, start.day) in season
        for day in (start + DAY * number for number in range((end - start).days + 1)):
            if ((day.month, day.day) in season) != is_inside:
                raise ValueChanges(day)
        return is_inside

    def is_since(self, day: date) -> bool:
        dates = self.dates
        if day <= dates.start:
            return True
        if day > dates.end:
            return False
        raise ValueChanges(day)


class ValueChanges(Exception):
    """A value changes inside the frame's dates, so the caller must evaluate each side of the day."""

    def __init__(self, day: date) -> None:
        self.day = day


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
    """Code that is what it is because of some inputs, which were folded away."""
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
    """A refusal is raised only if a bill comes to need the value."""

    def run(frame: Frame) -> NoReturn:
        # Many accounts share this code, and a caller may add notes to the error that it catches.
        raise copy(error)

    return Code(run)


def _closure(function: Callable[..., Value], operands: tuple[Code, ...]) -> Run:
    runs = [operand.run for operand in operands]
    if len(runs) == 1:
        only = runs[0]
        return lambda frame: function(only(frame))
    if len(runs) > 2:
        return lambda frame: function(*[run(frame) for run in runs])
    left, right = runs
    left_value, right_value = (operand.value for operand in operands)
    if operands[0].is_constant and not operands[0].reads:
        return lambda frame: function(left_value, right(frame))
    if operands[1].is_constant and not operands[1].reads:
        return lambda frame: function(left(frame), right_value)
    return lambda frame: function(left(frame), right(frame))


def applied(function: Callable[..., Value], *operands: Code) -> Code:
    """A pure function of other code, worked out at once if all of that is constant."""
    if all(operand.is_constant for operand in operands):
        try:
            return constant(function(*(operand.value for operand in operands)), reads_of(operands))
        except TariffError as error:
            return failing(error)
    steps, growth = sum(operand.steps for operand in operands), sum(operand.growth for operand in operands)
    return Code(_closure(function, operands), steps + 1, growth)


def either(condition: Code, then: Callable[[], Code], otherwise: Callable[[], Code]) -> Code:
    """A branch that cannot be taken is never compiled."""
    if condition.is_constant:
        return relying_on(condition.reads, then() if condition.value else otherwise())
    first, second = then(), otherwise()
    test, run_first, run_second = condition.run, first.run, second.run
    steps, growth = condition.steps + max(first.steps, second.steps) + 1, max(first.growth, second.growth)
    return Code(lambda frame: run_first(frame) if test(frame) else run_second(frame), steps, growth)
