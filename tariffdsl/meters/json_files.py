"""The JSON that PSE's API and Energa's Mój Licznik give. A fault's row is the place of its item in the list."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tariffdsl.base.errors import BadValueError, listing, quoted
from tariffdsl.base.text import decode
from tariffdsl.base.units import parse_unit
from tariffdsl.meters.columns import Columns, ValueColumn
from tariffdsl.meters.layouts import ENERGY, EXPORT, Layout
from tariffdsl.meters.wide_tables import Reshaped
from tariffdsl.tables.arrays import Texts, texts_of
from tariffdsl.tables.columns import Body
from tariffdsl.tables.locating import Located, located_body

_OPENING = re.compile(rb'[\xef\xbb\xbf\xff\xfe\s\0]*(\{|\[[\s\0]*[\[\]{"]|\[[\d\s.,-]+(\]\s*)?$)')
_ENERGA = Layout("Energa Mój Licznik", parts="zones", is_exact=True)
_OBIS = {"1.8.0": ENERGY, "2.8.0": EXPORT}
_MOST_ZONES = 10
_PSE_FIELDS = ("dtime_utc", "doba", "udtczas_oreb", "rce_pln")


def is_json(data: bytes) -> bool:
    return _OPENING.match(data[:200]) is not None


def read_json(data: bytes) -> Any:
    try:
        # Numbers stay as they were written.
        return json.loads(decode(data)[0], parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise BadValueError(f"line {error.lineno} is not JSON ({error.msg})", "download it again") from None
    except RecursionError:
        raise BadValueError("this JSON is nested too deeply") from None


def _records(items: object) -> list[Mapping[str, Any]]:
    return items if isinstance(items, list) and all(isinstance(item, Mapping) for item in items) else []


def _texts(values: list[object]) -> Texts:
    return texts_of(["" if value is None else value if isinstance(value, str) else "(no number)" for value in values])


def energa_chart(document: Any) -> Reshaped | None:
    response = document.get("response", document) if isinstance(document, Mapping) else None
    if not isinstance(response, Mapping) or "mainChart" not in response:
        return None
    points, register = _records(response["mainChart"]), str(response.get("meterObject"))
    if not points:
        raise BadValueError("this chart of Energa's is empty", "download a day for which it has data")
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
    return Reshaped(Columns(_ENERGA, [0], "start", values), Body(cells, np.arange(1, len(points) + 1)))


def pse_prices(document: Any) -> Located:
    """It refuses any other JSON."""
    items = document.get("value") if isinstance(document, Mapping) else document
    records = _records(items)
    if items == []:
        raise BadValueError("this JSON's list is empty", "download a day for which there is data")
    if not records or "rce_pln" not in records[0]:
        first = records[0] if records else document
        fields = f", with {listing(map(quoted, list(first)[:5]))}" if isinstance(first, Mapping) and first else ""
        raise BadValueError(
            f"this is JSON{fields}, but not PSE's RCE prices or Energa's chart of a day",
            "download one of those, or hourly data as CSV or a workbook",
        )
    names = [name for name in _PSE_FIELDS if name in records[0]]
    cells = [_texts([record.get(name) for record in records]) for name in names]
    return located_body("JSON", names, Body(cells, np.arange(1, len(records) + 1)))
