"""The command that prints a new edition to fill in."""

from datetime import date

import click

from tariffdsl.api import functions
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.typed import parse_date
from tariffdsl.cli.shell import show


def _day(context: click.Context, option: click.Parameter, text: str) -> date:
    try:
        return parse_date(text)
    except BadValueError as error:
        raise click.BadParameter(str(error)) from None


@click.command()
@click.argument("rules")
@click.option("--from", "start", required=True, metavar="DATE", callback=_day, help="The edition's first day.")
@click.option("--to", "end", required=True, metavar="DATE", callback=_day, help="The edition's last day.")
@click.option("--group", "groups", multiple=True, help="A group to have figures for. The default is all of them.")
@click.option("--use", "used", multiple=True, metavar="FILE", help="A shared file that gives some of the figures.")
def edition(rules: str, start: date, end: date, groups: tuple[str, ...], used: tuple[str, ...]) -> None:
    """Print the rule file of a new edition, with blanks for its figures."""
    if end < start:
        raise click.UsageError(f"the edition would end on {end}, before it begins on {start}")
    show(functions.edition(rules, start, end, groups=groups, use=used))
