"""A table's columns: Arrow text, or integers where the text left no doubt.

Arrow's own conversions import pandas if it is installed, which takes longer than reading a year. These go by buffers.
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
    """Seconds since 1970, in UTC or as a clock shows them."""

    values: Integers
    is_utc: bool


class Numbers(NamedTuple):
    """Each number's digits, or BLANK."""

    values: Integers
    places: int
    mark: str


Cells: TypeAlias = Texts | Times | Numbers


def texts_of(cells: Sequence[str]) -> Texts:
    encoded = [cell.encode("utf-8", "replace") for cell in cells]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pyarrow.StringArray.from_buffers(
        len(cells), pyarrow.py_buffer(offsets), pyarrow.py_buffer(b"".join(encoded))
    )


def buffers_of(texts: Texts) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each cell begins, and the last one ends; and their bytes."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32)[texts.offset : texts.offset + len(texts) + 1]
    content = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
    return bounds - bounds[0] if bounds[0] else bounds, content


def without_nulls(texts: Texts) -> Texts:
    return pyarrow.compute.coalesce(texts, texts_of([""])[0]) if texts.null_count else texts


def integers_of(array: "pyarrow.Array") -> NDArray[Any]:
    """The values of an array of integers or times, or the digits of decimals that fit in 64 bits."""
    width = array.type.bit_width
    words = np.frombuffer(array.buffers()[1] or b"", f"<i{min(width, 64) // 8}")
    stride = max(width // 64, 1)
    return np.ascontiguousarray(words[array.offset * stride :: stride][: len(array)])


def arrow_integers(values: Integers) -> "pyarrow.Array":
    data = np.ascontiguousarray(values, np.int64)
    return pyarrow.Array.from_buffers(pyarrow.int64(), len(data), [None, pyarrow.py_buffer(data)])


def matching(texts: Texts, pattern: str) -> Mask:
    found: Mask = integers_of(pyarrow.compute.match_substring_regex(texts, pattern).cast("int8")) > 0
    return found


def distinct(texts: Texts) -> tuple[list[str], Integers]:
    """The different cells in order of appearance, and each row's position among them."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), integers_of(encoded.indices).astype(np.int64)


def selected(cells: Cells, selection: Selection) -> Cells:
    if isinstance(cells, Numbers):
        return Numbers(cells.values[selection], cells.places, cells.mark)
    if isinstance(cells, Times):
        return Times(cells.values[selection], cells.is_utc)
    return cells[selection] if isinstance(selection, slice) else cells.take(arrow_integers(selection))


def number_text(digits: int, places: int, mark: str) -> str:
    whole, fraction = divmod(abs(digits), 10**places)
    return f"{'-' * (digits < 0)}{whole}{f'{mark}{fraction:0{places}}' if places else ''}"


def as_texts(cells: Cells) -> Texts:
    """Without outer spaces or typographic twins."""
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
    """As they are, if they have different marks or would grow too long."""
    finest = max(parts, key=lambda part: part.places)
    scaled = []
    for part in parts:
        factor, is_blank = 10 ** (finest.places - part.places), part.values == BLANK
        largest = int(np.abs(part.values).max(where=~is_blank, initial=0))
        if (part.places and part.mark != finest.mark) or largest * factor >= -BLANK:
            return parts
        scaled.append(finest._replace(values=np.where(is_blank, BLANK, part.values * factor)))
    return scaled


def form_of(cells: Cells) -> Cells:
    """All that says how to read it, with no rows."""
    if isinstance(cells, Times | Numbers):
        return cells._replace(values=None)  # type: ignore[arg-type]
    return None if cells is None else "text"


def concatenated(parts: Sequence[Cells]) -> Cells:
    numbers = [part for part in parts if isinstance(part, Numbers)]
    if len(numbers) == len(parts) and len(set(map(form_of, parts))) > 1:
        parts = _on_one_scale(numbers)
    if isinstance(parts[0], Times | Numbers) and len(set(map(form_of, parts))) == 1:
        return parts[0]._replace(values=np.concatenate([part.values for part in parts]))
    return pyarrow.concat_arrays([as_texts(part) if isinstance(part, tuple) else part for part in parts])
