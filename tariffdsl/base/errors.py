"""The refusals that tariffdsl raises."""

from collections.abc import Iterable
from itertools import islice

_MOST_COMPARED = 500


class TariffError(Exception):
    """A refusal. The message names the place at fault and the cause."""


class InputError(TariffError):
    """A refusal caused by one billing input, such as `energy.peak` or `outages[2].zone`."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(key, reason)
        self.key = key
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}"


class BadValueError(ValueError):
    """A value that cannot be read. Whoever knows where it stands turns this into a refusal."""


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = str(value)
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def listing(names: Iterable[object], last: str = "and") -> str:
    words = [str(name) for name in names]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def nearest(name: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in islice(known, _MOST_COMPARED)}
    matches = get_close_matches(name.casefold()[:100], by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest known name, or all of them when none is near."""
    names = list(known)
    if match := nearest(name, names):
        return f"did you mean {match}?"
    return f"expected {listing(names, 'or')}" if names else "none is declared"
