"""The state of one evaluation."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, Protocol, cast

from tariffdsl.base.errors import MissingInputError, TariffError
from tariffdsl.base.exact import GROSZ, Rational
from tariffdsl.base.period import Length, Period
from tariffdsl.engine.state.bill import Entry, Tax
from tariffdsl.inputs.values import Record
from tariffdsl.language.model.built_ins import Series, Source
from tariffdsl.language.model.changes import Season, turns
from tariffdsl.language.model.schedule import Timing

# What a formula gives: a number, flag, name, date, record, series, or a list or table of them. Its type is set by the
# rule file and proved by the rule checker, so mypy cannot know it, and testing it at run time would slow every bill.
Value = Any


class FrameReadings(Protocol):
    """What an evaluation needs of an account's `Readings`."""

    @property
    def interim(self) -> Sequence[Record]: ...
    @property
    def energy_inputs(self) -> Collection[str]: ...
    def frames_for(self, frame: "Frame", parts: tuple[Period, ...], days: Collection[date] = ()) -> list["Frame"]: ...
    def method(self, frame: "Frame", days: Collection[date]) -> str: ...
    def remark_on(self, frame: "Frame") -> None: ...


class IntervalData(Protocol):
    """What `IntervalReadings` offers besides."""

    def series(self, name: str, period: Period, zone: str | None) -> Series: ...
    def interval_in(self, period: Period) -> Rational: ...
    def is_idle(self, name: str, period: Period) -> bool: ...


class CarriedValues(Protocol):
    """What an evaluation needs of an invoice's `Carrying`, which runs its balances and histories."""

    is_covered: bool

    def field(self, name: str, field: str, frame: "Frame") -> Value: ...
    def earlier_months(self, name: str) -> list[Record]: ...


class Draft:
    """One bill, or one month of it, as its tariffs add to it."""

    __slots__ = (
        "carrying",
        "current_charge",
        "invoice",
        "lines",
        "notes",
        "paid_lines",
        "said_by",
        "tax",
        "used_readings",
        "warnings",
    )

    def __init__(self, warnings: list[str], notes: list[str]) -> None:
        self.lines: list[Entry] = []
        # These are the days of the whole invoice, of which the period may be a month or a part.
        self.invoice: Period | None = None
        # In a bill that is worked out month by month, the lines of the earlier months whose draws were met in full.
        self.paid_lines: list[Entry] = []
        self.warnings = warnings.copy()
        self.notes = notes.copy()
        # For each tariff, this is the position of the charge that is being run.
        self.current_charge: dict[str, int] = {}
        # The tax is known once every line is made.
        self.tax: Tax | None = None
        # This stays None on an invoice with no balance or history.
        self.carrying: CarriedValues | None = None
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
    """A compiled formula runs against a frame, which is also the `Billing` that a built-in function sees.

    Quantities are those of `period`. Values that change on a date are those in force throughout `dates`.
    """

    __slots__ = ("dates", "draft", "inputs", "items", "memo", "origin", "period", "read", "readings", "tariff")

    def __init__(
        self, tariff: str, inputs: dict[str, Value], period: Period, readings: FrameReadings, draft: Draft
    ) -> None:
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

    @property
    def invoice(self) -> Period:
        return self.draft.invoice or self.period

    def changed(self, dates: Period, period: Period | None = None, inputs: dict[str, Value] | None = None) -> "Frame":
        """Return a frame for other dates, whose reads count as this frame's."""
        frame = Frame(self.tariff, inputs or self.inputs, period or self.period, self.readings, self.draft)
        frame.dates = dates
        frame.items = self.items
        frame.read = self.read
        return frame

    def apart(self, dates: Period) -> "Frame":
        """Return a frame for an evaluation that makes no amount, so that what it reads does not count as billed."""
        frame = Frame(self.tariff, self.inputs, self.period, self.readings, self.draft)
        frame.dates = dates
        frame.items = self.items
        return frame

    def on(self, day: date) -> "Frame":
        """Return the frame with the values in force on one day. It is cached, however it is reached."""
        origin = self.origin or self
        if day not in origin.memo:
            origin.memo[day] = origin.changed(Period(day, day))
            origin.memo[day].origin = origin
        frame: Frame = origin.memo[day]
        return frame

    def stretches(self, length: Length) -> list["Frame"]:
        """Return a frame for each month or day, with its own quantities and the values in force on its days."""
        if length not in self.memo:
            parts = self.period.by(length)
            is_whole = len(parts) == 1 and self.dates == self.period
            self.memo[length] = [self] if is_whole else self.readings.frames_for(self, parts)
            self.draft.used_readings.update(part.start for part in parts)
        frames: list[Frame] = self.memo[length]
        return frames

    def is_in(self, season: Season) -> bool:
        """Tell whether the dates are in a season, or raise ValueChanges if only some are."""
        if day := next(turns(season, self.dates), None):
            raise ValueChanges(day)
        return (self.dates.start.month, self.dates.start.day) in season

    def is_since(self, day: date) -> bool:
        """Tell whether the dates are on or after a day, or raise ValueChanges if only some are."""
        dates = self.dates
        if day <= dates.start:
            return True
        if day > dates.end:
            return False
        raise ValueChanges(day)

    def _amounts(self, charges: frozenset[int]) -> list[int]:
        if self.draft.tax is None and max(charges, default=-1) >= self.draft.current_charge.get(self.tariff, 0):
            cause = f"a rule of {self.tariff} reads the amount of a charge before its lines are made"
            raise TariffError(cause, "a line can read a balance only if no later line moves that balance")
        return self._amounts_among(self.draft.lines, charges)

    def _amounts_among(self, lines: list[Entry], charges: frozenset[int]) -> list[int]:
        own = (line for line in lines if line.heading.tariff == self.tariff)
        return [line.grosze for line in own if line.heading.position in charges]

    def billed(self, charges: frozenset[int]) -> Rational:
        """Return the sum of the lines of the charges at these positions, in złoty."""
        return GROSZ * sum(self._amounts(charges))

    def vat_on(self, charges: frozenset[int]) -> Rational:
        """Return the VAT on the lines of the charges at these positions, in złoty."""
        if self.draft.tax is None:
            raise TariffError(
                f"a line of {self.tariff} reads vat_on before VAT is known", "use it in `settle`, `draw` or a note"
            )
        # A bill rounds VAT once, so each of its months takes what it adds to the VAT of the months before.
        earlier = self._amounts_among(self.draft.paid_lines, charges)
        return GROSZ * (self.draft.tax.on(earlier + self._amounts(charges)) - self.draft.tax.on(earlier))

    @property
    def interval_data(self) -> IntervalData:
        """A plan asks for this only if the account has a meter file, and then its readings are interval data."""
        return cast(IntervalData, self.readings)

    def intervals(self, source: Source) -> Series:
        if not source.is_supplied:
            raise needs_meter(self.tariff, f"interval data of {source.name}")
        self.read.add(source.name)
        return self.interval_data.series(source.name, self.period, source.zone)

    def remark_on_hours(self, timing: Timing) -> None:
        """Say so if any of the period's days take hours that are stated for other days."""
        for borrowing in timing.borrowings:
            if borrowing.dates.touches(self.period.start, self.period.end):
                remark = self.warn if borrowing.has_lapsed else self.note
                remark(f"In {self.tariff}, {borrowing.cause}.")

    def warn(self, text: str) -> None:
        self.draft.warnings.append(text)

    def note(self, text: str) -> None:
        self.draft.notes.append(text)
