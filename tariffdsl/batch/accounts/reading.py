"""Reads a batch's table of accounts, which has a row for each account and a column for each input."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from attrs import evolve, frozen

from tariffdsl.base.errors import BadValueError, InputError, TariffError, listing, quoted
from tariffdsl.base.typed import GROUPED, doubtful_numbers, grouped_beside_whole, grouping_marks, parse_date
from tariffdsl.batch.accounts.rows import ACCOUNT, IGNORED, RowFormat
from tariffdsl.batch.accounts.totals import Suspect, Verdict, suspects_among
from tariffdsl.engine.accounts.request import Books, refuse_unknown_key, refuse_unknown_setting
from tariffdsl.inputs.values import name_among
from tariffdsl.language.model.supplied import ENGINE_KEYS
from tariffdsl.tables.coded.column import Coded, Mask, Positions
from tariffdsl.tables.coded.rows import CodedRows
from tariffdsl.tables.frames import GivenFrame
from tariffdsl.tables.reading import Table, read_table
from tariffdsl.tables.rows import ROUNDED_ID, UNCALCULATED, Row

_QUANTITY = re.compile(r"([-+]?\d+(?: \d{3})*(?:[.,]\d+)?) ?(?:[^\W\d].*|%)?")


@frozen(slots=False, eq=False)
class Accounts:
    """The accounts' rows as they were written. The task that bills them parses their inputs."""

    row_format: RowFormat
    rows: CodedRows
    # This gives each row's account. An account is known by its code, which counts from 0 in the table's order.
    owners: Coded[str]
    # A remark on each row that is no account's.
    left_out: list[str]
    # The rows that are taken for customers in spite of their names.
    named_like_totals: list[Suspect]

    @cached_property
    def _by_account(self) -> Positions:
        return np.argsort(self.owners.codes, kind="stable")

    @cached_property
    def _starts(self) -> Positions:
        return np.cumsum([0, *self.owners.counts()])

    def positions_of(self, account: int) -> Positions:
        return self._by_account[self._starts[account] : self._starts[account + 1]]

    def rows_of(self, account: int) -> list[Row]:
        return list(map(self.rows.row, self.positions_of(account).tolist()))

    def positions_at(self, row_numbers: Positions) -> Positions:
        return np.searchsorted(self.rows.numbers, row_numbers)

    def owners_at(self, row_numbers: Positions) -> Coded[str]:
        return self.owners.taken(self.positions_at(row_numbers))

    def with_all_rows(self, is_chosen: Mask) -> Mask:
        """Widen a choice of rows to all the rows of their accounts."""
        is_account_chosen = np.zeros(len(self.owners.values), np.bool_)
        is_account_chosen[self.owners.codes[is_chosen]] = True
        return is_account_chosen[self.owners.codes]

    def has_own_fault(self) -> Mask:
        """Tell which rows `account_row` refuses for something other than the cells of their inputs."""
        is_odd = self.rows.numbered([*self.rows.surplus, *self.row_format.possible_totals])
        is_nameless = self.owners.where({"", UNCALCULATED}.__contains__)
        return is_odd | is_nameless | self.owners.where(ROUNDED_ID.fullmatch)


def _column_names(table: Table, books: Books, ignored: Sequence[str], ignore_option: str) -> list[str]:
    known = [ACCOUNT, *ENGINE_KEYS, *(name for book in books for name in (book.name, *book.inputs, *book.groups))]
    names = []
    for heading in table.header:
        if heading.casefold() in map(str.casefold, ignored):
            names.append(IGNORED)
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


def _doubtful_cells(table: Table, names: list[str]) -> dict[int, set[str]]:
    """Find, by column, the cells whose mark could be a decimal or a thousands mark."""
    numbers: dict[int, dict[str, str]] = {}
    for position, name in enumerate(names):
        if name not in (ACCOUNT, IGNORED):
            cells = table.rows.columns[position].values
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


def _repeats_header(table: Table) -> Mask:
    repeats = ~table.rows.numbered(table.rows.surplus)
    for heading, column in zip(table.header, table.rows.columns, strict=True):
        if repeats.any():
            repeats &= column.where(heading.__eq__)
    return repeats


def _rows_left_out(headers: list[int], suspects: list[Suspect]) -> dict[int, str]:
    """Return a remark on each repeated header and row of totals, by the row's number."""
    remarks = {number: f"row {number} repeats the header, and is left out" for number in headers}
    for number, label, verdict in suspects:
        if verdict is Verdict.LEFT_OUT:
            remarks[number] = f"row {number}, {quoted(label)}, is a row of totals, and is left out"
    return dict(sorted(remarks.items()))


def _owners_in(rows: CodedRows, names: list[str]) -> Coded[str]:
    if ACCOUNT in names:
        return rows.columns[names.index(ACCOUNT)]
    return Coded([""], np.zeros(len(rows), np.intc))


def _accounts_in(table: Table, row_format: RowFormat) -> Accounts:
    is_header = _repeats_header(table)
    body = table.rows.taken(~is_header)
    suspects = suspects_among(body, _owners_in(body, row_format.names), row_format.input_names)
    left_out = _rows_left_out(table.rows.numbers[is_header].tolist(), suspects)
    rows = body.taken(~body.numbered(left_out))
    if not rows:
        raise TariffError("there are no accounts under the header", "; ".join(left_out.values()), place=table.name)
    titles = [quoted(" ".join(filter(None, cells))) for cells in table.titles]
    remarks = [f"{title} stands above the header, and is left out" for title in titles]
    in_doubt = frozenset(each.number for each in suspects if each.verdict is Verdict.IN_DOUBT)
    return Accounts(
        row_format._replace(possible_totals=in_doubt),
        rows,
        _owners_in(rows, row_format.names),
        left_out=[*remarks, *left_out.values()],
        named_like_totals=[each for each in suspects if each.verdict is Verdict.CUSTOMER],
    )


def _is_plain_date(text: str) -> bool:
    try:
        parse_date(text)
    except BadValueError:
        return False
    return True


def _with_plain_dates(table: Table, names: list[str]) -> Table:
    """Rewrite serial numbers, months' names and slashed dates as plain dates.

    A date that stays unclear is left as it is, and its row is refused later.
    """
    columns = table.rows.columns.copy()
    positions = [position for position, name in enumerate(names) if name in ("from", "to")]
    written = {text for at in positions for text in columns[at].values}
    odd = sorted(text for text in written if text and not _is_plain_date(text))
    if not odd:
        return table
    # This imports the meter reader, which most tables do not need.
    from tariffdsl.meters.timestamps.written_times import plain_dates

    plain = plain_dates(odd, table.is_1904)
    for at in positions:
        columns[at] = columns[at].mapped(lambda text: plain.get(text, text))
    return table._replace(rows=evolve(table.rows, columns=columns))


def read_accounts(
    path: Path | GivenFrame,
    books: Books,
    settings: Sequence[tuple[str, str]],
    sheet: str | None,
    ignored: Sequence[str],
    ignore_option: str,
) -> Accounts:
    """Read the table by columns. A bad header is refused here, and a bad row when it is billed."""
    table = read_table(path, lambda cells: ACCOUNT in map(str.casefold, cells), sheet)
    if not table.header:
        _, first_cells = table.rows.row(0)
        raise TariffError(
            f"no column is headed {ACCOUNT}",
            f"the first row has {listing(map(quoted, first_cells[:8]))}",
            place=path,
        )
    for name, _ in settings:
        refuse_unknown_setting(books, name, f"--set {name}")
    names = _column_names(table, books, ignored, ignore_option)
    table = _with_plain_dates(table, names)
    doubtful = _doubtful_cells(table, names)
    return _accounts_in(table, RowFormat(names, settings, doubtful, frozenset()))
