"""What each column of a table holds, and what a user can say about that."""

import re
from typing import NamedTuple

from tariffdsl.base.units import Unit
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.meters.data.intervals import PRICE, ColumnUse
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

# What messages call each series, and the option that names its column.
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
}
ROLE_OPTIONS = {
    **dict.fromkeys((ENERGY, BALANCED, RAW_ENERGY, PRICE), "column"),
    **dict.fromkeys((EXPORT, BALANCED_EXPORT), "export_column"),
    INDUCTIVE: "inductive_column",
    CAPACITIVE: "capacitive_column",
}
# Such an option's value where no column has the role.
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
        """The names of those given that say what a column holds."""
        names = ("unit", "time_column", *dict.fromkeys(ROLE_OPTIONS.values()))
        return [name for name in names if getattr(self, name)]


class Marks(NamedTuple):
    """What is known of the marks in a table's numbers."""

    # The decimal mark, if the user has named it.
    decimal: str = ""
    # The marks that could group thousands; and the one that is odd as a decimal mark in this kind of file.
    grouping: str = ""
    odd: str = ""


class ValueColumn(NamedTuple):
    position: int
    series: str | None  # None where the row's kind says
    unit: Unit | None
    status: int | None
    # What gave it its role and its unit.
    source: str = "layout"
    unit_source: str = "layout"


class Columns(NamedTuple):
    layout: Layout
    time: list[int]
    stamp: str | None  # "start" or "end"
    values: list[ValueColumn]
    kind: int | None = None
    meter_id: int | None = None
    clock: str = "local"
    # With the clock "utc", how many seconds the times are ahead of it.
    offset: int = 0
    # The end of the interval, where a table gives both ends. It is the time's own column if that holds ranges.
    until: int | None = None
    # What said `stamp`: the "header", an "option", both ("confirmed"), or only the "layout", which evidence outranks.
    stamp_source: str = "layout"
    dates: str | None = None
    is_1904: bool = False
    # Whether the values are running totals; None if nothing says.
    is_register: bool | None = None
    # A column that names the unit in each row.
    unit_column: int | None = None
    marks: Marks = Marks()
    # The one phase that the file is of, if it is not of the whole supply.
    phase: str = ""
    uses: tuple[ColumnUse, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def has_prices(self) -> bool:
        return self.values[0].series == PRICE


def positions_of(pattern: str | None, headings: list[str]) -> list[int]:
    return [position for position, heading in enumerate(headings) if pattern and re.fullmatch(pattern, heading)]


def first_position(pattern: str | None, headings: list[str], after: int = -1) -> int | None:
    return next((position for position in positions_of(pattern, headings) if position > after), None)
