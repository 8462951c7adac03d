"""The command that ranks groups, contracts, or the values of an input."""

from pathlib import Path

import click

from tariffdsl.base.errors import BadValueError, InputError
from tariffdsl.base.exact import polish
from tariffdsl.cli.shell import (
    Settings,
    after_option,
    billing_arguments,
    format_option,
    name_value_pairs,
    read_after,
    read_input,
    show,
)
from tariffdsl.engine.accounts.reading import has_parts
from tariffdsl.language.model.supplied import PARTS
from tariffdsl.output.bill_data import FORMAT, json_text
from tariffdsl.output.bill_text import remarks_text
from tariffdsl.output.grid import aligned
from tariffdsl.tools.compare.offers import books_of, load_offers
from tariffdsl.tools.compare.ranking import compare as ranking
from tariffdsl.tools.compare.results import Comparison
from tariffdsl.tools.compare.variations import values_of

_MOST_SHOWN = 20


def _comparison_text(comparison: Comparison) -> str:

    rows = [
        [
            str(rank),
            option.name,
            polish(option.net),
            polish(option.gross),
            *([polish(option.due), option.left_text] if comparison.carries else []),
            "" if option.saving is None else polish(option.saving),
            "current" if option.is_current else "",
        ]
        for rank, option in enumerate(comparison.ranked, 1)
        if rank <= _MOST_SHOWN or option.is_current
    ]
    hidden = len(comparison.ranked) - len(rows)
    carried = ("Paid zł", "Left unspent") if comparison.carries else ()
    header = ("", comparison.subject, "Net zł", "Gross zł", *carried, "Saving zł", "")
    table = aligned(header, rows, "rl" + "r" * (len(header) - 3) + "l")
    blocks = [
        comparison.heading,
        table + (f"\nand {hidden} dearer; --format json lists them all" if hidden else ""),
        comparison.verdict,
        "\n".join(f"Left out: {names}: {reason}" for names, reason in comparison.left_out_by_reason),
        "\n".join(remarks_text(tuple(comparison.warnings), tuple(comparison.notes))),
    ]
    return "\n\n".join(filter(None, blocks))


def _comparison_data(comparison: Comparison) -> dict[str, object]:
    return {
        "format": FORMAT,
        "ranked": [option.as_data() for option in comparison.ranked],
        "left_out": [{"name": name, "reason": reason} for name, reason in comparison.left_out],
        "warnings": comparison.warnings,
        "notes": comparison.notes,
    }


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
    with inputs.naming_places():
        if has_parts(books_of(offers), inputs):
            raise InputError(PARTS, "an invoice in parts cannot be compared", "compare one part, or give a meter file")
        comparison = ranking(offers, inputs, values, read_after(earlier))
    if output_format == "html":
        # Only this format needs Jinja.
        from tariffdsl.pages.comparison_page import comparison_page

        show(comparison_page(comparison))
    elif output_format == "json":
        show(json_text(_comparison_data(comparison)))
    else:
        show(_comparison_text(comparison))
