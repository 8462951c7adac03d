"""Workers that are processes of this machine.

Each has a pipe of its own. In ProcessPoolExecutor they share one, so that a killed worker breaks or hangs them all.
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
from tariffdsl.base.prefetch import running_ahead
from tariffdsl.batch.executors.workers import Result, Workers

# A task that has lost its worker so often is itself the cause.
MOST_DEATHS = 3


def _end_with_parent() -> None:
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
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    def end(self) -> None:
        self._process.kill()
        self._process.join()


class _Processes(Workers):
    is_this_process = False

    def __init__(self, count: int) -> None:
        self.count = count
        self._all, self._idle = list[_Worker](), SimpleQueue[_Worker]()
        self._threads, self._lock, self._has_ended = ThreadPoolExecutor(count), threading.Lock(), False

    def start(self) -> None:
        for _ in range(self.count):
            self._idle.put(self._new_worker())

    def _new_worker(self) -> _Worker:
        with self._lock:
            if self._has_ended:
                raise TariffError("the batch has ended")
            self._all.append(_Worker())
            return self._all[-1]

    def _do(self, task: Callable[[], Result]) -> Result:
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
        futures = (self._threads.submit(self._do, task) for task in tasks)
        try:
            for future in running_ahead(futures, 4 * self.count):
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
def processes(count: int) -> Iterator[Workers]:
    workers = _Processes(count)
    try:
        workers.start()
        yield workers
    finally:
        workers.end()
