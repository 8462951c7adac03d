"""Remarks on likely mistakes in a user's rule files: a forgotten `amend`, or an amendment that does nothing."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from tariffdsl.base.period import Period
from tariffdsl.engine.diagnostics.edition_slips import edition_slips
from tariffdsl.engine.diagnostics.idle_amendments import Zones, amendments_of, idle_cells, idle_everywhere, reach_of
from tariffdsl.engine.state.bill import Entry
from tariffdsl.engine.state.frame import Draft
from tariffdsl.language.model.rulebook import Charge, Rulebook
from tariffdsl.language.model.tree import Rule
from tariffdsl.language.resolve.unread import AMEND_OR_OWN
from tariffdsl.language.syntax.source import Problem


class HidingCharge(NamedTuple):
    hidden: Charge
    problem: Problem


@lru_cache(maxsize=64)
def hiding_charges(book: Rulebook) -> list[HidingCharge]:
    """Return the charges that reuse another's name with neither `amend` nor `own`."""
    by_name = {charge.statement.name.span: charge for charge in book.all_charges}
    found = []
    for name, hidden, is_meant in book.hidings:
        if name in by_name and not is_meant:
            message = f"this charge {name.text} hides the one at {hidden.place}, which is still billed"
            found.append(HidingCharge(by_name[hidden], Problem(name, message, AMEND_OR_OWN, "warning")))
    return found


def _sentence(problem: Problem) -> str:
    ending = "" if problem.hint.endswith("?") else "."
    return f"{problem.span.place}: {problem.message}; {problem.hint}{ending}"


class _Remarks(NamedTuple):
    warnings: list[str]
    notes: list[str]


@lru_cache(maxsize=128)
def _remarks(book: Rulebook, group: str, zones: Zones, in_force: tuple[Rule, ...]) -> _Remarks:
    problems = list(book.warnings)
    unread = []
    has_effect = False
    contracts = book.loaded.contracts
    for version in amendments_of(book):
        idle = [*idle_everywhere(book, version), *idle_cells(book, version, group, zones)]
        problems += idle
        if version not in in_force or not version.statement.amends or version.name_span.source not in contracts:
            continue
        reach = reach_of(book, group, zones)
        if reach is None or reach.reads(version):
            has_effect = True
        elif not idle:
            unread.append(f"{version.name_span.place}: the amendment of {version.name} changes nothing in {group}.")
    warnings = list(map(_sentence, problems))
    # A contract may serve several groups. But if none of it counts, it was probably meant for this one.
    return _Remarks(warnings, unread) if has_effect else _Remarks(warnings + unread, [])


def _doubled_labels(book: Rulebook, lines: list[Entry]) -> Iterator[str]:
    """A contract's charge may repeat the tariff's under another name, or lack the `when` that kept them apart."""
    labelled = dict.fromkeys((line.label, book.all_charges[line.heading.position]) for line in lines)
    contracts = book.loaded.contracts
    for (label, one), (other_label, other) in combinations(labelled, 2):
        if label != other_label or one.name == other.name or one.statement.kind != other.statement.kind:
            continue
        own = [charge for charge in (one, other) if charge.statement.span.source in contracts]
        if len(own) == 1 and not own[0].statement.is_own:
            rival = other if own[0] is one else one
            yield (
                f'{own[0].statement.span.place}: the charges {own[0].name} and {rival.name} both bill "{label}"; '
                f"amend or remove {rival.name}, or give them different labels if both are meant."
            )


@lru_cache(maxsize=64)
def can_have_slips(book: Rulebook) -> bool:
    """Tell whether `remark_on_slips` could find anything, so that most bills can skip it."""
    return bool(book.warnings or book.hidings or amendments_of(book) or book.loaded.contracts)


def remark_on_slips(
    book: Rulebook, group: str, zones: Zones, period: Period, entries: list[Entry], draft: Draft
) -> None:
    """Add to the draft what one tariff's likely mistakes mean for this bill."""
    days = book.days_of_rules(period)
    in_force = tuple(version for version in amendments_of(book) if version.dates.touches(days.start, days.end))
    warnings, notes = _remarks(book, group, zones, in_force)
    draft.warnings += warnings
    draft.notes += notes
    draft.warnings += [_sentence(slip.problem) for slip in edition_slips(book) if slip.concerns(days)]
    lines = [entry for entry in entries if entry.heading.tariff == book.name]
    billed = {line.heading.position for line in lines}
    draft.warnings += [_sentence(each.problem) for each in hiding_charges(book) if each.hidden.position in billed]
    draft.warnings += _doubled_labels(book, lines)
