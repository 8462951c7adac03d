"""Python's own settings, for each process that tariffdsl starts. As a library it leaves them alone."""

import gc
import sys


def tune_interpreter() -> None:
    # The work makes many small objects and almost no cycles, so frequent collection only costs time.
    gc.freeze()
    gc.set_threshold(100_000)
    # Explaining a formula at the limits of nesting takes more than Python's usual 1000 frames.
    sys.setrecursionlimit(4000)
