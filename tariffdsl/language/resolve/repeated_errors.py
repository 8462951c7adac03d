"""Leaves one error for each fault."""

from tariffdsl.base.errors import Fix, listing
from tariffdsl.language.syntax.source import Problem

_MOST_LISTED = 5


def _with_places(first: Problem, others: list[Problem]) -> Problem:
    places = list(dict.fromkeys(other.span.place for other in others if other.span.place != first.span.place))
    if len(places) > _MOST_LISTED:
        places[_MOST_LISTED - 1 :] = [f"{len(places) - _MOST_LISTED + 1} more"]
    hint = first.hint
    if places:
        text = f"{hint} (it is also at {listing(places)})"
        hint = hint.reworded(text) if isinstance(hint, Fix) else text
    return first._replace(hint=hint, repeats=tuple(others))


def without_repeats(problems: list[Problem]) -> tuple[Problem, ...]:
    """An unknown name is reported once, since a misspelt definition leaves every use of it unknown."""
    by_fault: dict[str | Problem, list[Problem]] = {}
    for problem in problems:
        by_fault.setdefault(problem.unknown_name or problem, []).append(problem)
    return tuple(_with_places(first, others) for first, *others in by_fault.values())
