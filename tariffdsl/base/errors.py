"""The refusals that tariffdsl raises."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

_MOST_COMPARED = 500


def _message(place: str, cause: str, hint: str) -> str:
    return (f"{place}: " if place else "") + cause + (f"; {hint}" if hint else "")


class TariffError(Exception):
    """A refusal: where the fault is, what it is, and what to do about it. The place and the hint may be empty."""

    def __init__(self, cause: str = "", hint: str = "", *, place: object = "") -> None:
        self.place = str(place)
        self.cause = cause
        self.hint = hint
        super().__init__(_message(self.place, cause, hint))

    def __reduce__(self) -> tuple[Any, ...]:
        # The subclasses take other arguments, so a copy is made without calling them.
        return type(self).__new__, (type(self), *self.args), vars(self)


def placed_in(place: object, error: TariffError) -> TariffError:
    """Return the same refusal, with the file or the row that it arose in."""
    return TariffError(error.cause, error.hint, place=f"{place}: {error.place}" if error.place else place)


class InputError(TariffError):
    """A refusal caused by one billing input, such as `energy.peak` or `outages[2].zone`."""

    def __init__(self, key: str, cause: str, hint: str = "") -> None:
        super().__init__(cause, hint, place=key)
        self.key = key


class MissingInputError(InputError):
    """The bill needs an input that was not given. If it lacks several, `key` is the first and `others` are the rest."""

    others: tuple["MissingInputError", ...] = ()

    def along_with(self, others: Iterable["MissingInputError"]) -> "MissingInputError":
        """Join these refusals into one, with a line for each input."""
        others = tuple(others)
        joined = MissingInputError(self.key, self.cause, "\n".join([self.hint, *map(str, others)]))
        joined.others = others
        return joined


class BadValueError(ValueError):
    """A value that cannot be read. Whoever knows where it stands turns this into a refusal."""

    def __init__(self, cause: str, hint: str = "") -> None:
        super().__init__(cause, hint)
        self.cause = cause
        self.hint = hint

    def __str__(self) -> str:
        return _message("", self.cause, self.hint)

    def at(self, place: object) -> TariffError:
        return TariffError(self.cause, self.hint, place=place)

    def of_input(self, key: str) -> InputError:
        return InputError(key, self.cause, self.hint)

    def within(self, part: str) -> "BadValueError":
        """Return the same error, with the part of a file that it is in, such as a row."""
        return type(self)(f"{part}: {self.cause}", self.hint)


class NoDataError(BadValueError):
    """A file holds no data at all. Among several, it is passed over, and leaves a gap."""


class OptionNeededError(BadValueError):
    """A file can be read once the user says, with an option, what it leaves open. The hint names the option."""


def quoted(value: object) -> str:
    """Quote a user's value, cut short enough for a message."""
    text = str(value)
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def listing(names: Iterable[object], last: str = "and") -> str:
    """Join names as in a sentence: a, b and c."""
    words = [str(name) for name in names]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that this one may be a misspelling of."""
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in islice(known, _MOST_COMPARED)}
    matches = get_close_matches(name.casefold()[:100], by_folded, n=1)
    return by_folded[matches[0]] if matches else None


class Fix(str):
    """A hint that an editor can carry out, by writing one of `choices` for `word`.

    With no word, a choice goes at the start of the line.
    """

    word: str
    choices: tuple[str, ...]

    def reworded(self, text: str) -> "Fix":
        return fix(text, self.word, self.choices)


def fix(text: str, word: str, choices: Iterable[str]) -> Fix:
    hint = Fix(text)
    hint.word, hint.choices = str(word), tuple(choices)
    return hint


def did_you_mean(word: str, match: str) -> Fix:
    return fix(f"did you mean {match}?", word, [match])


def suggestion(name: str, known: Iterable[str]) -> Fix:
    """Suggest the nearest known name, or all of them when none is near."""
    names = list(known)
    if match := nearest(name, names):
        return did_you_mean(name, match)
    return fix(f"expected {listing(names, 'or')}" if names else "none is declared", name, names)
