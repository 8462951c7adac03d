"""Resolves the statements that move a balance, and the formulas of histories."""

from collections.abc import Iterable

from tariffdsl.language.model import tree
from tariffdsl.language.model.rulebook import Movement
from tariffdsl.language.model.tree import Formula, basis_of
from tariffdsl.language.model.types import DATE, UNKNOWN, Type, quantity
from tariffdsl.language.resolve.binding import TOP, Scope
from tariffdsl.language.resolve.definitions import Binder
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Expression


def _balance(binder: Binder, statement: ast.Movement) -> tree.Input | None:
    named = binder.bind(statement.balance, TOP)
    if isinstance(named, tree.InputValue) and named.type.kind == "balance":
        return named.input
    if named.type != UNKNOWN:
        binder.binding.report(named.span, f"{named.span.text} is not a balance", "declare it with `balance`")
    return None


def _zone_loop(binder: Binder, statement: ast.Movement, balance: tree.Input) -> tuple[tree.EachZone | None, Scope]:
    loops, scope = binder.loops(statement.loops, TOP)
    zones = [loop for loop in loops if isinstance(loop, tree.EachZone) and not (loop.condition or loop.among)]
    if balance.declared.zoning and (len(zones), len(loops)) != (1, 1):
        binder.binding.report(
            statement.balance.span,
            f"{balance.name} is by zone",
            "write `for each zone` after its name, and no other loop",
        )
    elif not balance.declared.zoning and loops:
        binder.binding.report(
            statement.balance.span,
            f"{balance.name} is not by zone",
            "take no loop; use sum(... for each ...) in the amount",
        )
    return (zones[0] if zones else None), scope


def _movement(binder: Binder, statement: ast.Movement, balance: tree.Input) -> Movement:
    loop, scope = (None, TOP) if statement.kind in ("net", "close") else _zone_loop(binder, statement, balance)
    measure = quantity(balance.type.dimension)

    def term(node: Expression | None, wanted: Type, role: str) -> Formula | None:
        return binder.expect(node, wanted, scope, role) if node else None

    when = binder.condition(statement.when, scope)
    amount = term(statement.amount, UNKNOWN if statement.kind == "share" else measure, "the amount")
    if statement.kind == "share" and amount and amount.type.kind not in ("quantity", "unknown"):
        amount = binder.binding.fault(
            amount.span, f"zones cannot be ranked by {amount.type}", "give a number for each zone"
        )
    usable_from, until = term(statement.usable_from, DATE, "the first day"), term(statement.until, DATE, "the last day")
    refunding = term(statement.refunding, measure, "what is refunded")
    basis = basis_of(when, amount, usable_from, until, refunding)
    return Movement(statement.kind, statement, balance, loop, when, amount, usable_from, until, refunding, basis)


def _remembering(binder: Binder, history: tree.Input, value: Expression) -> Movement:
    amount = binder.expect(value, dict(history.type.fields)["value"], TOP, "the value")
    return Movement("remember", history.statement, history, None, None, amount, None, None, None, amount.basis)


def movements_of(binder: Binder, inputs: Iterable[tree.Input]) -> tuple[Movement, ...]:
    found = []
    for statement in binder.binding.linked.movements:
        if balance := _balance(binder, statement):
            found.append(_movement(binder, statement, balance))
    for input in inputs:
        if input.statement.carrying and input.statement.carrying.remembered:
            found.append(_remembering(binder, input, input.statement.carrying.remembered))
    return tuple(found)
