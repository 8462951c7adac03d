"""Normalises a table's words, so that they match however they were typed."""

import re
import unicodedata
from functools import lru_cache

_TOTAL = re.compile(r"(suma|razem|total|sum|ogolem|lacznie|podsumowanie|grand total)\b")


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Return the text in lower case, without accents, and with single spaces for its underscores and spaces."""
    letters = text[:300].casefold().replace("ł", "l").replace("_", " ")
    if not letters.isascii():
        letters = "".join(each for each in unicodedata.normalize("NFKD", letters) if not unicodedata.combining(each))
    return " ".join(letters.split())


def is_total(cell: str) -> bool:
    """Return whether the cell labels a row of totals."""
    return bool(cell) and not cell[0].isdigit() and _TOTAL.match(folded(cell)) is not None
