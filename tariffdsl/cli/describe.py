"""The commands that describe tariffs: `list`, `init` and `show`."""

from pathlib import Path

import click

from tariffdsl.api import Tariff, load
from tariffdsl.cli.shell import FILE, point_option, rules_argument, show
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.tools.describe.catalogue import catalogue


@click.command("list")
def list_tariffs() -> None:
    """List the bundled tariffs, with their groups and validity."""
    show(catalogue())


@click.command()
@rules_argument
@click.option("--group", help="The tariff group, such as G11. An invoice may name it.")
@click.option("--invoice", "invoice_path", type=FILE, help="An XML invoice from KSeF, to fill the input in from.")
@point_option
def init(rules: tuple[str, ...], group: str | None, invoice_path: Path | None, point: str | None) -> None:
    """Print an input file to fill in, with what a group needs."""

    if invoice_path is None and point is not None:
        raise click.UsageError("--point chooses a supply point of an invoice, so it needs --invoice")
    if invoice_path is None and group is None:
        raise click.UsageError("Missing option '--group', or an '--invoice' that names the group.")
    show(load(*rules).init(group, invoice=invoice_path, point=point))


@click.command("show")
@rules_argument
@click.option("--group", help="Show one group only.")
def show_tariff(rules: tuple[str, ...], group: str | None) -> None:
    """Print a tariff's groups, prices, inputs and zone hours."""

    # The tariffs need not make one invoice.
    show(Tariff(tuple(map(load_rulebook, rules))).show(group))
