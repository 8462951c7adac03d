"""The files of a form. The server stores nothing, so each page carries them in hidden fields."""

import base64
from collections.abc import Iterator
from itertools import count
from pathlib import PurePosixPath, PureWindowsPath
from typing import NamedTuple
from urllib.parse import quote, unquote

from tariffdsl.base import limits
from tariffdsl.base.errors import InputError, quoted
from tariffdsl.web.form.sent import names
from tariffdsl.web.request_limits import plain_file_name

# Base64 makes a file larger by a third, and the next request must still be within its limit.
MOST_MEGABYTES = limits.REQUEST_BYTES // limits.MEGABYTE * 3 // 4 - 1
_TAKE_ONE_FILE = (names.EARLIER, names.INVOICE)


class Attachment(NamedTuple):
    # This is the key of the field that it was given to.
    key: str
    name: str
    content: bytes

    @property
    def packed(self) -> str:
        """Return the value of its hidden field."""
        return f"{quote(self.key)} {quote(self.name)} {base64.b64encode(self.content).decode()}"


def unpacked(text: str) -> Attachment:
    try:
        key, name, content = text.split(" ")
        return Attachment(unquote(key), unquote(name), base64.b64decode(content, validate=True))
    except ValueError:
        raise InputError("request", "a file that was sent before came back damaged", "add it again") from None


def _names_like(name: str) -> Iterator[str]:
    yield name
    path = PurePosixPath(name)
    for number in count(2):
        yield f"{path.stem} ({number}){path.suffix}"


def with_attachment(files: list[Attachment], new: Attachment) -> list[Attachment]:
    """Add a file under a name that no other has. Some browsers send its folder too, which is dropped."""
    name = plain_file_name(PureWindowsPath(new.name).name, new.key)
    if new._replace(name=name) in files:
        return files
    if new.key in _TAKE_ONE_FILE:
        files = [file for file in files if file.key != new.key]
    size = len(new.content) + sum(len(file.content) for file in files)
    if len(files) >= limits.REQUEST_FILES or size > MOST_MEGABYTES * limits.MEGABYTE:
        cause = f"{quoted(name)} is not taken, since a form holds {limits.REQUEST_FILES} files and {MOST_MEGABYTES} MB"
        raise InputError(new.key, cause, "remove another, or use the command line")
    taken = {file.name for file in files}
    free_name = next(each for each in _names_like(name) if each not in taken)
    return [*files, new._replace(name=free_name)]
