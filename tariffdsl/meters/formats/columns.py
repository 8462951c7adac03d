"""What each column of a table holds, and what a user can say about that."""

import re
from typing import NamedTuple

from tariffdsl.base.units import Unit
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.meters.data.intervals import LEVEL, PRICE, ColumnUse
from tariffdsl.meters.formats.layouts import (
    BALANCE,
    BALANCED,
    BALANCED_EXPORT,
    CAPACITIVE,
    ENERGY,
    EXPORT,
    INDUCTIVE,
    Layout,
)

# Each series has a name in messages, and an option that names its column.
ROLE_NAMES = {
    ENERGY: "import",
    BALANCED: "balanced import",
    RAW_ENERGY: "import before balancing",
    EXPORT: "export",
    BALANCED_EXPORT: "balanced export",
    BALANCE: "import less export",
    INDUCTIVE: "inductive reactive energy",
    CAPACITIVE: "capacitive reactive energy",
    PRICE: "price",
    LEVEL: "level",
}
ROLE_OPTIONS = {
    **dict.fromkeys((ENERGY, BALANCED, RAW_ENERGY, PRICE), "column"),
    **dict.fromkeys((EXPORT, BALANCED_EXPORT), "export_column"),
    INDUCTIVE: "inductive_column",
    CAPACITIVE: "capacitive_column",
}
# Such an option has this value if no column has the role.
NO_COLUMN = "none"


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
    export_column: str | None = None
    inductive_column: str | None = None
    capacitive_column: str | None = None
    decimal_mark: str | None = None  # "comma" or "point"

    def about_columns(self) -> list[str]:
        """Return the names of the given options that say what a column holds."""
        names = ("unit", "time_column", *dict.fromkeys(ROLE_OPTIONS.values()))
        return [name for name in names if getattr(self, name)]


class Marks(NamedTuple):
    """What is known of the marks in a table's numbers."""

    # The decimal mark is empty unless the user has named it.
    decimal: str = ""
    # These marks could group thousands.
    grouping: str = ""
    # This mark would be an odd decimal mark in this kind of file.
    odd: str = ""


class ValueColumn(NamedTuple):
    """A column of values, with its series, its unit and the position of its status column."""

    position: int
    series: str | None  # It is None if each row's kind gives the series.
    unit: Unit | None
    status: int | None
    # These say what gave it its role and its unit.
    source: str = "layout"
    unit_source: str = "layout"


class Columns(NamedTuple):
    """How to read a table: the position and the role of each column, and the clock that its times keep."""

    layout: Layout
    time: list[int]
    stamp: str | None  # "start" or "end"
    values: list[ValueColumn]
    kind: int | None = None
    meter_id: int | None = None
    clock: str = "local"
    # Nothing names the clock, so the times themselves may contradict it.
    is_clock_assumed: bool = False
    is_of_frame: bool = False
    # With the clock "utc", the times are this many seconds ahead of it.
    offset: int = 0
    # This column has each interval's end, if the table gives both. For ranges, it is the time's own column.
    until: int | None = None
    # `stamp` comes from the "header", an "option", both ("confirmed"), or the "layout", which evidence outranks.
    stamp_source: str = "layout"
    dates: str | None = None
    is_1904: bool = False
    # This says whether the values are running totals, and is None if that is unknown.
    is_register: bool | None = None
    # This column names the unit in each row.
    unit_column: int | None = None
    marks: Marks = Marks()
    # The phase is empty if the file covers the whole supply.
    phase: str = ""
    uses: tuple[ColumnUse, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def has_prices(self) -> bool:
        return self.values[0].series == PRICE


def positions_of(pattern: str | None, headings: list[str]) -> list[int]:
    """Return the positions of the headings that match the pattern in full."""
    return [position for position, heading in enumerate(headings) if pattern and re.fullmatch(pattern, heading)]


def first_position(pattern: str | None, headings: list[str], after: int = -1) -> int | None:
    """Return the position of the first heading beyond `after` that matches the pattern in full."""
    return next((position for position in positions_of(pattern, headings) if position > after), None)
