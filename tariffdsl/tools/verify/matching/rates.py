"""Looks for each rate of a table in the document's cell that has the same headings."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from attrs import define

from tariffdsl.base.exact import Rational
from tariffdsl.tools.verify.figures import Rate
from tariffdsl.tools.verify.layout.contents import Contents
from tariffdsl.tools.verify.layout.rate_tables import Cell
from tariffdsl.tools.verify.matching.findings import Finding, as_printed, distance, readings, scale


@define(eq=False)
class _Claim:
    """A rate of one group, and the cells that its own place is among."""

    rate: Rate
    group: str | None
    # These are all the cells of its group, in the clause that it cites.
    own: list[Cell]
    cells: list[Cell]
    # The document's headings show every key that they could.
    is_told: bool = True
    # This is its position among the claims that have the same cells, and their number.
    rank: int = 0
    rivals: int = 1

    @property
    def series(self) -> object:
        """Identify the rates that differ from this one only in their group and zone."""
        keys = self.rate.keys
        return self.rate.statement.span, self.rate.name, keys.counts, keys.months, keys.others, keys.band


def holds(cell: Cell, rate: Rate) -> bool:
    """Tell whether a cell prints the rate. One whose unit is not known has only its digits to go by."""
    units = cell.units if cell.units and rate.unit else (rate.unit,)
    return Rational(rate.number) in readings(cell.number, units, rate)


def _fits_unit(cell: Cell, rate: Rate) -> bool:
    return not cell.units or not rate.unit or any(scale(unit, rate.unit) is not None for unit in cell.units)


def _narrow(claim: _Claim, wanted: frozenset[object], headed: Callable[[Cell], frozenset[object]]) -> bool:
    """Keep the cells that are headed with a key, or else those that are headed with none. Tell whether any were."""
    matching = [cell for cell in claim.cells if headed(cell) & wanted]
    claim.cells = matching or [cell for cell in claim.cells if not headed(cell)]
    return bool(matching)


def _claim(rate: Rate, group: str | None, contents: Contents) -> _Claim | None:
    keys = rate.keys
    cited = contents.clauses.cited(rate.statement.clause)
    own = [cell for cell in contents.cells.values() if group is None or group in cell.groups]
    own = [cell for cell in own if cell.number.piece.line.index in cited] or own
    claim = _Claim(rate, group, own, [cell for cell in own if _fits_unit(cell, rate)])
    has_zone = bool(keys.zones) and _narrow(claim, keys.zones, lambda cell: cell.heading.zones)
    has_count = bool(keys.counts) and _narrow(claim, keys.counts, lambda cell: cell.heading.counts)
    has_season = bool(keys.months) and _narrow(claim, keys.months, lambda cell: cell.heading.months)
    if not own or (group is None and not (has_zone or has_count or has_season)):
        return None
    needs_zone = bool(keys.zones) and len(contents.vocabulary.zones_of.get(group or "", ())) != 1
    lacks_key = (needs_zone and not has_zone) or (bool(keys.months) and not has_season)
    lacks_count = bool(keys.counts) and not has_count and len(claim.cells) > 1
    is_blurred = len(claim.cells) > 1 and any(cell.is_blurred or not cell.is_sure for cell in claim.cells)
    claim.is_told = not (lacks_key or lacks_count or is_blurred)
    return claim


def _leave_to_others(claims: Sequence[_Claim]) -> None:
    """Keep a rate with no zone, or no count, out of the cells that a rate with one has taken."""
    taken = {
        (cell, claim.group)
        for claim in claims
        for cell in claim.cells
        if claim.rate.keys.zones & cell.heading.zones or claim.rate.keys.counts & cell.heading.counts
    }
    for claim in claims:
        if not claim.rate.keys.zones and not claim.rate.keys.counts:
            claim.cells = [cell for cell in claim.cells if (cell, claim.group) not in taken] or claim.cells


def _follow_series(claims: Sequence[_Claim]) -> None:
    """Choose between a group's cells by the words at which the same rate of other groups stands."""
    kinds: dict[object, set[str]] = defaultdict(set)
    for claim in claims:
        if len(claim.cells) == 1 and claim.cells[0].kind and holds(claim.cells[0], claim.rate):
            kinds[claim.series, claim.rate.keys.zones].add(claim.cells[0].kind)
    for claim in claims:
        known = kinds[claim.series, claim.rate.keys.zones]
        claim.cells = [cell for cell in claim.cells if cell.kind in known] or claim.cells


def _rank(claims: Sequence[_Claim]) -> None:
    rivals: dict[object, list[_Claim]] = defaultdict(list)
    for claim in claims:
        rivals[claim.group, tuple(claim.cells)].append(claim)
    for sharing in rivals.values():
        for rank, claim in enumerate(sorted(sharing, key=lambda claim: claim.rate.keys.band)):
            claim.rank = rank
            claim.rivals = len(sharing)


class _Position(NamedTuple):
    """The position among their cells at which most rates of a series stand."""

    position: int
    votes: int
    # The rule file has the series in that same position among its rivals.
    is_in_order: bool


def _positions(claims: Sequence[_Claim]) -> dict[_Claim, _Position]:
    peers: dict[object, list[_Claim]] = defaultdict(list)
    in_order: dict[object, list[_Claim]] = defaultdict(list)
    for claim in claims:
        if claim.is_told and len(claim.cells) > 1:
            peers[claim.series, len(claim.cells)].append(claim)
            if claim.rank < len(claim.cells) and holds(claim.cells[claim.rank], claim.rate):
                in_order[claim.series].append(claim)
    positions: dict[_Claim, _Position] = {}
    for series in peers.values():
        # A row that was left out upsets the rank of the rates after it, so the fullest sets of rivals decide.
        rank = max(series, key=lambda claim: claim.rivals).rank
        votes = Counter(at for claim in series for at, cell in enumerate(claim.cells) if holds(cell, claim.rate))
        # Groups with another number of cells speak only for the rule file's order.
        votes[rank] += sum(claim not in series for claim in in_order[series[0].series])
        best = max([rank, *votes], key=votes.__getitem__)
        positions |= dict.fromkeys(series, _Position(best, votes[best], best == rank))
    return positions


def _place_of(cell: Cell) -> str:
    words = [", ".join(sorted(cell.groups)), " or ".join(sorted(cell.heading.zones))]
    return ", ".join(filter(None, words))


class _Judge:
    def __init__(self, contents: Contents, shared: Sequence[Rate], positions: dict[_Claim, _Position]) -> None:
        self._cells = list(contents.cells.values())
        self._shared = shared
        self._positions = positions

    def _fault(self, claim: _Claim, expected: Sequence[Cell]) -> Finding:
        """Call a rate misplaced if it stands under another heading of a rate table, and otherwise missing."""
        rate = claim.rate
        tables = {cell.table for cell in claim.own}
        others = [cell for cell in self._cells if (cell.groups or cell.table in tables) and holds(cell, rate)]
        others.sort(key=lambda cell: cell.table not in tables)
        nearest = min(expected or claim.own, key=lambda cell: distance(rate, cell.number))
        text = as_printed(nearest.number, nearest.units, rate)
        whose = f" for {claim.group}" if claim.group else ""
        note = f"the document has {text} there{whose}"
        if len(expected) != 1:
            note = f"the nearest figure{whose} is {text}"
        if not others:
            return Finding(rate, "missing", (nearest.number.piece,), note, text)
        other = others[0]
        is_same_place = _place_of(other) in ("", _place_of(nearest))
        place = "in another cell" if is_same_place else f"under {_place_of(other)}"
        note += f"; {other.number.piece.text} stands {place} on page {other.number.piece.line.page}"
        return Finding(rate, "misplaced", (nearest.number.piece,), note, text)

    def _at(self, claim: _Claim, cells: Sequence[Cell], doubt: str = "") -> Finding:
        if not any(cell.is_sure for cell in cells):
            doubt = "the document's columns do not line up, so its group cannot be told"
        elif all(Rational(claim.rate.number) not in self._plain_readings(cell, claim.rate) for cell in cells):
            doubt = "it is there only if the last digit is a footnote's mark"
        pieces = tuple(cell.number.piece for cell in cells)
        return Finding(claim.rate, "found" if doubt else "confirmed", pieces, doubt)

    def _plain_readings(self, cell: Cell, rate: Rate) -> list[Rational]:
        units = cell.units if cell.units and rate.unit else (rate.unit,)
        return readings(cell.number._replace(unmarked=None), units, rate)

    def _merged_cells(self, claim: _Claim) -> list[Cell]:
        """List the cells that print the rate alone on a line of its table, and so may span the group's column."""
        tables = {cell.table for cell in claim.own}
        in_tables = [cell for cell in self._cells if cell.table in tables]
        on_line = Counter(cell.number.piece.line for cell in in_tables)
        own_lines = {cell.number.piece.line for cell in claim.own}
        alone = [cell for cell in in_tables if on_line[cell.number.piece.line] == 1 and not cell.heading.zones]
        return [cell for cell in alone if cell.number.piece.line not in own_lines and holds(cell, claim.rate)]

    def _is_shared(self, cell: Cell) -> bool:
        return any(rate.unit and _fits_unit(cell, rate) and holds(cell, rate) for rate in self._shared)

    def finding(self, claim: _Claim) -> Finding:
        rate = claim.rate
        cells = claim.cells
        equal = [cell for cell in cells if holds(cell, rate)]
        usual = self._positions.get(claim, _Position(claim.rank, 0, is_in_order=True))
        position = usual.position
        is_counted = len(cells) == claim.rivals and position == claim.rank
        is_placed = claim.is_told and position < len(cells) and (usual.votes > 1 or is_counted)
        if not equal:
            merged = [] if cells or rate.keys.zones else self._merged_cells(claim)
            if merged:
                return self._at(claim, merged, "it may be in a cell that spans several groups")
            return self._fault(claim, [cells[position]] if is_placed else cells)
        if not claim.is_told:
            return self._at(claim, equal, "it is under its group, but the document does not show its other headings")
        if len(equal) == len(cells):
            return self._at(claim, equal)
        if is_placed and cells[position] not in equal:
            return self._fault(claim, [cells[position]])
        if is_placed and usual.is_in_order:
            return self._at(claim, [cells[position]])
        if all(cell in equal or self._is_shared(cell) for cell in cells):
            return self._at(claim, equal)
        return self._at(claim, equal, "its headings have several figures, and nothing tells which is meant")


def find_rates(rates: Sequence[Rate], shared: Sequence[Rate], contents: Contents) -> dict[Rate, list[Finding | None]]:
    """Find each rate once for each of its groups. None stands for a group that heads no cell of the document."""
    claims = {rate: [_claim(rate, group, contents) for group in rate.keys.groups or [None]] for rate in rates}
    placed = [claim for each in claims.values() for claim in each if claim]
    _leave_to_others(placed)
    _follow_series(placed)
    _rank(placed)
    judge = _Judge(contents, shared, _positions(placed))
    return {rate: [judge.finding(claim) if claim else None for claim in each] for rate, each in claims.items()}
