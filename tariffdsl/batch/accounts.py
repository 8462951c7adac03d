"""Reads a batch's table of accounts, which has a row for each account and a column for each input."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, TariffError, listing, quoted
from tariffdsl.base.typed import (
    DOUBTFUL_MARK,
    GROUPED,
    doubtful_numbers,
    grouped_beside_whole,
    grouping_marks,
    parse_date,
)
from tariffdsl.batch.totals import Suspect, Verdict, suspects_among
from tariffdsl.engine.accounts.request import Books, refuse_unknown_key, refuse_unknown_setting
from tariffdsl.inputs.documents import set_value, typed_value
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.inputs.values import name_among
from tariffdsl.language.model.supplied import ENGINE_KEYS
from tariffdsl.tables.frames import GivenFrame
from tariffdsl.tables.reading import Table, read_table
from tariffdsl.tables.rows import ROUNDED_ID, UNCALCULATED, Row, never_calculated

ACCOUNT = "account"
_IGNORED = " "
_QUANTITY = re.compile(r"([-+]?\d+(?: \d{3})*(?:[.,]\d+)?) ?(?:[^\W\d].*|%)?")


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

    def renamed(self, name_for: Callable[[str], str | None]) -> "RowFormat":
        """Give the columns and settings other names. Those whose name becomes None are ignored."""
        names = [_IGNORED if (new := name_for(name)) is None else new for name in self.names]
        settings = [(new, text) for name, text in self.settings if (new := name_for(name))]
        return self._replace(names=names, settings=settings)


class Accounts(NamedTuple):
    """Each account's rows as they were written. The task that bills them parses their inputs."""

    row_format: RowFormat
    rows_of: dict[str, list[Row]]
    # A remark on each row that is no account's.
    left_out: list[str]
    # The rows that are taken for customers in spite of their names.
    named_like_totals: list[Suspect]


def _column_names(table: Table, books: Books, ignored: Sequence[str], ignore_option: str) -> list[str]:
    known = [ACCOUNT, *ENGINE_KEYS, *(name for book in books for name in (book.name, *book.inputs, *book.groups))]
    names = []
    for heading in table.header:
        if heading.casefold() in map(str.casefold, ignored):
            names.append(_IGNORED)
            continue
        first, dot, rest = heading.replace(" ", "_").partition(".")
        name = name_among(first, known)
        if name is None and heading:
            try:
                refuse_unknown_key(books, first, f"column {quoted(heading)}")
            except InputError as error:
                raise TariffError(
                    f"{error}\nIf it is no input, add {ignore_option}{quoted(heading)}.", place=table.name
                ) from None
        names.append(f"{name or ''}{dot}{rest}")
        if heading and names[-1].casefold() in map(str.casefold, names[:-1]):
            raise TariffError(f"the column {quoted(heading)} stands twice", "keep one", place=table.name)
    return names


def _is_uncalculated(name: str, cell: str) -> bool:
    return cell == UNCALCULATED and name != _IGNORED


def _account_row(number: int, cells: list[str], row_format: RowFormat) -> AccountRow:
    names = row_format.names
    written = {name: cell for name, cell in zip(names, cells, strict=False) if cell and name != _IGNORED}
    row = AccountRow(number, written.pop(ACCOUNT, ""), {})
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
        for name, text in (*written.items(), *row_format.settings):
            set_value(row.inputs, name, typed_value(text, name))
        for name, value in row_format.values:
            set_value(row.inputs, name, value)
    except InputError as error:
        return row._replace(fault=error)
    return row if row.account else row._replace(fault=TariffError("it has no account"))


def _without_misread_numbers(row: AccountRow, cells: list[str], doubtful: dict[int, set[str]]) -> AccountRow:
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


def _checked_row(row_format: RowFormat, number: int, cells: list[str]) -> AccountRow:
    row = _account_row(number, cells, row_format)
    if number in row_format.possible_totals:
        hint = "delete the row if it is a total; if it is a customer, fill in its group and dates, or rename it"
        return row._replace(fault=TariffError("this could be a customer or a row of totals", hint))
    return _without_misread_numbers(row, cells, row_format.doubtful)


def account_rows(row_format: RowFormat, written: list[Row]) -> list[AccountRow]:
    """Parse and check the rows of one account."""
    rows = [_checked_row(row_format, number, cells) for number, cells in written]
    return _without_double_billing(rows) if len(rows) > 1 else rows


def _doubtful_cells(table: Table, names: list[str]) -> dict[int, set[str]]:
    """Find, by column, the cells whose mark could be a decimal or a thousands mark."""
    numbers: dict[int, dict[str, str]] = {}
    for position, name in enumerate(names):
        if name not in (ACCOUNT, _IGNORED):
            cells = {row[position] for _, row in table.rows if position < len(row)}
            numbers[position] = {cell: match[1] for cell in cells if (match := _QUANTITY.fullmatch(cell))}
    with_commas = {number for column in numbers.values() for number in column.values() if "," in number}
    # A file that commas separate has decimal commas only if some number, such as 0,5, shows that.
    groups_by_commas = table.delimiter == "," and all(map(GROUPED.fullmatch, with_commas))
    found = {}
    for position, column in numbers.items():
        written = set(column.values())
        doubtful = doubtful_numbers(written) | grouped_beside_whole(written, grouping_marks(table.delimiter))
        if groups_by_commas:
            doubtful |= with_commas
        if doubtful & written:
            found[position] = {cell for cell, number in column.items() if number in doubtful}
    return found


def _rows_left_out(table: Table, suspects: list[Suspect]) -> dict[int, str]:
    """Return a remark on each repeated header and row of totals, by the row's number."""
    remarks = {
        number: f"row {number} repeats the header, and is left out"
        for number, cells in table.rows
        if cells == table.header
    }
    for number, label, verdict in suspects:
        if verdict is Verdict.LEFT_OUT:
            remarks[number] = f"row {number}, {quoted(label)}, is a row of totals, and is left out"
    return dict(sorted(remarks.items()))


def _accounts_in(table: Table, row_format: RowFormat) -> Accounts:
    at = row_format.names.index(ACCOUNT) if ACCOUNT in row_format.names else limits.TABLE_COLUMNS
    inputs = {position: name for position, name in enumerate(row_format.names) if name not in (ACCOUNT, _IGNORED)}
    body = [(number, cells) for number, cells in table.rows if cells != table.header]
    suspects = suspects_among(body, at, inputs)
    left_out = _rows_left_out(table, suspects)
    rows_of: dict[str, list[Row]] = {}
    for number, cells in table.rows:
        if number not in left_out:
            rows_of.setdefault(cells[at] if at < len(cells) else "", []).append((number, cells))
    if not rows_of:
        raise TariffError("there are no accounts under the header", "; ".join(left_out.values()), place=table.name)
    titles = [quoted(" ".join(filter(None, cells))) for cells in table.titles]
    remarks = [f"{title} stands above the header, and is left out" for title in titles]
    in_doubt = frozenset(each.number for each in suspects if each.verdict is Verdict.IN_DOUBT)
    customers = [each for each in suspects if each.verdict is Verdict.CUSTOMER]
    return Accounts(row_format._replace(possible_totals=in_doubt), rows_of, [*remarks, *left_out.values()], customers)


def _is_plain_date(text: str) -> bool:
    try:
        parse_date(text)
    except BadValueError:
        return False
    return True


def _normalise_dates(table: Table, names: list[str]) -> None:
    """Rewrite serial numbers, months' names and slashed dates in place, as plain dates.

    A date that stays unclear is left as it is, and its row is refused later.
    """
    positions = [position for position, name in enumerate(names) if name in ("from", "to")]
    written = {cells[at] for _, cells in table.rows for at in positions if at < len(cells)}
    odd = sorted(text for text in written if text and not _is_plain_date(text))
    if not odd:
        return
    # This imports NumPy, which most tables do not need.
    from tariffdsl.meters.timestamps.written_times import plain_dates

    plain = plain_dates(odd, table.is_1904)
    for _, cells in table.rows:
        for at in positions:
            if at < len(cells):
                cells[at] = plain.get(cells[at], cells[at])


def read_accounts(
    path: Path | GivenFrame,
    books: Books,
    settings: Sequence[tuple[str, str]],
    sheet: str | None,
    ignored: Sequence[str],
    ignore_option: str,
) -> Accounts:
    """Read the table and group its rows by account. A bad header is refused here, and a bad row when it is billed."""
    table = read_table(path, lambda cells: ACCOUNT in map(str.casefold, cells), sheet)
    if not table.header:
        _, first_cells = table.rows[0]
        raise TariffError(
            f"no column is headed {ACCOUNT}",
            f"the first row has {listing(map(quoted, first_cells[:8]))}",
            place=path,
        )
    for name, _ in settings:
        refuse_unknown_setting(books, name, f"--set {name}")
    names = _column_names(table, books, ignored, ignore_option)
    _normalise_dates(table, names)
    doubtful = _doubtful_cells(table, names)
    return _accounts_in(table, RowFormat(names, settings, doubtful, frozenset()))
