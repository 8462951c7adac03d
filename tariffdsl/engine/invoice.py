"""Bills an account under all the tariffs of an invoice, and takes VAT once."""

from collections.abc import Callable
from operator import attrgetter
from typing import NoReturn

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import Rational, decimal_of, nearest_integer
from tariffdsl.engine.account import Account, plan_for
from tariffdsl.engine.bill import Bill, Entry, Totals
from tariffdsl.engine.charging import add_lines, add_settlement, on_last_day, run_checks
from tariffdsl.engine.frame import Draft, Frame
from tariffdsl.engine.plan import Plan
from tariffdsl.engine.request import Books
from tariffdsl.engine.shape import Shape
from tariffdsl.engine.unused import remark_on_unused
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.syntax.source import fault

Planner = Callable[[Rulebook, Shape], Plan]
_GROSZE = attrgetter("grosze")


def _includes_vat(book: Rulebook) -> bool:
    return book.vat is not None and book.vat.included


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


def _totals(lines: int, settlement: int, rate: Rational, is_included: bool) -> Totals:
    vat = nearest_integer(lines * rate.numerator, rate.denominator + rate.numerator * is_included)
    gross = lines if is_included else lines + vat
    return Totals(gross - vat, vat, gross, gross + settlement)


def _refuse_rate(rate: Rational, book: Rulebook, first_rate: Rational | None, first: Rulebook) -> NoReturn:
    if first_rate is None or rate == first_rate:
        assert book.vat is not None
        raise fault(book.vat.span, "the VAT rate is negative", "correct its formula")
    rates = f"{decimal_of(100 * first_rate)} % in {first.name}, but {decimal_of(100 * rate)} % in {book.name}"
    raise TariffError(f"these tariffs cannot be combined on one invoice: VAT is {rates}")


def _remark_on_readings(account: Account, draft: Draft) -> None:
    for reading in (reading for contract in account.contracts for reading in contract.readings.interim):
        if reading["date"] not in draft.used_readings:
            draft.warnings.append(f"The reading of {reading['date']} is not used, since no rate changes on that day.")


def _distinct(remarks: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(remarks) if len(remarks) > 1 else remarks)


def bills_of(account: Account, planner: Planner = plan_for) -> list[Bill]:
    periods, first = account.periods, account.contracts[0]
    tariffs = [
        (inputs, readings, planner(book, shape), readings.by_period(periods))
        for book, shape, inputs, readings, _ in account.contracts
    ]
    titles = tuple([(contract.book.name, contract.book.title) for contract in account.contracts])
    is_included = _includes_vat(first.book)
    bills = []
    for number, period in enumerate(periods):
        draft, vat_rate = Draft(account.warnings, account.notes), None
        lines, frames = draft.lines, []
        settlement: list[Entry] = []
        for inputs, readings, plan, metered in tariffs:
            frame = Frame(inputs | metered[number], period, readings, draft)
            frames.append(frame)
            # A frame of their own, so that an input which is only checked does not count as billed.
            run_checks(plan.checks, Frame(frame.inputs, period, readings, draft))
            add_lines(plan.charges, frame, lines)
            if plan.settlement:
                add_settlement(plan.settlement, frame, settlement)
            rate = on_last_day(frame, plan.vat_rate)
            if rate.numerator < 0 or (vat_rate is not None and rate != vat_rate):
                _refuse_rate(rate, plan.book, vat_rate, first.book)
            vat_rate = rate
        for frame in frames:
            frame.readings.remark_on(frame)
        unused = remark_on_unused(account, frames)
        if account.meter is None:
            _remark_on_readings(account, draft)
        totals = _totals(sum(map(_GROSZE, lines)), sum(map(_GROSZE, settlement)), rate, is_included)
        warnings, notes = _distinct(draft.warnings), _distinct(draft.notes)
        bills.append(
            Bill(account.group, period, titles, lines + settlement, totals, rate, is_included, warnings, notes, unused)
        )
    return bills
