"""The command that compares two editions, two days or two rule files."""

from contextlib import nullcontext
from itertools import chain
from pathlib import Path

import click

from tariffdsl.api import functions
from tariffdsl.api.differences import BothSides, difference_of, difference_result
from tariffdsl.api.portfolios import Portfolio
from tariffdsl.base.files import refuse_overwriting, replacing
from tariffdsl.cli.batch import (
    check_outputs,
    executor_for,
    ignore_option,
    jobs_option,
    meter_option,
    monthly_option,
    sheet_option,
    unwinding_when_stopped,
)
from tariffdsl.cli.read_files import files_of_accounts, rule_files, with_contents
from tariffdsl.cli.shell import FILE, Settings, counted, format_option, progress_bar, set_option, show_result
from tariffdsl.tables.coded.writing import write_columns
from tariffdsl.tools.diff.data import BILL_PAIR_COLUMNS, bill_pair_columns
from tariffdsl.tools.diff.impact import Impact

_NEEDING_ACCOUNTS = ("shared_rules", "meter_path", "monthly", "out", "sheet", "ignored", "jobs", "settings")


def _refuse_idle_options(context: click.Context) -> None:
    for option in context.command.params:
        is_typed = context.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
        if is_typed and option.name in _NEEDING_ACCOUNTS:
            raise click.UsageError(f"{option.opts[0]} needs --accounts")


def _billed(both: BothSides, sources: list[Path], out: Path | None, jobs: int) -> tuple[Impact, list[str]]:
    """Bill the accounts under both sides. The draft of --out is opened first, so a bad place is found early."""
    named = [path for terms in both.sides for path in files_of_accounts(terms, both.rows)]
    refuse_overwriting([out] if out else [], chain(rule_files(both.books), with_contents(sources), named))
    count = len(both.sides) * len(both.rows)
    with unwinding_when_stopped(), replacing(out) if out else nullcontext() as draft:
        with executor_for(jobs, None) as executor, progress_bar(count, "Billing") as advance:
            impact, remarks = both.bill(executor, advance)
        if out and draft:
            write_columns(draft, out.suffix, BILL_PAIR_COLUMNS, bill_pair_columns(impact))
            refused = counted(len(impact.refused_accounts), "account")
            remarks.append(f"Wrote {counted(len(impact.bills), 'bill')} to {out}; {refused} refused.")
    return impact, remarks


@click.command()
@click.argument("old")
@click.argument("new")
@click.option("--accounts", "accounts_path", type=FILE, help="Bill this table of accounts under both, as batch does.")
@click.option(
    "--with", "shared_rules", multiple=True, metavar="RULES", help="A tariff that is on both sides' invoices."
)
@meter_option
@monthly_option
@click.option("--out", type=FILE, help="Each bill's old and new totals, as .csv, .parquet or .xlsx.")
@sheet_option
@ignore_option
@jobs_option
@set_option
@format_option("text", "json", "html")
def diff(
    old: str,
    new: str,
    accounts_path: Path | None,
    shared_rules: tuple[str, ...],
    meter_path: Path | None,
    monthly: bool,
    out: Path | None,
    sheet: str | None,
    ignored: tuple[str, ...],
    jobs: int,
    settings: Settings,
    output_format: str,
) -> None:
    """Compare two editions, two days or two rule files, and show who wins and who loses.

    OLD and NEW are each RULES or RULES@DATE. With no date, a tariff stands for its rules on its last day;
    two that end on the same day are compared on all the days that they share.
    """
    if accounts_path is None:
        _refuse_idle_options(click.get_current_context())
        show_result(functions.diff(old, new), output_format)
        return
    sources = list(filter(None, (accounts_path, meter_path)))
    check_outputs([out] if out else [], sources)
    found = difference_of(old, new)
    both = BothSides(found, Portfolio(accounts_path, meter_path, monthly, ignored, sheet, settings), shared_rules)
    impact, remarks = _billed(both, sources, out, jobs)
    show_result(difference_result(found, impact, remarks), output_format)
