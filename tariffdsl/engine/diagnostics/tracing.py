"""Extends the compiler and the plan so that they record each step, for explanations and coverage."""

from collections.abc import Callable
from typing import NamedTuple

import attrs

from tariffdsl.base.period import Period
from tariffdsl.engine.balances.carrying import Carrying
from tariffdsl.engine.compile.code import Code, Run
from tariffdsl.engine.compile.compiler import Compiler, Scope
from tariffdsl.engine.compile.plan import Plan, Repeat, Role
from tariffdsl.engine.state.bill import Heading
from tariffdsl.engine.state.frame import Frame, Value
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model.grid import Cell
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Formula, Input, Rule
from tariffdsl.language.syntax.source import Span


class LetRead(NamedTuple):
    rule: Rule
    zone: str | None


class CellTaken(NamedTuple):
    rule: Rule
    cell: Cell[Formula]


class InputRead(NamedTuple):
    input: Input
    source: str  # "given", "from the meter", "default" or "carried"


Subject = Formula | LetRead | CellTaken | InputRead


@attrs.define(eq=False)
class Step:
    """One evaluation, with its value and the steps that it took."""

    subject: Subject
    children: list["Step"] = attrs.Factory(list)
    value: Value = None


class ChargeStep(NamedTuple):
    """One evaluation of a charge's `when`, `quantity` or `rate`, or of a part of a movement."""

    heading: Heading
    role: Role
    item: str | None
    period: Period
    dates: Period
    step: Step

    def is_within(self, period: Period) -> bool:
        return period.start <= self.period.start and self.period.end <= period.end


class Trace:
    """Records the steps of the bills that are made with its `plan_for`."""

    def __init__(self) -> None:
        self.charge_steps: list[ChargeStep] = []
        # What was carried through each bill, or through each month of a bill that is worked out by month.
        self.runs: dict[Period, Carrying] = {}
        self.reached: set[Span] = set()
        # The children of each step that is under way, outermost first.
        self.open: list[list[Step]] = [[]]
        self._plans: dict[tuple[Rulebook, Shape], Plan] = {}

    def plan_for(self, book: Rulebook, shape: Shape) -> Plan:
        if (book, shape) not in self._plans:
            self._plans[book, shape] = _TracedPlan(_TracingCompiler(book, shape, self), self)
        return self._plans[book, shape]

    def collecting(self, steps: list[Step], run: Callable[[Frame], Value], frame: Frame) -> Value:
        """Run code, and append the steps that it takes to `steps`."""
        self.open.append(steps)
        try:
            return run(frame)
        finally:
            self.open.pop()


class _TracingCompiler(Compiler):
    """Nothing that it wraps is a constant, so nothing is folded away before it can be recorded."""

    def __init__(self, book: Rulebook, shape: Shape, trace: Trace) -> None:
        super().__init__(book, shape)
        self._trace = trace
        # This gives the formula and the scope that each piece of code was compiled from.
        self._origins: dict[Run, tuple[Formula, Scope]] = {}

    def _recorded(self, subject: Subject, span: Span, code: Code) -> Code:
        trace = self._trace

        def run(frame: Frame) -> Value:
            step = Step(subject)
            trace.reached.add(span)
            step.value = trace.collecting(step.children, code.run, frame)
            trace.open[-1].append(step)
            return step.value

        return Code(run, code.steps + 1, code.growth)

    def compile(self, node: Formula, scope: Scope) -> Code:
        code = self._recorded(node, node.span, super().compile(node, scope))
        self._origins[code.run] = node, scope
        return code

    def _folded(self, code: Code) -> Code:
        """In a pinned rulebook `since` holds a constant against the pinned day, so it must know one when it gets it."""
        if self.book.day is None or code.run not in self._origins:
            return code
        node, scope = self._origins[code.run]
        folded_scope = {local: self._folded(each) for local, each in scope.items()}
        return Compiler(self.book, self.shape).compile(node, folded_scope)

    def _once(self, code: Code, slot: int) -> Code:
        trace = self._trace

        def run(frame: Frame) -> Value:
            if slot not in frame.memo:
                steps: list[Step] = []
                frame.memo[slot] = trace.collecting(steps, code.run, frame), steps
            value, steps = frame.memo[slot]
            trace.open[-1] += steps
            return value

        return Code(run, 1, code.growth)

    def _let_body(self, rule: Rule, body: Formula, scope: Scope) -> Code:
        zone = scope[rule.locals[0]].value if rule.is_by_zone else None
        return self._recorded(LetRead(rule, zone), rule.statement.span, super()._let_body(rule, body, scope))

    def _cell(self, rule: Rule, cell: Cell[Formula], scope: Scope) -> Code:
        return self._recorded(CellTaken(rule, cell), cell.span, super()._cell(rule, cell, scope))

    def _input(self, input: Input) -> Code:
        source = "default"
        if input.statement.carrying:
            source = "carried"
        elif input.name in (self.shape.given or ()) and not input.is_hidden:
            source = "from the meter" if input.name in self.shape.metered else "given"
        return self._recorded(InputRead(input, source), input.statement.span, super()._input(input))


class _TracedPlan(Plan):
    def __init__(self, compiler: Compiler, trace: Trace) -> None:
        self._trace = trace
        super().__init__(compiler)
        # Every run takes VAT, even one that evaluates no charge and no movement.
        self._vat_rate, self.vat_rate = self.vat_rate, self._noting_run

    def _noting_run(self, frame: Frame) -> Value:
        if isinstance(frame.draft.carrying, Carrying):
            self._trace.runs[frame.period] = frame.draft.carrying
        return self._vat_rate(frame)

    def _part_of_charge(self, heading: Heading, repeat: Repeat | None, role: Role, node: Formula, scope: Scope) -> Code:
        trace = self._trace
        code = self.compiler.compile(node, scope)

        def run(frame: Frame) -> Value:
            steps: list[Step] = []
            value = trace.collecting(steps, code.run, frame)
            item = frame.items[repeat.slot].key if repeat else None
            trace.charge_steps.append(ChargeStep(heading, role, item, frame.period, frame.dates, steps[0]))
            return value

        return Code(run)
