"""Bills an account under all the tariffs of an invoice, and takes VAT once."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from tariffdsl.base.errors import MissingInputError, TariffError
from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.period import Period
from tariffdsl.engine.account import Account, Contract, plan_for
from tariffdsl.engine.bill import Bill, Entry, Tax, Totals
from tariffdsl.engine.charging import add_lines, add_settlement, on_last_day, run_checks
from tariffdsl.engine.frame import Draft, Frame
from tariffdsl.engine.missing import naming_all_missing
from tariffdsl.engine.plan import Plan
from tariffdsl.engine.readings import Inputs
from tariffdsl.engine.request import Books
from tariffdsl.engine.shape import Shape
from tariffdsl.engine.unused import UnusedInputs
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.syntax.source import fault

Planner = Callable[[Rulebook, Shape], Plan]
_GROSZE = attrgetter("grosze")


def _includes_vat(book: Rulebook) -> bool:
    return book.vat is not None and book.vat.is_included


def refuse_mismatch(books: Books) -> None:
    """Tariffs that cannot share an invoice, whatever the input."""
    for position, book in enumerate(books[1:], 1):
        first, cause = books[0], ""
        if book.name in (other.name for other in books[:position]):
            cause = f"{book.name} is named twice"
        elif _includes_vat(book) != _includes_vat(first):
            included, added = (book, first) if _includes_vat(book) else (first, book)
            cause = f"the prices of {included.name} include VAT, and those of {added.name} do not"
        elif book.timezone != first.timezone:
            cause = f"{first.name} keeps {first.timezone} time, and {book.name} keeps {book.timezone} time"
        if cause:
            raise TariffError(f"these tariffs cannot be combined on one invoice: {cause}")


def _totals(lines: list[Entry], settlement: list[Entry], tax: Tax) -> Totals:
    amounts = list(map(_GROSZE, lines))
    vat = tax.on(amounts)
    gross = sum(amounts) if tax.is_included else sum(amounts) + vat
    return Totals(gross - vat, vat, gross, gross + sum(map(_GROSZE, settlement)))


def _remark_on_readings(account: Account, draft: Draft) -> None:
    for reading in (reading for contract in account.contracts for reading in contract.readings.interim):
        if reading["date"] not in draft.used_readings:
            draft.warnings.append(
                f"The reading of {reading['date']} is not used, since no rate of energy changes on that day."
            )


def _distinct(remarks: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(remarks) if len(remarks) > 1 else remarks)


class _Section(NamedTuple):
    """One tariff of the invoice, ready for each of the account's periods."""

    contract: Contract
    plan: Plan
    metered: list[Inputs]


def _vat_rate(sections: list[_Section], frames: list[Frame]) -> Rational:
    first: Rational | None = None
    for section, frame in zip(sections, frames, strict=True):
        rate, book = on_last_day(frame, section.plan.vat_rate), section.plan.book
        if first is not None and rate != first:
            rates = f"{decimal_of(100 * first)} % in {frames[0].tariff}, but {decimal_of(100 * rate)} % in {book.name}"
            raise TariffError(f"these tariffs cannot be combined on one invoice: VAT is {rates}")
        if rate.numerator < 0 and book.vat:
            raise fault(book.vat.span, "the VAT rate is negative", "correct its formula")
        first = rate
    assert first is not None
    return first


class _Invoice:
    def __init__(self, account: Account, planner: Planner) -> None:
        self._account = account
        self._sections = [
            _Section(contract, planner(contract.book, contract.shape), contract.readings.by_period(account.periods))
            for contract in account.contracts
        ]
        self._titles = tuple([(contract.book.name, contract.book.title) for contract in account.contracts])
        self._includes_vat = _includes_vat(account.contracts[0].book)
        self._unused = UnusedInputs(account)

    def bill(self, number: int, period: Period) -> Bill:
        account = self._account
        draft, frames = Draft(account.warnings, account.notes), []
        settlement: list[Entry] = []
        for contract, plan, metered in self._sections:
            frame = Frame(plan.book.name, contract.inputs | metered[number], period, contract.readings, draft)
            frames.append(frame)
            run_checks(plan.checks, frame.apart(period))
            add_lines(plan.charges, frame, draft.lines)
            if plan.settlement:
                add_settlement(plan.settlement, frame, settlement)
            frame.readings.remark_on(frame)
        tax = self._tax(frames)
        unused = self._unused.remark_on(frames)
        if account.meter is None:
            _remark_on_readings(account, draft)
        totals, entries = _totals(draft.lines, settlement, tax), draft.lines + settlement
        warnings, notes = _distinct(draft.warnings), _distinct(draft.notes)
        return Bill(account.group, period, self._titles, entries, totals, tax, warnings, notes, unused)

    def _tax(self, frames: list[Frame]) -> Tax:
        is_by_line = False
        for section, frame in zip(self._sections, frames, strict=True):
            for condition in section.plan.vat_by_line:
                is_by_line |= on_last_day(frame, condition)
        return Tax(_vat_rate(self._sections, frames), self._includes_vat, is_by_line)


def _bills(account: Account, planner: Planner) -> list[Bill]:
    invoice = _Invoice(account, planner)
    return [invoice.bill(number, period) for number, period in enumerate(account.periods)]


def bills_of(account: Account, planner: Planner = plan_for) -> list[Bill]:
    try:
        return _bills(account, planner)
    except MissingInputError as first:
        raise naming_all_missing(first, partial(_bills, account)) from None
