"""Sees that what a bill draws from a balance lowers the charges that it should."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from itertools import product

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.period import DAY, Period
from tariffdsl.engine.accounts.account import Contract
from tariffdsl.engine.accounts.applications import SAY_WHAT_IT_BILLS, applications_of, bills_unsaid
from tariffdsl.engine.compile.code import Code
from tariffdsl.engine.compile.compiler import Compiler, Scope
from tariffdsl.engine.compile.plan import Plan, Repeat, Role
from tariffdsl.engine.state.bill import Carried, Entry, Heading
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model.rulebook import Application, Charge, Rulebook, Service
from tariffdsl.language.model.tree import Formula, Input
from tariffdsl.language.resolve.services import rests_on_energy
from tariffdsl.language.syntax.statements import Dates


class _ChargePlan(Plan):
    """One charge, whose quantity is compiled apart, since only what that reads can lower the kWh billed."""

    def __init__(self, compiler: Compiler, quantities: Compiler, charge: Charge) -> None:
        self._quantities = quantities
        super().__init__(compiler, [charge], checks=(), movements=())

    def _part_of_charge(self, heading: Heading, repeat: Repeat | None, role: Role, node: Formula, scope: Scope) -> Code:
        return (self._quantities if role == "quantity" else self.compiler).compile(node, scope)


@lru_cache(maxsize=64)
def _days_of_change(book: Rulebook) -> set[date]:
    return {day for charge in book.all_charges for day in charge.basis.changes.days}


def _steady_dates(book: Rulebook, period: Period) -> Dates:
    """Widen a period to the nearest changes of value, so that many periods share one compilation."""
    days = _days_of_change(book)
    start = max((day for day in days if day <= period.start), default=None)
    following = min((day for day in days if day > period.end), default=None)
    return Dates(start, following and following - DAY)


@lru_cache(maxsize=128)
def _charges_reading(book: Rulebook, shape: Shape, dates: Dates, balance: str) -> dict[Charge, bool]:
    """Tell for each charge that can apply on these days whether its quantity reads the balance."""
    found = {}
    for charge in book.all_charges:
        if rests_on_energy(charge) or any(input.name == balance for input in charge.basis.inputs):
            quantities = Compiler(book, shape, dates)
            plan = _ChargePlan(Compiler(book, shape, dates), quantities, charge)
            if plan.charges or plan.settlement:
                found[charge] = balance in quantities.balances_read
    return found


class _Draw:
    """One balance that was drawn, as one tariff sees it."""

    def __init__(self, contract: Contract, balance: str, period: Period) -> None:
        self.book = contract.book
        self._balance = balance
        self._reads_balance = _charges_reading(self.book, contract.shape, _steady_dates(self.book, period), balance)

    @property
    def is_read(self) -> bool:
        return any(self._reads_balance.values())

    def _ignoring(self, charges: Sequence[Charge]) -> list[Charge]:
        return [charge for charge in charges if self._reads_balance.get(charge) is False and rests_on_energy(charge)]

    def _any_reads(self, charges: Sequence[Charge]) -> bool:
        return any(map(self._reads_balance.get, charges))

    def _cause(self, balance: Input, charge: Charge) -> str:
        switches = sorted(input.name for input in balance.default_basis.inputs)
        reason = f", as {listing(switches)} asks" if switches else ""
        subject = f"the charge {charge.name} of {self.book.name} ({charge.statement.span.place})"
        return f"{balance.name} is drawn{reason}, but {subject} does not take that off"

    def _hint(self) -> str:
        rules = [rule.name for rule in self.book.rules if any(each.name == self._balance for each in rule.basis.inputs)]
        return f"its quantity must rest on {listing([*rules[:3], f'{self._balance}.drawn'], 'or')}"

    def _refuse_ignoring(self, balance: Input, service: Service) -> None:
        ignoring = self._ignoring(service.named)
        if not self._any_reads((*service.named, *service.stand_ins)):
            ignoring += self._ignoring(service.stand_ins)
        if ignoring:
            hint = f"{self._hint()}; if it is meant not to, leave it out of `amend bills {service.name} through ...`"
            raise TariffError(self._cause(balance, ignoring[0]), hint)

    def check(self, application: Application, *, is_unclaimed: bool) -> Iterator[str]:
        """Refuse a charge that ignores the draw, or yield a warning where that may be meant.

        `is_unclaimed` says that no tariff declares one of the services. A tariff that declares none is then taken to
        bill it.
        """
        book = self.book
        balance = application.input
        own = book.contract_charges()
        if self._any_reads([charge for charge in own if charge.statement.kind != "charge"]):
            # The contract bills all the kWh, and gives back what was drawn on a line of its own.
            return
        for name in application.services:
            if name in book.services:
                self._refuse_ignoring(balance, book.services[name])
        if bills_unsaid(book) and not self.is_read and (ignoring := self._ignoring(book.all_charges)):
            cause = self._cause(balance, ignoring[0])
            if is_unclaimed:
                raise TariffError(cause, f"{self._hint()}; or, {SAY_WHAT_IT_BILLS}")
            yield f"{cause}; {SAY_WHAT_IT_BILLS}."
        for charge in self._ignoring(own):
            if not charge.statement.amends and not charge.statement.is_own:
                yield f"{self._cause(balance, charge)}; if that is meant, write `own` before it."


def _unpaid_charges(book: Rulebook, balance: str, lines: list[Entry]) -> Iterator[str]:
    """A draw that pays for some charges' lines knows nothing of those that a contract adds beside them."""
    if not book.loaded.contracts:
        return
    draws = [each for each in book.movements if each.kind == "draw" and each.carried.name == balance]
    paid = frozenset[int]().union(*(each.basis.charges for each in draws))
    billed = {line.heading.position for line in lines if line.heading.tariff == book.name}
    for charge in book.contract_charges():
        is_alike = rests_on_energy(charge) or bool(charge.basis.charges & paid)
        if paid and is_alike and charge.position in billed - paid and not charge.statement.is_own:
            yield (
                f"What {balance} pays leaves out {charge.name} ({charge.statement.span.place}); to count it, amend "
                f"what is drawn at {draws[0].statement.span.place}, or else write `own` before it."
            )


def check_draws(
    contracts: Sequence[Contract], carried: dict[str, Carried], period: Period, lines: list[Entry]
) -> Iterator[str]:
    """Refuse a bill that draws a balance while a tariff that it applies to ignores that. Yields warnings."""
    books = tuple(contract.book for contract in contracts)
    billed = {service for book in books for service in book.services}
    for name, each in carried.items():
        if each.ledger is None:
            continue
        is_drawn = any(each.ledger.drawn.values())
        if is_drawn or any(each.ledger.opening.values()):
            for book in books:
                yield from _unpaid_charges(book, name, lines)
        if not is_drawn:
            continue
        draws = [_Draw(contract, name, period) for contract in contracts]
        applications = [application for _, application in applications_of(books) if application.input.name == name]
        for application, draw in product(applications, draws):
            yield from draw.check(application, is_unclaimed=not billed.issuperset(application.services))
        if not any(draw.is_read for draw in draws):
            yield f"{name} is drawn, but no charge reads it, so what was drawn lowers nothing on this bill."
