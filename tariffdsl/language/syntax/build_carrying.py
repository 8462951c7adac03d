"""Builds the nodes of balances and histories, and of the statements that move a balance."""

from attrs import evolve
from lark import Token

from tariffdsl.base import limits
from tariffdsl.base.errors import suggestion
from tariffdsl.base.exact import Rational
from tariffdsl.base.units import MONTHS
from tariffdsl.language.syntax.build_examples import ExampleBuilder
from tariffdsl.language.syntax.expressions import Constant, Expression, Loop, Name, Text
from tariffdsl.language.syntax.source import Span, fault
from tariffdsl.language.syntax.statements import Carrying, Declared, DeclaredKind, Input, Movement

Loops = tuple[Loop, ...] | None
_TERMS = {"usable": "usable_from", "until": "until", "refunding": "refunding"}
_AGGREGATIONS = ("sum", "max", "min", "mean")


def _months(length: Constant) -> int:
    number = length.value
    is_months = length.unit is not None and length.unit.dimension == MONTHS
    if not is_months or not isinstance(number, Rational) or number.denominator != 1 or number > limits.CARRIED_MONTHS:
        raise fault(
            length.span, f"this must be whole months, at most {limits.CARRIED_MONTHS}", "write it like 12 months"
        )
    return number.numerator


def _carried(span: Span, name: Name, declared: Declared, kind: DeclaredKind, carrying: Carrying) -> Input:
    allowed = (None, "zone") if kind == "balance" else (None,)
    if declared.kind != "quantity" or declared.zoning not in allowed:
        raise fault(declared.span, f"a {kind} cannot be of this type", "give a unit; a balance may be `by zone`")
    return Input(span, name, evolve(declared, kind=kind), None, None, carrying.label, carrying=carrying)


class CarryingBuilder(ExampleBuilder):
    def balance(
        self, span: Span, name: Name, declared: Declared, label: Text, lasts: Constant | None, when: Expression | None
    ) -> Input:
        return _carried(span, name, declared, "balance", Carrying(label.words, _months(lasts) if lasts else None, when))

    def history(
        self,
        span: Span,
        name: Name,
        declared: Declared,
        label: Text,
        length: Constant,
        aggregation: Name | None,
        when: Expression | None,
        value: Expression,
    ) -> Input:
        if aggregation and aggregation.name not in _AGGREGATIONS:
            raise fault(
                aggregation.span,
                f"a month's values cannot be joined by {aggregation.name}",
                suggestion(aggregation.name, _AGGREGATIONS),
            )
        carrying = Carrying(label.words, _months(length), when, value, aggregation.name if aggregation else None)
        return _carried(span, name, declared, "history", carrying)

    def lot_term(self, span: Span, word: Token, value: Expression) -> tuple[str, Expression]:
        return _TERMS[word], value

    def addition(
        self,
        span: Span,
        name: Name,
        loops: Loops,
        when: Expression | None,
        amount: Expression,
        *terms: tuple[str, Expression],
    ) -> Movement:
        named = dict(terms)
        if len(named) < len(terms):
            raise fault(span, "a term stands twice here", "give `usable from`, `until` and `refunding` once each")
        return Movement(
            span,
            "add",
            name,
            loops or (),
            when,
            amount,
            named.get("usable_from"),
            named.get("until"),
            named.get("refunding"),
        )

    def drawing(self, span: Span, name: Name, loops: Loops, when: Expression | None, amount: Expression) -> Movement:
        return Movement(span, "draw", name, loops or (), when, amount)

    def netting(self, span: Span, name: Name) -> Movement:
        return Movement(span, "net", name, (), None, None)

    def closing(self, span: Span, name: Name, when: Expression | None) -> Movement:
        return Movement(span, "close", name, (), when, None)

    def zone_sharing(self, span: Span, name: Name, zones: Token, rank: Expression | None) -> Movement:
        at = self._span_of(zones)
        return Movement(span, "share", name, (Loop(at, Name(at, "zone"), None, None),), None, rank)
