"""The days on which each edition's figures hold."""

from itertools import pairwise

from tariffdsl.base.exact import Rational
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Constant
from tariffdsl.language.syntax.source import Problem, Source


def in_order(statements: list[ast.AnyStatement]) -> list[ast.Edition]:
    """Return the editions among the statements, by date."""
    editions = [statement for statement in statements if isinstance(statement, ast.Edition)]
    return sorted(editions, key=lambda edition: edition.dates)


def edition_faults(editions: list[ast.Edition]) -> list[Problem]:
    """Report editions that overlap, and a second edition in one file."""
    problems = []
    for position, edition in enumerate(editions):
        if any(other.span.source is edition.span.source for other in editions[:position]):
            problems.append(Problem(edition.span, "this file already has an edition", "give each a file of its own"))
    for earlier, later in pairwise(editions):
        if earlier.dates.end and later.dates.start and later.dates.start <= earlier.dates.end:
            message = f"this edition begins before the one at {earlier.span.place} ends"
            problems.append(Problem(later.span, message, "to change some of its figures, use `amend` with dates"))
    return problems


def days_by_file(editions: list[ast.Edition]) -> dict[Source, ast.Dates]:
    """Map each edition's file to its days.

    The first edition has no start and the last has no end, since `valid` already limits the days of a bill.
    """
    days = {}
    for edition in editions:
        start = None if edition is editions[0] else edition.dates.start
        end = None if edition is editions[-1] else edition.dates.end
        days[edition.span.source] = ast.Dates(start, end)
    return days


def is_figure(statement: ast.Let | ast.Table) -> bool:
    """Tell whether a rule is a table or a plain number, which each edition must state again."""
    if isinstance(statement, ast.Table):
        return True
    return isinstance(statement.body, Constant) and isinstance(statement.body.value, Rational)


def within(dates: ast.Dates, edition: ast.Dates) -> ast.Dates:
    """Fill in the open ends of a rule's dates from those of its edition."""
    return ast.Dates(dates.start or edition.start, dates.end or edition.end)
