"""The command that finds faults in rule files."""

import click

from tariffdsl.api import functions
from tariffdsl.cli.shell import format_option, rules_argument, show_result


@click.command()
@rules_argument
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@format_option("text", "json")
def check(rules: tuple[str, ...], strict: bool, output_format: str) -> None:
    """Find every fault in rule files that can be known with no input."""
    show_result(functions.check(*rules, strict=strict), output_format)
