"""Python's own settings, for each process that tariffdsl starts. As a library it leaves them as they were."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused() -> Iterator[None]:
    """Collect no garbage inside the block, for work that makes many objects and keeps them all."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Thawing files every object among the oldest, so the next collections do not go through them either.
        # But what the program itself has frozen must stay so.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()


def tune_interpreter() -> None:
    # The work makes many small objects and almost no cycles, so frequent collection only costs time.
    gc.freeze()
    gc.set_threshold(100_000)
    # Explaining a formula at the limits of nesting takes more than Python's usual 1000 frames.
    sys.setrecursionlimit(4000)
