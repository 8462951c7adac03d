"""Interval data written inside an example: a few values that repeat through the period."""

from collections.abc import Mapping
from math import lcm
from typing import Any

import numpy as np

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import Rational
from tariffdsl.base.typed import parse_quantity
from tariffdsl.base.units import ENERGY, Unit, base_unit, parse_unit
from tariffdsl.engine.accounts.request import read_period
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import METERED, RAW_ENERGY
from tariffdsl.meters.data.clock import HOUR, MINUTE, bounds_of
from tariffdsl.meters.data.intervals import Column, Meter, Origin, held_series, summable

_METER_UNITS = {series: base_unit(dimension) for series, dimension in (METERED | {RAW_ENERGY: ENERGY}).items()}


def repeated_series(book: Rulebook, inputs: Mapping[str, Any], name: str, price_unit: Unit | None) -> Meter:
    """Repeat the values of the input `name` through the period. `price_unit` is None for the meter."""
    written = inputs[name]
    main = "values" if price_unit else "energy"
    units = {main: price_unit} if price_unit else _METER_UNITS
    patterns = {key: value for key, value in written.items() if key != "every"} if isinstance(written, dict) else {}
    is_listed = all(key in units and isinstance(values, list) and values for key, values in patterns.items())
    if main not in patterns or "every" not in written or not is_listed:
        raise BadValueError(
            "an example reads no files", f"write {{ every = 1 h, {main} = [1, 2] }}, and the values repeat"
        )
    seconds = parse_quantity(written["every"], parse_unit("h")) * HOUR
    if seconds < MINUTE or seconds.denominator != 1 or HOUR % seconds:
        raise BadValueError("`every` must be an hour, or an even part of one")
    starts = np.arange(*bounds_of(read_period((book,), inputs), book.timezone), int(seconds), dtype=np.int64)
    columns = {}
    for key, texts in patterns.items():
        values = [parse_quantity(text, units[key]) for text in texts]
        common = lcm(*(value.denominator for value in values))
        repeated = np.resize(summable([int(value * common) for value in values]), len(starts))
        columns[held_series(price_unit) if price_unit else key] = Column(summable(repeated), Rational(1, common))
    return Meter(
        (Origin(f"the example's {name}", "", ""),), book.timezone, starts, np.full(len(starts), int(seconds)), columns
    )
