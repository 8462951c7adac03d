"""The command that runs the examples in rule files, and compares stored bills."""

from pathlib import Path

import click

from tariffdsl.api.testing import TestRun
from tariffdsl.cli.shell import FILE, finish, progress_bar, rules_argument, show, tell


@click.command()
@rules_argument
@click.option("--coverage", is_flag=True, help="List the charges, branches and table cells that no example reaches.")
@click.option(
    "--mutate", is_flag=True, help="Change each figure and hour, and list the changes that no example notices."
)
@click.option(
    "--snapshots",
    type=FILE,
    metavar="DIR",
    help="Also bill each input in DIR, under all the RULES, against its stored bill.",
)
@click.option("--update", is_flag=True, help="Store the new bills as the expected ones.")
def test(rules: tuple[str, ...], coverage: bool, mutate: bool, snapshots: Path | None, update: bool) -> None:
    """Run the examples in rule files."""
    if update and not snapshots:
        raise click.UsageError("--update needs --snapshots DIR")
    run = TestRun(show, tell, progress_bar)
    finish(run.result(rules, coverage=coverage, mutate=mutate, snapshots=snapshots, update=update).ok)
