"""Pairs the rows of one charge and zone with our lines: by their dates, or in order, or as a sum."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.exact import money
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Bill, Line
from tariffdsl.language.syntax.statements import Dates
from tariffdsl.tools.audit.lines.naming import Meaning, Namer
from tariffdsl.tools.audit.lines.rows import Row

_DAY = timedelta(days=1)


class Pair(NamedTuple):
    """Some rows, and the lines of ours that they stand for. Either side may be empty."""

    meaning: Meaning
    rows: list[Row]
    lines: list[Line]

    @property
    def theirs(self) -> Decimal:
        return sum((row.amount for row in self.rows), money(0))

    @property
    def ours(self) -> Decimal:
        return sum((line.amount for line in self.lines), money(0))

    @property
    def is_one_to_one(self) -> bool:
        return len(self.rows) == len(self.lines) == 1

    @property
    def question(self) -> str:
        """A label that our own bill gives to several charges may stand for them all, if their sum bears that out."""
        return "" if self.meaning.is_our_label and self.theirs == self.ours else self.meaning.question


class _Overlap(NamedTuple):
    """Rows and lines that share days."""

    rows: list[Row]
    positions: set[int]


def _days_of(row: Row, rows: list[Row], bill: Bill, *, is_complete: bool) -> Dates:
    """A row with one date reaches to the next row of its charge, or back to the one before."""
    start = row.start
    end = row.end
    if start is None:
        assert end is not None
        start = max((other.end + _DAY for other in rows if other.end and other.end < end), default=bill.start)
    if end is None:
        last = bill.end if is_complete else start
        end = min((other.start - _DAY for other in rows if other.start and other.start > start), default=last)
    return Dates(start, end)


def _overlaps(rows: list[Row], lines: dict[int, Line], bill: Bill, *, is_complete: bool) -> list[_Overlap]:
    undated = [row for row in rows if not row.is_dated]
    if is_complete and undated:
        return [_Overlap(rows, set(lines))]
    overlaps: list[_Overlap] = []
    for row in sorted((row for row in rows if row.is_dated), key=_first_date):
        days = _days_of(row, rows, bill, is_complete=is_complete)
        positions = {position for position, line in lines.items() if days.touches(line.start, line.end)}
        sharing = [overlap for overlap in overlaps if overlap.positions & positions]
        overlaps = [overlap for overlap in overlaps if not overlap.positions & positions]
        earlier = [each for overlap in sharing for each in overlap.rows]
        overlaps.append(_Overlap([*earlier, row], positions.union(*(overlap.positions for overlap in sharing))))
    return [*overlaps, _Overlap(undated, set(lines))] if undated else overlaps


def _first_date(row: Row) -> date:
    return row.start or row.end or date.min


def _pairs_of(overlap: _Overlap, meanings: dict[Row, Meaning], lines: list[Line]) -> Iterator[Pair]:
    positions = tuple(sorted(overlap.positions))
    meaning = meanings[overlap.rows[0]]
    is_one_zone = len({meanings[row].zone for row in overlap.rows}) == 1
    if len(overlap.rows) == len(positions) and is_one_zone and not meaning.question:
        for row, position in zip(overlap.rows, positions, strict=True):
            yield Pair(meanings[row]._replace(positions=(position,)), [row], [lines[position]])
        return
    if not is_one_zone and positions:
        meaning = meaning._replace(name=lines[positions[0]].id, zone=None)
    yield Pair(meaning._replace(positions=positions), overlap.rows, [lines[position] for position in positions])


def pairs_of(rows: list[Row], bill: Bill, books: Books, *, is_stored: bool, is_complete: bool) -> list[Pair]:
    """Pair the rows with our lines, in the invoice's order. Our lines that have no row come last."""
    lines = [*bill.lines, *bill.settlement]
    namer = Namer(bill, books)
    meanings = {row: namer.stored(row) if is_stored else namer.meaning(row) for row in rows}
    alike: dict[object, list[Row]] = {}
    for row, meaning in meanings.items():
        key = row if meaning.unknown else meaning.positions or meaning.name
        alike.setdefault(key, []).append(row)
    pairs: list[Pair] = []
    for own in alike.values():
        ours = {position: lines[position] for position in meanings[own[0]].positions}
        # A stored bill may split its lines on other days.
        overlaps = [_Overlap(own, set(ours))] if is_stored else _overlaps(own, ours, bill, is_complete=is_complete)
        pairs += [pair for overlap in overlaps for pair in _pairs_of(overlap, meanings, lines)]
    paired = {position for pair in pairs for position in pair.meaning.positions}
    for position, line in enumerate(lines):
        if position not in paired:
            name = ".".join(filter(None, (line.id, line.zone)))
            pairs.append(Pair(Meaning(name, (position,), line.zone), [], [line]))
    return pairs
