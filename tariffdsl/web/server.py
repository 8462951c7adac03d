"""Starts the server, and says where it is."""

import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from ipaddress import ip_address

import uvicorn

from tariffdsl.base.errors import TariffError
from tariffdsl.language.load.loader import bundled_names
from tariffdsl.web.app import application
from tariffdsl.web.guards import Hosts
from tariffdsl.web.offered import Offered, offering

_SHUTDOWN_SECONDS = 2


def _listening(host: str, port: int) -> socket.socket:
    """Open the socket here, so that a port in use is a refusal like any other."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        cause = f"cannot listen here: {getattr(error, 'strerror', None) or error}"
        raise TariffError(cause, "choose another --host or --port", place=f"{host}:{port}") from None
    # asyncio sends small answers at once only from a socket that names its protocol.
    return socket.socket(family, kind, protocol, listener.detach())


def _remarks(offered: Offered, address: str) -> Iterator[str]:
    for name, typed in offered.own.items():
        if name in bundled_names() and typed != name:
            yield f"note: {typed} is offered in place of the bundled {name}"
        try:
            offered.book(name)
        except TariffError as error:
            yield f"{error}\nwarning: {typed} cannot bill until that is mended"
    if not ip_address(address).is_loopback:
        yield "warning: other machines can reach this server, which has no accounts and no TLS; see docs/server.md"


def _url(address: str, port: int) -> str:
    host = "localhost" if ip_address(address).is_unspecified else address
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def run_server(
    rules: Sequence[str], host: str, port: int, host_names: Sequence[str], tell: Callable[[str], None]
) -> None:
    """Serve until the process is stopped. `tell` prints a message."""
    offered = offering(rules)
    with _listening(host, port) as listener:
        address, bound_port = listener.getsockname()[:2]
        for remark in _remarks(offered, address):
            tell(remark)
        app = application(offered, Hosts.of(host, [address, *host_names]))
        # A log of requests would be something stored.
        config = uvicorn.Config(
            app,
            log_level="warning",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        tell(f"Serving at {_url(address, bound_port)} until Ctrl-C.")
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
