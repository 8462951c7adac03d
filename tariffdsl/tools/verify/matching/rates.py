"""Looks for each rate of a table in the document's cell that has the same headings."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from tariffdsl.base.exact import Rational
from tariffdsl.tools.verify.figures import Rate
from tariffdsl.tools.verify.layout.contents import Contents
from tariffdsl.tools.verify.layout.rate_tables import Cell
from tariffdsl.tools.verify.matching.claims import Claim, claims_of, fits_unit, holds
from tariffdsl.tools.verify.matching.findings import Finding, as_printed, distance, readings, unit_doubt


class _Position(NamedTuple):
    """The position among their cells at which most rates of a series stand."""

    position: int
    votes: int
    # The rule file has the series in that same position among its rivals.
    is_in_order: bool


def _positions(claims: Sequence[Claim]) -> dict[Claim, _Position]:
    peers: dict[object, list[Claim]] = defaultdict(list)
    in_order: dict[object, list[Claim]] = defaultdict(list)
    for claim in claims:
        if claim.is_told and len(claim.cells) > 1:
            peers[claim.series, len(claim.cells)].append(claim)
            if claim.rank < len(claim.cells) and holds(claim.cells[claim.rank], claim.rate):
                in_order[claim.series].append(claim)
    positions: dict[Claim, _Position] = {}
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
    def __init__(self, contents: Contents, shared: Sequence[Rate], positions: dict[Claim, _Position]) -> None:
        self._cells = list(contents.cells.values())
        self._shared = shared
        self._positions = positions

    def _fault(self, claim: Claim, expected: Sequence[Cell]) -> Finding:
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

    def _at(self, claim: Claim, cells: Sequence[Cell], doubt: str = "") -> Finding:
        if not any(cell.is_sure for cell in cells):
            doubt = "the document's columns do not line up, so its group cannot be told"
        elif all(Rational(claim.rate.number) not in self._plain_readings(cell, claim.rate) for cell in cells):
            doubt = "it is there only if the last digit is a footnote's mark"
        doubt = doubt or unit_doubt(cells[0].units, claim.rate, " ".join(cells[0].titles))
        pieces = tuple(cell.number.piece for cell in cells)
        return Finding(claim.rate, "found" if doubt else "confirmed", pieces, doubt)

    def _plain_readings(self, cell: Cell, rate: Rate) -> list[Rational]:
        units = cell.units if cell.units and rate.unit else (rate.unit,)
        return readings(cell.number._replace(unmarked=None), units, rate)

    def _merged_cells(self, claim: Claim) -> list[Cell]:
        """List the cells that print the rate alone on a line of its table, and so may span the group's column."""
        tables = {cell.table for cell in claim.own}
        in_tables = [cell for cell in self._cells if cell.table in tables]
        on_line = Counter(cell.number.piece.line for cell in in_tables)
        own_lines = {cell.number.piece.line for cell in claim.own}
        alone = [cell for cell in in_tables if on_line[cell.number.piece.line] == 1 and not cell.heading.zones]
        return [cell for cell in alone if cell.number.piece.line not in own_lines and holds(cell, claim.rate)]

    def _is_shared(self, cell: Cell) -> bool:
        return any(rate.unit and fits_unit(cell, rate) and holds(cell, rate) for rate in self._shared)

    def finding(self, claim: Claim) -> Finding:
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
        others = [cell for cell in claim.candidates if not holds(cell, rate)]
        if not others:
            return self._at(claim, equal)
        if is_placed and cells[position] not in equal:
            return self._fault(claim, [cells[position]])
        is_in_order = is_placed and usual.is_in_order
        if all(map(self._is_shared, others)):
            return self._at(claim, [cells[position]] if is_in_order else equal)
        if is_in_order and self._bands_take_all(claim):
            return self._at(claim, [cells[position]])
        if is_in_order or len(equal) == len(cells):
            return self._at(claim, [cells[position]] if is_in_order else equal, "placed by order only")
        return self._at(claim, equal, "its headings have several figures, and nothing tells which is meant")

    def _bands_take_all(self, claim: Claim) -> bool:
        unshared = [cell for cell in claim.candidates if not self._is_shared(cell)]
        return claim.is_ranked_by_band and len(unshared) <= claim.rivals


def find_rates(rates: Sequence[Rate], shared: Sequence[Rate], contents: Contents) -> dict[Rate, list[Finding | None]]:
    """Find each rate once for each of its groups. None stands for a group that heads no cell of the document."""
    claims = claims_of(rates, contents)
    placed = [claim for each in claims.values() for claim in each if claim]
    judge = _Judge(contents, shared, _positions(placed))
    return {rate: [judge.finding(claim) if claim else None for claim in each] for rate, each in claims.items()}
