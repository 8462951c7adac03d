"""The things to compare: each offer, with each combination of the values that it takes."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, TariffError
from tariffdsl.base.typed import parse_quantity
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.tools.compare.group_inputs import typed_hours
from tariffdsl.tools.compare.offer_inputs import takes_setting
from tariffdsl.tools.compare.offers import Offer, books_of
from tariffdsl.tools.compare.scenarios import Candidate

Variations = Mapping[str, Sequence[str]]


def all_groups(books: Books, raw: Raw) -> Variations:
    """Vary the group over all that the tariffs list."""
    if raw.get("meter") is None:
        raise InputError("meter", "groups have different zones, so comparing them needs interval data")
    return {"group": list(dict.fromkeys(group for book in books for group in request.listed_groups(book)))}


def refuse_hours_of_no_group(books: Books, raw: Raw, varied: Variations) -> None:
    """Refuse typed zone hours if several groups are compared and the input does not say whose they are."""
    hours = typed_hours(books, raw)
    if hours and raw.get("group") is None and len(varied.get("group", ())) > 1:
        hint = "add the current group, or put them in a table with their group's name"
        raise InputError(hours[0].key, "these are one group's hours, and the input names no group", hint)


def candidates_of(offers: Sequence[Offer], varied: Variations) -> list[Candidate]:
    """Pair each offer with every combination of the varied values that it takes."""
    if not 0 < len(offers) * prod(map(len, varied.values())) <= limits.COMPARED_VALUES:
        raise TariffError(
            f"there must be 1 to {limits.COMPARED_VALUES} things to compare",
            "name a distributor's tariff, or use --vary",
        )
    named = books_of(offers)
    candidates = []
    for offer in offers:
        own = {name: values for name, values in varied.items() if takes_setting(offer.books, named, name)}
        candidates += [Candidate(offer, dict(zip(own, values, strict=True))) for values in product(*own.values())]
    return candidates


def _is_same(books: Books, name: str, value: str, raw: Raw) -> bool:
    given: Any = raw
    parts = name.split(".")
    for part in parts:
        given = given.get(part) if isinstance(given, Mapping) else None
    declarations = [book.inputs[part] for part in parts for book in books if part in book.inputs]
    declaration = declarations[0] if declarations else None
    if given is None and declaration and declaration.default:
        given = declaration.default.span.text
    if declaration and (unit := declaration.declared.unit):
        try:
            return parse_quantity(given, unit) == parse_quantity(value, unit)
        except BadValueError:
            pass
    return str(given).casefold() == value.casefold()


def is_as_typed(candidate: Candidate, current: Offer, raw: Raw) -> bool:
    """Tell whether the candidate is the input as it stands."""
    values = candidate.values.items()
    return candidate.offer is current and all(_is_same(current.books, name, value, raw) for name, value in values)
