"""Chooses the days on which two rulebooks are compared, and compares them there."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from attrs import evolve

from tariffdsl.base import limits
from tariffdsl.base.errors import listing
from tariffdsl.base.period import DAY
from tariffdsl.language.model import tree
from tariffdsl.language.model.changes import at_ends_of
from tariffdsl.language.model.hours import Schedule
from tariffdsl.language.model.rulebook import Charge, Check, Edition, Movement, Rulebook
from tariffdsl.language.syntax.statements import Dates
from tariffdsl.tools.diff.findings import Change, Finding, Topic
from tariffdsl.tools.diff.rules.differences import findings_between
from tariffdsl.tools.diff.rules.sides import Side

# Rules that never change are the same on this day as on any other.
_SOME_DAY = date(limits.FIRST_YEAR, 1, 1)


class Compared(NamedTuple):
    """One side, with the name that it was given by, and the day whose rules stand for it."""

    label: str
    book: Rulebook
    day: date


class Difference(NamedTuple):
    """All that differs between the rules of two sides."""

    old: Compared
    new: Compared
    # If this is set, the sides were compared on each of these days, and not on one day each.
    days: Dates | None
    findings: list[Finding]
    warnings: list[str]


def _days_of_change(book: Rulebook) -> set[date]:
    """Collect the days on which any rule, hours or edition begins, or has just ended."""
    hours = [*book.schedules.values(), *book.windows]
    versions = [version for each in hours for version in each.versions]
    dated: list[Edition | Check | Schedule] = [*book.editions, *book.checks, *versions]
    formulas = [
        book.clock,
        *(book.vat.formulas if book.vat else []),
        *(row.condition for version in versions for row in version.rows),
    ]
    statements: list[tree.Rule | tree.Input | Charge | Check | Movement]
    statements = [*book.rules, *book.all_inputs, *book.all_charges, *book.checks, *book.movements]
    basis = tree.joined([tree.basis_of(*formulas), *(each.basis for each in statements)])
    return {*basis.changes.days, *(day for each in dated for day in at_ends_of(each.dates).days)}


def _last_day(book: Rulebook) -> date | None:
    """Return its last valid day, or else a day on which its latest versions hold. Rules with no dates have none."""
    if book.dates.end:
        return book.dates.end
    day = max(filter(None, (book.dates.start, *_days_of_change(book))), default=None)
    if day is None or day == book.dates.start:
        return day
    has_lapsed = any(rule.in_force_on(day - DAY) and not rule.in_force_on(day) for rule in book.rules)
    return day - DAY if has_lapsed else day


def _shared_days(old: Rulebook, new: Rulebook) -> Dates | None:
    start = max(filter(None, (old.dates.start, new.dates.start)), default=None)
    end = min(filter(None, (old.dates.end, new.dates.end)), default=None)
    return None if start and end and start > end else Dates(start, end)


def _stretches(old: Rulebook, new: Rulebook, days: Dates) -> Iterator[Dates]:
    """Cut some days wherever either side changes. Days in a gap between editions are left out."""
    changes = sorted(
        day for day in _days_of_change(old) | _days_of_change(new) if days.holds(day) and day != days.start
    )
    for start, end in zip([days.start, *changes], [*(day - DAY for day in changes), days.end], strict=True):
        if not any(gap.touches(start, end) for gap in (*old.gaps, *new.gaps)):
            yield Dates(start, end)


def _findings_by_days(old: Rulebook, new: Rulebook, days: Dates) -> list[Finding]:
    """Compare each stretch, and give each finding the unbroken run of days that it holds on."""
    runs: dict[Finding, list[Dates]] = {}
    for stretch in _stretches(old, new, days):
        day = stretch.start or stretch.end or _SOME_DAY
        for finding in dict.fromkeys(findings_between(Side(old, day), Side(new, day))):
            own = runs.setdefault(finding, [])
            if own and stretch.start and own[-1].end == stretch.start - DAY:
                own[-1] = Dates(own[-1].start, stretch.end)
            else:
                own.append(stretch)
    return [evolve(finding, days=run) for finding, own in runs.items() for run in own]


def _can_change_an_amount(finding: Finding) -> bool:
    """A name that only one side has changes no amount by itself, unless it is a charge's."""
    is_charge = isinstance(finding, Change) and finding.topic is Topic.CHARGES
    return is_charge or (finding.old is not None and finding.new is not None)


def _warnings_on_shared_days(old: Compared, new: Compared) -> list[str]:
    """Two sides that end on different days may also disagree about a day that both are valid on."""
    days = _shared_days(old.book, new.book)
    findings = _findings_by_days(old.book, new.book, days) if days else []
    first = next(filter(_can_change_an_amount, findings), None)
    if first is None or first.days is None:
        return []
    day = first.days.start or first.days.end
    return [
        f"They also differ on days that both are valid on, as in {first.name} {first.days}. "
        f"To see that, compare {old.label}@{day} with {new.label}@{day}."
    ]


def _changes_in_last_edition(side: Compared) -> Iterator[str]:
    """An undated side stands for its last day, which hides what held earlier in that edition."""
    book = side.book
    edition = book.edition_on(side.day)
    if book.day or edition is None:
        return
    for day in sorted(_days_of_change(book)):
        if not (edition.dates.holds(day) and edition.dates.holds(day - DAY)):
            continue
        findings = findings_between(Side(book, day - DAY), Side(book, day))
        if names := dict.fromkeys(each.name for each in findings if _can_change_an_amount(each)):
            yield (
                f"{side.label} is taken on {side.day}, but {listing(names)} changed on {day}. "
                f"For the rules before that, name {side.label}@{day - DAY}."
            )


def _days_of_one_side(side: Compared, other: Compared) -> Iterator[str]:
    """Sides that are compared on the days they share say nothing of an edition that only one has."""
    for edition in side.book.editions:
        if edition.dates.end and not other.book.dates.touches(*edition.dates):
            pinned = f"{side.label}@{edition.dates.end}"
            yield f"Only {side.label} has the edition {edition.dates}. To compare that one, name {pinned}."


def difference(old_label: str, old_book: Rulebook, new_label: str, new_book: Rulebook) -> Difference:
    """Compare each side on its own day, or on all their days if neither has a date and they end together."""
    old_day = old_book.day or _last_day(old_book)
    new_day = new_book.day or _last_day(new_book)
    old = Compared(old_label, old_book, old_day or new_day or _SOME_DAY)
    new = Compared(new_label, new_book, new_day or old_day or _SOME_DAY)
    is_undated = old_book.day is None and new_book.day is None
    validity: list[Finding] = []
    if is_undated and old_book.validity != new_book.validity:
        validity.append(Change(Topic.SETTINGS, "valid", old_book.validity, new_book.validity))
    if is_undated and old_book.dates.end == new_book.dates.end and (days := _shared_days(old_book, new_book)):
        warnings = [*_days_of_one_side(old, new), *_days_of_one_side(new, old)]
        return Difference(old, new, days, [*_findings_by_days(old_book, new_book, days), *validity], warnings)
    findings = findings_between(Side(old_book, old.day), Side(new_book, new.day))
    warnings = _warnings_on_shared_days(old, new) if is_undated else []
    warnings += [*_changes_in_last_edition(old), *_changes_in_last_edition(new)]
    return Difference(old, new, None, [*findings, *validity], warnings)
