"""Resolves each input and rule the first time that a formula names it, and finds those that depend on themselves."""

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from attrs import evolve

from tariffdsl.base import limits
from tariffdsl.base.errors import fix
from tariffdsl.base.units import PERCENT, PLAIN, Printed, Unit, printed
from tariffdsl.language.link.editions import within
from tariffdsl.language.link.versions import Definition
from tariffdsl.language.model import tree
from tariffdsl.language.model.changes import NEVER, Changes, at_ends_of
from tariffdsl.language.model.grid import NO_VALUE_HINT, Cell, Grid, is_cross
from tariffdsl.language.model.hours import Hours, HoursRow, Schedule
from tariffdsl.language.model.rulebook import HOME_COUNTRY, POLAND
from tariffdsl.language.model.schedule import Timing
from tariffdsl.language.model.tree import FAULTY, NOTHING, Basis, Formula, basis_of, joined
from tariffdsl.language.model.types import NUMBER, UNKNOWN, Type, quantity, type_of_declared
from tariffdsl.language.resolve.binding import TOP, Binding, Scope
from tariffdsl.language.resolve.formulas import FormulaBinder
from tariffdsl.language.resolve.percentages import Scale, plain_limit_in, scale_of
from tariffdsl.language.resolve.table_faults import heading_faults, overlaps
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Call, Conditional, Constant, Expression
from tariffdsl.language.syntax.source import Problem, Span

_Resolved = TypeVar("_Resolved", tree.Rule, tree.Input)


def _takes_unit(value: Formula, unit: Unit) -> bool:
    """A plain number does. A percentage is one too, except in a column of percentages, or written out as one."""
    if not value.type.is_percentage:
        return value.type == NUMBER
    return value.type.fits(NUMBER) and unit.dimension != PLAIN and not isinstance(value, tree.Literal)


def _in_percent(node: Expression) -> Expression:
    """In a column of percentages, a plain number that stands in place of one is one too."""
    if isinstance(node, Constant) and node.unit is None and isinstance(node.value, Printed):
        return evolve(node, value=printed(node.value, PERCENT, node.value.places), unit=PERCENT)
    if isinstance(node, Conditional):
        return evolve(node, then=_in_percent(node.then), otherwise=_in_percent(node.otherwise))
    if isinstance(node, Call) and node.function.name in ("min", "max"):
        return evolve(node, arguments=tuple(map(_in_percent, node.arguments)))
    return node


def _key_types(definition: Definition) -> dict[str, Type]:
    """A table's keys, as all its versions have them: an amendment may list only some of their values."""
    types: dict[str, Type] = {}
    grids = [version.grid for version in reversed(definition.versions()) if version.grid]
    for grid in grids:
        for position, name in enumerate(grid.key_names):
            types[name] = types.get(name, UNKNOWN).merged(grid.key_type(position))
    return types


class Binder(FormulaBinder):
    def __init__(self, binding: Binding) -> None:
        super().__init__(binding)
        self.rules: dict[Definition, tree.Rule] = {}
        self.inputs: dict[Definition, tree.Input] = {}
        self.windows: dict[Definition, Hours] = {}
        self._visible = binding.linked.values.visible()
        # The definitions that are being resolved, outermost first.
        self._stack: list[Definition] = []
        # The longest chain of names under each definition.
        self._depths: dict[Definition, int] = {}
        self._has_given_up = False

    def rule(self, definition: Definition, used_at: Span) -> tree.Rule | None:
        return self._once(self.rules, self._new_rule, definition, used_at)

    def input(self, definition: Definition, used_at: Span) -> tree.Input | None:
        return self._once(self.inputs, self._new_input, definition, used_at)

    def give_up(self) -> None:
        """After too long a chain, every definition that is not yet resolved counts as faulty."""
        self._has_given_up = True

    def _series_of(self, row: ast.ZoneRow) -> tree.Input | None:
        if row.level is None:
            return None
        name = row.level.series
        found = self.bind(name, TOP)
        if isinstance(found, tree.InputValue) and found.type == Type("series") and found.input.default is None:
            return found.input
        if not found.basis.is_faulty:
            hint = f"declare: input {name.name}: series of number"
            self.binding.report(name.span, f"{name.name} is not an input that holds levels", hint)
        return None

    def schedule(self, statement: ast.Zones | ast.Window) -> Schedule:
        rows = (
            HoursRow(row.span, self.binding.claim(row), self.condition(row.condition, TOP), self._series_of(row))
            for row in statement.rows
        )
        return Schedule(statement, self.binding.linked.days_of(statement, statement.dates), tuple(rows))

    def hours(self, definition: Definition) -> Hours:
        """Resolve all the versions of a window."""
        if definition not in self.windows:
            statements = [version.statement for version in reversed(definition.versions())]
            versions = tuple(self.schedule(each) for each in statements if isinstance(each, ast.Window))
            self.windows[definition] = Hours(definition.name.name, versions, self.binding.linked.edition_scopes)
        return self.windows[definition]

    def window(self, definition: Definition, used_at: Span) -> tree.Window:
        """Resolve a window, or a set of named zones. These come from the law, so they keep civil time."""
        statement = definition.statement
        assert isinstance(statement, ast.Window)
        linked = self.binding.linked
        hours = self.hours(definition)
        claims = tuple(row.claim for row in hours.dated_rows())
        zones = tuple(dict.fromkeys(row.claim.zone for row in hours.rows))
        timezone = linked.word("timezone") or POLAND
        country = linked.word("holidays") or HOME_COUNTRY
        timing = Timing(zones, claims, "local", timezone, country, hours.place, hours.borrowings())
        type = Type("named_zones", choices=frozenset(zones)) if statement.has_zones else Type("window")
        basis = Basis(Changes(frozenset(timing.first_days))) if timing.first_days else NOTHING
        return tree.Window(used_at, type, basis, timing)

    def _once(
        self,
        done: dict[Definition, _Resolved],
        resolve: Callable[[Definition], _Resolved],
        definition: Definition,
        used_at: Span,
    ) -> _Resolved | None:
        """Resolve a definition once, and report a cycle. Too long a chain of names raises RecursionError."""
        if self._has_given_up:
            return done.get(definition)
        if definition in self._stack:
            names = [each.name.name for each in (*self._stack[self._stack.index(definition) :], definition)]
            message = f"{names[0]} depends on itself: {' -> '.join(names)}"
            self.binding.report(used_at, message, "work one of them out another way")
            return None
        if definition not in done:
            if len({each.name for each in self._stack}) > limits.NAME_DEPTH:
                raise RecursionError
            self._stack.append(definition)
            done[definition] = resolve(definition)
            self._stack.pop()
        depth = self._depths.get(definition, 0) + 1
        if depth > limits.NAME_DEPTH:
            raise RecursionError
        if self._stack:
            user = self._stack[-1]
            # An earlier version of the same rule is no further step.
            self._depths[user] = max(self._depths.get(user, 0), depth - (user.earlier is definition))
        return done[definition]

    def _default(self, declaration: ast.Input | ast.Field) -> Formula | None:
        for field in declaration.declared.fields:
            self._default(field)
        if declaration.default is None:
            return None
        declared = type_of_declared(declaration.declared)
        wanted = quantity(declared.dimension) if declaration.declared.zoning == "uniform" else declared
        default = self.expect(declaration.default, wanted, TOP, f"the default of {declaration.name.name}")
        if declared.is_percentage:
            self.warn_of_bare_percentage(default)
        return default

    def _new_input(self, definition: Definition) -> tree.Input:
        name = definition.name.name
        statement = definition.statement
        assert isinstance(statement, ast.Input)
        default = self._default(statement)
        is_hidden = self._visible[name] is not definition
        when = self.condition(statement.carrying.when, TOP) if statement.carrying else None
        type = type_of_declared(statement.declared)
        among = self._named_zones(statement)
        if among:
            type = type._replace(choices=frozenset(among.zones))
        return tree.Input(name, statement, type, default, basis_of(default, when), is_hidden, when, among)

    def _named_zones(self, statement: ast.Input) -> Timing | None:
        name = statement.declared.named_zones
        if name is None:
            return None
        definition = self.binding.linked.value(name)
        zones = self.bind(name, TOP) if definition and isinstance(definition.statement, ast.Window) else None
        if isinstance(zones, tree.Window) and zones.type.kind == "named_zones":
            return zones.timing
        if not self.binding.is_unparsed(name.name):
            self.binding.report(
                name.span, f"{name.name} is not a set of zones", "for those of the group, write `by zone`"
            )
        return None

    def _new_rule(self, definition: Definition) -> tree.Rule:
        name, statement = definition.name, definition.statement
        assert isinstance(statement, ast.Let | ast.Table)
        locals = self._locals(definition)
        scope = Scope({}, definition).having(*locals)
        body: Formula | Grid[Formula]
        if isinstance(statement, ast.Let):
            body = self.bind(statement.body, scope)
            type, basis = body.type, body.basis
        else:
            assert definition.grid is not None
            body, type, basis = self._grid(definition.grid, scope)
        if name.name in self.binding.linked.incomplete:
            basis = joined([basis, FAULTY])
        dates = within(statement.dates, definition.edition) if definition.edition else statement.dates
        is_passing = statement.amends or definition.edition is not None
        if (changes := at_ends_of(dates)) is not NEVER:
            basis = joined([basis, Basis(changes)])
        earlier = self.rule(definition.earlier, name.span) if definition.earlier else None
        if earlier and earlier.type.is_percentage and not isinstance(body, Grid):
            self.warn_of_bare_percentage(body)
        if earlier and earlier.type.is_percentage and isinstance(body, Grid):
            for cell in body.cells:
                if cell.value and cell.unit is None:
                    self.warn_of_bare_percentage(cell.value)
        if earlier:
            merged = self.merged(earlier.type, type, name.span, "the earlier version")
            type = merged or earlier.type
            basis = joined([basis, earlier.basis, NOTHING if merged else FAULTY])
        return tree.Rule(name.name, name.span, statement, dates, is_passing, locals, body, earlier, type, basis)

    def _locals(self, definition: Definition) -> tuple[tree.Local, ...]:
        statement = definition.statement
        local = self.binding.local
        if isinstance(statement, ast.Table):
            types = _key_types(definition)
            return tuple(local(key.name.name, key.name.span, types[key.name.name]) for key in statement.keys)
        assert isinstance(statement, ast.Let)
        if statement.by_zone:
            return (local("zone", statement.name.span._replace(start=statement.name.span.end), self.binding.zone_type),)
        return tuple(
            local(each.name.name, each.name.span, type_of_declared(each.declared)) for each in statement.parameters
        )

    def _grid(self, grid: Grid[Expression], scope: Scope) -> tuple[Grid[Formula], Type, Basis]:
        problems_before = len(self.binding.problems)
        self._check_keys(grid, scope)
        typed = [self._cell(written, scope) for written in grid.cells]
        cells = [cell for cell, _ in typed]
        result = self._type_of_cells([(cell.value.span, type) for cell, type in typed if cell.value])
        if not any(cell.value for cell in cells) and (unit := cells[0].unit):
            # A table may wait for an edition to give it values.
            result = quantity(unit.dimension)
        linked = self.binding.linked
        faults = heading_faults(grid, self._declared_keys(grid), linked.list_names) or overlaps(grid)
        is_faulty = bool(faults) or len(self.binding.problems) > problems_before
        # A heading may name a list whose own statement has errors.
        self.binding.problems += [each for each in faults if each.span.text not in linked.incomplete]
        basis = FAULTY if is_faulty else basis_of(*(cell.value for cell in cells))
        return Grid(grid.keys, tuple(cells)), result, basis

    def _type_of_cells(self, cells: list[tuple[Span, Type]]) -> Type:
        """Return the type of most of the cells, since the first may be the one that is mistyped."""
        known = [(span, type) for span, type in cells if type != UNKNOWN]
        counts = Counter((type.kind, type.dimension) for _, type in known)
        commonest_first = sorted(known, key=lambda cell: -counts[cell[1].kind, cell[1].dimension])
        model = "the table's first cell" if commonest_first[:1] == known[:1] else "most of the table"
        result = UNKNOWN
        for span, type in commonest_first:
            result = self.merged(result, type, span, model) or result
        return result

    def _check_keys(self, grid: Grid[Expression], scope: Scope) -> None:
        for position, key in enumerate(grid.keys):
            type = scope.locals[key.name.name].type
            if type == UNKNOWN:
                self.binding.report(
                    key.span, f"the key {key.name.name} has no heading but `otherwise`", "remove the key"
                )
            self.merged(type, grid.key_type(position), key.span, "its earlier version")

    def _declared_keys(self, grid: Grid[Expression]) -> dict[str, Type]:
        """A key that has the name of the group, the zone or an input takes only the values of that."""
        binding = self.binding
        declared = {"group": binding.group_type, "zone": binding.zone_type}
        for key in grid.keys:
            definition = binding.linked.value(key.name)
            statement = definition.statement if definition else None
            if isinstance(statement, ast.Input) and binding.linked.declares_key(statement, key.name):
                declared[key.name.name] = type_of_declared(statement.declared)
        return declared

    def _cell_value(self, node: Expression, scope: Scope) -> Formula:
        problems = self.binding.problems
        problems_before = len(problems)
        value = self.bind(node, scope)
        if is_cross(node) and isinstance(value, tree.Invalid):
            # Each such cell is a fault of its own.
            hint = fix(NO_VALUE_HINT, node.span.text, ["-"])
            problems[problems_before:] = [
                problem._replace(hint=hint, unknown_name="") if problem.unknown_name == node.span.text else problem
                for problem in problems[problems_before:]
            ]
        return value

    def _check_percentage(self, value: Formula) -> None:
        scale = scale_of(value)
        report = self.binding.report
        if scale in (Scale.MIXED, Scale.DOUBTFUL):
            message = "in a column of %, a plain number in this formula could be so many per cent, or a whole number"
            report(value.span, message, "write % after each percentage, as in 2 % + loss or 3 % * (1 - discount)")
        elif scale is Scale.RATIO:
            message = "in a column of %, a ratio such as 0.03 could be 3 % or 0.03 %"
            report(value.span, message, "multiply it by 100 %, or by 1 %")
        elif limit := plain_limit_in(value):
            report(limit.span, "this plain number is compared with a percentage", f"write {limit.span.text} %")
        elif scale is Scale.COMPLEMENT:
            message = "in this column of %, the 1 is taken as 100 % and not as 1 %"
            self.binding.warnings.append(Problem(value.span, message, "write 100 % or 1 %", "warning"))

    def _cell(self, cell: Cell[Expression], scope: Scope) -> tuple[Cell[Formula], Type]:
        value = self._cell_value(cell.value, scope) if cell.value else None
        if cell.value and value and cell.unit == PERCENT and value.type.is_percentage:
            value = self.bind(_in_percent(cell.value), scope)
        if value and cell.unit == PERCENT and value.type.fits(NUMBER) and not value.basis.is_faulty:
            self._check_percentage(value)
        bound = Cell(cell.selectors, cell.span, value, cell.unit, cell.clause)
        if value is None or cell.unit is None:
            return bound, value.type if value else UNKNOWN
        wanted = Type("quantity", cell.unit.dimension, is_percentage=cell.unit == PERCENT)
        takes_unit = _takes_unit(value, cell.unit)
        if not takes_unit and not value.type.fits(wanted):
            message = f"this is {value.type}, but its column is in {cell.unit.name}"
            self.binding.report(value.span, message, "write a plain number")
        return bound._replace(takes_unit=takes_unit), wanted
