"""Runs requests in worker processes, so that a slow one holds up no other, and can be stopped."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

import anyio
import anyio.to_process

from tariffdsl.base import limits
from tariffdsl.web.exchange import Asked, DeclinedError, Handler, Reply
from tariffdsl.web.jobs import run_job, warm_up
from tariffdsl.web.offered import Offered

# The heavy lane can take two, and one is still ready. More are started when they are needed.
_FIRST_WORKERS = 3


def _busy() -> DeclinedError:
    return DeclinedError(HTTPStatus.TOO_MANY_REQUESTS, "the server is busy", "try again in a moment")


class Lane:
    """Some workers with a queue before them, and a time limit on each request."""

    def __init__(self, *, workers: int, places: int, seconds: int) -> None:
        self._free_places = places
        self._seconds = seconds
        self._turns = anyio.Semaphore(workers, fast_acquire=True)
        # The pool's own limit is for the whole server, and would let one lane wait for another.
        self._pool_limit = anyio.CapacityLimiter(workers)

    @contextmanager
    def place(self) -> Iterator[None]:
        """Hold a place in the queue. It is taken before the body is read, so the bodies cannot fill memory."""
        if not self._free_places:
            raise _busy()
        self._free_places -= 1
        try:
            yield
        finally:
            self._free_places += 1

    async def run(self, handler: Handler, offered: Offered, asked: Asked) -> Reply:
        """Wait for a worker, and kill it if it takes too long. The time in the queue is not counted."""
        async with self._turns:
            try:
                with anyio.fail_after(self._seconds):
                    return await anyio.to_process.run_sync(
                        run_job, handler, offered, asked, cancellable=True, limiter=self._pool_limit
                    )
            except TimeoutError:
                cause = f"it took more than the limit of {self._seconds} s"
            except anyio.BrokenWorkerProcess:
                cause = "its worker died, perhaps for want of memory"
        raise DeclinedError(HTTPStatus.UNPROCESSABLE_ENTITY, cause, "ask for less at once, or use the command line")

    async def start_workers(self, offered: Offered) -> None:
        """Have some workers load the tariffs now, so that the first requests need not wait for that."""

        async def start() -> None:
            await anyio.to_process.run_sync(warm_up, offered, cancellable=True, limiter=self._pool_limit)

        async with anyio.create_task_group() as group:
            for _ in range(_FIRST_WORKERS):
                group.start_soon(start)


def light_lane() -> Lane:
    """Make the lane for forms and for bills from readings, which take milliseconds."""
    return Lane(workers=3, places=1_000, seconds=limits.LIGHT_REQUEST_SECONDS)


def heavy_lane() -> Lane:
    """Make the lane for large files, and for all that makes many bills."""
    return Lane(workers=2, places=32, seconds=limits.HEAVY_REQUEST_SECONDS)
