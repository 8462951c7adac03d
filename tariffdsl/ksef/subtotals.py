"""Puts the attachment's tables in place of the rows that sum them up, so that nothing is counted twice."""

from collections import defaultdict
from decimal import Decimal

from tariffdsl.base.errors import listing
from tariffdsl.ksef.model import Contents, Line, total
from tariffdsl.ksef.table import Charges
from tariffdsl.tables.headings import is_total


def _subtotals(rows: list[Line]) -> list[Line]:
    """Return the rows that are called totals, or else those with no price."""
    return [row for row in rows if is_total(row.label)] or [row for row in rows if row.rate is None]


def _in_place_of(row: Line, table: Charges) -> list[Line]:
    """A row may name the supply point that its table does not."""
    return [line._replace(scope=line.scope.within(row.scope)) for line in table.lines]


def itemised(rows: list[Line], tables: list[Charges], contents: Contents) -> list[Line]:
    """Return each charge once, from a table where one spells out a row."""
    in_tables = [line for table in tables for line in table.lines]
    if not tables or not rows:
        return rows or in_tables
    is_same_total = total(row.amount for row in rows) == total(table.amount for table in tables)
    if is_same_total and len(in_tables) < len(rows):
        contents.unread += [f"{table.source}, which sums up the rows" for table in tables]
        return rows
    by_amount: dict[Decimal | None, list[Line]] = defaultdict(list)
    for row in reversed(rows):
        by_amount[row.amount].append(row)
    lines = []
    unmatched = []
    replaced = set()
    for table in tables:
        if by_amount[table.amount]:
            row = by_amount[table.amount].pop()
            replaced.add(id(row))
            lines += _in_place_of(row, table)
        else:
            unmatched.append(table)
    left = [row for row in rows if id(row) not in replaced]
    subtotals = left if is_same_total else _subtotals(left)
    if unmatched and not subtotals and not is_same_total:
        contents.unread += [f"{table.source}, whose {table.amount:f} is the amount of no row" for table in unmatched]
    elif unmatched:
        stated = total(row.amount for row in subtotals)
        added = total(table.amount for table in unmatched)
        if stated != added:
            contents.remarks.append(
                f"The invoice has {stated:f} in {listing(row.source for row in subtotals)}, but the lines of "
                f"{listing(table.source for table in unmatched)} add up to {added:f}. Those lines are taken."
            )
        lines += [line for table in unmatched for line in table.lines]
        replaced.update(map(id, subtotals))
    return lines + [row for row in rows if id(row) not in replaced]
