"""The choice of a distributor, a contract and a group."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, TariffError, quoted
from tariffdsl.base.typed import parse_date
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.combining import refuse_mismatch
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.values import is_table_by_zone
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.web.form.building import own_fields
from tariffdsl.web.form.building.fields import Field, Option
from tariffdsl.web.form.sent import names
from tariffdsl.web.form.sent.submission import Submission
from tariffdsl.web.offered import Offered

_OWN, _BUNDLED, _EDITIONS = _HEADINGS = ("Your rule files", "Bundled", "Single editions")
# A rule file with errors has no rulebook.
_Catalogue = Mapping[str, Rulebook | None]


class Chosen(NamedTuple):
    """As much as has been chosen, up to the first fault."""

    books: Books = ()
    group: str = ""
    zones: tuple[str, ...] = ()
    refusal: TariffError | None = None


def _loaded(offered: Offered, name: str) -> Rulebook | None:
    with suppress(TariffError):
        return offered.book(name)
    return None


def _options(offered: Offered, catalogue: _Catalogue, chosen_names: list[str]) -> tuple[Option, ...]:
    bundled = [book for name, book in catalogue.items() if book and name not in offered.own]
    editions = {file.path for book in bundled for file in book.files[1:]}
    options = []
    for name in chosen_names:
        book = catalogue[name]
        if book is None:
            options.append(Option(name, f"{name} (has errors)", heading=_OWN))
            continue
        heading = _EDITIONS if book.files[0].path in editions else _BUNDLED
        options.append(Option(name, f"{name}: {book.title}", True, _OWN if name in offered.own else heading))
    return tuple(sorted(options, key=lambda option: _HEADINGS.index(option.heading)))


def _tariff_fields(offered: Offered) -> list[Field]:
    """Sort the tariffs. A contract is for any group, or bills only what the bundled contracts for any group do."""
    catalogue = {name: _loaded(offered, name) for name in offered.names}
    for_any_group = [book for book in catalogue.values() if book and not request.listed_groups(book)]
    sold = {service for book in for_any_group if book.files[0].is_bundled for service in book.services}
    distributors = []
    contracts = []
    for name, book in catalogue.items():
        # A file that does not say what it bills may be either.
        is_unknown = book is None or not book.services
        is_contract = book is not None and (book in for_any_group or book.services.keys() <= sold)
        if is_unknown or is_contract:
            contracts.append(name)
        if is_unknown or not is_contract:
            distributors.append(name)
    return [
        Field(names.DISTRIBUTOR, "select", "Distributor", options=_options(offered, catalogue, distributors)),
        Field(names.CONTRACT, "select", "Contract", default="none", options=_options(offered, catalogue, contracts)),
    ]


def _groups_of(books: Books) -> list[str]:
    """List the groups that all the tariffs have."""
    listed = {group for book in books for group in request.listed_groups(book)}
    return sorted(group for group in listed if all(group in book.groups or book.takes_any_group for book in books))


def _has_typed_zones(books: Books) -> bool:
    return bool(books) and not any(map(request.listed_groups, books))


def choice_fields(offered: Offered, books: Books) -> list[Field]:
    if _has_typed_zones(books):
        return [*_tariff_fields(offered), Field("group", "text", "Group"), own_fields.ZONES]
    groups = tuple(Option(group, group) for group in _groups_of(books))
    hint = "" if books else "choose a distributor or a contract first"
    return [*_tariff_fields(offered), Field("group", "select", "Group", description=hint, options=groups)]


def _book(offered: Offered, submission: Submission, key: str) -> Rulebook:
    try:
        return offered.book(submission.text(key))
    except TariffError as error:
        # This keeps all of a rule file's errors.
        raise InputError(key, error.cause if isinstance(error, InputError) else str(error)) from None


def _pinned(offered: Offered, name: str, day: str) -> Rulebook:
    try:
        return offered.book(f"{name}@{parse_date(day)}")
    except (TariffError, BadValueError) as error:
        raise InputError(names.RATES_DAY, error.cause, error.hint) from None


def _books(offered: Offered, submission: Submission) -> Books:
    keys = [key for key in (names.DISTRIBUTOR, names.CONTRACT) if submission.text(key)]
    books = tuple(_book(offered, submission, key) for key in keys)
    try:
        refuse_mismatch(books)
    except TariffError as error:
        raise InputError(names.CONTRACT, error.cause, "choose only one of them") from None
    if day := submission.text(names.RATES_DAY):
        return tuple(_pinned(offered, submission.text(key), day) for key in keys)
    return books


def _zones(books: Books, group: str, submission: Submission) -> tuple[str, ...]:
    typed = tuple(dict.fromkeys(re.findall(r"\w+", submission.text(names.ZONES))))
    if not typed or not _has_typed_zones(books):
        return request.read_zones(books, group, [{} for _ in books])
    if len(typed) > limits.ZONES:
        raise InputError(names.ZONES, f"there can be at most {limits.ZONES} zones")
    for zone in typed:
        if not is_table_by_zone({zone: None}):
            raise InputError(names.ZONES, f"{quoted(zone)} names a part of a meter reading", "call the zone otherwise")
    return typed


def chosen_in(offered: Offered, submission: Submission) -> Chosen:
    books: Books = ()
    try:
        books = _books(offered, submission)
        if not books or not submission.text("group"):
            return Chosen(books)
        group = request.read_group(books, submission.texts)
        return Chosen(books, group, _zones(books, group, submission))
    except TariffError as error:
        return Chosen(books, refusal=error)
