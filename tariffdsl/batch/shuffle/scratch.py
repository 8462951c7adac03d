"""Manages the folder in which a batch sorts its meter data. It is removed however the run ends."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import on_disk

_IN_USE = "in-use"
# The janitor's input ends only when the batch does, even if that is killed outright. Workers may outlive it briefly.
_JANITOR = """
import shutil, sys, time
sys.stdin.read()
for _ in range(3):
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    time.sleep(1)
"""


def _refusal(folder: Path, error: OSError) -> TariffError:
    cause = f"meter data cannot be sorted here: {os.strerror(error.errno) if error.errno else error}"
    return TariffError(cause, "name another folder with --scratch", place=folder)


@contextmanager
def scratch_folder(parent: Path | None, *, is_shared: bool) -> Iterator[Path]:
    """Make a new folder in `parent`, and remove it on leaving the block.

    A shared one has the default permissions, since a cluster's workers may run as another user.
    """
    parent = parent or Path(tempfile.gettempdir())
    folder = parent.resolve() / f".tariffdsl-{os.urandom(8).hex()}"
    command = [sys.executable, "-I", "-S", "-c", _JANITOR, str(folder)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ) as janitor:
        try:
            try:
                folder.mkdir(0o777 if is_shared else 0o700)
                (folder / _IN_USE).touch()
            except OSError as error:
                raise _refusal(parent, error) from None
            yield folder
        finally:
            # The marker goes first, so that a worker that is still writing knows to clear up after itself.
            with suppress(OSError):
                (folder / _IN_USE).unlink()
            shutil.rmtree(folder, ignore_errors=True)
            janitor.kill()


def marker_of(folder: Path) -> Path:
    """Return the file that exists for as long as the batch is using the folder."""
    return folder / _IN_USE


@contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Turn a disk error into a refusal, and remove what a task wrote if the batch ended in the meantime."""
    marker = on_disk(marker_of(folder))
    try:
        marker.stat()
        try:
            yield
        finally:
            if not marker.exists():
                shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise _refusal(folder.parent, error) from None
