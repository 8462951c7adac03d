"""Words the steps of an evaluation: each formula, the same with its values, and what those came from."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tariffdsl.base.exact import EXACT_PLACES, Rational
from tariffdsl.engine.frame import Value
from tariffdsl.engine.lookups import value_text
from tariffdsl.engine.tracing import CellTaken, InputRead, LetRead, Step
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.model.signatures import FUNCTIONS
from tariffdsl.model.types import Type, quantity, type_of_declared
from tariffdsl.syntax import expressions as ast
from tariffdsl.syntax.expressions import Node
from tariffdsl.syntax.statements import Let

_SHOWN_KINDS = ("quantity", "zoned", "flag", "date", "choice")
_ASIDES = re.compile(r"[#§@].*")


class Working(NamedTuple):
    """One value in an explanation. `kind` is value, cell, input or condition."""

    kind: str
    name: str
    value: str
    formula: str = ""
    with_values: str = ""
    source: str = ""
    clause: str = ""
    place: str = ""
    children: tuple["Working", ...] = ()


def one_line(text: str) -> str:
    return " ".join(_ASIDES.sub("", text).split())


def shown(value: Value, type: Type) -> str:
    if type.kind == "series":
        return f"{len(value.values)} values"
    if type.kind == "list":
        return f"{len(value)} item{'s' * (len(value) != 1)}"
    if type.kind == "record":
        return (
            "{"
            + ", ".join(f"{name}: {shown(value[name], field)}" for name, field in type.fields if name in value)
            + "}"
        )
    if type.kind == "choices":
        return f"[{', '.join(sorted(value))}]"
    is_rounded = isinstance(value, Rational) and 10**EXACT_PLACES % value.denominator
    return ("≈" if is_rounded else "") + value_text(value, type)


class Wording:
    def __init__(self, book: Rulebook) -> None:
        self._book = book
        self._worded: dict[int, Working] = {}

    def with_values(self, step: Step, *, is_inner: bool = False) -> str:
        node = step.subject
        assert isinstance(node, Node)
        parts = [child for child in step.children if isinstance(child.subject, Node)]
        if isinstance(node, ast.Conditional):
            return self.with_values(parts[-1], is_inner=is_inner)
        is_built_in = (
            isinstance(node, ast.Call)
            and node.function.name in FUNCTIONS
            and node.function.name not in self._book.rules
        )
        is_operation = isinstance(node, ast.Chain | ast.Power | ast.Cast) or (
            isinstance(node, ast.Unary) and node.operator != "given"
        )
        is_built_in = is_built_in and not node.span.text.startswith("as_of")
        if not (is_operation or (is_built_in and parts and not (is_inner and self._book.type_of(node).kind == "flag"))):
            is_shown = self._book.type_of(node).kind in _SHOWN_KINDS
            return shown(step.value, self._book.type_of(node)) if is_shown else one_line(node.span.text)
        text, done = "", node.span.start
        for part in parts:
            assert isinstance(part.subject, Node)
            source, start, end = part.subject.span
            if source is node.span.source and done <= start and end <= node.span.end:
                text += _ASIDES.sub("", source.text[done:start]) + self.with_values(part, is_inner=True)
                done = end
        return " ".join((text + _ASIDES.sub("", node.span.source.text[done : node.span.end])).split())

    def result(self, step: Step) -> str:
        assert isinstance(step.subject, Node)
        return shown(step.value, self._book.type_of(step.subject))

    def sources(self, *steps: Step) -> tuple[Working, ...]:
        """The named values, cells and inputs that the steps read directly, each once."""
        found = {}
        for working in (working for step in steps for working in self._read_by(step)):
            found[working.name, working.value, working.place] = working
        return tuple(found.values())

    def _read_by(self, step: Step) -> Iterator[Working]:
        if isinstance(step.subject, Node):
            for child in step.children:
                yield from self._read_by(child)
            return
        if id(step) not in self._worded:
            self._worded[id(step)] = self._working(step, step.subject)
        yield self._worded[id(step)]

    def condition(self, step: Step, name: str) -> Working:
        assert isinstance(step.subject, Node)
        formula, value = one_line(step.subject.span.text), str(step.value).lower()
        return Working("condition", name, value, formula, self.with_values(step), children=self.sources(step))

    def _formula(self, working: Working, step: Step, node: Node) -> Working:
        if isinstance(node, ast.Constant) or not step.children:
            return working
        body = step.children[0]
        return working._replace(
            formula=one_line(node.span.text), with_values=self.with_values(body), children=self.sources(body)
        )

    def _working(self, step: Step, subject: LetRead | CellTaken | InputRead) -> Working:
        if isinstance(subject, InputRead):
            declaration = subject.declaration
            value = shown(step.value, type_of_declared(declaration.declared))
            place = declaration.span.place
            return Working(
                "input",
                declaration.name.name,
                value,
                "",
                "",
                subject.source,
                declaration.clause,
                place,
                self.sources(*step.children),
            )
        statement, name = subject.rule.statement, subject.rule.name.name
        dates = str(statement.dates)
        if isinstance(subject, LetRead):
            assert isinstance(statement, Let)
            name += f"[{subject.zone}]" if subject.zone else ""
            name += f"({', '.join(field.name.name for field in statement.parameters)})" if statement.parameters else ""
            value = shown(step.value, self._book.type_of(statement.body))
            working = Working("value", name, value, source=dates, clause=statement.clause, place=statement.span.place)
            return self._formula(working, step, statement.body)
        cell = subject.cell
        assert cell.value is not None
        keys = "; ".join(one_line(selector.span.text) for selector in cell.selectors)
        value = shown(step.value, quantity(cell.unit.dimension) if cell.unit else self._book.type_of(cell.value))
        source = ", ".join(filter(None, (f"table row at {cell.span.place}", dates)))
        working = Working("cell", f"{name}[{keys}]", value, source=source, clause=cell.clause, place=cell.span.place)
        return self._formula(working, step, cell.value)
