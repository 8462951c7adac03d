"""The part of a stored bill that the next one opens with."""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.files import read_text
from tariffdsl.base.typed import parse_date

FORMAT = 1


class EarlierBill(NamedTuple):
    name: str  # for messages
    end: date
    # Each balance's lots and each history's months, in their stored form.
    carried: Mapping[str, Any]


def earlier_bill(data: object, name: str) -> EarlierBill:
    """From a bill's JSON, or from a list of bills, whose last one counts."""
    bill = data[-1] if isinstance(data, list) and data else data
    if not isinstance(bill, Mapping) or not {"format", "to", "lines"} <= bill.keys():
        raise TariffError("this is not a stored bill", "store one with `tariffdsl eval ... --format json`", place=name)
    if bill["format"] != FORMAT:
        raise TariffError(f"this version reads only bills of format {FORMAT}", "upgrade tariffdsl", place=name)
    carried, balances = bill.get("carried", {}), bill.get("balances", {})
    if not isinstance(carried, Mapping) or not isinstance(balances, Mapping) or not balances.keys() <= carried.keys():
        raise TariffError("its `carried` is missing or damaged", "make that bill again", place=name)
    try:
        return EarlierBill(name, parse_date(bill["to"]), carried)
    except BadValueError as error:
        raise error.at(f"{name}: to") from None


def read_earlier_bill(path: Path) -> EarlierBill:
    text = read_text(path, limits.TABLE_FILE_BYTES)
    try:
        # Its amounts are strings, so no float can reach them.
        return earlier_bill(json.loads(text, parse_float=str), str(path))
    except (ValueError, RecursionError):
        raise TariffError(
            "this is not JSON", "store a bill with `tariffdsl eval ... --format json`", place=path
        ) from None
