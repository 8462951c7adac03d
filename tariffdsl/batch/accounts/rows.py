"""Parses one row of a batch's table of accounts into a billing input."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError, InputError, TariffError, quoted
from tariffdsl.base.typed import DOUBTFUL_MARK, NumberCells, parse_date
from tariffdsl.inputs.documents import set_value, typed_value
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.tables.rows import ROUNDED_ID, UNCALCULATED, Row, never_calculated

ACCOUNT = "account"
# This is the name of each column that is not read.
IGNORED = " "
# A cohort's row has a column of numbers in place of some texts.
Cells = Sequence[str | NumberCells]


class AccountRow(NamedTuple):
    """One row of the table, with its inputs parsed."""

    number: int
    account: str
    inputs: dict[str, Any]
    # Why the row cannot be billed, if reading it already shows that.
    fault: TariffError | None = None
    # These give the account's last bill of an earlier run, and whether that run left it nothing to open with.
    earlier: EarlierBill | None = None
    lacks_earlier: bool = False


class RowFormat(NamedTuple):
    """All that a worker needs to parse one row without the rest of the table."""

    names: list[str]
    settings: Sequence[tuple[str, str]]
    # By column, the numbers whose mark could be a decimal or a thousands mark.
    doubtful: dict[int, set[str]]
    # The numbers of the rows that could be either a customer's or a total.
    possible_totals: frozenset[int]
    # A program's inputs for all accounts, which need no parsing.
    values: Sequence[tuple[str, object]] = ()

    @property
    def input_names(self) -> dict[int, str]:
        """The name of each column that gives an input, by its position."""
        return {position: name for position, name in enumerate(self.names) if name not in (ACCOUNT, IGNORED)}

    def renamed(self, name_for: Callable[[str], str | None]) -> "RowFormat":
        """Give the columns and settings other names. Those whose name becomes None are ignored."""
        names = [IGNORED if (new := name_for(name)) is None else new for name in self.names]
        settings = [(new, text) for name, text in self.settings if (new := name_for(name))]
        return self._replace(names=names, settings=settings)


def _is_uncalculated(name: str, cell: object) -> bool:
    return cell == UNCALCULATED and name != IGNORED


def _parsed_row(number: int, cells: Cells, row_format: RowFormat) -> AccountRow:
    names = row_format.names
    written = {name: cell for name, cell in zip(names, cells, strict=False) if cell and name != IGNORED}
    row = AccountRow(number, str(written.pop(ACCOUNT, "")), {})
    if len(cells) > len(names) or "" in written:
        return row._replace(
            fault=TariffError(
                "it has a cell with no heading", "a decimal comma needs quotes round it in a comma-separated file"
            )
        )
    if uncalculated := next(
        (name for name, cell in zip(names, cells, strict=False) if _is_uncalculated(name, cell)), None
    ):
        return row._replace(fault=never_calculated().of_input(uncalculated))
    try:
        for name, cell in (*written.items(), *row_format.settings):
            set_value(row.inputs, name, typed_value(cell, name) if isinstance(cell, str) else cell)
        for name, value in row_format.values:
            set_value(row.inputs, name, value)
    except InputError as error:
        return row._replace(fault=error)
    return row if row.account else row._replace(fault=TariffError("it has no account"))


def _without_misread_numbers(row: AccountRow, cells: Cells, doubtful: dict[int, set[str]]) -> AccountRow:
    if ROUNDED_ID.fullmatch(row.account):
        cause = "a spreadsheet or a float has rounded this account's number"
        return row._replace(fault=TariffError(cause, "store the column as text"))
    doubt = next((cells[at] for at, texts in doubtful.items() if at < len(cells) and cells[at] in texts), None)
    return row._replace(fault=TariffError(f"{quoted(doubt)} {DOUBTFUL_MARK}")) if doubt else row


def _without_double_billing(rows: list[AccountRow]) -> list[AccountRow]:
    """Refuse each row that bills a day which another row of the account already bills."""
    periods: list[tuple[date, date, int]] = []
    for position, row in enumerate(rows):
        try:
            periods.append((parse_date(row.inputs.get("from")), parse_date(row.inputs.get("to")), position))
        except BadValueError:
            continue  # Billing it will say what is wrong.
    billed_to = date.min
    billed_by = 0
    for start, end, position in sorted(periods):
        if start <= billed_to:
            fault = TariffError(f"row {billed_by} already bills this account for some of these days")
            rows[position] = rows[position]._replace(fault=fault)
        elif not rows[position].fault:
            billed_to = end
            billed_by = rows[position].number
    return rows


def account_row(row_format: RowFormat, number: int, cells: Cells) -> AccountRow:
    """Parse and check one row."""
    row = _parsed_row(number, cells, row_format)
    if number in row_format.possible_totals:
        hint = "delete the row if it is a total; if it is a customer, fill in its group and dates, or rename it"
        return row._replace(fault=TariffError("this could be a customer or a row of totals", hint))
    return _without_misread_numbers(row, cells, row_format.doubtful)


def account_rows(row_format: RowFormat, written: list[Row]) -> list[AccountRow]:
    """Parse and check the rows of one account."""
    rows = [account_row(row_format, number, cells) for number, cells in written]
    return _without_double_billing(rows) if len(rows) > 1 else rows
