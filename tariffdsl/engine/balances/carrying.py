"""Runs the balances and histories of an invoice through one period. Tariffs that declare the same one share it."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import cast

from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period, month_end, month_start
from tariffdsl.base.units import ENERGY, quantity_text
from tariffdsl.engine.balances.history import aggregation_of, one_for_each_month
from tariffdsl.engine.charges.charging import Portion, on_last_day, portions_of
from tariffdsl.engine.compile.plan import PlannedMovement
from tariffdsl.engine.state.bill import Carried
from tariffdsl.engine.state.frame import Frame, Value
from tariffdsl.engine.state.ledger import ByZone, Ledger, ZonePriority, by_zone, ledger_of
from tariffdsl.engine.state.readings import energy_share
from tariffdsl.inputs.carried import Items, Lot, Past, unit_of
from tariffdsl.inputs.values import Record
from tariffdsl.language.model.tree import Input
from tariffdsl.language.syntax.source import fault, one_line


def _months_of(input: Input) -> int | None:
    return input.statement.carrying.months if input.statement.carrying else None


def _portions(planned: PlannedMovement, frame: Frame) -> list[Portion]:
    assert planned.amount is not None and planned.movement.amount is not None
    return portions_of(planned.as_charge(planned.amount, planned.movement.amount), frame)


def _total(portions: list[Portion]) -> Rational:
    return sum((portion.quantity for portion in portions), ZERO)


def _amount_by(day: date, planned: PlannedMovement, frame: Frame) -> Rational:
    """Return what a movement comes to from the period's start to the end of a day. It needs interval data."""
    (so_far,) = frame.readings.frames_for(frame, (Period(frame.period.start, day),))
    return max(_total(_portions(planned, so_far)), ZERO)


def _new_lot(planned: PlannedMovement, frame: Frame, amount: Rational) -> Lot:
    """Return a lot that is dated to the last month of the frame's period."""
    usable_from = on_last_day(frame, planned.usable_from) if planned.usable_from else None
    until = on_last_day(frame, planned.until) if planned.until else None
    if until is None and (months := _months_of(planned.movement.carried)) is not None:
        until = month_end(frame.period.end, months)
    refundable = None
    if planned.refunding and planned.movement.refunding:
        portions = portions_of(planned.as_charge(planned.refunding, planned.movement.refunding), frame)
        refundable = max(_total(portions), ZERO)
    return Lot(amount, planned.zone, month_start(frame.period.end), usable_from, until, refundable)


def _lots_by_month(planned: PlannedMovement, frame: Frame, amount: Rational) -> Iterator[Lot]:
    """Each month gets what it added to the running total, so that rounding leaves the lots equal to the whole."""
    dated = ZERO
    for month in frame.stretches("month"):
        end = month.period.end
        so_far = amount if end == frame.period.end else min(_amount_by(end, planned, frame), amount)
        if so_far > dated:
            yield _new_lot(planned, month, so_far - dated)
            dated = so_far


def _ends_inside(lot: Lot, period: Period) -> bool:
    return lot.until is not None and period.start <= lot.until < period.end


class Carrying:
    """A balance's movements are run when one of its fields is first read, or else when the bill closes."""

    def __init__(
        self,
        inputs: Mapping[str, Input],
        opening: Mapping[str, Items],
        zones: tuple[str, ...],
        period: Period,
        *,
        has_intervals: bool,
    ) -> None:
        self._has_intervals = has_intervals
        self.inputs = inputs
        self.opening = opening
        self._zones = zones
        self.period = period
        self._frames: dict[str, Frame] = {}
        # The keys are the balance and then the statement's text, so that of two tariffs only the first runs it.
        self._movements: dict[str, dict[object, tuple[PlannedMovement, Frame]]] = {name: {} for name in inputs}
        self._duplicates: dict[PlannedMovement, list[tuple[PlannedMovement, Frame]]] = {}
        self._ledgers: dict[str, Ledger] = {}
        self._under_way: set[str] = set()
        self._closed: dict[str, Carried] = {}
        # What each addition, draw and history came to, for explanations.
        self.portions: dict[PlannedMovement, list[Portion]] = {}
        # Whether every draw so far got all that it asked for.
        self.is_covered = True

    def join(self, movements: list[PlannedMovement], frame: Frame, *, may_differ: bool) -> None:
        """Add a tariff's movements. With `may_differ`, one that an earlier tariff has is run in both, and compared."""
        self._frames[frame.tariff] = frame
        for planned in movements:
            own = self._movements[planned.movement.carried.name]
            key = one_line(planned.movement.statement.span.text), planned.zone
            if key not in own:
                own[key] = planned, frame
                continue
            first, first_frame = own[key]
            if first_frame is frame:
                # One tariff has the statement twice, and both count.
                own[key, len(own)] = planned, frame
            elif may_differ:
                self._duplicates.setdefault(first, []).append((planned, frame))

    def _warn_of_duplicates(self, planned: PlannedMovement, frame: Frame, amount: Rational) -> None:
        for duplicate, other in self._duplicates.get(planned, ()):
            try:
                theirs = _total(_portions(duplicate, other.apart(other.dates)))
            except TariffError:
                # Only the first tariff needs the inputs of a shared statement.
                continue
            if theirs != amount:
                movement = planned.movement
                first, second = (quantity_text(each, movement.carried.type.dimension) for each in (amount, theirs))
                frame.warn(
                    f"{movement.carried.name}: the `{movement.kind}` at {movement.statement.span.place} gives {first} "
                    f"in {frame.tariff}, which is taken, but {second} in {other.tariff}. Make them agree."
                )

    def _zones_of(self, name: str) -> list[str | None]:
        return list(self._zones) if self.inputs[name].declared.zoning else [None]

    def of_kind(self, name: str, kind: str) -> list[tuple[PlannedMovement, Frame]]:
        """Return one kind of a balance's movements, each with the frame of its tariff."""
        return [(planned, frame) for planned, frame in self._movements[name].values() if planned.movement.kind == kind]

    def _lots(self, name: str) -> tuple[Lot, ...]:
        return cast("tuple[Lot, ...]", self.opening[name])

    def _amount(self, planned: PlannedMovement, frame: Frame) -> Rational:
        self.portions[planned] = _portions(planned, frame)
        amount = _total(self.portions[planned])
        if amount < 0:
            hint = "write max(..., 0) round it, with a unit"
            raise fault(planned.movement.statement.span, "the amount is negative", hint)
        self._warn_of_duplicates(planned, frame, amount)
        return amount

    def _is_dated_inside(self, name: str) -> bool:
        """A balance that is netted over a whole bill still keeps its dates, where interval data shows them."""
        return self._has_intervals and bool(self.of_kind(name, "net"))

    def _additions(self, name: str) -> Iterator[Lot]:
        for planned, frame in self.of_kind(name, "add"):
            amount = self._amount(planned, frame)
            if amount and self._is_dated_inside(name):
                yield from _lots_by_month(planned, frame, amount)
            elif amount:
                yield _new_lot(planned, frame, amount)

    def _wanted_by(self, name: str, day: date) -> ByZone:
        wanted = dict.fromkeys(self._zones_of(name), ZERO)
        for planned, frame in self.of_kind(name, "draw"):
            is_whole = day == self.period.end
            wanted[planned.zone] += self._amount(planned, frame) if is_whole else _amount_by(day, planned, frame)
        return wanted

    def _zone_priority(self, name: str) -> ZonePriority | None:
        shares = self.of_kind(name, "share")
        ranks = {planned.zone: on_last_day(frame, planned.amount) for planned, frame in shares if planned.amount}
        return ZonePriority(ranks or None) if shares else None

    def _run(self, name: str) -> Ledger:
        opening = self._lots(name)
        additions = list(self._additions(name))
        wanted = self._wanted_by(name, self.period.end)
        last_days = {lot.until for lot in (*opening, *additions) if lot.until and _ends_inside(lot, self.period)}
        wanted_by = {day: self._wanted_by(name, day) for day in last_days if self._is_dated_inside(name)}
        closings = self.of_kind(name, "close")
        is_closed = any(planned.when is None or on_last_day(frame, planned.when) for planned, frame in closings)
        try:
            priority = self._zone_priority(name)
            ledger = ledger_of(opening, additions, wanted, priority, self.period, wanted_by, is_closed=is_closed)
        except BadValueError as error:
            raise error.of_input(name) from None
        self.is_covered &= ledger.drawn == wanted
        self._warn_of_dates(name, ledger)
        if is_closed:
            self._warn_of_unknown_refund(name, ledger)
        return ledger

    def _warn_of_unknown_refund(self, name: str, ledger: Ledger) -> None:
        """A lot that was typed with no `refundable` may have been owed a refund, if the tariff's own lots are."""
        refunding = [frame for planned, frame in self.of_kind(name, "add") if planned.refunding]
        unknown = sum((lot.amount for lot in ledger.expired if lot.refundable is None), ZERO)
        if refunding and unknown:
            amount = quantity_text(unknown, self.inputs[name].type.dimension)
            refunding[0].warn(
                f"{name} is closed, but no refund is billed for {amount} of it, whose limit is not known. "
                f"Give {name} as a list of lots, each with its `refundable`."
            )

    def _warn_of_dates(self, name: str, ledger: Ledger) -> None:
        """A lot that can be used on only some of the period's days may have covered the others."""
        frame = next(iter(self._frames.values()))
        opens_late = {lot.usable_from for lot in self._lots(name) if (lot.usable_from or date.min) > self.period.start}
        for lot in ledger.taken:
            if _ends_inside(lot, self.period) and not self._is_dated_inside(name):
                limit = f"its last day is {lot.until}"
            elif lot.usable_from in opens_late:
                limit = f"it can be used only from {lot.usable_from}"
            else:
                continue
            amount = quantity_text(lot.amount, self.inputs[name].type.dimension)
            frame.warn(
                f"{name}: a lot gave {amount} for the whole period, although {limit}. "
                "That may be too much; bill the days on each side of that date apart."
            )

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
        """Read a balance. A part of the period has its share of what was added, drawn, refunded or lost."""
        input = self.inputs[name]
        if field == "opening":
            amounts = by_zone(self._lots(name), self._zones_of(name))
        else:
            amounts = getattr(self._ledger(name), field)
        if frame.period != self.period and field not in ("opening", "closing"):
            if field == "drawn" and any(amounts.values()) and self._is_dated_inside(name):
                frame.note(f"What {name} gave is shared between the parts of the period as their energy is.")
            by_days = frame.period.days / self.period.days
            whole = self._frames[frame.tariff].inputs
            part = frame.inputs if input.type.dimension == ENERGY else {}
            amounts = {zone: amount * energy_share(whole, part, zone, by_days) for zone, amount in amounts.items()}
        return amounts if input.declared.zoning else amounts[None]

    def _pasts(self, name: str) -> tuple[Past, ...]:
        return cast("tuple[Past, ...]", self.opening[name])

    def _by_month(self, name: str, pasts: list[Past]) -> list[Past]:
        statement = self.inputs[name].statement
        aggregation = aggregation_of(statement)
        months = one_for_each_month(pasts, aggregation)
        if len(months) < len(pasts) and statement.carrying and not statement.carrying.joined_by:
            next(iter(self._frames.values())).note(
                f"{name} keeps the {aggregation} of the values that several bills gave for one month; "
                f"to choose, write `by {aggregation}` or another way after its months ({statement.span.place})."
            )
        return months

    def earlier_months(self, name: str) -> list[Record]:
        """Return the months that a history remembers from before the period's first month."""
        first = month_start(self.period.start, -(_months_of(self.inputs[name]) or 0))
        pasts = [past for past in self._pasts(name) if first <= past.start < month_start(self.period.start)]
        records = []
        for past in self._by_month(name, pasts):
            records.append(Record({"from": past.start, "to": past.end, "value": past.value}))
            records[-1].key = f"{name} of {past.start}"
        return records

    def _new_months(self, name: str) -> Iterator[Past]:
        planned, frame = self.of_kind(name, "remember")[0]
        self.portions[planned] = []
        for month in frame.stretches("month"):
            value = _total(_portions(planned, month))
            if planned.movement.basis.charges and aggregation_of(self.inputs[name].statement) == "sum":
                # The amounts of charges are those of the whole period.
                value *= month.period.days / frame.period.days
            self.portions[planned].append(Portion(month.period, value))
            yield Past(month.period.start, month.period.end, value)

    def _remembered(self, name: str) -> tuple[Past, ...]:
        first = month_start(self.period.end, -(_months_of(self.inputs[name]) or 0))
        pasts = [past for past in (*self._pasts(name), *self._new_months(name)) if past.start >= first]
        return tuple(self._by_month(name, pasts))

    def _close(self, name: str) -> Carried:
        input = self.inputs[name]
        ledger = self._ledger(name) if input.declared.kind == "balance" else None
        items = ledger.lots if ledger else self._remembered(name)
        return Carried(input.statement.description, input.statement.clause, unit_of(input.statement), items, ledger)

    def closed(self) -> dict[str, Carried]:
        """Run the movements that are left, and return what each balance and history closes with."""
        if not self._closed:
            self._closed = {name: self._close(name) for name in self.inputs}
        return self._closed
