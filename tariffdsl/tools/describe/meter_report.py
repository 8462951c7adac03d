"""What was understood of a meter or price file, and the same data in the plain layout."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.files import replacing
from tariffdsl.base.limits import DECIMAL_EXPONENT, DIGITS
from tariffdsl.base.units import ENERGY, quantity_text
from tariffdsl.language.model.supplied import METERED
from tariffdsl.meters.data.clock import MINUTE, iso_text, time_text
from tariffdsl.meters.data.intervals import PRICE, Column, ColumnUse, Meter
from tariffdsl.meters.formats.layouts import MARKET_UNIT, PLAIN_HEADINGS
from tariffdsl.output.grid import aligned
from tariffdsl.tables.writing import Cell, Header, TextRows, cell_text, check_table_name, write_table

_MOST_LISTED = 10


def _series_text(name: str, column: Column) -> str:
    if name == PRICE:
        low, high = (
            decimal_of(int(value) * column.scale / MARKET_UNIT.factor)
            for value in (column.values.min(), column.values.max())
        )
        return f"from {low:f} to {high:f} {MARKET_UNIT.name}"
    return f"{quantity_text(int(column.values.sum()) * column.scale, METERED.get(name, ENERGY))} in all"


def _listed(title: str, items: list[str]) -> Iterator[list[str]]:
    shown = items[:_MOST_LISTED]
    if len(items) > _MOST_LISTED:
        shown.append(f"and {len(items) - _MOST_LISTED} more")
    return ([title if position == 0 else "", item] for position, item in enumerate(shown or ["none"]))


def meter_summary(meter: Meter) -> str:
    """Describe how the files were read, and their range, totals, gaps and bad rows."""

    def between(start: int, end: int) -> str:
        return f"{time_text(start, meter.timezone)} to {time_text(end, meter.timezone)}"

    rows = [
        row
        for origin in meter.origins[:_MOST_LISTED]
        for row in (["file", origin.name], ["layout", origin.layout], ["format", origin.encoding])
    ]
    if len(meter.origins) > _MOST_LISTED:
        rows.append(["", f"and {len(meter.origins) - _MOST_LISTED} more files"])
    rows += [
        ["range", between(meter.starts[0], meter.starts[-1] + meter.lengths[-1])],
        ["step", ", ".join(f"{length // MINUTE} min" for length in np.unique(meter.lengths))],
        ["intervals", str(len(meter.starts))],
        *([name, _series_text(name, column)] for name, column in meter.columns.items()),
        ["estimated", str(len(meter.estimated) or "none")],
        *_listed("gaps", [between(*gap) for gap in meter.gaps()]),
        *_listed("bad rows", [str(flaw.refusal) for flaw in meter.flaws]),
        *(["warning", warning] for warning in meter.warnings),
        *(["note", note] for note in meter.notes),
    ]
    return "\n\n".join([aligned((), rows, "ll"), *_column_tables(meter)]) + "\n"


def _column_tables(meter: Meter) -> Iterator[str]:
    """Yield a table of the columns' roles for each different header among the files."""
    first_with: dict[tuple[ColumnUse, ...], str] = {}
    for origin in meter.origins:
        first_with.setdefault(origin.uses, origin.name)
    for uses, name in list(first_with.items())[:_MOST_LISTED]:
        rows = [[use.heading, use.role or "not used", use.unit, use.source] for use in uses]
        title = "Column" if len(first_with) == 1 else f"Column of {name}"
        yield aligned((title, "Role", "Unit", "From the"), rows, "llll")


def _decimals(name: str, column: Column) -> list[Cell]:
    scale: Rational = column.scale / MARKET_UNIT.factor if name == PRICE else column.scale
    places = next((places for places in range(DIGITS + DECIMAL_EXPONENT) if 10**places % scale.denominator == 0), None)
    if places is None:
        raise TariffError(
            f"its {name} has no exact decimal form, so nothing was written", "bill from the file as it is"
        )
    factor = int(scale * 10**places)
    return [Decimal(f"{value * factor}e-{places}") for value in column.values.tolist()]


def plain_table(meter: Meter) -> tuple[Header, TextRows]:
    """Return the data in the plain layout, where gaps stay gaps."""
    columns: dict[str, list[Cell]] = {"start": [iso_text(start, meter.timezone) for start in meter.starts.tolist()]}
    columns |= {
        heading: _decimals(name, meter.columns[name])
        for name, heading in PLAIN_HEADINGS.items()
        if name in meter.columns
    }
    if len(meter.estimated):
        columns["status"] = [
            "estimated" if is_estimate else "" for is_estimate in np.isin(meter.starts, meter.estimated)
        ]
    header: Header = {heading: "text" if heading in ("start", "status") else "number" for heading in columns}
    return header, zip(*(map(cell_text, each) for each in columns.values()), strict=True)


def write_plain(meter: Meter, path: Path) -> None:
    """Write the data in the plain layout, where gaps stay gaps.

    Bad rows are refused, since leaving them out would hide a conflict.
    """
    check_table_name(path)
    if meter.flaws:
        raise TariffError(f"{meter.flaws[0].refusal}\nNothing was written to {path}.")
    if len(np.unique(meter.lengths)) > 1:
        raise TariffError(
            f"the files have intervals of different lengths, so nothing was written to {path}", "convert each one"
        )
    header, rows = plain_table(meter)
    with replacing(path) as draft:
        write_table(draft, path.suffix, header, rows)
