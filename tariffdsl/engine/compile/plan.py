"""Compiles a tariff for one shape of account, keeping only the checks and charges that can apply to it."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import Literal, NamedTuple, assert_never

from attrs import frozen

from tariffdsl.base.errors import InputError
from tariffdsl.base.exact import Rational
from tariffdsl.base.period import Length
from tariffdsl.engine.compile.code import FALSE, TRUE, Code, Run, constant, either
from tariffdsl.engine.compile.compiler import TOP, Compiler, Scope
from tariffdsl.engine.state.bill import Heading
from tariffdsl.engine.state.frame import Frame, Value
from tariffdsl.language.model import tree
from tariffdsl.language.model.changes import Changes
from tariffdsl.language.model.rulebook import Charge, Check, Movement
from tariffdsl.language.syntax.source import Span, fault

Role = Literal["when", "quantity", "rate", "usable from", "until", "refunding"]
_NO_LABEL = constant("").run


def _names_of_inputs(formula: tree.Formula) -> frozenset[str]:
    return frozenset(input.name for input in formula.basis.inputs)


@frozen
class Repeat:
    """A loop over the items of a list."""

    items: Run
    slot: int


class _Pass(NamedTuple):
    """One time through a statement's loop, as far as that is known before any bill."""

    scope: Scope
    zone: str | None = None
    repeat: Repeat | None = None
    stretch: Length | None = None


@frozen
class PlannedCharge:
    heading: Heading
    label: Run
    when: Run | None
    quantity: Run
    rate: Run | None
    repeat: Repeat | None
    stretch: Length | None
    grosze_in_zloty: int  # This is negative for a credit.
    changes: Changes
    span: Span
    # The names of the inputs that its quantity rests on.
    inputs: frozenset[str]
    # Most labels and rates are the same on every bill, and then they need not be run.
    # Whoever replaces `label` or `rate` with code that gives another value must clear these.
    fixed_label: str | None = None
    fixed_rate: Rational | None = None


@frozen(eq=False)
class PlannedMovement:
    movement: Movement
    heading: Heading
    when: Run | None
    amount: Run | None
    usable_from: Run | None
    until: Run | None
    refunding: Run | None

    @property
    def zone(self) -> str | None:
        return self.heading.zone

    def as_charge(self, run: Run, formula: tree.Formula) -> PlannedCharge:
        """Return one of its amounts as a charge with no rate, so that a change of value splits it alike."""
        return PlannedCharge(
            heading=self.heading,
            label=_NO_LABEL,
            when=self.when,
            quantity=run,
            rate=None,
            repeat=None,
            stretch=None,
            grosze_in_zloty=100,
            changes=tree.basis_of(self.movement.when, formula).changes,
            span=formula.span,
            inputs=_names_of_inputs(formula),
        )


class PlannedCheck(NamedTuple):
    run: Run
    repeat: Repeat | None
    changes: Changes
    always_refuses: bool
    span: Span


def _is_false(code: Code) -> bool:
    return code.is_constant and not code.value


def _fixed_value(code: Code) -> Value:
    """Return the value of a constant that rests on no input, or else None."""
    return code.value if code.is_constant and not code.reads else None


def _is_late(check: Check) -> bool:
    """Tell whether a check reads lines or a balance, and so must wait until those are made."""
    return bool(check.basis.charges) or any(input.declared.kind == "balance" for input in check.basis.inputs)


def _inputs_named(formula: tree.Formula | None) -> list[str]:
    nodes = (node for node in tree.walk(formula) if isinstance(node, tree.InputValue | tree.IsGiven | tree.MeterSource))
    return [node.input.name if node.input else "meter" for node in nodes]


class Plan:
    """Holds the compiled checks, movements, charges and VAT rule of one tariff."""

    def __init__(
        self,
        compiler: Compiler,
        charges: Collection[Charge] | None = None,
        checks: Collection[Check] | None = None,
        movements: Collection[Movement] | None = None,
    ) -> None:
        """All the charges, checks and movements are compiled, unless some are named."""
        self.compiler = compiler
        book = self.book = compiler.book
        # The inputs that settled, before any bill, whether a charge applies.
        self.reads: set[str] = set()
        checks = book.checks if checks is None else checks
        charges = book.all_charges if charges is None else charges
        movements = book.movements if movements is None else movements
        try:
            self.checks = [
                planned for check in checks if not _is_late(check) for planned in self._planned_checks(check)
            ]
            self.late_checks = [
                planned for check in checks if _is_late(check) for planned in self._planned_checks(check)
            ]
            self.carried = [input for input in book.all_inputs if input.statement.carrying and self._is_carried(input)]
            self.movements = [
                planned for at, each in enumerate(movements) for planned in self._planned_movements(each, at)
            ]
            lines = [planned for charge in charges for planned in self._planned_charges(charge)]
            self.vat_rate = FALSE.run
            self.vat_by_line: list[Run] = []
            self.vat_by_tariff: list[Run] = []
            if book.vat and not tree.basis_of(*book.vat.formulas).is_faulty:
                self.vat_rate = compiler.compile(book.vat.rate, TOP).run
                self.vat_by_line = [compiler.condition(when, TOP).run for when in book.vat.by_line]
                self.vat_by_tariff = [compiler.condition(when, TOP).run for when in book.vat.by_tariff]
        except RecursionError:
            raise fault(book.words["tariff"].span, "its formulas are nested too deeply", "use fewer steps") from None
        self.charges = [charge for charge in lines if charge.heading.kind != "settle"]
        self.settlement = [charge for charge in lines if charge.heading.kind == "settle"]

    def _passes(self, loops: tuple[tree.Loop, ...]) -> list[_Pass]:
        passes = [_Pass(TOP)]
        for loop in loops:
            passes = [inner for outer in passes for inner in self._inside(loop, outer)]
        return passes

    def _inside(self, loop: tree.Loop, outer: _Pass) -> list[_Pass]:
        compiler = self.compiler
        match loop:
            case tree.EachStretch():
                return [outer._replace(stretch=loop.length)]
            case tree.EachZone():
                zones = compiler.zones_of(loop, outer.scope)
                self.reads |= zones.reads
                return [
                    outer._replace(scope={**outer.scope, loop.zone: constant(zone)}, zone=zone) for zone in zones.value
                ]
            case tree.EachItem():
                items = compiler.compile(loop.items, outer.scope)
                if items.is_constant:
                    return []
                slot, scope = compiler.item_slot(loop, outer.scope)
                return [outer._replace(scope=scope, repeat=Repeat(items.run, slot))]
            case _:
                assert_never(loop)

    def _part_of_charge(
        self, heading: Heading, repeat: Repeat | None, role: Role, node: tree.Formula, scope: Scope
    ) -> Code:
        """Compile one formula of a charge or movement. Subclasses override this to observe it."""
        return self.compiler.compile(node, scope)

    def _heading(self, charge: Charge, zone: str | None) -> Heading:
        return Heading(
            tariff=self.book.name,
            id=charge.name,
            kind=charge.statement.kind,
            zone=zone,
            zone_label=self.book.labels.get(zone, zone) if zone else None,
            clause=charge.statement.clause,
            dimension=charge.quantity.type.dimension,
            position=charge.position,
        )

    def _planned_charges(self, charge: Charge) -> Iterator[PlannedCharge]:
        for scope, zone, repeat, stretch in self._passes(charge.loops):
            heading = self._heading(charge, zone)
            when = self._part_of_charge(heading, repeat, "when", charge.when, scope) if charge.when else TRUE
            self.reads |= when.reads
            if _is_false(when):
                continue
            quantity = self._part_of_charge(heading, repeat, "quantity", charge.quantity, scope)
            if _is_false(quantity):
                self.reads |= quantity.reads
                continue
            rate = self._part_of_charge(heading, repeat, "rate", charge.rate, scope) if charge.rate else None
            label = self.compiler.text(charge.label, scope, with_labels=True)
            yield PlannedCharge(
                heading=heading,
                when=None if when.is_constant else when.run,
                quantity=quantity.run,
                rate=rate.run if rate else None,
                label=label.run,
                repeat=repeat,
                stretch=stretch,
                grosze_in_zloty=-100 if heading.kind == "credit" else 100,
                changes=charge.basis.changes,
                span=charge.quantity.span,
                inputs=_names_of_inputs(charge.quantity),
                fixed_label=_fixed_value(label),
                fixed_rate=_fixed_value(rate) if rate else None,
            )

    def _is_carried(self, input: tree.Input) -> bool:
        if input.basis.is_faulty:
            return False
        is_carried = self.compiler.is_carried(input)
        self.reads |= is_carried.reads
        if is_carried.value and not input.is_hidden:
            self.reads.add(input.name)
        return bool(is_carried.value)

    def _planned_movements(self, movement: Movement, position: int) -> Iterator[PlannedMovement]:
        if movement.carried not in self.carried or movement.basis.is_faulty:
            return
        name = movement.carried.name
        clause = movement.statement.clause
        dimension = movement.carried.type.dimension
        roles: dict[Role, tree.Formula | None] = {
            "when": movement.when,
            "quantity": movement.amount,
            "usable from": movement.usable_from,
            "until": movement.until,
            "refunding": movement.refunding,
        }
        loops = (movement.loop,) if movement.loop else ()
        for each in self._passes(loops):
            scope, zone = each.scope, each.zone
            heading = Heading(self.book.name, name, movement.kind, zone, None, clause, dimension, position)
            runs = {
                role: self._part_of_charge(heading, None, role, node, scope).run for role, node in roles.items() if node
            }
            yield PlannedMovement(
                movement=movement,
                heading=heading,
                when=runs.get("when"),
                amount=runs.get("quantity"),
                usable_from=runs.get("usable from"),
                until=runs.get("until"),
                refunding=runs.get("refunding"),
            )

    def _planned_checks(self, check: Check) -> Iterator[PlannedCheck]:
        compiler = self.compiler
        is_in_force = compiler.within(check.dates)
        for each in self._passes(check.loops):
            scope, repeat = each.scope, each.repeat
            when = either(is_in_force, partial(compiler.condition, check.when, scope), partial(constant, False))
            if _is_false(when):
                continue
            holds = compiler.compile(check.condition, scope) if check.condition else FALSE
            if holds.is_constant and holds.value:
                continue
            message = compiler.text(check.message, scope)
            run = self._check_run(check, None if when.is_constant else when.run, holds.run, message.run, repeat)
            always_refuses = check.statement.kind == "require" and when.is_constant and _is_false(holds) and not repeat
            yield PlannedCheck(run, repeat, check.basis.changes, always_refuses, check.statement.span)

    def _check_run(self, check: Check, when: Run | None, holds: Run, message: Run, repeat: Repeat | None) -> Run:
        kind = check.statement.kind
        citation = self.book.cited(check.statement.clause)

        def run(frame: Frame) -> None:
            if (when and not when(frame)) or holds(frame):
                return
            words = message(frame)
            text = f"{words} {citation}"
            if kind == "require":
                raise InputError(frame.items[repeat.slot].key if repeat else self._blamed_input(check), text)
            # Two tariffs of an invoice may share the rule.
            if frame.draft.said_by.setdefault(words, frame.tariff) == frame.tariff:
                remarks = frame.draft.warnings if kind == "warn" else frame.draft.notes
                remarks.append(text)

        return run

    def _blamed_input(self, check: Check) -> str:
        """Return the input that a refusal points at: the first that the condition names, given ones first."""
        given = self.compiler.shape.given or frozenset()
        in_condition = [name for name in _inputs_named(check.condition) if name != "meter"]
        candidates = [name for name in in_condition if name in given] + in_condition
        candidates += [name for name in (*_inputs_named(check.condition), *_inputs_named(check.when)) if name in given]
        if candidates:
            return candidates[0]
        is_of_period = any(isinstance(node, tree.PeriodField) for node in tree.walk(check.condition, check.when))
        return "to" if is_of_period else "group"
