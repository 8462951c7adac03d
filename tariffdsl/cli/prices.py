"""The command that gives the price of each hour."""

from pathlib import Path

import click

from tariffdsl.api import load_books
from tariffdsl.cli.shell import Settings, billing_arguments, format_option, read_input, show, tell
from tariffdsl.tools.prices.report import prices_csv, prices_json, prices_text, remarks_of


@click.command()
@billing_arguments
@click.option("--daily", is_flag=True, help="Sum a meter file's energy and cost by day.")
@format_option("text", "json", "csv", "html")
def prices(rules: tuple[str, ...], input_path: Path, settings: Settings, daily: bool, output_format: str) -> None:
    """Print the price of one more kWh in each hour."""
    # This imports NumPy, and `tariffdsl --help` imports every command.
    from tariffdsl.tools.prices.pricing import prices_of

    books = load_books(rules)
    inputs = read_input(input_path, settings)
    with inputs.naming_places():
        result = prices_of(books, inputs)
        if output_format == "html":
            # Only this format needs Jinja.
            from tariffdsl.pages.prices_page import prices_page

            text = prices_page(result, daily=daily)
        else:
            write = {"text": prices_text, "json": prices_json, "csv": prices_csv}[output_format]
            text = write(result, daily=daily)
    if output_format == "csv":
        # A CSV has no place for what is left out or assumed.
        for remark in remarks_of(result):
            tell(remark)
    show(text)
