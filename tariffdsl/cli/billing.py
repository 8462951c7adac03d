"""The commands that make and check one bill."""

from pathlib import Path

import click

from tariffdsl.api import load
from tariffdsl.cli.shell import billing_arguments, format_option, read_input, show, tell
from tariffdsl.render.bill_data import bill_csv, bill_json


@click.command("eval")
@billing_arguments
@format_option("text", "json", "csv")
def evaluate(rules: tuple[str, ...], input_path: Path, settings: list[tuple[str, str]], output_format: str) -> None:
    """Print the bill for an input file."""
    tariff, inputs = load(*rules), read_input(input_path, settings)
    with inputs.naming_places():
        bill = tariff.bill(inputs)
    if output_format == "json":
        show(bill_json(bill))
        return
    from tariffdsl.render.bill_text import bill_text, remarks_text

    show(bill_csv(bill) if output_format == "csv" else bill_text(bill))
    for remark in remarks_text(bill.warnings, bill.notes) if output_format == "csv" else ():
        tell(remark)


@click.command("list")
def list_tariffs() -> None:
    """List the bundled tariffs, with their groups and validity."""
    from tariffdsl.model.checker import load_rulebook
    from tariffdsl.model.loader import bundled_names

    for book in map(load_rulebook, bundled_names()):
        show(
            f"{book.name}: {book.title}\n  valid   {str(book.dates) or 'on any date'}\n  groups  {', '.join(book.groups)}"
        )


COMMANDS = [evaluate, list_tariffs]
