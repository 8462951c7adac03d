"""Sorts the named tariffs into the invoices that they can make. Those that bill the same service are alternatives."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import TariffError, listing
from tariffdsl.engine.accounts.combining import common_services, refuse_mismatch
from tariffdsl.engine.accounts.request import Books
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import load_rulebook


class Offer(NamedTuple):
    """The tariffs of one invoice."""

    # It names the alternatives among them, and is empty if there are none.
    name: str
    books: Books
    labels: tuple[str, ...]


def books_of(offers: Sequence[Offer]) -> Books:
    """List the offers' tariffs, each once."""
    return tuple(dict.fromkeys(book for offer in offers for book in offer.books))


def _has_alternative(book: Rulebook, others: Books) -> bool:
    return any(common_services(book, other) for other in others if other is not book)


def _invoices(books: Books) -> list[Books]:
    """List the maximal sets of tariffs that bill no service twice. Those named first come first."""
    choices: list[Books] = [()]
    for book in books:
        grown = []
        for choice in choices:
            if not _has_alternative(book, choice):
                grown.append((*choice, book))
            if _has_alternative(book, books):
                grown.append(choice)
        choices = grown
        if len(choices) > limits.COMPARED_VALUES:
            raise TariffError(f"these tariffs make more than {limits.COMPARED_VALUES} invoices", "name fewer")
    return [choice for choice in choices if all(book in choice or _has_alternative(book, choice) for book in books)]


def load_offers(rules: Sequence[str]) -> list[Offer]:
    """Load the named tariffs and sort them into offers, of which the first is the current one."""
    return offers_of(tuple(load_rulebook(name) for name in rules), rules)


def offers_of(books: Books, rules: Sequence[str]) -> list[Offer]:
    """Sort tariffs into offers. `rules` has the name or path that each was loaded by."""
    for one, other in combinations(rules, 2):
        if one == other:
            raise TariffError(f"{one} is named twice", "to compare values of one of its inputs, use --vary")
    names = [book.name for book in books]
    # Files of one name, in different folders, are told apart by their paths.
    labels = {
        book: path if names.count(book.name) > 1 else book.typed_name for book, path in zip(books, rules, strict=True)
    }
    offers = []
    for invoice in _invoices(books):
        name = " + ".join(labels[book] for book in invoice if _has_alternative(book, books))
        offers.append(Offer(name, invoice, tuple(labels[book] for book in invoice)))
    if len(offers) == 1:
        refuse_mismatch(books)
    return offers


def refuse_unfit(offer: Offer, named: Books) -> None:
    """Refuse an offer whose tariffs do not fit together, or that lacks a service and would win for that reason."""
    refuse_mismatch(offer.books)
    billed = {service for book in offer.books for service in book.services}
    lacking = dict.fromkeys(service for book in named for service in book.services if service not in billed)
    if lacking:
        raise TariffError(f"it bills no {listing(lacking, 'or')}, as another does", "name a tariff for that too")


def offers_text(offers: Sequence[Offer]) -> str:
    """Names the tariffs that all offers share, and then the alternatives."""
    common = [label for label in offers[0].labels if all(label in offer.labels for offer in offers)]
    if len(offers) == 1:
        return listing(common)
    alternatives = listing((offer.name for offer in offers), "or")
    return f"{listing(common)} with {alternatives}" if common else alternatives
