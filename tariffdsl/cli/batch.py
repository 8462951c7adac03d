"""The command that bills a table of accounts."""

import signal
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain
from pathlib import Path

import click

from tariffdsl.api import load_books
from tariffdsl.api.batches import remarks_on_batch, summary
from tariffdsl.api.portfolios import Portfolio
from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import refuse_overwriting
from tariffdsl.batch.executors.executor import Executor
from tariffdsl.batch.results.closing import last_bills
from tariffdsl.batch.run import run_batch
from tariffdsl.batch.shards import Batch
from tariffdsl.cli.read_files import files_of_accounts, rule_files, with_contents
from tariffdsl.cli.shell import (
    FILE,
    Settings,
    finish,
    progress_bar,
    require_extra,
    rules_argument,
    set_option,
    tell,
)
from tariffdsl.tables.writing import check_table_name

_MOST_JOBS = 1024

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
    portfolio = Portfolio(accounts_path, meter_path, monthly, ignored, sheet, settings)
    with unwinding_when_stopped(), executor_for(jobs, address) as executor:
        accounts = portfolio.read(books)
        earlier = last_bills(earlier_paths) if earlier_paths else None
        terms = portfolio.terms(books, accounts.row_format, with_lines=lines_out is not None)
        named = files_of_accounts(terms, accounts.rows)
        refuse_overwriting(outputs, chain(rule_files(books), with_contents(sources), named))
        if scratch is None and executor.is_remote:
            scratch = out.parent
        job = Batch(terms, accounts, earlier, executor, scratch)
        with progress_bar(len(accounts.rows), "Billing") as advance:
            report = run_batch(job, out, lines_out, advance)
    for remark in remarks_on_batch(portfolio, accounts, job, report, out):
        tell(remark)
    tell(summary(report.results, "Wrote", f" to {out}"))
    finish(not report.results.refusals)
