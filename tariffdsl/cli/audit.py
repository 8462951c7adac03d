"""The command that checks an invoice against our bill."""

from pathlib import Path

import click

from tariffdsl.api import audits, load_books
from tariffdsl.base.errors import TariffError
from tariffdsl.cli.shell import (
    FILE,
    Settings,
    after_option,
    billing_arguments,
    format_option,
    point_option,
    read_input,
    show_result,
)


@click.command()
@billing_arguments
@after_option
@click.option(
    "--invoice",
    "invoice_path",
    type=FILE,
    required=True,
    help="An XML invoice from KSeF, amounts typed from an invoice, or a bill's JSON.",
)
@point_option
@click.option(
    "--tolerance", default="0", metavar="AMOUNT", help="The largest difference to accept, in zł.  [default: none]"
)
@format_option("text", "json", "html")
def audit(
    rules: tuple[str, ...],
    input_path: Path,
    settings: Settings,
    earlier: Path | None,
    invoice_path: Path,
    point: str | None,
    tolerance: str,
    output_format: str,
) -> None:
    """Compare an invoice with our bill, and look for the cause of a difference. Exits 1 if anything differs."""

    try:
        accepted = audits.read_tolerance(tolerance, "--tolerance")
    except TariffError as error:
        raise click.UsageError(str(error)) from None
    books = load_books(rules)
    inputs = read_input(input_path, settings)
    try:
        result = audits.audit(books, inputs, invoice_path, earlier, point, accepted)
    except audits.TypedInvoiceError:
        raise click.UsageError("--point chooses a supply point of an XML invoice, and this one is typed") from None
    show_result(result, output_format)
