"""Runs the worked examples in a rule file."""

from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError, TariffError, quoted
from tariffdsl.base.exact import Rational, decimal_of, money
from tariffdsl.engine.account import read_account
from tariffdsl.engine.bill import Bill, entries_of
from tariffdsl.engine.invoice import Planner, bills_of
from tariffdsl.inputs.documents import set_value
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.render.bill_data import TOTALS
from tariffdsl.syntax.expressions import Constant, ListOf, Name, Node, Text
from tariffdsl.syntax.source import Problem
from tariffdsl.syntax.statements import Case, Entry, Record


class Outcome(NamedTuple):
    failures: list[Problem]
    bill: Bill | None


def _raw(node: Node) -> object:
    """The value as an input file would hold it."""
    if isinstance(node, Record):
        return _table(node.entries)
    if isinstance(node, ListOf):
        return [_raw(item) for item in node.items]
    if isinstance(node, Constant):
        return node.span.text if isinstance(node.value, Rational) else node.value
    return node.words if isinstance(node, Text) else node.name if isinstance(node, Name) else None


def _table(entries: tuple[Entry, ...]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for entry in entries:
        set_value(table, entry.path, _raw(entry.value))
    return table


def _inputs(book: Rulebook, case: Case) -> dict[str, Any]:
    inputs = _table(case.given)
    for name in inputs:
        declared = book.inputs[name].declared if name in book.inputs else None
        if name == "meter" or (declared and declared.kind == "series"):
            from tariffdsl.testing.example_series import repeated_series

            try:
                inputs[name] = repeated_series(book, inputs, name, declared.unit if declared else None)
            except BadValueError as error:
                raise error.of_input(name) from None
    return inputs


def _billed(bill: Bill, charge: int, zone: str) -> Decimal:
    own = (entry for entry in entries_of(bill) if entry.heading.position == charge)
    return money(sum(entry.grosze for entry in own if zone in ("", entry.heading.zone)))


def _difference(book: Rulebook, bill: Bill, entry: Entry) -> tuple[str, str] | None:
    (name, _, zone), value = entry.path.partition("."), entry.value
    if isinstance(value, Text):
        said = {"warning": bill.warnings, "note": bill.notes}.get(name, ())
        if any(value.words in text for text in said):
            return None
        actual = f"a bill with {bill.due} zł due" if name == "refusal" else " | ".join(said) or "none"
        return f"expected a {name} with {quoted(value.words)}", f"actual: {actual}"
    amount = getattr(bill, name) if name in TOTALS else _billed(bill, book.charges[name].position, zone)
    assert isinstance(value, Constant)
    assert isinstance(value.value, Rational)
    expected = decimal_of(value.value, 2)
    if amount == expected:
        return None
    return f"{entry.path} differs", f"expected {expected} zł, actual {amount} zł, difference {amount - expected:+} zł"


def run_case(book: Rulebook, title: str, case: Case, planner: Planner) -> Outcome:
    try:
        (bill,) = bills_of(read_account((book,), _inputs(book, case), monthly=False), planner)
    except TariffError as error:
        wanted = [
            entry.value.words for entry in case.expected if entry.path == "refusal" and isinstance(entry.value, Text)
        ]
        if len(wanted) == len(case.expected) and all(words in str(error) for words in wanted):
            return Outcome([], None)
        expected = f"a refusal with {quoted(wanted[0])}" if wanted else "a bill"
        return Outcome(
            [Problem(case.span, f"example {quoted(title)}: expected {expected}", f"actual refusal: {error}")], None
        )
    differences = [(entry, found) for entry in case.expected if (found := _difference(book, bill, entry))]
    return Outcome(
        [Problem(entry.span, f"example {quoted(title)}: {what}", detail) for entry, (what, detail) in differences], bill
    )


def run_examples(book: Rulebook, planner: Planner) -> list[Outcome]:
    return [run_case(book, example.title, case, planner) for example in book.examples for case in example.cases]
