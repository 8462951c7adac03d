"""Tells a frame, which is a table of pandas, polars or Arrow, without importing any of those libraries."""

import os
import sys
from itertools import count
from pathlib import Path
from typing import Any

from tariffdsl.base.errors import InputError
from tariffdsl.base.typed import kind_of

FRAME_FORMAT = "frame"
_FRAME_TYPES = {
    "pandas": ("DataFrame", "Series"),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch"),
}
_SERIALS = count()


class GivenFrame:
    """A caller's table, with the name that messages give it. It lasts for one call, since the table may change."""

    def __init__(self, table: Any, key: str) -> None:
        self.table = table
        self._key = key
        self._serial = next(_SERIALS)

    def __str__(self) -> str:
        return f"the {self._key} frame"

    def __repr__(self) -> str:
        # Caches are keyed on this. A table's own repr leaves out most of its rows.
        return f"<GivenFrame {self._serial}>"

    @property
    def is_series(self) -> bool:
        return is_from(self.table, "pandas", "Series")


def is_from(value: object, library: str, *type_names: str) -> bool:
    """Tell whether a value has one of a library's types. It cannot, unless the caller has imported that library."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple([getattr(module, name, ()) for name in type_names]))


def as_frame(value: object, key: str) -> GivenFrame | None:
    """Return the value of the input `key` as a frame, or None if it is no table."""
    if isinstance(value, GivenFrame):
        return value
    is_table = any(is_from(value, library, *names) for library, names in _FRAME_TYPES.items())
    return GivenFrame(value, key) if is_table else None


def path_or_frame(value: object, key: str) -> Path | GivenFrame:
    """Return where a table is to be read from, and refuse a value that is neither a path nor a frame."""
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if frame := as_frame(value, key):
        return frame
    raise InputError(key, f"expected a path, or a table of pandas, polars or Arrow, not {kind_of(value)}")
