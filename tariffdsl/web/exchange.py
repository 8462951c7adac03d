"""What the server hands to a worker, and what it gets back. Neither needs the web framework."""

from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.output.bill_data import json_text
from tariffdsl.web.offered import Offered


class Asked(NamedTuple):
    """A request, still unparsed."""

    body: bytes = b""
    content_type: str = ""
    query: str = ""
    path: str = ""


class Reply(NamedTuple):
    body: bytes
    content_type: str
    status: int = HTTPStatus.OK
    headers: Mapping[str, str] = {}


# A handler runs in a worker, so it must be a module's own function, which can be pickled.
Handler = Callable[[Offered, Asked], Reply]


class DeclinedError(TariffError):
    """The server turns a request away, whatever is in it."""

    def __init__(self, status: int, cause: str, hint: str = "") -> None:
        super().__init__(cause, hint, place="request")
        self.status = status


def status_of(error: TariffError) -> int:
    return error.status if isinstance(error, DeclinedError) else HTTPStatus.UNPROCESSABLE_ENTITY


def encoded(text: str) -> bytes:
    """JSON can bring in half of a surrogate pair, which UTF-8 cannot hold. It goes back as its escape."""
    return text.encode("utf-8", "backslashreplace")


def json_reply(data: object, status: int = HTTPStatus.OK) -> Reply:
    return Reply(encoded(json_text(data, indent=None)), "application/json", status)


def refusal_data(error: TariffError) -> dict[str, str]:
    return {"place": error.place, "cause": error.cause, "hint": str(error.hint)}


def refusal_reply(error: TariffError) -> Reply:
    return json_reply(refusal_data(error), status_of(error))
