"""The prices of a period, as data."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal, localcontext
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from tariffdsl.base.errors import InputError
from tariffdsl.base.exact import EXACT_PLACES

if TYPE_CHECKING:
    import pyarrow as pa

# Each column has a text for each row, or None where it is not known.
Columns = Mapping[str, list[Any]]
CHARGES = "charges."
ZONES = "zones."
_SUMMED = ("energy", "net_cost", "gross_cost", "exported", "earned")
_DIGITS = 38
# A number whose decimals end is written with at most this many.
MOST_PLACES = 18


class LeftOut(NamedTuple):
    """A charge that has no price per kWh."""

    tariff: str
    id: str
    reason: str


def _rows(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def _under(prefix: str, columns: Columns) -> Columns:
    return {name.removeprefix(prefix): cells for name, cells in columns.items() if name.startswith(prefix)}


def _arrow_table(columns: Columns, timezone: str) -> "pa.Table":
    import pyarrow as pa
    import pyarrow.compute as pc

    arrays = {}
    for name, cells in columns.items():
        texts = pa.array(cells, pa.string())
        if name in ("start", "end"):
            arrays[name] = texts.cast(pa.timestamp("us", timezone))
        elif name == "day":
            arrays[name] = texts.cast(pa.date32())
        elif name == "zone" or name.startswith(ZONES):
            arrays[name] = texts
        else:
            exact = texts.cast(pa.decimal128(_DIGITS, MOST_PLACES))
            rounded = pc.round(exact, EXACT_PLACES, round_mode="half_towards_infinity")
            arrays[name] = rounded.cast(pa.decimal128(_DIGITS, EXACT_PLACES))
    return pa.table(arrays)


def day_columns(prices: "Prices") -> Columns:
    """Sum the energy and the cost by day, exactly."""
    columns = prices._columns
    if "energy" not in columns:
        raise InputError("meter", "sums by day need a meter file", 'add meter = "file.csv"')
    days = [start.partition("T")[0] for start in columns["start"]]
    found: dict[str, list[Any]] = {"day": list(dict.fromkeys(days))}
    for name in filter(columns.__contains__, _SUMMED):
        cells: dict[str, list[str]] = {day: [] for day in found["day"]}
        for day, text in zip(days, columns[name], strict=True):
            cells[day].append(text)
        found[name] = [sum_text(own) if all(own) else None for own in cells.values()]
    return found


def sum_text(texts: list[str]) -> str:
    with localcontext(prec=2 * _DIGITS):
        return f"{sum(map(Decimal, texts), Decimal()).normalize():f}"


def interval_columns(prices: "Prices") -> Columns:
    return prices._columns


@attrs.frozen(slots=False, repr=False, eq=False)
class Prices:
    """The price of one more kWh, in zł/kWh, in each interval of the days from `start` to `end`."""

    group: str
    start: date
    end: date
    left_out: tuple[LeftOut, ...]
    # Each of these says what was assumed for a price that depends on use.
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _columns: Columns
    _timezone: str

    def __repr__(self) -> str:
        return f"<Prices {self.group}, {self.start} to {self.end}: {len(self._columns['start'])} intervals>"

    @cached_property
    def intervals(self) -> "pa.Table":
        """Return a row for each interval, with the columns of the command's CSV and decimals of twelve places."""
        return _arrow_table(self._columns, self._timezone)

    @cached_property
    def days(self) -> "pa.Table":
        """Return each day's energy and cost. It needs a meter file."""
        return _arrow_table(day_columns(self), self._timezone)

    def to_dict(self, *, daily: bool = False) -> dict[str, Any]:
        """Return the command's JSON. With `daily` it has days in place of intervals."""
        rows = {"days": _rows(day_columns(self))} if daily else {"intervals": self._interval_rows()}
        return {
            "format": 1,
            "group": self.group,
            "from": str(self.start),
            "to": str(self.end),
            "currency": "PLN",
            "left_out": [each._asdict() for each in self.left_out],
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            **rows,
        }

    def _interval_rows(self) -> list[dict[str, Any]]:
        columns = {name: cells for name, cells in self._columns.items() if not name.startswith((CHARGES, ZONES))}
        columns["charges"] = _rows(_under(CHARGES, self._columns)) or [{} for _ in columns["start"]]
        if zones := _rows(_under(ZONES, self._columns)):
            columns["zones"] = zones
        return _rows(columns)
