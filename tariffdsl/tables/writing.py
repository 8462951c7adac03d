"""Writes rows to a CSV, XLSX or Parquet file, which appears whole or not at all."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TextIO

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.exact import EXACT_PLACES
from tariffdsl.base.text import inert_cell

if TYPE_CHECKING:
    import pyarrow

Cell = str | Decimal | date | None
TextRows = Iterable[Sequence[str | None]]
Kind = Literal["text", "date", "money", "number"]
Header = Mapping[str, Kind]
_READERS: dict[Kind, Callable[[str], Cell]] = {
    "text": str,
    "date": date.fromisoformat,
    "money": Decimal,
    "number": Decimal,
}
_PARQUET_DIGITS = 38


def cell_text(cell: Cell) -> str | None:
    """Return a cell as text, which pickles several times faster. The header says how to parse it again."""
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return cell.isoformat() if isinstance(cell, date) else cell


def write_csv(file: TextIO, header: Header, rows: TextRows) -> None:
    """Write CSV to an open file, escaping text that a spreadsheet would take for a formula."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    text_positions = [position for position, kind in enumerate(header.values()) if kind == "text"]
    for row in rows:
        cells = list(row)
        for position in text_positions:
            if text := cells[position]:
                cells[position] = inert_cell(text)
        writer.writerow(cells)


def _write_csv(path: Path, header: Header, rows: TextRows) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, header, rows)


def _typed(header: Header, rows: TextRows) -> Iterator[list[Cell]]:
    readers = [_READERS[kind] for kind in header.values()]
    for row in rows:
        yield [None if text is None else read(text) for read, text in zip(readers, row, strict=True)]


def _write_workbook(path: Path, header: Header, rows: TextRows) -> None:
    from tariffdsl.tables.workbook_writing import write_workbook

    write_workbook(path, list(header), _typed(header, rows))


def _arrow_type(kind: Kind, values: Sequence[Cell]) -> "pyarrow.DataType":
    import pyarrow

    if kind == "number":
        # Only a meter's own values can have more places than a bill shows.
        exponents = (int(value.as_tuple().exponent) for value in values if isinstance(value, Decimal))
        return pyarrow.decimal128(_PARQUET_DIGITS, max(EXACT_PLACES, -min(exponents, default=0)))
    return {"text": pyarrow.string(), "date": pyarrow.date32(), "money": pyarrow.decimal128(_PARQUET_DIGITS, 2)}[kind]


def arrow_array(name: str, kind: Kind, texts: Iterable[str | None]) -> "pyarrow.Array":
    import pyarrow

    read = _READERS[kind]
    values = [None if text is None else read(text) for text in texts]
    try:
        return pyarrow.array(values, _arrow_type(kind, values))
    except ValueError:
        raise TariffError(f"a value of {name} has more digits than Parquet holds", "write CSV") from None


def arrow_table(header: Header, rows: TextRows) -> "pyarrow.Table":
    """Take the types from the header and not from the values, so that several such tables read as one."""
    import pyarrow

    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    arrays = [arrow_array(name, kind, texts) for (name, kind), texts in zip(header.items(), columns, strict=True)]
    return pyarrow.table(arrays, names=list(header))


def _write_parquet(path: Path, header: Header, rows: TextRows) -> None:
    import pyarrow.parquet

    pyarrow.parquet.write_table(arrow_table(header, rows), path)


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": _write_workbook}


def check_table_name(path: Path) -> None:
    """Refuse a path whose suffix is not that of a format that can be written."""
    if path.suffix.lower() not in _WRITERS:
        raise TariffError(f"the name must end in {listing(_WRITERS, 'or')}", place=path)


def write_table(draft: Path, suffix: str, header: Header, rows: TextRows) -> None:
    """Write to a temporary file from `replacing`, in the format of the final name's suffix."""
    _WRITERS[suffix.lower()](draft, header, rows)
