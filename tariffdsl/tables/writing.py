"""Writes rows to a CSV, XLSX or Parquet file, which appears whole or not at all."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TextIO

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.exact import EXACT_PLACES
from tariffdsl.base.text import inert_cell, printable

if TYPE_CHECKING:
    import pyarrow

Cell = str | Decimal | date | None
Rows = Iterable[Sequence[Cell]]
Kind = Literal["text", "date", "money", "number"]
Header = Mapping[str, Kind]
_PARQUET_DIGITS = 38
_SHEET_ROWS = 1_048_576


def write_csv(file: TextIO, header: Iterable[str], rows: Rows) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            [
                inert_cell(cell) if isinstance(cell, str) else f"{cell:f}" if isinstance(cell, Decimal) else cell
                for cell in row
            ]
        )


def _write_csv(path: Path, header: Header, rows: Rows) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, header, rows)


def _write_workbook(path: Path, header: Header, rows: Rows) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell_of(value: Cell) -> object:
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, printable(value))
            # Without this, text that begins with = is stored as a formula.
            cell.data_type = "s"
            return cell
        if isinstance(value, Decimal) and value.as_tuple().exponent == -2:
            cell = WriteOnlyCell(sheet, value)  # type: ignore[arg-type]
            cell.number_format = "0.00"
            return cell
        return value

    sheet.append(list(header))
    for number, row in enumerate(rows, 2):
        if number > _SHEET_ROWS:
            raise TariffError(f"a worksheet holds only {_SHEET_ROWS} rows", "write CSV or Parquet")
        sheet.append([cell_of(value) for value in row])
    book.save(path)


def _arrow_type(kind: Kind, values: Sequence[Cell]) -> "pyarrow.DataType":
    import pyarrow

    if kind == "number":
        # Only a meter's own values can have more places than a bill shows.
        exponents = (int(value.as_tuple().exponent) for value in values if isinstance(value, Decimal))
        return pyarrow.decimal128(_PARQUET_DIGITS, max(EXACT_PLACES, -min(exponents, default=0)))
    return {"text": pyarrow.string(), "date": pyarrow.date32(), "money": pyarrow.decimal128(_PARQUET_DIGITS, 2)}[kind]


def _write_parquet(path: Path, header: Header, rows: Rows) -> None:
    """The types come from the header and not from the values, so that a folder of such files reads as one table."""
    import pyarrow
    import pyarrow.parquet

    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    arrays = []
    for (name, kind), values in zip(header.items(), columns, strict=True):
        try:
            arrays.append(pyarrow.array(values, _arrow_type(kind, values)))
        except ValueError:
            raise TariffError(f"a value of {name} has more digits than Parquet holds", "write CSV") from None
    pyarrow.parquet.write_table(pyarrow.table(arrays, names=list(header)), path)


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": _write_workbook}


def check_table_name(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise TariffError(f"the name must end in {listing(_WRITERS, 'or')}", place=path)


def write_table(draft: Path, suffix: str, header: Header, rows: Rows) -> None:
    """Writes to a draft from `replacing`, in the format of the final name's suffix."""
    _WRITERS[suffix.lower()](draft, header, rows)
