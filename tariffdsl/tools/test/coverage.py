"""The charges, branches and table cells that no example reaches."""

from collections.abc import Iterator
from typing import NamedTuple

from tariffdsl.engine.state.bill import Bill, entries_of
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Conditional, walk
from tariffdsl.language.syntax.source import Span, one_line

KINDS = ("charges", "branches", "cells")


class Target(NamedTuple):
    """A charge, a branch or a table cell that an example should reach."""

    kind: str
    span: Span
    description: str
    is_reached: bool


def _formulas(book: Rulebook) -> Iterator[object]:
    for charge in book.all_charges:
        yield charge.loops, charge.when, charge.quantity, charge.rate
    for check in book.checks:
        yield check.loops, check.when, check.condition
    for each in book.movements:
        yield each.when, each.amount, each.usable_from, each.until, each.refunding
    yield from (input.default for input in book.all_inputs)
    yield book.vat and book.vat.rate
    for rule in book.versions():
        yield tuple(cell.value for cell in rule.body.cells) if isinstance(rule.body, Grid) else rule.body


def _targets(book: Rulebook, reached: set[Span], bills: list[Bill]) -> Iterator[Target]:
    billed = {entry.heading.position for bill in bills for entry in entries_of(bill)}
    for charge in book.all_charges:
        description = f"the charge {charge.name} gives no line"
        yield Target("charges", charge.statement.name.span, description, charge.position in billed)
    for rule in book.versions():
        if not isinstance(rule.body, Grid):
            continue
        for cell in rule.body.cells:
            if not cell.value:
                continue
            keys = "; ".join(one_line(selector.span.text) for selector in cell.selectors)
            yield Target("cells", cell.span, f"the cell {rule.name}[{keys}] is not read", cell.span in reached)
    for node in walk(*_formulas(book)):
        if not isinstance(node, Conditional):
            continue
        for word, branch in (("then", node.then), ("else", node.otherwise)):
            if not isinstance(branch, Conditional):
                description = f"the branch `{word} {one_line(branch.span.text)[:60]}` is not taken"
                yield Target("branches", branch.span, description, branch.span in reached)


class Coverage:
    """Something in a shared file is reached if the examples of any tariff that uses it reach it."""

    def __init__(self) -> None:
        self._targets: dict[tuple[str, int, str], Target] = {}

    def add(self, book: Rulebook, reached: set[Span], bills: list[Bill]) -> None:
        """Record what one tariff's examples reached."""
        for target in _targets(book, reached, bills):
            key = target.span.source.name, target.span.start, target.kind
            if target.is_reached or key not in self._targets:
                self._targets[key] = target

    def missed(self) -> list[Target]:
        """List the targets that nothing reached, by file and position."""
        return [self._targets[key] for key in sorted(self._targets) if not self._targets[key].is_reached]

    def summary(self) -> str:
        by_kind = {
            kind: [target.is_reached for target in self._targets.values() if target.kind == kind] for kind in KINDS
        }
        counts = ", ".join(f"{sum(reached)} of {len(reached)} {kind}" for kind, reached in by_kind.items())
        return f"Reached {counts}."
