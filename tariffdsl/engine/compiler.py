"""Compiles checked formulas into closures for one shape of account. This is the only evaluator."""

import operator
from collections.abc import Callable
from datetime import date
from functools import cache, partial
from itertools import count
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.exact import ZERO
from tariffdsl.base.period import DAY
from tariffdsl.base.units import printed
from tariffdsl.engine import input_code, lookups, operations
from tariffdsl.engine.frame import Code, Frame, Value, applied, constant, either, failing, reads_of, relying_on
from tariffdsl.engine.shape import Shape
from tariffdsl.model import signatures
from tariffdsl.model.formula_types import rule_named, takes_column_unit
from tariffdsl.model.grid import Cell
from tariffdsl.model.rulebook import Rule, Rulebook
from tariffdsl.model.schedule import window_timing
from tariffdsl.model.types import NUMBER, UNKNOWN
from tariffdsl.syntax import expressions as ast
from tariffdsl.syntax.expressions import Name, Node
from tariffdsl.syntax.source import RuleError, fault
from tariffdsl.syntax.statements import Dates, Input, Let

ANY_DAY = Dates()
TRUE, FALSE = constant(True), constant(False)


class Scope(NamedTuple):
    variables: dict[str, Code]
    rule: Rule | None = None

    def having(self, name: str, code: Code) -> "Scope":
        return Scope(self.variables | {name: code}, self.rule)


TOP = Scope({})


class CellRead(NamedTuple):
    lookup: ast.Lookup
    table: Rule
    keys: list[Code]


class Compiler:
    def __init__(self, book: Rulebook, shape: Shape, dates: Dates = ANY_DAY) -> None:
        """`dates` are the days that the code is for. A bill's code has none, since `as_of` can leave them."""
        self.book, self.shape, self._dates = book, shape, dates
        # What the compiled formulas can reach, for `check` and `init`.
        self.rules_read: list[Rule] = []
        self.cells_read: list[CellRead] = []
        self.inputs_read: set[str] = set()
        self.inputs_asked: set[str] = set()
        self._named: dict[tuple[int, str | None], Code] = {}
        self._slots = count()
        self._nodes = 0

    def compile(self, node: Node, scope: Scope) -> Code:
        self._nodes += 1
        code: Code = getattr(self, f"_{type(node).__name__.lower()}")(node, scope)
        if self._nodes > limits.FORMULA_NODES or code.steps > limits.FORMULA_STEPS:
            raise fault(
                node.span, "this formula takes too many steps", "call fewer functions and loops inside each other"
            )
        return code

    def item_slot(self, loop: ast.Loop, scope: Scope) -> tuple[int, Scope]:
        """Where a loop over a list keeps its current item, and the scope in which its variable reads that."""
        slot = next(self._slots)
        return slot, scope.having(loop.variable.name, Code(lambda frame: frame.items[slot]))

    def _remembered(self, key: tuple[int, str | None], build: Callable[[], Code]) -> Code:
        if key not in self._named:
            code = build()
            self._named[key] = code if code.steps <= 1 else self._once(code, next(self._slots))
        return self._named[key]

    def _once(self, code: Code, slot: int) -> Code:
        inner = code.run

        def run(frame: Frame) -> Value:
            memo = frame.memo
            if slot not in memo:
                memo[slot] = inner(frame)
            return memo[slot]

        return Code(run, 1, code.growth)

    def _rule_for(self, node: Node, scope: Scope) -> Rule | None:
        is_free = isinstance(node, Name) and node.name not in scope.variables
        return rule_named(self.book, node.name, scope.rule) if is_free and isinstance(node, Name) else None

    def _since(self, day: date) -> Code:
        first, last = self._dates
        if (first and day <= first) or (last and day > last):
            return constant(first is not None and day <= first)
        return Code(lambda frame: frame.is_since(day))

    def _in_force(
        self, rule: Rule, body: Callable[[Rule, Callable[[], Code]], Code], absent: Code | None = None
    ) -> Code:
        """The version of a rule for the frame's dates. `body` compiles one version, given the one before it."""

        def no_value(frame: Frame) -> Value:
            message = f"{rule.name.name} has no value on {frame.dates.start}"
            raise fault(rule.name.span, message, "add a version for that day, or bill another period")

        nothing = absent or Code(no_value)
        earlier = cache(lambda: self._in_force(rule.earlier, body, absent) if rule.earlier else nothing)
        start, end = rule.statement.dates
        has_ended = self._since(end + DAY) if end else FALSE
        afterwards = earlier if rule.statement.amends else lambda: nothing
        return either(
            self._since(start) if start else TRUE,
            lambda: either(has_ended, afterwards, lambda: body(rule, earlier)),
            earlier,
        )

    def _let(self, rule: Rule, variables: dict[str, Code]) -> Code:
        def body(version: Rule, earlier: object) -> Code:
            assert isinstance(version.statement, Let)
            names = [parameter.name.name for parameter in version.statement.parameters] or list(variables)
            return self._let_body(
                version, version.statement, Scope(dict(zip(names, variables.values(), strict=True)), version)
            )

        self.rules_read.append(rule)
        return self._in_force(rule, body)

    def _let_body(self, rule: Rule, statement: Let, scope: Scope) -> Code:
        return self.compile(statement.body, scope)

    def _let_in_zone(self, rule: Rule, zone: str | None) -> Code:
        return self._remembered((id(rule), zone), lambda: self._let(rule, {"zone": constant(zone)} if zone else {}))

    def _input(self, declaration: Input) -> Code:
        name, declared, shape = declaration.name.name, declaration.declared, self.shape
        self.inputs_read.add(name)
        if shape.given is None or name in shape.given:
            return input_code.given_input(self.book, shape, declaration)
        if declaration.default is None:
            return (
                constant([])
                if declared.kind == "list"
                else failing(input_code.missing_input(self.book, declaration, shape.zones))
            )
        code = self._remembered((id(declaration), None), partial(self.compile, declaration.default, TOP))
        return applied(partial(dict.fromkeys, shape.zones), code) if declared.zoning == "uniform" else code

    def _name(self, node: Name, scope: Scope) -> Code:
        book, name, zones = self.book, node.name, self.shape.zones
        if name in scope.variables:
            return scope.variables[name]
        if rule := self._rule_for(node, scope):
            if isinstance(rule.statement, Let) and rule.statement.by_zone:
                codes = [self._let_in_zone(rule, zone) for zone in zones]
                return applied(lambda *values: dict(zip(zones, values, strict=True)), *codes)
            return self._let_in_zone(rule, None)
        if name in book.inputs:
            return self._input(book.inputs[name])
        if name in book.windows:
            return constant(window_timing(book, book.windows[name]))
        if id(node) in book.charges_named:
            return input_code.billed(book, node)
        return constant(self.shape.group if name == "group" else name)

    def _constant(self, node: ast.Constant, scope: Scope) -> Code:
        return constant(node.value)

    def _listof(self, node: ast.ListOf, scope: Scope) -> Code:
        return applied(lambda *names: frozenset(names), *(self.compile(item, scope) for item in node.items))

    def text(self, node: ast.Text, scope: Scope, *, with_labels: bool = False) -> Code:
        """In a line's label a name is shown by its own label; in a message, as the user typed it."""
        labels = self.book.labels if with_labels else {}

        def shown(part: Node) -> Code:
            type = self.book.type_of(part)
            return applied(
                lambda value: labels.get(value) or lookups.value_text(value, type), self.compile(part, scope)
            )

        parts = [constant(part) if isinstance(part, str) else shown(part) for part in node.parts]
        return applied(lambda *words: "".join(words), *parts)

    def _member(self, node: ast.Member, scope: Scope) -> Code:
        record = self.book.type_of(node.record)
        if record.kind == "period":
            return input_code.period_field(node.name.name)
        if record.kind == "meter":
            return input_code.meter_interval(self.book, self.shape)
        return input_code.field_of(self.compile(node.record, scope), node.name.name)

    def _cell(self, rule: Rule, cell: Cell, scope: Scope) -> Code:
        assert cell.value is not None
        value, unit = cell.value, cell.unit
        if unit is None or not takes_column_unit(value, self.book.type_of(value), unit):
            return self.compile(value, scope)
        if isinstance(value, ast.Constant):
            number: Value = value.value
            return constant(printed(number, unit, number.places))
        return applied(lambda number: printed(number * 1, unit, 0), self.compile(value, scope))

    def _table(self, node: ast.Lookup, rule: Rule, scope: Scope, *, only_asking: bool = False) -> Code:
        assert rule.grid is not None
        grid, keys = rule.grid, [self.compile(key, scope) for key in node.keys]

        def refuse(frame: Frame) -> Value:
            raise RuleError(
                lookups.no_cell(node, rule, {position: key.run(frame) for position, key in enumerate(keys)})
            )

        def body(version: Rule, earlier: Callable[[], Code]) -> Code:
            assert version.grid is not None
            inner = Scope(dict(zip(grid.key_names, keys, strict=True)), version)
            cells = lookups.possible_cells(version.grid, keys)
            missing = earlier if version.statement.amends else lambda: FALSE if only_asking else Code(refuse)
            return lookups.selected(
                cells, keys, lambda cell: TRUE if only_asking else self._cell(version, cell, inner), missing
            )

        if not only_asking:
            self.rules_read.append(rule)
            self.cells_read.append(CellRead(node, rule, keys))
        return self._in_force(rule, body, FALSE if only_asking else None)

    def _lookup(self, node: ast.Lookup, scope: Scope) -> Code:
        rule = self._rule_for(node.target, scope)
        if rule and rule.grid:
            return self._table(node, rule, scope)
        zone, shape = self.compile(node.keys[0], scope), self.shape
        if rule is None or not (isinstance(rule.statement, Let) and rule.statement.by_zone):
            return input_code.zone_of(shape, self.compile(node.target, scope), zone, node.target)
        if zone.is_constant and zone.value in shape.zones:
            return relying_on(zone.reads, self._let_in_zone(rule, zone.value))
        codes = {name: self._let_in_zone(rule, name) for name in shape.zones}

        def run(frame: Frame) -> Value:
            if (name := zone.run(frame)) not in codes:
                raise input_code.no_such_zone(shape, name, node.span)
            return codes[name].run(frame)

        return Code(run, zone.steps + 2, max(code.growth for code in codes.values()))

    def _call(self, node: ast.Call, scope: Scope) -> Code:
        name, first = node.function.name, node.arguments[0]
        rule = rule_named(self.book, name, scope.rule)
        if rule and isinstance(rule.statement, Let) and rule.statement.parameters:
            # An argument is worked out where the body uses it, so one that is not needed may be missing.
            return self._let(
                rule, {str(at): self.compile(argument, scope) for at, argument in enumerate(node.arguments)}
            )
        if name == "billed":
            return input_code.billed(self.book, node)
        if name == "in_season":
            return input_code.in_season(self.book, node.arguments)
        if name == "metered":
            return input_code.is_metered(self.shape, first.span.text)
        if name == "intervals":
            target, zone = (
                (first.target, self.compile(first.keys[0], scope))
                if isinstance(first, ast.Lookup)
                else (first, constant(None))
            )
            self.inputs_read.add("meter")
            return input_code.intervals_of(self.book, self.shape, target.span.text, zone, first.span)
        if name == "as_of":
            return input_code.as_of(self._for_any_day(first, scope), self.compile(node.arguments[1], scope))
        arguments = [self.compile(argument, scope) for argument in node.arguments]
        if name == "during":
            return input_code.during(*arguments)
        if name == "hourly_peaks":
            return input_code.hourly_peaks(arguments[0], node.span)
        if name == "since":
            day = arguments[0]
            return (
                relying_on(day.reads, self._since(day.value))
                if day.is_constant
                else Code(lambda frame: frame.is_since(day.run(frame)), day.steps + 1)
            )
        if name == "sum" and self.book.type_of(first).kind == "series":
            return input_code.series_total(arguments[0])
        return operations.called(name, arguments, self.book.type_of(node), node.span)

    def _for_any_day(self, node: Node, scope: Scope) -> Code:
        if self._dates == ANY_DAY:
            return self.compile(node, scope)
        undated = Compiler(self.book, self.shape)
        code = undated.compile(node, scope)
        self.inputs_read |= undated.inputs_read
        return code

    def _aggregate(self, node: ast.Aggregate, scope: Scope) -> Code:
        combine = operations.refusing(operations.AGGREGATES[node.function.name], node.span)
        if node.loop.items is None:
            return self._over_zones(node, scope, combine)
        items = self.compile(node.loop.items, scope)
        if items.is_constant:
            return applied(combine, items)
        slot, inner = self.item_slot(node.loop, scope)
        when, body = self.compile(node.when, inner) if node.when else TRUE, self.compile(node.body, inner)

        def run(frame: Frame) -> Value:
            values = []
            for item in items.run(frame):
                frame.items[slot] = item
                if when.run(frame):
                    values.append(body.run(frame))
            return combine(values)

        return Code(
            run, items.steps + limits.LIST_ITEMS * (when.steps + body.steps + 1), limits.LIST_ITEMS * body.growth
        )

    def _over_zones(self, node: ast.Aggregate, scope: Scope, combine: operations.Function) -> Code:
        codes, conditions = [], []
        for zone in self.shape.zones:
            inner = scope.having("zone", constant(zone))
            when = self.compile(node.when, inner) if node.when else TRUE
            code = either(when, partial(self.compile, node.body, inner), lambda: constant(None))
            conditions.append(when)
            if not when.is_constant or when.value:
                codes.append((when.is_constant, code))
        if node.function.name == "sum" and all(is_certain for is_certain, _ in codes):
            terms = [code for _, code in codes] or [constant(ZERO)]
            result = operations.chained(
                ("+",) * (len(terms) - 1), terms, [(NUMBER, NUMBER)] * (len(terms) - 1), node.span
            )
        else:
            result = applied(
                lambda *values: combine([value for value in values if value is not None]), *(code for _, code in codes)
            )
        return relying_on(reads_of(conditions), result)

    def _unary(self, node: ast.Unary, scope: Scope) -> Code:
        operand = node.operand
        if node.operator != "given":
            return applied(operator.not_ if node.operator == "not" else operator.neg, self.compile(operand, scope))
        if isinstance(operand, ast.Member):
            return applied(operator.contains, self.compile(operand.record, scope), constant(operand.name.name))
        if isinstance(operand, ast.Lookup) and (rule := self._rule_for(operand.target, scope)):
            return self._table(operand, rule, scope, only_asking=True)
        assert isinstance(operand, Name)
        self.inputs_asked.add(operand.name)
        return TRUE if operand.name in self.book.rules else input_code.is_given(self.shape, operand.name)

    def _chain(self, node: ast.Chain, scope: Scope) -> Code:
        if node.operators[0] in ("and", "or"):
            return self._logic(node.operands, scope, decisive=node.operators[0] == "or")
        left, *others = (self.book.type_of(operand) for operand in node.operands)
        types = []
        for sign, right in zip(node.operators, others, strict=True):
            types.append((left, right))
            left = signatures.operation_type(sign, left, right) or UNKNOWN
        return operations.chained(
            node.operators, [self.compile(operand, scope) for operand in node.operands], types, node.span
        )

    def _logic(self, operands: tuple[Node, ...], scope: Scope, *, decisive: bool) -> Code:
        """Left to right, and no further than the first operand that decides it."""
        codes, passed = [], []
        for operand in operands:
            code = self.compile(operand, scope)
            if code.is_constant and code.value != decisive:
                passed.append(code)
                continue
            codes.append(code)
            if code.is_constant:
                # On a bill the earlier operands still run, since one may refuse. With no input only the result counts.
                return code if len(codes) == 1 or self.shape.given is None else _first_decisive(codes, decisive, code)
        # An operand that decides nothing matters only if no other one decides.
        undecided = constant(not decisive, reads_of(passed))
        if not codes:
            return undecided
        return codes[0] if len(codes) == 1 and not undecided.reads else _first_decisive(codes, decisive, undecided)

    def _power(self, node: ast.Power, scope: Scope) -> Code:
        return operations.raised(self.compile(node.base, scope), node.exponent, node.span)

    def _cast(self, node: ast.Cast, scope: Scope) -> Code:
        return self.compile(node.operand, scope)

    def _conditional(self, node: ast.Conditional, scope: Scope) -> Code:
        return either(
            self.compile(node.condition, scope),
            partial(self.compile, node.then, scope),
            partial(self.compile, node.otherwise, scope),
        )


def _first_decisive(codes: list[Code], decisive: bool, undecided: Code) -> Code:
    runs, otherwise = [code.run for code in codes], undecided.run

    def run(frame: Frame) -> Value:
        for test in runs:
            if test(frame) == decisive:
                return decisive
        return otherwise(frame)

    return Code(run, sum(code.steps for code in codes) + 1)
