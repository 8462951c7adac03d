"""The tariffs that a server offers. A request chooses among them by name, and can reach no other rule file."""

from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, TariffError, quoted, suggestion
from tariffdsl.base.typed import parse_date
from tariffdsl.engine.accounts.combining import refuse_mismatch
from tariffdsl.engine.accounts.request import Books
from tariffdsl.language.load.loader import bundled_names, find_rules, read_source, split_day
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import load_rulebook

_RULES = "rules"


class _Loaded(NamedTuple):
    book: Rulebook
    # These are the texts that it was loaded from, by path, leaving out the bundled ones.
    texts: dict[Path, str]


# Each worker keeps its own, by the name or the path that it was loaded by.
_LOADED: dict[str, _Loaded] = {}
_bundled_names = cache(bundled_names)


def _is_current(loaded: _Loaded) -> bool:
    """Compare the texts themselves, since a quick edit can leave a file's size and timestamp as they were."""
    return all(read_source(path).text == text for path, text in loaded.texts.items())


def _current_book(rules: str) -> Rulebook:
    """Load a rule file, unless that was done and none of its files has changed since."""
    # If it cannot be read now, what was loaded is forgotten too.
    loaded = _LOADED.pop(rules, None)
    if loaded is None or not _is_current(loaded):
        book = load_rulebook(rules)
        loaded = _Loaded(book, {file.path: file.parsed.source.text for file in book.files if not file.is_bundled})
    _LOADED[rules] = loaded
    return loaded.book


@lru_cache(maxsize=32)
def _pinned(book: Rulebook, day: date) -> Rulebook:
    """The same rulebook must come back each time, or its plans would be compiled again."""
    return book.at(day)


class Offered(NamedTuple):
    """The bundled tariffs, and the rule files that the command named."""

    # This gives each named file's path by its name. It hides a bundled tariff of that name.
    own: dict[str, str]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.own, *_bundled_names()]))

    def book(self, typed: str) -> Rulebook:
        """Load NAME or NAME@DATE. A rule file with errors raises them."""
        name, sign, day = (typed, "", "") if typed in self.own else typed.partition("@")
        if name not in self.names:
            cause = f"this server offers no tariff named {quoted(name)}"
            raise InputError(_RULES, cause, suggestion(name, self.names))
        book = _current_book(self.own.get(name, name))
        try:
            return _pinned(book, parse_date(day)) if sign else book
        except BadValueError as error:
            raise error.of_input(_RULES) from None

    def books(self, names: Sequence[str]) -> Books:
        """Load tariffs that need not make one invoice."""
        if not 0 < len(names) <= limits.REQUEST_TARIFFS:
            raise InputError(_RULES, f"name from 1 to {limits.REQUEST_TARIFFS} tariffs")
        return tuple(map(self.book, names))

    def invoice(self, names: Sequence[str]) -> Books:
        """Load the tariffs of one invoice, and refuse those that do not go together."""
        books = self.books(names)
        refuse_mismatch(books)
        return books


def offering(rules: Sequence[str]) -> Offered:
    """Check the rule files that a command names. One may have errors for now, but it must be there."""
    own: dict[str, str] = {}
    for typed in rules:
        name, day = split_day(typed)
        if day:
            raise TariffError("a server offers all of a tariff's days", f"name it as {name}", place=typed)
        path = find_rules(name)
        read_source(path)
        if path.stem in own:
            raise TariffError(f"{own[path.stem]} is offered as {path.stem} too", "rename one", place=typed)
        own[path.stem] = typed
    return Offered(own)
