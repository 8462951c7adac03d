"""Why each line of a bill is what it is, and why the other charges are not there."""

from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.errors import TariffError, quoted, suggestion
from tariffdsl.base.exact import ONE
from tariffdsl.base.units import MONEY
from tariffdsl.engine.account import Account
from tariffdsl.engine.bill import Bill, Entry, Line, entries_of
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.tracing import ChargeStep, Step, Trace
from tariffdsl.explaining.workings import Wording, Working, result, shown, with_values
from tariffdsl.model.rulebook import Charge, Rulebook
from tariffdsl.model.tree import EachItem
from tariffdsl.model.types import quantity
from tariffdsl.render.bill_text import full_label
from tariffdsl.syntax.source import one_line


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
        """Every input that it depends on, however deep."""
        found, seen, pending = {}, set(), list(reversed(self.children))
        while pending:
            if (working := pending.pop()) not in seen:
                seen.add(working)
                found.update({working.name: working} if working.kind == "input" else {})
                pending += reversed(working.children)
        return list(found.values())


class ExplainedBill(NamedTuple):
    bill: Bill
    # In the order of the bill's lines and then its settlement items.
    lines: list[Explanation]
    absent: list[Explanation]

    def only(self, name: str) -> "ExplainedBill":
        """Those named as ID, ID.ZONE, or either with TARIFF. in front."""

        def is_named(each: Explanation) -> bool:
            return name.removeprefix(f"{each.tariff}.") in (each.id, each.name)

        lines, absent = (list(filter(is_named, explanations)) for explanations in (self.lines, self.absent))
        if not lines and not absent:
            known = dict.fromkeys(each.id for each in (*self.lines, *self.absent))
            raise TariffError(f"--line: there is no charge {quoted(name)}", suggestion(name, known))
        return ExplainedBill(self.bill, lines, absent)


def _steps_of(entry: Entry, bill: Bill, recorded: list[ChargeStep]) -> dict[str, Step]:
    """The evaluation that made an entry: over the whole period, with the rates of the entry's own days."""
    part, steps = entry.part, dict[str, Step]()
    period = (part.whole or part.period) if part else None
    for each in recorded:
        is_period = (each.period.start, each.period.end) == (
            (period.start, period.end) if period else (bill.start, bill.end)
        )
        is_dates = not (part and part.whole) or each.dates.start == part.period.start
        if (each.heading, each.item) == (entry.heading, entry.item) and is_period and is_dates:
            steps.setdefault(each.role, each.step)
    return steps


def _explained_line(
    entry: Entry, line: Line, bill: Bill, charge: Charge, steps: dict[str, Step], wording: Wording
) -> Explanation:
    terms = [steps[role] for role in ("quantity", "rate") if role in steps]
    exact = shown(entry.quantity * (ONE if entry.rate is None else entry.rate), quantity(MONEY))
    split = ""
    if entry.part and entry.part.whole:
        share, whole = (
            shown(value, quantity(entry.heading.dimension)) for value in (entry.quantity * ONE, terms[0].value)
        )
        split = f"{share} of the {whole} falls on {entry.part.period}, split by {entry.part.method}"
    conditions = (wording.condition(steps["when"], "when"),) if "when" in steps else ()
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
        children=(*wording.sources(*terms), *conditions),
    )


def _absent_charges(
    book: Rulebook, entries: list[Entry], recorded: list[ChargeStep], wording: Wording
) -> list[Explanation]:
    billed = {(entry.heading, entry.item) for entry in entries}
    last_steps = {
        (each.heading, each.item): each for each in recorded if each.heading.tariff == book.name and each.role != "rate"
    }
    absent = []
    for charge in book.all_charges:
        blank = Explanation(
            book.name,
            charge.name,
            None,
            None,
            charge.statement.label.words.partition(": {")[0],
            charge.statement.clause,
            charge.statement.span.place,
        )
        own = [
            each
            for each in last_steps.values()
            if each.heading.position == charge.position and each.heading.kind == charge.statement.kind
        ]
        lists = [loop.items for loop in charge.loops if isinstance(loop, EachItem)]
        if lists and not own:
            absent.append(blank._replace(reason=f"{one_line(lists[0].span.text)} has no items"))
        for each in (each for each in own if (each.heading, each.item) not in billed):
            working = wording.condition(each.step, each.role)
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


def explain(account: Account) -> ExplainedBill:
    """Makes the account's bill, and explains it from the record of that same evaluation."""
    trace = Trace()
    (bill,) = bills_of(account, trace.plan_for)
    books = {contract.book.name: contract.book for contract in account.contracts}
    wording = Wording()
    entries, recorded = entries_of(bill), trace.charge_steps
    lines = [
        _explained_line(
            entry,
            line,
            bill,
            books[line.tariff].all_charges[entry.heading.position],
            _steps_of(entry, bill, recorded),
            wording,
        )
        for entry, line in zip(entries, (*bill.lines, *bill.settlement), strict=True)
    ]
    absent = [each for book in books.values() for each in _absent_charges(book, entries, recorded, wording)]
    return ExplainedBill(bill, lines, absent)
