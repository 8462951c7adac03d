"""Finds what an account's first bill opens with: what the last bill closed with, what was typed, or nothing."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from pathlib import PurePath
from typing import NamedTuple

from tariffdsl.base.errors import InputError, TariffError, listing
from tariffdsl.base.period import DAY
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.inputs.carried import Items, Lot, Past, read_carried
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Input
from tariffdsl.language.syntax.source import one_line


def carried_inputs(plans: Sequence[Plan]) -> dict[str, Input]:
    """Return the account's balances and histories, and refuse tariffs that disagree about one."""
    found: dict[str, Input] = {}
    for input in (input for plan in plans for input in plan.carried):
        first = found.setdefault(input.name, input)
        if first.statement.span.text != input.statement.span.text:
            places = f"{first.statement.span.place} and {input.statement.span.place}"
            raise TariffError(f"{places} carry different things under the name {input.name}", "rename one")
    for input in found.values():
        _refuse_two_versions(plans, input)
    return found


def _refuse_two_versions(plans: Sequence[Plan], balance: Input) -> None:
    """An edited copy of a shared file would add or draw once more, beside the file itself."""
    versions: dict[frozenset[str], Input] = {}
    for plan in plans:
        for own in plan.carried:
            if own.name == balance.name:
                versions.setdefault(_own_movements(plan.book, own), own)
    file_names = {PurePath(input.statement.span.source.name).name for input in versions.values()}
    if len(versions) > len(file_names):
        places = listing(input.statement.span.place for input in versions.values())
        cause = f"{places} add to {balance.name} or draw from it in different ways, and both would count"
        raise TariffError(cause, "take all the tariffs of the invoice from one copy of the rules")


@lru_cache(maxsize=64)
def _own_movements(book: Rulebook, balance: Input) -> frozenset[str]:
    """Return the text of the additions and draws in the file that declares the balance."""
    spans = [each.statement.span for each in book.movements if each.carried is balance and each.kind in ("add", "draw")]
    return frozenset(one_line(span.text) for span in spans if span.source is balance.statement.span.source)


class _Typed(NamedTuple):
    """An opening value, with the key that it was typed under."""

    key: str
    items: Items


def _typed(account: Account, name: str) -> _Typed | None:
    typed = [
        _Typed(contract.keys[name], contract.inputs[name])
        for contract in account.contracts
        if name in contract.keys and contract.book.inputs[name].statement.carrying
    ]
    if any(each.items != typed[0].items for each in typed):
        raise InputError(typed[-1].key, "the tariffs of an invoice share this", "give it once")
    return typed[0] if typed else None


def _refuse_break(earlier: EarlierBill, start: date, carried: dict[str, Input]) -> None:
    if start != earlier.end + DAY:
        fault = "a gap" if start > earlier.end else "an overlap"
        cause = f"{earlier.name} ends on {earlier.end}, and this bill starts on {start}, so there is {fault}"
        raise InputError("from", cause, f"the next bill starts on {earlier.end + DAY}")
    if earlier.carried.keys() != carried.keys():
        theirs, ours = (listing(names) or "nothing" for names in (earlier.carried, carried))
        cause = f"{earlier.name} is of another kind of settlement: it carries {theirs}, and this bill carries {ours}"
        raise TariffError(cause, "if the settlement changed, start afresh, and type any opening balance")


def _check_typed(key: str, items: Items, start: date, *, refunds: bool) -> None:
    for number, item in enumerate(items, 1):
        if isinstance(item, Past) and item.end >= start:
            raise InputError(key, f"the value of {item.start} is not of a time before this bill")
        if isinstance(item, Lot) and item.month and item.month > start:
            raise InputError(
                f"{key}[{number}]", "its month is after this bill's first, so the bill cannot open with it"
            )
        if isinstance(item, Lot) and refunds and item.until and item.refundable is None:
            hint = "add `refundable`, the most that can be; it may be 0"
            raise InputError(f"{key}[{number}]", "some of a lot is refunded when it expires", hint)


def _refunds(plans: Sequence[Plan], name: str) -> bool:
    additions = [
        each
        for plan in plans
        for each in plan.movements
        if each.movement.kind == "add" and each.movement.carried.name == name
    ]
    return bool(additions) and all(each.refunding for each in additions)


def opening_of(account: Account, plans: Sequence[Plan], carried: dict[str, Input]) -> dict[str, Items]:
    """Return what each balance and history opens with. An earlier bill must end on the day before."""
    earlier = account.earlier
    start = account.periods[0].start
    if earlier:
        _refuse_break(earlier, start, carried)
    opening: dict[str, Items] = {}
    for name, input in carried.items():
        typed = _typed(account, name)
        if typed and earlier:
            raise InputError(typed.key, f"{earlier.name} gives this too", "remove one of them")
        if typed:
            _check_typed(typed.key, typed.items, start, refunds=_refunds(plans, name))
            opening[name] = typed.items
        elif earlier:
            opening[name] = _stored(earlier, input, account.contracts[0].shape.zones)
        else:
            opening[name] = ()
    return opening


def _stored(earlier: EarlierBill, input: Input, zones: tuple[str, ...]) -> Items:
    try:
        return read_carried(input.statement, earlier.carried[input.name], f"carried.{input.name}", zones)
    except InputError as error:
        hint = error.hint or f"if the group or the rules have changed, start afresh and type {input.name}"
        raise TariffError(error.cause, hint, place=f"{earlier.name}: {error.key}") from None
