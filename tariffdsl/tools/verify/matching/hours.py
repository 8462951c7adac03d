"""Looks for each range of hours in its group's table, under its zone and its months."""

from collections.abc import Sequence

from tariffdsl.tools.verify.document.lines import Piece
from tariffdsl.tools.verify.figures import HourRange
from tariffdsl.tools.verify.layout.contents import Contents
from tariffdsl.tools.verify.layout.headings import ALL_YEAR
from tariffdsl.tools.verify.layout.hour_tables import HourCell
from tariffdsl.tools.verify.matching.findings import Finding, joined


def hours_text(cell: HourCell) -> str:
    return "-".join(f"{minutes // 60:02}:{minutes % 60:02}" for minutes in (cell.hours.start, cell.hours.end))


def prints(cell: HourCell, figure: HourRange) -> bool:
    return (cell.hours.start, cell.hours.end) == (figure.start, figure.end)


def _pieces(cells: Sequence[HourCell]) -> tuple[Piece, ...]:
    return tuple(cell.hours.piece for cell in cells)


def _fault(figure: HourRange, place: Sequence[HourCell], table: Sequence[HourCell], whose: str) -> Finding:
    if not place:
        return Finding(figure, "missing", note="the document prints no hours")
    nearest = min(place, key=lambda cell: abs(cell.hours.start - figure.start) + abs(cell.hours.end - figure.end))
    note = f"the nearest hours{whose} are {hours_text(nearest)}"
    if not any(prints(cell, figure) for cell in table):
        return Finding(figure, "missing", (nearest.hours.piece,), note, hours_text(nearest))
    note += "; these stand under another zone or season"
    return Finding(figure, "misplaced", (nearest.hours.piece,), note, hours_text(nearest))


def _in_table(figure: HourRange, table: Sequence[HourCell], whose: str) -> Finding:
    zones = figure.keys.zones
    months = figure.keys.months or ALL_YEAR
    # A zone whose label the table does not use may be any of its zones.
    is_named = any(cell.heading.zones & zones for cell in table)
    in_zone = [cell for cell in table if not is_named or not cell.heading.zones or cell.heading.zones & zones]
    place = [cell for cell in in_zone if not cell.heading.months or cell.heading.months & months]
    equal = [cell for cell in place if prints(cell, figure)]
    if not equal:
        return _fault(figure, place or table, table, whose)
    in_own_zone = [cell for cell in equal if not zones or cell.heading.zones & zones]
    unconfirmed = months.difference(*(cell.heading.months for cell in in_own_zone))
    if not unconfirmed:
        return Finding(figure, "confirmed", _pieces(in_own_zone))
    lacking = months.difference(*(cell.heading.months or ALL_YEAR for cell in equal))
    if other_months := [cell for cell in place if cell.heading.months & lacking]:
        return _fault(figure, other_months, table, whose)
    return Finding(figure, "found", _pieces(equal), "it is in its table, but its zone or its months cannot be told")


def _of_group(figure: HourRange, group: str | None, contents: Contents) -> Finding:
    cited = contents.clauses.cited(figure.statement.clause)
    in_clause = [cell for cell in contents.hours if cell.hours.piece.line.index in cited]
    named = [cell for cell in contents.hours if group in cell.groups]
    unnamed = [cell for cell in in_clause if group is None or not cell.groups]
    if table := [cell for cell in named if cell in in_clause] or named or unnamed:
        return _in_table(figure, table, f" for {group}" if group else "")
    equal = [cell for cell in contents.hours if prints(cell, figure)]
    if not equal:
        return _fault(figure, contents.hours, (), " in the document")
    return Finding(figure, "found", _pieces(equal), f"no table of hours names {group or 'it'}")


def find_hour_range(figure: HourRange, contents: Contents) -> Finding:
    return joined(_of_group(figure, group, contents) for group in figure.keys.groups or [None])
