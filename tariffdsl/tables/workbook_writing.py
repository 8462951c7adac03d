"""Writes an XLSX file whose bytes depend on its rows alone, and not on when it was made.

`Workbook.save` stamps the current time on the document and on each zip entry, and has no option against that. Repacking
its output would compress everything twice, so openpyxl's `ExcelWriter` is given our own archive instead.
"""

import shutil
import zipfile
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.writer.excel import ExcelWriter

from tariffdsl.base.errors import TariffError
from tariffdsl.base.text import printable

_SHEET_ROWS = 1_048_576
# This is the earliest date that a zip archive can store.
_NO_TIME = datetime(1980, 1, 1)


class _TimelessZip(zipfile.ZipFile):
    """An archive without timestamps. It overrides the two methods by which openpyxl adds a file."""

    def _entry(self, name: str) -> zipfile.ZipInfo:
        entry = zipfile.ZipInfo(name)
        entry.compress_type = zipfile.ZIP_DEFLATED
        return entry

    def writestr(self, name: str, data: bytes) -> None:  # type: ignore[override]
        super().writestr(self._entry(name), data)

    def write(self, filename: str, name: str) -> None:  # type: ignore[override]
        entry = self._entry(name)
        entry.file_size = Path(filename).stat().st_size
        with Path(filename).open("rb") as source, self.open(entry, "w") as target:
            shutil.copyfileobj(source, target)


def write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Stream the rows to a workbook of one sheet."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell_of(value: object) -> object:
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
    book.properties.created = book.properties.modified = _NO_TIME
    with _TimelessZip(path, "w") as archive:
        ExcelWriter(book, archive).write_data()
