"""Checks a `replaces` line whose shared file is in use, and finds which files may still meet that file's needs."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from tariffdsl.language.load.loaded_file import LoadedFile
from tariffdsl.language.syntax.source import Problem, Source
from tariffdsl.language.syntax.statements import AnyStatement, Charge, Input, Let, Needs, Replacement, Table, Window

_Files = Mapping[Source, LoadedFile]


class HandedNeed(NamedTuple):
    """A need of a replaced file, which the files that used it before the tariff did may meet."""

    name: str
    # This file reads the name. It is the tariff, for a need that the replaced file declared itself.
    reader: Source
    tariff: Source
    # These used the replaced file, nearest first. The last one uses the tariff too.
    users: tuple[Source, ...]


class Replaced(NamedTuple):
    """A shared file that is in use, and the statement that replaces it."""

    shared: Source
    statement: Replacement

    @property
    def tariff(self) -> Source:
        return self.statement.span.source


def _statements_in(source: Source, files: _Files) -> Iterator[AnyStatement]:
    """Yield the statements of a file and of all that it uses."""
    for each, file in files.items():
        if each is source or each in files[source].used:
            yield from file.parsed.statements


def _defined_names(statements: Iterable[AnyStatement]) -> set[str]:
    names = set[str]()
    for statement in statements:
        if isinstance(statement, Table):
            names.update(name.name for name in statement.names)
        elif isinstance(statement, Charge | Input | Let | Window):
            names.add(statement.name.name)
    return names


def _fault_of(replaced: Replaced, first: Replaced, files: _Files) -> Problem | None:
    span = replaced.statement.path.span
    shared = files[replaced.shared].path.name
    tariff = files[replaced.tariff]
    if replaced.shared is replaced.tariff or replaced.shared in tariff.used:
        hint = "to change or drop one of its rules, write `amend` or `remove charge` in place of this line"
        return Problem(span, f"{tariff.path.name} cannot both use {shared} and replace it", hint)
    if first.tariff is not replaced.tariff:
        return Problem(span, f"{shared} is already replaced at {first.statement.span.place}", "leave out one of them")
    kept = _defined_names(_statements_in(replaced.tariff, files)) | tariff.parsed.unparsed_names
    if lost := sorted(_defined_names(_statements_in(replaced.shared, files)) - kept):
        more = f" and {len(lost) - 1} more" if len(lost) > 1 else ""
        hint = "define every name that it has, or leave out this line and `amend` its rules"
        return Problem(span, f"{tariff.path.name} replaces {shared}, but lacks its {lost[0]}{more}", hint)
    return None


def replacement_faults(all_replaced: list[Replaced], files: _Files) -> Iterator[Problem]:
    """Find the replacements that would drop a rule in silence, or that have no one meaning."""
    firsts: dict[Source, Replaced] = {}
    for replaced in all_replaced:
        first = firsts.setdefault(replaced.shared, replaced)
        if problem := _fault_of(replaced, first, files):
            yield problem


def _earlier_users(replaced: Replaced, files: _Files) -> Iterator[Source]:
    user = files[replaced.shared].user
    while user:
        yield user
        if replaced.tariff in files[user].used:
            return
        user = files[user].user


def handed_needs(replaced: Replaced, files: _Files) -> Iterator[HandedNeed]:
    """Yield the needs that a shared file leaves open, if it was used above the tariff that replaces it."""
    order = list(files)
    if order.index(replaced.tariff) < order.index(replaced.shared):
        return
    users = tuple(_earlier_users(replaced, files))
    statements = list(_statements_in(replaced.shared, files))
    met = _defined_names(statements)
    for needs in statements:
        if isinstance(needs, Needs) and needs.name.name not in met:
            reader = replaced.tariff if needs.span.source is replaced.shared else needs.span.source
            yield HandedNeed(needs.name.name, reader, replaced.tariff, users)
