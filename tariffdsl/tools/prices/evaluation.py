"""Has the bill's own evaluator work with slopes: its readings carry them, and no rounding flattens them."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
from attrs import evolve

from tariffdsl.base.errors import MissingInputError
from tariffdsl.base.exact import ONE, ZERO
from tariffdsl.base.period import Period
from tariffdsl.base.units import ENERGY, MONEY, MONTHS
from tariffdsl.engine.accounts.account import Contract
from tariffdsl.engine.compile.code import Code, Run, applied
from tariffdsl.engine.compile.compiler import Compiler, Scope
from tariffdsl.engine.compile.plan import Plan, PlannedCharge, PlannedCheck
from tariffdsl.engine.state.bill import Entry, Heading
from tariffdsl.engine.state.frame import Frame, Value
from tariffdsl.engine.state.interval_readings import IntervalReadings
from tariffdsl.engine.state.readings import Inputs
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import BY_NAME, BuiltIn
from tariffdsl.language.model.grid import Cell
from tariffdsl.language.model.rulebook import Check, Rulebook
from tariffdsl.language.model.supplied import FROM_METER, MAX_POWER
from tariffdsl.meters.data.clock import bounds_of
from tariffdsl.meters.data.intervals import Column
from tariffdsl.meters.data.series import Series
from tariffdsl.meters.data.zone_calendar import zone_numbers
from tariffdsl.tools.prices.sloped_series import SlopedSeries
from tariffdsl.tools.prices.slopes import BY_PEAK, BY_ROOT, Number, Slope, Sloped, Weights, sloped, value_of


def _slope_of_metered(name: str, weights: Series) -> Slope:
    if not weights.values.any():
        return {}
    return {Weights(name, weights.start, Column(weights.values, weights.scale)): ONE}


class SlopedReadings(IntervalReadings):
    """Gives a slope to all that is read from the `varied` series of a meter with even steps."""

    def __init__(self, contract: Contract, varied: Collection[str]) -> None:
        plain = contract.readings
        assert isinstance(plain, IntervalReadings) and plain.meter.even_step
        super().__init__(plain.consumed, plain.meter, contract.shape.metered, plain.timing)
        self._varied = varied
        self._start = int(plain.meter.starts[0])
        self._step = plain.meter.even_step
        self.zone_numbers = zone_numbers(self.timing, self._start, self._step, len(plain.meter.starts))

    def _slope_in(self, name: str, period: Period, zone: str) -> Slope:
        start, end = bounds_of(period, self.timing.timezone)
        numbers = self.zone_numbers[(start - self._start) // self._step : (end - self._start) // self._step]
        in_zone = (numbers == self.timing.zones.index(zone)).astype(np.int64)
        return {Weights(name, start, Column(in_zone, ONE)): ONE} if in_zone.any() else {}

    def by_period(self, periods: tuple[Period, ...]) -> list[Inputs]:
        found = super().by_period(periods)
        for period, inputs in zip(periods, found, strict=True):
            for name in inputs.keys() & self._varied:
                sums = inputs[name].items()
                inputs[name] = {zone: sloped(value, self._slope_in(name, period, zone)) for zone, value in sums}
            if MAX_POWER in inputs:
                inputs[MAX_POWER] = Sloped(inputs[MAX_POWER], {BY_PEAK: ONE})
        return found

    def series(self, name: str, period: Period, zone: str | None) -> Value:
        slope_of_sum = partial(_slope_of_metered, name) if name in self._varied else None
        whole = SlopedSeries(super().series(name, period, None), slope_of_sum)
        return whole.only_in(self.timing, zone) if zone else whole


def exact_amount(line: Entry) -> Number:
    """Return a line's amount in złoty, before it is rounded."""
    amount = line.quantity if line.rate is None else line.quantity * line.rate
    return -amount if line.heading.kind == "credit" else amount


def _unrounded(plain: BuiltIn, value: Number, step: Number) -> Value:
    return value if isinstance(value, Sloped) else plain.evaluate(value, value_of(step))


def _root(plain: BuiltIn, value: Number) -> Value:
    root = plain.evaluate(value_of(value))
    return Sloped(root, {BY_ROOT: ONE}) if isinstance(value, Sloped) else root


def _billed(plain: BuiltIn, frame: Frame, charges: frozenset[int]) -> Value:
    # The plain function refuses a charge that is read too early.
    plain.evaluate(frame, charges)
    own = (line for line in frame.draft.lines if line.heading.tariff == frame.tariff)
    return sum((exact_amount(line) for line in own if line.heading.position in charges), ZERO)


def _bounded(plain: BuiltIn, *values: Value) -> Value:
    """The plain function takes the first argument that is no Rational for the series."""
    series = [value for value in values if isinstance(value, SlopedSeries)]
    return plain.evaluate(*series, *(value for value in values if not isinstance(value, SlopedSeries)))


_REPLACEMENTS: dict[str, Callable[..., Value]] = {
    "round": _unrounded,
    "round_up": _unrounded,
    "round_down": _unrounded,
    "sqrt": _root,
    "billed": _billed,
    "min": _bounded,
    "max": _bounded,
}
_SLOPED_BUILT_INS = {
    plain: evolve(plain, evaluate=partial(replacement, plain))
    for name, replacement in _REPLACEMENTS.items()
    for plain in BY_NAME[name]
    if replacement is not _bounded or plain.repeats
}


def _wrapped(series: Value) -> Value:
    return SlopedSeries(series) if isinstance(series, Series) else series


class _SlopedCompiler(Compiler):
    def _built_in(self, node: tree.BuiltInCall, scope: Scope) -> Code:
        return super()._built_in(evolve(node, built_in=_SLOPED_BUILT_INS.get(node.built_in, node.built_in)), scope)

    def _input(self, input: tree.Input) -> Code:
        code = super()._input(input)
        return applied(_wrapped, code) if input.declared.kind == "series" else code

    def _cell(self, rule: tree.Rule, cell: Cell[tree.Formula], scope: Scope) -> Code:
        if not cell.takes_unit or cell.value is None or isinstance(cell.value, tree.Literal):
            return super()._cell(rule, cell, scope)
        factor = cell.unit.factor if cell.unit else ONE
        return applied(lambda number: number * factor, self.compile(cell.value, scope))

    def _compiled_for_any_day(self, formula: tree.Formula, scope: Scope) -> Code:
        return type(self)(self.book, self.shape, owner=self).compile(formula, scope)


def _without_slope(amounts: Value) -> Value:
    return {zone: value_of(each) for zone, each in amounts.items()} if isinstance(amounts, dict) else value_of(amounts)


class _BeforeBalancesCompiler(_SlopedCompiler):
    """Holds each balance still, so that a kWh costs the same whether or not a balance pays for it."""

    def _balance_field(self, node: tree.BalanceField) -> Code:
        return applied(_without_slope, super()._balance_field(node))


def _bears_on_prices(check: Check) -> bool:
    """A note is about a bill's lines, and a warning of the meter's interval would be about a made-up meter."""
    if check.statement.kind != "warn":
        return check.statement.kind == "require"
    return not any(isinstance(node, tree.MeterInterval) for node in tree.walk_through(check.when, check.condition))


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


class SlopedPlans:
    """Compiles the plans of one pricing. A fee that lacks an input makes no line."""

    def __init__(self, *, before_balances: bool = False) -> None:
        self._compiler = _BeforeBalancesCompiler if before_balances else _SlopedCompiler
        self._plans: dict[tuple[Rulebook, Shape], Plan] = {}
        # These fees apply but may have no line. The key is the tariff and the id.
        self.fees: dict[tuple[str, str], Heading] = {}

    def __call__(self, book: Rulebook, shape: Shape) -> Plan:
        if (book, shape) not in self._plans:
            checks = list(filter(_bears_on_prices, book.checks))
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
        return evolve(charge, when=partial(self._can_be_billed, charge))

    def _can_be_billed(self, charge: PlannedCharge, frame: Frame) -> bool:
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
        except MissingInputError:
            self.fees[key] = charge.heading
            return False
        return True
