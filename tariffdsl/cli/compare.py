"""The command that ranks groups, contracts, or the values of an input."""

from pathlib import Path

import click

from tariffdsl.api import comparisons
from tariffdsl.base.errors import BadValueError
from tariffdsl.cli.shell import (
    Settings,
    after_option,
    billing_arguments,
    format_option,
    name_value_pairs,
    read_input,
    show_result,
)
from tariffdsl.tools.compare.offers import load_offers
from tariffdsl.tools.compare.variations import values_of


@click.command()
@billing_arguments
@after_option
@click.option(
    "--vary",
    "variations",
    multiple=True,
    metavar="NAME=VALUES",
    callback=name_value_pairs,
    help="Compare values of an input, not groups: A,B,C or 150..300 or 150..300:10.",
)
@format_option("text", "json", "html")
def compare(
    rules: tuple[str, ...],
    input_path: Path,
    settings: Settings,
    earlier: Path | None,
    variations: Settings,
    output_format: str,
) -> None:
    """Rank groups, contracts, or the values of any input, by cost.

    Tariffs that bill the same service are alternatives, and the first is the current one.
    """

    try:
        values = {name: values_of(text) for name, text in variations}
    except BadValueError as error:
        raise click.BadParameter(str(error), param_hint="--vary") from None
    if len(values) < len(variations):
        raise click.BadParameter("name each input once", param_hint="--vary")
    offers = load_offers(rules)
    inputs = read_input(input_path, settings)
    show_result(comparisons.compare(offers, inputs, values, earlier), output_format)
