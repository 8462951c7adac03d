"""The commands that describe tariffs: `list`, `init` and `show`."""

from datetime import date

import click

from tariffdsl.api import load_books
from tariffdsl.cli.shell import rules_argument, show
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
@click.option("--group", required=True, help="The tariff group, such as G11.")
def init(rules: tuple[str, ...], group: str) -> None:
    """Print an input file to fill in, with what a group needs."""

    show(starter_input(load_books(rules), group, date.today()))


@click.command("show")
@rules_argument
@click.option("--group", help="Show one group only.")
def show_tariff(rules: tuple[str, ...], group: str | None) -> None:
    """Print a tariff's groups, prices, inputs and zone hours."""

    books = [load_rulebook(name) for name in rules]
    show("\n".join([overview(book, group and read_group((book,), {"group": group})) for book in books]))
