"""The command that bills a table of accounts."""

import signal
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain
from pathlib import Path

import click

from tariffdsl.api import load_books
from tariffdsl.base.errors import TariffError, listing, quoted
from tariffdsl.base.files import refuse_overwriting
from tariffdsl.batch.accounts import Accounts, read_accounts
from tariffdsl.batch.closing import last_bills, left_behind
from tariffdsl.batch.executors.executor import Executor
from tariffdsl.batch.run import run_batch
from tariffdsl.batch.shards import Batch, Report
from tariffdsl.batch.tasks import Rules, Terms
from tariffdsl.cli.read_files import files_of_accounts, rule_files, with_contents
from tariffdsl.cli.shell import (
    FILE,
    Settings,
    counted,
    finish,
    progress_bar,
    require_extra,
    rules_argument,
    set_option,
    tell,
)
from tariffdsl.engine.accounts.request import pinned_notes
from tariffdsl.tables.writing import check_table_name

_MOST_JOBS = 1024
_MOST_NOTES = 10

# `diff` takes these options too.
meter_option = click.option(
    "--meter", "meter_path", type=FILE, help="Interval data with a meter_id column, or a folder of such files."
)
monthly_option = click.option("--monthly", is_flag=True, help="Make a bill for each calendar month.")
sheet_option = click.option("--sheet", help="The sheet of accounts, in a workbook of several.")
ignore_option = click.option(
    "--ignore", "ignored", multiple=True, metavar="COLUMN", help="A column of ACCOUNTS that is no input."
)
jobs_option = click.option(
    "--jobs", type=click.IntRange(1, _MOST_JOBS), default=1, metavar="N", help="Bill in N processes."
)


def executor_for(jobs: int, address: str | None) -> AbstractContextManager[Executor]:
    """Choose where the tasks run. Only that executor is imported, since Dask is an extra and both are slow to load."""
    if address is not None:
        if jobs > 1 or not address.strip():
            raise click.UsageError("--cluster takes a scheduler's address, and cannot be given with --jobs")
        require_extra("cluster", "distributed", "--cluster")
        from tariffdsl.batch.executors.cluster import cluster

        return cluster(address)
    if jobs > 1:
        from tariffdsl.batch.executors.processes import processes

        return processes(jobs)
    return nullcontext(Executor())


@contextmanager
def unwinding_when_stopped() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, which removes the drafts. A signal that `nohup` has turned off stays off."""
    stops = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    stops = [stop for stop in stops if signal.getsignal(stop) == signal.SIG_DFL]
    try:
        for stop in stops:
            signal.signal(stop, signal.default_int_handler)
        yield
    finally:
        for stop in stops:
            signal.signal(stop, signal.SIG_DFL)


def remarks_on_rows(accounts: Accounts, report: Report, path: Path) -> Iterator[str]:
    """Remark on the rows that are left out, and on those that may be totals."""
    for remark in accounts.left_out:
        yield f"note: {path}: {remark}"
    refused = {number for number, _, _ in report.results.refusals}
    for number, label, _ in accounts.named_like_totals:
        if number not in refused:
            yield f"warning: {path}: row {number}, {quoted(label)}, is billed as a customer; delete it if it is a total"


def remarks_on_inputs(report: Report, meter_path: Path | None) -> Iterator[str]:
    """Remark on the meters and inputs that no bill used, and on what was inferred about the files."""
    results = report.results
    if unclaimed := report.unclaimed:
        some = listing(map(quoted, unclaimed[:3]))
        yield f"warning: no account for {counted(len(unclaimed), 'meter')} in {meter_path}, such as {some}"
    for key, count in Counter(key for _, key in results.unused).items():
        yield f"note: {key} changes nothing on {counted(count, 'bill')}"
    file_notes = sorted(results.file_notes, key=lambda note: (results.file_notes[note], note))
    for note in file_notes[:_MOST_NOTES]:
        yield f"note: {note}"
    if (hidden := len(file_notes) - _MOST_NOTES) > 0:
        yield f"note: {counted(hidden, 'more note')} on files; tariffdsl meter shows a file's own"


def _tell_of_results(
    report: Report, left_behind: list[str], accounts_path: Path, meter_path: Path | None, out: Path
) -> None:
    results = report.results
    for number, account, refusal in results.refusals:
        tell(f"{accounts_path}: row {number}, account {quoted(account)}: {refusal}")
    if left_behind:
        some = listing(map(quoted, left_behind[:3]))
        tell(
            f"warning: {out} lacks the balances of {counted(len(left_behind), 'account')}, such as {some}; "
            "give the earlier bills to the next run too"
        )
    for remark in remarks_on_inputs(report, meter_path):
        tell(remark)
    warned = results.warned_bills
    tell(
        f"Wrote {counted(len(results.bills), 'bill')} to {out}"
        + (f", {warned} with warnings" if warned else "")
        + f"; {counted(len(results.refusals), 'account')} refused."
    )


def check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    """Refuse, as wrong usage, an output that is no kind of table or that is an input."""
    taken = [path.resolve() for path in inputs]
    for path in outputs:
        try:
            check_table_name(path)
        except TariffError as error:
            raise click.UsageError(str(error)) from None
        if any(path.resolve().is_relative_to(other) for other in taken):
            raise click.UsageError(
                f"{path}: this is, or is inside, something that the batch reads or writes; choose another name"
            )
        taken.append(path.resolve())


@click.command()
@rules_argument
@click.argument("accounts_path", metavar="ACCOUNTS", type=FILE)
@meter_option
@monthly_option
@click.option("--out", type=FILE, required=True, help="The bills, as .csv, .parquet or .xlsx.")
@click.option("--lines", "lines_out", type=FILE, help="Also write every line of every bill here.")
@click.option(
    "--after",
    "earlier_paths",
    type=FILE,
    multiple=True,
    metavar="LAST_BILLS",
    help="Open with the balances in the --out file of an earlier batch.",
)
@sheet_option
@ignore_option
@jobs_option
@click.option("--cluster", "address", metavar="ADDRESS", help="Bill on the workers of a running Dask scheduler.")
@click.option("--scratch", type=FILE, metavar="DIR", help="Where meter data may be sorted on disk.")
@set_option
def batch(
    rules: tuple[str, ...],
    accounts_path: Path,
    meter_path: Path | None,
    monthly: bool,
    out: Path,
    lines_out: Path | None,
    earlier_paths: tuple[Path, ...],
    sheet: str | None,
    ignored: tuple[str, ...],
    jobs: int,
    address: str | None,
    scratch: Path | None,
    settings: Settings,
) -> None:
    """Bill a table of accounts. A bad account is listed, and the others are still billed."""
    outputs = list(filter(None, (out, lines_out)))
    sources = list(filter(None, (accounts_path, meter_path, *earlier_paths)))
    check_outputs(outputs, sources)

    books = load_books(rules)
    with unwinding_when_stopped(), executor_for(jobs, address) as executor:
        accounts = read_accounts(accounts_path, books, settings, sheet, ignored)
        rows_of = accounts.rows_of
        earlier = last_bills(earlier_paths) if earlier_paths else None
        terms = Terms(
            Rules(books), accounts.row_format, accounts_path.parent, meter_path, monthly, lines_out is not None
        )
        named = files_of_accounts(terms, chain.from_iterable(rows_of.values()))
        refuse_overwriting(outputs, chain(rule_files(books), with_contents(sources), named))
        if scratch is None and executor.is_remote:
            scratch = out.parent
        job = Batch(terms, rows_of, earlier, executor, scratch)
        with progress_bar(sum(map(len, rows_of.values())), "Billing") as advance:
            report = run_batch(job, out, lines_out, advance)
    left = left_behind(earlier, report.results.billed_accounts) if earlier else []
    for remark in remarks_on_rows(accounts, report, accounts_path):
        tell(remark)
    for note in pinned_notes(books):
        tell(f"note: {note}")
    _tell_of_results(report, left, accounts_path, meter_path, out)
    finish(not report.results.refusals)
