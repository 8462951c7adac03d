"""The `tariffdsl` command."""

import gc
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

import click

from tariffdsl import __version__
from tariffdsl.base.errors import TariffError
from tariffdsl.base.interpreter import tune_interpreter
from tariffdsl.cli.shell import allow_any_letter, tell
from tariffdsl.language.syntax.source import RuleError

# Each command has its module in this package, and its function there.
_COMMANDS = {
    "audit": ("audit", "audit"),
    "batch": ("batch", "batch"),
    "check": ("check", "check"),
    "compare": ("compare", "compare"),
    "diff": ("diff", "diff"),
    "edition": ("edition", "edition"),
    "eval": ("evaluate", "evaluate"),
    "explain": ("explain", "explain"),
    "fmt": ("fmt", "fmt"),
    "init": ("describe", "init"),
    "list": ("describe", "list_tariffs"),
    "lsp": ("lsp", "lsp"),
    "meter": ("meter", "meter"),
    "prices": ("prices", "prices"),
    "serve": ("serve", "serve"),
    "show": ("describe", "show_tariff"),
    "test": ("test", "test"),
    "verify": ("verify", "verify"),
}


class _LazyCommands(Mapping[str, click.Command]):
    """Imports a command's module when click looks the command up, so that one bill starts fast.

    Overriding `Group.get_command` would not do, since click suggests a misspelt name from `Group.commands`.
    """

    def __getitem__(self, name: str) -> click.Command:
        module, function = _COMMANDS[name]
        command: click.Command = getattr(import_module(f"tariffdsl.cli.{module}"), function)
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(_COMMANDS)

    def __len__(self) -> int:
        return len(_COMMANDS)


class _Group(click.Group):
    """Turns a refusal or a system error into a message and the exit status 1."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        allow_any_letter()
        return super().main(*arguments, **options)

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except TariffError as error:
            tell(str(error) if isinstance(error, RuleError) else f"error: {error}")
        except BrokenPipeError:
            raise
        except OSError as error:
            tell(f"error: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
        raise click.exceptions.Exit(1)


@click.group(
    cls=_Group,
    commands=_LazyCommands(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="tariffdsl")
def main() -> None:
    """Exact, itemised electricity bills from tariffs written as rule files.

    RULES is the name of a bundled tariff (see `list`) or the path of a .tar rule file.
    RULES@DATE, such as tauron@2026-12-31, bills any period at the rates of that day.
    Name several to bill them together. INPUT holds a customer's figures, as TOML or JSON (see `init`).
    """


def run() -> None:
    """Run the command line as a program of its own, with the interpreter tuned for it."""
    tune_interpreter()
    try:
        main(prog_name="tariffdsl")
    finally:
        # This spares Python a last garbage collection on exit.
        gc.freeze()
