"""Remarks on the inputs and the series of a meter file that a bill does not read, and on what would make them count."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.engine.account import Account, Contract, is_per_bill, plan_for
from tariffdsl.engine.compiler import Compiler
from tariffdsl.engine.frame import Frame, Value
from tariffdsl.engine.plan import Plan
from tariffdsl.engine.shape import Shape
from tariffdsl.inputs.values import literal_value
from tariffdsl.model.dependencies import inputs_behind
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.model.signatures import MAX_POWER
from tariffdsl.syntax.statements import Input

_MOST_HINTS = 3


class _Readers(NamedTuple):
    """The inputs that each part of a tariff can read."""

    charges: dict[str, frozenset[str]]
    amounts: frozenset[str]
    hours: frozenset[str]


@lru_cache(maxsize=64)
def _readers(book: Rulebook) -> _Readers:
    charges = {
        name: inputs_behind(book, each.label, each.loop, each.when, each.quantity, each.rate)
        for name, each in book.charges.items()
    }
    hours = inputs_behind(book, book.settings.get("clock"), book.settings.get("zones"), *book.schedules.values())
    return _Readers(charges, inputs_behind(book, book.vat).union(*charges.values()), hours)


@lru_cache(maxsize=512)
def _always_used(book: Rulebook, shape: Shape) -> frozenset[str]:
    """What counts on every bill of this shape. An input that no amount can rest on is there only to be checked."""
    plan, readers = plan_for(book, shape), _readers(book)
    checked = (plan.compiler.inputs_read | plan.compiler.inputs_asked) - readers.amounts
    # Readings inside the period get a remark of their own.
    used = {*plan.reads, *checked, book.word("split") or ""}
    return frozenset(used | readers.hours if "meter" in (shape.given or ()) else used)


def _changed_shapes(shape: Shape, declaration: Input) -> Iterator[tuple[str, Shape]]:
    """The account with one input given, or given otherwise; and how to say that."""
    name, declared, choices = declaration.name.name, declaration.declared, dict(shape.choices)
    given = (shape.given or frozenset()) | {name}
    options: dict[str, Value] = {choice.span.text: literal_value(choice) for choice in declared.choices}
    if declared.kind == "flag":
        options = {"true": True, "false": False}
    for text, value in options.items():
        yield f"{name} = {text}", shape._replace(given=given, choices=tuple(sorted((choices | {name: value}).items())))
    if not options and given != shape.given:
        yield name, shape._replace(given=given)


@lru_cache(maxsize=512)
def _switches(book: Rulebook, shape: Shape, name: str) -> tuple[str, ...]:
    """The single changes to the input with which a charge could read this one."""
    readers = _readers(book)
    if name in readers.hours:
        return ("a meter file",) if len(shape.zones) > 1 else ()
    charges = [book.charges[charge] for charge, inputs in readers.charges.items() if name in inputs]

    def is_read_with(changed: Shape) -> bool:
        try:
            return name in Plan(Compiler(book, changed), charges).compiler.inputs_read
        except TariffError:
            return False

    if is_read_with(shape):
        return ()
    related = frozenset().union(*(readers.charges[charge.name.name] for charge in charges)) - {name}
    changes = (
        change for other, each in book.inputs.items() if other in related for change in _changed_shapes(shape, each)
    )
    return tuple(text for text, changed in changes if is_read_with(changed))[:_MOST_HINTS]


def _sentence(subject: str, name: str, contracts: list[Contract]) -> str:
    switches = [each for contract in contracts for each in _switches(contract.book, contract.shape, name)]
    hint = f"; it would count with {listing(dict.fromkeys(switches), 'or')}" if switches else ""
    return f"{subject} changes nothing on this bill{hint}."


def _is_something(value: Value) -> bool:
    return any(value.values()) if isinstance(value, dict) else bool(value)


def remark_on_unused(account: Account, frames: list[Frame]) -> tuple[str, ...]:
    """Returns their keys. What was measured or has happened gets a warning, and a term of a contract a note."""
    draft, used, read = frames[0].draft, set[str](), set[str]()
    unused: dict[str, tuple[str, list[Contract]]] = {}
    for contract, frame in zip(account.contracts, frames, strict=True):
        always = _always_used(contract.book, contract.shape)
        for name, key in contract.keys.items():
            if name in frame.read or name in always:
                used.add(key)
            else:
                unused.setdefault(key, (name, []))[1].append(contract)
        read |= (frame.read | always) & contract.shape.metered
    keys = tuple(key for key in unused if key not in used)
    for key in keys:
        name, contracts = unused[key]
        is_measured = is_per_bill(contracts[0].book.inputs[name]) and _is_something(contracts[0].inputs[name])
        (draft.warnings if is_measured else draft.notes).append(_sentence(key, name, contracts))
    if account.meter is not None:
        for name in account.meter.columns:
            if name not in read and not (name == "energy" and MAX_POWER in read):
                takers = [contract for contract in account.contracts if name in contract.shape.metered]
                remarks = draft.notes if frames[0].readings.is_idle(name, frames[0].period) else draft.warnings
                remarks.append(_sentence(f"The {name} in {account.meter.name}", name, takers))
    return keys
