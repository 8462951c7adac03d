"""Leaves one error for each fault."""

import re

from tariffdsl.base.errors import listing
from tariffdsl.model.grid import NO_VALUE_HINT
from tariffdsl.syntax.source import Problem

_UNKNOWN = re.compile(
    r"(?:unknown \w+|(?:group|zone) is never|the tariff does not define|\w+ has no zone"
    r"|there is no (?:input|charge or total|zone|balance)) (\w+)"
)
_MOST_LISTED = 5


def unknown_name(problem: Problem) -> str | None:
    match = _UNKNOWN.fullmatch(problem.message)
    return match[1] if match and problem.hint != NO_VALUE_HINT else None


def _with_places(first: Problem, others: list[Problem]) -> Problem:
    places = list(dict.fromkeys(other.span.place for other in others if other.span.place != first.span.place))
    if len(places) > _MOST_LISTED:
        places[_MOST_LISTED - 1 :] = [f"{len(places) - _MOST_LISTED + 1} more"]
    return first._replace(hint=f"{first.hint} (it is also at {listing(places)})") if places else first


def without_repeats(problems: list[Problem]) -> tuple[Problem, ...]:
    """An unknown name is reported once, since a misspelt definition leaves every use of it unknown."""
    by_fault: dict[str | Problem, list[Problem]] = {}
    for problem in problems:
        by_fault.setdefault(unknown_name(problem) or problem, []).append(problem)
    return tuple(_with_places(first, others) for first, *others in by_fault.values())
