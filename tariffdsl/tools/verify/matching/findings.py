"""What was found of each figure."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from tariffdsl.base.exact import Rational
from tariffdsl.base.units import Unit
from tariffdsl.tools.verify.document.lines import Piece
from tariffdsl.tools.verify.figures import Figure, Rate
from tariffdsl.tools.verify.layout.numbers import Number

Status = Literal["confirmed", "found", "misplaced", "missing", "elsewhere"]
STATUSES: tuple[Status, ...] = ("confirmed", "found", "misplaced", "missing", "elsewhere")
FAULTS = ("misplaced", "missing")
_PER_WORDS = {"month": "miesi|m-c|month", "day": "dzie[nń]|dob[aęy]|day", "h": "godz|hour", "km": "kilometr|km"}


class Finding(NamedTuple):
    figure: Figure
    status: Status
    # The figure stands at these places. For a fault, they are its own place, or else the nearest figure's.
    pieces: tuple[Piece, ...] = ()
    note: str = ""
    # The document prints this where the figure should be, or nothing nearer to it.
    nearest: str | None = None

    @property
    def page(self) -> int | None:
        return self.pieces[0].line.page if self.pieces else None


def joined(findings: Iterable[Finding]) -> Finding:
    """Join the findings of a figure that has several places, as a rate of several groups has. The worst decides."""
    ranked = sorted(findings, key=lambda finding: -STATUSES.index(finding.status))
    worst = ranked[0]
    shown = [finding for finding in ranked if finding.status == worst.status or worst.status not in FAULTS]
    pieces = [piece for finding in shown for piece in finding.pieces]
    return worst._replace(pieces=tuple(dict.fromkeys(pieces)))


def scale(printed: Unit | None, unit: Unit | None) -> Rational | None:
    """Return the factor from a printed unit to a rule's, or None if they measure different things."""
    if printed is None or unit is None:
        return Rational(1) if printed is unit else None
    # A document may say in words what a rate is per, and print zł/kW for zł/kW/month.
    is_shortened = unit.name.startswith(f"{printed.name}/") and printed.factor == unit.factor
    return printed.factor / unit.factor if printed.dimension == unit.dimension or is_shortened else None


def unit_doubt(units: Sequence[Unit | None], rate: Rate, words: str) -> str:
    """Say what a rate is per, if neither the printed unit nor the words near it do."""
    fitting = [unit for unit in units if unit and scale(unit, rate.unit) is not None]
    if not rate.unit or not fitting or any(unit.dimension == rate.unit.dimension for unit in fitting):
        return ""
    for per in rate.unit.name.removeprefix(f"{fitting[0].name}/").split("/"):
        if not re.search(_PER_WORDS.get(per, rf"\b{re.escape(per)}\b"), words, re.IGNORECASE):
            return f"the document has {fitting[0].name}, and does not say per {per}"
    return ""


def readings(number: Number, units: Iterable[Unit | None], rate: Rate) -> list[Rational]:
    """List the values that a printed number may have in the unit of a rate."""
    factors = [factor for unit in units if (factor := scale(unit, rate.unit)) is not None]
    values = [number.value] if number.unmarked is None else [number.value, number.unmarked]
    return [Rational(value) * factor for value in values for factor in factors]


def distance(rate: Rate, number: Number) -> tuple[int, Rational]:
    """Measure how unlike a rate a number is: first by its digits, as a slip of the hand changes few, then by size."""
    own, other = str(rate.number), str(number.value)
    changed = sum(first != second for first, second in zip(own, other, strict=False)) + abs(len(own) - len(other))
    is_reordered = sorted(own) == sorted(other)
    return (0 if changed <= 1 or is_reordered else 1), abs(Rational(rate.number) - Rational(number.value))


def as_printed(number: Number, units: Sequence[Unit | None], rate: Rate) -> str:
    """Quote a number, with its unit where that is not the rate's."""
    known = [unit for unit in units if unit]
    if not known or any(scale(unit, rate.unit) == 1 for unit in known):
        return number.piece.text
    # Of the units that a cell may have, the likeliest measures what the rate does.
    fitting = [unit for unit in known if scale(unit, rate.unit) is not None]
    return f"{number.piece.text} {(fitting or known)[0].name}"
