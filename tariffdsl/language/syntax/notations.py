"""Notations that look like arithmetic: `m-c`, `kW·m-c`, `as kWh/month` and `in_season(May-Aug)`.

The lexer cannot tell them from formulas, so the parser asks here wherever the grammar has a place for one.
"""

import re
from collections.abc import Container
from typing import NamedTuple

from tariffdsl.base.units import UNIT_SPELLINGS
from tariffdsl.language.syntax.build_hours import MONTH_NAMES

_SPELLINGS = "|".join(spelling for spelling in UNIT_SPELLINGS if re.fullmatch(r"[\w-]+", spelling))
# A word followed by brackets or a field is a name and not a unit, as in min(a, b).
_WORD = rf"(?i:{_SPELLINGS})(?!\w| *[(\[]|\.[^\W\d])"
_HYPHENATED = re.compile(rf"(?=\w+-){_WORD}")
_PRODUCT = re.compile(rf"{_WORD}(?P<later>(?:·{_WORD})+)")
_QUOTIENT = re.compile(rf"{_WORD}(?P<later>(?:/{_WORD})+)")
_SEASON_CALL = re.compile(rf"in_season(?= *\([^()]*\b(?:{'|'.join(MONTH_NAMES)})\b *(?:[-÷0-9]|\.\.))")


class Notation(NamedTuple):
    """Several tokens that the parser takes as one terminal."""

    terminal: str
    text: str
    # If these names are defined, it is a formula instead. If there are none, it is always a notation.
    names: frozenset[str] = frozenset()


def notations_at(text: str, start: int, previous: str, wanted: Container[str]) -> list[Notation]:
    """List the notations that begin at a word, longest first. `previous` is the type of the token before it."""
    if "SEASON_CALL" in wanted and (match := _SEASON_CALL.match(text, start)):
        return [Notation("SEASON_CALL", match[0], frozenset([match[0]]))]
    if "JOINED_UNIT" not in wanted:
        return []
    found = []
    compound = _QUOTIENT if previous == "AS" else _PRODUCT
    # In zł/kW·h, nobody can tell whether the h is above the line or below it.
    if previous != "PER" and (match := compound.match(text, start)):
        found.append(Notation("JOINED_UNIT", match[0], frozenset(re.findall(r"\w+", match["later"]))))
    if (match := _HYPHENATED.match(text, start)) and "-" in match[0]:
        found.append(Notation("JOINED_UNIT", match[0]))
    return found
