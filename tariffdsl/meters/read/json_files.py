"""Reads JSON: Energa's chart of a day, or any one list of records. An item's place in the list is its row number."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, NoDataError, listing, quoted
from tariffdsl.base.text import decode
from tariffdsl.base.units import parse_unit
from tariffdsl.meters.data.intervals import ColumnUse
from tariffdsl.meters.formats.columns import Columns, ValueColumn
from tariffdsl.meters.formats.layouts import ENERGY, EXPORT, Layout
from tariffdsl.meters.headers.column_report import use_of
from tariffdsl.meters.read.wide_tables import Reshaped
from tariffdsl.tables.arrays import Texts, texts_of
from tariffdsl.tables.columns import Body
from tariffdsl.tables.locating import IsHeader, Located, located_body
from tariffdsl.tables.rows import too_many_rows

_OPENING = re.compile(rb'[\xef\xbb\xbf\xff\xfe\s\0]*(\{|\[[\s\0]*[\[\]{"]|\[[\d\s.,-]+(\]\s*)?$)')
_ENERGA = Layout("Energa Mój Licznik", parts="zones", is_exact=True)
_OBIS = {"1.8.0": ENERGY, "2.8.0": EXPORT}
_MOST_ZONES = 10
_DEEPEST_LIST = 3


def is_json(data: bytes) -> bool:
    return _OPENING.match(data[:200]) is not None


def read_json(data: bytes) -> Any:
    """Parse JSON, keeping each number as text."""
    try:
        # Numbers stay as they were written.
        return json.loads(decode(data)[0], parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise BadValueError(f"line {error.lineno} is not JSON ({error.msg})", "download it again") from None
    except RecursionError:
        raise BadValueError("this JSON is nested too deeply") from None


def _records(items: object) -> list[Mapping[str, Any]]:
    return items if isinstance(items, list) and all(isinstance(item, Mapping) for item in items) else []


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else "(no number)"


def _texts(values: list[object]) -> Texts:
    return texts_of(list(map(_text, values)))


def energa_chart(document: Any) -> Reshaped | None:
    """Read Energa's chart of a day, or return None if the document is not one."""
    response = document.get("response", document) if isinstance(document, Mapping) else None
    if not isinstance(response, Mapping) or "mainChart" not in response:
        return None
    points = _records(response["mainChart"])
    register = str(response.get("meterObject"))
    if not points:
        raise NoDataError("this chart of Energa's is empty", "download a day for which it has data")
    series = next(
        (series for code, series in _OBIS.items() if re.search(rf"(?<![\d.]){re.escape(code)}", register)), None
    )
    if series is None:
        raise BadValueError(
            f"this is Energa's chart of {quoted(register)}", "download import (1.8.0) and export (2.8.0)"
        )
    if not response.get("unit"):
        raise BadValueError("this chart of Energa's names no unit", "download it again")
    unit = parse_unit(str(response["unit"]))
    zones: list[list[object]] = [point["zones"] if isinstance(point.get("zones"), list) else [] for point in points]
    count = max(1, *map(len, zones))
    if count > _MOST_ZONES or unit.dimension != parse_unit("kWh").dimension:
        raise BadValueError(
            f"this chart of Energa's has {count} zones in {unit.name}, so it is not of a meter's energy"
        )
    is_estimate = [point.get("est") is True or point.get("cplt") is False for point in points]
    cells = [
        _texts([point.get("tm") for point in points]),
        texts_of(["estimated" * each for each in is_estimate]),
        *(_texts([each[zone] if zone < len(each) else None for each in zones]) for zone in range(count)),
    ]
    values = [ValueColumn(2 + zone, series, unit, 1) for zone in range(count)]
    uses = (ColumnUse("tm", "time", "", "layout"), use_of("zones", values[0]))
    return Reshaped(Columns(_ENERGA, [0], "start", values, uses=uses), Body(cells, np.arange(1, len(points) + 1)))


def _lists_in(document: object, path: str = "", depth: int = 0) -> Iterator[tuple[str, list[object]]]:
    if isinstance(document, list):
        yield path, document
    elif isinstance(document, Mapping) and depth < _DEEPEST_LIST:
        for key, value in document.items():
            yield from _lists_in(value, f"{path} {key}".strip(), depth + 1)


def _stated_beside(document: object, depth: int = 0) -> Iterator[list[str]]:
    """Yield the plain fields outside the list, such as its unit, which serve as a table's titles do."""
    if not isinstance(document, Mapping) or depth == _DEEPEST_LIST:
        return
    for key, value in document.items():
        if isinstance(value, str):
            yield [key, value]
        yield from _stated_beside(value, depth + 1)


def records_table(document: Any, is_header: IsHeader) -> Located:
    """Return a file's one list of records as a table, with a column for each field."""
    lists = list(_lists_in(document))
    tables = [(name, records) for name, items in lists if (records := _records(items))]
    if lists and not any(items for _, items in lists):
        raise NoDataError("this JSON's list is empty", "download a day for which there is data")
    if len(tables) > 1:
        named = listing(quoted(name) for name, _ in tables[:5])
        raise BadValueError(f"this JSON has several lists of records, {named}", "keep the one to bill from")
    records = tables[0][1] if tables else []
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > limits.TABLE_COLUMNS or len(names) * len(records) > limits.TABLE_CELLS:
        raise too_many_rows()
    if not is_header(names, []):
        first = records[0] if records else document
        fields = f", with {listing(map(quoted, list(first)[:5]))}" if isinstance(first, Mapping) and first else ""
        hint = 'if its records hold both, name them with time_column = "..." and column = "..."'
        raise BadValueError(f"this is JSON{fields}, but not a list of records with a time and a value", hint)
    cells = [_texts([record.get(name) for record in records]) for name in names]
    table = located_body("JSON", names, Body(cells, np.arange(1, len(records) + 1)))
    return table._replace(titles=list(_stated_beside(document)), name=tables[0][0])
