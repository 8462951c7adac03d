"""The command that gives the price of each hour."""

from pathlib import Path

import click

from tariffdsl.api import load
from tariffdsl.cli.shell import (
    Settings,
    after_option,
    billing_arguments,
    format_option,
    read_input,
    show,
    show_result,
    tell,
    tell_remarks,
)
from tariffdsl.tools.prices.report import left_out_text, prices_csv, prices_json


@click.command()
@billing_arguments
@after_option
@click.option("--daily", is_flag=True, help="Sum a meter file's energy and cost by day.")
@format_option("text", "json", "csv", "html")
def prices(
    rules: tuple[str, ...], input_path: Path, settings: Settings, earlier: Path | None, daily: bool, output_format: str
) -> None:
    """Print the price of one more kWh in each hour."""
    # This imports NumPy, and `tariffdsl --help` imports every command.
    from tariffdsl.api.prices import found_in

    result = load(*rules).prices(read_input(input_path, settings), after=earlier, daily=daily)
    if output_format in ("text", "html"):
        show_result(result, output_format)
        return
    tell_remarks(result)
    found = found_in(result)
    if output_format == "json":
        show(prices_json(found, daily=daily))
        return
    # A CSV has no place for what is left out.
    for remark in left_out_text(found):
        tell(remark)
    show(prices_csv(found, daily=daily))
