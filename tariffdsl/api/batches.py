"""Bills a table of accounts."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from tariffdsl.api.portfolios import Portfolio
from tariffdsl.api.result import Forms, Result, table_of, warnings_among
from tariffdsl.base.errors import listing, quoted
from tariffdsl.base.text import counted
from tariffdsl.batch.accounts.reading import Accounts
from tariffdsl.batch.accounts.rows import ACCOUNT
from tariffdsl.batch.executors.executor import Executor
from tariffdsl.batch.results.closing import last_bills, left_behind
from tariffdsl.batch.results.tables import BILL_COLUMNS, Results, bill_table, line_table
from tariffdsl.batch.run import bill_batch
from tariffdsl.batch.shards import Batch, Report
from tariffdsl.engine.accounts.request import Books, pinned_notes
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.output.bill_data import FORMAT
from tariffdsl.tables.coded.writing import TextColumns, arrow_columns, text_rows
from tariffdsl.tables.frames import GivenFrame, path_or_frame
from tariffdsl.tables.writing import Header

if TYPE_CHECKING:
    import pyarrow

_MOST_NOTES = 10
_MOST_SHOWN = 10


def unwatched(count: int) -> None:
    """Show no progress."""


def remarks_on_rows(accounts: Accounts, report: Report, path: object) -> Iterator[str]:
    """Remark on the rows that are left out, and on those that may be totals."""
    for remark in accounts.left_out:
        yield f"note: {path}: {remark}"
    refused = {number for number, _, _ in report.results.refusals}
    for number, label, _ in accounts.named_like_totals:
        if number not in refused:
            yield f"warning: {path}: row {number}, {quoted(label)}, is billed as a customer; delete it if it is a total"


def remarks_on_inputs(report: Report, meter_path: object) -> Iterator[str]:
    """Remark on the meters and inputs that no bill used, and on what was inferred about the files."""
    results = report.results
    if unclaimed := report.unclaimed:
        some = listing(map(quoted, unclaimed[:3]))
        yield f"warning: no account for {counted(len(unclaimed), 'meter')} in {meter_path}, such as {some}"
    if report.rows_without_id:
        rows = counted(report.rows_without_id, "row")
        yield f"warning: no meter id on {rows} in {meter_path}, which no bill includes"
    for key, count in results.unused.items():
        yield f"note: {key} changes nothing on {counted(count, 'bill')}"
    file_notes = results.file_notes
    for note in file_notes[:_MOST_NOTES]:
        yield f"note: {note}"
    if (hidden := len(file_notes) - _MOST_NOTES) > 0:
        yield f"note: {counted(hidden, 'more note')} on files; tariffdsl meter shows a file's own"


def remarks_on_batch(
    portfolio: Portfolio, accounts: Accounts, job: Batch, report: Report, out: object
) -> Iterator[str]:
    """List all that is said of a batch. `out` names its table of bills."""
    results = report.results
    yield from remarks_on_rows(accounts, report, portfolio.accounts)
    for note in pinned_notes(job.terms.rules.books):
        yield f"note: {note}"
    for number, account, refusal in results.refusals:
        yield f"{portfolio.accounts}: row {number}, account {quoted(account)}: {refusal}"
    if job.earlier and (left := left_behind(job.earlier, results.billed_accounts)):
        some = listing(map(quoted, left[:3]))
        yield (
            f"warning: {out} lacks the balances of {counted(len(left), 'account')}, such as {some}; "
            "give the earlier bills to the next run too"
        )
    yield from remarks_on_inputs(report, portfolio.meter)


def summary(results: Results, verb: str, where: str = "") -> str:
    """Count the bills and the refusals in one sentence."""
    warned = f", {results.warned_bills} with warnings" if results.warned_bills else ""
    refused = counted(len(results.refusals), "account")
    return f"{verb} {counted(results.bill_count, 'bill')}{where}{warned}; {refused} refused."


def _refused_rows(results: Results) -> list[dict[str, object]]:
    return [{"row": number, ACCOUNT: account, "cause": cause} for number, account, cause in results.refusals]


def _refused_table(results: Results) -> "pyarrow.Table":
    import pyarrow

    schema = pyarrow.schema({"row": pyarrow.int64(), ACCOUNT: pyarrow.string(), "cause": pyarrow.string()})
    return pyarrow.Table.from_pylist(_refused_rows(results), schema)


def _arrow(table: Callable[[Results], tuple[Header, TextColumns]], results: Results) -> "pyarrow.Table":
    return arrow_columns(*table(results))


def _records(header: Header, columns: TextColumns) -> list[dict[str, str | None]]:
    return [dict(zip(header, row, strict=True)) for row in text_rows(columns)]


def _data(results: Results) -> dict[str, object]:
    return {
        "format": FORMAT,
        "bills": _records(*bill_table(results)),
        "lines": _records(*line_table(results)),
        "refused": _refused_rows(results),
    }


def _first_of(texts: Sequence[str], attribute: str) -> list[str]:
    hidden = len(texts) - _MOST_SHOWN
    more = [f"And {hidden} more in `{attribute}`."] if hidden > 0 else []
    return [*texts[:_MOST_SHOWN], *more]


def _fragment(results: Results, remarks: Sequence[str]) -> str:
    # Only a notebook needs Jinja.
    from tariffdsl.pages.notebook import table_fragment

    header = [heading for heading in BILL_COLUMNS if heading != "warnings"]
    sides = "".join("r" if BILL_COLUMNS[heading] == "money" else "l" for heading in header)
    _, columns = bill_table(results)
    rows = [[cell or "" for cell in cells] for cells in islice(text_rows(columns[: len(header)]), _MOST_SHOWN)]
    hidden = results.bill_count - len(rows)
    more = [f"And {hidden} more in `bills`."] if hidden else []
    warnings = [f"warning: {warning}" for warning in results.warnings]
    said = [*more, *_first_of(warnings, "warnings"), *_first_of(remarks, "remarks")]
    return table_fragment(summary(results, "Made"), header, rows, sides, said)


def _earlier_bills(after: object) -> dict[str, EarlierBill] | None:
    """Read each account's last bill from earlier results, or from their tables of bills."""
    given = after if isinstance(after, list | tuple) else [after]
    if after is None or not given:
        return None
    tables: list[Path | GivenFrame] = []
    for each in given:
        if not isinstance(each, Result):
            tables.append(path_or_frame(each, "after"))
        elif bills := table_of(each, "batch", "bills", "after"):
            tables.append(GivenFrame(bills, "after"))
    return last_bills(tables)


def batch(books: Books, portfolio: Portfolio, after: object) -> Result:
    """Bill the accounts in this process, and keep the tables that the command would write."""
    accounts = portfolio.read(books)
    earlier = _earlier_bills(after)
    job = Batch(portfolio.terms(books, accounts.row_format, with_lines=True), accounts, earlier, Executor(), None)
    report = bill_batch(job, unwatched)
    results = report.results
    tables = {
        "bills": partial(_arrow, bill_table, results),
        "lines": partial(_arrow, line_table, results),
        "refused": partial(_refused_table, results),
    }
    remarks = list(remarks_on_batch(portfolio, accounts, job, report, "the table of bills"))
    fragment = partial(_fragment, results, remarks)
    forms = Forms(partial(_data, results), partial(summary, results, "Made"), tables, fragment=fragment)
    warnings = [*results.warnings, *warnings_among(remarks)]
    return Result("batch", forms, ok=not results.refusals, remarks=remarks, warnings=warnings)
