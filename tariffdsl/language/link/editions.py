"""The days on which each edition's figures hold."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise

from tariffdsl.base.exact import Rational
from tariffdsl.base.period import DAY
from tariffdsl.language.load.loaded_file import LoadedFile
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Constant
from tariffdsl.language.syntax.source import Problem, Source


def with_validity_as_edition(statements: list[ast.AnyStatement]) -> list[ast.AnyStatement]:
    """Turn a tariff's `valid` into its first edition, if other files give it editions for other days."""
    validities = [each for each in statements if isinstance(each, ast.Validity)]
    editions = in_order(statements)
    if len(validities) != 1 or not editions:
        return statements
    (validity,) = validities
    if any(each.dates.touches(*validity.dates) or each.span.source is validity.span.source for each in editions):
        return statements
    first = ast.Edition(validity.span, validity.dates, (), (), clause=validity.clause)
    return [first if each is validity else each for each in statements]


def in_order(statements: list[ast.AnyStatement]) -> list[ast.Edition]:
    """Return the editions among the statements, by date."""
    editions = [statement for statement in statements if isinstance(statement, ast.Edition)]
    return sorted(editions, key=lambda edition: edition.dates.start or date.min)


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


def days_by_file(editions: list[ast.Edition], *, earlier_tariff: ast.Validity | None) -> dict[Source, ast.Dates]:
    """Map each edition's file to its days.

    The first edition has no start and the last has no end, since `valid` already limits the days of a bill. But an
    `earlier_tariff` keeps the days before them, and those after them too unless its `valid` is amended.
    """
    days = {}
    for edition in editions:
        start, end = edition.dates
        if edition is editions[0] and earlier_tariff is None:
            start = None
        if edition is editions[-1] and (earlier_tariff is None or earlier_tariff.amends):
            end = None
        days[edition.span.source] = ast.Dates(start, end)
    return days


def earlier_tariff(statements: list[ast.AnyStatement], files: Mapping[Source, LoadedFile]) -> ast.Validity | None:
    """Return the last `valid`, if the editions are on top of a tariff that is no edition and begins before them."""
    editions = in_order(statements)
    if not editions:
        return None
    first = editions[0]
    used = files[first.span.source].used
    if any(edition.span.source in used for edition in editions):
        return None
    validities = [each for each in statements if isinstance(each, ast.Validity)]
    starts = [each.dates.start or date.min for each in validities if each.span.source in used]
    return validities[-1] if any(start < (first.dates.start or date.min) for start in starts) else None


def gaps_between(editions: list[ast.Edition]) -> tuple[ast.Dates, ...]:
    """Return the runs of days that lie between two editions."""
    gaps = []
    for earlier, later in pairwise(editions):
        if earlier.dates.end and later.dates.start and earlier.dates.end + DAY < later.dates.start:
            gaps.append(ast.Dates(earlier.dates.end + DAY, later.dates.start - DAY))
    return tuple(gaps)


def added_files(
    editions: list[ast.Edition], files: Mapping[Source, LoadedFile], *, has_earlier_tariff: bool
) -> set[Source]:
    """Return the file of every edition but the one that the others are written on top of."""
    sources = {edition.span.source for edition in editions}
    if has_earlier_tariff:
        return sources
    base = next((source for source, file in files.items() if source in sources and not file.used & sources), None)
    return {source for source in sources if source is not base}


def is_figure(statement: ast.Let | ast.Table) -> bool:
    """Tell whether a rule is a table or a plain number, which each edition must state again."""
    if isinstance(statement, ast.Table):
        return True
    return isinstance(statement.body, Constant) and isinstance(statement.body.value, Rational)


def within(dates: ast.Dates, edition: ast.Dates) -> ast.Dates:
    """Fill in the open ends of a rule's dates from those of its edition."""
    return ast.Dates(dates.start or edition.start, dates.end or edition.end)
