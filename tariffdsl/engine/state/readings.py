"""Works out how much of a period's consumption fell in a part of it, where there is no interval data to say."""

from collections.abc import Collection
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from tariffdsl.base.errors import InputError
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import DAY, Period
from tariffdsl.engine.state.frame import Frame, Value
from tariffdsl.inputs.values import TOTAL, Record
from tariffdsl.language.model.built_ins import total

Inputs = dict[str, Value]
ByZone = dict[str | None, Rational]
# A bill says in these words how it divided a line.
BY_DAYS = "days"
BY_READING = "the reading on that day"
BY_INTERVALS = "interval data"


class Consumed(NamedTuple):
    """The inputs that belong to a whole period, so that a part of it has only a share."""

    with_energy: tuple[str, ...] = ()
    with_days: tuple[str, ...] = ()
    with_months: tuple[str, ...] = ()
    # These are the ones in months that fall on the first days of a month, where they are as many.
    by_first_days: tuple[str, ...] = ()

    def months_in(self, part: Period, whole: Period, name: str, months: Rational) -> Rational:
        """Return a part's share of an input in months."""
        if name in self.by_first_days and months == whole.month_starts:
            return part.month_starts
        return months * part.months / whole.months


def _zoned_like(whole: ByZone, used: ByZone) -> ByZone:
    """Return a reading in the form of the period's energy. A total falls on the zones as that energy does."""
    if TOTAL in whole:
        return {TOTAL: total(used)}
    if TOTAL not in used:
        return used
    share = used[TOTAL] / total(whole) if total(whole) else ZERO
    return {zone: energy * share for zone, energy in whole.items()}


def _exceeds(reading: ByZone, later: ByZone) -> bool:
    if TOTAL in reading or TOTAL in later:
        return total(reading) > total(later)
    return any(used > later[zone] for zone, used in reading.items())


class Readings:
    """Divides what was consumed between the parts of a period, by days or by the `interim` readings inside it."""

    def __init__(self, consumed: Consumed, interim: list[Record]) -> None:
        self.consumed = consumed
        self.interim = interim

    @property
    def energy_inputs(self) -> tuple[str, ...]:
        """These inputs are divided as the energy is."""
        return self.consumed.with_energy

    def check(self, inputs: Inputs, period: Period) -> None:
        """Refuse interim readings that cannot be true."""
        for reading in self.interim:
            if "date" not in reading or "energy" not in reading or "energy" not in inputs:
                raise InputError(reading.key, "this needs `date` and `energy`, and `energy` for the whole period")
            if not period.start < reading["date"] <= period.end:
                raise InputError(reading.key, f"its date must be after {period.start} and not after {period.end}")
        in_order = sorted(self.interim, key=lambda reading: reading["date"])
        for earlier, reading in pairwise(in_order):
            if earlier["date"] == reading["date"]:
                raise InputError(reading.key, f"there is another reading on {reading['date']}")
        whole = inputs.get("energy", {})
        energies = [*(_zoned_like(whole, reading["energy"]) for reading in in_order), whole]
        for reading, (used, later) in zip(in_order, pairwise(energies), strict=True):
            if _exceeds(used, later) or _exceeds(reading["energy"], whole):
                raise InputError(reading.key, "it is more than a later reading, or than the whole period's energy")

    def by_period(self, periods: tuple[Period, ...]) -> list[Inputs]:
        """Return the inputs that each period has besides those that were typed."""
        return [{} for _ in periods]

    def remark_on(self, frame: Frame) -> None:
        """Add what a bill should say about the source of its quantities."""

    def method(self, frame: Frame, days: Collection[date]) -> str:
        """Say how energy is divided when the period is cut on these days."""
        return BY_READING if self._readings_on(frame, days) else BY_DAYS

    def _readings_on(self, frame: Frame, days: Collection[date]) -> dict[date, ByZone]:
        whole = frame.inputs.get("energy", {})
        return {each["date"]: _zoned_like(whole, each["energy"]) for each in self.interim if each["date"] in days}

    def _used_between(self, frame: Frame, start: date, end: date, days: Collection[date]) -> ByZone:
        """Return the energy from the start of one day to that of another, interpolating between readings."""
        whole = frame.inputs["energy"]
        knots = self._readings_on(frame, days)
        knots |= {frame.period.start: dict.fromkeys(whole, ZERO), frame.period.end + DAY: whole}

        def used_before(day: date, zone: str | None) -> Rational:
            first, last = next((first, last) for first, last in pairwise(sorted(knots)) if first <= day <= last)
            low = knots[first][zone]
            high = knots[last][zone]
            return low + (high - low) * (day - first).days / (last - first).days

        return {zone: used_before(end, zone) - used_before(start, zone) for zone in whole}

    def metered_in(self, frame: Frame, parts: tuple[Period, ...], days: Collection[date]) -> list[Inputs]:
        """Return the energy of each part of the frame's period, by the readings on the days where that is cut."""
        if "energy" not in frame.inputs:
            return [{} for _ in parts]
        return [{"energy": self._used_between(frame, part.start, part.end + DAY, days)} for part in parts]

    def within(self, frame: Frame, part: Period, days: Collection[date]) -> "Readings":
        """Return the readings inside a part, counted from its own start."""
        inside = [day for day in self._readings_on(frame, days) if part.start < day <= part.end]
        rebased = [Record(date=day, energy=self._used_between(frame, part.start, day, days)) for day in inside]
        return Readings(self.consumed, rebased)

    def _inputs_in(self, frame: Frame, part: Period, metered: Inputs) -> Inputs:
        """Return the frame's inputs, with what is consumed cut down to one part."""
        inputs = frame.inputs
        by_days = part.days / frame.period.days

        def cut_down(value: Value) -> Value:
            if isinstance(value, dict):
                return {zone: each * energy_share(inputs, metered, zone, by_days) for zone, each in value.items()}
            return value * energy_share(inputs, metered, TOTAL, by_days)

        consumed = self.consumed
        typed = inputs.keys() - metered.keys()
        shared = {name: cut_down(inputs[name]) for name in consumed.with_energy if name in typed}
        shared |= {name: inputs[name] * by_days for name in consumed.with_days if name in typed}
        for name in typed.intersection(consumed.with_months):
            shared[name] = consumed.months_in(part, frame.period, name, inputs[name])
        return inputs | shared | metered

    def frames_for(self, frame: Frame, parts: tuple[Period, ...], days: Collection[date] = ()) -> list[Frame]:
        """Return a frame for each part. A reading counts on a part's first day, or on one of `days`."""
        days = {*days, *(part.start for part in parts)}
        frames = []
        for part, metered in zip(parts, self.metered_in(frame, parts, days), strict=True):
            frames.append(frame.changed(part, part, self._inputs_in(frame, part, metered)))
            frames[-1].readings = self.within(frame, part, days)
        return frames


def energy_share(whole: Inputs, part: Inputs, zone: str | None, by_days: Rational) -> Rational:
    """Return a part's share of a zone's energy, or failing that of all the energy, or else of the days."""
    if "energy" not in part:
        return by_days
    energy = whole["energy"]
    used = part["energy"]
    if energy.get(zone):
        share: Rational = used[zone] / energy[zone]
        return share
    return total(used) / total(energy) if total(energy) else by_days
