"""Runs a plan's checks and charges on a frame, splitting a line where a value changes inside the period."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import TypeVar

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import ONE, ZERO, Rational, nearest_integer
from tariffdsl.base.period import Period
from tariffdsl.engine.bill import Entry, Part
from tariffdsl.engine.frame import Frame, ValueChanges
from tariffdsl.engine.plan import PlannedCharge, PlannedCheck, Repeat
from tariffdsl.engine.sharing import Sharing, changes_inside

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
    if when is not None and not when(frame):
        return None
    if quantity := charge.quantity(frame):
        return quantity, rate(frame) if rate else None, charge.label(frame)
    return None


def _terms_of_nothing(charge: PlannedCharge, frame: Frame) -> _Terms | None:
    """The same for a quantity of zero, whose parts may only cancel out. A rate that is missing is still not needed."""
    if charge.when is not None and not charge.when(frame):
        return None
    if charge.quantity(frame):
        return _terms(charge, frame)
    quiet = frame.changed(frame.dates)
    quiet.read = set()
    try:
        return ZERO, charge.rate(quiet) if charge.rate else None, charge.label(quiet)
    except TariffError:
        return ZERO, None, ""


def _entry(charge: PlannedCharge, terms: _Terms, item: str | None, part: Part | None) -> Entry:
    quantity, rate, label = terms
    price = ONE if rate is None else rate
    grosze = nearest_integer(
        quantity.numerator * price.numerator * charge.grosze_in_zloty, quantity.denominator * price.denominator
    )
    return _new_entry((charge.heading, label, quantity, rate, grosze, item, part))


def _split(charge: PlannedCharge, frame: Frame) -> list[tuple[Period, _Terms | None]]:
    results = _between_changes(frame, partial(_terms_of_nothing, charge))
    # A change that leaves this line as it was does not split it.
    changes = [next(alike) for _, alike in groupby(results, key=itemgetter(1))]
    if all(terms and not terms[0] for _, terms in results) and changes_inside(charge.quantity, frame):
        # Zero times any rate is the same, but the parts of that zero are not.
        changes = results
    parts = frame.period.cut_at([dates.start for dates, _ in changes[1:]])
    return [(part, terms) for part, (_, terms) in zip(parts, changes, strict=True)]


def _split_entries(charge: PlannedCharge, frame: Frame, item: str | None, month: Part | None) -> Iterator[Entry]:
    split = _split(charge, frame)
    if len(split) == 1:
        yield from (_entry(charge, terms, item, month) for _, terms in split if terms and terms[0])
        return
    sharing = Sharing(charge, frame, [part for part, _ in split])
    for part, terms in split:
        if terms and (share := sharing.share(part, terms[0])).quantity:
            dated = frame.changed(Period(part.start, part.start))
            rate = charge.rate(dated) if charge.rate else None
            yield _entry(
                charge, (share.quantity, rate, charge.label(dated)), item, Part(part, frame.period, share.method)
            )


def _add_line(charge: PlannedCharge, frame: Frame, item: str | None, month: Part | None, entries: list[Entry]) -> None:
    try:
        if terms := _terms(charge, frame):
            entries.append(_entry(charge, terms, item, month))
        else:
            _terms_of_nothing(charge, frame)
    except ValueChanges:
        entries += _split_entries(charge, frame, item, month)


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
