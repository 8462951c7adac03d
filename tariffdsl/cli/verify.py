"""The command that checks a rule file against its document."""

from pathlib import Path

import click

from tariffdsl.api import functions
from tariffdsl.cli.shell import FILE, format_option, show_result


@click.command()
@click.argument("rules")
@click.option("--against", "path", required=True, type=FILE, metavar="DOCUMENT", help="A PDF or a text file.")
@format_option("text", "json", "html")
def verify(rules: str, path: Path, output_format: str) -> None:
    """Look for each figure of a rule file in the tariff's document."""
    show_result(functions.verify(rules, path), output_format)
