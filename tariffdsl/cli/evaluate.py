"""The command that makes one bill."""

from pathlib import Path

import click

from tariffdsl.api import Tariff, load_books
from tariffdsl.base.files import refuse_overwriting, write_text
from tariffdsl.cli.read_files import files_of_input, rule_files
from tariffdsl.cli.shell import (
    FILE,
    Settings,
    after_option,
    as_shown,
    billing_arguments,
    format_option,
    read_after,
    read_input,
    show,
    tell,
)
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.state.bill import Bill
from tariffdsl.output.bill_data import bills_csv, json_text
from tariffdsl.output.bill_text import bill_text, remarks_text


def _page(account: Account, *, monthly: bool) -> str:
    # Only this format needs Jinja.
    from tariffdsl.pages.bill_page import bill_page
    from tariffdsl.pages.months_page import months_page

    return months_page(account) if monthly else bill_page(account)


def _bills_as(output_format: str, bills: list[Bill], *, monthly: bool) -> str:
    if output_format == "json":
        data = [bill.to_dict() for bill in bills]
        return json_text(data if monthly else data[0])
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
    books = load_books(rules)
    inputs = read_input(input_path, settings)
    if out:
        refuse_overwriting([out], [*rule_files(books), *files_of_input(books, inputs), *filter(None, [earlier])])
    tariff = Tariff(books)
    if output_format == "html":
        with inputs.naming_places():
            text = _page(read_account(books, inputs, monthly=monthly, earlier=read_after(earlier)), monthly=monthly)
    else:
        bills = tariff.monthly_bills(inputs, after=earlier) if monthly else [tariff.bill(inputs, after=earlier)]
        text = _bills_as(output_format, bills, monthly=monthly)
    if out:
        write_text(out, as_shown(text))
    else:
        show(text)
