"""Times functions and whole processes."""

import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

COMMAND = shutil.which("tariffdsl", path=Path(sys.executable).parent)
ROOT = Path(__file__).parents[2]
RULES = ROOT / "rules"
# A child's peak memory counts what its parent held when it began, so a small process starts it.
LAUNCHER = """
import os, sys, time
began = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10)
print(os.waitstatus_to_exitcode(status), time.perf_counter() - began, megabytes)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def usage_of(command, expected_status=0):
    """Run a command, and return its time and its peak memory."""
    launch = [sys.executable, "-S", "-c", LAUNCHER, *map(str, command)]
    report = subprocess.run(launch, capture_output=True, text=True, check=True).stdout
    status, seconds, megabytes = map(float, report.split())
    if status != expected_status:
        sys.exit(f"status {status:.0f} from: {' '.join(map(str, command))}")
    return Usage(seconds, megabytes)


def seconds_of(command, expected_status=0):
    """Return a job that times a command."""
    return lambda: usage_of(command, expected_status).seconds


def megabytes_of(command):
    """Return a job that measures a command's peak memory."""
    return lambda: usage_of(command).megabytes


def milliseconds_of(work, items):
    """Return a job that gives the mean time of `work` on an item."""

    def job():
        began = time.perf_counter()
        for item in items:
            work(item)
        return (time.perf_counter() - began) / len(items) * 1000

    return job


def in_turns(rounds, *jobs):
    """Return the median of each job. They take turns, so that a busy moment falls on all of them."""
    results = [[job() for job in jobs] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*results, strict=True)]
