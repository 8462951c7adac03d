"""Keeps one value for each month of a history, although several bills may share a month."""

from collections.abc import Iterable
from itertools import groupby

from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period, month_start
from tariffdsl.base.units import DAYS, ENERGY, HOURS, MONEY, MONTHS, POWER, REACTIVE_ENERGY, REACTIVE_POWER
from tariffdsl.inputs.carried import Past, unit_of
from tariffdsl.language.syntax.statements import Input

_SUMMED = (ENERGY, REACTIVE_ENERGY, MONEY, HOURS, DAYS, MONTHS)
_PEAKS = (POWER, REACTIVE_POWER)


def way_to_join(history: Input) -> str:
    """Returns how the values of one month are joined: as the statement says, or else as suits its unit."""
    if history.carrying and history.carrying.joined_by:
        return history.carrying.joined_by
    dimension = unit_of(history).dimension
    if dimension in _SUMMED:
        return "sum"
    return "max" if dimension in _PEAKS else "mean"


def _days(past: Past) -> Rational:
    return Period(past.start, past.end).days


def _joined_value(pieces: list[Past], way: str) -> Rational:
    values = [piece.value for piece in pieces]
    if way == "sum":
        return sum(values, ZERO)
    if way == "mean":
        weighted = sum((piece.value * _days(piece) for piece in pieces), ZERO)
        return weighted / sum(map(_days, pieces), ZERO)
    return max(values) if way == "max" else min(values)


def one_for_each_month(pasts: Iterable[Past], way: str) -> list[Past]:
    """Joins the values that share a month by their sum, mean, max or min."""
    months = []
    for _, alike in groupby(sorted(pasts), key=lambda past: month_start(past.start)):
        pieces = list(alike)
        months.append(Past(pieces[0].start, max(piece.end for piece in pieces), _joined_value(pieces, way)))
    return months
