"""The command that starts the language server."""

import click

from tariffdsl.cli.shell import require_extra


@click.command()
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False, help="Some editors pass this.")
def lsp() -> None:
    """Run the language server for an editor, on standard input and output."""
    require_extra("lsp", "pygls", "the language server")
    # `tariffdsl --help` imports this module, and must work without the extra.
    from tariffdsl.lsp.server import serve

    serve()
