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


def aggregation_of(history: Input) -> str:
    """Return how the values of one month are joined: as the statement says, or else as suits its unit."""
    if history.carrying and history.carrying.joined_by:
        return history.carrying.joined_by
    dimension = unit_of(history).dimension
    if dimension in _SUMMED:
        return "sum"
    return "max" if dimension in _PEAKS else "mean"


def _days(past: Past) -> Rational:
    return Period(past.start, past.end).days


def _joined_value(of_month: list[Past], aggregation: str) -> Rational:
    values = [past.value for past in of_month]
    if aggregation == "sum":
        return sum(values, ZERO)
    if aggregation == "mean":
        weighted = sum((past.value * _days(past) for past in of_month), ZERO)
        return weighted / sum(map(_days, of_month), ZERO)
    return max(values) if aggregation == "max" else min(values)


def one_for_each_month(pasts: Iterable[Past], aggregation: str) -> list[Past]:
    """Join the values that share a month by their sum, mean, max or min."""
    months = []
    for _, alike in groupby(sorted(pasts), key=lambda past: month_start(past.start)):
        of_month = list(alike)
        months.append(Past(of_month[0].start, max(past.end for past in of_month), _joined_value(of_month, aggregation)))
    return months
