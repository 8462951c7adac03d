"""Reads what a heading says. The names of groups and zones come from the rule file; only the Polish is built in."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tariffdsl.tools.verify.document.lines import Line, Piece
from tariffdsl.tools.verify.layout.numbers import NUMERALS

ALL_YEAR = frozenset(range(1, 13))
_MONTHS = "stycz lut mar(?:z|c) kwie maj czerw lip sierp wrze pazdz listop grud"
_MONTH = re.compile(r"(?<![a-z])(?:" + "|".join(f"({stem})" for stem in _MONTHS.split()) + ")")
_SEASON_WORDS = {7: re.compile(r"\b(?:lato|latem|letni)"), 1: re.compile(r"\bzim(?:a|ow)")}
_ENDING = re.compile(r"(?:ow)?(?:ych|ym|ego|ej|[aeiouy])$")
_COUNT = re.compile(
    rf"(?<![\w,.])([0-9]{{1,2}}) *(?:- *[^\W\d]|mies|faz|month|phase)|\b({'|'.join(NUMERALS)}) ?(?:mies|faz)"
)


class Heading(NamedTuple):
    """What the words beside and above a figure say of it."""

    zones: frozenset[str] = frozenset()
    # These are counts, as of phases or of the months in a cycle.
    counts: frozenset[int] = frozenset()
    months: frozenset[int] = frozenset()

    def over(self, other: "Heading") -> "Heading":
        """Fill in what this heading does not say from another."""
        return Heading(self.zones or other.zones, self.counts or other.counts, self.months or other.months)


def folded(text: str) -> str:
    """Drop the case and the accents, which extracted text often gets wrong."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def stems(label: str) -> list[str]:
    return [_ENDING.sub("", word) if len(word) > 4 else word for word in re.findall(r"[^\W_]+", folded(label))]


def _named_months(text: str) -> frozenset[int]:
    """Read months and their ranges, as in "od 1 kwietnia do 30 września" or "maj, czerwiec"."""
    months: set[int] = set()
    last = None
    for match in _MONTH.finditer(text):
        month = match.lastindex or 0
        if last and re.search(r"\bdo|[-÷]", text[last.end() : match.start()]):
            first = last.lastindex or 0
            months.update((first + step - 1) % 12 + 1 for step in range((month - first) % 12))
        months.add(month)
        last = match
    return frozenset(months)


class Vocabulary:
    """The words that a rule file's keys have in its document."""

    def __init__(
        self,
        groups: Mapping[str, Iterable[str]],
        labels: Mapping[str, str],
        seasons: Iterable[frozenset[int]],
        choices: Mapping[str, str],
    ) -> None:
        self.zones_of = {group: frozenset(zones) for group, zones in groups.items()}
        self.zones = frozenset(labels)
        # These are all the labels, which choices have too.
        self.labels = choices
        self._seasons = list(seasons)
        self._stems = {zone: stems(label) for zone, label in labels.items() if stems(label)}
        telling = {zone: self._telling_stem(zone) for zone in self._stems}
        # A word may be broken over two lines, or written as two.
        self._zones = {
            zone: re.compile(r"\b" + "[- ]*".join(map(re.escape, telling[zone])))
            for zone in sorted(telling, key=lambda zone: -len(telling[zone]))
        }
        names = [" ?".join(re.findall(r"[0-9]+|[^0-9]+", name)) for name in sorted(groups, key=len, reverse=True)]
        # A group that the rule file lacks still heads a column, and is known by its likeness to the others.
        if any(re.match(r"[A-Z][0-9]{2}", name) for name in groups):
            names.append("[A-Z][0-9]{2}[A-Za-z]*")
        self._group = re.compile(rf"(?<![\w/])(?:{'|'.join(names) or '(?!)'})(?![^\W⁰¹²³⁴-⁹]|[.,][0-9])")

    def _telling_stem(self, zone: str) -> str:
        """Pick the word of a zone's label that tells it from the other zones."""
        others = {stem for other, words in self._stems.items() if other != zone for stem in words}
        own = [stem for stem in self._stems[zone] if stem not in others]
        return max(own or self._stems[zone], key=len)

    def groups_in(self, line: Line) -> list[Piece]:
        return [Piece(line, *match.span()) for match in self._group.finditer(line.text)]

    def _zones_in(self, text: str) -> frozenset[str]:
        zones = set()
        for zone, pattern in self._zones.items():
            text, count = pattern.subn("|", text)
            if count:
                zones.add(zone)
        # A label that is a part of a longer one names no zone of its own there.
        words = {zone: set(self._stems[zone]) for zone in zones}
        return frozenset(zone for zone in zones if not any(words[zone] < words[other] for other in zones))

    def _season_in(self, text: str) -> frozenset[int]:
        """Take summer for the rule file's season that has July, and winter for the one that has January."""
        named = [month for month, pattern in _SEASON_WORDS.items() if pattern.search(text)]
        return frozenset().union(*(season for season in self._seasons for month in named if month in season))

    def heading(self, text: str) -> Heading:
        plain = folded(text)
        counts = [int(digits) if digits else NUMERALS[word] for digits, word in _COUNT.findall(text.lower())]
        return Heading(self._zones_in(plain), frozenset(counts), _named_months(plain) or self._season_in(plain))


def group_name(piece: Piece) -> str:
    return piece.text.replace(" ", "")
