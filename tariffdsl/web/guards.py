"""What every request passes first: the check of its Host header, and the limit on its size."""

import re
from collections.abc import Collection
from http import HTTPStatus
from ipaddress import ip_address
from typing import NamedTuple

import anyio
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from tariffdsl.base import limits
from tariffdsl.base.errors import quoted
from tariffdsl.web.exchange import DeclinedError, Reply, refusal_reply

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_HOST = re.compile(r"(?:\[(?P<bracketed>[0-9a-f:.]+)\]|(?P<plain>[^:\[\]]+))(?::\d*)?")
_SAFETY_HEADERS = {
    # The page sets its own, which allows its styles and its script.
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def response_of(reply: Reply) -> Response:
    return Response(reply.body, reply.status, _SAFETY_HEADERS | dict(reply.headers), reply.content_type)


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True


class Hosts(NamedTuple):
    """The names that the server answers to. Another site can point a name of its own at this machine."""

    names: frozenset[str]
    # A server that listens on all its addresses answers to any address, which no other site can claim.
    has_every_address: bool

    @classmethod
    def of(cls, host: str, others: Collection[str]) -> "Hosts":
        names = frozenset(name.lower().strip("[]") for name in (*_LOOPBACK_NAMES, host, *others))
        return cls(names, _is_address(host) and ip_address(host).is_unspecified)

    def allows(self, header: str) -> bool:
        if not (match := _HOST.fullmatch(header.lower())):
            return False
        name = match["bracketed"] or match["plain"]
        return name in self.names or (self.has_every_address and _is_address(name))


class HostCheck:
    """Starlette's own check cannot allow every address, and does not answer in the form of our refusals."""

    def __init__(self, app: ASGIApp, hosts: Hosts) -> None:
        self._app = app
        self._hosts = hosts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not self._hosts.allows(host := Headers(scope=scope).get("host", "")):
            cause = f"this server does not answer to the name {quoted(host)}"
            error = DeclinedError(HTTPStatus.BAD_REQUEST, cause, "start it with --allow-host and that name")
            await response_of(refusal_reply(error))(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def stated_size(request: Request) -> int:
    """Return the size of the body. One that comes in chunks may be as large as any."""
    if "transfer-encoding" in request.headers:
        return limits.REQUEST_BYTES
    return int(request.headers.get("content-length", 0))


def refuse_too_large(size: int) -> None:
    if size > limits.REQUEST_BYTES:
        cause = f"it is larger than the limit of {limits.REQUEST_BYTES // limits.MEGABYTE} MB"
        raise DeclinedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, cause, "send less at once, or use the command line")


async def body_of(request: Request) -> bytes:
    """Read a body into memory, within the limits on its size and its time."""
    body = bytearray()
    try:
        with anyio.fail_after(limits.UPLOAD_SECONDS):
            async for chunk in request.stream():
                body += chunk
                refuse_too_large(len(body))
    except (TimeoutError, ClientDisconnect):
        raise DeclinedError(HTTPStatus.REQUEST_TIMEOUT, f"it did not arrive in {limits.UPLOAD_SECONDS} s") from None
    return bytes(body)
