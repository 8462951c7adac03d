"""Finds the charges and the zone that a printed label stands for. The names themselves are in the rule files."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.tables.headings import folded

_Words = tuple[str, ...]
_MONTHS = (
    "styczen|stycznia|luty|lutego|marzec|marca|kwiecien|kwietnia|maja?|czerwiec|czerwca|lipiec|lipca|"
    "sierpien|sierpnia|wrzesien|wrzesnia|pazdziernika?|listopada?|grudzien|grudnia"
)
_MONTH_AND_YEAR = re.compile(rf"\b(za )?((miesiac|m c|okres) )?({_MONTHS}|\d\d?(?= \d{{4}}))( \d{{4}}( ?r| roku)?)?\b")


class Candidate(NamedTuple):
    """A charge that a label may stand for."""

    tariff: str
    charge: str


class Recognised(NamedTuple):
    """What a label stands for. An unknown label has no charges, and an unknown zone stays as it was printed."""

    charges: tuple[Candidate, ...]
    zone: str | None
    # The user's own file, named on the command line, gives the charges this name.
    is_users_own: bool = False


class ChargeName(NamedTuple):
    """One of the names that a charge is printed under."""

    wording: str
    candidate: Candidate
    is_users_own: bool = False


def words_of(text: str) -> _Words:
    """Split a label into words, without letter case, accents or punctuation."""
    return tuple(re.findall(r"\w+", folded(text)))


def charge_names(books: Sequence[Rulebook]) -> Iterator[ChargeName]:
    """List each charge's own label, and the names that `printed charge` gives it."""
    for book in books:
        for name, charge in book.charges.items():
            yield ChargeName(charge.statement.label.words, Candidate(book.name, name))
        for statement in book.printed_names:
            if statement.kind != "charge":
                continue
            is_users_own = statement.span.source is book.loaded.root and not book.files[0].is_library
            for named in statement.names:
                if named.name in book.charges:
                    candidate = Candidate(book.name, named.name)
                    yield from (ChargeName(wording, candidate, is_users_own) for wording in statement.wordings)


def zone_wordings(books: Sequence[Rulebook], zones: Collection[str]) -> dict[str, str]:
    """Map what zones are called to the zones. Where two share a name, the one among `zones` has it."""
    known = dict.fromkeys([*(zone for book in books for zone in book.line_zone_names()), *zones])
    pairs = [(zone, zone) for zone in known]
    for book in books:
        pairs += book.labels.items()
        for statement in book.printed_names:
            if statement.kind == "zone":
                pairs += [(named.name, wording) for named in statement.names for wording in statement.wordings]
    others = {wording: zone for zone, wording in pairs if zone in known}
    return others | {wording: zone for zone, wording in pairs if zone in zones}


class _Endings:
    """Reads what follows a charge's name: a zone, a month, numbers, and the words that `printed with` allows."""

    def __init__(self, books: Sequence[Rulebook], zones: Collection[str]) -> None:
        statements = [each for book in books for each in book.printed_names if each.kind == "with"]
        self._allowed = {word for each in statements for wording in each.wordings for word in words_of(wording)}
        self._zones = {words_of(wording): zone for wording, zone in zone_wordings(books, zones).items()}

    def says_nothing(self, words: _Words) -> bool:
        rest = _MONTH_AND_YEAR.sub("", " ".join(words)).split()
        return all(word in self._allowed or any(map(str.isdigit, word)) for word in rest)

    def zone_in(self, words: _Words) -> str | None:
        for name in sorted(self._zones, key=len, reverse=True):
            for start in range(len(words)):
                end = start + len(name)
                if words[start:end] == name and self.says_nothing(words[:start] + words[end:]):
                    return self._zones[name]
        return None


def recognised(
    books: Sequence[Rulebook], zones: Collection[str], label: str, printed_zone: str | None = None
) -> Recognised:
    """Find the charges that a label may stand for, and its zone. `zones` are those of the invoice's group.

    The longest name that begins the label counts. Of equal names, one in a user's own file outranks the others.
    """
    endings = _Endings(books, zones)
    words = words_of(label)
    zone = None
    if printed_zone:
        zone = endings.zone_in(words_of(printed_zone)) or printed_zone
    by_words: dict[_Words, list[ChargeName]] = {}
    for name in charge_names(books):
        by_words.setdefault(words_of(name.wording), []).append(name)
    for length in range(len(words), 0, -1):
        names = by_words.get(words[:length])
        if not names:
            continue
        zone_of_label = endings.zone_in(words[length:])
        if zone_of_label or endings.says_nothing(words[length:]):
            users_own = [name for name in names if name.is_users_own]
            charges = tuple(dict.fromkeys(name.candidate for name in users_own or names))
            return Recognised(charges, zone or zone_of_label, bool(users_own))
    return Recognised((), zone)
