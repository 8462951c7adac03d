"""Collects every problem in a rule file that can be found without any input."""

from collections.abc import Iterator

from tariffdsl.base.errors import TariffError
from tariffdsl.engine.diagnostics.edition_slips import edition_slips
from tariffdsl.engine.diagnostics.slips import hiding_charges
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.repeated_errors import without_repeats
from tariffdsl.language.resolve.table_faults import gaps
from tariffdsl.language.resolve.unread import AMEND_OR_OWN
from tariffdsl.language.syntax.source import Problem, RuleError, Span, in_order
from tariffdsl.tools.check.amendments import idle_amendments
from tariffdsl.tools.check.editions import edition_problems
from tariffdsl.tools.check.examples import example_faults
from tariffdsl.tools.check.hours import hour_problems
from tariffdsl.tools.check.input_labels import label_problems
from tariffdsl.tools.check.missing_values import missing_values
from tariffdsl.tools.check.reach import reaches


def _calendar_problems(book: Rulebook) -> Iterator[Problem]:
    for setting in book.words.keys() & {"timezone", "holidays"}:
        # These imports are slow, and most rule files have neither setting.
        from tariffdsl.meters.data.clock import zone_named
        from tariffdsl.meters.data.zone_calendar import public_holidays

        word = book.words[setting]
        try:
            if setting == "timezone":
                zone_named(book.timezone)
            else:
                public_holidays(book.country, 2000)
        except TariffError as error:
            yield Problem(word.span, error.cause, error.hint)


def _unused(book: Rulebook) -> Iterator[Problem]:
    """Report unused names, but only in a tariff's own file: a shared file may offer more than one tariff needs."""
    if not book.is_tariff:
        return
    own = book.files[0].parsed
    used = {reference.definition for reference in book.references}
    # Hiding has remarks of its own.
    used.update(each.name for each in book.hidings)
    used.update(warning.span for warning in book.warnings)
    defined: list[tuple[str, Span]] = [("input", each.statement.name.span) for each in book.all_inputs]
    defined += [("rule", each.versions()[-1].name_span) for each in book.rules]
    defined += [("window", each.name_span) for each in book.windows]
    defined += [("season", each.name.span) for each in book.seasons]
    for kind, name in defined:
        if name.source is own.source and name not in used and not book.is_unparsed(name.text):
            yield Problem(name, f"the {kind} {name.text} is never used", "use it, or remove it", "warning")


def _uncited(book: Rulebook) -> Iterator[Problem]:
    if book.files[0].is_library and not book.is_tariff:
        # Each tariff that uses it cites its own clauses.
        return
    for statement in (charge.statement for charge in book.all_charges):
        if statement.span.source is book.files[0].parsed.source and not statement.clause:
            message = f"the charge {statement.name.name} cites no clause"
            yield Problem(statement.name.span, message, "end the line with one, such as § 3.1", "warning")


def _hidings(book: Rulebook) -> Iterator[Problem]:
    """Report names that shadow a used file's, since a forgotten `amend` looks the same.

    It is only a hint where the file's own rules read the new value.
    """
    # The bill itself warns if a charge that yields has a line.
    charges = [each.problem for each in hiding_charges(book) if not each.hidden.statement.yields]
    yield from charges
    warned = {problem.span for problem in (*charges, *book.warnings)}
    for name, hidden, is_meant in book.hidings:
        if not is_meant and name not in warned:
            message = f"this hides the {name.text} at {hidden.place}, which that file's rules still use"
            yield Problem(name, message, AMEND_OR_OWN, "hint")


def quick_problems(book: Rulebook) -> list[Problem]:
    """Find the problems that need no compiling. The rulebook must have been read with its examples."""
    problems = [
        *book.problems,
        *book.warnings,
        *_calendar_problems(book),
        *_unused(book),
        *_uncited(book),
        *_hidings(book),
        *label_problems(book),
        *(slip.problem for slip in edition_slips(book)),
    ]
    reported = {problem.unknown_name for problem in book.problems} - {""}
    problems += without_repeats([each for each in example_faults(book) if each.unknown_name not in reported])
    for rule in book.versions():
        # An amendment's gaps are filled by the table that it amends.
        if isinstance(rule.body, Grid) and not rule.statement.amends:
            problems += gaps(rule.body)
    return in_order(problems)


def _reached_problems(book: Rulebook) -> list[Problem]:
    # If the tariff's days could not be read, every rate would seem to lack some.
    if not book.is_tariff or book.is_unparsed("valid") or book.is_unparsed("edition"):
        return []
    try:
        reached = list(reaches(book))
    except RuleError as error:
        return error.problems
    return [*missing_values(book, reached), *edition_problems(book, reached)]


def slow_problems(book: Rulebook) -> list[Problem]:
    """Find the problems that show only when the tariff is compiled for each group."""
    return in_order([*hour_problems(book), *_reached_problems(book), *idle_amendments(book)])


def all_problems(book: Rulebook) -> list[Problem]:
    return in_order([*quick_problems(book), *slow_problems(book)])
