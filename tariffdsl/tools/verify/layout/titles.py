"""Reads the keys that are not groups, zones, seasons or counts, such as price sets, in the titles of a cell."""

import re
from collections.abc import Iterable, Mapping, Sequence

from tariffdsl.tools.verify.layout.headings import folded, stems

_DIGITS = re.compile(r"[0-9]+")
# In a longer title, a number is more likely that of a clause or of an act.
_SHORT_TITLE = 3
_SHORT_WORD = 3


def _word_pattern(stem: str) -> str:
    if stem.isdigit():
        return f"{stem}[a-z]?(?![0-9])"
    return re.escape(stem) + ("[a-z]*" if len(stem) > _SHORT_WORD else "(?![a-z])")


class Choices:
    """The values of one key. Each is known by its label, or else by the words or the digits of its name."""

    def __init__(self, names: Iterable[str], labels: Mapping[str, str]) -> None:
        words = {name: stems(labels.get(name, name)) for name in sorted(names)}
        longest_first = sorted(words, key=lambda name: -len("".join(words[name])))
        self._patterns = {
            name: re.compile(r"\b" + r"[^\w|]+".join(map(_word_pattern, words[name])))
            for name in longest_first
            if words[name]
        }
        self._digits = {name: _DIGITS.findall(name) for name in words if name not in labels}

    def named_in(self, titles: Sequence[str]) -> set[str]:
        text = folded("|".join(titles))
        named = set()
        for name, pattern in self._patterns.items():
            # A label that is a part of a longer one names nothing there.
            text, count = pattern.subn("|", text)
            if count:
                named.add(name)
        numbers = [_DIGITS.findall(title) for title in titles if len(title.split()) <= _SHORT_TITLE]
        return named or {name for name, digits in self._digits.items() if digits and digits in numbers}
