"""The command that serves the page and the HTTP API."""

import click

from tariffdsl.cli.shell import require_extra, tell

_EXTRA_MODULES = ("fastapi", "uvicorn", "python_multipart", "tomli_w")


@click.command()
@click.argument("rules", nargs=-1)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes any free port.")
@click.option(
    "--allow-host", "host_names", multiple=True, metavar="NAME", help="A name by which others reach the server."
)
def serve(rules: tuple[str, ...], host: str, port: int, host_names: tuple[str, ...]) -> None:
    """Serve a form and an HTTP API for the bundled tariffs, and for any rule files named."""
    for module in _EXTRA_MODULES:
        require_extra("web", module, "the server")
    # `tariffdsl --help` imports this module, and must work without the extra.
    from tariffdsl.web.server import run_server

    run_server(rules, host, port, host_names, tell)
