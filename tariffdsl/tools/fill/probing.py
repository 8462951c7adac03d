"""Finds which input a charge's quantity or rate stands for, by running its formulas on made-up values.

A figure stands for an input if it comes out as that input's value, whatever the value is.
"""

from collections.abc import Iterator
from datetime import date
from itertools import count
from typing import Literal, NamedTuple

from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period, month_end, month_start
from tariffdsl.base.units import MONTHS, product
from tariffdsl.engine.accounts.account import consumed_inputs
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.plan import Plan, PlannedCharge
from tariffdsl.engine.state.frame import Draft, Frame, Value, ValueChanges
from tariffdsl.engine.state.readings import Readings
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.values import literal_value
from tariffdsl.language.model.rulebook import Charge, Rulebook
from tariffdsl.language.model.tree import Formula, Input, basis_of

Figure = Literal["quantity", "rate"]
_Inputs = dict[str, Value]
# They lie far apart, so that a threshold or a minimum between them shows.
_TRIALS = (Rational(53), Rational(700_001))
_FIRST_FILLER = 101


class Stand(NamedTuple):
    """A charge's figure that is an input."""

    figure: Figure
    input: Input
    # It is -1 where the charge takes the input off the bill.
    sign: int
    # The figure is the input times the months.
    is_monthly: bool
    # The charge applies only if this flag is changed.
    flag: str | None


class Setting(NamedTuple):
    """The account that the formulas are run for."""

    group: str
    zones: tuple[str, ...]
    needed: frozenset[str]
    day: date


def inputs_under(formula: Formula | None, *kinds: str) -> list[Input]:
    """List the inputs of some kinds that a formula rests on, and that can be typed."""
    inputs = (input for input in basis_of(formula).inputs if input.declared.kind in kinds and not input.is_hidden)
    return sorted(inputs, key=lambda input: input.name)


def _made_up(input: Input, number: Rational, zones: tuple[str, ...]) -> Value:
    declared = input.declared
    if declared.kind == "flag":
        return False
    if declared.kind == "choice":
        return literal_value(declared.choices[0])
    if not declared.zoning:
        return number
    return {zone: number + 7 * position for position, zone in enumerate(input.among.zones if input.among else zones)}


def _expected(value: Value, zone: str | None) -> Rational | None:
    if not isinstance(value, dict):
        return Rational(value)
    return value.get(zone) if zone else sum(value.values(), ZERO)


class _Probe:
    def __init__(self, book: Rulebook, charge: Charge, setting: Setting) -> None:
        self._book = book
        self._charge = charge
        self._setting = setting
        needed = (input for name, input in book.inputs.items() if name in setting.needed)
        simple = [input for input in needed if input.declared.kind in ("quantity", "count", "flag", "choice")]
        self._base = {
            input.name: _made_up(input, Rational(number), setting.zones)
            for input, number in zip(simple, count(_FIRST_FILLER, 30))
        }

    def _planned(self, inputs: _Inputs) -> list[PlannedCharge]:
        book = self._book
        chosen = [
            (name, value) for name, value in inputs.items() if book.inputs[name].declared.kind in ("flag", "choice")
        ]
        shape = Shape(self._setting.group, self._setting.zones, frozenset(inputs), tuple(sorted(chosen)))
        plan = Plan(Compiler(book, shape), charges=[self._charge], checks=(), movements=())
        basis = basis_of(self._charge.when, self._charge.quantity, self._charge.rate)
        if basis.charges or basis.inputs & set(plan.carried):
            # Other lines and balances are known only on a whole bill.
            return []
        return [each for each in (*plan.charges, *plan.settlement) if each.repeat is None]

    def _frame(self, inputs: _Inputs) -> Frame:
        day = self._setting.day
        month = Period(month_start(day), month_end(day))
        frame = Frame(self._book.name, inputs, month, Readings(consumed_inputs(self._book), []), Draft([], []))
        return frame.changed(Period(day, day))

    def _ratios(self, figure: Figure, name: str, inputs: _Inputs) -> set[Rational | None]:
        """Return the figure over the input, on each of the charge's lines."""
        ratios: set[Rational | None] = set()
        try:
            for planned in self._planned(inputs):
                frame = self._frame(inputs)
                run = planned.quantity if figure == "quantity" else planned.rate
                if run and (planned.when is None or planned.when(frame)):
                    expected = _expected(inputs[name], planned.heading.zone)
                    ratios.add(Rational(run(frame)) / expected if expected else None)
        except (TariffError, BadValueError, ValueChanges):
            return {None}
        return ratios

    def give(self, input: Input) -> None:
        self._base.setdefault(input.name, _made_up(input, Rational(_FIRST_FILLER), self._setting.zones))

    def applies(self) -> bool:
        try:
            return any(each.when is None or each.when(self._frame(self._base)) for each in self._planned(self._base))
        except (TariffError, BadValueError, ValueChanges):
            return True

    def _flag_changes(self) -> Iterator[tuple[str | None, _Inputs]]:
        yield None, {}
        for flag in inputs_under(self._charge.when, "flag"):
            default = flag.statement.default
            yield flag.name, {flag.name: not (default and literal_value(default))}

    def stand(self, figure: Figure, input: Input, is_monthly: bool) -> Stand | None:
        for flag, changes in self._flag_changes():
            trials = [
                self._ratios(figure, input.name, self._base | changes | {input.name: value})
                for value in (_made_up(input, number, self._setting.zones) for number in _TRIALS)
            ]
            for sign in (1, -1):
                if all(ratios == {sign} for ratios in trials):
                    is_credit = figure == "quantity" and self._charge.statement.kind == "credit"
                    is_negated = is_credit and self._charge.rate is None
                    return Stand(figure, input, -sign if is_negated else sign, is_monthly, flag)
            if any(trials):
                # The charge applies, and its figure is something else.
                return None
        return None


def stands_of(book: Rulebook, charge: Charge, setting: Setting) -> list[Stand]:
    """List the inputs that a charge's quantity and rate are."""
    probe = _Probe(book, charge, setting)
    formulas: dict[Figure, Formula | None] = {"rate": charge.rate, "quantity": charge.quantity}
    stands: list[Stand] = []
    for figure, formula in formulas.items():
        for input in inputs_under(formula, "quantity", "count"):
            assert formula is not None
            is_monthly = figure == "quantity" and product(input.type.dimension, MONTHS) == formula.type.dimension
            if is_monthly or input.type.dimension == formula.type.dimension:
                stands += filter(None, [probe.stand(figure, input, is_monthly)])
        for stand in stands:
            # A fee may be billed only if its rate is given.
            probe.give(stand.input)
    return stands


def applies_unasked(book: Rulebook, charge: Charge, setting: Setting) -> bool:
    """Tell whether a charge is billed although no optional input is given."""
    return _Probe(book, charge, setting).applies()
