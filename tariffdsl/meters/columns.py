"""What each column of a table holds, and what a user can say about that."""

import re
from typing import NamedTuple

from tariffdsl.base.units import Unit
from tariffdsl.meters.intervals import PRICE
from tariffdsl.meters.layouts import Layout


class Options(NamedTuple):
    """What a user says about a file, where its header does not."""

    stamp: str | None = None
    column: str | None = None
    unit: str | None = None
    time_column: str | None = None
    id: str | None = None
    sheet: str | None = None
    clock: str | None = None
    dates: str | None = None
    register: str | None = None  # "true" or "false"


class ValueColumn(NamedTuple):
    position: int
    series: str | None  # None where the row's kind says
    unit: Unit | None
    status: int | None


class Columns(NamedTuple):
    layout: Layout
    time: list[int]
    stamp: str | None  # "start" or "end"
    values: list[ValueColumn]
    kind: int | None = None
    meter_id: int | None = None
    clock: str = "local"
    # The end of the interval, where a table gives both ends.
    until: int | None = None
    # What said `stamp`: the "header", an "option", both ("confirmed"), or only the "layout", which evidence outranks.
    stamp_source: str = "layout"
    dates: str | None = None
    is_1904: bool = False
    # Whether the values are running totals; None if nothing says.
    is_register: bool | None = None
    # A column that names the unit in each row.
    unit_column: int | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def has_prices(self) -> bool:
        return self.values[0].series == PRICE


def positions_of(pattern: str | None, headings: list[str]) -> list[int]:
    return [position for position, heading in enumerate(headings) if pattern and re.fullmatch(pattern, heading)]


def first_position(pattern: str | None, headings: list[str], after: int = -1) -> int | None:
    return next((position for position in positions_of(pattern, headings) if position > after), None)
