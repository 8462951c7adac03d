"""Turns one series of one file into an exact track, and records each bad row as a flaw."""

from decimal import Decimal
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError, NoDataError
from tariffdsl.base.exact import Rational
from tariffdsl.base.units import ENERGY as ENERGY_DIMENSION
from tariffdsl.base.units import PLAIN, REACTIVE_ENERGY, Unit
from tariffdsl.meters.cells.numbers import Parsed
from tariffdsl.meters.cells.registers import differences, grid_for, longest_standstill
from tariffdsl.meters.cells.rows import cells_where
from tariffdsl.meters.data.clock import DAY_SECONDS, HOUR, Integers, offsets, time_text
from tariffdsl.meters.data.intervals import HELD, NO_INSTANTS, Column, Flaw, Values, summable
from tariffdsl.meters.data.tracks import Track
from tariffdsl.meters.formats.columns import Columns
from tariffdsl.meters.formats.layouts import BALANCE, ENERGY, PER_ENERGY, Layout
from tariffdsl.meters.timestamps.clock_changes import Clock
from tariffdsl.meters.timestamps.labels import Labels
from tariffdsl.meters.timestamps.placement import Placement, Placer, instants_of
from tariffdsl.tables.arrays import Cells, Mask, selected


class Written(NamedTuple):
    """A series as the file has it. It has several parts where zones or phases are to be added up."""

    labels: Labels
    rows: Integers
    parts: list[Parsed]
    unit: Unit
    status: Cells | None

    def taken(self, positions: Integers) -> "Written":
        status = None if self.status is None else selected(self.status, positions)
        parts = [part.taken(positions) for part in self.parts]
        return Written(self.labels.taken(positions), self.rows[positions], parts, self.unit, status)


@lru_cache(maxsize=256)
def _scale(unit: Unit, step: int, places: int) -> Rational:
    is_power = unit.dimension not in (ENERGY_DIMENSION, REACTIVE_ENERGY, PER_ENERGY, PLAIN)
    return Rational(unit.factor * (Rational(step, HOUR) if is_power else 1) / 10**places)


def _added(parts: list[Parsed], layout: Layout) -> Parsed:
    if len(parts) == 1:
        return parts[0]
    places = max(part.places for part in parts)
    digits = [summable(part.digits, 10 ** (places - part.places)).astype(object) for part in parts]
    blanks = np.array([part.blanks for part in parts])
    total = sum(digits)
    if layout.parts == "total and zones":
        total = np.where(digits[0] != 0, digits[0], total)
    total = np.where(np.any([each < 0 for each in digits], axis=0), np.min(digits, axis=0), total)
    faults = {at: fault for part in parts for at, fault in part.faults.items()}
    return Parsed(
        summable(total), places, blanks.sum(axis=0) >= (1 if layout.parts == "phases" else len(parts)), faults
    )


class SeriesReader:
    """Reads the series of one file, and collects their bad rows, notes and warnings."""

    def __init__(self, file: str, columns: Columns, placer: Placer, faulty_rows: dict[int, str]) -> None:
        self._file = file
        self._columns = columns
        self._placer = placer
        self._faulty_rows = faulty_rows
        self._clock = Clock(placer.timezone, columns.clock)
        self.flaws: list[Flaw] = []
        self.blanks: list[Flaw] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def _flaw(self, row: int, start: int, name: str, fault: BadValueError) -> Flaw:
        return Flaw(start, name, self._file, fault.within(f"row {row} ({time_text(start, self._clock.timezone)})"))

    def _with_status(self, written: Written, pattern: str | None) -> Mask | None:
        return None if written.status is None or pattern is None else cells_where(written.status, pattern)

    def _without_padding(self, written: Written) -> Written:
        is_suspect = written.parts[0].digits == 0
        if (has_no_status := self._with_status(written, "")) is not None:
            is_suspect &= has_no_status
        suspects = np.flatnonzero(is_suspect)
        instants = self._clock.instants(written.labels.walls[suspects].tolist()) if len(suspects) else []
        padding = [at for at, found in zip(suspects.tolist(), instants, strict=True) if not found]
        return written.taken(np.delete(np.arange(len(written.rows)), padding)) if padding else written

    def _bad_positions(
        self, name: str, written: Written, values: Parsed, placed: Placement, *, is_signed: bool
    ) -> list[int]:
        """Return the positions of the bad rows, and record each as a flaw or a blank."""
        rows = written.rows
        faults = dict(values.faults)
        if not is_signed and not values.is_plain:
            for at in np.flatnonzero(values.digits < 0).tolist():
                number = Decimal(f"{values.digits[at]}e-{values.places}").normalize()
                faults[at] = BadValueError(f"the {name} is negative: {number:f}")
        no_data = self._with_status(written, self._columns.layout.no_data)
        masks = [mask for mask in (values.blank, no_data) if mask is not None]
        missing = set(np.flatnonzero(reduce(np.logical_or, masks)).tolist()) if masks else set()
        if self._faulty_rows:
            for at in np.flatnonzero(np.isin(rows, list(self._faulty_rows))).tolist():
                faults[at] = BadValueError(self._faulty_rows[int(rows[at])])
                missing.discard(at)
        bad = sorted({*placed.unplaced, *faults, *missing})
        for at in bad:
            row, start = int(rows[at]), int(placed.starts[at])
            if at in placed.unplaced:
                fault = placed.unplaced[at].fault.within(f"row {row} ({time_text(start, self._clock.timezone)[:10]})")
                self.flaws.append(Flaw(start, name, self._file, fault))
            elif at in missing:
                self.blanks.append(self._flaw(row, start, name, BadValueError(f"the {name} is missing", "fill it in")))
            else:
                self.flaws.append(self._flaw(row, start, name, faults[at]))
        if len(bad) == len(rows):
            fault = next(flaw for flaw in (*self.flaws, *self.blanks) if flaw.series == name).fault
            is_empty = len(missing) == len(rows) and name in (*HELD, ENERGY)
            raise NoDataError(fault.cause, fault.hint) if is_empty else fault
        return bad

    def _with_repeated_hour(self, track: Track, is_doubled: Mask) -> Track:
        """Split each row that holds both of autumn's repeated hours into two halves."""
        timezone = self._clock.timezone
        doubled = np.flatnonzero(is_doubled)
        walls = track.starts[doubled] + offsets(track.starts[doubled], timezone)
        twins = {
            at: sum(instants) - int(track.starts[at])
            for at, instants in zip(doubled.tolist(), self._clock.instants(walls.tolist()), strict=True)
            if len(instants) == 2
        }
        if not twins:
            return track
        self.notes.append("one row holds both of the hours that the clocks repeated, and each is given half")
        values = summable(track.column.values, 2)
        values[list(twins)] //= 2
        halved = track._replace(column=Column(values, track.column.scale / 2), is_ascending=False)
        longer = halved.taken(np.append(np.arange(len(values)), list(twins)))
        return longer._replace(starts=np.append(track.starts, list(twins.values())))

    def track(self, series: str, name: str, written: Written) -> Track:
        """Read one series. `series` is what the file calls it, and `name` is what it is billed as."""
        layout = self._columns.layout
        if self._columns.is_register:
            return self._register_track(name, written)
        written = self._without_padding(written) if layout.pads_spring else written
        placed = self._placer.place(written.labels, self._columns)
        self.notes += placed.notes
        self.warnings += placed.warnings
        parsed = _added(written.parts, layout)
        bad = self._bad_positions(name, written, parsed, placed, is_signed=series in (*HELD, BALANCE))
        values = parsed.digits if parsed.is_plain else summable(parsed.digits)
        if series == BALANCE:
            values = np.maximum(values if name == ENERGY else -values, 0)
        is_estimate = self._with_status(written, layout.estimated)
        is_doubled = self._with_status(written, layout.doubled)
        estimated = NO_INSTANTS if is_estimate is None else placed.starts[is_estimate]
        column = Column(values, _scale(written.unit, placed.step, parsed.places))
        track = Track(placed.starts, placed.lengths, written.rows, column, estimated, placed.is_ascending)
        kept = np.delete(np.arange(len(values)), bad) if bad else slice(None)
        track = track.taken(kept) if bad else track
        if is_doubled is not None and is_doubled.any():
            return self._with_repeated_hour(track, is_doubled[kept])
        return track

    def _warn_of_standstill(self, instants: Integers, totals: Values) -> None:
        first, last = longest_standstill(instants, totals)
        if last - first >= DAY_SECONDS:
            since, until = (time_text(instant, self._clock.timezone) for instant in (first, last))
            self.warnings.append(f"the register stands still from {since} to {until}, which is billed as no use")

    def _register_part(self, name: str, written: Written, part: Parsed, placed: Placement) -> Track:
        blanks_before = len(self.blanks)
        bad = self._bad_positions(name, written, part, placed, is_signed=False)
        # The next reading makes up for a missing one.
        del self.blanks[blanks_before:]
        kept = np.delete(np.arange(len(written.rows)), bad)
        kept = kept[np.argsort(placed.starts[kept], kind="stable")]
        is_repeat = np.insert(np.diff(placed.starts[kept]) == 0, 0, False)
        for at in kept[is_repeat & np.insert(np.diff(part.digits[kept]) != 0, 0, False)].tolist():
            fault = BadValueError("another row has a different reading for this time", "keep one")
            self.flaws.append(self._flaw(int(written.rows[at]), int(placed.starts[at]), name, fault))
        kept = kept[~is_repeat]
        grid = grid_for(np.unique(placed.starts))
        is_estimate = self._with_status(written, self._columns.layout.estimated)
        is_estimate = np.zeros(len(kept), bool) if is_estimate is None else is_estimate[kept]
        found, faults = differences(placed.starts[kept], part.digits[kept], grid, is_estimate)
        causes = {
            "the register falls, and not back to zero": kept[faults.fallen],
            "the register jumps by far more than it rises anywhere else": kept[faults.jumped],
        }
        for cause, positions in causes.items():
            fault = BadValueError(
                cause, "remove any row that is no reading; if the meter was changed, split the file there"
            )
            self.flaws += [
                self._flaw(int(written.rows[at]), int(placed.starts[at]) - 1, name, fault) for at in positions.tolist()
            ]
        if name == ENERGY and len(written.parts) == 1:
            self._warn_of_standstill(placed.starts[kept], part.digits[kept])
        if len(found.starts) <= len(faults.fallen):
            raise BadValueError(
                f"its {name} does not rise as a register does", "if it is not one, add register = false"
            )
        if (placed.starts % grid.step).any():
            self.notes.append("its readings are at uneven times, so energy is spread evenly between each two")
        column = Column(found.values, _scale(written.unit, found.step, part.places))
        lengths = np.full(len(found.starts), found.step)
        rows = written.rows[kept[found.readings]]
        return Track(found.starts, lengths, rows, column, found.starts[found.is_estimate], True)

    def _register_track(self, name: str, written: Written) -> Track:
        if written.unit.dimension not in (ENERGY_DIMENSION, REACTIVE_ENERGY):
            raise BadValueError(f"a register counts energy, and cannot be in {written.unit.name}")
        self.notes.append("its values are running totals, so their differences are billed")
        placed = instants_of(written.labels, self._clock)
        return reduce(Track.plus, [self._register_part(name, written, part, placed) for part in written.parts])
