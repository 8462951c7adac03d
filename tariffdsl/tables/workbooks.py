"""The sheets of a workbook, as rows of text."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError, listing, quoted

_XLSX_MARK = b"PK\x03\x04"
_XLS_MARK = b"\xd0\xcf\x11\xe0"
_XLS_1904_RECORD = b"\x22\x00\x02\x00\x01\x00"
_ZERO, _ZERO_1904 = datetime(1899, 12, 31), datetime(1904, 1, 1)


class Sheet(NamedTuple):
    """One worksheet, whose rows are converted to text as they are read."""

    title: str
    format: str  # "XLSX" or "XLS"
    rows: Iterator[tuple[int, Sequence[str]]]
    is_1904: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX_MARK, _XLS_MARK))


def _clock_text(span: timedelta) -> str:
    seconds = round(span.total_seconds())
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _moment_text(moment: datetime) -> str:
    # A time of 24:00 is stored as one day after the calendar's start.
    if moment.year <= _ZERO_1904.year:
        return _clock_text(moment - (_ZERO_1904 if moment >= _ZERO_1904 else _ZERO))
    return (min(moment, datetime(9999, 1, 1)) + timedelta(milliseconds=500)).isoformat(" ", "seconds")


def _cell_text(value: object) -> str:
    """Return a cell as it would be typed. Excel itself keeps fifteen digits."""
    match value:
        case str():
            return value
        case float():
            return f"{value:.15g}"
        case datetime():
            return _moment_text(value)
        case date():
            return _moment_text(datetime.combine(value, time()))
        case time():
            return _clock_text(datetime.combine(_ZERO, value) - _ZERO)
        case timedelta():
            return _clock_text(value)
        case _:
            return str(value)


@contextmanager
def _naming_damage(format: str) -> Iterator[None]:
    try:
        yield
    except (BadValueError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # Damage shows as errors of many unrelated types, and a panic in calamine is not even an Exception.
        cause = f"this is not a readable {format} file ({quoted(error)})"
        raise BadValueError(cause, "save it again with no password, or as CSV") from None


def sheets_of(data: bytes, wanted: str | None) -> Iterator[Sheet]:
    """Yield the sheet named `wanted`, or every worksheet if that is None."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    from tariffdsl.tables.xlsx_cells import prepared

    format = "XLS" if data.startswith(_XLS_MARK) else "XLSX"
    with _naming_damage(format):
        if format == "XLS":
            is_1904 = _XLS_1904_RECORD in data
        else:
            data, is_1904 = prepared(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None and wanted not in titles:
        raise BadValueError(f"there is no sheet {quoted(wanted)}", f"it has {listing(titles)}")
    if wanted is not None:
        titles = [wanted]
    for title in titles:
        with _naming_damage(format):
            values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        yield Sheet(title, format, enumerate((list(map(_cell_text, row)) for row in values), 1), is_1904)
