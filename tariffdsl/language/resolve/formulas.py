"""Resolves a formula: binds its names, and works out its type and what it rests on. A fault becomes an Invalid node."""

from abc import ABC, abstractmethod
from itertools import chain
from typing import assert_never

from tariffdsl.base.errors import Fix, fix, listing, suggestion
from tariffdsl.base.exact import decimal_of
from tariffdsl.base.units import ENERGY, PLAIN, POWER, REACTIVE_ENERGY, REACTIVE_POWER, Dimension, product
from tariffdsl.language.link.versions import Definition
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import AGGREGATORS, BY_NAME
from tariffdsl.language.model.operators import mismatch_hint, operation_fault, operation_type
from tariffdsl.language.model.supplied import BUILT_IN_VALUES, METER, PERIOD
from tariffdsl.language.model.tree import FAULTY, NOTHING, Formula, basis_of, joined
from tariffdsl.language.model.types import FLAG, NAME, NUMBER, UNKNOWN, Type, quantity, type_of_constant
from tariffdsl.language.resolve.binding import Binding, Scope
from tariffdsl.language.resolve.calls import bind_call, bind_subtotal
from tariffdsl.language.syntax import expressions as ast
from tariffdsl.language.syntax.expressions import Expression, Name
from tariffdsl.language.syntax.source import Problem, Span
from tariffdsl.language.syntax.statements import Input, Let, Table, Window

NOT_BY_STRETCH = (
    "the amounts of charges are not known here",
    "they are those of the whole period, not of a month or a day",
)
_SHOWN_KINDS = ("quantity", "flag", "date", "choice", "unknown")
_RECORDS = {"period": PERIOD, "meter": METER}


def _never_equal(left: Type, right: Type) -> bool:
    return left.choices is not None and right.choices is not None and not left.choices & right.choices


def _swaps_energy(one: Dimension, other: Dimension) -> bool:
    """Whether one has kWh where the other has kvarh, as kWh/month and kvarh/month do."""
    if {one, other} == {POWER, REACTIVE_POWER}:
        return False
    return product(one, other, -1) in (product(ENERGY, REACTIVE_ENERGY, -1), product(REACTIVE_ENERGY, ENERGY, -1))


def _usage(definition: Definition) -> str:
    statement = definition.statement
    name = definition.name.name
    if isinstance(statement, Table):
        return f"{name}[{', '.join(key.name.name for key in statement.keys)}]"
    if isinstance(statement, Let) and statement.parameters:
        return f"{name}({', '.join(field.name.name for field in statement.parameters)})"
    return f"{name}[zone]" if isinstance(statement, Let) and statement.by_zone else name


def _calling(function: str, name: str) -> Fix:
    return fix(f"write {function}({name})", name, [f"{function}({name})"])


def _choice(name: Name) -> tree.Literal:
    return tree.Literal(name.span, Type("choice", choices=frozenset([name.name])), NOTHING, name.name)


def _written_out(node: ast.Constant | ast.Days) -> Formula:
    if isinstance(node, ast.Days):
        return tree.Seasons(node.span, Type("seasons"), NOTHING, node.days)
    return tree.Literal(node.span, type_of_constant(node), NOTHING, node.value, node.unit)


class FormulaBinder(ABC):
    def __init__(self, binding: Binding) -> None:
        self.binding = binding

    @abstractmethod
    def rule(self, definition: Definition, used_at: Span) -> tree.Rule | None:
        """Resolve a rule, or return None if it depends on itself."""

    @abstractmethod
    def input(self, definition: Definition, used_at: Span) -> tree.Input | None: ...

    @abstractmethod
    def window(self, definition: Definition, used_at: Span) -> tree.Window: ...

    def bind(self, node: Expression, scope: Scope, wanted: Type = UNKNOWN) -> Formula:
        """Resolve an expression. `wanted` only settles a name that is both a choice and a definition."""
        match node:
            case ast.Name():
                return self._name_or_choice(node, scope, wanted)
            case ast.Constant() | ast.Days():
                return _written_out(node)
            case ast.Text():
                return self.text(node, scope)
            case ast.ListOf():
                return self._list(node, scope)
            case ast.Member():
                return self._member(node, scope)
            case ast.Lookup():
                return self._lookup(node, scope)
            case ast.Call():
                return self._call(node, scope)
            case ast.Aggregate():
                return self._aggregate(node, scope)
            case ast.Unary():
                return self._given(node, scope) if node.operator == "given" else self._negation(node, scope)
            case ast.Chain():
                return self._chain(node, scope)
            case ast.Power():
                return self._power(node, scope)
            case ast.Cast():
                return self._cast(node, scope)
            case ast.Conditional():
                return self._conditional(node, scope, wanted)
            case _:
                assert_never(node)

    def expect(self, node: Expression, wanted: Type, scope: Scope, role: str) -> Formula:
        """Resolve an expression that must have the wanted type. `role` names it in the error."""
        bound = self.bind(node, scope, wanted)
        if bound.type.fits(wanted) and not _never_equal(bound.type, wanted):
            return bound
        message = f"{role} must be {wanted}, not {bound.type}"
        return self.binding.fault(node.span, message, mismatch_hint(bound.type, wanted), bound.type)

    def warn_of_bare_percentage(self, value: Formula) -> None:
        """Where a percentage belongs, a plain 23 is 2300 %, although an input typed as 23 is 23 %."""
        if isinstance(value, tree.Literal) and value.type == NUMBER and abs(value.value) >= 1:
            text = value.span.text
            message = f"a percentage belongs here, and a plain {text} is {decimal_of(value.value * 100)} %"
            hint = fix(f"write {text} %, or {decimal_of(value.value * 100)} % if that is meant", text, [f"{text} %"])
            self.binding.warnings.append(Problem(value.span, message, hint, "warning"))

    def condition(self, node: Expression | None, scope: Scope) -> Formula | None:
        return self.expect(node, FLAG, scope, "a condition") if node else None

    def _never(self, span: Span, first: Formula, other: Formula, type: Type) -> tree.Invalid:
        subject = first.span.text
        value = other.span.text
        unknown = value if subject in ("group", "zone") and value.isidentifier() else ""
        self.binding.problems.append(
            Problem(span, f"{subject} is never {value}", f"it can be {type}", "error", unknown)
        )
        return tree.invalid(span)

    def merged(self, first: Type, second: Type, span: Span, other: str) -> Type | None:
        """Return the type of a value that is one or the other, or report that they do not fit and return None."""
        if first.fits(second):
            return first.merged(second) if second != UNKNOWN else first
        self.binding.report(span, f"this is {second}, but {other} is {first}", mismatch_hint(first, second))
        return None

    def loops(self, nodes: tuple[ast.Loop, ...], scope: Scope) -> tuple[tuple[tree.Loop, ...], Scope]:
        """Return the loops, outermost first, and the scope inside them all."""
        loops = []
        for node in nodes:
            loop, scope = self._loop(node, scope)
            loops.append(loop)
        return tuple(loops), scope

    def _loop(self, node: ast.Loop, scope: Scope) -> tuple[tree.Loop, Scope]:
        binding = self.binding
        name = node.variable.name
        span = node.variable.span
        if node.items is None and name == "zone":
            zone = binding.local(name, span, binding.zone_type)
            return tree.EachZone(zone, self.condition(node.condition, scope)), scope.having(zone)
        if node.condition:
            binding.report(node.condition.span, "only `for each zone` takes `if`", "write `when` to leave some out")
        if node.items is None and name in ("month", "day"):
            return tree.EachStretch("month" if name == "month" else "day"), scope
        if node.items is None:
            hint = "write `for each` with `zone`, `month`, `day`, or `item in a_list`"
            items: Formula = binding.fault(node.span, f"cannot go through each {name} here", hint)
        else:
            items = self.bind(node.items, scope)
        if isinstance(items, tree.Window) and items.type.kind == "named_zones":
            zone = binding.local(name, span, items.type._replace(kind="choice"))
            return tree.EachZone(zone, None, items.timing), scope.having(zone)
        if items.type.kind not in ("list", "unknown"):
            items = binding.fault(items.span, f"cannot go through {items.type}", "name an input that is a list")
        item = binding.local(name, span, items.type._replace(kind="record") if items.type != UNKNOWN else UNKNOWN)
        return tree.EachItem(item, items), scope.having(item)

    def text(self, node: ast.Text, scope: Scope) -> tree.Text:
        parts = [part if isinstance(part, str) else self._shown(part, scope) for part in node.parts]
        basis = joined(part.basis for part in parts if not isinstance(part, str))
        return tree.Text(node.span, Type("text"), basis, tuple(parts))

    def _shown(self, node: Expression, scope: Scope) -> Formula:
        bound = self.bind(node, scope)
        if bound.type.kind in _SHOWN_KINDS:
            return bound
        return self.binding.fault(node.span, f"{bound.type} cannot be shown in a text", "name a single value")

    def _definition(self, node: Expression, scope: Scope) -> Definition | None:
        is_free = isinstance(node, Name) and node.name not in scope.locals
        return self.binding.definition_of(node, scope) if is_free and isinstance(node, Name) else None

    def _refer(self, name: Name, definition: Definition) -> None:
        self.binding.refer(name, definition.versions()[-1].name.span)

    def _name_or_choice(self, name: Name, scope: Scope, wanted: Type) -> Formula:
        """A used file's definition must not take a choice's place where only a choice can stand."""
        definition = self._definition(name, scope)
        is_foreign = definition is not None and definition.span.source is not name.span.source
        if not (is_foreign and wanted.kind == "choice" and name.name in self.binding.choices):
            return self._name(name, scope)
        assert definition is not None
        statement = definition.statement
        if isinstance(statement, Input):
            is_choice = statement.declared.kind in ("choice", "zone")
        elif isinstance(statement, Let) and _usage(definition) == name.name:
            rule = self.rule(definition, name.span)
            is_choice = rule is None or rule.type.kind == "choice"
        else:
            is_choice = False
        return self._name(name, scope) if is_choice else _choice(name)

    def _name(self, node: Name, scope: Scope) -> Formula:
        binding = self.binding
        name = node.name
        span = node.span
        if local := scope.locals.get(name):
            binding.refer(node, local.span)
            return tree.Variable(span, local.type, NOTHING, local)
        if definition := binding.definition_of(node, scope):
            self._refer(node, definition)
            return self._defined(node, definition)
        if name == "group":
            return tree.Group(span, binding.group_type, NOTHING)
        if name in _RECORDS:
            return tree.Literal(span, _RECORDS[name], NOTHING, name)
        if name in binding.needed and name not in binding.linked.values.names():
            return tree.Invalid(span, binding.needed[name], FAULTY)
        if name in binding.choices or binding.is_labelled_elsewhere(node):
            return _choice(node)
        if name == "subtotal":
            return bind_subtotal(binding, node, scope)
        return self._misnamed(node, scope)

    def _misnamed(self, node: Name, scope: Scope) -> Formula:
        binding = self.binding
        name = node.name
        span = node.span
        if binding.is_unparsed(name) and name != "zone":
            return tree.invalid(span)
        if binding.linked.charges.find(name, span.source):
            return binding.fault(span, f"{name} is a charge, not a value", _calling("billed", name))
        if binding.linked.seasons.find(name, span.source):
            return binding.fault(span, f"{name} is a season, not a value", _calling("in_season", name))
        if name == "zone":
            return binding.fault(
                span, "there is no zone here", "add `for each zone`, or define the value as name[zone]"
            )
        return binding.unknown(
            node, chain(scope.locals, binding.linked.values.names(), BUILT_IN_VALUES, binding.choices)
        )

    def _defined(self, node: Name, definition: Definition) -> Formula:
        span = node.span
        statement = definition.statement
        if isinstance(statement, Window):
            return self.window(definition, span)
        if isinstance(statement, Input):
            input = self.input(definition, span)
            return tree.InputValue(span, input.type, input.basis, input) if input else tree.invalid(span)
        rule = self.rule(definition, span)
        if isinstance(statement, Table) or statement.parameters:
            return self.binding.fault(span, f"{node.name} is not a single value", f"write {_usage(definition)}")
        if rule is None:
            return tree.invalid(span)
        if not statement.by_zone or rule.type == UNKNOWN:
            return tree.RuleValue(span, rule.type, rule.basis, rule)
        if rule.type.kind != "quantity":
            return self.binding.fault(span, f"{node.name} differs by zone", f"write {_usage(definition)}")
        return tree.RuleValue(span, rule.type._replace(kind="zoned"), rule.basis, rule)

    def _list(self, node: ast.ListOf, scope: Scope) -> Formula:
        items = tuple(self._item(item, scope) for item in node.items)
        merged = Type("choice", choices=frozenset())
        for item in items:
            merged = merged.merged(item.type)
        return tree.NameList(node.span, merged._replace(kind="choices"), basis_of(*items), items)

    def _item(self, node: Expression, scope: Scope) -> Formula:
        """Resolve an item of a list, which is a name or another list."""
        linked = self.binding.linked
        if not isinstance(node, Name) or node.name in scope.locals or not linked.lists.is_list(node):
            return self.expect(node, NAME, scope, "an item of a list")
        return _choice(node) if node.name in linked.choices else self.bind(node, scope, NAME)

    def _member(self, node: ast.Member, scope: Scope) -> Formula:
        record = self.bind(node.record, scope)
        name = node.name.name
        type = record.type
        if type == UNKNOWN:
            return tree.invalid(node.span)
        fields = dict(type.fields) if type.kind != "list" else {}
        if name not in fields:
            hint = suggestion(name, fields) if fields else "take a zone with name[zone], or an item with `for each`"
            return self.binding.fault(node.name.span, f"{record.span.text} has no field {name}", hint)
        if type.kind == "balance":
            if not isinstance(record, tree.InputValue):
                return self.binding.fault(
                    node.span, "a balance's fields are read by its own name", f"write NAME.{name}"
                )
            return tree.BalanceField(node.span, fields[name], record.basis, record.input, name)
        if type.kind == "record":
            return tree.Field(node.span, fields[name], record.basis, record, name)
        if type == METER:
            return tree.MeterInterval(node.span, fields[name], NOTHING)
        return tree.PeriodField(node.span, fields[name], NOTHING, name)

    def _applied(self, node: ast.Lookup | ast.Call, definition: Definition, scope: Scope) -> Formula:
        """Resolve a table, a function or a value by zone, with what stands in its brackets."""
        given = node.keys if isinstance(node, ast.Lookup) else node.arguments
        if (rule := self.rule(definition, node.span)) is None:
            return tree.invalid(node.span)
        if len(given) != len(rule.locals):
            message = f"{rule.name} takes {listing(local.name for local in rule.locals)}"
            return self.binding.fault(node.span, message, f"write {_usage(definition)}")
        pairs = zip(given, rule.locals, strict=True)
        if isinstance(rule.statement, Table) and rule.basis.is_faulty:
            # Its headings may be what is wrong, so they say nothing of the keys.
            arguments = tuple(self.bind(argument, scope, local.type) for argument, local in pairs)
        else:
            arguments = tuple(self.expect(argument, local.type, scope, local.name) for argument, local in pairs)
        for argument, local in zip(arguments, rule.locals, strict=True):
            if local.type.is_percentage:
                self.warn_of_bare_percentage(argument)
        basis = joined([rule.basis, basis_of(*arguments)])
        if isinstance(node, ast.Call):
            return tree.FunctionCall(node.span, rule.type, basis, rule, arguments)
        if rule.is_by_zone:
            return tree.RuleInZone(node.span, rule.type, basis, rule, arguments[0])
        return tree.TableCell(node.span, rule.type, basis, rule, arguments)

    def _lookup(self, node: ast.Lookup, scope: Scope) -> Formula:
        definition = self._definition(node.target, scope)
        if definition and isinstance(node.target, Name) and _usage(definition).endswith("]"):
            self._refer(node.target, definition)
            return self._applied(node, definition, scope)
        target = self.bind(node.target, scope)
        is_zoned = target.type.kind in ("zoned", "named_zones")
        zone_type = Type("choice", choices=target.type.choices) if target.type.choices else self.binding.zone_type
        keys = [self.expect(key, zone_type if is_zoned else UNKNOWN, scope, "the key") for key in node.keys]
        if is_zoned and len(keys) == 1:
            basis = basis_of(target, *keys)
            if isinstance(target, tree.Window):
                return tree.Window(node.span, Type("window"), basis, target.timing, keys[0])
            return tree.InZone(node.span, target.type._replace(kind="quantity", choices=None), basis, target, keys[0])
        if target.type == UNKNOWN:
            return tree.invalid(node.span)
        hint = "give one zone" if is_zoned else "leave out the brackets, or declare it `by zone`"
        return self.binding.fault(
            node.span, f"{target.span.text} is {target.type}, which does not take these keys", hint
        )

    def _call(self, node: ast.Call, scope: Scope) -> Formula:
        function = node.function
        binding = self.binding
        definition = binding.definition_of(function, scope)
        if definition and isinstance(definition.statement, Let) and definition.statement.parameters:
            self._refer(function, definition)
            return self._applied(node, definition, scope)
        if function.name in BY_NAME:
            return bind_call(binding, node, scope, self.bind)
        for argument in node.arguments:
            self.bind(argument, scope)
        if definition and isinstance(definition.statement, Let | Table):
            self._refer(function, definition)
            return binding.fault(function.span, f"{function.name} is not a function", f"write {_usage(definition)}")
        return binding.unknown(function, chain(BY_NAME, binding.linked.values.names()))

    def _aggregate(self, node: ast.Aggregate, scope: Scope) -> Formula:
        name = node.function.name
        loops, inner = self.loops(node.loops, scope)
        when = self.condition(node.when, inner)
        body = self.bind(node.body, inner)
        if name not in AGGREGATORS:
            return self.binding.fault(
                node.function.span, f"{name} cannot take `for each`", suggestion(name, AGGREGATORS)
            )
        if body.type.kind not in (AGGREGATORS[name].kind, "unknown"):
            hint = "any and all take conditions; the rest, numbers"
            return self.binding.fault(body.span, f"{name} cannot take {body.type}", hint)
        basis = basis_of(body, *loops, when)
        if any(isinstance(loop, tree.EachStretch) for loop in loops):
            if basis.charges:
                return self.binding.fault(node.span, *NOT_BY_STRETCH)
            # Each stretch takes the values of its own days.
            basis = basis._replace(changes=basis_of(*loops).changes)
        return tree.Aggregate(node.span, body.type, basis, AGGREGATORS[name], body, loops, when)

    def _negation(self, node: ast.Unary, scope: Scope) -> Formula:
        if node.operator == "not":
            operand = self.expect(node.operand, FLAG, scope, "what follows `not`")
            return tree.Negation(node.span, FLAG, operand.basis, operand)
        operand = self.bind(node.operand, scope)
        if operand.type.kind not in ("quantity", "series", "unknown"):
            return self.binding.fault(node.span, f"{operand.type} cannot be negative", "for a condition, write `not`")
        return tree.Negation(node.span, operand.type, operand.basis, operand)

    def _given(self, node: ast.Unary, scope: Scope) -> Formula:
        span = node.span
        word = node.operand.span.text
        if word == "meter" and word not in scope.locals:
            return tree.IsGiven(span, FLAG, NOTHING, None)
        asked = self.bind(node.operand, scope)
        if isinstance(asked, tree.InputValue) and not asked.input.statement.carrying:
            return tree.IsGiven(span, FLAG, tree.Basis(inputs=frozenset([asked.input])), asked.input)
        if isinstance(asked, tree.Field):
            return tree.Field(span, FLAG, asked.basis, asked.record, asked.name, only_asking=True)
        if isinstance(asked, tree.TableCell):
            return tree.TableCell(span, FLAG, asked.basis, asked.rule, asked.keys, only_asking=True)
        if isinstance(asked, tree.RuleValue) and word in self.binding.needed:
            # The tariff has met a shared file's need with a rule, not an input.
            return tree.Literal(span, FLAG, NOTHING, True)
        if isinstance(asked, tree.Invalid) or asked.type == UNKNOWN:
            return tree.Invalid(span, FLAG, FAULTY)
        return self.binding.fault(
            asked.span, "`given` asks about an input, a field or a table's cell", "name one of those", FLAG
        )

    def _operands(self, node: ast.Chain, scope: Scope) -> list[Formula]:
        """Each side of a comparison shows whether a name on the other side is a choice."""
        if node.operators[0] not in ("=", "!="):
            return [self.bind(operand, scope) for operand in node.operands]
        left = self.bind(node.operands[0], scope)
        right = self.bind(node.operands[1], scope, left.type)
        if right.type.kind == "choice" and left.type.kind != "choice" and isinstance(node.operands[0], Name):
            left = self.bind(node.operands[0], scope, right.type)
        return [left, right]

    def _names_former_choice(self, operand: Formula) -> bool:
        """A bundled rule may ask about a choice that a user's amendment of the input leaves out."""
        linked = self.binding.linked
        return linked.is_library(operand.span) and not linked.former_choices.isdisjoint(operand.type.choices or ())

    def _chain(self, node: ast.Chain, scope: Scope) -> Formula:
        first, *others = self._operands(node, scope)
        left = first.type
        basis = basis_of(first, *others)
        steps = []
        for sign, operand in zip(node.operators, others, strict=True):
            steps.append(tree.Step(sign, left, operand))
            so_far = node.span._replace(end=operand.span.end)
            right = operand.type
            result = UNKNOWN if UNKNOWN in (left, right) else operation_type(sign, left, right)
            if result is None:
                basis = self.binding.fault(so_far, *operation_fault(sign, left, right)).basis
            elif _never_equal(left, right) and not self._names_former_choice(operand):
                basis = self._never(so_far, first, operand, left).basis
            left = result or UNKNOWN
        if node.operators[0] in ("and", "or"):
            return tree.Logic(node.span, left, basis, node.operators[0] == "or", (first, *others))
        return tree.Operation(node.span, left, basis, first, tuple(steps))

    def _power(self, node: ast.Power, scope: Scope) -> Formula:
        base = self.bind(node.base, scope)
        if base.type == UNKNOWN:
            return tree.invalid(node.span)
        if base.type.kind != "quantity":
            return self.binding.fault(node.span, f"{base.type} has no powers", "raise a single number")
        type = base.type._replace(dimension=product(PLAIN, base.type.dimension, node.exponent))
        return tree.Power(node.span, type, base.basis, base, node.exponent)

    def _cast(self, node: ast.Cast, scope: Scope) -> Formula:
        operand = self.bind(node.operand, scope)
        if operand.type == UNKNOWN:
            return tree.invalid(node.span)
        if operand.type.kind != "quantity" or not _swaps_energy(operand.type.dimension, node.unit.dimension):
            hint = "`as` only turns kvarh into kWh, or back; other units convert by themselves"
            return self.binding.fault(node.span, f"cannot take {operand.type} as {node.unit.name}", hint)
        return tree.Cast(node.span, quantity(node.unit.dimension), operand.basis, operand)

    def _conditional(self, node: ast.Conditional, scope: Scope, wanted: Type) -> Formula:
        condition = self.expect(node.condition, FLAG, scope, "a condition")
        then = self.bind(node.then, scope, wanted)
        otherwise = self.bind(node.otherwise, scope, then.type)
        if otherwise.type.kind == "choice" and then.type.kind != "choice" and isinstance(node.then, Name):
            then = self.bind(node.then, scope, otherwise.type)
        if (type := self.merged(then.type, otherwise.type, otherwise.span, "the `then` value")) is None:
            return tree.Invalid(node.span, then.type, FAULTY)
        return tree.Conditional(node.span, type, basis_of(condition, then, otherwise), condition, then, otherwise)
