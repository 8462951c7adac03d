"""Every fault in a rule file that can be known with no input."""

import os
from collections.abc import Iterator

from tariffdsl.base.errors import TariffError
from tariffdsl.model.checker import read_rulebook
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.model.table_faults import gaps
from tariffdsl.syntax.source import Problem, in_order
from tariffdsl.workbench.check_hours import hour_faults
from tariffdsl.workbench.check_reach import missing_values
from tariffdsl.workbench.examples import example_faults


def _calendar_faults(book: Rulebook) -> Iterator[Problem]:
    from tariffdsl.meters.clock import zone_named
    from tariffdsl.meters.zone_calendar import public_holidays

    for setting, look_up in (("timezone", zone_named), ("holidays", lambda country: public_holidays(country, 2000))):
        try:
            if word := book.word(setting):
                look_up(word)
        except TariffError as error:
            message, _, hint = str(error).partition("; ")
            yield Problem(book.settings[setting].value.span, message, hint)


def _warnings(book: Rulebook) -> Iterator[Problem]:
    """Only for the file itself: a shared file may offer more than one tariff needs."""
    source, unread = book.files[0].source, book.files[0].unread_names
    defined = [
        *(("input", each.name) for each in book.inputs.values()),
        *(("rule", each.name) for each in book.rules.values()),
        *(("window", each.name) for each in book.windows.values()),
        *(("season", each.name) for each in book.seasons.values()),
    ]
    for kind, defining in defined if book.is_tariff else ():
        if defining.span.source is source and defining.name not in book.used_names and defining.name not in unread:
            yield Problem(defining.span, f"the {kind} {defining.name} is never used", "use it, or remove it", "warning")
    for name, charge in book.charges.items():
        if charge.span.source is source and not charge.clause:
            yield Problem(
                charge.name.span,
                f"the charge {name} cites no clause",
                "end the line with one, such as § 3.1",
                "warning",
            )


def check(name: str | os.PathLike[str]) -> list[Problem]:
    book = read_rulebook(name, with_examples=True)
    unread = frozenset().union(*(file.unread_names for file in book.files))
    problems = [*book.problems, *_calendar_faults(book), *_warnings(book)]
    problems += [problem for problem in example_faults(book) if problem.message.split()[-1] not in unread]
    for rule in book.versions():
        # An amendment's gaps are filled by the table that it amends.
        if rule.grid and not rule.statement.amends:
            problems += gaps(rule.grid)
    return in_order([*problems, *hour_faults(book), *missing_values(book)])
