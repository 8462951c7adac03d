"""The command that shows how a bill was worked out."""

from pathlib import Path

import click

from tariffdsl.api import load_books
from tariffdsl.cli.shell import (
    Settings,
    after_option,
    billing_arguments,
    format_option,
    read_after,
    read_input,
    show,
    tell,
)
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import pinned_notes
from tariffdsl.output.bill_data import json_text
from tariffdsl.output.bill_text import remarks_text
from tariffdsl.tools.explain.explanation import explain as explained_bill
from tariffdsl.tools.explain.output import explanation_data, explanation_text

_FULL_DEPTH = 100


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

    books = load_books(rules)
    inputs = read_input(input_path, settings)
    with inputs.naming_places():
        explained = explained_bill(read_account(books, inputs, monthly=False, earlier=read_after(earlier)))
    if line is not None:
        explained = explained.only(line)
    for remark in remarks_text(explained.bill.warnings, tuple(pinned_notes(books))):
        tell(remark)
    if full:
        depth = _FULL_DEPTH
    elif depth is None:
        depth = _FULL_DEPTH if output_format == "json" else 1
    if output_format == "json":
        show(json_text(explanation_data(explained, depth)))
    else:
        show(explanation_text(explained, depth, is_whole=line is None))
