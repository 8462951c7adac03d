"""How each balance went from its opening to its closing, and what each history remembers."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.balances.carrying import Carrying
from tariffdsl.engine.charges.charging import Portion
from tariffdsl.engine.compile.plan import PlannedMovement
from tariffdsl.engine.diagnostics.tracing import ChargeStep, Step
from tariffdsl.engine.state.bill import Bill, Carried, carried_by
from tariffdsl.engine.state.ledger import ByZone, Ledger
from tariffdsl.inputs.carried import Items, Lot, Past
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.types import quantity
from tariffdsl.output.balances import expiring
from tariffdsl.tools.explain.workings import Working, WorkingBuilder, result, shown

_LOT_TERMS = ("usable from", "until", "refunding")
_TITLES = {"add": "add to", "draw": "draw from", "share": "share", "remember": "remember"}


class Stage(NamedTuple):
    """One thing that happened to a balance or a history. docs/commands.md lists the kinds."""

    kind: str
    title: str
    period: Period
    zone: str | None = None
    amount: Decimal | None = None  # in the balance's unit
    value: str = ""
    reason: str = ""
    details: tuple[str, ...] = ()
    clause: str = ""
    place: str = ""
    formula: str = ""
    with_values: str = ""
    children: tuple[Working, ...] = ()


class ExplainedBalance(NamedTuple):
    """A balance or a history, with all that happened to it in one bill."""

    name: str
    carried: Carried
    place: str
    stages: list[Stage]

    def in_zone(self, zone: str) -> "ExplainedBalance":
        return self._replace(stages=[stage for stage in self.stages if stage.zone in (None, zone)])


def _lot_name(lot: Lot) -> str:
    name = f"the {lot.zone} lot" if lot.zone else "the lot"
    return f"{name} of {lot.month:%Y-%m}" if lot.month else f"{name} of unknown age"


class _StageBuilder:
    """Lists the stages of one balance or history over one run: a bill, or one of its months."""

    def __init__(self, name: str, run: Carrying, recorded: list[ChargeStep], workings: WorkingBuilder) -> None:
        self._name = name
        self._run = run
        self._workings = workings
        self._carried = run.closed()[name]
        self._period = run.period
        self._recorded = [each for each in recorded if each.heading.id == name and each.is_within(run.period)]
        self._wanted: ByZone = {}

    def _text(self, amount: Rational) -> str:
        return shown(amount, quantity(self._carried.unit.dimension))

    def _stage(self, kind: str, zone: str | None, amount: Rational, title: str = "") -> Stage:
        title = (title or kind) + (f"[{zone}]" if zone else "")
        return Stage(kind, title, self._period, zone, self._carried.number(amount), self._text(amount))

    def _item_text(self, item: Lot | Past) -> str:
        if isinstance(item, Past):
            return f"{item.start} to {item.end}: {self._text(item.value)}"
        terms = [f"{_lot_name(item)}: {self._text(item.amount)}"]
        if item.usable_from and item.usable_from > self._period.start:
            terms.append(f"usable from {item.usable_from}")
        terms.append(f"last day {item.until}" if item.until else "no expiry")
        if item.refundable is not None:
            terms.append(f"at most {self._text(item.refundable)} refundable")
        return ", ".join(terms)

    def _contents(self, kind: str, items: Items, reason: str = "") -> Iterator[Stage]:
        ledger = self._carried.ledger
        if ledger is None:
            count = f"{len(items)} month{'s' * (len(items) != 1)}"
            details = tuple(map(self._item_text, items))
            yield Stage(kind, kind, self._period, value=count, reason=reason, details=details)
            return
        for zone, amount in getattr(ledger, kind).items():
            lots = [lot for lot in items if isinstance(lot, Lot) and lot.zone == zone and lot.amount]
            yield self._stage(kind, zone, amount)._replace(reason=reason, details=tuple(map(self._item_text, lots)))

    def opening(self, source: str) -> Iterator[Stage]:
        return self._contents("opening", self._run.opening[self._name], source)

    def _steps(self, planned: PlannedMovement, book: Rulebook, days: Period) -> dict[str, Step]:
        """Map each role to its evaluation for just these days, or else to that for the whole period."""
        wanted = book.name, planned.movement.kind, book.movements.index(planned.movement), planned.zone
        by_period: dict[Period, dict[str, Step]] = {self._period: {}, days: {}}
        for each in self._recorded:
            is_own = (each.heading.tariff, each.heading.kind, each.heading.position, each.heading.zone) == wanted
            if is_own and each.period in by_period and days.start <= each.dates.start <= days.end:
                by_period[each.period][each.role] = each.step
        return by_period[self._period] | by_period[days]

    def _portions(self, planned: PlannedMovement, book: Rulebook) -> Iterator[Stage]:
        """Yield a stage for each month of a history, and for each side of a change of value."""
        for days, amount, _ in self._run.portions.get(planned) or [Portion(self._period, ZERO)]:
            yield self._movement(planned, days, amount, self._steps(planned, book, days))

    def _movement(self, planned: PlannedMovement, period: Period, amount: Rational, steps: dict[str, Step]) -> Stage:
        kind = planned.movement.kind
        statement = planned.movement.statement
        workings = self._workings
        stage = self._stage(kind, planned.zone, amount, f"{_TITLES[kind]} {self._name}")
        stage = stage._replace(period=period, clause=statement.clause, place=statement.span.place)
        if "quantity" in steps:
            working = workings.term(steps["quantity"], kind)
            terms = [workings.term(steps[role], role) for role in _LOT_TERMS if role in steps]
            if "when" in steps:
                terms.append(workings.condition(steps["when"], "when"))
        else:
            working = workings.condition(steps["when"], "when")
            terms = []
            stage = stage._replace(reason="its condition does not hold")
        if kind == "draw":
            self._wanted[planned.zone] = self._wanted.get(planned.zone, ZERO) + amount
        if kind == "share" and "quantity" in steps:
            reason = "its rank; what other zones have left goes to the highest first"
            stage = stage._replace(amount=None, value=result(steps["quantity"]), reason=reason)
        children = (*working.children, *terms)
        return stage._replace(formula=working.formula, with_values=working.with_values, children=children)

    def _unranked_sharing(self, planned: PlannedMovement) -> Stage:
        statement = planned.movement.statement
        title = f"share {self._name} between zones"
        reason = "what one zone has left covers another"
        return Stage("share", title, self._period, reason=reason, clause=statement.clause, place=statement.span.place)

    def movements(self, books: dict[str, Rulebook]) -> Iterator[Stage]:
        for kind in _TITLES:
            unranked = []
            for planned, frame in self._run.of_kind(self._name, kind):
                if planned.amount is None:
                    unranked.append(self._unranked_sharing(planned))
                    continue
                yield from self._portions(planned, books[frame.tariff])
            yield from dict.fromkeys(unranked)

    def _drawn(self, ledger: Ledger, zone: str | None) -> Stage:
        stage = self._stage("drawn", zone, ledger.drawn[zone])
        lacking = self._wanted[zone] - ledger.drawn[zone]
        if not lacking:
            return stage._replace(reason="all that was asked for")
        early = [lot for lot in ledger.lots if lot.zone == zone and (lot.usable_from or date.min) > self._period.end]
        return stage._replace(
            reason=f"{self._text(lacking)} less than was asked for, since no more could be used",
            details=tuple(f"{_lot_name(lot)} can be used only from {lot.usable_from}" for lot in early),
        )

    def _expired(self, lot: Lot) -> Stage:
        refunded = min(lot.amount, lot.refundable or ZERO)
        limit = f"at most {self._text(lot.refundable)} of it is refundable" if lot.refundable else "none is refundable"
        fate = f"{limit}, so {self._text(refunded)} is refunded and {self._text(lot.amount - refunded)} is lost"
        has_run_out = lot.until is not None and lot.until < self._period.end
        moment = f"after its last day, {lot.until}" if has_run_out else "when the balance was closed"
        reason = f"what was left of {_lot_name(lot)} {moment}"
        return self._stage("expired", lot.zone, lot.amount)._replace(reason=reason, details=(fate,))

    def spending(self) -> Iterator[Stage]:
        """Yield what was drawn, used and expired. Call it after `movements`, which sums what was asked for."""
        if (ledger := self._carried.ledger) is None:
            return
        yield from (self._drawn(ledger, zone) for zone, wanted in self._wanted.items() if wanted)
        for zone, amount in ledger.used.items():
            taken = tuple(f"{self._text(lot.amount)} from {_lot_name(lot)}" for lot in ledger.taken if lot.zone == zone)
            if (shared := amount - self._wanted.get(zone, ZERO)) > 0:
                taken += (f"{self._text(shared)} of this went to other zones",)
            yield self._stage("used", zone, amount)._replace(reason="oldest first" if taken else "", details=taken)
        yield from map(self._expired, ledger.expired)

    def closing(self, *, is_last: bool) -> Iterator[Stage]:
        """Only the bill's last run lists its lots."""
        ledger = self._carried.ledger
        if ledger is None:
            if is_last:
                yield from self._contents("closing", self._carried.items)
            return
        for stage in self._contents("closing", ledger.lots if is_last else ()):
            opening, added, *gone = (
                self._text(amounts[stage.zone])
                for amounts in (ledger.opening, ledger.added, ledger.used, ledger.refunded, ledger.lost)
            )
            values = " - ".join([f"{opening} + {added}", *gone])
            yield stage._replace(formula="opening + added - used - refunded - lost", with_values=values)
        if not is_last:
            return
        for day, amounts in expiring(ledger, self._period.end).items():
            reason = f"expires after {day}, unless it is used"
            for zone, amount in amounts.items():
                if amount:
                    yield self._stage("expiring", zone, amount)._replace(reason=reason)


def _opening_source(name: str, account: Account, bill: Bill) -> str:
    if bill.start != account.periods[0].start:
        return "from the month before"
    if account.earlier:
        return f"from {account.earlier.name}"
    accounts = [account, *(part.account for part in account.parts)]
    if any(name in contract.keys for each in accounts for contract in each.contracts):
        return "given"
    return "none was given, and there is no earlier bill"


def explained_balances(
    account: Account, bill: Bill, runs: Sequence[Carrying], recorded: list[ChargeStep], workings: WorkingBuilder
) -> Iterator[ExplainedBalance]:
    """Explain each balance and history. `runs` has one for each month if the bill was worked out month by month."""
    books = {contract.book.name: contract.book for contract in account.contracts}
    for name, carried in carried_by(bill).items():
        own = [run for run in runs if name in run.inputs]
        builders = [_StageBuilder(name, run, recorded, workings) for run in own]
        stages = list(builders[0].opening(_opening_source(name, account, bill)))
        for builder in builders:
            stages += builder.movements(books)
            stages += builder.spending()
            stages += builder.closing(is_last=builder is builders[-1])
        yield ExplainedBalance(name, carried, own[0].inputs[name].statement.span.place, stages)
