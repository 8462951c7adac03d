"""Which groups a customer may choose, by the tariffs' `reserve` and `qualify` statements."""

from collections.abc import Iterator
from typing import NamedTuple

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.period import period_of
from tariffdsl.engine.accounts.account import Account, Contract
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.charges.charging import on_last_day
from tariffdsl.engine.compile.compiler import TOP, Compiler
from tariffdsl.engine.state.frame import Draft, Frame
from tariffdsl.language.model.tree import Formula
from tariffdsl.language.syntax.source import fault
from tariffdsl.language.syntax.statements import Reservation


class Kinds(NamedTuple):
    """What the `qualify` statements of an invoice say of its customer."""

    # Each kind that the customer is of, with the keys of the inputs that showed it.
    held: dict[str, set[str]]
    # Each kind whose condition could not be evaluated, with the reason.
    undecided: dict[str, str]


def _evaluate(when: Formula | None, contract: Contract, account: Account) -> tuple[bool, set[str]]:
    """Return whether the condition holds for the whole period, and the keys of the inputs that it read."""
    code = Compiler(contract.book, contract.shape).condition(when, TOP)
    if when and not code.is_constant:
        reads_balance = any(input.statement.carrying for input in when.basis.inputs)
        if reads_balance or when.basis.charges:
            raise fault(when.span, "`qualify` cannot read a bill's lines or balances", "use an input")
    period = period_of(account.periods[0].start, account.periods[-1].end)
    (metered,) = contract.readings.by_period((period,))
    frame = Frame(contract.book.name, contract.inputs | metered, period, contract.readings, Draft([], []))
    holds = bool(on_last_day(frame, code.run))
    return holds, {key for name, key in contract.keys.items() if name in frame.read}


def kinds_of(account: Account) -> Kinds:
    """Evaluate the `qualify` statements of the account's tariffs."""
    kinds = Kinds({}, {})
    for contract in account.contracts:
        for customers, when in contract.book.qualifications:
            try:
                holds, keys = _evaluate(when, contract, account)
            except TariffError as error:
                kinds.undecided[customers] = str(error)
                continue
            if holds:
                kinds.held.setdefault(customers, set()).update(keys)
    return kinds


def _reservations(books: Books, group: str) -> list[Reservation]:
    return [each for book in books for each in book.reservations_of(group)]


def _only_for(reservation: Reservation) -> str:
    return f"only for {listing(reservation.customers, 'or')}"


class Customer:
    """What is known of a customer, from the current group and the tariffs on the invoice."""

    def __init__(self, account: Account) -> None:
        self._books = tuple(contract.book for contract in account.contracts)
        self._group = account.group
        self._kinds = kinds_of(account)
        # The customer is of at least one kind in each of these sets.
        self._known = [set(each.customers) for each in _reservations(self._books, self._group)]
        self._known += [{kind} for kind in self._kinds.held]

    def _meets(self, reservation: Reservation) -> bool:
        return any(kinds.issubset(reservation.customers) for kinds in self._known)

    def _reasons_to_stay(self, group: str) -> Iterator[str]:
        for book in self._books:
            binding = [each for each in book.reservations if each.is_exclusive and self._meets(each)]
            if binding and not any(each in binding for each in book.reservations_of(group)):
                yield f"{listing(binding[0].customers)} may choose no other group {book.cited(binding[0].clause)}"

    def _unmet_reservations(self, group: str) -> Iterator[str]:
        for reservation in _reservations(self._books, group):
            if self._meets(reservation):
                continue
            doubts = [self._kinds.undecided[kind] for kind in reservation.customers if kind in self._kinds.undecided]
            if doubts:
                yield f"{_only_for(reservation)}, and that cannot be told: {doubts[0]}"
            else:
                yield _only_for(reservation)

    def obstacle_to(self, group: str) -> str | None:
        """Say why the group is not open to this customer. Returns None if no obstacle is known."""
        if group == self._group:
            return None
        return next(self._unmet_reservations(group), None) or next(self._reasons_to_stay(group), None)

    def keys_that_open(self, group: str) -> set[str]:
        """Return the keys of the inputs that qualify this customer for the group."""
        kinds = (kind for each in _reservations(self._books, group) for kind in each.customers)
        return {key for kind in kinds for key in self._kinds.held.get(kind, ())}


def refuse_lost_group(account: Account, named: Books) -> None:
    """Refuse a group that only another of the named contracts would open."""
    books = tuple(contract.book for contract in account.contracts)
    stated = {each.customers for book in named for each in book.qualifications}
    stated_by_others = stated - {each.customers for book in books for each in book.qualifications}
    for reservation in _reservations(books, account.group):
        customers = set(reservation.customers)
        if customers <= stated and customers & stated_by_others:
            kinds = kinds_of(account)
            if customers.isdisjoint([*kinds.held, *kinds.undecided]):
                raise TariffError(f"{account.group} is {_only_for(reservation)}")
