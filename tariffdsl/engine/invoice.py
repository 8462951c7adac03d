"""Bills an account under all the tariffs of an invoice, and takes VAT once."""

from collections.abc import Callable

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import Rational, decimal_of, grosze_of
from tariffdsl.engine.account import Account, plan_for
from tariffdsl.engine.bill import Bill, Entry, Totals
from tariffdsl.engine.charging import add_lines, add_settlement, on_last_day, run_checks
from tariffdsl.engine.frame import Frame, Remarks
from tariffdsl.engine.plan import Plan
from tariffdsl.engine.request import Books
from tariffdsl.engine.shape import Shape
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.syntax.source import fault

Planner = Callable[[Rulebook, Shape], Plan]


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
    numerator, denominator = rate.numerator, rate.denominator
    if is_included:
        vat = grosze_of(Rational(lines * numerator, 100 * (denominator + numerator)))
        return Totals(lines - vat, vat, lines, lines + settlement)
    vat = grosze_of(Rational(lines * numerator, 100 * denominator))
    return Totals(lines, vat, lines + vat, lines + vat + settlement)


def _one_rate(plans: list[Plan], rates: list[Rational]) -> Rational:
    for plan, rate in zip(plans, rates, strict=True):
        if rate != rates[0]:
            first, other = (
                f"{decimal_of(100 * each)} % in {one.book.name}" for each, one in ((rates[0], plans[0]), (rate, plan))
            )
            raise TariffError(f"these tariffs cannot be combined on one invoice: VAT is {first}, but {other}")
        if rate.numerator < 0 and plan.book.vat:
            raise fault(plan.book.vat.span, "the VAT rate is negative", "correct its formula")
    return rates[0]


def _remark_on_readings(account: Account, remarks: Remarks) -> None:
    for reading in (reading for contract in account.contracts for reading in contract.readings.interim):
        if reading["date"] not in remarks.used_readings:
            remarks.warnings.append(f"The reading of {reading['date']} is not used, since no rate changes on that day.")


def bills_of(account: Account, planner: Planner = plan_for) -> list[Bill]:
    contracts, periods = account.contracts, account.periods
    plans = [planner(contract.book, contract.shape) for contract in contracts]
    metered = [contract.readings.by_period(periods) for contract in contracts]
    titles = tuple((contract.book.name, contract.book.title) for contract in contracts)
    is_included = _includes_vat(contracts[0].book)
    bills = []
    for number, period in enumerate(periods):
        remarks = Remarks(account.warnings, account.notes)
        lines: list[Entry] = []
        settlement: list[Entry] = []
        rates = []
        for contract, plan, by_period in zip(contracts, plans, metered, strict=True):
            frame = Frame(contract.inputs | by_period[number], period, contract.readings, remarks)
            run_checks(plan.checks, frame)
            add_lines(plan.charges, frame, lines)
            if plan.settlement:
                add_settlement(plan.settlement, frame, settlement)
            rates.append(on_last_day(frame, plan.vat_rate))
        contracts[0].readings.remark_on(period, remarks)
        if account.meter is None:
            _remark_on_readings(account, remarks)
        rate = _one_rate(plans, rates)
        totals = _totals(
            sum([line.grosze for line in lines]), sum([item.grosze for item in settlement]), rate, is_included
        )
        warnings, notes = tuple(dict.fromkeys(remarks.warnings)), tuple(dict.fromkeys(remarks.notes))
        bills.append(
            Bill(account.group, period, titles, lines + settlement, totals, rate, is_included, warnings, notes)
        )
    return bills
