"""Runs a plan's checks and charges on a frame, splitting a line where a value changes inside the period."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import groupby
from typing import TypeVar

from tariffdsl.base.exact import ONE, ZERO, Rational, nearest_integer
from tariffdsl.base.period import Period
from tariffdsl.engine.bill import Entry, Part
from tariffdsl.engine.frame import Frame, Run, ValueChanges
from tariffdsl.engine.plan import PlannedCharge, PlannedCheck, Repeat
from tariffdsl.engine.readings import BY_DAYS
from tariffdsl.model.signatures import MAX_POWER
from tariffdsl.syntax.source import RuleError, fault

_Result = TypeVar("_Result")
_Terms = tuple[Rational, Rational | None, str]
# Three times faster than Entry(...), on the path that every line takes.
_new_entry = partial(tuple.__new__, Entry)


def _between_changes(frame: Frame, evaluate: Callable[[Frame], _Result]) -> list[tuple[Period, _Result]]:
    """The result for each run of days in which nothing that it reads changes."""
    results, pending = [], [frame.dates]
    while pending:
        dates = pending.pop()
        try:
            results.append((dates, evaluate(frame.changed(dates))))
        except ValueChanges as change:
            pending += reversed(dates.cut_at([change.day]))
    return results


def on_last_day(frame: Frame, evaluate: Callable[[Frame], _Result]) -> _Result:
    try:
        return evaluate(frame)
    except ValueChanges:
        return evaluate(frame.on(frame.period.end))


def _each_item(repeat: Repeat, frame: Frame) -> Iterator[str]:
    for item in on_last_day(frame, repeat.items):
        frame.items[repeat.slot] = item
        yield item.key


def run_checks(checks: list[PlannedCheck], frame: Frame) -> None:
    for run, repeat in checks:
        for _ in _each_item(repeat, frame) if repeat else (None,):
            try:
                run(frame)
            except ValueChanges:
                _between_changes(frame, run)


def _terms(charge: PlannedCharge, frame: Frame) -> _Terms | None:
    """The quantity, the rate and the label; None where there is nothing to bill, so that no rate is needed."""
    when, rate = charge.when, charge.rate
    if (when is None or when(frame)) and (quantity := charge.quantity(frame)):
        return quantity, rate(frame) if rate else None, charge.label(frame)
    return None


def _entry(charge: PlannedCharge, terms: _Terms, item: str | None, part: Part | None) -> Entry:
    quantity, rate, label = terms
    price = ONE if rate is None else rate
    grosze = nearest_integer(
        quantity.numerator * price.numerator * charge.grosze_in_zloty, quantity.denominator * price.denominator
    )
    return _new_entry((charge.heading, label, quantity, rate, grosze, item, part))


def _changes(formula: Run, frame: Frame) -> bool:
    try:
        formula(frame)
    except ValueChanges:
        return True
    return False


def _quantities_by_part(charge: PlannedCharge, frame: Frame, parts: list[Period], day: date) -> dict[Period, Rational]:
    """With the values in force on one day. Empty if a part alone has none, as with a ratio to no energy."""
    peak = {MAX_POWER: frame.inputs[MAX_POWER]} if MAX_POWER in frame.inputs else {}
    inputs = {part: frame.readings.inputs_in(frame, part, parts) | peak for part in parts}
    try:
        return {part: charge.quantity(frame.changed(Period(day, day), part, inputs[part])) for part in parts}
    except RuleError:
        return {}


def _share(
    charge: PlannedCharge, frame: Frame, part: Period, parts: list[Period], whole: Rational
) -> tuple[Rational, str]:
    """A part's share of the period's quantity: what the formula gives for it, against what it gives for all parts.

    The shares add up to one whatever the formula does, so a split never bills more or less of the quantity.
    """
    weights = _quantities_by_part(charge, frame, parts, part.start)
    accrued = sum(weights.values(), ZERO)
    is_fixed = bool(weights) and all(weight == whole for weight in weights.values())
    if not is_fixed and accrued != whole and _changes(charge.quantity, frame):
        message = f"a value in this formula changes inside {frame.period}, and its parts do not add up to the whole"
        raise fault(
            charge.span, message, "put the value after `at`; for a minimum or a cap use billed(charge); or use as_of"
        )
    if is_fixed or not accrued:
        return part.days / frame.period.days, BY_DAYS
    share = weights[part] / accrued
    is_by_time = share * frame.period.days == part.days or share * frame.period.months == part.months
    return share, BY_DAYS if is_by_time else frame.readings.method(frame, parts)


def _split_entries(charge: PlannedCharge, frame: Frame, item: str | None, month: Part | None) -> Iterator[Entry]:
    results = _between_changes(frame, lambda dated: _terms(charge, dated))
    # A change that leaves this line as it was does not split it.
    changes = [next(alike) for _, alike in groupby(results, key=lambda result: result[1])]
    parts = list(frame.period.cut_at([dates.start for dates, _ in changes[1:]]))
    for part, (_, terms) in zip(parts, changes, strict=True):
        if terms and len(parts) == 1:
            yield _entry(charge, terms, item, month)
        elif terms:
            share, method = _share(charge, frame, part, parts, terms[0])
            if share:
                yield _entry(charge, (terms[0] * share, *terms[1:]), item, Part(part, frame.period, method))


def _add_line(charge: PlannedCharge, frame: Frame, item: str | None, month: Part | None, entries: list[Entry]) -> None:
    try:
        if terms := _terms(charge, frame):
            entries.append(_entry(charge, terms, item, month))
    except ValueChanges:
        entries += _split_entries(charge, frame, item, month)


def add_lines(charges: list[PlannedCharge], frame: Frame, entries: list[Entry]) -> None:
    for charge in charges:
        if charge.repeat:
            for item in _each_item(charge.repeat, frame):
                _add_line(charge, frame, item, None, entries)
        elif charge.is_monthly and len(months := frame.period.by_month) > 1:
            for month in months:
                inputs = frame.readings.inputs_in(frame, month, months)
                _add_line(charge, frame.changed(month, month, inputs), None, Part(month), entries)
        else:
            _add_line(charge, frame, None, None, entries)


def add_settlement(charges: list[PlannedCharge], frame: Frame, entries: list[Entry]) -> None:
    """Settlement is not a rate for any day, so it is never split."""
    add_lines(charges, frame.on(frame.period.end), entries)
