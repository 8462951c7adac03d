"""Defines the interface of all executors, and the simplest one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


class Executor:
    """Runs tasks in this process. Subclasses pickle each task and may retry it, so a task must be idempotent."""

    count = 1
    is_this_process = True
    is_remote = False

    def require_access_to(self, paths: Sequence[Path]) -> None:
        """Refuse any worker that does not see these files as this process does."""

    def results_of(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """Yield the results in the order of the tasks, so that the first error is the same however they are run."""
        return (task() for task in tasks)
