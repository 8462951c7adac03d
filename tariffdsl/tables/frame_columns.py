"""Turns a frame into the columns that a Parquet file would give."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow
import pyarrow.compute

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, NoDataError, quoted
from tariffdsl.base.typed import float_text
from tariffdsl.tables.arrays import as_texts, texts_of
from tariffdsl.tables.columns import Body, cells_of
from tariffdsl.tables.frames import FRAME_FORMAT, GivenFrame, is_from
from tariffdsl.tables.locating import Located, located_body
from tariffdsl.tables.parquet import unreadable_cell

# These headings stand over what has no name of its own.
UNNAMED_SERIES = "value"
_TIME_INDEX = "time index"
_PERIOD_INDEX = "period start"
_ID_INDEX = "meter_id"
# Arrow gives such a name to a level of a pandas index that had none.
_UNNAMED_LEVEL = re.compile(r"__index_level_\d+__")
_DATED = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[-./]\d\d?[-./]\d{4}")


class _Column(NamedTuple):
    heading: str | None  # It is None for a level of an index that has no name.
    array: "pyarrow.Array"
    is_index: bool = False


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return float_text(value)
    return unreadable_cell(type(value).__name__) if isinstance(value, dict | list | tuple | set) else str(value)


def _pandas_array(values: Any) -> "pyarrow.Array":
    """Convert a pandas column or index. Python objects go one by one, since Arrow would force them into one type."""
    if values.dtype != object and not is_from(values.dtype, "pandas", "PeriodDtype"):
        with suppress(pyarrow.ArrowException, TypeError):
            return pyarrow.array(values, from_pandas=True)
    cells = zip(values.array, values.isna().tolist(), strict=True)
    return texts_of(["" if is_missing else _cell_text(value) for value, is_missing in cells])


def _heading(name: object) -> str:
    return ".".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)


def _pandas_columns(table: Any) -> Iterator[_Column]:
    if is_from(table, "pandas", "Series"):
        table = table.to_frame(UNNAMED_SERIES if table.name is None else _heading(table.name))
    headings = list(map(_heading, table.columns))
    for level in map(table.index.get_level_values, range(table.index.nlevels)):
        if is_from(level, "pandas", "PeriodIndex"):
            yield _Column(_PERIOD_INDEX, _pandas_array(level.to_timestamp(how="start")), is_index=True)
        elif level.name is None:
            yield _Column(None, _pandas_array(level), is_index=True)
        elif _heading(level.name) not in headings:
            yield _Column(_heading(level.name), _pandas_array(level), is_index=True)
    for position, heading in enumerate(headings):
        yield _Column(heading, _pandas_array(table.iloc[:, position]))


def _polars_as_arrow(table: Any) -> "pyarrow.Table":
    try:
        return table.lazy().collect().to_arrow()
    except Exception as error:  # A lazy frame runs the caller's query, which may raise anything.
        raise BadValueError(f"polars cannot give its rows ({quoted(error)})") from error


def _columns_of(table: Any) -> Iterator[_Column]:
    if is_from(table, "pandas", "DataFrame", "Series"):
        yield from _pandas_columns(table)
        return
    arrow = table if isinstance(table, pyarrow.Table | pyarrow.RecordBatch) else _polars_as_arrow(table)
    for name, array in zip(arrow.schema.names, arrow.columns, strict=True):
        yield _Column(None, array, is_index=True) if _UNNAMED_LEVEL.fullmatch(name) else _Column(name, array)


def _plain(array: "pyarrow.Array") -> "pyarrow.Array":
    """Return the values in one piece, with each category written out."""
    if isinstance(array, pyarrow.ChunkedArray):
        array = array.combine_chunks()
    if isinstance(array.type, pyarrow.BaseExtensionType):
        return texts_of([unreadable_cell(array.type)] * len(array))
    return array.dictionary_decode() if pyarrow.types.is_dictionary(array.type) else array


def _holds_times(array: "pyarrow.Array") -> bool:
    first = as_texts(cells_of(array.drop_null()[:1])).to_pylist()
    return any(map(_DATED.match, first))


def _with_index_headed(columns: list[_Column]) -> Iterator[_Column]:
    """Head an unnamed index of times, and the meter's id in the level beside it. Drop any other unnamed index."""
    levels = [column for column in columns if column.is_index]
    is_of_meters = len(levels) == 2 and any(_holds_times(level.array) for level in levels)
    for column in columns:
        if column.heading is not None:
            yield column
        elif _holds_times(column.array):
            yield column._replace(heading=_TIME_INDEX)
        elif is_of_meters:
            yield column._replace(heading=_ID_INDEX)


def _on_its_own_clock(array: "pyarrow.Array") -> "pyarrow.Array":
    is_aware = pyarrow.types.is_timestamp(array.type) and array.type.tz is not None
    return pyarrow.compute.local_timestamp(array) if is_aware else array


def located_frame(frame: GivenFrame, *, has_days: bool = False) -> Located:
    """Return a frame's header and its rows, which are numbered from 1.

    With `has_days`, a timestamp stands for a day, so it is read in its own time zone.
    """
    plain = [column._replace(array=_plain(column.array)) for column in _columns_of(frame.table)]
    columns = list(_with_index_headed(plain))
    if len(columns) > limits.TABLE_COLUMNS:
        raise BadValueError(f"it has more than {limits.TABLE_COLUMNS} columns")
    if not columns or not len(columns[0].array):
        raise NoDataError("it is empty")
    cells = [cells_of(_on_its_own_clock(column.array) if has_days else column.array) for column in columns]
    body = Body(cells, np.arange(1, len(columns[0].array) + 1))
    return located_body(FRAME_FORMAT, [column.heading or "" for column in columns], body)
