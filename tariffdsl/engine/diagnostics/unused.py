"""Remarks on the inputs and the series of a meter file that a bill does not read, and on what would make them count."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from operator import le

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.period import Period
from tariffdsl.engine.accounts.account import Account, Contract, is_per_bill, plan_for
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.frame import Draft, Frame, Value
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.values import literal_value
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import MAX_POWER, RAW_ENERGY
from tariffdsl.language.model.tree import Basis, Input, basis_of, joined

_MOST_HINTS = 3
_NOTHING = "changes nothing on this bill"


def _names(basis: Basis) -> frozenset[str]:
    return frozenset(input.name for input in basis.inputs if not input.is_hidden)


@lru_cache(maxsize=64)
def _behind_amounts(book: Rulebook) -> frozenset[str]:
    vat = basis_of(*book.vat.formulas) if book.vat else basis_of()
    hours = basis_of(*(row.condition for schedule in book.schedules.values() for row in schedule.rows))
    moved = (basis for each in book.movements for basis in (each.basis, each.carried.basis))
    return _names(joined([*(charge.basis for charge in book.all_charges), *moved, vat, hours]))


@lru_cache(maxsize=64)
def _behind_hours(book: Rulebook, group: str) -> frozenset[str]:
    rows = book.schedules[group].rows if group in book.schedules else []
    # No clock moves the zones that follow a series.
    clock = None if rows and all(row.series for row in rows) else book.clock
    named = _names(basis_of(clock, *(row.condition for row in rows))) | _series_of_zones(book, group)
    return named | ({book.hours_input.name} if book.hours_input else set())


def _series_of_zones(book: Rulebook, group: str) -> set[str]:
    series = book.schedules[group].series if group in book.schedules else ()
    return {input.name for input in series if not input.is_hidden}


@lru_cache(maxsize=512)
def _always_used(book: Rulebook, shape: Shape) -> frozenset[str]:
    """Return the inputs that count on every bill of this shape, with those that are there only to be checked."""
    plan = plan_for(book, shape)
    used = plan.reads | ((plan.compiler.inputs_read | plan.compiler.inputs_asked) - _behind_amounts(book))
    if book.readings_input:
        # Readings inside the period get a remark of their own.
        used.add(book.readings_input.name)
    if "meter" in (shape.given or ()):
        has_own_hours = book.hours_input is not None and book.hours_input.name in (shape.given or ())
        replaced = _series_of_zones(book, shape.group) if has_own_hours else set()
        used |= _behind_hours(book, shape.group) - replaced
    return frozenset(used)


def _changed_shapes(shape: Shape, input: Input) -> Iterator[tuple[str, Shape]]:
    """Yield each way to give, change or leave out one input, in words and as a shape."""
    name, declared = input.name, input.declared
    choices = dict(shape.choices)
    given = (shape.given or frozenset()) | {name}
    options: dict[str, Value] = {choice.span.text: literal_value(choice) for choice in declared.choices}
    if declared.kind == "flag":
        options = {"true": True, "false": False}
    for text, value in options.items():
        yield f"{name} = {text}", shape._replace(given=given, choices=tuple(sorted((choices | {name: value}).items())))
    if not options and given != shape.given:
        yield name, shape._replace(given=given)
    elif not options and is_per_bill(input) and name not in shape.metered:
        yield f"no {name}", shape._replace(given=given - {name})


@lru_cache(maxsize=512)
def _switches(book: Rulebook, shape: Shape, name: str) -> tuple[str, ...]:
    """Return the single changes to the billing input with which a charge could read this one."""
    if name in _behind_hours(book, shape.group):
        return ("a meter file",) if len(shape.zones) > 1 and "meter" not in (shape.given or ()) else ()
    charges = [charge for charge in book.all_charges if name in _names(charge.basis)]

    def is_read_with(changed: Shape) -> bool:
        try:
            is_read = name in Plan(Compiler(book, changed), charges, checks=()).compiler.inputs_read
            return is_read and not any(check.always_refuses for check in plan_for(book, changed).checks)
        except TariffError:
            return False

    if is_read_with(shape):
        return ()
    movements = [each for each in book.movements if name in _names(each.basis) or name == each.carried.name]
    bases = [charge.basis for charge in charges] + [each.carried.basis for each in movements]
    related = _names(joined(bases)) - {name}
    others = [input for input in book.inputs.values() if input.name in related]
    changes = (change for input in others for change in _changed_shapes(shape, input))
    return tuple(islice((text for text, changed in changes if is_read_with(changed)), _MOST_HINTS))


def _sentence(subject: str, name: str, contracts: list[Contract]) -> str:
    switches = [each for contract in contracts for each in _switches(contract.book, contract.shape, name)]
    hint = f"; it would count with {listing(dict.fromkeys(switches), 'or')}" if switches else ""
    return f"{subject} {_NOTHING}{hint}."


def is_remark_on(key: str, remark: str) -> bool:
    """Tell whether a remark says that the input under this key changes nothing."""
    return remark.startswith(f"{key} {_NOTHING}")


def _is_something(value: Value) -> bool:
    return any(value.values()) if isinstance(value, dict) else bool(value)


class UnusedInputs:
    """What was measured or has happened gets a warning, and a term of a contract a note."""

    def __init__(self, account: Account) -> None:
        self._contracts, self._meter = account.contracts, account.meter
        self._always = [_always_used(contract.book, contract.shape) for contract in self._contracts]
        # A file's raw energy stands beside the energy that is billed, so it need not be read.
        series = set(account.meter.columns if account.meter else ()) - {RAW_ENERGY}
        # On most bills each tariff reads all that it was given, which is quick to see.
        self._watched = [
            (contract.keys.keys() | (series & contract.shape.metered)) - always
            for contract, always in zip(self._contracts, self._always, strict=True)
        ]
        self._has_undeclared_series = bool(series.difference(*(contract.shape.metered for contract in self._contracts)))

    def remark_on(self, frames: list[Frame], period: Period) -> tuple[str, ...]:
        """Remark on the unused inputs, and return their keys. There is a frame for each tariff."""
        if not self._has_undeclared_series and all(map(le, self._watched, [frame.read for frame in frames])):
            return ()
        used = [frame.read | always for frame, always in zip(frames, self._always, strict=True)]
        keys = self._remark_on_typed(frames[0].draft, used)
        self._remark_on_series(frames[0], used, period)
        return keys

    def _remark_on_typed(self, draft: Draft, used: list[set[str]]) -> tuple[str, ...]:
        names = {key: name for contract in self._contracts for name, key in contract.keys.items()}
        for contract, own in zip(self._contracts, used, strict=True):
            for name in own & contract.keys.keys():
                names.pop(contract.keys[name], None)
        for key, name in names.items():
            recipients = [contract for contract in self._contracts if contract.keys.get(name) == key]
            input = recipients[0].book.inputs[name]
            is_measured = (is_per_bill(input) or input.statement.carrying) and _is_something(recipients[0].inputs[name])
            remarks = draft.warnings if is_measured else draft.notes
            remarks.append(_sentence(key, name, recipients))
        return tuple(names)

    def _remark_on_series(self, frame: Frame, used: list[set[str]], period: Period) -> None:
        if self._meter is None:
            return
        read = {name for each, own in zip(self._contracts, used, strict=True) for name in own & each.shape.metered}
        if MAX_POWER in read:
            read.add("energy")
        for name in self._meter.columns:
            if name in read or name == RAW_ENERGY:
                continue
            recipients = [contract for contract in self._contracts if name in contract.shape.metered]
            remarks = frame.draft.notes if frame.interval_data.is_idle(name, period) else frame.draft.warnings
            remarks.append(_sentence(f"The {name} in {self._meter.name}", name, recipients))
