"""The command that shows how a bill was worked out."""

from pathlib import Path

import click

from tariffdsl.api import load
from tariffdsl.api.explanations import FULL_DEPTH
from tariffdsl.cli.shell import (
    Settings,
    after_option,
    billing_arguments,
    format_option,
    read_input,
    show_result,
)


@click.command()
@billing_arguments
@after_option
@click.option("--line", metavar="ID", help="Explain one charge or balance, such as reactive or energy.peak.")
@click.option(
    "--depth", type=click.IntRange(0, FULL_DEPTH), help="How many levels to open.  [default: 1; all for JSON]"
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

    tariff = load(*rules)
    inputs = read_input(input_path, settings)
    show_result(tariff.explain(inputs, after=earlier, line=line, depth=FULL_DEPTH if full else depth), output_format)
