"""Writes the closing balances into a batch's table of bills, and reads them back to open the next run."""

import json
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path

from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.text import inert_cell
from tariffdsl.base.typed import parse_date
from tariffdsl.batch.accounts.rows import ACCOUNT, AccountRow
from tariffdsl.engine.state.bill import Bill, carried_by, stored_items
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.tables.frames import GivenFrame
from tariffdsl.tables.reading import read_table

CARRIED = "carried"
_NEEDED = {ACCOUNT, "to", "due"}


def closing_cells(bill: Bill) -> dict[str, str | Decimal]:
    """Return a cell for each balance in each zone, and one that holds every lot with its age."""
    if not carried_by(bill):
        return {}
    cells: dict[str, str | Decimal] = {CARRIED: json.dumps(stored_items(bill), ensure_ascii=False)}
    for name, left in bill.balances.items():
        if isinstance(left, dict):
            cells |= {f"balances.{name}.{zone}": amount for zone, amount in left.items()}
        else:
            cells[f"balances.{name}"] = left
    return cells


def _earlier_bill(cells: dict[str, str], name: str) -> EarlierBill:
    try:
        carried = json.loads(cells.get(CARRIED) or "{}", parse_float=str)
        end = parse_date(cells.get("to"))
    except BadValueError as error:
        raise error.at(f"{name}: to") from None
    except (ValueError, RecursionError):
        carried = None
    has_balances = any(cell for heading, cell in cells.items() if heading.startswith("balances."))
    if not isinstance(carried, dict) or (has_balances and not carried):
        raise TariffError(f"its `{CARRIED}` is missing or damaged", "run that batch again", place=name)
    return EarlierBill(name, end, carried)


def last_bills(paths: Sequence[Path | GivenFrame]) -> dict[str, EarlierBill]:
    """Read each account's latest bill from some tables of bills."""
    found: dict[str, EarlierBill] = {}
    for path in paths:
        table = read_table(path, lambda cells: _NEEDED.issubset(map(str.lower, cells)), None)
        if not table.header:
            raise TariffError("this is not a table of bills", "name the --out file of an earlier batch", place=path)
        for number, row in table.rows:
            cells = dict(zip(map(str.lower, table.header), row, strict=False))
            bill = _earlier_bill(cells, f"row {number} of {path}")
            account = inert_cell(cells.get(ACCOUNT, ""))
            if account not in found or found[account].end <= bill.end:
                found[account] = bill
    return found


def opened_with(rows: list[AccountRow], earlier: dict[str, EarlierBill]) -> list[AccountRow]:
    """Attach an account's earlier bill to each of its rows."""
    bill = earlier.get(inert_cell(rows[0].account))
    return [row._replace(earlier=bill, lacks_earlier=not (bill and bill.carried)) for row in rows]


def earlier_of(accounts: Iterable[str], earlier: dict[str, EarlierBill]) -> dict[str, EarlierBill]:
    """Select the earlier bills of these accounts."""
    return {name: earlier[name] for name in map(inert_cell, accounts) if name in earlier}


def left_behind(earlier: dict[str, EarlierBill], billed: set[str]) -> list[str]:
    """List the accounts that have a balance in the earlier bills, and no bill in this run."""
    written = set(map(inert_cell, billed))
    return [account for account, bill in earlier.items() if any(bill.carried.values()) and account not in written]
