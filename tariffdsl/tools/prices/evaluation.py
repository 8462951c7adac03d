"""Has the bill's own evaluator work with slopes: its readings carry them, and no rounding flattens them."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
from attrs import evolve

from tariffdsl.base.exact import ONE, ZERO
from tariffdsl.base.period import Period
from tariffdsl.base.units import ENERGY, MONEY, PLAIN, Dimension
from tariffdsl.engine.accounts.account import Contract
from tariffdsl.engine.compile.code import Code, applied
from tariffdsl.engine.compile.compiler import Compiler, Scope
from tariffdsl.engine.state.bill import Entry
from tariffdsl.engine.state.frame import Frame, Value
from tariffdsl.engine.state.interval_readings import IntervalReadings
from tariffdsl.engine.state.readings import Inputs
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import BY_NAME, BuiltIn
from tariffdsl.language.model.grid import Cell
from tariffdsl.language.model.supplied import MAX_POWER
from tariffdsl.meters.data.clock import bounds_of
from tariffdsl.meters.data.intervals import Column
from tariffdsl.meters.data.series import Series
from tariffdsl.meters.data.zone_calendar import zone_numbers
from tariffdsl.tools.prices.comparisons import Comparison, recalled, record, remembered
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


def _is_block(dimension: Dimension, step: Number) -> bool:
    """Tell a step that makes blocks, or counts them, from one that only shortens a figure."""
    if dimension == PLAIN:
        return step >= ONE
    return dimension in (ENERGY, MONEY) and step > ONE


def _rounded(plain: BuiltIn, dimension: Dimension, value: Number, step: Number) -> Value:
    rounded = plain.evaluate(value_of(value), value_of(step))
    if not isinstance(value, Sloped):
        return rounded
    if not _is_block(dimension, step):
        return value
    record(Comparison(value, rounded + value_of(step)))
    return rounded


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
    "sqrt": _root,
    "billed": _billed,
    "min": _bounded,
    "max": _bounded,
}
_ROUNDINGS = {plain for name in ("round", "round_up", "round_down") for plain in BY_NAME[name]}
_SLOPED_BUILT_INS = {
    plain: evolve(plain, evaluate=partial(replacement, plain))
    for name, replacement in _REPLACEMENTS.items()
    for plain in BY_NAME[name]
    if replacement is not _bounded or plain.repeats
}


def _wrapped(series: Value) -> Value:
    return SlopedSeries(series) if isinstance(series, Series) else series


class SlopedCompiler(Compiler):
    """Compiles formulas that keep the slopes of their numbers."""

    def _built_in(self, node: tree.BuiltInCall, scope: Scope) -> Code:
        built_in = _SLOPED_BUILT_INS.get(node.built_in, node.built_in)
        if built_in in _ROUNDINGS:
            built_in = evolve(built_in, evaluate=partial(_rounded, built_in, node.type.dimension))
        return super()._built_in(evolve(node, built_in=built_in), scope)

    def _once(self, code: Code, slot: int) -> Code:
        if code.is_constant:
            return super()._once(code, slot)
        once = super()._once(code._replace(run=partial(remembered, code.run)), slot)
        return once._replace(run=partial(recalled, once.run))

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


def _nothing(amounts: Value) -> Value:
    return dict.fromkeys(amounts, ZERO) if isinstance(amounts, dict) else ZERO


class BeforeBalancesCompiler(SlopedCompiler):
    """Holds each balance still and draws nothing from it, so that a kWh costs the same whatever a balance holds."""

    def _balance_field(self, node: tree.BalanceField) -> Code:
        return applied(_nothing if node.name == "drawn" else _without_slope, super()._balance_field(node))
