"""Reads what all the tariffs of an invoice share from a billing input: its keys, group, zones and period."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, listing, nearest, quoted
from tariffdsl.base.period import DAY, Period, period_of
from tariffdsl.base.text import plain, visible
from tariffdsl.base.typed import kind_of, parse_date
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.values import is_table_by_zone, name_among
from tariffdsl.language.model.rulebook import ANY_GROUP, Rulebook
from tariffdsl.language.model.supplied import ENGINE_KEYS, PARTS

_NEW_EDITION = "docs/new-edition.md"
# This is a billing input as TOML or a caller gave it. A value may be anything until its declaration has checked it.
Raw = Mapping[str, Any]
Books = tuple[Rulebook, ...]
# This is one tariff's part of a billing input. It maps an input's name to the key it was typed under and its value.
TariffInputs = dict[str, tuple[str, object]]


def with_visible_keys(raw: Raw) -> Raw:
    """Remove invisible characters from the keys, which a Python caller may have pasted."""
    if all(not isinstance(key, str) or key == visible(key) for key in raw):
        return raw
    cleaned: dict[str, object] = {}
    for key, value in raw.items():
        name = visible(key) if isinstance(key, str) else key
        if name in cleaned:
            raise InputError(name, "this is given twice")
        cleaned[name] = value
    return cleaned


def folder_for(raw: Raw, key: str) -> Path:
    """Return the folder that a path under this key is relative to."""
    return raw.folder_for(key) if isinstance(raw, InputFile) else Path()


def refuse_unknown_key(books: Books, name: str, key: str) -> None:
    """Refuse a name that is an input of no tariff. The refusal points at `key`."""
    if any(name in book.inputs for book in books):
        return
    for book in books:
        if left_out := book.unsupported.get(("input", name)):
            raise InputError(
                key, f"this is left out of {book.name}: {left_out.reason.words} {book.cited(left_out.clause)}"
            )
    if name == PARTS:
        raise InputError(key, "an invoice in parts is billed by itself, from an input file or from Python")
    match = nearest(str(name), [*ENGINE_KEYS, PARTS, *(known for book in books for known in book.inputs)])
    hint = f"did you mean {match}?" if match else "`tariffdsl show` lists the inputs"
    raise InputError(key, f"there is no such input in {listing((book.name for book in books), 'or')}", hint)


def refuse_unknown_setting(books: Books, name: str, key: str) -> None:
    """Refuse a dotted name that begins with no engine key, tariff, group or input."""
    first = name.partition(".")[0]
    is_of_group = first != name and names_group(books, first)
    if first not in (*ENGINE_KEYS, *(book.name for book in books)) and not is_of_group:
        refuse_unknown_key(books, first, key)


def _has_own_meaning(book: Rulebook, name: str) -> bool:
    """Tell whether a user's file declares an ordinary input. In the bundled files, one name has one meaning."""
    statement = book.inputs[name].statement
    return not statement.yields and not book.loaded.files[statement.span.source].is_library


def _recipients(books: Books, key: str, notes: list[str]) -> list[Rulebook]:
    """Return the tariffs that get a key which stands under no tariff's name."""
    recipients = [book for book in books if key in book.inputs]
    if not recipients:
        refuse_unknown_key(books, key, str(key))
    if any(_has_own_meaning(book, key) for book in recipients):
        recipients = [book for book in recipients if not book.inputs[key].statement.yields]
    first = recipients[0].inputs[key]
    if len(recipients) == 1 or first.statement.scope != "invoice":
        return recipients
    if first.declared.kind == "list":
        notes.append(
            f"{key} is billed once, by {recipients[0].name}; under [{recipients[1].name}] it would go to that tariff."
        )
    return recipients[:1]


def inputs_by_tariff(books: Books, raw: Raw) -> tuple[list[TariffInputs], list[str]]:
    """Return each tariff's inputs, and notes on those that only one tariff gets."""
    by_tariff: dict[str, TariffInputs] = {book.name: {} for book in books}
    notes: list[str] = []
    for key, value in raw.items():
        if key in ENGINE_KEYS or (key in by_tariff and isinstance(value, Mapping)):
            continue
        for book in _recipients(books, key, notes):
            if value is not None:
                by_tariff[book.name][key] = key, value
    for book in books:
        own = raw.get(book.name)
        if not isinstance(own, Mapping) or book.name in book.inputs:
            continue
        for name, value in with_visible_keys(own).items():
            refuse_unknown_key((book,), name, f"{book.name}.{name}")
            by_tariff[book.name][name] = f"{book.name}.{name}", value
    return list(by_tariff.values()), notes


def listed_groups(book: Rulebook) -> list[str]:
    return [group for group in book.groups if group != ANY_GROUP]


def read_group(books: Books, raw: Raw) -> str:
    """Return the group as the tariffs spell it, and refuse one that a tariff lacks."""
    written = raw.get("group")
    if not isinstance(written, str) or not plain(written):
        known = next(filter(None, map(listed_groups, books)), ["..."])
        cause = "it is missing" if written is None else f"expected a name, not {kind_of(written)}"
        raise InputError("group", cause, f'add a line such as group = "{known[0]}"')
    group = text = plain(written).replace(" ", "")
    for book in books:
        if found := name_among(text, listed_groups(book)):
            group = found
        elif left_out := name_among(text, [name for kind, name in book.unsupported if kind == "group"]):
            statement = book.unsupported["group", left_out]
            raise InputError(
                "group",
                f"{left_out} is left out of {book.name}: {statement.reason.words} {book.cited(statement.clause)}",
            )
        elif not book.takes_any_group:
            raise InputError("group", f"{book.name} has no group {quoted(text)}", f"it has {listing(book.groups)}")
    return group


def read_zones(books: Books, group: str, by_tariff: list[TariffInputs]) -> tuple[str, ...]:
    """Return the group's zones. A tariff for any group takes them from the others, or else from the input."""
    definite = [book for book in books if group in listed_groups(book)]
    for book in definite[1:]:
        if set(book.zones_of(group)) != set(definite[0].zones_of(group)):
            each = (f"{listing(one.zones_of(group))} in {one.name}" for one in (definite[0], book))
            raise InputError("group", f"the tariffs cannot be combined: {group} has the zones {', but '.join(each)}")
    if definite:
        return definite[0].zones_of(group)
    for book, given in zip(books, by_tariff, strict=True):
        for name, declaration in book.inputs.items():
            key, value = given.get(name, ("", None))
            is_by_zone = declaration.declared.zoning or declaration.declared.kind == "zone_hours"
            if is_by_zone and isinstance(value, Mapping) and value and is_table_by_zone(value):
                if len(value) > limits.ZONES:
                    raise InputError(key, f"there can be at most {limits.ZONES} zones")
                return tuple(plain(str(zone)) for zone in value)
    return books[0].zones_of(group)


def _read_date(raw: Raw, key: str) -> date:
    if raw.get(key) is None:
        which = "first" if key == "from" else "last"
        raise InputError(key, "it is missing", f"add the {which} day billed, as {key} = YYYY-MM-DD")
    try:
        return parse_date(raw[key])
    except BadValueError as error:
        raise error.of_input(key) from None


def read_period(books: Books, raw: Raw) -> Period:
    """Return the days billed, and refuse those on which a tariff is not valid."""
    start, end = _read_date(raw, "from"), _read_date(raw, "to")
    if end < start:
        raise InputError("to", f"the period ends on {end}, before it starts on {start}")
    if (end - start).days >= limits.PERIOD_DAYS:
        raise InputError("to", f"the period is longer than the limit of {limits.PERIOD_DAYS} days")
    for book in books:
        if book.day is None:
            _refuse_invalid_days(book, start, end)
    return period_of(start, end)


def pinned_notes(books: Books) -> list[str]:
    """Say which tariffs are billed at the rules of one day."""
    return [
        f"{book.name} is billed at its rates and rules of {book.day}, whatever the days of the period."
        for book in books
        if book.day
    ]


def _other_days_hint(book: Rulebook, nearest_day: date) -> str:
    estimate = f"for an estimate at the rates of {nearest_day}, name it as {book.typed_path}@{nearest_day}"
    if not book.editions:
        return estimate
    return f"{estimate}; for another edition, fill in what `tariffdsl edition` prints, as {_NEW_EDITION} shows"


def _refuse_invalid_days(book: Rulebook, start: date, end: date) -> None:
    first, last = book.dates
    if first and start < first:
        cause = f"the period starts on {start}, but {book.name} is valid only from {first}"
        raise InputError("from", cause, _other_days_hint(book, first))
    if last and end > last:
        cause = f"the period ends on {end}, but {book.name} is valid only to {last}"
        raise InputError("to", cause, _other_days_hint(book, last))
    for gap in book.gaps:
        if gap.start and gap.touches(start, end):
            key = "from" if gap.holds(start) else "to"
            raise InputError(key, f"{book.name} has no edition {gap}", _other_days_hint(book, gap.start - DAY))


def refuse_beyond_editions(book: Rulebook, group: str, period: Period, keys: Mapping[str, str]) -> None:
    """Refuse a group or input that an edition has no figures for. `keys` maps inputs to typed keys."""
    days = book.days_of_rules(period)
    for edition in book.editions:
        if not edition.dates.touches(days.start, days.end):
            continue
        lacking = f"{book.name} has no figures for {{}} {edition.dates}"
        if edition.lacks(group):
            raise InputError("group", lacking.format(group), f"for those days it has {listing(edition.groups)}")
        for name in sorted(edition.without & keys.keys()):
            raise InputError(keys[name], lacking.format("this"), "leave it out, or bill those days apart")


def is_group_table(books: Books, key: object, value: object) -> bool:
    if not isinstance(key, str) or key in ENGINE_KEYS or not isinstance(value, Mapping):
        return False
    if any(key == book.name or key in book.inputs for book in books):
        return False
    return names_group(books, key)


def names_group(books: Books, key: str) -> bool:
    """Tell whether a key is a group's name. Where no tariff lists groups, a capital letter decides."""
    groups = [group for book in books for group in listed_groups(book)]
    return name_among(key, groups) is not None if groups else key[:1].isupper()


class ForGroup(NamedTuple):
    """An input, with what stands under its own group's name in place of what all groups share."""

    raw: Raw
    # For each key that came from there, its whole name.
    keys: dict[str, str]
    other_groups: list[str]


def _overlaid(books: Books, shared: Raw, own: Raw) -> Raw:
    """A group's table for one tariff adds to what all groups have for that tariff."""
    merged = {**shared, **own}
    for name in (book.name for book in books):
        if isinstance(shared.get(name), Mapping) and isinstance(own.get(name), Mapping):
            merged[name] = {**shared[name], **own[name]}
    return merged


def for_group(books: Books, raw: Raw) -> ForGroup:
    """Apply the table under the billed group's name, such as [G12], and set aside those of other groups."""
    tables = [key for key, value in raw.items() if is_group_table(books, key, value)]
    if not tables:
        return ForGroup(raw, {}, [])
    group = read_group(books, raw)
    found = ForGroup({key: value for key, value in raw.items() if key not in tables}, {}, [])
    for table in tables:
        values = with_visible_keys(raw[table])
        for key in values:
            if all(key != book.name for book in books):
                refuse_unknown_key(books, key, f"{table}.{key}")
        if table.casefold() == group.casefold():
            found = found._replace(
                raw=_overlaid(books, found.raw, values), keys={key: f"{table}.{key}" for key in values}
            )
        else:
            found.other_groups.append(table)
    return found


def inputs_for_group(books: Books, raw: Raw) -> tuple[list[TariffInputs], list[str]]:
    """Return each tariff's inputs for the billed group, and notes on those that it does not get."""
    own = for_group(books, raw)
    by_tariff, notes = inputs_by_tariff(books, own.raw)
    if own.other_groups:
        tables = listing(f"[{group}]" for group in own.other_groups)
        notes.append(f"What stands under {tables} changes nothing on a bill of this group.")
    if own.keys:
        for given in by_tariff:
            given.update({name: (own.keys.get(key, key), value) for name, (key, value) in given.items()})
    return by_tariff, notes
