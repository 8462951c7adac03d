"""The one reader behind every layout: from a table's cells to exact tracks, with each bad row as a flaw."""

import re
from functools import lru_cache

import numpy as np

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.base.exact import Rational
from tariffdsl.base.typed import DOUBTFUL_MARK, GROUPED, doubtful_numbers, scaled_integer
from tariffdsl.base.units import ENERGY as ENERGY_DIMENSION
from tariffdsl.base.units import MONEY, REACTIVE_ENERGY, Unit, parse_unit, product
from tariffdsl.meters.clock import HOUR, time_text
from tariffdsl.meters.columns import Columns, Options
from tariffdsl.meters.headers import columns_of
from tariffdsl.meters.intervals import PRICE, Column, Flaw, Origin, summable
from tariffdsl.meters.layouts import BALANCE, BALANCED, BALANCED_EXPORT, ENERGY, EXPORT
from tariffdsl.meters.rows import Cell, Cells, cells_by_series
from tariffdsl.meters.stamps import Clock, Label, Unplaced, stamp_shown_by, starts_of, step_of
from tariffdsl.meters.tracks import FileData, Track
from tariffdsl.model.supplied import RAW_ENERGY
from tariffdsl.tables.reading import Table

MARKET_UNIT = parse_unit("zł/MWh")
_PER_ENERGY = product(MONEY, ENERGY_DIMENSION, -1)
_matches = lru_cache(maxsize=1024)(re.fullmatch)


def _is_blank(text: str) -> bool:
    return not text.strip("-")


def _refuse_doubtful_marks(cells: list[Cell], unit: Unit) -> None:
    texts = {cell.text for cell in cells}
    marked = {text for text in texts if "," in text or "." in text}
    doubtful = doubtful_numbers(marked) if len({"," in text for text in marked}) > 1 else set()
    # Beside 950 Wh, 1,234 Wh is unlikely to be a little over one.
    is_in_small_units = unit.factor < 1 and unit.dimension != _PER_ENERGY
    if is_in_small_units and all(map(GROUPED.fullmatch, marked)) and any(len(text) == 3 for text in texts - marked):
        doubtful = marked
    if doubtful:
        cell = next(cell for cell in cells if cell.text in doubtful)
        raise BadValueError(f"row {cell.row}: {quoted(cell.text)} {DOUBTFUL_MARK}")


class _FileReader:
    def __init__(self, table: Table, columns: Columns, timezone: str) -> None:
        self._name, self._columns, self._timezone = table.name, columns, timezone
        self.clock = Clock(timezone, columns.clock)
        self.flaws: list[Flaw] = []
        self.blanks: list[Flaw] = []
        self._placed: tuple[list[Label], list[int | Unplaced], int] | None = None

    def _without_padding(self, cells: list[Cell]) -> list[Cell]:
        suspects = [cell for cell in cells if not cell.status and not cell.text.strip("0.,")]
        instants = self.clock.instants([cell.label.wall for cell in suspects]) if suspects else []
        padding = {cell.row for cell, found in zip(suspects, instants, strict=True) if not found}
        return [cell for cell in cells if cell.row not in padding]

    def _starts(self, cells: list[Cell]) -> tuple[list[int | Unplaced], int]:
        columns, labels = self._columns, [cell.label for cell in cells]
        # The series of one row share its time, so it is placed once.
        if self._placed and self._placed[0] == labels:
            return self._placed[1:]
        shown = stamp_shown_by(labels) if columns.until is None else None
        stamp = "end" if shown and labels[0].length else columns.stamp or shown
        if stamp is None:
            raise OptionNeededError(
                "its header does not say which end of an interval the time marks",
                'say so with stamp = "start" or stamp = "end"',
            )
        step = step_of(labels)
        self._placed = (
            labels,
            starts_of(labels, step, stamp, self.clock, counts_hours=columns.layout.counts_hours),
            step,
        )
        return self._placed[1:]

    def _value(self, cell: Cell, series: str, name: str) -> tuple[int, int]:
        if cell.fault:
            raise BadValueError(cell.fault)
        digits, places = scaled_integer(cell.text)
        if digits < 0 and series not in (PRICE, BALANCE):
            raise BadValueError(f"the {name} is negative: {cell.text}")
        return digits, places

    def track(self, series: str, name: str, unit: Unit, cells: list[Cell]) -> Track:
        """`series` is what the file calls it, and `name` what it is billed as."""
        layout = self._columns.layout
        cells = self._without_padding(cells) if layout.pads_spring else cells
        _refuse_doubtful_marks(cells, unit)
        starts, step = self._starts(cells)
        kept = []
        for cell, start in zip(cells, starts, strict=True):
            if isinstance(start, Unplaced):
                fault = start.fault.within(f"row {cell.row} ({time_text(start.near, self._timezone)[:10]})")
                self.flaws.append(Flaw(start.near, name, self._name, fault))
            elif not cell.fault and (_is_blank(cell.text) or (cell.status and _matches(layout.no_data, cell.status))):
                self.blanks.append(self._flaw(cell, start, name, BadValueError(f"the {name} is missing", "fill it in")))
            else:
                try:
                    is_estimate = bool(cell.status and _matches(layout.estimated, cell.status))
                    kept.append((start, cell.row, is_estimate, *self._value(cell, series, name)))
                except BadValueError as error:
                    self.flaws.append(self._flaw(cell, start, name, error))
        if not kept:
            first = next(flaw for flaw in (*self.flaws, *self.blanks) if flaw.series == name)
            raise first.fault
        instants, rows, estimated, digits, places = zip(*kept, strict=True)
        most = max(places)
        values = summable([number * 10 ** (most - own) for number, own in zip(digits, places, strict=True)])
        is_power = unit.dimension not in (ENERGY_DIMENSION, REACTIVE_ENERGY, _PER_ENERGY)
        scale = unit.factor * (Rational(step, HOUR) if is_power else 1) / 10**most
        if series == BALANCE:
            values = np.maximum(values if name == ENERGY else -values, 0)
        arrays = [
            np.array(each, dtype=np.int64) for each in (instants, [step] * len(rows), rows, [0] * len(rows), estimated)
        ]
        return Track(arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], Column(values, scale))

    def _flaw(self, cell: Cell, start: int, name: str, fault: BadValueError) -> Flaw:
        return Flaw(start, name, self._name, fault.within(f"row {cell.row} ({time_text(start, self._timezone)})"))


def _billed_series(found: dict[str, Cells]) -> dict[str, str]:
    """For each series that can be billed, the file's series to take it from. Invoices use the balanced ones."""
    filled = [series for series, (_, cells) in found.items() if not all(_is_blank(cell.text) for cell in cells)]
    sources = {series: series for series in filled if series not in (BALANCE, BALANCED, BALANCED_EXPORT)}
    for name, balanced in ((ENERGY, BALANCE), (EXPORT, BALANCE), (ENERGY, BALANCED), (EXPORT, BALANCED_EXPORT)):
        if balanced in filled:
            sources[name] = balanced
    if ENERGY in filled and sources[ENERGY] != ENERGY:
        sources[RAW_ENERGY] = ENERGY
    if ENERGY not in sources and PRICE not in sources:
        sources |= {
            PRICE if series == PRICE else ENERGY: series
            for series in found
            if series in (PRICE, ENERGY, BALANCED, BALANCE)
        }
    return sources


def _price_unit(cells: Cells, declared: Unit, name: str, notes: list[str]) -> Unit:
    if cells.unit:
        if cells.unit.dimension != _PER_ENERGY:
            raise BadValueError(f"{cells.unit.name} is not a unit of price, such as zł/MWh")
        return cells.unit
    if declared == MARKET_UNIT and all(re.match(r"-?\d([.,]|$)|-*$", cell.text) for cell in cells.cells):
        raise OptionNeededError(
            "its prices have no unit, and look too small for zł/MWh",
            'say which with unit = "zł/kWh" or unit = "zł/MWh"',
        )
    notes.append(f"The prices in {name} have no unit, so they are taken in {declared.name}.")
    return declared


def read_file(
    table: Table, options: Options, timezone: str, wants_prices: bool | None, price_unit: Unit = MARKET_UNIT
) -> FileData:
    columns = columns_of(table, options, wants_prices)
    reader = _FileReader(table, columns, timezone)
    found, unknown = cells_by_series(table, columns, options.id, reader.clock)
    sources = _billed_series(found)
    if ENERGY not in sources and PRICE not in sources:
        raise BadValueError(
            f"it has no rows of energy taken from the network, only {listing([*found, *map(quoted, unknown[:5])])}"
        )
    notes = [f"Rows of {listing(map(quoted, unknown[:5]))} in {table.name} are not used."] if unknown else []
    if sources.get(ENERGY, ENERGY) != ENERGY:
        notes.append("Energy is taken after hourly balancing, as on the invoice.")
    tracks = {}
    for name, series in sources.items():
        unit = _price_unit(found[series], price_unit, table.name, notes) if name == PRICE else found[series].unit
        assert unit is not None
        tracks[name] = reader.track(series, name, unit, found[series].cells)
    return FileData(Origin(table.name, columns.layout.name, table.format), tracks, reader.flaws, reader.blanks, notes)
