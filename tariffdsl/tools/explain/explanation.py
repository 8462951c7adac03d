"""Why each line of a bill is what it is, and why the other charges are not there."""

from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.errors import TariffError, quoted, suggestion
from tariffdsl.base.exact import ONE
from tariffdsl.base.period import Period
from tariffdsl.base.units import MONEY
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.diagnostics.tracing import ChargeStep, Step, Trace
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill, Entry, Line, carried_by, entries_of
from tariffdsl.language.model.rulebook import Charge, Rulebook
from tariffdsl.language.model.tree import EachItem
from tariffdsl.language.model.types import quantity
from tariffdsl.language.syntax.source import one_line
from tariffdsl.output.bill_text import full_label
from tariffdsl.tools.explain.balances import ExplainedBalance, explained_balances
from tariffdsl.tools.explain.workings import Working, WorkingBuilder, result, shown, with_values


class Explanation(NamedTuple):
    """A line, or a charge that gave none: then it has a reason and no amount."""

    tariff: str
    id: str
    zone: str | None
    item: str | None
    label: str
    clause: str
    place: str
    amount: Decimal | None = None
    reason: str = ""
    formula: str = ""
    with_values: str = ""
    terms: str = ""  # the quantity and the rate
    split: str = ""
    rounding: str = ""
    children: tuple[Working, ...] = ()

    @property
    def name(self) -> str:
        return ".".join(filter(None, (self.id, self.zone)))

    def inputs(self) -> list[Working]:
        """List every input that the line depends on, however indirectly."""
        found = {}
        seen = set()
        pending = list(reversed(self.children))
        while pending:
            if (working := pending.pop()) not in seen:
                seen.add(working)
                if working.kind == "input":
                    found[working.name] = working
                pending += reversed(working.children)
        return list(found.values())


class ExplainedBill(NamedTuple):
    """A bill, with the explanations of its lines, its absent charges and its balances."""

    bill: Bill
    # These are in the order of the bill's lines and then its settlement items.
    lines: list[Explanation]
    absent: list[Explanation]
    balances: list[ExplainedBalance]
    # The balances and histories that the tariffs have and this account does not, each with its condition.
    not_carried: dict[str, str]

    def _balances_named(self, name: str) -> list[ExplainedBalance]:
        for section in self.bill.sections:
            name = name.removeprefix(f"{section.tariff}.")
        name, _, zone = name.partition(".")
        named = [each for each in self.balances if each.name == name]
        if not zone:
            return named
        return [each.in_zone(zone) for each in named if any(stage.zone == zone for stage in each.stages)]

    def only(self, name: str) -> "ExplainedBill":
        """Keep only what is named as ID, ID.ZONE, or either with TARIFF. in front."""

        def is_named(each: Explanation) -> bool:
            return name.removeprefix(f"{each.tariff}.") in (each.id, each.name)

        lines = list(filter(is_named, self.lines))
        absent = list(filter(is_named, self.absent))
        balances = self._balances_named(name)
        if lines or absent or balances:
            return self._replace(lines=lines, absent=absent, balances=balances)
        if name in self.not_carried:
            raise TariffError(f"--line: this bill carries no {name}", f"it is carried when {self.not_carried[name]}")
        known = [*(each.id for each in (*self.lines, *self.absent)), *(each.name for each in self.balances)]
        kinds = "charge or balance" if self.balances else "charge"
        raise TariffError(f"--line: there is no {kinds} {quoted(name)}", suggestion(name, dict.fromkeys(known)))


def _steps_of(entry: Entry, bill: Bill, recorded: list[ChargeStep]) -> dict[str, Step]:
    """Find the evaluation that made an entry: over the whole period, with the rates of the entry's own days."""
    part = entry.part
    period = (part.whole or part.period) if part else None
    days = (period.start, period.end) if period else (bill.start, bill.end)
    steps: dict[str, Step] = {}
    for each in recorded:
        is_period = (each.period.start, each.period.end) == days
        is_dates = not (part and part.whole) or each.dates.start == part.period.start
        if (each.heading, each.item) == (entry.heading, entry.item) and is_period and is_dates:
            steps.setdefault(each.role, each.step)
    return steps


def _explained_line(
    entry: Entry, line: Line, bill: Bill, charge: Charge, steps: dict[str, Step], workings: WorkingBuilder
) -> Explanation:
    terms = [steps[role] for role in ("quantity", "rate") if role in steps]
    exact = shown(entry.quantity * (ONE if entry.rate is None else entry.rate), quantity(MONEY))
    split = ""
    if entry.part and entry.part.whole:
        type = quantity(entry.heading.dimension)
        share = shown(entry.quantity * ONE, type)
        whole = shown(terms[0].value, type)
        split = f"{share} of the {whole} falls on {entry.part.period}, split by {entry.part.method}"
    conditions = (workings.condition(steps["when"], "when"),) if "when" in steps else ()
    return Explanation(
        line.tariff,
        line.id,
        line.zone,
        entry.item,
        full_label(bill, line),
        line.clause,
        charge.statement.span.place,
        line.amount,
        formula=" at ".join(one_line(node.span.text) for node in (charge.quantity, charge.rate) if node),
        with_values=" at ".join(map(with_values, terms)),
        terms=" at ".join(map(result, terms)),
        split=split,
        rounding=f"{exact}, rounded half away from zero to the grosz"
        + (", and credited" if charge.statement.kind == "credit" else ""),
        children=(*workings.sources(*terms), *conditions),
    )


def _absent_charges(
    book: Rulebook, entries: list[Entry], recorded: list[ChargeStep], workings: WorkingBuilder
) -> list[Explanation]:
    billed = {(entry.heading, entry.item) for entry in entries}
    last_steps = {
        (each.heading, each.item): each for each in recorded if each.heading.tariff == book.name and each.role != "rate"
    }
    absent = []
    for charge in book.all_charges:
        blank = Explanation(
            tariff=book.name,
            id=charge.name,
            zone=None,
            item=None,
            label=charge.statement.label.words.partition(": {")[0],
            clause=charge.statement.clause,
            place=charge.statement.span.place,
        )
        own = [
            each
            for each in last_steps.values()
            if each.heading.position == charge.position and each.heading.kind == charge.statement.kind
        ]
        lists = [loop.items for loop in charge.loops if isinstance(loop, EachItem)]
        if lists and not own:
            absent.append(blank._replace(reason=f"{one_line(lists[0].span.text)} has no items"))
        for each in own:
            if (each.heading, each.item) in billed:
                continue
            working = workings.condition(each.step, each.role)
            reason = "its condition does not hold" if each.role == "when" else "there is nothing to bill"
            absent.append(
                blank._replace(
                    zone=each.heading.zone,
                    item=each.item,
                    reason=reason,
                    formula=working.formula,
                    with_values=working.with_values,
                    children=working.children,
                )
            )
    return absent


def _not_carried(account: Account, bill: Bill) -> dict[str, str]:
    return {
        name: one_line(input.when.span.text)
        for contract in account.contracts
        for name, input in contract.book.inputs.items()
        if input.when and name not in carried_by(bill)
    }


def _explained_bill(account: Account, bill: Bill, trace: Trace) -> ExplainedBill:
    books = {contract.book.name: contract.book for contract in account.contracts}
    workings = WorkingBuilder(carried_by(bill))
    period = Period(bill.start, bill.end)
    entries = entries_of(bill)
    recorded = [each for each in trace.charge_steps if each.is_within(period)]
    lines = []
    for entry, line in zip(entries, (*bill.lines, *bill.settlement), strict=True):
        charge = books[line.tariff].all_charges[entry.heading.position]
        lines.append(_explained_line(entry, line, bill, charge, _steps_of(entry, bill, recorded), workings))
    absent = [each for book in books.values() for each in _absent_charges(book, entries, recorded, workings)]
    runs = [run for days, run in trace.runs.items() if bill.start <= days.start <= bill.end]
    balances = list(explained_balances(account, bill, runs, recorded, workings))
    return ExplainedBill(bill, lines, absent, balances, _not_carried(account, bill))


def explain_each(account: Account) -> list[ExplainedBill]:
    """Make the account's bills, and explain them from the record of that same evaluation."""
    trace = Trace()
    return [_explained_bill(account, bill, trace) for bill in bills_of(account, trace.plan_for)]


def explain(account: Account) -> ExplainedBill:
    """Make and explain the bill of an account that has just one period."""
    (explained,) = explain_each(account)
    return explained
