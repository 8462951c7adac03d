"""Holds the tariffs of one invoice together, so that nothing is billed twice and no balance is drawn for nothing."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations

from tariffdsl.base.errors import InputError, TariffError, listing
from tariffdsl.base.period import Period
from tariffdsl.engine.account import Contract
from tariffdsl.engine.bill import Carried, Entry
from tariffdsl.engine.compiler import Compiler
from tariffdsl.engine.plan import Plan
from tariffdsl.engine.request import Books
from tariffdsl.engine.shape import Shape
from tariffdsl.model.rulebook import Application, Charge, Rulebook
from tariffdsl.model.services import rests_on_energy
from tariffdsl.syntax.statements import Dates

_CANNOT_COMBINE = "these tariffs cannot be combined on one invoice"
_SAY_WHAT_IT_BILLS = "if that is meant, say what it bills, as in: bills surcharge"


def includes_vat(book: Rulebook) -> bool:
    return book.vat is not None and book.vat.is_included


def common_services(one: Rulebook, other: Rulebook) -> list[str]:
    return [name for name in one.services if name in other.services]


def _conflict(one: Rulebook, other: Rulebook) -> TariffError | None:
    if one.name == other.name:
        return TariffError(f"{_CANNOT_COMBINE}: {one.name} is named twice")
    if includes_vat(one) != includes_vat(other):
        included, added = (one, other) if includes_vat(one) else (other, one)
        return TariffError(
            f"{_CANNOT_COMBINE}: the prices of {included.name} include VAT, and those of {added.name} do not"
        )
    if one.timezone != other.timezone:
        return TariffError(
            f"{_CANNOT_COMBINE}: {one.name} keeps {one.timezone} time, and {other.name} keeps {other.timezone} time"
        )
    if services := common_services(one, other):
        cause = f"{one.name} and {other.name} both bill {listing(services)}, which would be paid twice"
        hint = "keep one; to see which is cheaper, name them all in `tariffdsl compare`"
        return TariffError(f"{_CANNOT_COMBINE}: {cause}", hint)
    return None


def refuse_mismatch(books: Books) -> None:
    """Refuses tariffs that cannot share an invoice, whatever the input."""
    for one, other in combinations(books, 2):
        if error := _conflict(one, other):
            raise error


def _charges_on_energy(book: Rulebook) -> tuple[Charge, ...]:
    return tuple(filter(rests_on_energy, book.all_charges))


@lru_cache(maxsize=64)
def _rival_charges(books: Books) -> list[tuple[str, str, str]]:
    """Two tariffs and a charge on energy that both have, where one of them does not say what it bills."""
    found = []
    for one, other in combinations(books, 2):
        if one.services and other.services:
            continue
        silent, rival = (other, one) if one.services else (one, other)
        shared = {each.name for each in _charges_on_energy(one)} & {each.name for each in _charges_on_energy(other)}
        found += [(silent.name, rival.name, name) for name in sorted(shared)]
    return found


def twice_billed_warnings(books: Books, lines: list[Entry]) -> Iterator[str]:
    """A tariff with no `bills` statement cannot be refused as a second seller, but its lines can give it away."""
    for silent, rival, charge in _rival_charges(books):
        billers = {line.heading.tariff for line in lines if line.heading.id == charge}
        if billers >= {silent, rival}:
            yield (
                f"{silent} and {rival} both have the charge {charge}, so the same kWh may be billed twice. "
                f"Say in {silent} what it bills, as in `bills sale`; to rank them, use `tariffdsl compare`."
            )


@lru_cache(maxsize=64)
def _applications(books: Books) -> list[tuple[Rulebook, Application]]:
    """Tariffs that use one shared file have the same statement, which counts once."""
    found: dict[object, tuple[Rulebook, Application]] = {}
    for book in books:
        for application in book.applications:
            if not application.input.is_hidden:
                found.setdefault((application.input.name, application.services), (book, application))
    return list(found.values())


def _bills_one_of(book: Rulebook, application: Application) -> bool:
    return any(service in book.services for service in application.services)


def _may_bill_one_of(book: Rulebook) -> bool:
    """It bills kWh, and does not say as what."""
    return not book.services and bool(_charges_on_energy(book))


def check_applied_inputs(contracts: Sequence[Contract]) -> list[str]:
    """Refuses an input that applies to a tariff which lacks it. Returns warnings where that cannot be told."""
    books = tuple(contract.book for contract in contracts)
    warnings = []
    for stated_in, application in _applications(books):
        name, cited = application.input.name, stated_in.cited(application.clause)
        having = [each for each in contracts if name in each.inputs and each.book.applications]
        if application.input.statement.carrying or not having:
            continue
        key, value = having[0].keys[name], having[0].inputs[name]
        for book in (each.book for each in contracts if each.inputs.get(name) != value):
            if _bills_one_of(book, application) and name in book.inputs:
                raise InputError(key, f"{book.name} must have the same {name} {cited}", "give it once, for all tariffs")
            if _bills_one_of(book, application):
                cause = f"{book.name} has no rules for {name}, and would bill as if it were not given {cited}"
                raise InputError(key, cause, "use a tariff that has them, or bill each tariff by itself")
            if _may_bill_one_of(book) and name not in book.inputs:
                warnings.append(
                    f"{book.name} has no rules for {name}, and bills as if it were not given; {_SAY_WHAT_IT_BILLS}."
                )
    return warnings


@lru_cache(maxsize=1024)
def _balances_read(book: Rulebook, shape: Shape, charges: tuple[Charge, ...], period: Period) -> set[str] | None:
    """The balances that some charges read on these days; None if none of them applies."""
    compiler = Compiler(book, shape, Dates(period.start, period.end))
    plan = Plan(compiler, charges, checks=(), movements=())
    return compiler.balances_read if plan.charges or plan.settlement else None


def _reads(contract: Contract, balance: str, period: Period) -> bool:
    book = contract.book
    return balance in (_balances_read(book, contract.shape, book.all_charges, period) or ())


def _ignores(contract: Contract, charges: tuple[Charge, ...], balance: str, period: Period) -> bool:
    """Whether some of the charges apply, and none of them reads the balance."""
    read = _balances_read(contract.book, contract.shape, charges, period)
    return read is not None and balance not in read


def _drawn_for_nothing(application: Application, book: Rulebook, charges: tuple[Charge, ...]) -> str:
    balance, charge = application.input, charges[0]
    switches = sorted(input.name for input in balance.default_basis.inputs)
    reason = f", as {listing(switches)} asks" if switches else ""
    place = charge.statement.span.place
    return (
        f"{balance.name} is drawn{reason}, but the charge {charge.name} of {book.name} ({place}) does not take that off"
    )


def _lowering_hint(application: Application) -> str:
    return f"its quantity must rest on {application.input.name}.drawn; docs/language.md shows how"


def check_draws(contracts: Sequence[Contract], carried: dict[str, Carried], period: Period) -> list[str]:
    """Refuses a bill that draws a balance while a tariff that it applies to ignores that. Returns warnings."""
    books = tuple(contract.book for contract in contracts)
    drawn = [name for name, each in carried.items() if each.ledger and any(each.ledger.drawn.values())]
    warnings: list[str] = []
    for _, application in _applications(books):
        if application.input.name in drawn:
            warnings += _check_application(contracts, application, period)
    for name in drawn:
        if not any(_reads(contract, name, period) for contract in contracts):
            warnings.append(f"{name} is drawn, but no charge reads it, so what was drawn lowers nothing on this bill.")
    return warnings


def _check_application(contracts: Sequence[Contract], application: Application, period: Period) -> Iterator[str]:
    name = application.input.name
    billed = {service for contract in contracts for service in contract.book.services}
    # If no tariff says that it bills one of the services, one that says nothing is taken to.
    is_unclaimed = not billed.issuperset(application.services)
    for contract in contracts:
        book = contract.book
        services = [book.services[service] for service in application.services if service in book.services]
        for charges in (charges for service in services for charges in service.carriers):
            if _ignores(contract, charges, name, period):
                raise TariffError(_drawn_for_nothing(application, book, charges), _lowering_hint(application))
        charges = _charges_on_energy(book)
        if _may_bill_one_of(book) and _ignores(contract, book.all_charges, name, period):
            cause = _drawn_for_nothing(application, book, charges)
            if is_unclaimed:
                raise TariffError(cause, f"{_lowering_hint(application)}; or, {_SAY_WHAT_IT_BILLS}")
            yield f"{cause}; {_SAY_WHAT_IT_BILLS}."
