"""How much of a period's consumption fell in a part of it, where there is no interval data to say."""

from collections.abc import Collection
from datetime import date
from itertools import pairwise

from tariffdsl.base.errors import InputError
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import DAY, Period
from tariffdsl.engine.frame import Draft, Frame, Value
from tariffdsl.engine.operations import total
from tariffdsl.inputs.values import Record

Inputs = dict[str, Value]
BY_DAYS, BY_READING, BY_INTERVALS = "days", "the reading on that day", "interval data"


class Readings:
    def __init__(self, consumed: Collection[str], interim: list[Record]) -> None:
        """`consumed` names the inputs that accrue with the energy; `interim` holds readings inside the period."""
        self._consumed = consumed
        self.interim = interim

    def check(self, inputs: Inputs, period: Period) -> None:
        """Refuses interim readings that cannot be true."""
        for reading in self.interim:
            if "date" not in reading or "energy" not in reading or "energy" not in inputs:
                raise InputError(reading.key, "this needs `date` and `energy`, and `energy` for the whole period")
            if not period.start < reading["date"] <= period.end:
                raise InputError(reading.key, f"its date must be after {period.start} and not after {period.end}")
        in_order = sorted(self.interim, key=lambda reading: reading["date"])
        for earlier, reading in pairwise(in_order):
            if earlier["date"] == reading["date"]:
                raise InputError(reading.key, f"there is another reading on {reading['date']}")
        energies = [*(reading["energy"] for reading in in_order), inputs.get("energy", {})]
        for reading, later in zip(in_order, energies[1:], strict=True):
            if any(used > later[zone] for zone, used in reading["energy"].items()):
                raise InputError(reading.key, "it is more than a later reading, or than the whole period's energy")

    def by_period(self, periods: tuple[Period, ...]) -> list[Inputs]:
        """What each period has besides the inputs that were typed."""
        return [{} for _ in periods]

    def remark_on(self, period: Period, draft: Draft) -> None:
        """Adds what a bill should say about the source of its quantities."""

    def method(self, frame: Frame, parts: Collection[Period]) -> str:
        return BY_READING if self._knots(frame, parts) else BY_DAYS

    def _knots(self, frame: Frame, parts: Collection[Period]) -> dict[date, Value]:
        days = {part.start for part in parts} - {frame.period.start}
        return {reading["date"]: reading["energy"] for reading in self.interim if reading["date"] in days}

    def metered_in(self, frame: Frame, part: Period, parts: Collection[Period]) -> Inputs:
        """The energy of one part: between readings, the same on each day."""
        if "energy" not in frame.inputs:
            return {}
        whole, knots = frame.inputs["energy"], self._knots(frame, parts)
        frame.draft.used_readings.update(knots)
        knots |= {frame.period.start: dict.fromkeys(whole, ZERO), frame.period.end + DAY: whole}

        def used_before(day: date, zone: str) -> Rational:
            first, last = next((first, last) for first, last in pairwise(sorted(knots)) if first <= day <= last)
            low, high = knots[first][zone], knots[last][zone]
            used: Rational = low + (high - low) * (day - first).days / (last - first).days
            return used

        return {"energy": {zone: used_before(part.end + DAY, zone) - used_before(part.start, zone) for zone in whole}}

    def inputs_in(self, frame: Frame, part: Period, parts: Collection[Period]) -> Inputs:
        """The frame's inputs, with what is consumed cut down to one of the parts."""
        inputs, metered = frame.inputs, self.metered_in(frame, part, parts)

        def share(zone: str | None) -> Rational:
            if metered and (whole := inputs["energy"][zone] if zone else total(inputs["energy"])):
                return Rational((metered["energy"][zone] if zone else total(metered["energy"])) / whole)
            return part.days / frame.period.days

        def cut_down(value: Value) -> Value:
            if isinstance(value, dict):
                return {zone: each * share(zone) for zone, each in value.items()}
            return value * share(None)

        return inputs | {name: cut_down(inputs[name]) for name in self._consumed if name in inputs} | metered
