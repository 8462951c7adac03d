"""The command that compares two editions, two days or two rule files."""

from collections.abc import Sequence
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import click

from tariffdsl.base.errors import quoted
from tariffdsl.base.files import refuse_overwriting, replacing
from tariffdsl.batch.accounts import Accounts, read_accounts
from tariffdsl.batch.run import bill_batch
from tariffdsl.batch.shards import Batch, Report
from tariffdsl.batch.tasks import Rules, Terms
from tariffdsl.cli.batch import (
    check_outputs,
    executor_for,
    ignore_option,
    jobs_option,
    meter_option,
    monthly_option,
    remarks_on_inputs,
    remarks_on_rows,
    sheet_option,
    unwinding_when_stopped,
)
from tariffdsl.cli.read_files import files_of_accounts, rule_files, with_contents
from tariffdsl.cli.shell import FILE, Settings, counted, finish, format_option, progress_bar, set_option, show, tell
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.output.bill_data import json_text
from tariffdsl.tables.writing import write_table
from tariffdsl.tools.diff.billing import setup_for
from tariffdsl.tools.diff.data import BILL_PAIR_COLUMNS, bill_pair_rows, difference_data
from tariffdsl.tools.diff.days import Difference, difference
from tariffdsl.tools.diff.impact import Impact, impact_of
from tariffdsl.tools.diff.report import report_of
from tariffdsl.tools.diff.text import difference_text

_NEEDING_ACCOUNTS = ("shared_rules", "meter_path", "monthly", "out", "sheet", "ignored", "jobs", "settings")


class _Portfolio(NamedTuple):
    """The accounts to bill, and the options that go with them."""

    path: Path
    shared_rules: Sequence[str]
    meter_path: Path | None
    monthly: bool
    out: Path | None
    sheet: str | None
    ignored: Sequence[str]
    jobs: int
    settings: Settings

    @property
    def sources(self) -> list[Path]:
        return list(filter(None, (self.path, self.meter_path)))

    @property
    def outputs(self) -> list[Path]:
        return [self.out] if self.out else []


def _refuse_idle_options(context: click.Context) -> None:
    for option in context.command.params:
        is_typed = context.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
        if is_typed and option.name in _NEEDING_ACCOUNTS:
            raise click.UsageError(f"{option.opts[0]} needs --accounts")


def _remarks(portfolio: _Portfolio, accounts: Accounts, report: Report) -> list[str]:
    return [*remarks_on_rows(accounts, report, portfolio.path), *remarks_on_inputs(report, portfolio.meter_path)]


def _tell_of_billing(portfolio: _Portfolio, impact: Impact, old_remarks: list[str], new_remarks: list[str]) -> None:
    for refusal in impact.refusals:
        side = "both sides" if refusal.side == "both" else f"{refusal.side} side"
        tell(f"{portfolio.path}: row {refusal.row}, account {quoted(refusal.account)}, {side}: {refusal.cause}")
    for remark in old_remarks:
        tell(remark if remark in new_remarks else f"{remark} (old side)")
    for remark in new_remarks:
        if remark not in old_remarks:
            tell(f"{remark} (new side)")
    if portfolio.out:
        refused = counted(len(impact.refused_accounts), "account")
        tell(f"Wrote {counted(len(impact.bills), 'bill')} to {portfolio.out}; {refused} refused.")


def _impact(found: Difference, portfolio: _Portfolio) -> Impact:
    """Bill the accounts under both sides. The draft of --out is opened first, so a bad place is found early."""
    shared = [load_rulebook(name) for name in portfolio.shared_rules]
    books = (found.old.book, found.new.book, *shared)
    accounts = read_accounts(portfolio.path, books, portfolio.settings, portfolio.sheet, portfolio.ignored)
    setup = setup_for(found, shared, accounts)
    sides = [
        Terms(Rules(side.books), side.row_format, portfolio.path.parent, portfolio.meter_path, portfolio.monthly, True)
        for side in (setup.old, setup.new)
    ]
    rows = list(chain.from_iterable(accounts.rows_of.values()))
    named = [path for terms in sides for path in files_of_accounts(terms, rows)]
    refuse_overwriting(portfolio.outputs, chain(rule_files(books), with_contents(portfolio.sources), named))
    out = portfolio.out
    with unwinding_when_stopped(), replacing(out) if out else nullcontext() as draft:
        with executor_for(portfolio.jobs, None) as executor, progress_bar(len(sides) * len(rows), "Billing") as advance:
            old, new = [bill_batch(Batch(terms, accounts.rows_of, None, executor, None), advance) for terms in sides]
        impact = impact_of(setup, old.results, new.results)
        if out and draft:
            write_table(draft, out.suffix, BILL_PAIR_COLUMNS, bill_pair_rows(impact))
    _tell_of_billing(portfolio, impact, _remarks(portfolio, accounts, old), _remarks(portfolio, accounts, new))
    return impact


def _formatted(found: Difference, impact: Impact | None, output_format: str) -> str:
    if output_format == "json":
        return json_text(difference_data(found, impact))
    if output_format == "html":
        # Only this format needs Jinja.
        from tariffdsl.pages.difference_page import difference_page

        return difference_page(report_of(found, impact), impact)
    return difference_text(report_of(found, impact))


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
    portfolio = None
    if accounts_path is None:
        _refuse_idle_options(click.get_current_context())
    else:
        portfolio = _Portfolio(accounts_path, shared_rules, meter_path, monthly, out, sheet, ignored, jobs, settings)
        check_outputs(portfolio.outputs, portfolio.sources)
    found = difference(old, load_rulebook(old), new, load_rulebook(new))
    impact = _impact(found, portfolio) if portfolio else None
    show(_formatted(found, impact, output_format))
    finish(impact is None or not impact.refusals)
