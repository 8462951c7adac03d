"""The command that describes and converts a meter or price file."""

from pathlib import Path

import click

from tariffdsl.api import functions, read_meter
from tariffdsl.base.files import refuse_overwriting
from tariffdsl.cli.read_files import with_contents
from tariffdsl.cli.shell import (
    FILE,
    show,
    tell_remarks,
)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@click.option("--out", type=FILE, help="Write the data in the plain layout, as .csv, .parquet or .xlsx.")
@click.option("--stamp", type=click.Choice(["start", "end"]), help="Which end of an interval its time marks.")
@click.option("--column", help="The heading of the import or price column.")
@click.option("--export-column", help="The heading of the export, or none.")
@click.option("--inductive-column", help="The heading of the inductive reactive energy, or none.")
@click.option("--capacitive-column", help="The heading of the capacitive reactive energy, or none.")
@click.option("--decimal-mark", type=click.Choice(["comma", "point"]), help="The other mark groups thousands.")
@click.option("--unit", help="The import's or price's unit: Wh, kWh, MWh, kW, zł/MWh...")
@click.option("--time-column", help="The heading of the time column.")
@click.option("--id", help="The meter to take from a file of several.")
@click.option("--sheet", help="The sheet to take from a workbook.")
@click.option("--clock", type=click.Choice(["local", "winter", "utc"]), help="The clock of times that have no offset.")
@click.option("--dates", type=click.Choice(["day_first", "month_first"]), help="The order in dates with slashes.")
@click.option("--register/--no-register", default=None, help="Whether the values are running totals.")
def meter(files: tuple[Path, ...], out: Path | None, **options: str | bool | None) -> None:
    """Show what is understood of a meter or price file."""
    # This imports NumPy, and `tariffdsl --help` imports every command.
    from tariffdsl.tools.describe.meter_report import write_plain

    data = read_meter(files, **{name: value for name, value in options.items() if value is not None})
    if out:
        refuse_overwriting([out], with_contents(files))
        write_plain(data, out)
    result = functions.describe_meter(data)
    show(str(result))
    tell_remarks(result)
