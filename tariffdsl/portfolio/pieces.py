"""A block's rows by meter, and a Meter from all the pieces of one.

The integer route takes only rows that leave no doubt. It hands any other meter to the reader that `eval` uses,
so that the two commands cannot differ.
"""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.compute

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import Rational
from tariffdsl.base.text import plain
from tariffdsl.meters.clock import HOUR, MINUTE, Integers
from tariffdsl.meters.columns import Options
from tariffdsl.meters.intervals import Column, Meter, Origin
from tariffdsl.meters.sources import file_data
from tariffdsl.meters.stamps import Clock, Label, starts_of
from tariffdsl.meters.tracks import joined
from tariffdsl.portfolio.blocks import METER_ID, PLACES, SERIES_BY_HEADING, START, Block
from tariffdsl.tables.reading import Row, Table

_SCALE = Rational(1, 10**PLACES)
# Sums of fewer values than this, each below that, fit in 64 bits.
_MOST_VALUES, _LARGEST_VALUE = 2**22, 2**40
_LAST_INSTANT = 4 * 10**9


class Numbers(NamedTuple):
    rows: Integers
    times: Integers
    is_wall_time: bool
    values: dict[str, Integers]


class Piece(NamedTuple):
    """One meter's rows in one block. With neither numbers nor text, it says only that the meter needs the text."""

    heading: Table
    numbers: Numbers | None = None
    text: list[Row] | None = None
    rows_before: int = 0


def _integers(column: "pyarrow.ChunkedArray") -> Integers:
    """A time's seconds or a decimal's digits, with -1 for a blank."""
    array = column.combine_chunks()
    words = array.type.bit_width // 64
    values = np.frombuffer(array.buffers()[1], dtype=np.int64)[array.offset * words :: words][: len(array)]
    if array.null_count:
        return np.where(array.is_null().to_numpy(zero_copy_only=False), -1, np.where(values == -1, -2, values))
    return np.ascontiguousarray(values) if words == 1 else np.where(values == -1, -2, values)


def _grouped(ids: "pyarrow.ChunkedArray") -> tuple[list[str], Integers, Integers | None]:
    """The ids, where each one's rows begin, and the order that brings them together if they are not already."""
    runs = pyarrow.compute.run_end_encode(ids.combine_chunks())
    names = runs.values.dictionary_encode(null_encoding="encode")
    ends = runs.run_ends.to_numpy().astype(np.int64)
    distinct = [plain(name or "") for name in names.dictionary.to_pylist()]
    if len(distinct) == len(ends):
        return distinct, np.insert(ends[:-1], 0, 0), None
    codes = np.repeat(names.indices.to_numpy(), np.diff(ends, prepend=0))
    order = np.argsort(codes, kind="stable")
    return distinct, np.searchsorted(codes[order], np.arange(len(distinct))), order


def text_pieces(block: Block) -> tuple[list[tuple[str, Piece]], int]:
    by_meter: dict[str, list[Row]] = {}
    at = block.id_column
    for row in block.text():
        by_meter.setdefault(
            Path(block.heading.name).stem if at is None else row[1][at] if at < len(row[1]) else "", []
        ).append(row)
    return [(meter, Piece(block.heading, text=rows)) for meter, rows in by_meter.items()], block.row_count()


def number_pieces(block: Block) -> tuple[list[tuple[str, Piece]], int]:
    """Each meter's piece, and the number of rows in the block."""
    table = block.typed()
    if table is None or not table.num_rows:
        pieces, count = text_pieces(block)
        return [(meter, Piece(block.heading)) for meter, _ in pieces], count
    meters, firsts, order = _grouped(table[METER_ID])
    arrays = {name: _integers(table[name]) for name in table.column_names if name != METER_ID}
    arrays = arrays if order is None else {name: values[order] for name, values in arrays.items()}
    rows = np.arange(1, table.num_rows + 1) if order is None else order + 1
    extremes = {
        name: list(zip(*(way.reduceat(values, firsts).tolist() for way in (np.minimum, np.maximum)), strict=True))
        for name, values in arrays.items()
    }
    is_wall_time, bounds, pieces = table.schema.field(START).type.tz is None, [*firsts.tolist(), table.num_rows], []
    for number, meter in enumerate(meters):
        own = slice(bounds[number], bounds[number + 1])
        filled = {
            name: each[number]
            for name, each in extremes.items()
            if each[number] != (-1, -1) or name in (START, "energy_kwh")
        }
        is_clean = all(
            low >= 0 and high < (_LAST_INSTANT if name == START else _LARGEST_VALUE)
            for name, (low, high) in filled.items()
        )
        values = {SERIES_BY_HEADING[name]: arrays[name][own] for name in filled if name != START}
        pieces.append(
            (
                meter,
                Piece(
                    block.heading, Numbers(rows[own], arrays[START][own], is_wall_time, values) if is_clean else None
                ),
            )
        )
    return pieces, table.num_rows


def _usual_step(ascending: Integers) -> int:
    gaps = ascending[1:] - ascending[:-1]
    if len(gaps) and (gaps == gaps[0]).all():
        return int(gaps[0])
    lengths, counts = np.unique(gaps[gaps > 0], return_counts=True)
    return int(lengths[counts.argmax()]) if len(lengths) else 0


class _Times(NamedTuple):
    starts: Integers
    lengths: Integers
    order: Integers | None


@lru_cache(maxsize=8)
def _placed(written: bytes, is_wall_time: bool, timezone: str) -> _Times | None:
    """Most meters of a file have the same times, so these are worked out once."""
    times = np.frombuffer(written, dtype=np.int64)
    step = _usual_step(np.sort(times))
    if step < MINUTE or HOUR % step or len(times) >= _MOST_VALUES:
        return None
    if is_wall_time:
        instants = starts_of(
            [Label(wall) for wall in times.tolist()], step, "start", Clock(timezone, "local"), counts_hours=False
        )
        if not all(isinstance(instant, int) for instant in instants):
            return None
        times = np.array(instants, dtype=np.int64)
    order = None if (times[1:] > times[:-1]).all() else np.argsort(times, kind="stable")
    times = times if order is None else times[order]
    return _Times(times, np.full(len(times), step), order) if (times[1:] > times[:-1]).all() else None


def meter_from_numbers(pieces: list[Piece], timezone: str) -> Meter | None:
    """None if the meter needs the text."""
    parts = [piece.numbers for piece in pieces if piece.numbers]
    if len(parts) < len(pieces) or len({(part.is_wall_time, *sorted(part.values)) for part in parts}) > 1:
        return None
    names = list(dict.fromkeys(piece.heading.name for piece in pieces))
    if len(names) > 1 and len({_usual_step(np.sort(part.times)) for part in parts}) > 1:
        return None
    placed = _placed(b"".join([part.times.tobytes() for part in parts]), parts[0].is_wall_time, timezone)
    if placed is None:
        return None

    def whole(arrays: list[Integers]) -> Integers:
        array = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
        return array if placed.order is None else array[placed.order]

    columns = {name: Column(whole([part.values[name] for part in parts]), _SCALE) for name in parts[0].values}
    rows = whole([part.rows + piece.rows_before for part, piece in zip(parts, pieces, strict=True)])
    origins = tuple(Origin(name, "plain", "") for name in names)
    if len(names) == 1:
        return Meter(origins, timezone, placed.starts, placed.lengths, columns, rows)
    numbers = whole(
        [np.full(len(part.rows), names.index(piece.heading.name)) for part, piece in zip(parts, pieces, strict=True)]
    )
    return Meter(origins, timezone, placed.starts, placed.lengths, columns, rows, numbers)


def meter_from_text(pieces: list[Piece], timezone: str) -> Meter | TariffError:
    tables: dict[str, Table] = {}
    for heading, _, text, rows_before in pieces:
        table = tables.setdefault(heading.name, heading._replace(rows=[]))
        table.rows.extend((number + rows_before, cells) for number, cells in text or ())
    try:
        return joined([file_data(table, Options(), None, timezone, False) for table in tables.values()], timezone)
    except TariffError as error:
        return error
