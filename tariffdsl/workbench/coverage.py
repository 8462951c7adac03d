"""The charges, branches and table cells that no example reaches."""

from collections.abc import Iterator
from typing import NamedTuple

from tariffdsl.engine.bill import Bill
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.syntax.expressions import Conditional, walk
from tariffdsl.syntax.source import Span
from tariffdsl.workbench.workings import one_line

KINDS = ("charges", "branches", "cells")


class Target(NamedTuple):
    kind: str
    span: Span
    description: str
    is_reached: bool


def _targets(book: Rulebook, reached: set[Span], bills: list[Bill]) -> Iterator[Target]:
    billed = {line.id for bill in bills for line in (*bill.lines, *bill.settlement)}
    for name, charge in book.charges.items():
        yield Target("charges", charge.name.span, f"the charge {name} gives no line", name in billed)
    versions = book.versions()
    cells = [(version, cell) for version in versions if version.grid for cell in version.grid.cells if cell.value]
    for version, cell in cells:
        keys = "; ".join(one_line(selector.span.text) for selector in cell.selectors)
        yield Target("cells", cell.span, f"the cell {version.name.name}[{keys}] is not read", cell.span in reached)
    lets = (version.statement for version in versions if not version.grid)
    formulas = (
        *book.charges.values(),
        *book.checks,
        *book.inputs.values(),
        book.vat,
        *lets,
        *(cell.value for _, cell in cells),
    )
    for node in (node for node in walk(formulas) if isinstance(node, Conditional)):
        for word, branch in (("then", node.then), ("else", node.otherwise)):
            if not isinstance(branch, Conditional):
                yield Target(
                    "branches",
                    branch.span,
                    f"the branch `{word} {one_line(branch.span.text)[:60]}` is not taken",
                    branch.span in reached,
                )


class Coverage:
    """Something in a shared file is reached if the examples of any tariff that uses it reach it."""

    def __init__(self) -> None:
        self._targets: dict[tuple[str, int, str], Target] = {}

    def add(self, book: Rulebook, reached: set[Span], bills: list[Bill]) -> None:
        for target in _targets(book, reached, bills):
            key = target.span.source.name, target.span.start, target.kind
            if target.is_reached or key not in self._targets:
                self._targets[key] = target

    def missed(self) -> list[Target]:
        return [
            target for _, target in sorted(self._targets.items(), key=lambda item: item[0]) if not target.is_reached
        ]

    def summary(self) -> str:
        by_kind = {
            kind: [target.is_reached for target in self._targets.values() if target.kind == kind] for kind in KINDS
        }
        return (
            "Reached "
            + ", ".join(f"{sum(reached)} of {len(reached)} {kind}" for kind, reached in by_kind.items())
            + "."
        )
