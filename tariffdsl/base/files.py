"""Reading files within a limit, writing them whole or not at all, and finding the bundled ones."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.text import decode, visible

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds rules/ and grammars/ inside the package; a checkout holds them beside it.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
_ANOTHER_NAME = "write to another name"


class _RemoteTask(NamedTuple):
    """Work done for another process: where its relative paths start, and the paths that were then read."""

    folder: Path
    paths: set[Path]


_REMOTE_TASK = ContextVar[_RemoteTask | None]("remote_task", default=None)


@contextmanager
def as_remote_task(folder: Path) -> Iterator[set[Path]]:
    """Start relative paths from `folder`, and yield the set of paths that are read.

    A worker cannot change its working directory, and messages must name each file as the user did.
    """
    task = _RemoteTask(folder, set())
    token = _REMOTE_TASK.set(task)
    try:
        yield task.paths
    finally:
        _REMOTE_TASK.reset(token)


class _SentFiles(NamedTuple):
    contents: Mapping[str, bytes]
    names_read: set[str]


_SENT_FILES = ContextVar[_SentFiles | None]("sent_files", default=None)


@contextmanager
def reading_only(files: Mapping[str, bytes]) -> Iterator[set[str]]:
    """Put some files in place of the disk, and yield the set of those that are read. Any other name is refused."""
    sent = _SentFiles(files, set())
    token = _SENT_FILES.set(sent)
    try:
        yield sent.names_read
    finally:
        _SENT_FILES.reset(token)


def sent_file(path: Path) -> bytes | None:
    """Return a file's content inside `reading_only`, and None outside it."""
    if (sent := _SENT_FILES.get()) is None:
        return None
    if str(path) not in sent.contents:
        raise BadValueError("no file of this name was sent, and the server reads no other", "send the file itself")
    sent.names_read.add(str(path))
    return sent.contents[str(path)]


def on_disk(path: Path) -> Path:
    """Return the path to open. Inside `as_remote_task`, resolve it against that folder and record it."""
    assert _SENT_FILES.get() is None, "the disk is out of reach inside `reading_only`"
    if (task := _REMOTE_TASK.get()) is None:
        return path
    task.paths.add(task.folder / path)
    return task.folder / path


def typed_path(folder: Path, name: str) -> Path:
    """Join a user's path to a folder, so that one typed on Windows works elsewhere too."""
    return folder / visible(name).replace("\\", "/")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to read the file into a refusal that names it."""
    try:
        yield
    except FileNotFoundError:
        raise TariffError("there is no such file", place=path) from None
    except OSError as error:
        raise TariffError(f"cannot be read: {error.strerror or error}", place=path) from None
    except BadValueError as error:
        raise error.at(path) from None


def _refuse_larger(size: int, limit: int) -> None:
    if size > limit:
        raise BadValueError(f"the file is larger than the limit of {limit // limits.MEGABYTE} MB")


def _from_disk(path: Path, limit: int) -> bytes:
    if "\0" in str(path):
        raise FileNotFoundError
    size = on_disk(path).stat().st_size
    _refuse_larger(size, limit)
    with on_disk(path).open("rb") as file:
        data = file.read(size + 1)
        # A pipe has no size, and a file may have grown.
        return data + file.read(limit - size) if len(data) > size else data


def read_bytes(path: Path, limit: int) -> bytes:
    with reading(path):
        sent = sent_file(path)
        data = _from_disk(path, limit) if sent is None else sent
        _refuse_larger(len(data), limit)
        return data


def read_text(path: Path, limit: int) -> str:
    with reading(path):
        return decode(read_bytes(path, limit))[0]


def _identity(path: Path) -> object:
    """Return a key that is the same for every name of one file, whatever its links or letter case."""
    if "\0" in str(path):
        return path
    try:
        status = path.stat()
    except (OSError, ValueError):
        status = None
    # A file that is not there has no inode number, and nor have those on some network drives.
    return (status.st_dev, status.st_ino) if status and status.st_ino else Path(os.path.realpath(path))


def refuse_overwriting(outputs: Iterable[Path], sources: Iterable[Path]) -> None:
    """Refuse an output that is a source, or is inside one, where the next run would take it for data."""
    targets = {Path(os.path.realpath(output)): output for output in outputs}
    files = {_identity(target): output for target, output in targets.items()}
    folders = {_identity(folder): output for target, output in targets.items() for folder in target.parents}
    for source in sources:
        identity = _identity(source)
        if output := files.get(identity):
            raise TariffError(f"this would replace {source}, which the run reads", _ANOTHER_NAME, place=output)
        if output := folders.get(identity):
            raise TariffError(f"this is inside the folder {source}, which the run reads", _ANOTHER_NAME, place=output)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary file, which atomically replaces `path` if the block raises nothing."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name}.{os.urandom(4).hex()}.part"
    try:
        if target.exists() and not target.is_file():
            raise TariffError("cannot be written: it is not a regular file", place=path)
        draft.touch(exist_ok=False)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise TariffError(f"cannot be written: {error.strerror or error}", place=path) from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")
