"""Searches the inputs that were left out for a single change with which an invoice matches."""

from collections.abc import Callable, Iterator, Mapping
from math import ceil, floor
from typing import NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import Rational
from tariffdsl.base.period import Period
from tariffdsl.base.units import MONTHS
from tariffdsl.engine.accounts.account import Account, Contract
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.bill import Bill
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.values import literal_value
from tariffdsl.language.model.tree import Input, basis_of

# Bills the account again with some inputs changed. It takes keys and values as `--set` does.
Rebill = Callable[[Mapping[str, str]], Bill]


class Change(NamedTuple):
    """A value to try for an input that the account left out."""

    name: str
    value: str
    tariff: str | None = None  # None for every tariff that takes the input

    @property
    def key(self) -> str:
        return f"{self.tariff}.{self.name}" if self.tariff else self.name


def with_files_read(inputs: InputFile, account: Account) -> InputFile:
    """Copy the input, with the account's meter and price data in place of their files' names."""
    loaded = inputs.changed({})
    if account.parts:
        # Each part may have files of its own.
        return loaded
    if account.meter is not None:
        loaded["meter"] = account.meter
    input_names = {name for contract in account.contracts for name in contract.book.inputs}
    for contract in account.contracts:
        book = contract.book
        series = {name: data for name, data in contract.inputs.items() if book.inputs[name].declared.kind == "series"}
        if book.name in input_names:
            loaded.update(series)
        elif series:
            # Each tariff has read the file in its own unit.
            loaded[book.name] = {**loaded.get(book.name, {}), **series}
    return loaded


def months_fit(count: Rational, period: Period) -> bool:
    """Tell whether a period could be billed as this many months, however a biller counts them."""
    return period.months - 1 < count <= period.months_touched


def _whole_months(period: Period) -> list[int]:
    """List the month counts that a biller might use: those around the period's length, and the months it touches."""
    around = range(ceil(period.months) - 1, floor(period.months) + 2)
    return [count for count in sorted({*around, int(period.months_touched)}) if months_fit(Rational(count), period)]


def _other_values(input: Input, period: Period, *, is_asked_about: bool) -> list[str]:
    declared = input.declared
    default = input.statement.default
    if declared.kind == "quantity" and declared.unit and declared.unit.dimension == MONTHS:
        unit = "" if declared.unit.factor == 1 else " month"
        return [f"{count}{unit}" for count in _whole_months(period)]
    values = {choice.span.text: literal_value(choice) for choice in declared.choices}
    if declared.kind == "flag":
        values = {"true": True, "false": False}
    # Where a rule asks whether the input is given, even typing its default is a change.
    if default is None or is_asked_about:
        return list(values)
    return [text for text, value in values.items() if value != literal_value(default)]


def _inputs_of_zone_hours(contract: Contract) -> set[str]:
    book = contract.book
    group = contract.shape.group
    rows = book.schedules[group].rows if group in book.schedules else ()
    return {input.name for input in basis_of(book.clock, *(row.condition for row in rows)).inputs}


def _changes_under(contract: Contract, account: Account) -> Iterator[Change]:
    """An input that this account's charges cannot reach is not tried: setting it alone would change no amount."""
    book = contract.book
    compiler = Plan(Compiler(book, contract.shape), checks=()).compiler
    reached = compiler.inputs_read | compiler.inputs_asked
    if account.meter is not None:
        reached |= _inputs_of_zone_hours(contract)
    for name, input in book.inputs.items():
        if name in reached and name not in contract.keys:
            values = _other_values(input, account.periods[0], is_asked_about=name in compiler.inputs_asked)
            yield from (Change(name, value, book.name) for value in values)


def _changes(account: Account) -> dict[Change, list[Change]]:
    """Map each change to its narrower forms: the same change under just one of the tariffs that have the input."""
    typed = {key for contract in account.contracts for key in contract.keys.values()}
    changes: dict[Change, list[Change]] = {}
    in_parts = {key for part in account.parts for key in part.own_keys}
    for contract in account.contracts:
        for own in _changes_under(contract, account):
            if own.name in in_parts:
                continue
            if own.name in typed:
                # What was typed went to another tariff, and must stay as it is.
                changes[own] = []
                continue
            narrower = changes.setdefault(own._replace(tariff=None), [])
            if sum(own.name in other.book.inputs for other in account.contracts) > 1:
                narrower.append(own)
    return changes


def matching_changes(account: Account, rebill: Rebill, matches: Callable[[Bill], bool]) -> list[Change]:
    """Try each other value of the flags and choices that the account left out, and whole numbers of months."""

    def is_match(change: Change) -> bool:
        try:
            return matches(rebill({change.key: change.value}))
        except TariffError:
            return False

    found: list[Change] = []
    for change, narrower in _changes(account).items():
        if is_match(change):
            found.append(change)
        else:
            found += filter(is_match, narrower)
    return found
