"""Turns the values of NumPy and pandas in a Python caller's input into those that an input file holds."""

import math
import re
import sys
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar, cast

from tariffdsl.base import limits
from tariffdsl.base.errors import InputError
from tariffdsl.inputs.documents import InputFile
from tariffdsl.tables.frames import as_frame, is_from

_Inputs = TypeVar("_Inputs")
_ALREADY_PLAIN = (str, int, bool, date)
_LONGER_THAN_A_DAY = re.compile(r"datetime64\[(\d*[YMW]|\d+D)\]")


def _is_missing(value: Any) -> bool:
    if isinstance(value, float) or is_from(value, "numpy", "floating"):
        return math.isnan(value)
    if is_from(value, "numpy", "datetime64"):
        return str(value) == "NaT"
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def _scalar(value: Any, key: str) -> object:
    if _is_missing(value):
        raise InputError(key, f"its value is missing ({value})", "give a value, or leave the input out")
    return _from_numpy(value, key) if is_from(value, "numpy", "generic") else value


def _from_numpy(value: Any, key: str) -> object:
    if is_from(value, "numpy", "float16", "float32"):
        # As a Python float it would gain digits that it never held.
        return Decimal(str(value))
    if is_from(value, "numpy", "floating"):
        return float(value)
    if is_from(value, "numpy", "datetime64"):
        if _LONGER_THAN_A_DAY.fullmatch(value.dtype.name):
            raise InputError(key, f"{value!r} is longer than a day", "give the day itself, such as 2026-06-30")
        return value.astype("datetime64[us]").item()
    return value.item() if is_from(value, "numpy", "bool_", "integer", "str_") else value


def _is_by_name(value: Any) -> bool:
    """Tell a pandas series by names, such as zones, from one by time."""
    if not is_from(value, "pandas", "Series") or value.empty:
        return False
    return all(isinstance(label, str) and not label[:1].isdigit() for label in value.index)


def _inner_key(key: str, name: object) -> str:
    return f"{key}.{name}" if key else str(name)


def plain_value(value: Any, key: str, depth: int = 0) -> object:
    """Return the value of the input `key` with plain numbers, dates and tables in it, and with each frame named."""
    if depth > limits.NESTING:
        raise InputError(key.partition(".")[0].partition("[")[0], f"it is nested more than {limits.NESTING} deep")
    if type(value) in _ALREADY_PLAIN:
        return value
    if _is_by_name(value):
        if value.index.has_duplicates:
            raise InputError(_inner_key(key, value.index[value.index.duplicated()][0]), "this is given twice")
        value = dict(zip(value.index, value.array, strict=True))
    if isinstance(value, Mapping):
        return {name: plain_value(each, _inner_key(key, name), depth + 1) for name, each in value.items()}
    if type(value) in (list, tuple):
        return [plain_value(each, f"{key}[{number}]", depth + 1) for number, each in enumerate(value, 1)]
    return as_frame(value, key.replace(".file", "")) or _scalar(value, key)


def plain_inputs(inputs: _Inputs) -> _Inputs:
    """Return a caller's input with plain values. An input file, or anything that is no mapping, stays as it is."""
    if isinstance(inputs, InputFile) or not (isinstance(inputs, Mapping) or _is_by_name(inputs)):
        return inputs
    return cast(_Inputs, plain_value(inputs, ""))
