"""A task on another machine, which must have the same program and see the same files."""

import hashlib
import pickle
import threading
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import on_disk, visiting

# Billing holds Python's lock anyway, and its compiled plans are not made for sharing between threads.
_ONE_AT_A_TIME = threading.Lock()


class Answer(NamedTuple):
    result: Any
    error: TariffError | None
    # How each file that the task read looked to the worker.
    sizes: dict[Path, int | None]


@cache
def source_digest() -> str:
    """Two checkouts may differ and still have one version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


def size_of(path: Path) -> int | None:
    """A file's bytes, or how much a folder holds; None if it cannot be read."""
    try:
        if path.is_dir():
            return sum(1 for each in path.rglob("[!.]*"))
        with path.open("rb") as file:
            return file.seek(0, 2)
    except (OSError, ValueError):
        return None


def look_at(paths: Iterable[Path]) -> None:
    for path in paths:
        on_disk(path)


def packed(task: Callable[[], object]) -> bytes:
    return pickle.dumps((Path.cwd(), task))


def do(errand: bytes) -> bytes:
    with _ONE_AT_A_TIME:
        folder, task = pickle.loads(errand)
        with visiting(folder) as paths:
            try:
                result, error = task(), None
            except TariffError as refusal:
                result, error = None, refusal
    return pickle.dumps(Answer(result, error, {path: size_of(path) for path in sorted(paths)}))
