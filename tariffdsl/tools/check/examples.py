"""Finds problems in how a rule file's examples are written."""

from collections.abc import Iterator

from tariffdsl.base.errors import suggestion
from tariffdsl.base.units import MONEY, PLAIN
from tariffdsl.language.model.grid import is_cross
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import ENGINE_KEYS, PARTS
from tariffdsl.language.model.types import type_of_constant
from tariffdsl.language.syntax.expressions import Constant, Text
from tariffdsl.language.syntax.source import Problem
from tariffdsl.language.syntax.statements import Entry
from tariffdsl.output.balances import FLOWS
from tariffdsl.output.bill_data import TOTALS

_MESSAGE_KINDS = ("refusal", "warning", "note")


def example_faults(book: Rulebook) -> Iterator[Problem]:
    """Report what is wrong with the examples as written, whatever they would compute."""
    known = [*ENGINE_KEYS, PARTS, *book.inputs, *(name for kind, name in book.unsupported if kind == "input")]
    for case in (case for example in book.examples for case in example.cases):
        for entry in case.given:
            if (name := entry.path.partition(".")[0]) not in known and not book.is_unparsed(name):
                yield Problem(entry.span, f"there is no input {name}", suggestion(name, known), unknown_name=name)
        for entry in case.expected:
            if names_balance(book, entry):
                yield from _balance_problems(book, entry)
            else:
                yield from _expectation_problems(book, entry)


def names_balance(book: Rulebook, entry: Entry) -> bool:
    """Tell whether an expectation is about a balance, and not about a charge named `balances`."""
    return entry.path.startswith("balances.") and "balances" not in book.charges


def _balance_problems(book: Rulebook, entry: Entry) -> Iterator[Problem]:
    _, name, *rest = entry.path.split(".")
    balances = {each.name: each for each in book.all_inputs if each.declared.kind == "balance"}
    type = type_of_constant(entry.value) if isinstance(entry.value, Constant) else None
    known = [*FLOWS, *book.zone_names()]
    if name not in balances:
        yield Problem(entry.span, f"there is no balance {name}", suggestion(name, balances), unknown_name=name)
    elif not (type and type.kind == "quantity" and type.dimension in (balances[name].type.dimension, PLAIN)):
        yield Problem(entry.value.span, "an amount is needed here", f"write it in the unit of {name}")
    for part in rest:
        if part not in known and not book.takes_any_group:
            yield Problem(entry.span, f"there is no zone or flow {part}", suggestion(part, known))


def _expectation_problems(book: Rulebook, entry: Entry) -> Iterator[Problem]:
    name, _, zone = entry.path.partition(".")
    value = entry.value
    known = [*TOTALS, *_MESSAGE_KINDS, *book.charges]
    zones = book.line_zone_names()
    type = type_of_constant(value) if isinstance(value, Constant) else None
    if book.is_unparsed(name) or book.is_unparsed(zone):
        return
    if name not in known:
        yield Problem(entry.span, f"there is no charge or total {name}", suggestion(name, known), unknown_name=name)
    elif zone and zone not in zones and not book.takes_any_group:
        yield Problem(entry.span, f"there is no zone {zone}", suggestion(zone, zones), unknown_name=zone)
    elif name in _MESSAGE_KINDS and not isinstance(value, Text):
        yield Problem(value.span, f"a {name} is expected by some of its words", f'write: {name} = "some words"')
    elif name not in _MESSAGE_KINDS and not (type and type.kind == "quantity" and type.dimension in (MONEY, PLAIN)):
        hint = "write - to expect nothing" if is_cross(value) else "write it like 52,92 zł"
        yield Problem(value.span, "an amount is needed here", hint)
