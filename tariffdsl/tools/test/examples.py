"""Runs the worked examples in a rule file."""

from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError, TariffError, quoted
from tariffdsl.base.exact import ZERO, Rational, decimal_of, money
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.billing import Planner
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill, as_earlier, carried_by, entries_of
from tariffdsl.inputs.documents import set_value
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax.expressions import Constant, ListOf, Name, Node, Text
from tariffdsl.language.syntax.source import Problem
from tariffdsl.language.syntax.statements import Case, Entry, Example, Record
from tariffdsl.output.balances import FLOWS
from tariffdsl.output.bill_data import TOTALS
from tariffdsl.tools.check.examples import names_balance


class Outcome(NamedTuple):
    """The result of one case of an example. A refused case has no bill."""

    failures: list[Problem]
    bill: Bill | None


def _raw(node: Node) -> object:
    """Convert a value to the form in which an input file would hold it."""
    if isinstance(node, Record):
        return _table(node.entries)
    if isinstance(node, ListOf):
        return [_raw(item) for item in node.items]
    if isinstance(node, Constant):
        return node.span.text if isinstance(node.value, Rational) else node.value
    if isinstance(node, Text):
        return node.words
    return node.name if isinstance(node, Name) else None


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
            # This imports numpy, which most examples do not need.
            from tariffdsl.tools.test.example_series import repeated_series

            try:
                inputs[name] = repeated_series(book, inputs, name, declared.unit if declared else None)
            except BadValueError as error:
                raise error.of_input(name) from None
    return inputs


def _billed(bill: Bill, charge: int, zone: str) -> Decimal:
    own = (entry for entry in entries_of(bill) if entry.heading.position == charge)
    return money(sum(entry.grosze for entry in own if zone in ("", entry.heading.zone)))


class _Difference(NamedTuple):
    what: str
    detail: str


def _balance_difference(bill: Bill, entry: Entry, expected: Constant) -> _Difference | None:
    """The path is balances.NAME, and then perhaps a zone, a flow such as `lost`, or both."""
    _, name, *rest = entry.path.split(".")
    carried = carried_by(bill).get(name)
    if carried is None or carried.ledger is None:
        return _Difference(f"{entry.path} differs", f"this bill has no {name}")
    amounts = getattr(carried.ledger, next((part for part in rest if part in FLOWS), "closing"))
    zones = [part for part in rest if part not in FLOWS]
    actual = sum((amount for zone, amount in amounts.items() if not zones or zone in zones), ZERO)
    assert isinstance(expected.value, Rational)
    wanted = expected.value if expected.unit else expected.value * carried.unit.factor
    if actual == wanted:
        return None
    numbers = (
        f"expected {carried.number(wanted)} {carried.unit.name}, actual {carried.number(actual)} {carried.unit.name}"
    )
    return _Difference(f"{entry.path} differs", numbers)


def _difference(book: Rulebook, bill: Bill, entry: Entry) -> _Difference | None:
    name, _, zone = entry.path.partition(".")
    value = entry.value
    if isinstance(value, Text):
        said = {"warning": bill.warnings, "note": bill.notes}.get(name, ())
        if any(value.words in text for text in said):
            return None
        actual = f"a bill with {bill.due} zł due" if name == "refusal" else " | ".join(said) or "none"
        return _Difference(f"expected a {name} with {quoted(value.words)}", f"actual: {actual}")
    assert isinstance(value, Constant)
    if names_balance(book, entry):
        return _balance_difference(bill, entry, value)
    amount = getattr(bill, name) if name in TOTALS else _billed(bill, book.charges[name].position, zone)
    assert isinstance(value.value, Rational)
    expected = decimal_of(value.value, 2)
    if amount == expected:
        return None
    detail = f"expected {expected} zł, actual {amount} zł, difference {amount - expected:+} zł"
    same_amounts = (each.heading.id for each in entries_of(bill) if money(each.grosze) == expected)
    if not amount and (other_charge := next(same_amounts, None)):
        detail += f"; {other_charge} has that amount"
    return _Difference(f"{entry.path} differs", detail)


def run_case(book: Rulebook, title: str, case: Case, planner: Planner, before: Bill | None = None) -> Outcome:
    """Bill one case and compare it with what it expects. It opens with the balances of `before`."""
    try:
        inputs = _inputs(book, case)
        earlier = as_earlier(before, "the row above") if before else None
        (bill,) = bills_of(read_account((book,), inputs, monthly=False, earlier=earlier), planner)
    except TariffError as error:
        return Outcome(_refusal_failures(title, case, error), None)
    failures = []
    for entry in case.expected:
        if difference := _difference(book, bill, entry):
            failures.append(Problem(entry.span, f"example {quoted(title)}: {difference.what}", difference.detail))
    return Outcome(failures, bill)


def _refusal_failures(title: str, case: Case, error: TariffError) -> list[Problem]:
    wanted = [entry.value.words for entry in case.expected if entry.path == "refusal" and isinstance(entry.value, Text)]
    if len(wanted) == len(case.expected) and all(words in str(error) for words in wanted):
        return []
    expected = f"a refusal with {quoted(wanted[0])}" if wanted else "a bill"
    return [Problem(case.span, f"example {quoted(title)}: expected {expected}", f"actual refusal: {error}")]


def run_example(book: Rulebook, example: Example, planner: Planner) -> list[Outcome]:
    """Run an example's cases. In a sequence, each opens with the closing balances of the last one billed."""
    outcomes = []
    before = None
    for case in example.cases:
        outcomes.append(run_case(book, example.title, case, planner, before))
        if example.is_sequence:
            before = outcomes[-1].bill or before
    return outcomes


def run_examples(book: Rulebook, planner: Planner) -> list[Outcome]:
    return [outcome for example in book.examples for outcome in run_example(book, example, planner)]
