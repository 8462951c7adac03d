"""Runs a plan's checks and charges on a frame, splitting a line where a value changes inside the period."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import ZERO, Rational, nearest_integer
from tariffdsl.base.period import Period
from tariffdsl.engine.bill import Entry, Part
from tariffdsl.engine.frame import Frame, ValueChanges
from tariffdsl.engine.plan import PlannedCharge, PlannedCheck, Repeat
from tariffdsl.engine.sharing import Sharing, changes_inside
from tariffdsl.model.changes import NEVER, Changes, steady_parts

_Result = TypeVar("_Result")
# Three times faster than Entry(...), on the path that every line takes.
_new_entry = partial(tuple.__new__, Entry)


class _Terms(NamedTuple):
    """What a charge comes to over the whole period, at the values in force on some of its days."""

    quantity: Rational
    rate: Rational | None
    label: str


def _may_change(changes: Changes, frame: Frame) -> bool:
    return changes.is_open or len(steady_parts(changes, frame.dates)) > 1


def _between_changes(
    frame: Frame, changes: Changes, evaluate: Callable[[Frame], _Result]
) -> list[tuple[Period, _Result]]:
    """The result for each run of days in which nothing that it reads changes."""
    results, pending = [], list(reversed(steady_parts(changes, frame.dates)))
    while pending:
        dates = pending.pop()
        try:
            results.append((dates, evaluate(frame.changed(dates))))
        except ValueChanges as change:
            # Only the input knew of this day.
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
    for run, repeat, changes in checks:
        for _ in _each_item(repeat, frame) if repeat else (None,):
            if changes is not NEVER and _may_change(changes, frame):
                _between_changes(frame, changes, run)
            else:
                run(frame)


def _entry(charge: PlannedCharge, quantity: Rational, frame: Frame, item: str | None, part: Part | None) -> Entry:
    """At the rate of the frame's dates."""
    numerator, denominator, rate = quantity.numerator * charge.grosze_in_zloty, quantity.denominator, None
    if charge.rate:
        rate = charge.rate(frame)
        numerator, denominator = numerator * rate.numerator, denominator * rate.denominator
    grosze = nearest_integer(numerator, denominator)
    return _new_entry((charge.heading, charge.label(frame), quantity, rate, grosze, item, part))


def _terms(charge: PlannedCharge, frame: Frame) -> _Terms | None:
    """None where the charge does not apply."""
    if charge.when and not charge.when(frame):
        return None
    quantity = charge.quantity(frame)
    # A quantity of zero needs no rate. But its parts may only cancel out, so a change of rate still matters.
    priced = frame if quantity else frame.apart(frame.dates)
    try:
        return _Terms(quantity, charge.rate(priced) if charge.rate else None, charge.label(priced))
    except TariffError:
        if quantity:
            raise
        return _Terms(ZERO, None, "")


def _split(charge: PlannedCharge, frame: Frame) -> list[tuple[Period, _Terms | None]]:
    """The parts of the period that have terms of their own. A change that leaves a line as it was does not split it."""
    results = _between_changes(frame, charge.changes, partial(_terms, charge))
    # Zero at any rate is the same amount, but the parts of that zero are not.
    is_zero = all(terms and not terms.quantity for _, terms in results)
    if not (is_zero and changes_inside(charge.quantity, frame)):
        results = [next(alike) for _, alike in groupby(results, key=itemgetter(1))]
    parts = frame.period.cut_at([dates.start for dates, _ in results[1:]])
    return [(part, terms) for part, (_, terms) in zip(parts, results, strict=True)]


def _split_entries(charge: PlannedCharge, frame: Frame, item: str | None, month: Part | None) -> Iterator[Entry]:
    split = _split(charge, frame)
    sharing = Sharing(charge, frame, [part for part, _ in split]) if len(split) > 1 else None
    for days, terms in split:
        if terms is None:
            continue
        quantity, part = terms.quantity, month
        if sharing:
            quantity, method = sharing.share(days, terms.quantity)
            part = Part(days, frame.period, method)
        if quantity:
            yield _entry(charge, quantity, frame.on(days.start), item, part)


def _add_line(charge: PlannedCharge, frame: Frame, item: str | None, month: Part | None, entries: list[Entry]) -> None:
    if charge.changes is not NEVER and _may_change(charge.changes, frame):
        entries += _split_entries(charge, frame, item, month)
    elif (charge.when is None or charge.when(frame)) and (quantity := charge.quantity(frame)):
        entries.append(_entry(charge, quantity, frame, item, month))


def _month_frames(charge: PlannedCharge, frame: Frame) -> list[Frame]:
    """A reading counts if it is of a day when a month begins, or when the charge's rate changes."""

    def frames_with(days: list[date]) -> list[Frame]:
        frames = [frame.changed(month, month, frame.readings.inputs_in(frame, month, days)) for month in months]
        for monthly in frames:
            monthly.readings = frame.readings.within(frame, monthly.period, days)
        return frames

    months = frame.period.by_month
    frames = frames_with([month.start for month in months])
    if not frame.readings.interim:
        return frames
    return frames_with([part.start for monthly in frames for part, _ in _split(charge, monthly)])


def add_lines(charges: list[PlannedCharge], frame: Frame, entries: list[Entry]) -> None:
    for charge in charges:
        if charge.repeat:
            for item in _each_item(charge.repeat, frame):
                _add_line(charge, frame, item, None, entries)
        elif charge.is_monthly and len(frame.period.by_month) > 1:
            for monthly in _month_frames(charge, frame):
                _add_line(charge, monthly, None, Part(monthly.period), entries)
        else:
            _add_line(charge, frame, None, None, entries)


def add_settlement(charges: list[PlannedCharge], frame: Frame, entries: list[Entry]) -> None:
    """Settlement is not a rate for any day, so it is never split."""
    add_lines(charges, frame.on(frame.period.end), entries)
