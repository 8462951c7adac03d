"""Holds what the commands share: their common arguments, and how they print."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from io import TextIOWrapper
from pathlib import Path
from typing import TypeVar

import click

from tariffdsl.api.result import Result, page_of
from tariffdsl.base.errors import TariffError
from tariffdsl.base.text import counted as counted
from tariffdsl.base.text import printable, visible
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.earlier_bill import EarlierBill, read_earlier_bill
from tariffdsl.output.bill_data import json_text

_Command = TypeVar("_Command", bound=Callable[..., object])
Settings = list[tuple[str, str]]
FILE = click.Path(path_type=Path)


def name_value_pairs(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> list[tuple[str, str]]:
    """Parse the values of a repeated NAME=VALUE option, as a click callback."""
    pairs = [visible(text).partition("=") for text in texts]
    if not all(name.strip() and sign for name, sign, _ in pairs):
        raise click.BadParameter("write it as NAME=VALUE")
    return [(name.strip(), value) for name, _, value in pairs]


rules_argument = click.argument("rules", nargs=-1, required=True)
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=name_value_pairs,
    help="Set or replace an input, such as energy.peak=900.",
)


after_option = click.option(
    "--after",
    "earlier",
    type=FILE,
    metavar="LAST_BILL.json",
    help="Open with the balances that this stored bill closed with.",
)
point_option = click.option(
    "--point", metavar="PPE", help="One of an XML invoice's supply points: its code, or the last digits of that."
)


def read_after(path: Path | None) -> EarlierBill | None:
    """Read the stored bill that --after names, if it was given."""
    return read_earlier_bill(path) if path else None


def billing_arguments(command: _Command) -> _Command:
    """Give a command the arguments RULES... INPUT [--set NAME=VALUE]..."""
    return rules_argument(click.argument("input_path", metavar="INPUT", type=FILE)(set_option(command)))


def format_option(*formats: str) -> Callable[[_Command], _Command]:
    """Make a --format option whose default is the first of `formats`."""
    return click.option("--format", "output_format", type=click.Choice(formats), default=formats[0], show_default=True)


def read_input(path: Path, settings: Sequence[tuple[str, str]]) -> InputFile:
    """Read an input file, and apply the --set options to it."""
    inputs = InputFile(path)
    for name, value in settings:
        inputs.override(name, value)
    return inputs


def as_shown(text: str) -> str:
    """Return the text as `show` prints it: safe for a terminal, and ending with a newline."""
    return printable(text if text.endswith("\n") else f"{text}\n")


def show(text: str) -> None:
    """Print a result. It is UTF-8 whatever the locale, since programs read it too."""
    click.echo(as_shown(text).encode("utf-8"), nl=False)


def allow_any_letter() -> None:
    """Make help UTF-8, as results are, and let a message escape any letter that its stream lacks."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    if isinstance(sys.stderr, TextIOWrapper):
        sys.stderr.reconfigure(errors="backslashreplace")


def tell(message: str) -> None:
    """Print a message on standard error."""
    click.echo(printable(message), err=True)


@contextmanager
def progress_bar(count: int, label: str) -> Iterator[Callable[[int], None]]:
    """Show a bar on a terminal, and yield the function that advances it."""
    is_hidden = not sys.stderr.isatty()
    with click.progressbar(length=count, label=label, file=sys.stderr, hidden=is_hidden, show_pos=True) as bar:
        yield bar.update


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Refuse to go on if `module`, which an optional extra installs, is missing."""
    if find_spec(module) is None:
        raise TariffError(
            f"{purpose} needs the extra tariffdsl[{extra}]", f'in the checkout, run: pip install ".[{extra}]"'
        )


def finish(is_good: bool) -> None:
    """End the command with the exit status 0 or 1."""
    click.get_current_context().exit(0 if is_good else 1)


def tell_remarks(result: Result) -> None:
    """Print a result's remarks on standard error."""
    for remark in result.remarks:
        tell(remark)


def show_result(result: Result, output_format: str = "text") -> None:
    """Print a result in one of its formats, and end the command with its status."""
    tell_remarks(result)
    if output_format == "json":
        show(json_text(result.to_dict()))
    elif output_format == "html":
        show(page_of(result))
    else:
        show(str(result))
    finish(result.ok)
