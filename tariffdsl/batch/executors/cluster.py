"""Runs tasks on the workers of a Dask scheduler. Dask places the tasks, and gives a dead worker's to another."""

import logging
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.versions import VersionMismatchWarning

import tariffdsl
from tariffdsl.base.errors import TariffError
from tariffdsl.base.prefetch import prefetch
from tariffdsl.batch.executors import remote_task
from tariffdsl.batch.executors.executor import Executor, Result

_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 10
# When all the workers are gone, new ones have this long to come.
_NEW_WORKER_SECONDS = 60
# A reply has the worker's name, what it has installed, and its answer if that is the same as here.
# It is a plain tuple, since the worker may not have our classes.
_Reply = tuple[str, str, bytes | None]


def _entry_point() -> Callable[..., _Reply]:
    """Return the function that workers call.

    A nested function is sent as code, so it runs where tariffdsl is older or missing, and can say so.
    """

    def deliver(wanted: str, packed_task: bytes, dask_worker: Any = None) -> tuple[str, str, bytes | None]:
        from importlib import import_module

        worker = dask_worker or import_module("distributed").get_worker()
        name = worker.address if worker.name == worker.address else f"{worker.name} ({worker.address})"
        installed = "no tariffdsl"
        try:
            installed = f"tariffdsl {import_module('tariffdsl').__version__}"
            own = import_module("tariffdsl.batch.executors.remote_task")
            installed += f" (build {own.source_digest()})"
        except ImportError:
            return name, installed, None
        return name, installed, own.execute(packed_task) if installed == wanted else None

    return deliver


def _python_of(versions: Mapping[str, Any]) -> str:
    """Return the version of Python, such as 3.11. Its patch releases all run the same bytecode."""
    return ".".join(versions["host"]["python"].split(".")[:2])


class _ClusterExecutor(Executor):
    is_this_process = False
    is_remote = True

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._deliver = _entry_point()
        self._installed = f"tariffdsl {tariffdsl.__version__} (build {remote_task.source_digest()})"
        self._size_of = lru_cache(maxsize=None)(remote_task.size_of)
        self._await_worker(_FIRST_WORKER_SECONDS)
        self.count = max(len(client.nthreads()), 1)

    def _await_worker(self, seconds: int) -> None:
        try:
            self._client.wait_for_workers(1, timeout=seconds)
        except TimeoutError:
            raise TariffError(f"the scheduler has had no worker for {seconds} s", place=self._address) from None

    def _require_same_python(self) -> None:
        """Ask Dask for the versions first, since our entry point travels as bytecode and would kill another Python."""
        versions = self._client.get_versions()
        ours = _python_of(versions["client"])
        machines = {f"worker {address}": each for address, each in sorted(versions["workers"].items())}
        for name, each in {**machines, f"scheduler {self._address}": versions["scheduler"]}.items():
            if (theirs := _python_of(each)) != ours:
                cause = f"it runs Python {theirs}, and this is Python {ours}"
                raise TariffError(cause, "use one version of Python on the whole cluster", place=name)

    def _result_of(self, reply: _Reply) -> Any:
        """Unpack a task's result, or refuse a worker whose program or files differ from ours."""
        name, installed, packed = reply
        if packed is None:
            cause = f"it has {installed}, and this is {self._installed}"
            raise TariffError(cause, "install the same one there", place=f"worker {name}")
        answer: remote_task.Answer = pickle.loads(packed)
        for path, size in answer.sizes.items():
            if size != self._size_of(path):
                cause = f"it cannot see {path}" if size is None else f"its {path} is not the one that is here"
                hint = "the meter files and the --scratch folder must be on shared storage, at the same paths"
                raise TariffError(cause, hint, place=f"worker {name}")
        if answer.error:
            raise answer.error
        return answer.result

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            cause = f"one task killed every worker that tried it, the last at {error.last_worker.address}"
            hint = "give the workers more memory, and check that any new one runs this version of Python"
            raise TariffError(cause, hint, place=self._address) from None
        except (CancelledError, OSError):
            raise TariffError("the scheduler was lost", place=self._address) from None
        except Exception:
            # Once it has lost its scheduler, a client raises errors of no particular type.
            if self._client.status == "running":
                raise
            raise TariffError("the scheduler was lost", place=self._address) from None

    def require_access_to(self, paths: Sequence[Path]) -> None:
        packed_task = remote_task.packed(partial(remote_task.record_access, paths))
        with self._translating_errors():
            self._require_same_python()
            # A worker that dies just now is no reason to stop.
            replies = self._client.run(self._deliver, self._installed, packed_task, on_error="ignore")
        for _, reply in sorted(replies.items()):
            self._result_of(reply)

    def _start(self, task: Callable[[], object]) -> "Future[_Reply]":
        packed_task = remote_task.packed(task)
        with self._translating_errors(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[_Reply] = self._client.submit(self._deliver, self._installed, packed_task, pure=False)
            return future

    def _reply_to(self, future: "Future[_Reply]") -> _Reply:
        with self._translating_errors():
            while True:
                try:
                    reply: _Reply = future.result(timeout=2)
                    return reply
                except TimeoutError:
                    self._await_worker(_NEW_WORKER_SECONDS)
                    # A worker may have joined since the start.
                    self._require_same_python()

    def results_of(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        for future in prefetch(map(self._start, tasks), 4 * self.count):
            yield self._result_of(self._reply_to(future))


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Connect to a scheduler, and check its workers before any task is sent."""
    # What goes wrong is told as a refusal, and the rest must not differ from a run on one machine.
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            try:
                client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
            except (OSError, ValueError, TypeError, RuntimeError, AssertionError):
                hint = "start one with `dask scheduler`, and give its address, such as tcp://host:8786"
                raise TariffError("no Dask scheduler answers here", hint, place=address) from None
        with client:
            executor = _ClusterExecutor(client, address)
            executor.require_access_to([])
            yield executor
    finally:
        logging.disable(logging.NOTSET)
