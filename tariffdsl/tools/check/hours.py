"""Finds hours that no zone covers or two zones claim: in every season, on every kind of day, with every flag."""

from collections.abc import Iterator
from itertools import islice, product

from tariffdsl.base.errors import InputError, listing
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.hours import timing_of
from tariffdsl.engine.state.frame import Value
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.values import literal_value
from tariffdsl.language.model.hours import Hours, Schedule
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.schedule import Claim, DayKind, day_parts, distinct_seasons, season_text
from tariffdsl.language.model.tree import Input, basis_of
from tariffdsl.language.syntax.build_hours import DAYS_OF_YEAR, WEEKDAYS
from tariffdsl.language.syntax.source import Problem, RuleError
from tariffdsl.language.syntax.statements import ANY_DAY

_MOST_COMBINATIONS = 256


def _options(input: Input) -> list[tuple[str, Value] | None]:
    values = [True, False] if input.declared.kind == "flag" else map(literal_value, input.declared.choices)
    return [None, *((input.name, value) for value in values)]


def variants_of(book: Rulebook, group: str, schedule: Schedule) -> dict[tuple[Claim, ...], str]:
    """Map each distinct set of rows that flags and choices can give to words for those choices, default first."""
    conditions = [row.condition for row in schedule.rows if row.condition]
    if not conditions:
        return {tuple(row.claim for row in schedule.rows): ""}
    basis = basis_of(*conditions, book.clock)
    if basis.is_faulty:
        return {}
    options = [_options(input) for input in book.inputs.values() if input in basis.inputs]
    on_every_day = Hours(group, (schedule._replace(dates=ANY_DAY),))
    variants: dict[tuple[Claim, ...], str] = {}
    for combination in islice(product(*options), _MOST_COMBINATIONS):
        choices = tuple(filter(None, combination))
        shape = Shape(group, book.zones_of(group), frozenset(dict(choices)), choices)
        try:
            timing, asked = timing_of(Compiler(book, shape, book.dates), on_every_day)
        except InputError:
            continue
        variants.setdefault(timing.claims, asked)
    return variants


def _days_text(kinds: list[DayKind]) -> str:
    ordinary = [WEEKDAYS[kind.weekday] for kind in kinds if not kind.is_holiday]
    holidays = [WEEKDAYS[kind.weekday] for kind in kinds if kind.is_holiday]
    if len(kinds) == 2 * len(WEEKDAYS):
        return "every day"
    if len(ordinary) == len(WEEKDAYS) and not holidays:
        return "every day but holidays"
    if not ordinary:
        return "holidays" if len(holidays) == len(WEEKDAYS) else f"holidays that fall on {listing(holidays, 'or')}"
    return listing(ordinary + (["holidays"] if set(holidays) - set(ordinary) else []))


def _gaps_and_overlaps(schedule: Schedule, claims: tuple[Claim, ...], choices: str) -> Iterator[Problem]:
    for season in distinct_seasons(claims):
        days_by_fault: dict[tuple[str, tuple[str, ...]], list[DayKind]] = {}
        for is_holiday, weekday in product((False, True), range(7)):
            kind = DayKind(season[0], weekday, is_holiday)
            for part in day_parts(claims, kind):
                if part.fault:
                    days_by_fault.setdefault((part.fault, part.zones), []).append(kind)
        for (fault, zones), kinds in days_by_fault.items():
            hint = (
                "shorten one, or begin the row that should win with `except`"
                if zones
                else "add the hours, or a row such as: rest otherwise"
            )
            row = next((row for row in reversed(schedule.rows) if row.claim.zone in zones), schedule)
            yield Problem(row.span, f"{fault} on {_days_text(kinds)}, {season_text(season)}{choices}", hint)


def _season_gaps(schedule: Schedule) -> Iterator[Problem]:
    """`otherwise` would take such days whole, and so hide a mistyped season."""
    seasons = {row.claim.season for row in schedule.rows if row.claim.season}
    missed = [day for day in DAYS_OF_YEAR if not any(day in season for season in seasons)]
    if len(seasons) > 1 and missed and any(row.claim.minutes is None for row in schedule.rows):
        message = f"no season of these rows holds {season_text(missed)}, so `otherwise` takes those days"
        yield Problem(schedule.span, message, "check the seasons' dates, or give those days a row", "warning")


def _group_problems(book: Rulebook, group: str, schedule: Schedule) -> Iterator[Problem]:
    yield from _season_gaps(schedule)
    named = {row.claim.zone for row in schedule.rows}
    for zone in book.zones_of(group):
        if zone not in named:
            yield Problem(schedule.span, f"the zone {zone} of {group} has no hours", "add a row for it")
    if any(row.claim.level for row in schedule.rows):
        # Such rows cannot overlap, and only a bill's own series can show a gap.
        return
    try:
        for claims, choices in variants_of(book, group, schedule).items():
            yield from _gaps_and_overlaps(schedule, claims, choices)
    except RuleError as error:
        yield from error.problems


def _known_seasons(hours: Hours) -> list[Schedule]:
    return [version for version in hours.versions if not version.names_unknown_season]


def hour_problems(book: Rulebook) -> Iterator[Problem]:
    """Report the gaps and overlaps in every version of every group's zones, and of the named zones."""
    for group, hours in book.schedules.items():
        if group in book.groups and not book.has_unknown_zone(group):
            for schedule in _known_seasons(hours):
                yield from _group_problems(book, group, schedule)
    for hours in book.windows:
        for schedule in _known_seasons(hours):
            yield from _season_gaps(schedule)
            yield from _gaps_and_overlaps(schedule, tuple(row.claim for row in schedule.rows), "")
