"""Runs a plan's checks and charges on a frame, splitting a line where a value changes inside the period."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import ZERO, Rational, nearest_integer
from tariffdsl.base.period import Period
from tariffdsl.engine.charges.apportioning import Apportioner, changes_inside
from tariffdsl.engine.compile.plan import PlannedCharge, PlannedCheck, Repeat
from tariffdsl.engine.state.bill import Entry, Part
from tariffdsl.engine.state.frame import Frame, ValueChanges
from tariffdsl.language.model.changes import NEVER, Changes, steady_parts

_Result = TypeVar("_Result")
# This is three times faster than Entry(...), on the path that every line takes.
_new_entry = partial(tuple.__new__, Entry)
# A statement with no loop over a list runs once.
_NO_ITEM = (None,)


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
    """Evaluate once for each run of days in which nothing that is read changes."""
    results = []
    pending = list(reversed(steady_parts(changes, frame.dates)))
    while pending:
        dates = pending.pop()
        try:
            results.append((dates, evaluate(frame.changed(dates))))
        except ValueChanges as change:
            # Only the input knew of this day.
            pending += reversed(dates.cut_at([change.day]))
    return results


def on_last_day(frame: Frame, evaluate: Callable[[Frame], _Result]) -> _Result:
    """Evaluate on the frame, or with the values of the period's last day if they change inside it."""
    try:
        return evaluate(frame)
    except ValueChanges:
        return evaluate(frame.on(frame.period.end))


def _each_item(repeat: Repeat, frame: Frame) -> Iterator[str]:
    """Make each item of a list the current one in turn, and yield its key."""
    for item in on_last_day(frame, repeat.items):
        frame.items[repeat.slot] = item
        yield item.key


def run_checks(checks: list[PlannedCheck], frame: Frame) -> None:
    for check in checks:
        for _ in _each_item(check.repeat, frame) if check.repeat else _NO_ITEM:
            if check.changes is not NEVER and _may_change(check.changes, frame):
                _between_changes(frame, check.changes, check.run)
            else:
                check.run(frame)


def _entry(charge: PlannedCharge, quantity: Rational, frame: Frame, item: str | None, part: Part | None) -> Entry:
    """Prices a quantity at the rate of the frame's dates."""
    numerator = quantity.numerator * charge.grosze_in_zloty
    denominator = quantity.denominator
    rate = charge.fixed_rate
    if rate is None and charge.rate:
        rate = charge.rate(frame)
    if rate is not None:
        numerator *= rate.numerator
        denominator *= rate.denominator
    grosze = nearest_integer(numerator, denominator)
    label = charge.fixed_label or charge.label(frame)
    return _new_entry((charge.heading, label, quantity, rate, grosze, item, part))


def _terms(charge: PlannedCharge, frame: Frame) -> _Terms | None:
    """Return None where the charge does not apply."""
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
    """Return the parts of the period that have their own terms. A change that alters no term splits nothing."""
    results = _between_changes(frame, charge.changes, partial(_terms, charge))
    # Zero at any rate is the same amount, but the parts of that zero are not.
    is_zero = all(terms and not terms.quantity for _, terms in results)
    if not (is_zero and changes_inside(charge.quantity, frame)):
        results = [next(alike) for _, alike in groupby(results, key=itemgetter(1))]
    parts = frame.period.cut_at([dates.start for dates, _ in results[1:]])
    return [(part, terms) for part, (_, terms) in zip(parts, results, strict=True)]


class Portion(NamedTuple):
    """The part of a quantity that falls on some days."""

    days: Period
    quantity: Rational
    # This says how the quantity was apportioned, if it was.
    method: str | None = None


def _split_portions(charge: PlannedCharge, frame: Frame) -> Iterator[Portion]:
    split = _split(charge, frame)
    apportioner = Apportioner(charge, frame, [part for part, _ in split]) if len(split) > 1 else None
    for days, terms in split:
        if terms is None:
            continue
        if apportioner:
            yield Portion(days, *apportioner.apportion(days, terms.quantity))
        else:
            yield Portion(days, terms.quantity)


def portions_of(charge: PlannedCharge, frame: Frame) -> list[Portion]:
    """Return a charge's quantity in each run of days on which it applies with the same values."""
    if _is_split(charge, frame):
        return list(_split_portions(charge, frame))
    if charge.when and not charge.when(frame):
        return []
    return [Portion(frame.period, charge.quantity(frame))]


def _is_split(charge: PlannedCharge, frame: Frame) -> bool:
    return charge.changes is not NEVER and _may_change(charge.changes, frame)


def _split_entries(charge: PlannedCharge, frame: Frame, item: str | None, stretch: Part | None) -> Iterator[Entry]:
    for days, quantity, method in _split_portions(charge, frame):
        part = stretch if method is None else Part(days, frame.period, method)
        if quantity:
            yield _entry(charge, quantity, frame.on(days.start), item, part)


def _add_line(
    charge: PlannedCharge, frame: Frame, item: str | None, stretch: Part | None, entries: list[Entry]
) -> None:
    if charge.changes is not NEVER and _may_change(charge.changes, frame):
        entries += _split_entries(charge, frame, item, stretch)
    elif (charge.when is None or charge.when(frame)) and (quantity := charge.quantity(frame)):
        entries.append(_entry(charge, quantity, frame, item, stretch))


def _stretch_frames(charge: PlannedCharge, frame: Frame, parts: tuple[Period, ...]) -> list[Frame]:
    frames = frame.readings.frames_for(frame, parts)
    if frame.readings.interim:
        # A reading counts on a day when the charge's rate changes, too.
        days = [part.start for own in frames for part, _ in _split(charge, own)]
        frames = frame.readings.frames_for(frame, parts, days)
        frame.draft.used_readings.update(days)
    return frames


def _add_stretches(charge: PlannedCharge, frame: Frame, item: str | None, entries: list[Entry]) -> None:
    parts = frame.period.by(charge.stretch) if charge.stretch else ()
    if len(parts) < 2:
        _add_line(charge, frame, item, None, entries)
        return
    for own in _stretch_frames(charge, frame, parts):
        _add_line(charge, own, item, Part(own.period), entries)


def add_lines(charges: list[PlannedCharge], frame: Frame, entries: list[Entry]) -> None:
    """Run the charges in order, and append their lines to `entries`."""
    current_charge = frame.draft.current_charge
    for charge in charges:
        current_charge[frame.tariff] = charge.heading.position
        if charge.repeat:
            for item in _each_item(charge.repeat, frame):
                _add_stretches(charge, frame, item, entries)
        elif charge.stretch:
            _add_stretches(charge, frame, None, entries)
        else:
            _add_line(charge, frame, None, None, entries)
    current_charge[frame.tariff] = sys.maxsize


def _differs_by_day(charge: PlannedCharge, frame: Frame) -> bool:
    try:
        items = _each_item(charge.repeat, frame) if charge.repeat else _NO_ITEM
        return any(len(_split(charge, frame.apart(frame.dates))) > 1 for _ in items)
    except TariffError:
        # Only the last day needs a value.
        return False


def add_settlement(charges: list[PlannedCharge], frame: Frame, entries: list[Entry]) -> None:
    """An item that follows the energy is split as a charge is. Any other takes the values of the last day."""
    last_day = frame.on(frame.period.end)
    for charge in charges:
        if not _is_split(charge, frame):
            add_lines([charge], last_day, entries)
        elif charge.inputs.intersection(frame.readings.energy_inputs):
            add_lines([charge], frame, entries)
        else:
            if not charge.stretch and _differs_by_day(charge, frame):
                frame.warn(
                    f"A value in {charge.heading.id} ({charge.span.place}) changes inside the period, "
                    "and that of the last day is taken; to choose a day, use as_of."
                )
            add_lines([charge], last_day, entries)
