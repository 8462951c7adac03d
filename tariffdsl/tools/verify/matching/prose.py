"""Looks for a figure that no heading of a table places, in the clause that it cites."""

import re
from collections import defaultdict
from collections.abc import Sequence

from tariffdsl.base.exact import Rational
from tariffdsl.base.units import Unit
from tariffdsl.tools.verify.document.lines import Piece
from tariffdsl.tools.verify.figures import Rate
from tariffdsl.tools.verify.layout.contents import Contents
from tariffdsl.tools.verify.layout.numbers import Number
from tariffdsl.tools.verify.matching.findings import Finding, as_printed, distance, readings, scale, unit_doubt

_MOST_MARKED = 12
_COMPARISON = re.compile(r"[<>≤≥]|\b(?:od|do|niż\w*|wyż\w+|po[nw]\w+żej|ponad|równ\w+|większ\w+|mniejsz\w+)\b")


def _is_written_alike(number: Number, rate: Rate) -> bool:
    """Tell whether more than its value speaks for a bare number, which any page may have by chance."""
    if rate.is_bound and not _COMPARISON.search(number.piece.line.text.lower()):
        return False
    is_multiple = "krotn" in number.piece.line.text
    return str(number.value) == str(rate.number) and (number.has_places or is_multiple or rate.is_bound)


class Prose:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._by_line: dict[int, list[Number]] = defaultdict(list)
        for number in contents.numbers:
            self._by_line[number.piece.line.index].append(number)

    def _units(self, number: Number) -> tuple[Unit | None, ...]:
        cell = self._contents.cells.get(number)
        return (cell.units if cell else ()) or (number.unit,)

    def _is_alike(self, number: Number, rate: Rate) -> bool:
        """Tell whether a number measures what the rate does."""
        return any(scale(unit, rate.unit) is not None for unit in self._units(number))

    def _equals(self, number: Number, rate: Rate) -> bool:
        return Rational(rate.number) in readings(number, self._units(number), rate)

    def _may_equal(self, number: Number, rate: Rate) -> bool:
        """Tell whether a number has the rate's digits, and no unit that speaks against it."""
        if self._is_alike(number, rate):
            return self._equals(number, rate)
        is_telling = number.has_places or number in self._contents.cells
        is_open = number.unit is None or (number.unit.name == "zł" and bool(rate.unit and rate.unit.is_money))
        return is_telling and is_open and rate.number in (number.value, number.unmarked)

    def _cited(self, rate: Rate) -> list[Number]:
        lines = self._contents.clauses.cited(rate.statement.clause)
        return [number for index in sorted(lines) for number in self._by_line.get(index, ())]

    def has_alike(self, rate: Rate) -> bool:
        """Tell whether the cited clause, or else the document, prints anything in the rate's unit."""
        numbers = self._cited(rate) or self._contents.numbers
        return rate.unit is not None and any(self._is_alike(number, rate) for number in numbers)

    def _missing(self, rate: Rate, numbers: Sequence[Number], where: str) -> Finding:
        if not numbers:
            return Finding(rate, "missing", note=f"{where} prints nothing like it")
        nearest = min(numbers, key=lambda number: distance(rate, number))
        text = as_printed(nearest, self._units(nearest), rate)
        return Finding(rate, "missing", (nearest.piece,), f"the nearest figure in {where} is {text}", text)

    def _words_near(self, number: Number, rate: Rate) -> str:
        """Return a number's line, and the lines next to it in the cited clause."""
        index = number.piece.line.index
        near = self._contents.clauses.cited(rate.statement.clause) & {index - 1, index, index + 1}
        return " ".join(self._contents.lines[each].text for each in sorted(near))

    def _beside(self, cells: Sequence[Piece]) -> list[Number]:
        """List the numbers in the headings of the tables that have these cells."""
        every_cell = self._contents.cells
        spans = [
            (cell.table.index, number.piece.line.index) for number, cell in every_cell.items() if number.piece in cells
        ]
        lines = {index for first, last in spans for index in range(first, last + 1)}
        return [
            number for index in sorted(lines) for number in self._by_line.get(index, ()) if number not in every_cell
        ]

    def _anywhere(self, rate: Rate) -> Finding:
        everything = self._contents.numbers
        if rate.unit is None:
            everything = [number for number in everything if _is_written_alike(number, rate)]
        equal = [number for number in everything if self._equals(number, rate)]
        if equal := equal or [number for number in everything if self._may_equal(number, rate)]:
            # The likeliest is written as the rule has it.
            equal.sort(key=lambda number: str(number.value) != str(rate.number))
            note = "it is outside the cited clause" if self._cited(rate) else "it cites no numbered clause"
            if lacking := self._contents.clauses.lacking(rate.statement.clause):
                note = f"the document's text has no clause {lacking[0]}"
            return Finding(rate, "found", tuple(number.piece for number in equal[:_MOST_MARKED]), note)
        alike = [number for number in self._contents.numbers if self._is_alike(number, rate)]
        return self._missing(rate, alike, "the document")

    def find(self, rate: Rate, cells: Sequence[Piece] = ()) -> Finding:
        """Confirm a rate that is the only one of its unit in its clause. `cells` are those of a band's table."""
        cited = self._cited(rate)
        alike = [number for number in cited if self._is_alike(number, rate)]
        equal = [number for number in alike if self._equals(number, rate)]
        if equal and len(equal) == len(alike) and not rate.keys.groups:
            doubt = unit_doubt(self._units(equal[0]), rate, self._words_near(equal[0], rate))
            return Finding(rate, "found" if doubt else "confirmed", (equal[0].piece,), doubt)
        if equal := equal or [number for number in cited if self._may_equal(number, rate)]:
            pieces = tuple(number.piece for number in equal[:_MOST_MARKED])
            return Finding(rate, "found", pieces, "it is in the cited clause, among others of its kind")
        beside = [number for number in self._beside(cells) if self._is_alike(number, rate)]
        if equal := [number for number in beside if self._equals(number, rate)]:
            return Finding(rate, "found", (equal[0].piece,), "it is in the headings of its table")
        if alike or (cited and rate.is_bound):
            return self._missing(rate, alike, "the cited clause")
        return self._anywhere(rate)

    def find_row(self, row: Sequence[Rate]) -> list[Finding]:
        """Find a band and its value side by side on a line, where each is the other's heading."""
        numbers = self._cited(row[0]) or self._contents.numbers
        near: list[tuple[list[Number], list[bool]]] = []
        for start in range(len(numbers) - len(row) + 1):
            run = numbers[start : start + len(row)]
            if run[0].piece.line is run[-1].piece.line:
                agrees = [self._agrees(number, rate) for number, rate in zip(run, row, strict=True)]
                if all(agrees):
                    return [Finding(rate, "confirmed", (number.piece,)) for number, rate in zip(run, row, strict=True)]
                if sum(agrees) == len(row) - 1 >= 2:
                    near.append((run, agrees))
        if not near:
            return [self._unplaced(self.find(rate)) for rate in row]
        run, agrees = max(near, key=lambda each: each[1])
        findings = []
        for number, rate, is_equal in zip(run, row, agrees, strict=True):
            text = number.piece.text
            if is_equal:
                findings.append(Finding(rate, "found", (number.piece,), "another figure of its row is wrong"))
            else:
                is_moved = any(self._agrees(other, rate) for other in self._cited(rate))
                note = f"the document has {text} there"
                findings.append(Finding(rate, "misplaced" if is_moved else "missing", (number.piece,), note, text))
        return findings

    def _agrees(self, number: Number, rate: Rate) -> bool:
        return (
            self._equals(number, rate) if number.unit and self._is_alike(number, rate) else number.value == rate.number
        )

    def _unplaced(self, finding: Finding) -> Finding:
        if finding.status != "confirmed":
            return finding
        return finding._replace(status="found", note="it does not stand beside the other figures of its row")
