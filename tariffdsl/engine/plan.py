"""A tariff compiled for one shape of account: only the checks and charges that can apply to it."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from tariffdsl.base.errors import InputError
from tariffdsl.engine.bill import Heading
from tariffdsl.engine.compiler import TOP, TRUE, Compiler, Scope
from tariffdsl.engine.frame import Code, Frame, Run, Value, constant
from tariffdsl.engine.input_code import cited, missing_input
from tariffdsl.engine.lookups import value_text
from tariffdsl.model.schedule import Timing, claims_of
from tariffdsl.syntax.expressions import Loop, Name, Node, walk
from tariffdsl.syntax.source import Span, fault
from tariffdsl.syntax.statements import Charge, Check


class Repeat(NamedTuple):
    """A loop over the items of a list."""

    items: Run
    slot: int


class PlannedCharge(NamedTuple):
    heading: Heading
    label: Run
    when: Run | None
    quantity: Run
    rate: Run | None
    repeat: Repeat | None
    is_monthly: bool
    grosze_in_zloty: int  # negative for a credit
    span: Span


class PlannedCheck(NamedTuple):
    run: Run
    repeat: Repeat | None


class Plan:
    def __init__(self, compiler: Compiler, only: Collection[Charge] | None = None) -> None:
        """With `only`, just those charges are compiled, to see what they can read."""
        self.compiler = compiler
        # The inputs that settled, before any bill, whether a charge applies.
        self.reads: set[str] = set()
        book = self.book = compiler.book
        assert book.vat is not None
        try:
            checks, wanted = (book.checks, book.charges.values()) if only is None else ([], only)
            self.checks = [planned for check in checks for planned in self._planned_checks(check)]
            charges = [planned for charge in wanted for planned in self._planned_charges(charge)]
            self.vat_rate = compiler.compile(book.vat.rate, TOP).run
        except RecursionError:
            raise fault(book.settings["tariff"].span, "its formulas are nested too deeply", "use fewer steps") from None
        self.charges = [charge for charge in charges if charge.heading.kind != "settle"]
        self.settlement = [charge for charge in charges if charge.heading.kind == "settle"]

    def _scopes(self, loop: Loop | None) -> Iterator[tuple[Scope, str | None, Repeat | None]]:
        compiler = self.compiler
        if loop and loop.items:
            items = compiler.compile(loop.items, TOP)
            self.reads |= items.reads
            if not items.is_constant:
                slot, scope = compiler.item_slot(loop, TOP)
                yield scope, None, Repeat(items.run, slot)
        elif loop and loop.variable.name == "zone":
            yield from ((TOP.having("zone", constant(zone)), zone, None) for zone in compiler.shape.zones)
        else:
            yield TOP, None, None

    def _part_of_charge(self, heading: Heading, repeat: Repeat | None, role: str, node: Node, scope: Scope) -> Code:
        return self.compiler.compile(node, scope)

    def _planned_charges(self, charge: Charge) -> Iterator[PlannedCharge]:
        book = self.book
        for scope, zone, repeat in self._scopes(charge.loop):
            zone_label = book.labels.get(zone, zone) if zone else None
            dimension = book.type_of(charge.quantity).dimension
            heading = Heading(book.name, charge.name.name, charge.kind, zone, zone_label, charge.clause, dimension)
            when = self._part_of_charge(heading, repeat, "when", charge.when, scope) if charge.when else TRUE
            self.reads |= when.reads
            if when.is_constant and not when.value:
                continue
            quantity = self._part_of_charge(heading, repeat, "quantity", charge.quantity, scope)
            if quantity.is_constant and not quantity.value:
                self.reads |= quantity.reads
                continue
            rate = self._part_of_charge(heading, repeat, "rate", charge.rate, scope).run if charge.rate else None
            label = self.compiler.text(charge.label, scope, with_labels=True).run
            yield PlannedCharge(
                heading,
                label,
                None if when.is_constant else when.run,
                quantity.run,
                rate,
                repeat,
                charge.is_monthly,
                -100 if charge.kind == "credit" else 100,
                charge.quantity.span,
            )

    def _planned_checks(self, check: Check) -> Iterator[PlannedCheck]:
        compiler = self.compiler
        for scope, _, repeat in self._scopes(check.loop):
            when = compiler.compile(check.when, scope) if check.when else TRUE
            if when.is_constant and not when.value:
                continue
            holds = compiler.compile(check.condition, scope) if check.condition else constant(False)
            if not (holds.is_constant and holds.value):
                yield PlannedCheck(
                    self._check_run(check, when.run, holds.run, compiler.text(check.message, scope).run, repeat), repeat
                )

    def _check_run(self, check: Check, when: Run, holds: Run, message: Run, repeat: Repeat | None) -> Run:
        citation = cited(self.book, check.clause)

        def run(frame: Frame) -> None:
            if when(frame) and not holds(frame):
                text = f"{message(frame)} {citation}"
                if check.kind == "require":
                    raise InputError(frame.items[repeat.slot].key if repeat else self._blamed_input(check), text)
                (frame.draft.warnings if check.kind == "warn" else frame.draft.notes).append(text)

        return run

    def _blamed_input(self, check: Check) -> str:
        """The input that a refusal points at: the first that its condition names, with given ones first."""
        names = [node.name for node in walk((check.condition, check.when)) if isinstance(node, Name)]
        given = self.compiler.shape.given or frozenset()
        in_condition = [
            node.name for node in walk(check.condition) if isinstance(node, Name) and node.name in self.book.inputs
        ]
        candidates = [
            *(name for name in in_condition if name in given),
            *in_condition,
            *(name for name in names if name in given),
        ]
        return candidates[0] if candidates else "to" if "period" in names else "group"


def _settled(compiler: Compiler, node: Node) -> Value:
    code = compiler.compile(node, TOP)
    if not code.is_constant:
        book, shape = compiler.book, compiler.shape
        for name in sorted(compiler.inputs_read & book.inputs.keys() - (shape.given or set())):
            if book.inputs[name].default is None and book.inputs[name].declared.kind in ("flag", "choice"):
                raise missing_input(book, book.inputs[name], shape.zones)
        raise fault(node.span, "zone hours can depend only on the group, flags and choices", "use a flag")
    return code.value


def own_timing(compiler: Compiler) -> tuple[Timing, str]:
    """The tariff's own hours for the group (no claims if it prints none), and the choices that shaped them."""
    book, shape = compiler.book, compiler.shape
    clock = _settled(compiler, book.settings["clock"].value) if "clock" in book.settings else "local"
    schedule = book.schedules.get(shape.group)
    rows = schedule.rows if schedule else ()
    claims = claims_of(book, (row for row in rows if row.condition is None or _settled(compiler, row.condition)))
    asked = {node.name: node for node in walk(tuple(row.condition for row in rows)) if isinstance(node, Name)}
    answers = {name: compiler.compile(node, TOP) for name, node in asked.items() if name in book.inputs}
    choices = "".join(
        f", with {name} = {value_text(code.value, book.type_of(asked[name]))}"
        for name, code in answers.items()
        if code.is_constant
    )
    place = str(schedule.span) if schedule else book.name
    return Timing(shape.zones, claims, clock, book.timezone, book.country, place), choices
