"""Apportions a line's quantity between the parts of a period that is split at a change of rate."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period
from tariffdsl.engine.compile.code import Run
from tariffdsl.engine.compile.plan import PlannedCharge
from tariffdsl.engine.state.frame import Frame, ValueChanges
from tariffdsl.engine.state.readings import BY_DAYS, energy_share
from tariffdsl.language.model.supplied import MAX_POWER
from tariffdsl.language.syntax.source import RuleError, fault


class Apportioned(NamedTuple):
    """The quantity that falls on one part, and the words for how it was divided."""

    quantity: Rational
    method: str


def changes_inside(formula: Run, frame: Frame) -> bool:
    """Tell whether a value that the formula reads changes inside the frame's dates."""
    try:
        formula(frame)
    except ValueChanges:
        return True
    return False


class Apportioner:
    """Weighs each part by what the formula gives for it, against what it gives for all parts.

    The portions add up to the whole whatever the formula does, so a split never bills more or less of the quantity.
    """

    def __init__(self, charge: PlannedCharge, frame: Frame, parts: Sequence[Period]) -> None:
        self._charge = charge
        self._frame = frame
        self._days = [part.start for part in parts[1:]]
        peak = {MAX_POWER: frame.inputs[MAX_POWER]} if MAX_POWER in frame.inputs else {}
        self._parts: dict[Period, Frame] = dict(zip(parts, frame.readings.frames_for(frame, tuple(parts)), strict=True))
        for own in self._parts.values():
            own.inputs |= peak

    def _weights(self, day: date) -> dict[Period, Rational]:
        """Run the formula on each part with one day's values, leaving out a part that refuses, as 0 / 0 does."""
        weights = {}
        for part, own in self._parts.items():
            try:
                weights[part] = self._charge.quantity(own.changed(Period(day, day)))
            except RuleError:
                continue
        return weights

    def _rests_on_energy(self, day: date) -> bool:
        frame = self._frame.apart(Period(day, day))
        self._charge.quantity(frame)
        return not frame.read.isdisjoint(frame.readings.energy_inputs)

    def _default_share(self, part: Period) -> Rational:
        """Return a part's share of whatever the formula itself does not place in any part."""
        by_days = part.days / self._frame.period.days
        if not self._rests_on_energy(part.start):
            return by_days
        return energy_share(self._frame.inputs, self._parts[part].inputs, self._charge.heading.zone, by_days)

    def _quantity(self, part: Period, whole: Rational) -> Rational:
        frame = self._frame
        weights = self._weights(part.start)
        accrued = sum(weights.values(), ZERO)
        is_complete = len(weights) == len(self._parts)
        if accrued == whole:
            return weights.get(part, ZERO)
        if is_complete and all(weight == whole for weight in weights.values()):
            return whole * part.days / frame.period.days
        has_one_sign = min(weights.values(), default=0) >= 0 or max(weights.values()) <= 0
        if not whole and has_one_sign:
            return ZERO
        if changes_inside(self._charge.quantity, frame):
            message = f"a value in this formula changes inside {frame.period}, and its parts do not add up to the whole"
            hint = "put the value after `at`; for a minimum or a cap use billed(charge); or use as_of"
            if self._charge.heading.kind not in ("charge", "credit", "settle"):
                hint = "bill the days on each side of the change apart, or take one day's value with as_of"
            raise fault(self._charge.span, message, hint)
        if not is_complete:
            return whole * self._default_share(part)
        if accrued and has_one_sign:
            return whole * weights[part] / accrued
        # Parts that nearly cancel out cannot be scaled to the whole: the factor would have no bound.
        return weights[part] + (whole - accrued) * self._default_share(part)

    def apportion(self, part: Period, whole: Rational) -> Apportioned:
        """Return the portion of the `whole` period's quantity that falls on one part."""
        quantity = self._quantity(part, whole)
        period = self._frame.period
        if self._frame.readings.interim and self._rests_on_energy(part.start):
            self._frame.draft.used_readings.update(self._days)
        is_by_time = quantity * period.days == whole * part.days or quantity * period.months == whole * part.months
        return Apportioned(quantity, BY_DAYS if is_by_time else self._frame.readings.method(self._frame, self._days))
