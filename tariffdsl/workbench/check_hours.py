"""Finds hours that no zone covers or two zones claim: in every season, on every kind of day, with every flag."""

from collections.abc import Iterator
from itertools import islice, product

from tariffdsl.base.errors import InputError, listing
from tariffdsl.engine.compiler import Compiler
from tariffdsl.engine.frame import Value
from tariffdsl.engine.plan import own_timing
from tariffdsl.engine.shape import Shape
from tariffdsl.inputs.values import literal_value
from tariffdsl.model.dependencies import definitions_behind, is_sound
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.model.schedule import Claim, DayKind, claims_of, day_parts, distinct_seasons, season_days, season_text
from tariffdsl.syntax.build_hours import DAYS_OF_YEAR, WEEKDAYS
from tariffdsl.syntax.source import Problem, RuleError
from tariffdsl.syntax.statements import Input, Zones

_MOST_COMBINATIONS = 256


def _options(declaration: Input) -> list[tuple[str, Value] | None]:
    declared = declaration.declared
    values = [True, False] if declared.kind == "flag" else map(literal_value, declared.choices)
    return [None, *((declaration.name.name, value) for value in values)]


def variants_of(book: Rulebook, group: str, schedule: Zones) -> dict[tuple[Claim, ...], str]:
    """Each distinct set of rows that flags and choices can give, with choices that give it. The default is first."""
    conditions = [row.condition for row in schedule.rows if row.condition]
    if not conditions:
        return {claims_of(book, schedule.rows): ""}
    conditions += [book.settings["clock"].value] if "clock" in book.settings else []
    if not all(is_sound(book, condition) for condition in conditions):
        return {}
    behind = {id(node): node for condition in conditions for node in definitions_behind(book, condition)}
    variants: dict[tuple[Claim, ...], str] = {}
    for combination in islice(
        product(*(_options(node) for node in behind.values() if isinstance(node, Input))), _MOST_COMBINATIONS
    ):
        choices = tuple(filter(None, combination))
        try:
            timing, asked = own_timing(
                Compiler(book, Shape(group, book.zones_of(group), frozenset(dict(choices)), choices), book.dates)
            )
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


def _faults(schedule: Zones, claims: tuple[Claim, ...], choices: str) -> Iterator[Problem]:
    for season in distinct_seasons(claims):
        days_by_fault: dict[tuple[str, tuple[str, ...]], list[DayKind]] = {}
        for kind in (DayKind(season[0], weekday, is_holiday) for is_holiday in (False, True) for weekday in range(7)):
            for part in day_parts(claims, kind):
                if part.fault:
                    days_by_fault.setdefault((part.fault, part.zones), []).append(kind)
        for (fault, zones), kinds in days_by_fault.items():
            hint = (
                "shorten one, or begin the row that should win with `except`"
                if zones
                else "add the hours, or a row such as: rest otherwise"
            )
            row = next((row for row in reversed(schedule.rows) if row.zone.name in zones), schedule)
            yield Problem(row.span, f"{fault} on {_days_text(kinds)}, {season_text(season)}{choices}", hint)


def _season_gaps(book: Rulebook, schedule: Zones) -> Iterator[Problem]:
    """`otherwise` would take such days whole, and so hide a mistyped season."""
    seasons = {claim.season for claim in claims_of(book, schedule.rows) if claim.season}
    missed = [day for day in DAYS_OF_YEAR if not any(day in season for season in seasons)]
    if len(seasons) > 1 and missed and any(row.times.minutes is None for row in schedule.rows):
        message = f"no season of these rows holds {season_text(missed)}, so `otherwise` takes those days"
        yield Problem(schedule.span, message, "check the seasons' dates, or give those days a row", "warning")


def hour_faults(book: Rulebook) -> Iterator[Problem]:
    for group, schedule in book.schedules.items():
        seasons = [season.name for row in schedule.rows for season in row.times.seasons]
        if group not in book.groups or any(season_days(book, season) is None for season in seasons):
            continue
        yield from _season_gaps(book, schedule)
        named = {row.zone.name for row in schedule.rows}
        for zone in (zone for zone in book.zones_of(group) if zone not in named):
            yield Problem(schedule.span, f"the zone {zone} of {group} has no hours", "add a row for it")
        try:
            for claims, choices in variants_of(book, group, schedule).items():
                yield from _faults(schedule, claims, choices)
        except RuleError as error:
            yield from error.problems
