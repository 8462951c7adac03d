"""Turns the parse tree of a formula into nodes. Each public method builds the grammar rule of its name."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

from lark import Token, Tree

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.typed import parse_date, parse_number
from tariffdsl.base.units import Unit, parse_unit, printed
from tariffdsl.language.syntax import expressions as ast
from tariffdsl.language.syntax.expressions import Expression, Name
from tariffdsl.language.syntax.layout import Chunk
from tariffdsl.language.syntax.source import Span, fault

_PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)(?:\.([^\W\d]\w*))?\}")
_ASCII_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!=", "·": "*"}
_Read = TypeVar("_Read")


def read_at(span: Span, read: Callable[..., _Read], *arguments: object, hint: str = "") -> _Read:
    """Call `read`, and report a BadValueError from it as a problem at the span."""
    try:
        return read(*arguments)
    except BadValueError as error:
        raise fault(span, error.cause, error.hint or hint or "check it against the document") from None


class ExpressionBuilder:
    """The base of the builders. Lark's Transformer is not used, since it recurses and overflows on a deep tree."""

    def __init__(self, chunk: Chunk) -> None:
        self._chunk = chunk

    def _build(self, tree: Tree[Token]) -> Any:
        source, offset, _ = self._chunk.span
        # This is a stack of nodes with their depths. A branch's children are on top when its turn comes.
        built: list[tuple[Any, int]] = []
        for branch in reversed(list(tree.iter_subtrees_topdown())):
            children = []
            depth = 1
            for child in branch.children:
                if isinstance(child, Tree):
                    child, child_depth = built.pop()
                    depth = max(depth, child_depth + 1)
                children.append(child)
            meta = branch.meta
            span = Span(source, offset + meta.start_pos, offset + meta.end_pos)
            if depth > limits.FORMULA_DEPTH:
                raise fault(span, f"this formula is more than {limits.FORMULA_DEPTH} levels deep", "use a table")
            built.append((getattr(self, branch.data)(span, *children), depth))
        return built[0][0]

    def _span_of(self, token: Token) -> Span:
        source, offset, _ = self._chunk.span
        return Span(source, offset + (token.start_pos or 0), offset + (token.end_pos or 0))

    def name(self, span: Span, word: Token) -> Name:
        return Name(span, str(word))

    def unit(self, span: Span, *words: Token) -> Unit:
        return read_at(
            span,
            parse_unit,
            "".join(words),
            hint="use a unit such as kWh or zł/kW/month; put spaces round a / that divides",
        )

    def number(self, span: Span, digits: Token, unit: Unit | None) -> Expression:
        return ast.Constant(span, read_at(span, parse_number, str(digits), unit), unit)

    def date(self, span: Span, digits: Token) -> Expression:
        return ast.Constant(span, read_at(span, parse_date, str(digits)))

    def flag(self, span: Span, word: Token) -> Expression:
        return ast.Constant(span, word == "true")

    def text(self, span: Span, *strings: Token) -> ast.Text:
        parts: list[str | Name | ast.Member] = []
        for string in strings:
            source, start, end = self._span_of(string)
            done = start + 1
            if parts:
                parts.append(" ")
            for match in _PLACEHOLDER.finditer(source.text, done, end - 1):
                named: Name | ast.Member = Name(Span(source, *match.span(1)), match[1])
                if match[2]:
                    member = Name(Span(source, *match.span(2)), match[2])
                    named = ast.Member(Span(source, match.start(1), match.end(2)), named, member)
                parts += [source.text[done : match.start()], named]
                done = match.end()
            parts.append(source.text[done : end - 1])
        return ast.Text(span, tuple(parts))

    def list(self, span: Span, *items: Expression) -> ast.ListOf:
        return ast.ListOf(span, items)

    def member(self, span: Span, record: Expression, name: Name) -> Expression:
        return ast.Member(span, record, name)

    def lookup(self, span: Span, target: Expression, *keys: Expression) -> Expression:
        return ast.Lookup(span, target, keys)

    def call(self, span: Span, function: Name, *arguments: Expression) -> Expression:
        return ast.Call(span, function, arguments)

    def loop(self, span: Span, variable: Name, items: Expression | None, condition: Expression | None) -> ast.Loop:
        return ast.Loop(span, variable, items, condition)

    def loops(self, span: Span, *loops: ast.Loop) -> tuple[ast.Loop, ...]:
        return loops

    def aggregate(
        self, span: Span, function: Name, body: Expression, loops: tuple[ast.Loop, ...], when: Expression | None
    ) -> Expression:
        return ast.Aggregate(span, function, body, loops, when)

    def negation(self, span: Span, operator: Token, operand: Expression) -> Expression:
        if operator == "-" and isinstance(operand, ast.Constant) and hasattr(operand.value, "places"):
            written: Any = operand.value
            number = written / operand.unit.factor if operand.unit else written
            return ast.Constant(span, printed(-number, operand.unit, written.places), operand.unit)
        return ast.Unary(span, "-" if operator == "-" else "not", operand)

    def given(self, span: Span, operand: Expression) -> Expression:
        return ast.Unary(span, "given", operand)

    def power(self, span: Span, base: Expression, exponent: Token) -> Expression:
        if not exponent.isdigit() or len(exponent) > 2 or int(exponent) > limits.POWER:
            raise fault(
                self._span_of(exponent), f"a power must be a whole number up to {limits.POWER}", "for a root, use sqrt"
            )
        return ast.Power(span, base, int(exponent))

    def cast(self, span: Span, operand: Expression, unit: Token) -> Expression:
        return ast.Cast(span, operand, self.unit(self._span_of(unit), unit))

    def conditional(self, span: Span, condition: Expression, then: Expression, otherwise: Expression) -> Expression:
        return ast.Conditional(span, condition, then, otherwise)

    def sum(self, span: Span, *parts: Any) -> Expression:
        return ast.Chain(span, parts[::2], tuple(_ASCII_SIGNS.get(sign, str(sign)) for sign in parts[1::2]))

    term = any_of = all_of = compare = sum

    def not_in(self, span: Span, left: Expression, _not: Token, _in: Token, right: Expression) -> Expression:
        return ast.Chain(span, (left, right), ("not in",))
