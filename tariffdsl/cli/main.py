"""The `tariffdsl` command."""

import gc
from typing import Any

import click

from tariffdsl import __version__
from tariffdsl.base.errors import TariffError
from tariffdsl.base.interpreter import tune_interpreter
from tariffdsl.cli import authoring, batch, billing, compare
from tariffdsl.cli.shell import allow_any_letter, tell
from tariffdsl.language.syntax.source import RuleError


class _Commands(click.Group):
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


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="tariffdsl")
def main() -> None:
    """Exact, itemised electricity bills from tariffs written as rule files.

    RULES is the name of a bundled tariff (see `list`) or the path of a .tar rule file.
    Name several to bill them together. INPUT holds a customer's figures, as TOML or JSON (see `init`).
    """


def run() -> None:
    """The program's entry point."""
    tune_interpreter()
    try:
        main(prog_name="tariffdsl")
    finally:
        gc.freeze()


for command in (*billing.COMMANDS, *authoring.COMMANDS, *batch.COMMANDS, *compare.COMMANDS):
    main.add_command(command)
