"""Writes a large table from dictionary-encoded columns, converting each different cell once."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffdsl.base.text import inert_cell
from tariffdsl.tables.coded.column import Coded
from tariffdsl.tables.writing import Header, Kind, arrow_array, write_table

if TYPE_CHECKING:
    import pyarrow

TextColumns = Sequence[Coded[str | None]]
_CHUNK_ROWS = 20_000
_NEEDS_QUOTES = re.compile('[,"\n]')


def text_rows(columns: TextColumns) -> Iterator[tuple[str | None, ...]]:
    for chunk in _chunks(columns):
        yield from zip(*chunk, strict=True)


def _chunks(columns: TextColumns) -> Iterator[tuple[list[Any], ...]]:
    return zip(*(column.chunks(_CHUNK_ROWS) for column in columns), strict=True)


def _quoted(text: str) -> str:
    """Quote a cell as the csv module does. That module would look at every row's copy of it again."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _csv_text(cell: str | None) -> str:
    if not cell:
        return ""
    # Most accounts' names need no closer look.
    return cell if cell.isalnum() else _quoted(inert_cell(cell))


def _csv_column(kind: Kind, column: Coded[str | None]) -> Coded[str | None]:
    return column.mapped(_csv_text if kind == "text" else lambda cell: cell or "")


def _write_csv(path: Path, header: Header, columns: TextColumns) -> None:
    escaped = [_csv_column(kind, column) for kind, column in zip(header.values(), columns, strict=True)]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_quoted, header)) + "\n")
        for chunk in _chunks(escaped):
            file.write("\n".join(map(",".join, zip(*chunk, strict=True))) + "\n")


def arrow_columns(header: Header, columns: TextColumns) -> "pyarrow.Table":
    """Make the table that `arrow_table` makes of the same rows."""
    import pyarrow

    arrays = []
    for (name, kind), column in zip(header.items(), columns, strict=True):
        # A value that no row has must not decide the column's type.
        used = column.compacted()
        arrays.append(arrow_array(name, kind, used.values).take(used.codes))
    return pyarrow.table(arrays, names=list(header))


def write_columns(draft: Path, suffix: str, header: Header, columns: TextColumns) -> None:
    """Write the file that `write_table` writes of the same rows."""
    if suffix.lower() == ".csv":
        _write_csv(draft, header, columns)
    elif suffix.lower() == ".parquet":
        import pyarrow.parquet

        pyarrow.parquet.write_table(arrow_columns(header, columns), draft)
    else:
        write_table(draft, suffix, header, text_rows(columns))
