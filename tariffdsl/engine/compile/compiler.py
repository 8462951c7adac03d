"""Compiles resolved formulas into closures for one shape of account. This is the only evaluator."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache, partial
from itertools import count
from typing import NamedTuple, assert_never

from tariffdsl.base import limits
from tariffdsl.base.exact import ZERO
from tariffdsl.base.period import DAY
from tariffdsl.base.units import printed
from tariffdsl.engine.compile import input_code, lookups, loops, operations
from tariffdsl.engine.compile.code import (
    FALSE,
    TRUE,
    Code,
    applied,
    by_zone,
    constant,
    either,
    first_decisive,
    reads_of,
    relying_on,
)
from tariffdsl.engine.compile.input_forms import not_settled
from tariffdsl.engine.state.frame import Frame, Value
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.values import TOTAL
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import SINCE, SUM, Takes
from tariffdsl.language.model.grid import Cell, Grid
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.schedule import Timing
from tariffdsl.language.model.tree import Formula, Input, Local, Rule
from tariffdsl.language.syntax.source import RuleError, fault
from tariffdsl.language.syntax.statements import ANY_DAY, Dates

Scope = Mapping[Local, Code]
TOP: Scope = {}
# Compiles one version of a rule, given how to compile the one before it.
_CompileVersion = Callable[[Rule, Callable[[], Code]], Code]


class CellRead(NamedTuple):
    lookup: tree.TableCell
    keys: list[Code]


def _no_value(book: Rulebook, rule: Rule) -> Code:
    def refuse(frame: Frame) -> Value:
        day = book.day or frame.dates.start
        hint = "add a version for that day, or bill another period"
        if (edition := book.edition_on(day)) and edition.is_added:
            hint = f"this bill needs it, so state it in the edition at {edition.span.place}"
        raise fault(rule.name_span, f"{rule.name} has no value on {day}", hint)

    return Code(refuse)


def _itself(code: Code) -> Code:
    return code


def _names_in(*items: str | frozenset[str]) -> frozenset[str]:
    """An item of a list may be another list."""
    return frozenset().union(*({item} if isinstance(item, str) else item for item in items))


class Compiler:
    """Compiles the formulas of one rulebook, folds constants, and records what the code can read."""

    def __init__(
        self, book: Rulebook, shape: Shape, dates: Dates = ANY_DAY, *, owner: "Compiler | None" = None
    ) -> None:
        """`dates` are the days that the code is for. A bill's code has none, since `as_of` can leave them.

        The code of a pinned rulebook is for its day, except where an `owner` needs some that can run on any day.
        """
        self.book = book
        self.shape = shape
        self._dates = Dates(book.day, book.day) if book.day and owner is None else dates
        # What the compiled formulas can reach, for `check`, `init` and the remarks on inputs.
        self.rules_read: list[Rule] = []
        self.cells_read: list[CellRead] = []
        # A window is known by the place of its latest statement.
        self.windows_read: set[str] = set()
        self.inputs_read: set[str] = set()
        self.inputs_asked: set[str] = set()
        # A balance counts as read only through the fields that show what a draw can get.
        self.balances_read: set[str] = set()
        self.cells_asked: list[CellRead] = []
        # The compilers that it made for a part of its work, and that reached more.
        self.helpers: list[Compiler] = []
        self._named: dict[tuple[Rule | Input, str | None], Code] = {}
        self._carried: dict[Input, Code] = {}
        # Code that runs on the owner's frames must not take its slots.
        self._slots: Iterator[int] = owner._slots if owner else count()
        self._nodes = 0

    def compile(self, node: Formula, scope: Scope) -> Code:
        """Compile a formula, and refuse one that could take too many steps."""
        self._nodes += 1
        code = self._code(node, scope)
        if self._nodes > limits.FORMULA_NODES or code.steps > limits.FORMULA_STEPS:
            hint = "call fewer functions and loops inside each other"
            raise fault(node.span, "this formula takes too many steps", hint)
        return code

    def _all(self, nodes: Sequence[Formula], scope: Scope) -> list[Code]:
        return [self.compile(node, scope) for node in nodes]

    def _code(self, node: Formula, scope: Scope) -> Code:  # noqa: C901 (a case for each node)
        match node:
            case tree.Literal():
                return constant(node.value)
            case tree.Variable():
                return scope[node.local]
            case tree.InputValue():
                return self._input(node.input)
            case tree.RuleValue():
                return self._rule_value(node.rule)
            case tree.Operation():
                return self._operation(node, scope)
            case tree.Logic():
                return self._logic(node, scope)
            case tree.Conditional():
                then, otherwise = partial(self.compile, node.then, scope), partial(self.compile, node.otherwise, scope)
                return either(self.compile(node.condition, scope), then, otherwise)
            case tree.IsGiven():
                if node.input and not node.input.is_hidden:
                    self.inputs_asked.add(node.input.name)
                return input_code.is_given(self.shape, node.input)
            case tree.Group():
                return constant(self.shape.group)
            case tree.NameList():
                return applied(_names_in, *self._all(node.items, scope))
            case tree.RuleInZone():
                return self._rule_in_zone(node, scope)
            case tree.InZone():
                zone = self.compile(node.zone, scope)
                return input_code.zone_of(self.shape, self.compile(node.values, scope), zone, node.values)
            case tree.FunctionCall():
                # An argument is worked out where the body uses it, so one that is not needed may be missing.
                return self._let(node.rule, self._all(node.arguments, scope))
            case tree.TableCell():
                return self._table_cell(node, scope)
            case tree.BuiltInCall():
                return self._built_in(node, scope)
            case tree.Aggregate():
                return self._aggregate(node, scope)
            case tree.Negation():
                negate = operator.not_ if node.type.kind == "flag" else operator.neg
                return applied(negate, self.compile(node.operand, scope))
            case tree.Power():
                return operations.raised(self.compile(node.base, scope), node.exponent, node.span)
            case tree.Cast():
                return self.compile(node.operand, scope)
            case tree.Field(only_asking=True):
                return applied(operator.contains, self.compile(node.record, scope), constant(node.name))
            case tree.Field():
                return input_code.field_of(self.compile(node.record, scope), node.name)
            case tree.BalanceField():
                return self._balance_field(node)
            case tree.PeriodField():
                return input_code.period_field(node.name)
            case tree.MeterInterval():
                return input_code.meter_interval(self.book, self.shape)
            case tree.MeterSource():
                zone = self.compile(node.zone, scope) if node.zone else constant(None)
                return input_code.meter_source(self.shape, node.input, zone, node.span)
            case tree.Deferred():
                return self._deferred(node, scope)
            case tree.Window():
                return self._window(node, scope)
            case tree.Seasons():
                return constant(node.days)
            case tree.Charges():
                return constant(node.positions)
            case tree.Text():
                return self.text(node, scope)
            case tree.Invalid():
                raise fault(node.span, "this has an error, so it cannot be worked out", "`tariffdsl check` shows it")
            case _:
                assert_never(node)

    def item_slot(self, loop: tree.EachItem, scope: Scope) -> tuple[int, Scope]:
        """Return where a loop over a list keeps its current item, and the scope in which its variable reads that."""
        slot = next(self._slots)
        return slot, {**scope, loop.item: Code(lambda frame: frame.items[slot])}

    def text(self, node: tree.Text, scope: Scope, *, with_labels: bool = False) -> Code:
        """Compile a text with values in it. `with_labels` shows a name by its label, and not as it is typed."""
        labels = self.book.labels if with_labels else {}

        def shown(part: Formula) -> Code:
            return applied(
                lambda value: labels.get(value) or lookups.value_text(value, part.type), self.compile(part, scope)
            )

        parts = [constant(part) if isinstance(part, str) else shown(part) for part in node.parts]
        return applied(lambda *words: "".join(words), *parts)

    def _memoised(self, key: tuple[Rule | Input, str | None], build: Callable[[], Code]) -> Code:
        if key not in self._named:
            code = build()
            self._named[key] = code if code.steps <= 1 else self._once(code, next(self._slots))
        return self._named[key]

    def _once(self, code: Code, slot: int) -> Code:
        """Wrap code so that it runs once for each frame."""
        inner = code.run

        def run(frame: Frame) -> Value:
            memo = frame.memo
            if slot in memo:
                return memo[slot]
            value = memo[slot] = inner(frame)
            return value

        return Code(run, 1, code.growth)

    def _since(self, day: date) -> Code:
        first, last = self._dates
        if first and day <= first:
            return TRUE
        if last and day > last:
            return FALSE
        return Code(lambda frame: frame.is_since(day))

    def within(self, dates: Dates) -> Code:
        """Compile whether the frame's dates are among these."""
        if dates == ANY_DAY:
            return TRUE
        start, end = dates
        has_begun = self._since(start) if start else TRUE
        has_ended = self._since(end + DAY) if end else FALSE
        return either(has_begun, partial(applied, operator.not_, has_ended), partial(constant, False))

    def _window(self, node: tree.Window, scope: Scope) -> Code:
        """A window has the hours that are in force on the frame's dates, as a rule has its version."""
        self.windows_read.add(node.timing.place)
        code = constant(node.timing.as_on(date.min))
        for day in node.timing.first_days:
            code = either(self._since(day), partial(constant, node.timing.as_on(day)), partial(_itself, code))
        return applied(Timing.window_of, code, self.compile(node.zone, scope)) if node.zone else code

    def _in_force(self, rule: Rule | None, compile_version: _CompileVersion, absent: Code) -> Code:
        """Compile the version of a rule for the frame's dates, or `absent` on days that have none."""
        if rule is None:
            return absent
        start, end = rule.dates

        @cache
        def earlier() -> Code:
            return self._in_force(rule.earlier, compile_version, absent)

        def after_its_end() -> Code:
            return earlier() if rule.is_passing else absent

        def from_its_start() -> Code:
            has_ended = self._since(end + DAY) if end else FALSE
            return either(has_ended, after_its_end, partial(compile_version, rule, earlier))

        return either(self._since(start) if start else TRUE, from_its_start, earlier)

    def _let(self, rule: Rule, arguments: list[Code]) -> Code:
        def compile_version(version: Rule, earlier: object) -> Code:
            assert not isinstance(version.body, Grid)
            return self._let_body(version, version.body, dict(zip(version.locals, arguments, strict=True)))

        self.rules_read.append(rule)
        return self._in_force(rule, compile_version, _no_value(self.book, rule))

    def _let_body(self, rule: Rule, body: Formula, scope: Scope) -> Code:
        return self.compile(body, scope)

    def _named_value(self, rule: Rule, zone: str | None) -> Code:
        return self._memoised((rule, zone), partial(self._let, rule, [constant(zone)] if zone else []))

    def _rule_value(self, rule: Rule) -> Code:
        if not rule.is_by_zone:
            return self._named_value(rule, None)
        return by_zone({zone: self._named_value(rule, zone) for zone in self.shape.zones})

    def _rule_in_zone(self, node: tree.RuleInZone, scope: Scope) -> Code:
        shape = self.shape
        zone = self.compile(node.zone, scope)
        if zone.is_constant and zone.value in shape.zones:
            return relying_on(zone.reads, self._named_value(node.rule, zone.value))
        codes: dict[str | None, Code] = {name: self._named_value(node.rule, name) for name in shape.zones}
        if node.type.kind == "quantity":
            codes[TOTAL] = operations.added(list(codes.values()), node.span)

        def run(frame: Frame) -> Value:
            if (name := zone.run(frame)) not in codes:
                raise input_code.no_such_zone(shape, name, node.span)
            return codes[name].run(frame)

        return Code(run, zone.steps + 2, max(code.growth for code in codes.values()))

    def _default(self, input: Input, formula: Formula) -> Code:
        return self._memoised((input, None), partial(self.compile, formula, TOP))

    def _input(self, input: Input) -> Code:
        shape = self.shape
        if input.statement.carrying:
            return either(self.is_carried(input), partial(input_code.earlier_months, input), loops.no_values)
        if not input.is_hidden and input.name not in shape.absent:
            self.inputs_read.add(input.name)
            if shape.given is None and input.default is not None:
                # A bill that leaves the input out reads what its default does.
                self._default(input, input.default)
            if shape.given is None or input.name in shape.given:
                return input_code.given_input(self.book, shape, input)
        if input.default is not None:
            code = self._default(input, input.default)
            return applied(partial(dict.fromkeys, shape.zones), code) if input.declared.zoning == "uniform" else code
        if input.declared.kind == "list":
            return constant([])
        return input_code.absent_input(self.book, shape, input)

    def _cell(self, rule: Rule, cell: Cell[Formula], scope: Scope) -> Code:
        value, unit = cell.value, cell.unit
        assert value is not None
        if not cell.takes_unit:
            return self.compile(value, scope)
        if isinstance(value, tree.Literal):
            return constant(printed(value.value, unit, value.value.places))
        return applied(lambda number: printed(number * 1, unit, 0), self.compile(value, scope))

    def _table_cell(self, node: tree.TableCell, scope: Scope) -> Code:
        keys = self._all(node.keys, scope)

        def refuse(frame: Frame) -> Value:
            raise RuleError(lookups.no_cell(node, {position: key.run(frame) for position, key in enumerate(keys)}))

        def compile_version(version: Rule, earlier: Callable[[], Code]) -> Code:
            def present(cell: Cell[Formula]) -> Code:
                if node.only_asking:
                    return TRUE
                return self._cell(version, cell, dict(zip(version.locals, keys, strict=True)))

            def missing() -> Code:
                if version.statement.amends:
                    return earlier()
                return FALSE if node.only_asking else Code(refuse)

            assert isinstance(version.body, Grid)
            return lookups.selected(lookups.possible_cells(version.body, keys), keys, present, missing)

        if node.only_asking:
            self.cells_asked.append(CellRead(node, keys))
            return self._in_force(node.rule, compile_version, FALSE)
        self.rules_read.append(node.rule)
        self.cells_read.append(CellRead(node, keys))
        no_version = _no_value(self.book, node.rule).run

        def absent(frame: Frame) -> Value:
            # An amendment that lacks a cell falls back on the version before it, and there may be none.
            has_version = node.rule.in_force_on(self.book.day or frame.dates.start)
            return refuse(frame) if has_version else no_version(frame)

        return self._in_force(node.rule, compile_version, Code(absent))

    def _folded(self, code: Code) -> Code:
        """Return code as a bill's own compiler makes it. A subclass that folds less overrides this."""
        return code

    def _built_in(self, node: tree.BuiltInCall, scope: Scope) -> Code:
        entry = node.built_in
        arguments = self._all(node.arguments, scope)
        if Takes.SERIES in entry.takes:
            self.inputs_read.update(["meter", *(input.name for input in node.basis.inputs if not input.is_hidden)])
        if entry is SINCE and (day := self._folded(arguments[0])).is_constant:
            return relying_on(day.reads, self._since(day.value))
        has_series = any(argument.type.kind == "series" for argument in node.arguments)
        return operations.called(entry, arguments, node.span, has_series=has_series)

    def _deferred(self, node: tree.Deferred, scope: Scope) -> Code:
        if self._dates == ANY_DAY:
            code = self.compile(node.formula, scope)
            return Code(lambda frame: code.run, code.steps + 1, code.growth)
        on_any_day = self._compiled_for_any_day(node.formula, scope)
        in_period = self.compile(node.formula, scope) if self.book.day else on_any_day

        def run(frame: Frame) -> Value:
            # In a pinned rulebook, every day of the period has the pinned rules. Any other day has its own.
            is_billed = frame.period.start <= frame.dates.start <= frame.period.end
            return in_period.run(frame) if is_billed else on_any_day.run(frame)

        return Code(lambda frame: run, on_any_day.steps + 1, on_any_day.growth)

    def _compiled_for_any_day(self, formula: Formula, scope: Scope) -> Code:
        helper = Compiler(self.book, self.shape, owner=self)
        code = helper.compile(formula, scope)
        self.inputs_read |= helper.inputs_read
        self.balances_read |= helper.balances_read
        self.helpers.append(helper)
        return code

    def condition(self, node: Formula | None, scope: Scope) -> Code:
        """Compile a `when`, which is true if there is none."""
        return self.compile(node, scope) if node else TRUE

    def _settled(self, condition: Formula | None, scope: Scope, subject: str) -> Code:
        """Compile a condition that must be constant. With no input known, one that is not counts as true."""
        if condition is None:
            return TRUE
        # A plain compiler does this, since the tracing one folds no constants.
        self.helpers.append(Compiler(self.book, self.shape, self._dates))
        code = self.helpers[-1].compile(condition, scope)
        self.inputs_asked |= {input.name for input in condition.basis.inputs if not input.is_hidden}
        if self.shape.given is None:
            self.inputs_read |= {input.name for input in condition.basis.inputs if not input.is_hidden}
            return code if code.is_constant else TRUE
        if not code.is_constant:
            raise not_settled(self.book, self.shape, condition, subject)
        return code

    def zones_of(self, loop: tree.EachZone, scope: Scope) -> Code:
        """Return the zones that a loop goes through, as a constant."""
        if loop.among:
            return constant(loop.among.zones_during(*self._dates))
        is_by_zone = self._settled(loop.condition, scope, "whether lines are by zone")
        return constant(self.shape.zones if is_by_zone.value else (TOTAL,), is_by_zone.reads)

    def is_carried(self, input: Input) -> Code:
        """Return whether the account has this balance or history, as a constant."""
        if input not in self._carried:
            self._carried[input] = self._settled(input.when, TOP, f"whether there is a {input.name}")
        if self._carried[input].value and not input.is_hidden:
            self.inputs_read.add(input.name)
        return self._carried[input]

    def _balance_field(self, node: tree.BalanceField) -> Code:
        if node.name in ("drawn", "opening", "closing"):
            self.balances_read.add(node.balance.name)
        nothing = dict.fromkeys(self.shape.zones, ZERO) if node.type.kind == "zoned" else ZERO
        return either(
            self.is_carried(node.balance),
            partial(input_code.balance_field, node.balance, node.name),
            partial(constant, nothing),
        )

    def _aggregate(self, node: tree.Aggregate, scope: Scope) -> Code:
        self.windows_read |= {loop.among.place for loop in node.loops if isinstance(loop, tree.EachZone) and loop.among}
        first, *others = node.loops
        if node.aggregator is SUM and isinstance(first, tree.EachZone) and not others:
            return self._sum_over_zones(node, first, scope)
        return applied(operations.refusing(node.aggregator.combine, node.span), self._values(node, node.loops, scope))

    def _sum_over_zones(self, node: tree.Aggregate, loop: tree.EachZone, scope: Scope) -> Code:
        """Compile the sum as a run of additions, which needs no list."""
        zones = self.zones_of(loop, scope)
        terms = [] if node.when is None else [constant(ZERO)]
        for zone in zones.value:
            inside = {**scope, loop.zone: constant(zone)}
            body = partial(self.compile, node.body, inside)
            terms.append(either(self.condition(node.when, inside), body, partial(constant, ZERO)))
        return relying_on(zones.reads, operations.added(terms, node.span))

    def _values(self, node: tree.Aggregate, remaining: Sequence[tree.Loop], scope: Scope) -> Code:
        """Compile the list of the body's values inside the remaining loops."""
        if not remaining:
            return either(
                self.condition(node.when, scope),
                lambda: applied(loops.alone, self.compile(node.body, scope)),
                loops.no_values,
            )
        loop, *inner = remaining
        match loop:
            case tree.EachZone():
                zones = self.zones_of(loop, scope)
                passes = [self._values(node, inner, {**scope, loop.zone: constant(zone)}) for zone in zones.value]
                return relying_on(zones.reads, loops.one_after_another(passes))
            case tree.EachItem():
                items = self.compile(loop.items, scope)
                if items.is_constant:
                    return loops.no_values()
                slot, scope = self.item_slot(loop, scope)
                return loops.over_items(items, slot, self._values(node, inner, scope))
            case tree.EachStretch():
                return loops.over_stretches(loop.length, self._values(node, inner, scope), node.span)
            case _:
                assert_never(loop)

    def _operation(self, node: tree.Operation, scope: Scope) -> Code:
        first = self.compile(node.first, scope)
        steps = [
            operations.Step(sign, left, operand.type, self.compile(operand, scope))
            for sign, left, operand in node.steps
        ]
        return operations.chained(first, steps, node.span)

    def _logic(self, node: tree.Logic, scope: Scope) -> Code:
        open_operands: list[Code] = []
        passed = []
        for operand in node.operands:
            code = self.compile(operand, scope)
            if not code.is_constant:
                open_operands.append(code)
            elif code.value != node.decisive:
                passed.append(code)
            elif open_operands and self.shape.given is not None:
                # On a bill the earlier operands still run, since one may refuse. With no input only the result counts.
                return first_decisive(open_operands, node.decisive, code)
            else:
                return code
        # An operand that decides nothing matters only if no other one decides.
        undecided = constant(not node.decisive, reads_of(passed))
        if len(open_operands) == 1 and not undecided.reads:
            return open_operands[0]
        return first_decisive(open_operands, node.decisive, undecided) if open_operands else undecided
