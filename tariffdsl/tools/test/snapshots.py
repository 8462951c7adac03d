"""Bills a folder of inputs against the bills stored beside them."""

import json
import os
import re
from collections.abc import Callable
from difflib import ndiff
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import reading, write_text
from tariffdsl.engine.state.bill import Bill
from tariffdsl.inputs.documents import InputFile
from tariffdsl.output.bill_data import FORMAT, TOTALS, bill_data, json_text

STORED = ".bill.json"

BillMaker = Callable[[InputFile], Bill]


class Snapshot(NamedTuple):
    """How one input's bill compares with its stored bill."""

    path: Path
    state: str  # "same", "changed", "new", or "stale" for a stored bill with no input
    changes: list[str]


def _current(make_bill: BillMaker, path: Path) -> str:
    def without_folder(message: str) -> str:
        """Messages name files, and must not depend on where the folder is."""
        return re.sub(rf"(?<!\S){re.escape(f'{path.parent}{os.sep}')}", "", message)

    try:
        bill = make_bill(InputFile(path))
    except TariffError as error:
        return json_text({"format": FORMAT, "refused": without_folder(str(error))})
    remarks = {"warnings": list(map(without_folder, bill.warnings)), "notes": list(map(without_folder, bill.notes))}
    return json_text(bill_data(bill) | remarks)


def _summary(bill: dict[str, Any]) -> list[str]:
    """List the parts that are compared. They are named one by one, so that a later version's new fields pass."""
    if "refused" in bill:
        return [f"refused: {bill['refused']}"]
    lines = [f"{bill['group']}, {bill['from']} to {bill['to']}"]
    for line in (*bill["lines"], *bill["settlement"]):
        name = ".".join(filter(None, (line["tariff"], line["id"], line["zone"])))
        days = "" if (line["from"], line["to"]) == (bill["from"], bill["to"]) else f" ({line['from']} to {line['to']})"
        terms = ""
        if line["rate"] is not None:
            terms = f"{line['quantity']} {line['unit']} at {line['rate']} {line['rate_unit']} = "
        lines.append(f"{name}{days}: {terms}{line['amount']}  {line['label']} § {line['clause']}")
    lines += [f"{name}: {bill[name]}" for name in TOTALS]
    lines += [f"{name}: {amount}" for name, amount in bill.get("balances", {}).items()]
    return lines + [f"{kind[:-1]}: {text}" for kind in ("warnings", "notes") for text in bill[kind]]


def _compared(make_bill: BillMaker, path: Path, update: bool) -> Snapshot:
    stored = path.with_suffix(STORED)
    text = _current(make_bill, path)
    now = _summary(json.loads(text))
    before = []
    if stored.exists():
        try:
            before = _summary(InputFile(stored))
        except (KeyError, TypeError):
            raise TariffError("this is not a stored bill", "delete it, and run with --update", place=stored) from None
    if before == now:
        return Snapshot(path, "same", [])
    if update:
        write_text(stored, text)
    return Snapshot(path, "changed" if before else "new", [line for line in ndiff(before, now) if line[0] in "+-"])


def check_snapshots(make_bill: BillMaker, folder: Path, *, update: bool) -> list[Snapshot]:
    """Compare each input's bill with the stored one. With `update`, it stores those that are new or changed."""
    with reading(folder):
        files = sorted(folder.iterdir())
    inputs = [path for path in files if path.suffix.lower() in (".toml", ".json") and not path.name.endswith(STORED)]
    if not inputs:
        raise TariffError("there are no .toml or .json inputs in this folder", place=folder)
    owners: dict[Path, Path] = {}
    for path in inputs:
        if (other := owners.setdefault(path.with_suffix(STORED), path)) != path:
            raise TariffError(f"{other} and {path} would share one stored bill", "rename one")
    stale = [Snapshot(path, "stale", []) for path in files if path.name.endswith(STORED) and path not in owners]
    return [_compared(make_bill, path, update) for path in inputs] + stale
