"""Runs tasks in a pool of processes on this machine.

The pool is our own because a dead worker's task must be retried while the others go on. Here each worker has its own
pipe, so a death is traced to one task. In ProcessPoolExecutor and loky the workers share their queues: one death
breaks the pool and fails every pending task, without saying which was the cause. Rebuilding the pool and resubmitting
would take about as much code as this, and the signal handlers and the watch on the parent would still be needed.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from tariffdsl.base.errors import TariffError
from tariffdsl.base.interpreter import tune_interpreter
from tariffdsl.base.prefetch import prefetch
from tariffdsl.batch.executors.executor import Executor, Result

# A task that has lost its worker so often is itself the cause.
MOST_DEATHS = 3


def _end_with_parent() -> None:
    """Exit as soon as the parent is gone, even if it was killed outright."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _serve(pipe: Connection) -> None:
    # Ctrl-C reaches every process of a terminal, but only the batch should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    tune_interpreter()
    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            try:
                pipe.send((task(), None))
            except TariffError as error:
                pipe.send((None, error))


class _Worker:
    def __init__(self) -> None:
        # A fork imports nothing again, but would copy any other thread's locks without the thread.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.pipe, child_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(child_end,), daemon=True)
        self._process.start()
        child_end.close()

    def end(self) -> None:
        self._process.kill()
        self._process.join()


class _ProcessPool(Executor):
    is_this_process = False

    def __init__(self, count: int) -> None:
        self.count = count
        self._all: list[_Worker] = []
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        # Each running task has a thread that waits on its worker's pipe.
        self._threads = ThreadPoolExecutor(count)
        self._lock = threading.Lock()
        self._has_ended = False

    def start(self) -> None:
        for _ in range(self.count):
            self._idle.put(self._new_worker())

    def _new_worker(self) -> _Worker:
        with self._lock:
            if self._has_ended:
                raise TariffError("the batch has ended")
            self._all.append(_Worker())
            return self._all[-1]

    def _run_with_retries(self, task: Callable[[], Result]) -> Result:
        """Run a task on an idle worker, and on a new one each time that its worker dies."""
        worker = self._idle.get()
        try:
            for _ in range(MOST_DEATHS):
                try:
                    worker.pipe.send(task)
                    result: Result
                    result, error = worker.pipe.recv()
                except (EOFError, OSError):
                    worker = self._new_worker()
                    continue
                if error:
                    raise error
                return result
        finally:
            self._idle.put(worker)
        raise TariffError(f"{MOST_DEATHS} workers died on one task", "if memory ran out, use fewer --jobs")

    def results_of(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        futures = (self._threads.submit(self._run_with_retries, task) for task in tasks)
        try:
            for future in prefetch(futures, 4 * self.count):
                yield future.result()
        except BaseException:
            # No worker may go on writing while its folder is removed.
            self.end()
            raise

    def end(self) -> None:
        with self._lock:
            self._has_ended = True
        for worker in self._all:
            worker.end()
        self._threads.shutdown(cancel_futures=True)


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    """Start `count` workers, and kill them on leaving the block."""
    executor = _ProcessPool(count)
    try:
        executor.start()
        yield executor
    finally:
        executor.end()
