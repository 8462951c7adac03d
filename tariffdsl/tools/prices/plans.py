"""Plans for pricing, which demand no input of a fee and record what each charge compares."""

from collections import defaultdict
from functools import partial
from typing import Any

from attrs import evolve

from tariffdsl.base.errors import MissingInputError
from tariffdsl.base.units import ENERGY, MONEY, MONTHS
from tariffdsl.engine.compile.code import Run
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.plan import Plan, PlannedCharge, PlannedCheck
from tariffdsl.engine.state.bill import Heading
from tariffdsl.engine.state.frame import Frame
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model import tree
from tariffdsl.language.model.rulebook import Check, Rulebook
from tariffdsl.language.model.supplied import ENERGY_INPUT, FROM_METER
from tariffdsl.tools.prices.comparisons import Comparison, recording
from tariffdsl.tools.prices.evaluation import BeforeBalancesCompiler, SlopedCompiler


def _is_of_meter_interval(check: Check) -> bool:
    return any(isinstance(node, tree.MeterInterval) for node in tree.walk_through(check.when, check.condition))


def _unless_input_is_missing(check: Run, frame: Frame) -> None:
    """A check demands no input: one that a price needs is demanded by its charge."""
    try:
        check(frame)
    except MissingInputError:
        return


def _is_fee(book: Rulebook, charge: PlannedCharge) -> bool:
    """Tell whether a charge is for time, power or the like."""
    position = charge.heading.position
    basis = book.all_charges[position].basis
    if charge.heading.dimension == MONEY:
        return not basis.charges and not any(input.name in FROM_METER for input in basis.inputs)
    return charge.heading.dimension != ENERGY


class PlainPlans:
    """Compiles plans in which a fee that lacks an input makes no line."""

    _compiler: type[Compiler] = Compiler

    def __init__(self) -> None:
        self._plans: dict[tuple[Rulebook, Shape], Plan] = {}
        # These fees apply but may have no line. The key is the tariff and the id.
        self.fees: dict[tuple[str, str], Heading] = {}
        # This is the input that a fee lacks, where the fee rests on the energy.
        self.lacking: dict[tuple[str, str], str] = {}

    def _keeps(self, check: Check) -> bool:
        """A note is about a bill's lines."""
        return check.statement.kind in ("require", "warn")

    def __call__(self, book: Rulebook, shape: Shape) -> Plan:
        if (book, shape) not in self._plans:
            checks = list(filter(self._keeps, book.checks))
            plan = self._plans[book, shape] = Plan(self._compiler(book, shape), checks=checks)
            plan.charges = [self._lenient(book, plan.charges, charge) for charge in plan.charges]
            plan.checks = list(map(self._lenient_check, plan.checks))
            plan.late_checks = list(map(self._lenient_check, plan.late_checks))
        return self._plans[book, shape]

    def _lenient_check(self, check: PlannedCheck) -> PlannedCheck:
        return check._replace(run=partial(_unless_input_is_missing, check.run))

    def _lenient(self, book: Rulebook, charges: list[PlannedCharge], charge: PlannedCharge) -> PlannedCharge:
        readers = (book.all_charges[other.heading.position] for other in charges)
        is_read = any(charge.heading.position in reader.basis.charges for reader in readers)
        if is_read or not _is_fee(book, charge):
            return charge
        return evolve(charge, when=partial(self._can_be_billed, book, charge))

    def _can_be_billed(self, book: Rulebook, charge: PlannedCharge, frame: Frame) -> bool:
        key = charge.heading.tariff, charge.heading.id
        try:
            if charge.when and not charge.when(frame):
                return False
            if charge.heading.dimension == MONTHS:
                # A few days may owe none of a monthly fee, which should be named all the same.
                self.fees[key] = charge.heading
            if not charge.quantity(frame):
                return True
            if charge.rate:
                charge.rate(frame)
            charge.label(frame)
        except MissingInputError as error:
            self.fees[key] = charge.heading
            names = {input.name for input in book.all_charges[charge.heading.position].basis.inputs}
            # The fee might have gone on to read any of its inputs, so none of them is called unused.
            frame.read.update(names - FROM_METER.keys())
            if ENERGY_INPUT in names:
                self.lacking[key] = error.key
            return False
        return True


class SlopedPlans(PlainPlans):
    """Compiles the plans that work with slopes."""

    def __init__(self, *, before_balances: bool = False) -> None:
        super().__init__()
        self._compiler = BeforeBalancesCompiler if before_balances else SlopedCompiler
        self.compared: dict[Heading, set[Comparison]] = defaultdict(set)

    def _keeps(self, check: Check) -> bool:
        """A warning of the meter's interval would be about a made-up meter."""
        return super()._keeps(check) and not (check.statement.kind == "warn" and _is_of_meter_interval(check))

    def _lenient(self, book: Rulebook, charges: list[PlannedCharge], charge: PlannedCharge) -> PlannedCharge:
        runs = {"when": charge.when, "quantity": charge.quantity, "rate": charge.rate}
        found = self.compared[charge.heading]
        watched: dict[str, Any] = {name: partial(recording, found, run) for name, run in runs.items() if run}
        return super()._lenient(book, charges, evolve(charge, **watched))

    def take_comparisons(self) -> dict[Heading, set[Comparison]]:
        """Return what each charge has compared since this was last called."""
        taken = {heading: found.copy() for heading, found in self.compared.items() if found}
        for found in self.compared.values():
            found.clear()
        return taken
