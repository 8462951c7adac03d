"""Reads the JSON body of a request."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from tariffdsl.base.errors import InputError, TariffError
from tariffdsl.base.files import reading, reading_only
from tariffdsl.base.text import decode
from tariffdsl.inputs.documents import parse_document
from tariffdsl.web.api.models import Billing, BinaryFile
from tariffdsl.web.exchange import Asked, encoded
from tariffdsl.web.request_limits import plain_file_name, refuse_large_input, refuse_long_texts

_Body = TypeVar("_Body", bound=Billing)
_REQUEST = Path("request")
_CAUSES = {"missing": "it is missing", "extra_forbidden": "there is no such field in this request"}


def _refusal(error: ValidationError) -> TariffError:
    first = error.errors()[0]
    message = first["msg"].replace("Input should be", "expected")
    field = first["loc"][0] if first["loc"] else _REQUEST
    return TariffError(_CAUSES.get(first["type"], message), "/openapi.json describes the request", place=field)


def parsed(model: type[_Body], asked: Asked) -> _Body:
    """Parse a body as an input file is parsed. FastAPI would turn its numbers into binary floats."""
    with reading(_REQUEST):
        text, _ = decode(asked.body)
    if not text.lstrip().startswith("{"):
        raise TariffError("expected a JSON object, in { }", place=_REQUEST)
    try:
        body = model.model_validate(parse_document(text, _REQUEST))
    except ValidationError as error:
        raise _refusal(error) from None
    refuse_large_input(body.inputs)
    refuse_long_texts({name: value for name, value in body if name not in ("inputs", "files")}, "")
    return body


def _content(name: str, file: str | BinaryFile) -> bytes:
    if isinstance(file, str):
        return encoded(file)
    try:
        return base64.b64decode("".join(file.base64.split()), validate=True)
    except ValueError:
        raise InputError(f"files.{name}", "this is not base64") from None


@contextmanager
def with_its_files(body: Billing) -> Iterator[None]:
    """Let the block read the request's own files, and no others. One that it never reads was sent by mistake."""
    files = {plain_file_name(name, "files"): _content(name, file) for name, file in body.files.items()}
    if len(files) < len(body.files):
        raise InputError("files", "two files have the same name")
    with reading_only(files) as read:
        yield
    if unread := files.keys() - read:
        name = min(unread)
        raise InputError(
            f"files.{name}", "nothing in the request reads this file", "name it in an input, or leave it out"
        )
