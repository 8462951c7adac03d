"""Splits what a browser sends into its named parts, in memory."""

from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl

from python_multipart.multipart import MultipartParser, parse_options_header

from tariffdsl.web.exchange import Asked, DeclinedError

_MOST_PARTS = 5_000
_LONGEST_NAME = 200


class Part(NamedTuple):
    name: str
    content: bytes
    # This is None for a part that is not a file, and empty where no file was chosen.
    file_name: str | None = None


def text_of(content: bytes) -> str:
    return content.decode("utf-8", "replace")


class _Collector:
    """Gathers the pieces that the parser hands over. The library's own collector writes large files to disk."""

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.is_complete = False
        self._header = bytearray()
        self._disposition = b""
        self._content = bytearray()

    def take_header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def end_header(self) -> None:
        if self._header.lower().startswith(b"content-disposition"):
            self._disposition = bytes(self._header[len(b"content-disposition") :])
        self._header.clear()

    def take_content(self, data: bytes, start: int, end: int) -> None:
        self._content += data[start:end]

    def end_part(self) -> None:
        _, options = parse_options_header(self._disposition)
        if b"name" not in options or len(self.parts) >= _MOST_PARTS:
            raise ValueError
        file_name = text_of(options[b"filename"]) if b"filename" in options else None
        self.parts.append(Part(text_of(options[b"name"]), bytes(self._content), file_name))
        self._disposition = b""
        self._content.clear()

    def end(self) -> None:
        self.is_complete = True


def _multipart(body: bytes, boundary: bytes) -> list[Part]:
    collector = _Collector()
    parser = MultipartParser(
        boundary,
        {
            "on_header_field": collector.take_header,
            "on_header_value": collector.take_header,
            "on_header_end": collector.end_header,
            "on_part_data": collector.take_content,
            "on_part_end": collector.end_part,
            "on_end": collector.end,
        },
    )
    parser.write(body)
    if not collector.is_complete:
        raise ValueError
    return collector.parts


def _url_encoded(text: str) -> list[Part]:
    return [Part(name, value.encode()) for name, value in parse_qsl(text, max_num_fields=_MOST_PARTS)]


def _split(asked: Asked) -> list[Part]:
    if not asked.body:
        return _url_encoded(asked.query)
    kind, options = parse_options_header(asked.content_type)
    if kind.lower() == b"application/x-www-form-urlencoded":
        return _url_encoded(text_of(asked.body))
    if kind.lower() == b"multipart/form-data" and options.get(b"boundary"):
        return _multipart(asked.body, options[b"boundary"])
    raise ValueError


def parts_of(asked: Asked) -> list[Part]:
    """Return the parts of the body, or of the query where there is no body."""
    try:
        parts = _split(asked)
        if any(len(part.name) > _LONGEST_NAME for part in parts):
            raise ValueError
    except ValueError:
        cause = f"it is not a whole form of at most {_MOST_PARTS} named fields"
        raise DeclinedError(HTTPStatus.BAD_REQUEST, cause, "a program should use /api/bill") from None
    return parts
