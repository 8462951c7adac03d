"""Runs an account's tariffs through its periods, and takes VAT once on each bill."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import reduce
from typing import NamedTuple

from tariffdsl.base.errors import MissingInputError, TariffError, listing
from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.period import Period
from tariffdsl.engine.accounts.account import Account, Contract, inputs_by_month, with_inputs
from tariffdsl.engine.accounts.applications import check_applied_inputs
from tariffdsl.engine.accounts.combining import includes_vat, twice_billed_warnings
from tariffdsl.engine.balances.carrying import Carrying
from tariffdsl.engine.balances.draws import check_draws
from tariffdsl.engine.balances.opening import carried_inputs, opening_of
from tariffdsl.engine.charges.charging import add_lines, add_settlement, on_last_day, run_checks
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.diagnostics.monthly_doubts import repeated_by_month
from tariffdsl.engine.diagnostics.slips import can_have_slips, remark_on_slips
from tariffdsl.engine.diagnostics.unused import UnusedInputs
from tariffdsl.engine.state.bill import Bill, Carried, Entry, Part, Tax, Totals
from tariffdsl.engine.state.frame import Draft, Frame
from tariffdsl.engine.state.ledger import Ledger
from tariffdsl.engine.state.readings import Inputs, Readings
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax.source import fault

# An explanation and the search for missing inputs each bill with plans of their own.
Planner = Callable[[Rulebook, Shape], Plan]
# This is one tariff of the invoice, ready to be run for one period.
_Section = tuple[Plan, Inputs, Readings]
# This is the same tariff while it runs.
_Running = tuple[Plan, Frame]
# These are the name and the title of each tariff.
_Titles = tuple[tuple[str, str], ...]


def _totals(lines: list[Entry], settlement: list[Entry], tax: Tax) -> Totals:
    amounts = [line.grosze for line in lines]
    if tax.rounded_on == "tariff":
        tariffs = {line.heading.tariff for line in lines}
        vat = sum(tax.on([line.grosze for line in lines if line.heading.tariff == tariff]) for tariff in tariffs)
    else:
        vat = tax.on(amounts)
    gross = sum(amounts) if tax.is_included else sum(amounts) + vat
    due = gross
    for item in settlement:
        due = due + item.grosze
    return Totals(gross - vat, vat, gross, due)


def _remark_on_readings(account: Account, draft: Draft) -> None:
    for contract in account.contracts:
        for reading in contract.readings.interim:
            if reading["date"] not in draft.used_readings:
                draft.warnings.append(
                    f"The reading of {reading['date']} is not used, since no rate of energy changes on that day."
                )


def _distinct(remarks: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(remarks) if len(remarks) > 1 else remarks)


class Run(NamedTuple):
    """The tariffs, run through one period."""

    draft: Draft
    frames: list[Frame]
    settlement: list[Entry]
    tax: Tax
    carried: dict[str, Carried]
    # These are its lines, if its draws were met in full. A later run of the same bill counts their VAT.
    paid_lines: list[Entry]


def _tax(tariffs: list[_Running], last_day: date) -> Tax:
    """Return the tax at the rate of the bill's last day, even for one of its earlier months."""
    first_plan, _ = tariffs[0]
    first = first_plan.book
    is_by_line = False
    is_by_tariff = False
    agreed: Rational | None = None
    for plan, own in tariffs:
        frame = own if own.period.end == last_day else own.on(last_day)
        for condition in plan.vat_by_line:
            is_by_line |= on_last_day(frame, condition)
        for condition in plan.vat_by_tariff:
            is_by_tariff |= on_last_day(frame, condition)
        rate = on_last_day(frame, plan.vat_rate)
        book = plan.book
        if agreed is not None and rate != agreed:
            rates = f"{decimal_of(100 * agreed)} % in {first.name}, but {decimal_of(100 * rate)} % in {book.name}"
            raise TariffError(f"these tariffs cannot be combined on one invoice: VAT is {rates}")
        if rate.numerator < 0 and book.vat:
            raise fault(book.vat.span, "the VAT rate is negative", "correct its formula")
        agreed = rate
    assert agreed is not None
    if is_by_line:
        return Tax(agreed, includes_vat(first), "line")
    return Tax(agreed, includes_vat(first), "tariff" if is_by_tariff else "sum")


def _is_customised(contract: Contract) -> bool:
    """Tell whether a user's file, a pinned day or an input for this tariff alone can change a shared rule's value."""
    book = contract.book
    return not book.files[0].is_bundled or book.day is not None or any("." in key for key in contract.keys.values())


def _dated(entries: list[Entry], month: Period) -> list[Entry]:
    return [entry if entry.part else entry._replace(part=Part(month)) for entry in entries]


def _ledger_through(runs: list[Run], name: str) -> Ledger | None:
    """Join a balance's ledgers, from the run in which it began or last changed its zones."""
    ledgers: list[Ledger] = []
    for run in runs:
        ledger = run.carried[name].ledger if name in run.carried else None
        if ledger is None or (ledgers and ledger.closing.keys() != ledgers[-1].closing.keys()):
            ledgers.clear()
        if ledger:
            ledgers.append(ledger)
    return reduce(Ledger.followed_by, ledgers) if ledgers else None


def joined_runs(runs: list[Run]) -> Run:
    """Join the months or the parts of one bill. It has a set of lines for each, and takes VAT as the last does."""
    last = runs[-1]
    tariffs = [frame.tariff for frame in last.frames]
    draft = last.draft
    lines = [entry for run in runs for entry in _dated(run.draft.lines, run.frames[0].period)]
    draft.lines = sorted(lines, key=lambda entry: tariffs.index(entry.heading.tariff))
    draft.warnings = [warning for run in runs for warning in run.draft.warnings]
    draft.notes = [note for run in runs for note in run.draft.notes]
    for position, frame in enumerate(last.frames):
        frame.read.update(*(run.frames[position].read for run in runs))
    carried = {name: each._replace(ledger=_ledger_through(runs, name)) for name, each in last.carried.items()}
    settlement = [entry for run in runs for entry in _dated(run.settlement, run.frames[0].period)]
    paid = [line for run in runs for line in run.paid_lines]
    return last._replace(settlement=settlement, carried=carried, paid_lines=paid)


def bill_of(account: Account, period: Period, run: Run, unused: tuple[str, ...]) -> Bill:
    """Add up a run's lines. `unused` are the keys of the inputs that changed nothing."""
    return _bill(account.group, _titles(account), period, run, unused)


def _titles(account: Account) -> _Titles:
    return tuple([(contract.book.name, contract.book.title) for contract in account.contracts])


def _bill(group: str, titles: _Titles, period: Period, run: Run, unused: tuple[str, ...]) -> Bill:
    draft = run.draft
    totals = _totals(draft.lines, run.settlement, run.tax)
    warnings = _distinct(draft.warnings)
    notes = _distinct(draft.notes)
    entries = draft.lines + run.settlement
    return Bill(group, period, titles, entries, totals, run.tax, warnings, notes, unused, run.carried)


class Billing:
    """Makes an account's bills in order. Each opens with what the one before it closed with."""

    def __init__(self, account: Account, planner: Planner) -> None:
        self._account = account
        self._planner = planner
        self._plans = [planner(contract.book, contract.shape) for contract in account.contracts]
        self._books = tuple([contract.book for contract in account.contracts])
        self._books_with_slips = list(filter(can_have_slips, self._books))
        self._warnings = account.warnings.copy()
        if len(self._books) > 1:
            self._warnings += check_applied_inputs(account.contracts)
        self._may_differ = any(map(_is_customised, account.contracts))
        self._unused = UnusedInputs(account)
        self.carried = carried_inputs(self._plans)
        self.opening = opening_of(account, self._plans, self.carried)

    def bills(self) -> list[Bill]:
        account = self._account
        runs = zip(account.periods, self.runs(), strict=True)
        titles = _titles(account)
        return [_bill(account.group, titles, period, run, self.remark_on(run, period)) for period, run in runs]

    def runs(self, invoices: Sequence[Period] = (), paid_lines: Sequence[Entry] = ()) -> Iterator[Run]:
        """Run each period. With `invoices`, each is a part of one, and the first follows `paid_lines`."""
        account = self._account
        first, *others = account.periods
        if self.carried and account.meter and not others and len(first.by_month) > 1 and self._moves_by_month():
            run = joined_runs(self._runs_by_month(first, invoices[0] if invoices else first, paid_lines))
            for contract in account.contracts:
                run.draft.warnings += repeated_by_month(contract, first, run.draft.lines, self.carried)
            yield run
            return
        paid = list(paid_lines)
        for period, invoice, sections in zip(
            account.periods, invoices or account.periods, self._sections(), strict=True
        ):
            yield self._run(period, sections, invoice, paid)
            paid = []

    def _sections(self) -> list[list[_Section]]:
        """Return the tariffs for each period, with what was typed and what was metered in it."""
        periods = self._account.periods
        sections: list[list[_Section]] = [[] for _ in periods]
        for plan, contract in zip(self._plans, self._account.contracts, strict=True):
            for own, metered in zip(sections, contract.readings.by_period(periods), strict=True):
                own.append((plan, contract.inputs | metered, contract.readings))
        return sections

    def _moves_by_month(self) -> bool:
        """Tell whether anything moves month by month, as all does that is not netted over the bill."""
        movements = (planned.movement for plan in self._plans for planned in plan.movements)
        netted = {movement.carried.name for movement in movements if movement.kind == "net"}
        monthly = [name for name in self.carried if name not in netted]
        if netted and monthly:
            self._warnings.append(
                f"{listing(sorted(netted))} should be netted over the whole bill, but moves month by month, "
                f"as {listing(monthly)} must. Give the period's totals in place of the meter file to net it."
            )
        return bool(monthly)

    def _runs_by_month(self, period: Period, invoice: Period, paid_lines: Sequence[Entry]) -> list[Run]:
        """What is carried moves month by month, even inside one bill, wherever interval data can show the months."""
        months = period.by_month
        sections: list[list[_Section]] = [[] for _ in months]
        for contract in self._account.contracts:
            typed = inputs_by_month(contract, period)
            metered = contract.readings.by_period(months)
            for own, inputs, from_meter in zip(sections, typed, metered, strict=True):
                plan = self._planner(contract.book, with_inputs(contract, inputs).shape)
                own.append((plan, inputs | from_meter, contract.readings))
        runs: list[Run] = []
        for month, own in zip(months, sections, strict=True):
            paid = [*paid_lines, *(line for run in runs for line in run.paid_lines)]
            runs.append(self._run(month, own, invoice, paid))
        return runs

    def _run(self, period: Period, sections: list[_Section], invoice: Period, paid_lines: list[Entry]) -> Run:
        """Run the tariffs through a period, which may be one month or one part of an invoice."""
        draft = Draft(self._warnings, self._account.notes)
        draft.paid_lines = paid_lines
        draft.invoice = invoice
        frames: list[Frame] = []
        tariffs: list[_Running] = []
        for plan, inputs, readings in sections:
            frame = Frame(plan.book.name, inputs, period, readings, draft)
            frames.append(frame)
            tariffs.append((plan, frame))
        carrying = self._opened(tariffs, draft, period) if self.carried else None
        for plan, frame in tariffs:
            if not carrying:
                run_checks(plan.checks, frame.apart(period))
            add_lines(plan.charges, frame, draft.lines)
        draft.tax = tax = _tax(tariffs, invoice.end)
        carried = self._closed(carrying, draft, period) if carrying else {}
        settlement: list[Entry] = []
        for plan, frame in tariffs:
            if plan.settlement:
                add_settlement(plan.settlement, frame, settlement)
            if plan.late_checks:
                run_checks(plan.late_checks, frame.apart(period))
            frame.readings.remark_on(frame)
        paid = draft.lines if carrying and carrying.is_covered else []
        return Run(draft, frames, settlement, tax, carried, paid)

    def _opened(self, tariffs: list[_Running], draft: Draft, period: Period) -> Carrying:
        """Open the balances and histories, and run the checks of every tariff."""
        account = self._account
        zones = account.contracts[0].shape.zones
        carrying = Carrying(self.carried, self.opening, zones, period, has_intervals=account.meter is not None)
        draft.carrying = carrying
        for plan, frame in tariffs:
            carrying.join(plan.movements, frame, may_differ=self._may_differ)
        # One tariff's lines can run another's movements, so every tariff has its chance to refuse first.
        for plan, frame in tariffs:
            run_checks(plan.checks, frame.apart(period))
        return carrying

    def _closed(self, carrying: Carrying, draft: Draft, period: Period) -> dict[str, Carried]:
        """Close the balances and histories, and keep them for the next period to open with."""
        carried = carrying.closed()
        draft.warnings += check_draws(self._account.contracts, carried, period, draft.lines)
        self.opening = {name: each.items for name, each in carried.items()}
        return carried

    def remark_on(self, run: Run, period: Period) -> tuple[str, ...]:
        """Add the remarks that need all of a period's lines, and return the keys of the unused inputs."""
        account = self._account
        draft = run.draft
        unused = self._unused.remark_on(run.frames, period)
        if account.meter is None:
            _remark_on_readings(account, draft)
        if len(self._books) > 1:
            draft.warnings += twice_billed_warnings(self._books, draft.lines)
        for book in self._books_with_slips:
            zones = account.contracts[0].shape.zones
            remark_on_slips(book, account.group, zones, period, draft.lines + run.settlement, draft)
        return unused


@contextmanager
def naming_missing_inputs(account: Account) -> Iterator[None]:
    """If the block lacks one of the account's inputs, search for the others that it lacks, and name them all."""

    def bill_with(planner: Planner) -> list[Bill]:
        return Billing(account, planner).bills()

    try:
        yield
    except MissingInputError as first:
        from tariffdsl.engine.diagnostics.missing import naming_all_missing

        raise naming_all_missing(first, bill_with) from None
