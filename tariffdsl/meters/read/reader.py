"""Turns a table's columns into its series. Every layout goes through this one reader."""

import re
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted
from tariffdsl.base.units import Unit
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.meters.cells.numbers import MARK_HINT, doubtful_mark, parse_values
from tariffdsl.meters.cells.registers import looks_like_register
from tariffdsl.meters.cells.rows import refuse_changing_unit, rows_by_series
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.data.intervals import LEVEL, PRICE, Column, Origin
from tariffdsl.meters.data.tracks import IMPORT_HINT, FileData, Track, with_balanced_export
from tariffdsl.meters.formats.columns import Columns, ValueColumn
from tariffdsl.meters.formats.layouts import BALANCE, BALANCED, BALANCED_EXPORT, ENERGY, EXPORT, MARKET_UNIT, PER_ENERGY
from tariffdsl.meters.headers.roles import PRICE_UNIT_HINT
from tariffdsl.meters.read.series_reader import SeriesReader, Written
from tariffdsl.meters.timestamps.labels import labels_of
from tariffdsl.meters.timestamps.placement import Placer
from tariffdsl.tables.arrays import selected
from tariffdsl.tables.columns import Body
from tariffdsl.tables.headings import folded

_OVERFULL = "it has more cells than the header; a decimal comma needs quotes round it here"
# Prices beyond these were most likely written in another unit than the one that they are read in.
_LOW_PRICE = 10 * MARKET_UNIT.factor
_HIGH_PRICE = 1000 * _LOW_PRICE


class Source(NamedTuple):
    """The timed rows of one meter in one file."""

    origin: Origin
    columns: Columns
    body: Body
    # This maps the number of each row that is wrong as a whole to the cause.
    faulty_rows: dict[int, str] | None = None
    # These are the numbers of the rows that have a value but no time.
    strays: Integers | None = None


def _billed_series(found: dict[str, Written]) -> dict[str, str]:
    """Map each series that can be billed to the file's series to take it from. Invoices use the balanced ones."""
    if LEVEL in found:
        return {LEVEL: LEVEL}
    filled = [series for series, written in found.items() if not all(part.is_empty for part in written.parts)]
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


class _Reading:
    """Parses one source's cells into series, and collects the notes and warnings about them."""

    def __init__(self, source: Source, price_unit: Unit) -> None:
        self._source = source
        self._columns = source.columns
        self._price_unit = price_unit
        self.notes = list(source.columns.notes)
        self.warnings = list(source.columns.warnings)
        self.other_kinds: dict[str, int] = {}

    def _written(self, values: list[ValueColumn], body: Body, positions: Integers | slice) -> Written:
        unit = values[0].unit or self._price_unit
        rows = body.rows[positions]
        if self._columns.has_prices and unit.dimension != PER_ENERGY:
            raise BadValueError(f"{unit.name} is not a unit of price, such as zł/MWh")
        is_whole = isinstance(positions, slice)
        cells = [body.columns[each.position] for each in values]
        cells = cells if is_whole else [selected(each, positions) for each in cells]
        marks = self._columns.marks
        parts = [parse_values(each, unit, rows, marks) for each in cells]
        if not self._columns.has_prices:
            parts = [part.without_residue() for part in parts]
        if mark := doubtful_mark(cells[0], parts[0], unit, marks):
            self.warnings.append(f"every number is like 5{mark}001, and is read with a decimal mark; {MARK_HINT}")
        if any(each.unit != values[0].unit for each in values):
            parts = [
                part.times((each.unit or unit).factor / unit.factor) for part, each in zip(parts, values, strict=True)
            ]
        if self._columns.layout.is_register:
            # A meter of one phase leaves the others' columns empty.
            parts = [part for part in parts if not part.is_empty] or parts[:1]
        status = None if values[0].status is None else selected(body.columns[values[0].status], positions)
        return Written(self._labels if is_whole else self._labels.taken(positions), rows, parts, unit, status)

    def series(self) -> dict[str, Written]:
        columns = self._columns
        body = self._source.body
        self._labels = labels_of(body, columns)
        if columns.unit_column is not None:
            refuse_changing_unit(body, columns.unit_column)
        if columns.kind is not None:
            by_series, self.other_kinds = rows_by_series(body, columns)
            return {series: self._written(columns.values[:1], body, own) for series, own in by_series.items()}
        grouped: dict[str, list[ValueColumn]] = {}
        for each in columns.values:
            grouped.setdefault(each.series or "", []).append(each)
        return {series: self._written(values, body, slice(None)) for series, values in grouped.items()}

    def remark_on_rows(self) -> None:
        known = self._columns.layout.other_kinds
        strays = self._source.strays
        for kind, row in self.other_kinds.items():
            if known and re.fullmatch(known, folded(kind)):
                self.notes.append(f"rows of {quoted(kind)} are not used")
            else:
                self.warnings.append(f"row {row} is of an unknown kind, {quoted(kind)}, and no such row is billed")
        if strays is not None and len(strays):
            more = f", and so are {len(strays) - 1} more" if len(strays) > 1 else ""
            self.warnings.append(f"row {strays[0]} has a value but no time, so it is left out{more}")

    def _remark_on_prices(self, prices: Column, unit: Unit) -> None:
        sizes = np.abs(prices.values)
        is_small = int(sizes.max()) * prices.scale < _LOW_PRICE
        is_large = np.count_nonzero(sizes > int(_HIGH_PRICE / prices.scale)) * 2 > len(sizes)
        if self._columns.values[0].unit is None:
            if is_small and unit == MARKET_UNIT:
                raise OptionNeededError("its prices have no unit, and look too small for zł/MWh", PRICE_UNIT_HINT)
            self.notes.append(f"the prices have no unit, so they are taken in {unit.name}")
        if self._columns.layout.is_inferred and (is_small or is_large):
            size = "all below 10 zł/MWh" if is_small else "mostly above 10 zł/kWh"
            self.warnings.append(f"the prices are read in {unit.name}, and so are {size}; check their unit")

    def remark_on_values(self, tracks: dict[str, Track], found: dict[str, Written]) -> None:
        if PRICE in tracks:
            self._remark_on_prices(tracks[PRICE].column, found[PRICE].unit)
        if PRICE in tracks or self._columns.is_register is not None:
            return
        for name, track in tracks.items():
            values = track.column.values if track.is_ascending else track.column.values[np.argsort(track.starts)]
            if looks_like_register(values, int(track.lengths[0])):
                self.warnings.append(
                    f"the {name} only rises, like a register's running total, but each value is billed as an "
                    "interval's own; say which it is with register = true or register = false beside the file"
                )


def read_source(source: Source, placer: Placer, price_unit: Unit = MARKET_UNIT) -> FileData:
    """Read one meter's rows into a track for each series. `price_unit` is for prices that name no unit."""
    name = source.origin.name
    reading = _Reading(source, price_unit)
    found = reading.series()
    sources = _billed_series(found)
    # Export may come in a file of its own, but not beside kinds that may be the import under another name.
    if not sources or (reading.other_kinds and ENERGY not in sources):
        kinds = listing([*found, *map(quoted, reading.other_kinds)])
        raise BadValueError(f"it has no rows of energy taken from the network, only {kinds}", IMPORT_HINT)
    faulty = dict.fromkeys(source.body.overfull.tolist(), _OVERFULL) | (source.faulty_rows or {})
    reader = SeriesReader(name, source.columns, placer, faulty)
    tracks = {billed: reader.track(series, billed, found[series]) for billed, series in sources.items()}
    reading.remark_on_rows()
    reading.remark_on_values(tracks, found)
    notes = [f"In {name}, {note}." for note in dict.fromkeys([*reading.notes, *reader.notes])]
    is_balanced = sources.get(ENERGY, ENERGY) != ENERGY
    if is_balanced:
        notes.append("Energy is taken after hourly balancing, as on the invoice.")
        if sources.get(EXPORT) == EXPORT and RAW_ENERGY in tracks:
            tracks = with_balanced_export(tracks)
    warnings = [f"In {name}, {warning}." for warning in dict.fromkeys([*reading.warnings, *reader.warnings])]
    # A register has a warning of its own for standing still.
    origin = source.origin._replace(may_hide_gaps=source.columns.is_of_frame and not source.columns.is_register)
    return FileData(origin, tracks, reader.flaws, reader.blanks, notes, warnings, is_balanced, source.columns.phase)
