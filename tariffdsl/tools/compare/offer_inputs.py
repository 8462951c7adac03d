"""Gives each offer its part of an input that was written for all the alternatives."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tariffdsl.base.errors import listing
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.applications import applications_of, refuse_lacking
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.language.model.supplied import ENGINE_KEYS
from tariffdsl.tools.compare.offers import Offer, books_of


def declares(books: Books, name: str) -> bool:
    """Tell whether any of the tariffs has an input of this name."""
    return any(name in book.inputs for book in books)


def table_owners(books: Books, key: str, value: object) -> Books:
    """Return the tariffs for which this key and value are a table of their own inputs."""
    if not isinstance(value, Mapping):
        return ()
    return tuple(book for book in books if book.name == key and key not in book.inputs)


def is_group_table(books: Books, key: str, value: object) -> bool:
    if not isinstance(value, Mapping) or key in ENGINE_KEYS:
        return False
    if declares(books, key) or table_owners(books, key, value):
        return False
    return request.names_group(books, key)


def refuse_unknown_keys(named: Books, raw: Raw, prefix: str = "") -> None:
    """A key that no tariff declares is a mistake in the input, and no reason to leave one alternative out."""
    for key, value in raw.items():
        if owners := table_owners(named, key, value):
            for name in value:
                request.refuse_unknown_key(owners, name, f"{prefix}{key}.{name}")
        elif not prefix and is_group_table(named, key, value):
            refuse_unknown_keys(named, value, f"{key}.")
        elif prefix or key not in ENGINE_KEYS:
            request.refuse_unknown_key(named, key, f"{prefix}{key}")


def _is_for_others(books: Books, named: Books, name: str) -> bool:
    if declares(books, name) or not declares(named, name):
        return False
    # A tariff that says it cannot bill an input must get it, so that it refuses.
    return not any(("input", name) in book.unsupported for book in books)


def _refuse_ignoring(books: Books, named: Books, name: str) -> None:
    """Some inputs apply to whoever bills a service, so a bill without them would be another customer's."""
    for stated_in, application in applications_of(named):
        if application.input.name == name:
            for book in books:
                refuse_lacking(book, stated_in, application, name)


def for_offer(books: Books, named: Books, raw: Raw) -> dict[str, Any]:
    """Copy the input without what only the other alternatives take."""
    kept = {}
    for key, value in raw.items():
        if owners := table_owners(named, key, value):
            if own := table_owners(books, key, value):
                kept[key] = {name: each for name, each in value.items() if not _is_for_others(own, owners, name)}
        elif is_group_table(named, key, value):
            if request.names_group(books, key):
                kept[key] = for_offer(books, named, value)
        elif _is_for_others(books, named, key):
            _refuse_ignoring(books, named, key)
        else:
            kept[key] = value
    return kept


def takes_setting(books: Books, named: Books, setting: str) -> bool:
    """Tell whether an offer gets a dotted name, such as one that is varied."""
    first, _, rest = setting.partition(".")
    if rest and (owners := table_owners(named, first, {})):
        own = table_owners(books, first, {})
        return bool(own) and takes_setting(own, owners, rest)
    if rest and is_group_table(named, first, {}):
        return takes_setting(books, named, rest)
    is_applied = any(each.input.name == first for book in named for each in book.applications)
    return is_applied or not _is_for_others(books, named, first)


def _is_price(books: Books, name: str) -> bool:
    units = [book.inputs[name].declared.unit for book in books if name in book.inputs]
    return any(unit and unit.is_money for unit in units)


def _has_its_own(offer: Offer, raw: Raw, name: str) -> bool:
    return any(name in value for key, value in raw.items() if table_owners(offer.books, key, value))


def sharing_notes(offers: Sequence[Offer], raw: Raw) -> Iterator[str]:
    """Say which inputs only some alternatives got, and which prices several got."""
    named = books_of(offers)
    common = tuple(book for book in named if all(book in offer.books for offer in offers))
    keys_by_takers: dict[str, list[str]] = {}
    for key in raw:
        if not declares(named, key) or declares(common, key):
            continue
        takers = [offer for offer in offers if declares(offer.books, key)]
        if len(takers) < len(offers):
            keys_by_takers.setdefault(listing(offer.name for offer in takers), []).append(key)
        sharers = [offer.name for offer in takers if not _has_its_own(offer, raw, key)]
        if len(sharers) > 1 and _is_price(named, key):
            yield f"{listing(sharers)} get the same {key}; a table with a tariff's name gives it its own."
    for names, keys in keys_by_takers.items():
        yield f"Only {names} can take {listing(keys)}."
