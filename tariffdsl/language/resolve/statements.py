"""Resolves the statements that no formula can name: charges, checks, hours and settings."""

from tariffdsl.base.units import ENERGY, MONEY, base_unit, product
from tariffdsl.language.model import tree
from tariffdsl.language.model.changes import at_ends_of
from tariffdsl.language.model.hours import Hours
from tariffdsl.language.model.operators import mismatch_hint, operation_type
from tariffdsl.language.model.rulebook import (
    Application,
    Charge,
    Check,
    Edition,
    Lowering,
    Qualification,
    SeldomGiven,
    Vat,
)
from tariffdsl.language.model.schedule import CLOCKS
from tariffdsl.language.model.tree import Basis, Formula, basis_of, joined
from tariffdsl.language.model.types import DATE, FLAG, NUMBER, UNKNOWN, Type, quantity
from tariffdsl.language.resolve.binding import TOP, Scope
from tariffdsl.language.resolve.definitions import Binder
from tariffdsl.language.resolve.formulas import NOT_BY_STRETCH
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Loop, Name

_READINGS = Type("list", fields=(("date", DATE), ("energy", Type("zoned", ENERGY))))


class StatementBinder:
    def __init__(self, binder: Binder) -> None:
        self._binder = binder
        self._binding = binder.binding
        self._linked = binder.binding.linked

    def charges(self) -> tuple[Charge, ...]:
        return tuple(self._charge(statement, position) for position, statement in enumerate(self._binding.charges))

    def _charge(self, statement: ast.Charge, position: int) -> Charge:
        binder = self._binder
        # Settlement comes after every line, wherever it is written.
        made = len(self._binding.charges) if statement.kind == "settle" else position
        loops, scope = self._loops(statement.loops, TOP._replace(charges_made=made), takes_stretches=True)
        when = binder.condition(statement.when, scope)
        label = binder.text(statement.label, scope)
        amount, rate = self._terms(statement, scope)
        basis = basis_of(*loops, when, label, amount, rate)
        if basis.charges and any(isinstance(loop, tree.EachStretch) for loop in loops):
            basis = self._binding.fault(amount.span, *NOT_BY_STRETCH).basis
        elif later := [self._binding.charges[at].name.name for at in sorted(basis.charges) if at >= made]:
            message = f"this rests on the amount of {later[0]}, which is not above it"
            basis = self._binding.fault(
                statement.name.span, message, "a charge can read only the lines of those above it"
            ).basis
        return Charge(statement.name.name, statement, position, label, loops, when, amount, rate, basis)

    def _loops(
        self, written: tuple[Loop, ...], scope: Scope, *, takes_stretches: bool
    ) -> tuple[tuple[tree.Loop, ...], Scope]:
        """A line has one zone, one item and one stretch of days."""
        loops, scope = self._binder.loops(written, scope)
        for position, (node, loop) in enumerate(zip(written, loops, strict=True)):
            if isinstance(loop, tree.EachStretch) and not takes_stretches:
                hint = f"write the condition as any(... {node.span.text}) or all(... {node.span.text})"
                self._binding.report(node.span, f"cannot go through each {node.variable.name} here", hint)
            elif type(loop) in map(type, loops[:position]):
                self._binding.report(node.span, "there is a loop of this kind already", "move one into sum(...)")
        return loops, scope

    def _terms(self, statement: ast.Charge, scope: Scope) -> tuple[Formula, Formula | None]:
        if statement.rate is None:
            return self._binder.expect(statement.quantity, quantity(MONEY), scope, "an amount with no `at`"), None
        amount, rate = self._binder.bind(statement.quantity, scope), self._binder.bind(statement.rate, scope)
        result = operation_type("*", amount.type, rate.type)
        if UNKNOWN in (amount.type, rate.type) or (result and result.fits(quantity(MONEY))):
            return amount, rate
        hint = mismatch_hint(amount.type, rate.type)
        if amount.type.kind == rate.type.kind == "quantity":
            hint = f"a rate for {amount.type} is in {base_unit(product(MONEY, amount.type.dimension, -1)).name}"
        span = amount.span._replace(end=rate.span.end)
        return self._binding.fault(span, f"{amount.type} at {rate.type} is not an amount in zł", hint), rate

    def checks(self) -> tuple[Check, ...]:
        """A check that names a removed charge goes with that charge."""
        found = []
        for statement in self._linked.checks:
            check = self._check(statement)
            if not any(statement.span.holds(name.span) for name in self._binding.gone_charges):
                found.append(check)
        return tuple(found)

    def _check(self, statement: ast.Check) -> Check:
        binder = self._binder
        loops, scope = self._loops(statement.loops, TOP, takes_stretches=False)
        when = binder.condition(statement.when, scope)
        message = binder.text(statement.message, scope)
        condition = binder.condition(statement.condition, scope)
        linked = self._linked
        dates = linked.days_of(statement) if statement.span.source in linked.added_editions else ast.ANY_DAY
        basis = joined([basis_of(*loops, when, message, condition), Basis(at_ends_of(dates))])
        return Check(statement, condition, loops, when, message, basis, dates)

    def vat(self) -> Vat | None:
        if (vat := self._linked.vat) is None:
            return None
        roundings = self._linked.vat_roundings
        by_line = tuple(self._binder.condition(each.when, TOP) for each in roundings if each.is_by_line)
        by_tariff = tuple(self._binder.condition(each.when, TOP) for each in roundings if not each.is_by_line)
        rate = self._binder.expect(vat.rate, NUMBER, TOP, "the VAT rate")
        self._binder.warn_of_bare_percentage(rate)
        return Vat(vat.span, vat.included, rate, by_line, by_tariff)

    def editions(self) -> tuple[Edition, ...]:
        return tuple(map(self._edition, self._linked.editions))

    def _edition(self, statement: ast.Edition) -> Edition:
        groups = tuple(group.name for group in statement.groups)
        is_added = statement.span.source in self._linked.added_editions
        return Edition(statement.span, statement.dates, groups, self._typed_inputs(statement.without), is_added)

    def seldom_given(self) -> tuple[SeldomGiven, ...]:
        return tuple(
            SeldomGiven(self._typed_inputs(each.inputs), self._binder.condition(each.when, TOP))
            for each in self._linked.seldom_given
        )

    def _typed_inputs(self, names: tuple[Name, ...]) -> frozenset[str]:
        inputs = filter(None, map(self._input, names))
        return frozenset(input.name for input in inputs if not input.is_hidden)

    def _input(self, name: Name) -> tree.Input | None:
        """Return the input of this name, or report that there is none and return None."""
        definition = self._linked.value(name)
        input = self._binder.inputs.get(definition) if definition else None
        if input:
            self._binding.refer(name, input.statement.name.span)
        elif definition and not isinstance(definition.statement, ast.Input):
            self._binding.report(name.span, f"{name.name} is not an input", "name an input here")
        else:
            self._binding.unknown(name, self._linked.values.names())
        return input

    def applications(self) -> tuple[Application, ...]:
        found = []
        for statement in self._linked.applications:
            if input := self._input(statement.input):
                found.append(Application(input, tuple(name.name for name in statement.services), statement.clause))
        return tuple(found)

    def qualifications(self) -> tuple[Qualification, ...]:
        statements = self._linked.qualifications
        return tuple(Qualification(each.customers, self._binder.condition(each.when, TOP)) for each in statements)

    def lowerings(self) -> tuple[Lowering, ...]:
        return tuple(filter(None, map(self._lowering, self._linked.lowerings)))

    def _lowering(self, statement: ast.Lowering) -> Lowering | None:
        input, flag = self._input(statement.input), self._input(statement.flag)
        if input is None or flag is None:
            return None
        if input.type.kind != "quantity":
            self._binding.report(
                statement.input.span, f"{input.name} is {input.type}", "name an input that is a number"
            )
        if flag.type != FLAG:
            self._binding.report(statement.flag.span, f"{flag.name} is {flag.type}", "name an input that is a flag")
        return Lowering(input, flag, statement.clause)

    def clock(self) -> Formula | None:
        if (clock := self._linked.settings.get("clock")) is None:
            return None
        return self._binder.expect(clock.value, Type("choice", choices=frozenset(CLOCKS)), TOP, "the clock")

    def schedules(self) -> dict[str, Hours]:
        by_group = self._linked.schedules
        statements = {statement.span: statement for versions in by_group.values() for statement in versions}
        resolved = {span: self._binder.schedule(statement) for span, statement in statements.items()}
        return {
            group: Hours(group, tuple(resolved[statement.span] for statement in versions), self._linked.edition_scopes)
            for group, versions in by_group.items()
        }

    def hours_input(self) -> tree.Input | None:
        return self._named_input("zones", Type("zone_hours"), "zone_hours")

    def readings_input(self) -> tree.Input | None:
        return self._named_input("split", _READINGS, "list of { date: date, energy: kWh by zone }")

    def _named_input(self, setting: str, wanted: Type, form: str) -> tree.Input | None:
        name = self._linked.settings[setting].value if setting in self._linked.settings else None
        if not isinstance(name, Name) or self._binding.is_unparsed(name.name):
            return None
        definition = self._linked.value(name)
        found = self._binder.inputs.get(definition) if definition else None
        if found:
            self._binding.refer(name, found.statement.name.span)
        if found is None or found.type != wanted:
            self._binding.report(name.span, f"{name.name} is not such an input", f"declare: input {name.name}: {form}")
            return None
        return None if found.is_hidden else found
