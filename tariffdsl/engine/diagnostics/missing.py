"""Finds the other inputs that a refused bill lacks, by billing it again with a plan that carries on past each one.

Only what is needed whatever the missing values turn out to be is named: nothing behind an undecided condition, and no
rate of a quantity that may yet be zero.

This wraps the ordinary compiler's code, and evaluates nothing itself. Simpler ways would break that promise. The inputs
that a plan can reach include those of branches that this bill does not take. Billing again with made-up values lets
them choose the branches. Carrying on in the ordinary plan would slow the bills that succeed, and they never come here.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache

import attrs

from tariffdsl.base.errors import MissingInputError, TariffError
from tariffdsl.base.exact import ZERO
from tariffdsl.engine.compile.code import Code, Run, failing
from tariffdsl.engine.compile.compiler import Compiler, Scope
from tariffdsl.engine.compile.plan import Plan, PlannedCharge, Repeat
from tariffdsl.engine.state.frame import Draft, Frame, Value
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import Takes
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import FROM_METER

_Biller = Callable[[Callable[[Rulebook, Shape], Plan]], object]


class _UndecidedError(TariffError):
    """A value that cannot be worked out yet, with the inputs that it is sure to need."""

    def __init__(self, *missing: MissingInputError) -> None:
        super().__init__()
        self.missing = tuple(_by_key(missing).values())


_LACKING = (MissingInputError, _UndecidedError)


def _by_key(errors: tuple[MissingInputError, ...]) -> dict[str, MissingInputError]:
    found: dict[str, MissingInputError] = {}
    for error in errors:
        found.setdefault(error.key, error)
    return found


def _missing_in(*errors: TariffError) -> tuple[MissingInputError, ...]:
    found: list[MissingInputError] = []
    for error in errors:
        if isinstance(error, _UndecidedError):
            found += error.missing
        elif isinstance(error, MissingInputError):
            found.append(error)
    return tuple(found)


@attrs.define
class _Search:
    """One billing in search of what is missing. It is kept apart from the plans, which many accounts share."""

    refusals: list[TariffError] = attrs.Factory(list)
    # The charges whose amounts are not known: by bill, tariff and position.
    unknown_charges: set[tuple[Draft, str, int]] = attrs.Factory(set)
    # What the passes of each loop under way have lacked, outermost first.
    loops: list[list[TariffError]] = attrs.Factory(list)
    has_quantity: bool = False


_SEARCH: ContextVar[_Search] = ContextVar("search")


def _sure_operands(node: tree.Formula) -> tuple[object, ...]:
    """Return the operands that are all worked out, whatever their values."""
    match node:
        case tree.Operation():
            return node.first, *(step.operand for step in node.steps)
        case tree.BuiltInCall():
            return node.arguments
        case tree.TableCell():
            return node.keys
        case tree.NameList():
            return node.items
        case tree.InZone():
            return node.values, node.zone
        case _:
            return ()


def _going_on_to(others: list[Code], start: int, code: Code) -> Code:
    """Wrap code so that, if it lacks an input, `others[start:]` are run too, for what they lack."""

    def run(frame: Frame) -> Value:
        try:
            return code.run(frame)
        except _LACKING as error:
            errors: list[TariffError] = [error]
        for other in others[start:]:
            try:
                other.run(frame)
            except TariffError as error:
                errors.append(error)
        raise _UndecidedError(*_missing_in(*errors))

    return code._replace(run=run)


def _pass_of_loop(code: Code) -> Code:
    """Wrap a loop's body or condition so that it notes what it lacks, and lets the loop go on."""

    def run(frame: Frame) -> Value:
        try:
            return code.run(frame)
        except _LACKING as error:
            _SEARCH.get().loops[-1].append(error)
            # It serves as false too, and the loop's result is thrown away.
            return ZERO

    return code._replace(run=run)


def _whole_loop(code: Code) -> Code:
    """Wrap a loop so that it raises all that its passes lacked."""

    def run(frame: Frame) -> Value:
        loops = _SEARCH.get().loops
        errors: list[TariffError] = []
        loops.append(errors)
        try:
            value = code.run(frame)
        except TariffError as error:
            if not errors:
                raise
            errors.append(error)
        finally:
            loops.pop()
        if errors:
            raise _UndecidedError(*_missing_in(*errors))
        return value

    return code._replace(run=run)


def _known_charges(positions: frozenset[int]) -> Code:
    """Compile a reference to charges, which is undecided while the amount of one is unknown."""

    def run(frame: Frame) -> Value:
        unknown = _SEARCH.get().unknown_charges
        if any((frame.draft, frame.tariff, position) in unknown for position in positions):
            raise _UndecidedError
        return positions

    return Code(run)


class _SearchingCompiler(Compiler):
    def __init__(self, book: Rulebook, shape: Shape, awaited: frozenset[str]) -> None:
        """`awaited` are the inputs about to be asked for, so that whether they are given is not settled."""
        super().__init__(book, shape)
        self._awaited = awaited
        # The formulas being compiled, outermost first, each with the code of its sure operands so far.
        self._open: list[tuple[tree.Formula, list[Code]]] = []

    def _will_change(self, node: tree.Formula) -> bool:
        """Tell whether the awaited inputs may change this value. A meter file brings inputs of its own."""
        awaits_meter = "meter" in self._awaited
        match node:
            case tree.IsGiven(input=None):
                return awaits_meter
            case tree.IsGiven(input=tree.Input(name=name)):
                return name in self._awaited or (awaits_meter and name in FROM_METER)
            case tree.InputValue():
                return awaits_meter and node.input.name in FROM_METER
            case tree.BuiltInCall():
                return awaits_meter and Takes.METERED in node.built_in.takes
            case _:
                return False

    def _own_code(self, node: tree.Formula, scope: Scope) -> Code:
        if self._will_change(node):
            return failing(_UndecidedError())
        if isinstance(node, tree.BalanceField) and self.is_carried(node.balance).value:
            # What moves it may be unknown.
            return failing(_UndecidedError())
        if isinstance(node, tree.Charges):
            return _known_charges(node.positions)
        self._open.append((node, []))
        code = super().compile(node, scope)
        self._open.pop()
        return _whole_loop(code) if isinstance(node, tree.Aggregate) and not code.is_constant else code

    def compile(self, node: tree.Formula, scope: Scope) -> Code:
        code = self._own_code(node, scope)
        if code.is_constant or not self._open:
            return code
        parent, operands = self._open[-1]
        if isinstance(parent, tree.Aggregate) and node in (parent.when, parent.body):
            return _pass_of_loop(code)
        if node not in _sure_operands(parent):
            return code
        operands.append(code)
        return _going_on_to(operands, len(operands), code)

    def _rule_value(self, rule: tree.Rule) -> Code:
        code = super()._rule_value(rule)
        if code.is_constant or not rule.is_by_zone:
            return code
        return _going_on_to([self._named_value(rule, zone) for zone in self.shape.zones], 0, code)

    def _once(self, code: Code, slot: int) -> Code:
        """What a rule lacks is remembered as its value would be, or each use of it would search it again."""

        def outcome(frame: Frame) -> Value:
            try:
                return code.run(frame)
            except _LACKING as error:
                return error

        remembered = super()._once(code._replace(run=outcome), slot)

        def run(frame: Frame) -> Value:
            value = remembered.run(frame)
            if isinstance(value, _LACKING):
                raise value
            return value

        return remembered._replace(run=run)


def _carrying_on(run: Run, instead: Value, position: int | None = None) -> Run:
    """Wrap code so that a refusal is noted, gives `instead`, and marks the charge at `position` unknown."""

    def attempt(frame: Frame) -> Value:
        try:
            return run(frame)
        except TariffError as error:
            search = _SEARCH.get()
            search.refusals.append(error)
            if position is not None:
                search.unknown_charges.add((frame.draft, frame.tariff, position))
            return instead

    return attempt


def _noting_quantity(run: Run) -> Run:
    def quantity(frame: Frame) -> Value:
        value = run(frame)
        _SEARCH.get().has_quantity = bool(value)
        return value

    return quantity


def _needed_with_quantity(run: Run) -> Run:
    """A split line looks at the rate and the label of a zero quantity too, but can do without them."""

    def attempt(frame: Frame) -> Value:
        try:
            return run(frame)
        except _LACKING:
            if _SEARCH.get().has_quantity:
                raise
            raise _UndecidedError from None

    return attempt


def _searching_repeat(repeat: Repeat | None, position: int | None = None) -> Repeat | None:
    return attrs.evolve(repeat, items=_carrying_on(repeat.items, (), position)) if repeat else None


def _searching_charge(charge: PlannedCharge) -> PlannedCharge:
    position = charge.heading.position
    return attrs.evolve(
        charge,
        when=_carrying_on(charge.when, False, position) if charge.when else None,
        quantity=_noting_quantity(_carrying_on(charge.quantity, ZERO, position)),
        rate=_carrying_on(_needed_with_quantity(charge.rate), ZERO, position) if charge.rate else None,
        label=_carrying_on(_needed_with_quantity(charge.label), ""),
        repeat=_searching_repeat(charge.repeat, position),
    )


@lru_cache(maxsize=128)
def _searching_plan(book: Rulebook, shape: Shape, awaited: frozenset[str]) -> Plan:
    plan = Plan(_SearchingCompiler(book, shape, awaited))
    plan.checks = [
        check._replace(run=_carrying_on(check.run, None), repeat=_searching_repeat(check.repeat))
        for check in plan.checks
    ]
    plan.late_checks = []
    plan.movements = [
        attrs.evolve(each, amount=_carrying_on(each.amount, ZERO), refunding=None) if each.amount else each
        for each in plan.movements
    ]
    plan.charges = list(map(_searching_charge, plan.charges))
    plan.settlement = list(map(_searching_charge, plan.settlement))
    plan.vat_rate = _carrying_on(plan.vat_rate, ZERO)
    plan.vat_by_line = [_carrying_on(condition, False) for condition in plan.vat_by_line]
    plan.vat_by_tariff = [_carrying_on(condition, False) for condition in plan.vat_by_tariff]
    return plan


def _find_missing(bill_with: _Biller, awaited: frozenset[str]) -> dict[str, MissingInputError]:
    search = _Search()
    token = _SEARCH.set(search)
    try:
        bill_with(lambda book, shape: _searching_plan(book, shape, awaited))
    except (TariffError, RecursionError):
        # What was found until then still holds, and another fault can wait until the inputs are there.
        pass
    finally:
        _SEARCH.reset(token)
    return _by_key(_missing_in(*search.refusals))


def naming_all_missing(first: MissingInputError, bill_with: _Biller) -> MissingInputError:
    """Return the refusal of a bill that stopped at `first`. `bill_with` bills again with other plans."""
    found = _find_missing(bill_with, frozenset())
    if found.keys() <= {first.key}:
        return first
    # Some may be needed only for want of the others.
    needed = list(_find_missing(bill_with, frozenset(found)).values()) or [first]
    return needed[0].along_with(needed[1:])
