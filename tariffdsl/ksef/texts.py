"""Finds the supply point, the group, the days and other facts in free text, since no field has them."""

import re
from contextlib import suppress
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError
from tariffdsl.ksef.figures import date_of
from tariffdsl.ksef.model import Contents, Fact, Mention, Scope
from tariffdsl.tables.headings import folded

PHASES = "Liczba faz"
SELLER = "Sprzedawca"

_DAY = r"(\d{4}-\d\d-\d\d|\d\d?[.-]\d\d?[.-]\d{4})(?: ?r\b\.?)?"
_DAYS = re.compile(rf"(?:\b(?:za )?okres(?: rozliczeniowy)?:? )?(?:\bod:? )?{_DAY} ?(?:-|do:?) ?{_DAY}", re.I)
_GROUP_NAME = r"[A-Z]\d\d[A-Za-z]{0,6}|R"
_GROUP = re.compile(rf"\b(?i:grupa taryfowa|grupa|taryfa|gr\. taryf\.)(?i: OSD)? ?:? ?({_GROUP_NAME})\b")
_POINT = re.compile(
    r"\b(?:(?:kod|nr|numer)\.? )?PPE ?(?:nr\.? ?)?:? ?((?=[A-Z_]{0,12}\d{4})\w{6,40})|(?<!\w)(\d{18})(?!\w)", re.I
)
_PHASES = re.compile(r"\b(?:([13]) ?-? ?|(jedno|trój|troj))faz", re.I)
_KEY_AND_VALUE = re.compile(r"([^:]{3,80}): ?(.+)|(\D{3,80}) (\d[\d ,.]{0,20}[^\d\s]{0,10})")
_PIECES = re.compile(r"[;|]")
_SENTENCES = re.compile(r"[;|]|[,.] (?=[^\d\s])")
_EMPTY_BRACKETS = re.compile(r"\( ?\)|\[ ?\]")

_POINT_KEY = re.compile(r"((kod|nr|numer|identyfikator)\.? )?(ppe|punktu poboru( energii)?( \(?ppe\)?)?)")
_GROUP_KEY = re.compile(r"(grupa taryfowa|grupa|taryfa)( osd| dystrybucyjna)?")
_PERIOD_WORDS = r"((za )?okres( rozliczeniowy| rozliczenia| zuzycia)?|data)"
_START_KEY = re.compile(rf"({_PERIOD_WORDS} )?od|poczatek okresu.*")
_END_KEY = re.compile(rf"({_PERIOD_WORDS} )?do|koniec okresu.*")
_PERIOD_KEY = re.compile(rf"{_PERIOD_WORDS}( od ?-? ?do)?")


class Name(NamedTuple):
    """A row's name or a heading, with what it says of its scope taken out."""

    words: str
    scope: Scope


def _without_scope(text: str) -> Name:
    scope = Scope()
    if point := _POINT.search(text):
        scope = scope._replace(point=point[1] or point[2])
        text = text.replace(point[0], " ", 1)
    if group := _GROUP.search(text):
        scope = scope._replace(group=group[1])
        text = text.replace(group[0], " ", 1)
    if days := _DAYS.search(text):
        with suppress(BadValueError):
            scope = scope._replace(start=date_of(days[1]), end=date_of(days[2]))
            text = text.replace(days[0], " ", 1)
    return Name(_EMPTY_BRACKETS.sub("", " ".join(text.split())), scope)


def scope_of_pair(key: str, value: str) -> Scope | None:
    """Read a key and its value as a part of a scope. Returns None if they are something else."""
    name = folded(key).strip(" :")
    if _POINT_KEY.fullmatch(name) and value:
        return Scope(point=value.replace(" ", ""))
    if _GROUP_KEY.fullmatch(name) and re.fullmatch(r"\w{1,12}", value.replace(" ", "")):
        return Scope(group=value.replace(" ", ""))
    with suppress(BadValueError):
        if _START_KEY.fullmatch(name):
            return Scope(start=date_of(value))
        if _END_KEY.fullmatch(name):
            return Scope(end=date_of(value))
        if _PERIOD_KEY.fullmatch(name) and (days := _DAYS.fullmatch(value)):
            return Scope(start=date_of(days[1]), end=date_of(days[2]))
    return None


def names_point(text: str) -> bool:
    return _POINT.search(text) is not None


def is_scope_key(key: str) -> bool:
    name = folded(key).strip(" :")
    return any(each.fullmatch(name) for each in (_POINT_KEY, _GROUP_KEY, _START_KEY, _END_KEY, _PERIOD_KEY))


def mention(contents: Contents, source: str, own: Scope, outer: Scope) -> Scope:
    """Record what a place itself says of its scope, and return its whole scope."""
    if any(own):
        contents.mentions.append(Mention(source, own.within(Scope(point=outer.point))))
    return own.within(outer)


def read_pairs(pairs: list[Fact], outer: Scope, contents: Contents) -> Scope:
    """Return the scope that some keys and values give, and keep the others as facts."""
    scopes = [scope_of_pair(pair.key, pair.value) for pair in pairs]
    points = {scope.point for scope in scopes if scope and scope.point}
    own = Scope()
    for stated in filter(None, scopes):
        own = own.within(stated)
    groups = {scope.group for scope in scopes if scope and scope.group}
    if len(points) > 1:
        # A list of supply points does not say which of them anything else is for.
        own = own._replace(point=None)
    if len(groups) > 1:
        own = own._replace(group=None)
    whole = own.within(outer)
    for pair, scope in zip(pairs, scopes, strict=True):
        if scope is None:
            contents.facts.append(pair._replace(scope=whole))
        else:
            mention(contents, f"{pair.source}, {pair.key}", scope, whole)
    return whole


def _fact_in(piece: str, source: str, scope: Scope) -> Fact | None:
    match = _KEY_AND_VALUE.fullmatch(piece)
    return Fact(source, (match[1] or match[3]).strip(), match[2] or match[4], scope) if match else None


def read_name(text: str, source: str, outer: Scope, contents: Contents) -> Name:
    """Split a row's name into its label and its scope, and keep any fact that follows the label."""
    name = _without_scope(text)
    scope = mention(contents, source, name.scope, outer)
    kept: list[str] = []
    for piece in filter(None, (piece.strip(" ,:-") for piece in _PIECES.split(name.words))):
        if kept and (fact := _fact_in(piece, source, scope)):
            contents.facts.append(fact)
        else:
            kept.append(piece)
    if phases := _PHASES.search(name.words):
        count = phases[1] or ("1" if phases[2].casefold() == "jedno" else "3")
        contents.facts.append(Fact(source, PHASES, count, scope))
    return Name(", ".join(kept), scope)


def read_paragraph(text: str, source: str, outer: Scope, contents: Contents) -> Scope:
    """Keep the facts of a paragraph, and name it if it says anything else."""
    name = _without_scope(text)
    scope = mention(contents, source, name.scope, outer)
    pieces = filter(None, (piece.strip(" ,.:-") for piece in _SENTENCES.split(name.words)))
    facts = [_fact_in(piece, source, scope) for piece in pieces]
    contents.facts += filter(None, facts)
    if not all(facts):
        contents.unread.append(source)
    return scope
