"""Who does a batch's tasks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


class Workers:
    """This process alone. Others are given each task as a pickle, so a task must be safe to do twice."""

    count = 1
    is_this_process, is_remote = True, False

    def require_sight_of(self, paths: Sequence[Path]) -> None:
        """Refuses any worker that does not see these files as this process does."""

    def results_of(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """In the order of the tasks, so the first error is the same however they are run."""
        return (task() for task in tasks)
