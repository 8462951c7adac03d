"""The values that `--vary` names: a list, or a range."""

import re

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import decimal_of
from tariffdsl.base.typed import parse_number

_NUMBER = r"\s*(-?\d+(?:[.,]\d+)?)\s*"
# The groups alternate between a number and its unit: the first value, the last, and the step.
_RANGE = re.compile(rf"{_NUMBER}([^\d.:]*)\.\.{_NUMBER}([^\d:]*)(?::{_NUMBER}([^\d]*))?")


def values_of(text: str) -> list[str]:
    """Parse A,B,C (or A;B;C, for values that hold commas), or FROM..TO with an optional :STEP and unit."""
    if ".." not in text or "/" in text.partition("..")[2][:1]:
        values = [value.strip() for value in text.split(";" if ";" in text else ",")]
        if not all(values):
            raise BadValueError("a value is empty", "write A,B,C")
        return list(dict.fromkeys(values))
    match = _RANGE.fullmatch(text)
    units = {unit.strip() for unit in match.groups("")[1::2]} - {""} if match else set()
    if match is None or len(units) > 1:
        raise BadValueError("write a range like 150..300, or 150..300:10 kW")
    first, last, step = (parse_number(number or "1") for number in match.groups()[::2])
    if step <= 0 or last < first:
        raise BadValueError("a range must rise, by a step above zero")
    count = (last - first) // step + 1
    if count > limits.COMPARED_VALUES:
        raise BadValueError(
            f"this range has {count} values, and the limit is {limits.COMPARED_VALUES}", "take a larger step"
        )
    return [" ".join([f"{decimal_of(first + number * step):f}", *units]) for number in range(count)]
