"""Compares the balances that an invoice states, and their flows, with ours."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError, InputError, nearest, quoted, suggestion
from tariffdsl.base.exact import ZERO, Rational, decimal_of
from tariffdsl.base.typed import bare_number, kind_of, parse_quantity
from tariffdsl.base.units import Unit, parse_unit
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Bill, carried_by
from tariffdsl.engine.state.ledger import Ledger
from tariffdsl.inputs.carried import unit_of
from tariffdsl.output.balances import FLOWS
from tariffdsl.tools.audit.amounts import ZLOTY, Comparison
from tariffdsl.tools.audit.unknown_lines import Unknown


class _Figure(NamedTuple):
    """One flow of a balance. With no zone, it stands for the sum of all zones."""

    balance: str
    zone: str | None = None
    flow: str = "closing"

    @property
    def name(self) -> str:
        return ".".join(filter(None, (self.balance, self.zone, None if self.flow == "closing" else self.flow)))


def _flattened(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], object]]:
    for name, value in table.items():
        words = (*path, *name.split("."))
        if isinstance(value, Mapping):
            yield from _flattened(value, words)
        else:
            yield words, value


def _figure(words: tuple[str, ...], key: str) -> _Figure:
    balance, *rest = words
    flows = [word for word in rest if word in FLOWS]
    zones = [word for word in rest if word not in FLOWS]
    if len(flows) > 1 or len(zones) > 1:
        raise InputError(key, "expected a balance's name, then a zone or a flow or both", suggestion(rest[-1], FLOWS))
    return _Figure(balance, zones[0] if zones else None, flows[0] if flows else "closing")


def _comparison(figure: _Figure, theirs: Rational | None, ours: Rational, unit: Unit) -> Comparison:
    """Money is compared in zł, as the tolerance is."""
    unit = parse_unit(ZLOTY) if unit.is_money else unit
    places = 2 if unit.is_money else 0
    typed = None if theirs is None else decimal_of(theirs / unit.factor, places)
    return Comparison(figure.name, "", typed, decimal_of(ours / unit.factor, places), "", unit=unit.name)


class _Balances:
    def __init__(self, bill: Bill, books: Books) -> None:
        self._carried = carried_by(bill)
        self.ledgers: dict[str, Ledger] = {name: each.ledger for name, each in self._carried.items() if each.ledger}
        self._units = {
            name: unit_of(input.statement)
            for book in books
            for name, input in book.inputs.items()
            if input.declared.kind == "balance"
        } | {name: self._carried[name].unit for name in self.ledgers}

    def unknown(self, figure: _Figure) -> Unknown | None:
        if figure.balance not in self.ledgers:
            near_name = None if figure.balance in self._units else nearest(figure.balance, self.ledgers)
            return Unknown(f"this bill carries no balance {quoted(figure.balance)}", near_name)
        zones = list(filter(None, self.ledgers[figure.balance].closing))
        if figure.zone and figure.zone not in zones:
            cause = f"{figure.balance} has no zone or flow {quoted(figure.zone)}"
            return Unknown(cause, nearest(figure.zone, [*zones, *FLOWS]))
        return None

    def _unit(self, figure: _Figure, raw: object) -> Unit:
        if figure.balance in self._units:
            return self._units[figure.balance]
        if bare_number(raw) is None:
            raise BadValueError(
                f"there is no balance {quoted(figure.balance)}", suggestion(figure.balance, self._units)
            )
        return parse_unit(ZLOTY)

    def ours(self, figure: _Figure, theirs: Rational | None) -> Comparison:
        carried = self._carried[figure.balance]
        amounts = getattr(self.ledgers[figure.balance], figure.flow)
        amount = amounts[figure.zone] if figure.zone else sum(amounts.values(), ZERO)
        label = f"{carried.label}: {FLOWS[figure.flow]}"
        return _comparison(figure, theirs, amount, carried.unit)._replace(label=label, clause=carried.clause)

    def compare(self, figure: _Figure, raw: object, key: str) -> Comparison:
        try:
            unit = self._unit(figure, raw)
            theirs = Rational(parse_quantity(raw, unit))
        except BadValueError as error:
            raise error.of_input(key) from None
        if unknown := self.unknown(figure):
            return _comparison(figure, theirs, ZERO, unit)._replace(unknown=unknown)
        return self.ours(figure, theirs)


def compared_balances(bill: Bill, books: Books, invoice: Mapping[str, Any], *, is_stored: bool) -> list[Comparison]:
    """Compare the balances that the invoice states, and then list our other closing balances.

    A stored bill is complete, so a balance that it lacks counts as zero.
    """
    table = invoice.get("balances", {})
    if not isinstance(table, Mapping):
        raise InputError("balances", f"expected a table of amounts, not {kind_of(table)}")
    balances = _Balances(bill, books)
    comparisons = []
    typed = set()
    for words, raw in _flattened(table):
        key = ".".join(("balances", *words))
        figure = _figure(words, key)
        typed.add(figure)
        comparisons.append(balances.compare(figure, raw, key))
    if not typed and not is_stored:
        return comparisons
    for name, ledger in balances.ledgers.items():
        untyped = [_Figure(name, zone) for zone in ledger.closing if not typed & {_Figure(name), _Figure(name, zone)}]
        comparisons += [balances.ours(figure, ZERO if is_stored else None) for figure in untyped]
    return comparisons
