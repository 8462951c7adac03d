"""The part of a stored bill that the next one opens with."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.files import read_text
from tariffdsl.base.typed import parse_date

FORMAT = 1
_HOW_TO_STORE = "`tariffdsl eval ... --format json --out FILE`"
# PowerShell's `>` reads a program's UTF-8 as if it were in the console's code page.
_CODE_PAGES = ("cp852", "cp850", "cp437", "cp1250", "cp1252")
# No name or unit holds a stand-in for a lost letter, or the box lines that other code pages make of one.
_GARBLED = re.compile("[?\ufffd\u2500-\u259f]")


class EarlierBill(NamedTuple):
    name: str  # for messages
    end: date
    # Each balance's lots and each history's months, in their stored form.
    carried: Mapping[str, Any]


def earlier_bill(data: object, name: str) -> EarlierBill:
    """Read a bill's JSON data, or the last of a list of bills."""
    bill = data[-1] if isinstance(data, list) and data else data
    if not isinstance(bill, Mapping) or not {"format", "to", "lines"} <= bill.keys():
        raise TariffError("this is not a stored bill", f"store one with {_HOW_TO_STORE}", place=name)
    if bill["format"] != FORMAT:
        raise TariffError(f"this version reads only bills of format {FORMAT}", "upgrade tariffdsl", place=name)
    carried, balances = bill.get("carried", {}), bill.get("balances", {})
    if not isinstance(carried, Mapping) or not isinstance(balances, Mapping) or not balances.keys() <= carried.keys():
        raise TariffError("its `carried` is missing or damaged", "make that bill again", place=name)
    try:
        return EarlierBill(name, parse_date(bill["to"]), carried)
    except BadValueError as error:
        raise error.at(f"{name}: to") from None


def _ungarbled(bill: EarlierBill) -> EarlierBill:
    """Repair mojibake. Correct Polish text is not UTF-8 in any of these code pages, so it is left alone."""
    text = json.dumps(bill.carried, ensure_ascii=False)
    for code_page in _CODE_PAGES:
        with suppress(UnicodeError):
            text = text.encode(code_page).decode("utf-8")
            break
    if _GARBLED.search(text):
        cause = "its Polish letters are garbled, as they are by PowerShell's `>`"
        raise TariffError(cause, f"store that bill again with {_HOW_TO_STORE}", place=bill.name)
    return bill._replace(carried=json.loads(text))


def read_earlier_bill(path: Path) -> EarlierBill:
    text = read_text(path, limits.TABLE_FILE_BYTES)
    try:
        # Its amounts are strings, so no float can reach them.
        return _ungarbled(earlier_bill(json.loads(text, parse_float=str), str(path)))
    except (ValueError, RecursionError):
        raise TariffError("this is not JSON", f"store a bill with {_HOW_TO_STORE}", place=path) from None
