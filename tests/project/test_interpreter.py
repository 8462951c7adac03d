"""Importing tariffdsl leaves the garbage collector as the program had it."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("before", "state"), [("pass", ["True", "False"]), ("gc.disable(); gc.freeze()", ["False", "True"])]
)
def test_the_collector_keeps_its_state(before, state):
    script = f"import gc; {before}; import tariffdsl; print(gc.isenabled(), gc.get_freeze_count() > 0)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.split() == state
