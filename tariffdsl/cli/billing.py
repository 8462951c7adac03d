"""The commands that make, explain and check one bill."""

from collections.abc import Mapping
from pathlib import Path

import click

from tariffdsl.api import load_books
from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import refuse_overwriting, write_text
from tariffdsl.cli.read_files import files_of_input, rule_files, with_contents
from tariffdsl.cli.shell import (
    FILE,
    Settings,
    after_option,
    as_shown,
    billing_arguments,
    finish,
    format_option,
    read_after,
    read_input,
    show,
    tell,
)
from tariffdsl.engine.accounts.account import Account, read_account
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill
from tariffdsl.inputs.documents import InputFile
from tariffdsl.output.bill_data import bill_data, bill_json, bills_csv, json_text

_FULL_DEPTH = 100


def _bills_as(output_format: str, account: Account, *, monthly: bool) -> str:
    if output_format == "html":
        from tariffdsl.pages.bill_page import bill_page
        from tariffdsl.pages.months_page import months_page

        return months_page(account) if monthly else bill_page(account)
    bills = bills_of(account)
    if output_format == "json":
        return json_text(list(map(bill_data, bills))) if monthly else bill_json(bills[0])
    from tariffdsl.output.bill_text import bill_text, remarks_text

    if output_format == "text":
        return "\n\n".join(map(bill_text, bills))
    # A CSV has no place for warnings and notes.
    for remark in dict.fromkeys(remark for bill in bills for remark in remarks_text(bill.warnings, bill.notes)):
        tell(remark)
    return bills_csv(bills)


@click.command("eval")
@billing_arguments
@after_option
@click.option("--monthly", is_flag=True, help="Make a bill for each calendar month; as JSON, a list of bills.")
@format_option("text", "json", "csv", "html")
@click.option("--out", type=FILE, help="Write the bill to this file, in UTF-8, instead of printing it.")
def evaluate(
    rules: tuple[str, ...],
    input_path: Path,
    settings: Settings,
    earlier: Path | None,
    monthly: bool,
    output_format: str,
    out: Path | None,
) -> None:
    """Print the bill for an input file, or store it with --out."""
    books, inputs = load_books(rules), read_input(input_path, settings)
    if out:
        refuse_overwriting([out], [*rule_files(books), *files_of_input(books, inputs), *filter(None, [earlier])])
    with inputs.naming_places():
        account = read_account(books, inputs, monthly=monthly, earlier=read_after(earlier))
        text = _bills_as(output_format, account, monthly=monthly)
    if out:
        write_text(out, as_shown(text))
    else:
        show(text)


@click.command()
@billing_arguments
@after_option
@click.option("--line", metavar="ID", help="Explain one charge or balance, such as reactive or energy.peak.")
@click.option(
    "--depth", type=click.IntRange(0, _FULL_DEPTH), help="How many levels to open.  [default: 1; all for JSON]"
)
@click.option("--full", is_flag=True, help="Open every level, down to the inputs.")
@format_option("text", "json")
def explain(
    rules: tuple[str, ...],
    input_path: Path,
    settings: Settings,
    earlier: Path | None,
    line: str | None,
    depth: int | None,
    full: bool,
    output_format: str,
) -> None:
    """Show how each amount was worked out, and why other charges do not apply."""
    from tariffdsl.tools.explain.explanation import explain as explained_bill
    from tariffdsl.tools.explain.output import explanation_data, explanation_text

    books, inputs = load_books(rules), read_input(input_path, settings)
    with inputs.naming_places():
        explained = explained_bill(read_account(books, inputs, monthly=False, earlier=read_after(earlier)))
    explained = explained if line is None else explained.only(line)
    levels = _FULL_DEPTH if full or (depth is None and output_format == "json") else 1 if depth is None else depth
    is_json = output_format == "json"
    show(
        json_text(explanation_data(explained, levels))
        if is_json
        else explanation_text(explained, levels, is_whole=line is None)
    )


@click.command()
@billing_arguments
@after_option
@click.option(
    "--invoice", "invoice_path", type=FILE, required=True, help="Amounts typed from an invoice, or a bill's JSON."
)
@click.option(
    "--tolerance", default="0", metavar="AMOUNT", help="The largest difference to accept, in zł.  [default: none]"
)
@format_option("text", "json")
def audit(
    rules: tuple[str, ...],
    input_path: Path,
    settings: Settings,
    earlier: Path | None,
    invoice_path: Path,
    tolerance: str,
    output_format: str,
) -> None:
    """Compare an invoice with our bill, and look for the cause of a difference. Exits 1 if anything differs."""
    from tariffdsl.output.bill_text import remarks_text
    from tariffdsl.tools.audit.causes import matching_changes, with_files_read
    from tariffdsl.tools.audit.comparison import read_amount
    from tariffdsl.tools.audit.findings import audit as findings_of
    from tariffdsl.tools.audit.report import audit_data, audit_text

    try:
        accepted = read_amount(tolerance, "--tolerance")
    except TariffError as error:
        raise click.UsageError(str(error)) from None
    if accepted < 0:
        raise click.UsageError("--tolerance cannot be negative")
    books, inputs, invoice = load_books(rules), read_input(input_path, settings), InputFile(invoice_path)
    with inputs.naming_places():
        account = read_account(books, inputs, monthly=False, earlier=read_after(earlier))
        (bill,) = bills_of(account)
    with invoice.naming_places():
        findings = findings_of(bill, books, invoice, accepted)
    loaded = with_files_read(inputs, account)

    def rebill(changed: Mapping[str, str]) -> Bill:
        return bills_of(read_account(books, loaded.changed(changed), monthly=False, earlier=account.earlier))[0]

    def matches(trial: Bill) -> bool:
        return findings_of(trial, books, invoice, accepted).agrees

    changes = [] if findings.agrees else matching_changes(account, rebill, matches)
    for remark in remarks_text(bill.warnings, ()):
        tell(remark)
    if output_format == "json":
        show(json_text(audit_data(findings, changes)))
    else:
        show(audit_text(findings, changes))
    finish(findings.agrees)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@click.option("--out", type=FILE, help="Write the data in the plain layout, as .csv, .parquet or .xlsx.")
@click.option("--stamp", type=click.Choice(["start", "end"]), help="Which end of an interval its time marks.")
@click.option("--column", help="The heading of the import or price column.")
@click.option("--export-column", help="The heading of the export, or none.")
@click.option("--inductive-column", help="The heading of the inductive reactive energy, or none.")
@click.option("--capacitive-column", help="The heading of the capacitive reactive energy, or none.")
@click.option("--decimal-mark", type=click.Choice(["comma", "point"]), help="The other mark groups thousands.")
@click.option("--unit", help="The import's or price's unit: Wh, kWh, MWh, kW, zł/MWh...")
@click.option("--time-column", help="The heading of the time column.")
@click.option("--id", help="The meter to take from a file of several.")
@click.option("--sheet", help="The sheet to take from a workbook.")
@click.option("--clock", type=click.Choice(["local", "winter", "utc"]), help="The clock of times that have no offset.")
@click.option("--dates", type=click.Choice(["day_first", "month_first"]), help="The order in dates with slashes.")
@click.option("--register/--no-register", default=None, help="Whether the values are running totals.")
def meter(files: tuple[Path, ...], out: Path | None, **options: str | bool | None) -> None:
    """Show what is understood of a meter or price file."""
    from tariffdsl.api import read_meter
    from tariffdsl.tools.describe.meter_report import meter_summary, write_plain

    data = read_meter(files, **{name: value for name, value in options.items() if value is not None})
    if out:
        refuse_overwriting([out], with_contents(files))
        write_plain(data, out)
    show(meter_summary(data))
    if data.flaws or data.gaps():
        tell("warning: a bill whose period holds one of the gaps or bad rows will be refused")


COMMANDS = [evaluate, explain, audit, meter]
