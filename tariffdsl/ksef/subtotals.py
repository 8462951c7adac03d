"""Finds the rows that only sum up other rows or the attachment's tables, so that nothing is counted twice."""

from collections import defaultdict
from decimal import Decimal
from itertools import accumulate

from tariffdsl.base.errors import listing
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.ksef.figures import known_unit
from tariffdsl.ksef.model import Charges, Contents, Line, StatedSum, point_of, total
from tariffdsl.tables.headings import is_total


def _value(line: Line | Charges) -> Rational:
    return Rational(line.amount or 0)


def subtotals_among(rows: list[Line]) -> set[Line]:
    """Find the rows that are called totals, and equal a run of other rows beside them or at either end."""
    running = list(accumulate((ZERO if is_total(row.label) else _value(row) for row in rows), initial=ZERO))
    last_at = {value: position for position, value in enumerate(running)}
    first_at = {value: position for position, value in reversed(list(enumerate(running)))}

    def is_sum(amount: Rational, position: int) -> bool:
        ends_there = (first_at.get(running[end] - amount, end + 1) <= end for end in (position, len(rows)))
        starts_there = (last_at.get(running[start] + amount, -1) >= start for start in (0, position))
        return any(ends_there) or any(starts_there)

    found = {row for position, row in enumerate(rows) if is_total(row.label) and is_sum(_value(row), position)}
    others = [row for row in rows[:-1] if row not in found]
    if len(others) > 1 and is_total(rows[-1].label) and rows[-1].amount == total(row.amount for row in others):
        # A grand total may sum up rows that are called totals themselves.
        found.add(rows[-1])
    return found


def _is_lump(row: Line) -> bool:
    """Tell a row for one piece or one service from a row that bills something measured."""
    return row.quantity in (None, 1) and known_unit(row.unit) is None


def _nearest(rows: list[Line], amount: Rational) -> list[Line]:
    """Return the one row, or some of the largest rows, whose sum is nearest to an amount."""
    if not rows:
        return []
    largest = sorted(rows, key=lambda row: -abs(_value(row)))
    gaps = [abs(value - amount) for value in accumulate(map(_value, largest))]
    one = min(rows, key=lambda row: abs(_value(row) - amount))
    return [one] if abs(_value(one) - amount) <= min(gaps) else largest[: gaps.index(min(gaps)) + 1]


def _summing_rows(rows: list[Line], tables: list[Charges]) -> list[Line]:
    """Find the rows that stand for some tables, though their amounts may differ."""
    amount = total(table.amount for table in tables)
    if total(row.amount for row in rows) == amount:
        return rows
    if called_totals := [row for row in rows if is_total(row.label)]:
        return _nearest(called_totals, Rational(amount))
    chosen = _nearest([row for row in rows if row.rate is None or _is_lump(row)], Rational(amount))
    stated = Rational(total(row.amount for row in chosen))
    # Beside rows that spell out the charges, a table may only inform, as one of excise does.
    is_spelt_out = any(row.rate is not None and not _is_lump(row) for row in rows)
    return [] if is_spelt_out and 2 * abs(stated - Rational(amount)) > abs(stated) else chosen


def _by_point(table: Charges) -> dict[str | None, Charges]:
    lines = defaultdict(list)
    for line in table.lines:
        lines[line.scope.point].append(line)
    return {point: table._replace(lines=own) for point, own in lines.items()}


class _Itemiser:
    """Takes the tables' lines, and strikes out the rows that they spell out."""

    def __init__(self, rows: list[Line], contents: Contents) -> None:
        self._rows = rows
        self._contents = contents
        self._replaced: set[int] = set()
        self._lines: list[Line] = []

    def _left(self, rows: list[Line]) -> list[Line]:
        return [row for row in rows if id(row) not in self._replaced]

    def _replace(self, rows: list[Line], tables: list[Charges]) -> None:
        lines = [line for table in tables for line in table.lines]
        if len(rows) == 1:
            # A row may name the supply point that its table does not.
            lines = [line._replace(scope=line.scope.within(rows[0].scope)) for line in lines]
        self._lines += lines
        self._replaced.update(map(id, rows))
        is_priced_alike = len({line.is_gross for line in (*rows, *lines)}) == 1
        if rows and is_priced_alike and all(table.is_whole for table in tables):
            stated = StatedSum(
                listing(row.place for row in rows),
                total(row.amount for row in rows),
                total(table.amount for table in tables),
                f"the lines of {listing(dict.fromkeys(table.source for table in tables))} add up to",
                point_of(lines),
            )
            self._contents.sums.append(stated)

    def _match_amounts(self, tables: list[Charges]) -> list[Charges]:
        """Return the tables whose amount is that of no row for their supply point."""
        by_amount: dict[Decimal | None, dict[str | None, list[Line]]] = defaultdict(dict)
        for row in reversed(self._rows):
            by_amount[row.amount].setdefault(row.scope.point, []).append(row)
        places = {id(row): position for position, row in enumerate(self._rows)}
        unmatched = []
        for table in tables:
            by_point = by_amount[table.amount]
            point = point_of(table.lines)
            fitting = [by_point.get(point, []), by_point.get(None, [])] if point else list(by_point.values())
            if rows := min(filter(None, fitting), key=lambda rows: places[id(rows[-1])], default=None):
                self._replace([rows.pop()], [table])
            else:
                unmatched.append(table)
        return unmatched

    def _match_roughly(self, rows: list[Line], tables: list[Charges]) -> bool:
        summing = _summing_rows(rows, tables)
        if not summing:
            return False
        is_same_total = total(row.amount for row in summing) == total(table.amount for table in tables)
        if len(summing) == len(tables) and not is_same_total:
            for row, table in zip(sorted(summing, key=_value), sorted(tables, key=_value), strict=True):
                self._replace([row], [table])
        else:
            self._replace(summing, tables)
        return True

    def lines(self, tables: list[Charges]) -> list[Line]:
        tables_of_point = defaultdict(list)
        for table in self._match_amounts(tables):
            for point, own in _by_point(table).items():
                tables_of_point[point].append(own)
        rows_of_point = defaultdict(list)
        for row in self._left(self._rows):
            rows_of_point[row.scope.point].append(row)
        rest = []
        for point, own_tables in tables_of_point.items():
            if point is None or not self._match_roughly(rows_of_point[point], own_tables):
                rest += own_tables
        points = {point_of(table.lines) for table in rest}
        rows = [row for row in self._left(self._rows) if None in points or row.scope.point in (None, *points)]
        if rest and not self._match_roughly(rows, rest):
            self._contents.unread += [f"{each.source}, whose {each.amount:f} is the amount of no row" for each in rest]
        return self._lines + self._left(self._rows)


def itemised(rows: list[Line], tables: list[Charges], contents: Contents) -> list[Line]:
    """Return each charge once, from a table where one spells out a row."""
    in_tables = [line for table in tables for line in table.lines]
    if not tables or not rows:
        return rows or in_tables
    is_same_total = total(row.amount for row in rows) == total(table.amount for table in tables)
    if is_same_total and len(in_tables) < len(rows):
        contents.unread += [f"{table.source}, which sums up the rows" for table in tables]
        return rows
    return _Itemiser(rows, contents).lines(tables)
