"""Runs a task on another machine, which must have the same program and see the same files."""

import hashlib
import pickle
import threading
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import as_remote_task, on_disk

# Billing is bound by the GIL, and its compiled plans are not thread-safe.
_ONE_AT_A_TIME = threading.Lock()


class Answer(NamedTuple):
    result: Any
    error: TariffError | None
    # The size of each file that the task read shows whether the worker sees the same files.
    sizes: dict[Path, int | None]


@cache
def source_digest() -> str:
    """Hash our source code, since two checkouts may differ and still have one version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


def size_of(path: Path) -> int | None:
    """Return a file's size in bytes, or a folder's count of entries, or None if it cannot be read."""
    try:
        if path.is_dir():
            return sum(1 for each in path.rglob("[!.]*"))
        with path.open("rb") as file:
            return file.seek(0, 2)
    except (OSError, ValueError):
        return None


def record_access(paths: Iterable[Path]) -> None:
    """Do nothing but note the paths as read, so that the answer has their sizes."""
    for path in paths:
        on_disk(path)


def packed(task: Callable[[], object]) -> bytes:
    """Pickle a task with the working folder, where its relative paths start."""
    return pickle.dumps((Path.cwd(), task))


def execute(packed_task: bytes) -> bytes:
    """Run a packed task on a worker, and return its pickled `Answer`."""
    with _ONE_AT_A_TIME:
        folder, task = pickle.loads(packed_task)
        result = error = None
        with as_remote_task(folder) as paths:
            try:
                result = task()
            except TariffError as refusal:
                error = refusal
    return pickle.dumps(Answer(result, error, {path: size_of(path) for path in sorted(paths)}))
