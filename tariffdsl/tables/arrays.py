"""A table's columns: Arrow text, or integers where the text left no doubt.

Arrays are built from buffers and read through them, by Arrow's public `from_buffers` and `buffers`. The shorter
`pyarrow.array` and `to_numpy` import pandas if it is installed, which takes longer than reading a year of data.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow
import pyarrow.compute
from numpy.typing import NDArray

from tariffdsl.tables.rows import tidy_cell

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Texts: TypeAlias = pyarrow.StringArray
Selection = Integers | slice
BLANK = np.iinfo(np.int64).min


class Times(NamedTuple):
    """A column of times, as seconds since 1970 in UTC or on the wall clock."""

    values: Integers
    is_utc: bool


class Numbers(NamedTuple):
    """A column of fixed-point numbers. Each value is a number's digits without the decimal mark, or BLANK."""

    values: Integers
    places: int
    mark: str


Cells: TypeAlias = Texts | Times | Numbers


def texts_of(cells: Sequence[str]) -> Texts:
    """Build an Arrow array from Python strings."""
    encoded = [cell.encode("utf-8", "replace") for cell in cells]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pyarrow.StringArray.from_buffers(
        len(cells), pyarrow.py_buffer(offsets), pyarrow.py_buffer(b"".join(encoded))
    )


def buffers_of(texts: Texts) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Return the cells' offsets, including the end of the last, and their UTF-8 bytes."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32)[texts.offset : texts.offset + len(texts) + 1]
    content = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
    return bounds - bounds[0] if bounds[0] else bounds, content


def without_nulls(texts: Texts) -> Texts:
    return pyarrow.compute.coalesce(texts, texts_of([""])[0]) if texts.null_count else texts


def integers_of(array: "pyarrow.Array") -> NDArray[Any]:
    """Return the raw values of an array of integers, times, or decimals that fit in 64 bits."""
    width = array.type.bit_width
    words = np.frombuffer(array.buffers()[1] or b"", f"<i{min(width, 64) // 8}")
    stride = max(width // 64, 1)
    return np.ascontiguousarray(words[array.offset * stride :: stride][: len(array)])


def arrow_integers(values: Integers) -> "pyarrow.Array":
    """Wrap NumPy integers as an Arrow array."""
    data = np.ascontiguousarray(values, np.int64)
    return pyarrow.Array.from_buffers(pyarrow.int64(), len(data), [None, pyarrow.py_buffer(data)])


def matching(texts: Texts, pattern: str) -> Mask:
    """Return a mask of the cells in which the regular expression is found."""
    found: Mask = integers_of(pyarrow.compute.match_substring_regex(texts, pattern).cast("int8")) > 0
    return found


def distinct(texts: Texts) -> tuple[list[str], Integers]:
    """Return the distinct cells in order of appearance, and each row's position among them."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), integers_of(encoded.indices).astype(np.int64)


def selected(cells: Cells, selection: Selection) -> Cells:
    """Return the cells at some positions, or in a slice."""
    if isinstance(cells, Numbers):
        return Numbers(cells.values[selection], cells.places, cells.mark)
    if isinstance(cells, Times):
        return Times(cells.values[selection], cells.is_utc)
    return cells[selection] if isinstance(selection, slice) else cells.take(arrow_integers(selection))


def number_text(digits: int, places: int, mark: str) -> str:
    """Format a fixed-point number."""
    whole, fraction = divmod(abs(digits), 10**places)
    sign = "-" if digits < 0 else ""
    return f"{sign}{whole}{mark}{fraction:0{places}}" if places else f"{sign}{whole}"


def as_texts(cells: Cells) -> Texts:
    """Return the cells as text, trimmed, and with look-alike characters made plain."""
    if isinstance(cells, Times):
        written = np.datetime_as_string(cells.values.astype("datetime64[s]")).tolist()
        return texts_of([text + "Z" * cells.is_utc for text in written])
    if isinstance(cells, Numbers):
        numbers = cells.values.tolist()
        return texts_of(
            ["" if digits == BLANK else number_text(digits, cells.places, cells.mark) for digits in numbers]
        )
    content = buffers_of(cells)[1].tobytes()
    if content.isascii() and b"=" not in content:
        return pyarrow.compute.ascii_trim_whitespace(cells)
    words, positions = distinct(cells)
    return selected(texts_of(list(map(tidy_cell, words))), positions)


def _on_one_scale(parts: Sequence[Numbers]) -> Sequence[Numbers]:
    """Give the parts the same decimal places, unless their marks differ or a value would overflow."""
    finest = max(parts, key=lambda part: part.places)
    scaled = []
    for part in parts:
        factor = 10 ** (finest.places - part.places)
        is_blank = part.values == BLANK
        largest = int(np.abs(part.values).max(where=~is_blank, initial=0))
        if (part.places and part.mark != finest.mark) or largest * factor >= -BLANK:
            return parts
        scaled.append(finest._replace(values=np.where(is_blank, BLANK, part.values * factor)))
    return scaled


def form_of(cells: Cells) -> Cells:
    """Return a hashable description of how a column is stored, without its rows."""
    if isinstance(cells, Times | Numbers):
        return cells._replace(values=None)  # type: ignore[arg-type]
    return None if cells is None else "text"


def concatenated(parts: Sequence[Cells]) -> Cells:
    """Join the parts of a column, falling back to text if they are stored in different ways."""
    numbers = [part for part in parts if isinstance(part, Numbers)]
    if len(numbers) == len(parts) and len(set(map(form_of, parts))) > 1:
        parts = _on_one_scale(numbers)
    if isinstance(parts[0], Times | Numbers) and len(set(map(form_of, parts))) == 1:
        return parts[0]._replace(values=np.concatenate([part.values for part in parts]))
    return pyarrow.concat_arrays([as_texts(part) if isinstance(part, tuple) else part for part in parts])
