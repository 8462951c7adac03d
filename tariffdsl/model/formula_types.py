"""Works out the type of every formula, reporting unknown names, units that do not fit, and cycles."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import listing, nearest, suggestion
from tariffdsl.base.units import ENERGY, MONEY, PERCENT, PLAIN, REACTIVE_ENERGY, Unit, product
from tariffdsl.model import signatures
from tariffdsl.model.grid import Cell, Grid
from tariffdsl.model.rulebook import BUILT_IN_VALUES, Rule, Rulebook
from tariffdsl.model.schedule import season_days
from tariffdsl.model.types import FLAG, NAME, NUMBER, UNKNOWN, Type, quantity, type_of_constant, type_of_declared
from tariffdsl.syntax import expressions as ast
from tariffdsl.syntax.build_hours import MONTH_NAMES
from tariffdsl.syntax.expressions import Name, Node
from tariffdsl.syntax.statements import Field, Input, Let


class Scope(NamedTuple):
    variables: dict[str, Type]
    rule: Rule | None = None
    # The charges whose lines are already made; None outside a charge.
    charges_above: tuple[str, ...] | None = None

    def having(self, name: str, type: Type) -> "Scope":
        return self._replace(variables=self.variables | {name: type})


TOP = Scope({})


def rule_named(book: Rulebook, name: str, within: Rule | None) -> Rule | None:
    """In an amendment, a rule's own name means what is being amended."""
    if within and within.statement.amends and within.name.name == name:
        return within.earlier
    return book.rules.get(name)


class FormulaTypes:
    def __init__(self, book: Rulebook, choices: set[str], unread: set[str] | None) -> None:
        """`unread` holds the names that a statement with errors may define, or is None if a whole file is missing."""
        self._book, self._choices, self._unread = book, choices, unread
        self._needed = {needs.name.name: type_of_declared(needs.declared) for needs in book.needs}
        self._results: dict[int, Type] = {}
        self._depths: dict[int, int] = {}
        self._open: dict[int, str] = {}
        is_open = book.takes_any_group or not book.groups
        zones = frozenset(book.zone_names())
        self.group = NAME if is_open else Type("choice", choices=frozenset(book.groups))
        self.zone = NAME if is_open else Type("choice", choices=zones)

    def _fault(self, node: Node, message: str, hint: str) -> Type:
        self._book.report(node.span, message, hint)
        return UNKNOWN

    def expect(self, node: Node, wanted: Type, scope: Scope, role: str) -> None:
        found = self.infer(node, scope)
        if not found.fits(wanted) or _never_equal(found, wanted):
            self._fault(node, f"{role} must be {wanted}, not {found}", signatures.mismatch_hint(found, wanted))

    def infer(self, node: Node, scope: Scope) -> Type:
        found: Type = getattr(self, f"_{type(node).__name__.lower()}")(node, scope)
        self._book.types[id(node)] = found
        return found

    def inside(self, loop: ast.Loop | None, scope: Scope, *, months_allowed: bool = False) -> Scope:
        if loop is None:
            return scope
        name = loop.variable.name
        if loop.items:
            items = self.infer(loop.items, scope)
            if items.kind not in ("list", "unknown"):
                self._fault(loop.items, f"cannot go through {items}", "name an input that is a list")
            return scope.having(name, items._replace(kind="record") if items.kind == "list" else UNKNOWN)
        if name == "zone":
            return scope.having(name, self.zone)
        if name == "month" and months_allowed:
            return scope
        hint = "write `for each zone` or `for each item in a_list`; a charge also takes `for each month`"
        return scope.having(name, self._fault(loop, f"cannot go through each {name} here", hint))

    def result_of(self, definition: Rule | Input, used_at: Node) -> Type:
        """The type of an input, or of what a rule gives. Each is checked the first time that it is met."""
        key = id(definition)
        if key in self._open:
            names = list(self._open.values())[list(self._open).index(key) :]
            circle = " -> ".join([*names, names[0]])
            return self._fault(used_at, f"{names[0]} depends on itself: {circle}", "work one of them out another way")
        if key not in self._results and len(set(self._open.values())) <= limits.NAME_DEPTH:
            self._open[key] = definition.name.name
            self._results[key] = self._input(definition) if isinstance(definition, Input) else self._rule(definition)
            del self._open[key]
        depth = self._depths.get(key, 0) + 1 if key in self._results else limits.NAME_DEPTH + 1
        if user := next(reversed(self._open), None):
            # An earlier version of the same rule is no further step.
            self._depths[user] = max(self._depths.get(user, 0), depth - (self._open[user] == definition.name.name))
        if depth > limits.NAME_DEPTH:
            raise RecursionError
        return self._results[key]

    def _input(self, declaration: Input | Field) -> Type:
        declared = type_of_declared(declaration.declared)
        for field in declaration.declared.fields:
            self._input(field)
        if declaration.default:
            wanted = quantity(declared.dimension) if declaration.declared.zoning == "uniform" else declared
            self.expect(declaration.default, wanted, TOP, f"the default of {declaration.name.name}")
        return declared

    def _rule(self, rule: Rule) -> Type:
        statement = rule.statement
        if isinstance(statement, Let):
            variables = {field.name.name: type_of_declared(field.declared) for field in statement.parameters}
            result = self.infer(statement.body, Scope({"zone": self.zone} if statement.by_zone else variables, rule))
        else:
            assert rule.grid is not None
            result = self._cells(rule, rule.grid)
        if rule.earlier:
            result = self._merge(self.result_of(rule.earlier, rule.name), result, rule.name, "the earlier version")
        return result

    def _merge(self, first: Type, second: Type, node: Node, other: str) -> Type:
        if first.fits(second):
            return first.merged(second) if second != UNKNOWN else first
        self._fault(node, f"this is {second}, but {other} is {first}", signatures.mismatch_hint(first, second))
        return first

    def _cells(self, rule: Rule, grid: Grid) -> Type:
        scope = Scope(rule.key_types(), rule)
        for key in (key for key in grid.keys if scope.variables[key.name.name] == UNKNOWN):
            self._fault(key, f"the key {key.name.name} has no heading but `otherwise`", "remove the key")
        for position, key in enumerate(grid.keys):
            self._merge(scope.variables[key.name.name], grid.key_type(position), key, "its earlier version")
        result = UNKNOWN
        for cell in grid.cells:
            if cell.value:
                result = self._merge(result, self._cell(cell, cell.value, scope), cell.value, "the table's first cell")
        return result

    def _cell(self, cell: Cell, value: Node, scope: Scope) -> Type:
        found = self.infer(value, scope)
        if cell.unit is None:
            return found
        wanted = Type("quantity", cell.unit.dimension, is_percentage=cell.unit == PERCENT)
        if not takes_column_unit(value, found, cell.unit) and not found.fits(wanted):
            self._fault(value, f"this is {found}, but its column is in {cell.unit.name}", "write a plain number")
        return wanted

    def _rule_for(self, node: Node, scope: Scope) -> Rule | None:
        if not isinstance(node, Name) or node.name in scope.variables:
            return None
        if not scope.rule or scope.rule.name.name != node.name:
            self._book.used_names.add(node.name)
        return rule_named(self._book, node.name, scope.rule)

    def _name(self, node: Name, scope: Scope) -> Type:
        book, name = self._book, node.name
        if name in scope.variables:
            return scope.variables[name]
        if rule := self._rule_for(node, scope):
            result, statement = self.result_of(rule, node), rule.statement
            if not isinstance(statement, Let) or statement.parameters:
                return self._fault(node, f"{name} is not a single value", f"write {_usage(rule)}")
            if statement.by_zone and result.kind not in ("quantity", "unknown"):
                return self._fault(node, f"{name} differs by zone", f"write {_usage(rule)}")
            return result._replace(kind="zoned") if statement.by_zone and result != UNKNOWN else result
        if name in book.inputs:
            return self.result_of(book.inputs[name], node)
        known = {"group": self.group, "period": signatures.PERIOD, "meter": signatures.METER} | self._needed
        if name in known or name in book.windows:
            return known.get(name, Type("window"))
        if name in self._choices:
            return Type("choice", choices=frozenset([name]))
        if name == "subtotal":
            return self._billed(node, (), scope)
        if name in book.charges or name in book.seasons:
            kind, function = ("charge", "billed") if name in book.charges else ("season", "in_season")
            return self._fault(node, f"{name} is a {kind}, not a value", f"write {function}({name})")
        if name == "zone":
            return self._fault(node, "there is no zone here", "add `for each zone`, or define the value as name[zone]")
        return self._unknown(node, chain(scope.variables, book.rules, book.inputs, BUILT_IN_VALUES, self._choices))

    def _unknown(self, node: Name, known: Iterable[str]) -> Type:
        if self._unread is None or node.name in self._unread:
            return UNKNOWN
        match = nearest(node.name, known) if len(self._book.problems) < limits.REPORTED_PROBLEMS else None
        hint = f"did you mean {match}?" if match else "define it with let, table or input"
        return self._fault(node, f"unknown name {node.name}", hint)

    def _constant(self, node: ast.Constant, scope: Scope) -> Type:
        return type_of_constant(node)

    def _text(self, node: ast.Text, scope: Scope) -> Type:
        for part in node.parts:
            if isinstance(part, Node) and (found := self.infer(part, scope)).kind not in _SHOWN_KINDS:
                self._fault(part, f"{found} cannot be shown in a text", "name a single value")
        return Type("text")

    def _listof(self, node: ast.ListOf, scope: Scope) -> Type:
        merged = Type("choice", choices=frozenset())
        for item in node.items:
            self.expect(item, NAME, scope, "an item of a list")
            merged = merged.merged(self._book.type_of(item))
        return merged._replace(kind="choices")

    def _member(self, node: ast.Member, scope: Scope) -> Type:
        record, name = self.infer(node.record, scope), node.name.name
        fields = dict(record.fields) if record.kind != "list" else {}
        if record == UNKNOWN or name in fields:
            return fields.get(name, UNKNOWN)
        hint = suggestion(name, fields) if fields else "take a zone with name[zone], or an item with `for each`"
        return self._fault(node.name, f"{node.record.span.text} has no field {name}", hint)

    def _arguments(
        self, node: Node, rule: Rule, given: tuple[Node, ...], wanted: dict[str, Type], scope: Scope
    ) -> Type:
        result = self.result_of(rule, node)
        if len(given) != len(wanted):
            return self._fault(node, f"{rule.name.name} takes {listing(wanted)}", f"write {_usage(rule)}")
        for argument, (name, type) in zip(given, wanted.items(), strict=True):
            self.expect(argument, type, scope, name)
        return result

    def _lookup(self, node: ast.Lookup, scope: Scope) -> Type:
        rule = self._rule_for(node.target, scope)
        if rule and rule.grid:
            return self._arguments(node, rule, node.keys, rule.key_types(), scope)
        if rule and isinstance(rule.statement, Let) and rule.statement.by_zone:
            return self._arguments(node, rule, node.keys, {"zone": self.zone}, scope)
        target = self.infer(node.target, scope)
        for key in node.keys:
            self.expect(key, self.zone if target.kind == "zoned" else UNKNOWN, scope, "the key")
        if target.kind == "zoned" and len(node.keys) == 1:
            return target._replace(kind="quantity")
        if target == UNKNOWN:
            return UNKNOWN
        hint = "give one zone" if target.kind == "zoned" else "leave out the brackets, or declare it `by zone`"
        return self._fault(node, f"{node.target.span.text} is {target}, which does not take these keys", hint)

    def _call(self, node: ast.Call, scope: Scope) -> Type:
        name = node.function.name
        rule = self._rule_for(node.function, scope._replace(variables={}))
        if rule and isinstance(rule.statement, Let) and rule.statement.parameters:
            wanted = {field.name.name: type_of_declared(field.declared) for field in rule.statement.parameters}
            return self._arguments(node, rule, node.arguments, wanted, scope)
        if name == "billed":
            return self._billed(node, node.arguments, scope)
        if name == "in_season":
            return self._in_season(node)
        arguments = [self.infer(argument, scope) for argument in node.arguments]
        if name not in signatures.FUNCTIONS:
            if rule:
                return self._fault(node.function, f"{name} is not a function", f"write {_usage(rule)}")
            return self._unknown(node.function, chain(signatures.FUNCTIONS, self._book.rules))
        result = signatures.call_type(name, arguments)
        if result is None or not _reads_meter_rightly(node, scope):
            return self._fault(
                node, f"{name} cannot take {listing(arguments)}", f"write {signatures.FUNCTIONS[name][0]}"
            )
        return result

    def _billed(self, node: Node, charges: tuple[Node, ...], scope: Scope) -> Type:
        if scope.charges_above is None:
            hint = "use it in the formula of a charge that is not `for each month`"
            return self._fault(node, "the amounts of charges are not known here", hint)
        for charge in (charge for charge in charges if charge.span.text not in scope.charges_above):
            if self._unread is not None and charge.span.text not in self._unread:
                self._fault(charge, f"there is no charge {charge.span.text} above", "put that charge before this one")
        self._book.charges_named[id(node)] = frozenset([charge.span.text for charge in charges] or scope.charges_above)
        return quantity(MONEY)

    def _in_season(self, node: ast.Call) -> Type:
        names = [argument.span.text for argument in node.arguments]
        self._book.used_names.update(names)
        if unknown := [name for name in names if season_days(self._book, name) is None]:
            return self._fault(
                node, f"unknown season {unknown[0]}", suggestion(unknown[0], [*self._book.seasons, *MONTH_NAMES])
            )
        return FLAG

    def _aggregate(self, node: ast.Aggregate, scope: Scope) -> Type:
        name, inner = node.function.name, self.inside(node.loop, scope)
        if node.when:
            self.expect(node.when, FLAG, inner, "a condition")
        body = self.infer(node.body, inner)
        if name not in signatures.AGGREGATES:
            return self._fault(node.function, f"{name} cannot take `for each`", suggestion(name, signatures.AGGREGATES))
        if body.kind not in ("flag" if name in ("any", "all") else "quantity", "unknown"):
            return self._fault(
                node.body, f"{name} cannot take {body}", "any and all take conditions; the rest, numbers"
            )
        return body

    def _unary(self, node: ast.Unary, scope: Scope) -> Type:
        operand = node.operand
        if node.operator == "not":
            self.expect(operand, FLAG, scope, "what follows `not`")
            return FLAG
        found = self.infer(operand, scope)
        if node.operator == "-":
            fits = found.kind in ("quantity", "series", "unknown")
            return found if fits else self._fault(node, f"{found} cannot be negative", "for a condition, write `not`")
        table = self._rule_for(operand.target, scope) if isinstance(operand, ast.Lookup) else None
        is_input = isinstance(operand, Name) and (
            operand.name in self._book.inputs or operand.name in (*self._needed, "meter")
        )
        is_input = is_input and operand.span.text not in scope.variables
        is_field = isinstance(operand, ast.Member) and self._book.type_of(operand.record).kind == "record"
        if not (is_input or is_field or (table and table.grid) or found == UNKNOWN):
            self._fault(operand, "`given` asks about an input, a field or a table's cell", "name one of those")
        return FLAG

    def _chain(self, node: ast.Chain, scope: Scope) -> Type:
        left, *others = (self.infer(operand, scope) for operand in node.operands)
        for operator, right, operand in zip(node.operators, others, node.operands[1:], strict=True):
            at = Node(node.span._replace(end=operand.span.end))
            result = UNKNOWN if UNKNOWN in (left, right) else signatures.operation_type(operator, left, right)
            if result is None:
                result = self._fault(at, *signatures.operation_fault(operator, left, right))
            elif _never_equal(left, right):
                self._fault(at, f"{node.operands[0].span.text} is never {operand.span.text}", f"it can be {left}")
            left = result
        return left

    def _power(self, node: ast.Power, scope: Scope) -> Type:
        base = self.infer(node.base, scope)
        if base.kind != "quantity":
            return base if base == UNKNOWN else self._fault(node, f"{base} has no powers", "raise a single number")
        return base._replace(dimension=product(PLAIN, base.dimension, node.exponent))

    def _cast(self, node: ast.Cast, scope: Scope) -> Type:
        found = self.infer(node.operand, scope)
        if found.kind == "quantity" and {found.dimension, node.unit.dimension} == {ENERGY, REACTIVE_ENERGY}:
            return quantity(node.unit.dimension)
        hint = "`as` only turns kvarh into kWh, or back; other units convert by themselves"
        return found if found == UNKNOWN else self._fault(node, f"cannot take {found} as {node.unit.name}", hint)

    def _conditional(self, node: ast.Conditional, scope: Scope) -> Type:
        self.expect(node.condition, FLAG, scope, "a condition")
        return self._merge(
            self.infer(node.then, scope), self.infer(node.otherwise, scope), node.otherwise, "the `then` value"
        )


_SHOWN_KINDS = ("quantity", "flag", "date", "choice", "unknown")


def takes_column_unit(value: Node, type: Type, unit: Unit) -> bool:
    """A plain number does. A percentage is one too, except in a column of percentages, or written out as one."""
    if not type.is_percentage:
        return type == NUMBER
    return type.fits(NUMBER) and unit.dimension != PLAIN and not isinstance(value, ast.Constant)


def _never_equal(left: Type, right: Type) -> bool:
    return left.choices is not None and right.choices is not None and not left.choices & right.choices


def _usage(rule: Rule) -> str:
    statement, name = rule.statement, rule.name.name
    if not isinstance(statement, Let):
        return f"{name}[{', '.join(key.name.name for key in statement.keys)}]"
    if statement.parameters:
        return f"{name}({', '.join(field.name.name for field in statement.parameters)})"
    return f"{name}[zone]" if statement.by_zone else name


def _reads_meter_rightly(call: ast.Call, scope: Scope) -> bool:
    """`metered` and `intervals` take the name of an input that a meter supplies, not a formula."""
    function, argument = call.function.name, call.arguments[0]
    if function not in ("metered", "intervals"):
        return True
    if function == "intervals" and isinstance(argument, ast.Lookup):
        argument = argument.target
    supplied = signatures.METERED if function == "intervals" else signatures.FROM_METER
    return isinstance(argument, Name) and argument.name in supplied and argument.name not in scope.variables
