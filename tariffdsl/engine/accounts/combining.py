"""Finds tariffs that cannot share an invoice, or that may bill the same thing twice on it."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, permutations
from typing import NamedTuple

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Entry
from tariffdsl.language.model.rulebook import Charge, Rulebook
from tariffdsl.language.resolve.services import rests_on_energy

_CANNOT_COMBINE = "these tariffs cannot be combined on one invoice"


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
        if one.loaded.contracts or other.loaded.contracts:
            hint += f". A contract that no longer bills it says so with: remove bills {services[0]}"
        return TariffError(f"{_CANNOT_COMBINE}: {cause}", hint)
    return None


def refuse_mismatch(books: Books) -> None:
    """Refuse tariffs that cannot share an invoice, whatever the input."""
    for one, other in combinations(books, 2):
        if error := _conflict(one, other):
            raise error


def _first_word(charge: Charge) -> str:
    return next(iter(charge.statement.label.span.text.strip('"„“”').casefold().split()), "")


class _Overlap(NamedTuple):
    """A warning that is due if all of some charges have lines."""

    charges: frozenset[tuple[str, int]]
    warning: str


def _undeclared_charges(book: Rulebook) -> list[Charge]:
    """Return a user's charges on energy that no `bills` statement names."""
    declared = {charge for service in book.services.values() for charge in (*service.named, *service.stand_ins)}
    charges = book.contract_charges() if book.services else book.all_charges
    return [each for each in charges if rests_on_energy(each) and each not in declared and not each.statement.is_own]


def _overlaps(book: Rulebook, rival: Rulebook) -> Iterator[_Overlap]:
    for service in book.lapsed_services:
        if service not in rival.services:
            continue
        for charge in book.contract_charges():
            warning = (
                f"{book.name} may still bill {service}, as {rival.name} does; if not, write `remove bills {service}`."
            )
            yield _Overlap(frozenset([(book.name, charge.position)]), warning)
    # A service's first charge is its main one, and another tariff's charge for it is likely to begin alike.
    main = {service.named[0]: name for name, service in rival.services.items() if service.named}
    for charge in _undeclared_charges(book):
        for other in filter(rests_on_energy, rival.all_charges):
            is_namesake = charge.name == other.name and not book.services
            if is_namesake or (other in main and _first_word(charge) == _first_word(other)):
                statement = f"`bills {main[other]}`" if other in main else "`bills`"
                warning = (
                    f"The charge {charge.name} of {book.name} is like {other.name} of {rival.name}, so the same kWh "
                    f"may be billed twice. Say in {book.name} what it bills, with {statement} or `own bills`; "
                    "to rank them, use `tariffdsl compare`."
                )
                yield _Overlap(frozenset([(book.name, charge.position), (rival.name, other.position)]), warning)


@lru_cache(maxsize=64)
def _all_overlaps(books: Books) -> list[_Overlap]:
    by_charges: dict[object, _Overlap] = {}
    for book, rival in permutations(books, 2):
        for overlap in _overlaps(book, rival):
            by_charges.setdefault(overlap.charges, overlap)
    return list(by_charges.values())


def twice_billed_warnings(books: Books, lines: list[Entry]) -> list[str]:
    """Warn of lines that look like another tariff's, where no `bills` statement can tell."""
    if not (overlaps := _all_overlaps(books)):
        return []
    billed = {(line.heading.tariff, line.heading.position) for line in lines}
    return [overlap.warning for overlap in overlaps if overlap.charges <= billed]
