"""Runs the balances and histories of an invoice through one period. Tariffs that declare the same one share it."""

from collections.abc import Mapping
from typing import cast

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period, month_end, month_start
from tariffdsl.base.units import ENERGY
from tariffdsl.engine.bill import Carried
from tariffdsl.engine.charging import on_last_day
from tariffdsl.engine.frame import Frame, Value
from tariffdsl.engine.ledger import ByZone, Ledger, Sharing, by_zone, ledger_of
from tariffdsl.engine.plan import PlannedMovement
from tariffdsl.engine.readings import energy_share
from tariffdsl.inputs.carried import Items, Lot, Past, unit_of
from tariffdsl.inputs.values import Record
from tariffdsl.model.tree import Input
from tariffdsl.syntax.source import fault


def _months_of(input: Input) -> int | None:
    return input.statement.carrying.months if input.statement.carrying else None


def _amount(planned: PlannedMovement, frame: Frame) -> Rational:
    if planned.amount is None or (planned.when and not on_last_day(frame, planned.when)):
        return ZERO
    amount: Rational = on_last_day(frame, planned.amount)
    if amount < 0 and planned.movement.kind in ("add", "draw"):
        raise fault(
            planned.movement.statement.span, "the amount is negative", "write max(..., 0) round it, with a unit"
        )
    return Rational(amount)


def _new_lot(planned: PlannedMovement, frame: Frame) -> Lot | None:
    """It is dated to the period's last month."""
    if not (amount := _amount(planned, frame)):
        return None
    terms = (planned.usable_from, planned.until, planned.refunding)
    usable_from, until, refundable = (on_last_day(frame, term) if term else None for term in terms)
    if until is None and (months := _months_of(planned.movement.carried)) is not None:
        until = month_end(frame.period.end, months)
    if refundable is not None:
        refundable = max(Rational(refundable), ZERO)
    return Lot(amount, planned.zone, month_start(frame.period.end), usable_from, until, refundable)


class Carrying:
    """A balance's movements are run when one of its fields is first read, or else when the bill closes."""

    def __init__(
        self, inputs: Mapping[str, Input], opening: Mapping[str, Items], zones: tuple[str, ...], period: Period
    ) -> None:
        self.inputs, self.opening, self._zones, self.period = inputs, opening, zones, period
        self._frames: dict[str, Frame] = {}
        # By what they move, and then by what they say, so that a statement in two tariffs is run by the first.
        self._movements: dict[str, dict[object, tuple[PlannedMovement, Frame]]] = {name: {} for name in inputs}
        self._ledgers: dict[str, Ledger] = {}
        self._under_way: set[str] = set()
        self._closed: dict[str, Carried] = {}

    def join(self, movements: list[PlannedMovement], frame: Frame) -> None:
        self._frames[frame.tariff] = frame
        for planned in movements:
            own, said = (
                self._movements[planned.movement.carried.name],
                (planned.movement.statement.span.text, planned.zone),
            )
            if said in own and own[said][1] is frame:
                own[said, len(own)] = planned, frame
            own.setdefault(said, (planned, frame))

    def _zones_of(self, name: str) -> list[str | None]:
        return list(self._zones) if self.inputs[name].declared.zoning else [None]

    def of_kind(self, name: str, kind: str) -> list[tuple[PlannedMovement, Frame]]:
        return [(planned, frame) for planned, frame in self._movements[name].values() if planned.movement.kind == kind]

    def _lots(self, name: str) -> tuple[Lot, ...]:
        return cast("tuple[Lot, ...]", self.opening[name])

    def _run(self, name: str) -> Ledger:
        additions = [lot for planned, frame in self.of_kind(name, "add") if (lot := _new_lot(planned, frame))]
        wanted: ByZone = dict.fromkeys(self._zones_of(name), ZERO)
        for planned, frame in self.of_kind(name, "draw"):
            wanted[planned.zone] += _amount(planned, frame)
        sharing = None
        if shares := self.of_kind(name, "share"):
            ranks = {planned.zone: _amount(planned, frame) for planned, frame in shares if planned.amount}
            sharing = Sharing(ranks or None)
        try:
            return ledger_of(self._lots(name), additions, wanted, sharing, self.period)
        except BadValueError as error:
            raise error.of_input(name) from None

    def _ledger(self, name: str) -> Ledger:
        if name in self._under_way:
            message = f"what is added to {name} or drawn from it depends on that itself"
            raise fault(self.inputs[name].statement.name.span, message, f"read only {name}.opening there")
        if name not in self._ledgers:
            self._under_way.add(name)
            try:
                self._ledgers[name] = self._run(name)
            finally:
                self._under_way.remove(name)
        return self._ledgers[name]

    def field(self, name: str, field: str, frame: Frame) -> Value:
        """A part of the period has its share of what was added, drawn, refunded or lost."""
        input = self.inputs[name]
        amounts: ByZone = (
            by_zone(self._lots(name), self._zones_of(name))
            if field == "opening"
            else getattr(self._ledger(name), field)
        )
        if frame.period != self.period and field not in ("opening", "closing"):
            by_days, whole = frame.period.days / self.period.days, self._frames[frame.tariff].inputs
            part = frame.inputs if input.type.dimension == ENERGY else {}
            amounts = {zone: amount * energy_share(whole, part, zone, by_days) for zone, amount in amounts.items()}
        return amounts if input.declared.zoning else amounts[None]

    def _pasts(self, name: str) -> tuple[Past, ...]:
        return cast("tuple[Past, ...]", self.opening[name])

    def earlier_months(self, name: str) -> list[Record]:
        """Those that it remembers, before the period's first month."""
        first, records = month_start(self.period.start, -(_months_of(self.inputs[name]) or 0)), []
        for past in (past for past in self._pasts(name) if first <= past.start < month_start(self.period.start)):
            records.append(Record({"from": past.start, "to": past.end, "value": past.value}))
            records[-1].key = f"{name} of {past.start}"
        return records

    def _remembered(self, name: str) -> tuple[Past, ...]:
        planned, frame = self.of_kind(name, "remember")[0]
        new = [Past(own.period.start, own.period.end, _amount(planned, own)) for own in frame.stretches("month")]
        first = month_start(self.period.end, -(_months_of(self.inputs[name]) or 0))
        return tuple(past for past in (*self._pasts(name), *new) if past.start >= first)

    def _close(self, name: str) -> Carried:
        input = self.inputs[name]
        ledger = self._ledger(name) if input.declared.kind == "balance" else None
        items = ledger.lots if ledger else self._remembered(name)
        return Carried(input.statement.description, input.statement.clause, unit_of(input.statement), items, ledger)

    def closed(self) -> dict[str, Carried]:
        if not self._closed:
            self._closed = {name: self._close(name) for name in self.inputs}
        return self._closed
