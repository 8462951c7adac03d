"""The commands that describe tariffs: `list`, `init` and `show`."""

from datetime import date
from pathlib import Path

import click

from tariffdsl.api import load_books
from tariffdsl.cli.shell import FILE, point_option, rules_argument, show
from tariffdsl.engine.accounts.request import read_group
from tariffdsl.language.load.loader import bundled_names
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.tools.describe.overview import overview
from tariffdsl.tools.describe.starter import starter_input


@click.command("list")
def list_tariffs() -> None:
    """List the bundled tariffs, with their groups and validity."""
    for book in map(load_rulebook, bundled_names()):
        dates = book.validity
        groups = ", ".join(sorted(book.groups))
        show(f"{book.name}: {book.title}\n  valid   {dates}\n  groups  {groups}")


@click.command()
@rules_argument
@click.option("--group", help="The tariff group, such as G11. An invoice may name it.")
@click.option("--invoice", "invoice_path", type=FILE, help="An XML invoice from KSeF, to fill the input in from.")
@point_option
def init(rules: tuple[str, ...], group: str | None, invoice_path: Path | None, point: str | None) -> None:
    """Print an input file to fill in, with what a group needs."""

    if invoice_path is not None:
        from tariffdsl.tools.fill.filling import input_from_invoice

        show(input_from_invoice(load_books(rules), invoice_path, group, point, date.today()))
        return
    if point is not None:
        raise click.UsageError("--point chooses a supply point of an invoice, so it needs --invoice")
    if group is None:
        raise click.UsageError("Missing option '--group', or an '--invoice' that names the group.")
    show(starter_input(load_books(rules), group, date.today()))


@click.command("show")
@rules_argument
@click.option("--group", help="Show one group only.")
def show_tariff(rules: tuple[str, ...], group: str | None) -> None:
    """Print a tariff's groups, prices, inputs and zone hours."""

    books = [load_rulebook(name) for name in rules]
    show("\n".join([overview(book, group and read_group((book,), {"group": group})) for book in books]))
