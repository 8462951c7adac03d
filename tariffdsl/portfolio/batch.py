"""Bills a table of accounts as their meters stream past, and writes the results."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base.errors import MissingInputError, TariffError
from tariffdsl.base.files import replacing
from tariffdsl.engine.request import Books
from tariffdsl.meters.intervals import Meter
from tariffdsl.portfolio.accounts import ACCOUNT, AccountRow
from tariffdsl.portfolio.closing import CARRIED, closing_cells
from tariffdsl.portfolio.partition import Outcome, bill_rows
from tariffdsl.portfolio.shared_files import SharedFiles
from tariffdsl.render.bill_data import LINE_COLUMNS, TOTALS, line_row
from tariffdsl.tables.writing import Cell, Header, Rows, write_table

BILL_COLUMNS: Header = {
    ACCOUNT: "text",
    "from": "date",
    "to": "date",
    **dict.fromkeys(TOTALS, "money"),
    "group": "text",
    "warnings": "text",
}
BATCH_LINE_COLUMNS: Header = {ACCOUNT: "text", "kind": "text", **LINE_COLUMNS}


class Batch(NamedTuple):
    books: Books
    accounts: list[AccountRow]
    folder_for: Callable[[str], Path]
    meter_path: Path | None
    monthly: bool


class Report(NamedTuple):
    outcomes: list[Outcome]
    # Ids in the meter file that no account has.
    unclaimed: list[str]


def _with_files(row: AccountRow, files: SharedFiles, folder_for: Callable[[str], Path]) -> AccountRow:
    inputs = dict(row.inputs)
    try:
        files.load_into(inputs, folder_for)
    except TariffError as error:
        return row._replace(fault=row.fault or error)
    return row._replace(inputs=inputs)


def bill_accounts(batch: Batch, advance: Callable[[int], None]) -> Report:
    rows_of: dict[str, list[AccountRow]] = {}
    for row in batch.accounts:
        rows_of.setdefault(row.account, []).append(row)
    files, outcomes, unclaimed = SharedFiles(batch.books), dict[str, list[Outcome]](), []

    def bill(account: str, meter: Meter | TariffError | None) -> None:
        rows = rows_of[account]
        advance(0 if account in outcomes else len(rows))
        found = bill_rows(
            batch.books, [_with_files(row, files, batch.folder_for) for row in rows], meter, monthly=batch.monthly
        )
        # The row is kept as it was typed, without the data that it named.
        outcomes[account] = [outcome._replace(row=row) for outcome, row in zip(found, rows, strict=True)]

    if batch.meter_path:
        from tariffdsl.meters.stream import MeterStream

        stream = MeterStream(batch.meter_path, rows_of, batch.books[0].timezone)
        for account, meter in stream:
            bill(account, meter)
        unclaimed = [name for name in stream.last_blocks if name and name not in rows_of]
    for account in [account for account in rows_of if account not in outcomes]:
        bill(account, None)
        if batch.meter_path:
            outcomes[account] = [_without_meter(outcome, batch.meter_path) for outcome in outcomes[account]]
    return Report(
        sorted((outcome for each in outcomes.values() for outcome in each), key=lambda outcome: outcome.row.number),
        unclaimed,
    )


def _without_meter(outcome: Outcome, path: Path) -> Outcome:
    error = outcome.refusal
    if not (isinstance(error, MissingInputError) and error.key in ("energy", "meter")):
        return outcome
    return outcome._replace(refusal=TariffError(f"{path} has no rows for this account", str(error)))


def _bill_table(outcomes: list[Outcome]) -> tuple[Header, Rows]:
    bills = [(outcome.row.account, bill, closing_cells(bill)) for outcome in outcomes for bill in outcome.bills]
    extra = sorted(
        {heading for _, _, cells in bills for heading in cells}, key=lambda heading: (heading == CARRIED, heading)
    )
    rows = (
        [
            account,
            bill.start,
            bill.end,
            bill.net,
            bill.vat,
            bill.gross,
            bill.due,
            bill.group,
            " ".join(bill.warnings),
            *map(cells.get, extra),
        ]
        for account, bill, cells in bills
    )
    return {**BILL_COLUMNS, **{heading: "text" if heading == CARRIED else "number" for heading in extra}}, rows


def _line_rows(outcomes: list[Outcome]) -> Iterator[list[Cell]]:
    for outcome in outcomes:
        for bill in outcome.bills:
            for kind, lines in (("line", bill.lines), ("settlement", bill.settlement)):
                yield from ([outcome.row.account, kind, *line_row(line)] for line in lines)


def _line_table(outcomes: list[Outcome]) -> tuple[Header, Rows]:
    return BATCH_LINE_COLUMNS, _line_rows(outcomes)


def run_batch(batch: Batch, out: Path, lines_out: Path | None, advance: Callable[[int], None]) -> Report:
    """The drafts are opened first, so a place that cannot be written is found before the work is done."""
    tables = [(out, _bill_table), *([(lines_out, _line_table)] if lines_out else [])]
    with ExitStack() as stack:
        drafts = [stack.enter_context(replacing(path)) for path, _ in tables]
        report = bill_accounts(batch, advance)
        for draft, (path, table) in zip(drafts, tables, strict=True):
            try:
                write_table(draft, path.suffix, *table(report.outcomes))
            except OSError as error:
                raise TariffError(f"cannot be written: {error.strerror or error}", place=path) from None
    return report
