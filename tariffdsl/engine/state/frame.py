"""The state of one evaluation."""

from datetime import date
from typing import Any

from tariffdsl.base.errors import MissingInputError, TariffError
from tariffdsl.base.exact import Rational
from tariffdsl.base.period import Length, Period
from tariffdsl.engine.state.bill import Entry, Tax
from tariffdsl.language.model.built_ins import Series, Source
from tariffdsl.language.model.changes import Season, turns

Value = Any


class Draft:
    """One bill, or one month of it, as its tariffs add to it."""

    __slots__ = ("carrying", "lines", "making", "notes", "paid_lines", "said_by", "tax", "used_readings", "warnings")

    def __init__(self, warnings: list[str], notes: list[str]) -> None:
        self.lines: list[Entry] = []
        # In a bill that is worked out month by month, the lines of the earlier months whose draws were met in full.
        self.paid_lines: list[Entry] = []
        self.warnings = warnings.copy()
        self.notes = notes.copy()
        # The position of the charge that each tariff has come to; and the tax, once every line is made.
        self.making: dict[str, int] = {}
        self.tax: Tax | None = None
        # The invoice's Carrying, if it has a balance or a history.
        self.carrying: Any = None
        # The tariff that first made each remark.
        self.said_by: dict[str, str] = {}
        self.used_readings: set[date] = set()


class ValueChanges(Exception):
    """A value changes inside the frame's dates, so the caller must evaluate each side of the day."""

    def __init__(self, day: date) -> None:
        self.day = day


def needs_meter(tariff: str, what: str) -> MissingInputError:
    return MissingInputError("meter", f"{tariff} needs {what} for this bill", 'add meter = "file.csv"')


class Frame:
    """Quantities are those of `period`; values that change on a date are those in force throughout `dates`.

    `readings` is the account's Readings, which are IntervalReadings wherever a plan asks for interval data.
    A frame is the Billing that a built-in function sees.
    """

    __slots__ = ("dates", "draft", "inputs", "items", "memo", "origin", "period", "read", "readings", "tariff")

    def __init__(self, tariff: str, inputs: dict[str, Value], period: Period, readings: Any, draft: Draft) -> None:
        self.tariff = tariff
        self.inputs = inputs
        self.period = self.dates = period
        self.readings = readings
        self.draft = draft
        self.origin: Frame | None = None
        self.memo: dict[int | date | Length, Value] = {}
        self.items: dict[int, Value] = {}
        # The inputs that the evaluation has read so far.
        self.read: set[str] = set()

    def changed(self, dates: Period, period: Period | None = None, inputs: dict[str, Value] | None = None) -> "Frame":
        frame = Frame(self.tariff, inputs or self.inputs, period or self.period, self.readings, self.draft)
        frame.dates, frame.items, frame.read = dates, self.items, self.read
        return frame

    def apart(self, dates: Period) -> "Frame":
        """For an evaluation that makes no amount, so that what it reads does not count as billed."""
        frame = Frame(self.tariff, self.inputs, self.period, self.readings, self.draft)
        frame.dates, frame.items = dates, self.items
        return frame

    def on(self, day: date) -> "Frame":
        """With the values in force on one day. There is one such frame for each day, however it is reached."""
        origin = self.origin or self
        if day not in origin.memo:
            origin.memo[day] = origin.changed(Period(day, day))
            origin.memo[day].origin = origin
        frame: Frame = origin.memo[day]
        return frame

    def stretches(self, length: Length) -> list["Frame"]:
        """A frame for each month or day, with its own quantities and the values in force on its own days."""
        if length not in self.memo:
            parts = self.period.by(length)
            is_whole = len(parts) == 1 and self.dates == self.period
            self.memo[length] = [self] if is_whole else self.readings.frames_for(self, parts)
            self.draft.used_readings.update(part.start for part in parts)
        frames: list[Frame] = self.memo[length]
        return frames

    def is_in(self, season: Season) -> bool:
        if day := next(turns(season, self.dates), None):
            raise ValueChanges(day)
        return (self.dates.start.month, self.dates.start.day) in season

    def is_since(self, day: date) -> bool:
        dates = self.dates
        if day <= dates.start:
            return True
        if day > dates.end:
            return False
        raise ValueChanges(day)

    def _amounts(self, charges: frozenset[int]) -> list[int]:
        if self.draft.tax is None and max(charges, default=-1) >= self.draft.making.get(self.tariff, 0):
            cause = f"a rule of {self.tariff} reads the amount of a charge before its lines are made"
            raise TariffError(cause, "a line can read a balance only if no later line moves that balance")
        return self._amounts_among(self.draft.lines, charges)

    def _amounts_among(self, lines: list[Entry], charges: frozenset[int]) -> list[int]:
        own = (line for line in lines if line.heading.tariff == self.tariff)
        return [line.grosze for line in own if line.heading.position in charges]

    def billed(self, charges: frozenset[int]) -> Rational:
        return Rational(sum(self._amounts(charges)), 100)

    def vat_on(self, charges: frozenset[int]) -> Rational:
        if self.draft.tax is None:
            raise TariffError(
                f"a line of {self.tariff} reads vat_on before VAT is known", "use it in `settle`, `draw` or a note"
            )
        # A bill rounds VAT once, so each of its months takes what it adds to the VAT of the months before.
        earlier = self._amounts_among(self.draft.paid_lines, charges)
        return Rational(self.draft.tax.on(earlier + self._amounts(charges)) - self.draft.tax.on(earlier), 100)

    def intervals(self, source: Source) -> Series:
        if not source.is_supplied:
            raise needs_meter(self.tariff, f"interval data of {source.name}")
        self.read.add(source.name)
        return self.readings.series(source.name, self.period, source.zone)

    def warn(self, text: str) -> None:
        self.draft.warnings.append(text)

    def note(self, text: str) -> None:
        self.draft.notes.append(text)
