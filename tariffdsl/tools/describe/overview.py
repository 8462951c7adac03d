"""A tariff's groups, prices, inputs and zone hours, laid out for checking against the document."""

from collections.abc import Iterator

from tariffdsl.base.errors import listing
from tariffdsl.base.exact import Rational
from tariffdsl.language.model.grid import Cell, Grid, Selector
from tariffdsl.language.model.hours import Hours, Schedule
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.schedule import (
    Claim,
    DayKind,
    DayPart,
    day_parts,
    distinct_seasons,
    levels_text,
    season_text,
)
from tariffdsl.language.model.tree import Formula, Literal, Rule, walk
from tariffdsl.language.syntax.build_hours import WEEKDAYS
from tariffdsl.language.syntax.source import one_line
from tariffdsl.language.syntax.statements import ANY_DAY, Declared, Window
from tariffdsl.output.grid import aligned
from tariffdsl.tools.check.hours import variants_of

_MARKS = "#.+o*=x~"
_WEDNESDAY = 2


def _customers(book: Rulebook, group: str) -> str:
    text = listing(book.customers_of(group))
    is_exclusive = any(each.is_exclusive for each in book.reservations_of(group))
    return f"{text}, who may choose no other group" if is_exclusive else text


def _groups(book: Rulebook, groups: list[str]) -> str:
    rows = [
        [group, ", ".join(book.zones_of(group)), _customers(book, group), book.groups[group].clause] for group in groups
    ]
    statements = {each.span: each for each in book.unsupported.values()}.values()
    left_out = [
        f"Left out: {listing(name.name for name in each.names)}: {each.reason.words} {book.cited(each.clause)}"
        for each in statements
    ]
    return "\n".join([aligned(("Group", "Zones", "For", "Clause"), rows, "llll"), *left_out])


def _cell_text(cell: Cell[Formula]) -> str:
    has_bare_number = isinstance(cell.value, Literal) and cell.takes_unit
    return one_line(cell.span.text) + (f" {cell.unit.name}" if has_bare_number and cell.unit else "")


def _heading_text(selector: Selector) -> str:
    """Write a table's heading, with a named list's members in place of its name."""
    return ", ".join(selector.values) if selector.names else one_line(selector.span.text)


def _table(rule: Rule, grid: Grid[Formula], group: str | None) -> Iterator[str]:
    """The last key runs across, if the table has several."""
    cells = [cell for cell in grid.cells if cell.value]
    if group and "group" in grid.key_names:
        cells = [cell for cell in cells if cell.selectors[grid.key_names.index("group")].matches(group)]
    down = max(len(grid.keys) - 1, 1)
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for cell in cells:
        headings = list(map(_heading_text, cell.selectors))
        rows.setdefault(tuple(headings[:down]), {})["".join(headings[down:])] = _cell_text(cell)
    across = list(dict.fromkeys(column for row in rows.values() for column in row))
    if rows:
        clauses = "; ".join(dict.fromkeys(cell.clause for cell in cells if cell.clause))
        title_parts = (rule.name, f"by {listing(grid.key_names)}", str(rule.dates), clauses and f" § {clauses}")
        title = " ".join(filter(None, title_parts))
        body = [[*headings, *(row.get(column, "-") for column in across)] for headings, row in rows.items()]
        yield f"{title}\n" + aligned([*grid.key_names[:down], *across], body, "l" * down + "r" * len(across))


def _shown_rules(book: Rulebook) -> list[Rule]:
    if book.day is None:
        return book.versions()
    return [version for rule in book.rules for version in reversed(rule.in_force_on(book.day))]


def _prices(book: Rulebook, group: str | None) -> Iterator[str]:
    rates = []
    for rule in _shown_rules(book):
        if isinstance(rule.body, Grid):
            yield from _table(rule, rule.body, group)
        elif _states_price(rule.body) or (rule.statement.amends and rule.earlier and _states_price(rule.earlier.body)):
            in_force = f"{rule.dates} as an amendment".strip() if rule.statement.amends else str(rule.dates)
            rates.append([rule.name, one_line(rule.body.span.text), in_force, rule.statement.clause])
    for charge in book.all_charges:
        if charge.rate and _states_price(charge.rate):
            rates.append([charge.name, one_line(charge.rate.span.text), "", charge.statement.clause])
    if rates:
        yield aligned(("Rate", "Value", "In force", "Clause"), rates, "llll")


def _states_price(formula: object) -> bool:
    constants = (
        node for node in walk(formula) if isinstance(node, Literal) and isinstance(node.value, Rational) and node.value
    )
    return any(node.unit and node.unit.is_money for node in constants)


def _type_text(declared: Declared) -> str:
    if declared.kind == "list":
        return "list"
    return "record" if declared.fields else one_line(declared.span.text)


def _inputs(book: Rulebook) -> str:
    rows = [
        [
            name,
            _type_text(each.declared),
            one_line(each.default.span.text) if each.default else "",
            each.statement.clause,
            each.statement.description,
        ]
        for name, each in book.inputs.items()
    ]
    return aligned(("Input", "Type", "Default", "Clause", "Meaning"), rows, "lllll")


def _hour_mark(parts: list[DayPart], hour: int, marks: dict[str, str]) -> str:
    def mark(minute: int) -> str:
        zones = next(part.zones for part in parts if part.start <= minute < part.end)
        return marks[zones[0]] if len(zones) == 1 else "?"

    return mark(60 * hour) + mark(60 * hour + 30)


def _weeks(claims: tuple[Claim, ...], zones: tuple[str, ...]) -> Iterator[str]:
    marks = {
        zone: _MARKS[number] if len(zones) <= len(_MARKS) else chr(ord("A") + number)
        for number, zone in enumerate(zones)
    }
    for season in distinct_seasons(claims):
        days = [
            *((name, DayKind(season[0], number, False)) for number, name in enumerate(WEEKDAYS)),
            ("holiday", DayKind(season[0], _WEDNESDAY, True)),
        ]
        lines = [season_text(season), " " * 8 + " ".join(f"{hour:02}" for hour in range(24))]
        for name, kind in days:
            parts = day_parts(claims, kind)
            odd = [part.hours for part in parts if part.start % 30 or part.end % 30]
            hours = " ".join(_hour_mark(parts, hour, marks) for hour in range(24))
            exactly = f"  exactly: {', '.join(odd)}" if odd else ""
            lines.append(f"{name:<8}{hours}{exactly}")
        yield "\n".join([*lines, " " * 8 + "   ".join(f"{mark * 2} {zone}" for zone, mark in marks.items())])


def _shown_versions(book: Rulebook, hours: Hours) -> tuple[Schedule, ...]:
    return (hours.on(book.day),) if book.day else hours.versions


def _hours_title(subject: str, hours: Hours, schedule: Schedule) -> str:
    has_dates = len(hours.versions) > 1 or schedule.statement.dates != ANY_DAY
    dates = f" {schedule.dates}" if has_dates and schedule.dates != ANY_DAY else ""
    return f"{subject}{dates}" + (f"  § {schedule.clause}" if schedule.clause else "")


def _hours(book: Rulebook, groups: list[str]) -> Iterator[str]:
    alike: dict[tuple[tuple[Claim, ...], tuple[str, ...], str], list[str]] = {}
    for group in groups:
        if (hours := book.schedules.get(group)) is None:
            continue
        for schedule in _shown_versions(book, hours):
            for claims, choices in variants_of(book, group, schedule).items():
                terms = _hours_title(choices, hours, schedule)
                alike.setdefault((claims, book.zones_of(group), terms), []).append(group)
    for (claims, zones, terms), names in alike.items():
        yield f"Zones of {listing(names)}{terms}"
        yield from [levels_text(claims)] if any(claim.level for claim in claims) else _weeks(claims, zones)


def _windows(book: Rulebook) -> Iterator[str]:
    for hours in book.windows:
        for schedule in _shown_versions(book, hours):
            statement = schedule.statement
            rows = statement.rows if isinstance(statement, Window) and statement.has_zones else statement.rows[:1]
            yield "\n  ".join([_hours_title(hours.name, hours, schedule), *(one_line(row.span.text) for row in rows)])


def overview(book: Rulebook, group: str | None) -> str:
    """Describe a tariff for one group, or else for all of them."""
    groups = [group] if group in book.groups and group else list(book.groups)
    vat = ""
    if book.vat:
        vat = f"VAT {'included' if book.vat.is_included else 'added'} at {one_line(book.vat.rate.span.text)}"
    pinned = f" Shown as on {book.day}." if book.day else ""
    heading = f"{book.name}: {book.title}\nValid {book.validity}.{pinned} {vat}."
    blocks = [heading, _groups(book, groups), *_prices(book, group), _inputs(book), *_hours(book, groups)]
    blocks += _windows(book)
    return "\n\n".join(blocks) + "\n"
