"""Lists the figures in the document's tables that no rule holds."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from tariffdsl.language.syntax.build_hours import MONTH_NAMES
from tariffdsl.language.syntax.statements import Zones
from tariffdsl.tools.verify.document.lines import Piece
from tariffdsl.tools.verify.figures import HourRange, Rate
from tariffdsl.tools.verify.layout.contents import Contents
from tariffdsl.tools.verify.layout.headings import ALL_YEAR
from tariffdsl.tools.verify.layout.hour_tables import HourCell
from tariffdsl.tools.verify.matching.claims import holds
from tariffdsl.tools.verify.matching.findings import FAULTS, Finding
from tariffdsl.tools.verify.matching.hours import hours_text, prints


class Omission(NamedTuple):
    piece: Piece
    text: str
    groups: tuple[str, ...]
    zones: tuple[str, ...]
    # A rule has these hours, but not in these months.
    months: tuple[str, ...] = ()


def _omitted_rates(findings: Sequence[Finding], contents: Contents, held: set[Piece]) -> list[Omission]:
    # A rate of no group, such as a national fee, holds every cell that prints it.
    unplaced = [
        each.figure
        for each in findings
        if isinstance(each.figure, Rate) and (each.status == "elsewhere" or not each.figure.keys.groups)
    ]
    cells = contents.cells.values()
    placed = {piece for each in findings if each.status != "found" or each.figure.keys.groups for piece in each.pieces}
    tables = {cell.table for cell in cells if cell.number.piece in placed}
    tables |= {cell.table for cell in cells if cell.groups and cell.units}
    omissions = []
    for cell in cells:
        if cell.table not in tables or cell.number.piece in held:
            continue
        rivals = [rate for rate in unplaced if not rate.keys.groups or cell.groups.intersection(rate.keys.groups)]
        if not any(rate.unit and holds(cell, rate) for rate in rivals):
            piece = cell.number.piece
            omissions.append(Omission(piece, piece.text, tuple(sorted(cell.groups)), tuple(sorted(cell.heading.zones))))
    return omissions


def _months_left_out(cell: HourCell, findings: Sequence[Finding]) -> tuple[str, ...]:
    """Name the months of a cell in which some group's rules do not have its hours, though they do in others."""
    covered: dict[str, set[int]] = defaultdict(set)
    for finding in findings:
        if cell.hours.piece in finding.pieces:
            keys = finding.figure.keys
            for group in keys.groups or [""]:
                covered[group] |= ALL_YEAR if finding.status in FAULTS else keys.months or ALL_YEAR
    lacking = {month for months in covered.values() for month in cell.heading.months - months}
    return tuple(name for month, name in enumerate(MONTH_NAMES, start=1) if month in lacking)


def _omitted_hours(findings: Sequence[Finding], contents: Contents, held: set[Piece]) -> list[Omission]:
    ranges = [each.figure for each in findings if isinstance(each.figure, HourRange)]
    # A seller's price list may leave the hours to the distributor.
    if not any(isinstance(each.statement, Zones) for each in ranges):
        return []
    own_tables = {cell.table for cell in contents.hours if cell.hours.piece in held}
    shared = [each.figure for each in findings if each.status == "elsewhere" and isinstance(each.figure, HourRange)]
    omissions = []
    for cell in contents.hours:
        groups, zones = tuple(sorted(cell.groups)), tuple(sorted(cell.heading.zones))
        if months := _months_left_out(cell, findings):
            omissions.append(Omission(cell.hours.piece, hours_text(cell), groups, zones, months))
            continue
        if cell.hours.piece in held or not (cell.groups or cell.table in own_tables):
            continue
        statements = [each.statement for each in ranges if cell.groups.intersection(each.keys.groups)]
        rows = [row for statement in statements if isinstance(statement, Zones) for row in statement.rows]
        # The hours that `otherwise` stands for are not written in the rule file.
        rest = {row.zone.name for row in rows if row.times.minutes is None}
        is_rest = bool(rest) and (not cell.heading.zones or bool(cell.heading.zones & rest))
        if not is_rest and not any(prints(cell, figure) for figure in shared):
            omissions.append(Omission(cell.hours.piece, hours_text(cell), groups, zones))
    return omissions


def omissions_of(findings: Sequence[Finding], contents: Contents) -> list[Omission]:
    # The place of a faulty figure is already reported with it.
    held = {piece for finding in findings for piece in finding.pieces}
    held -= {
        piece for each in findings if each.status in FAULTS and not each.figure.keys.written for piece in each.pieces
    }
    omissions = _omitted_rates(findings, contents, held) + _omitted_hours(findings, contents, held)
    return sorted(omissions, key=lambda omission: (omission.piece.line.index, omission.piece.start))
