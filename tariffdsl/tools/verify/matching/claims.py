"""Narrows the cells that a rate of a table may stand in, by the headings that the document gives them."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from attrs import Factory, define

from tariffdsl.base.exact import Rational
from tariffdsl.tools.verify.figures import Rate
from tariffdsl.tools.verify.layout.contents import Contents
from tariffdsl.tools.verify.layout.rate_tables import Cell
from tariffdsl.tools.verify.layout.titles import Choices
from tariffdsl.tools.verify.matching.findings import readings, scale


@define(eq=False)
class Claim:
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
    # Its rivals are the other bands of its rule, so the lowest comes first.
    is_ranked_by_band: bool = False
    # The headings leave these cells. Any choice among them rests on order, or on the other rates.
    candidates: list[Cell] = Factory(list)

    @property
    def series(self) -> object:
        """Identify the rates that differ from this one only in their group and zone."""
        keys = self.rate.keys
        return self.rate.statement.span, self.rate.name, keys.counts, keys.months, keys.others, keys.band


def holds(cell: Cell, rate: Rate) -> bool:
    """Tell whether a cell prints the rate. One whose unit is not known has only its digits to go by."""
    units = cell.units if cell.units and rate.unit else (rate.unit,)
    return Rational(rate.number) in readings(cell.number, units, rate)


def fits_unit(cell: Cell, rate: Rate) -> bool:
    return not cell.units or not rate.unit or any(scale(unit, rate.unit) is not None for unit in cell.units)


def _narrow(claim: Claim, wanted: frozenset[object], headed: Callable[[Cell], frozenset[object]]) -> bool:
    """Keep the cells that are headed with a key, or else those that are headed with none. Tell whether any were."""
    matching = [cell for cell in claim.cells if headed(cell) & wanted]
    claim.cells = matching or [cell for cell in claim.cells if not headed(cell)]
    return bool(matching)


def _claim(rate: Rate, group: str | None, contents: Contents) -> Claim | None:
    keys = rate.keys
    cited = contents.clauses.cited(rate.statement.clause)
    own = [cell for cell in contents.cells.values() if group is None or group in cell.groups]
    own = [cell for cell in own if cell.number.piece.line.index in cited] or own
    claim = Claim(rate, group, own, [cell for cell in own if fits_unit(cell, rate)])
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


def _leave_to_others(claims: Sequence[Claim]) -> None:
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


def _read_titles(claims: Sequence[Claim], contents: Contents) -> None:
    """Keep the cells whose titles name all of a rate's other keys, such as its price set."""
    values: dict[tuple[str, int], set[str]] = defaultdict(set)
    for claim in claims:
        for position, value in enumerate(claim.rate.keys.others):
            values[claim.rate.name, position].add(value)
    choices = {key: Choices(names, contents.vocabulary.labels) for key, names in values.items()}
    for claim in claims:
        titled = claim.cells
        for position, value in enumerate(claim.rate.keys.others):
            named = {cell: choices[claim.rate.name, position].named_in(cell.titles) for cell in claim.cells}
            titled = [cell for cell in titled if named[cell] == {value}]
            if all(names and value not in names for names in named.values()):
                claim.is_told = False
        claim.cells = titled or claim.cells


def _follow_series(claims: Sequence[Claim]) -> None:
    """Choose between a group's cells by the words at which the same rate of other groups stands."""
    kinds: dict[object, set[str]] = defaultdict(set)
    for claim in claims:
        if len(claim.cells) == 1 and claim.cells[0].kind and holds(claim.cells[0], claim.rate):
            kinds[claim.series, claim.rate.keys.zones].add(claim.cells[0].kind)
    for claim in claims:
        known = kinds[claim.series, claim.rate.keys.zones]
        claim.cells = [cell for cell in claim.cells if cell.kind in known] or claim.cells


def _rank(claims: Sequence[Claim]) -> None:
    rivals: dict[object, list[Claim]] = defaultdict(list)
    for claim in claims:
        rivals[claim.group, tuple(claim.cells)].append(claim)
    for sharing in rivals.values():
        rules = {(claim.rate.name, claim.rate.keys.others) for claim in sharing}
        bands = {claim.rate.keys.band for claim in sharing}
        for rank, claim in enumerate(sorted(sharing, key=lambda claim: claim.rate.keys.band)):
            claim.rank = rank
            claim.rivals = len(sharing)
            claim.is_ranked_by_band = len(rules) == 1 and len(bands) == len(sharing) > 1


def claims_of(rates: Sequence[Rate], contents: Contents) -> dict[Rate, list[Claim | None]]:
    """Make a claim for each group of each rate. None stands for a group that heads no cell of the document."""
    claims = {rate: [_claim(rate, group, contents) for group in rate.keys.groups or [None]] for rate in rates}
    placed = [claim for each in claims.values() for claim in each if claim]
    _leave_to_others(placed)
    _read_titles(placed, contents)
    for claim in placed:
        claim.candidates = claim.cells
    _follow_series(placed)
    _rank(placed)
    return claims
