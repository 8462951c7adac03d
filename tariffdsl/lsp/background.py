"""The server's side of the process that does the slow checks."""

import asyncio
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

from tariffdsl.lsp.slow_checks import LENGTH_BYTES, Findings, Job, framed

# -P keeps a file in the analyst's folder from being imported in place of a library.
_COMMAND = (sys.executable, "-P", "-c", "from tariffdsl.lsp.slow_checks import serve; serve()")
_TIMEOUT_SECONDS = 120
# A job that is no longer wanted may finish in this time, which is sooner than a new process starts.
_GRACE_SECONDS = 1


class Background:
    """Runs one job at a time in a worker process, which is started on demand and killed if it hangs."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self._lock = asyncio.Lock()

    async def run(self, job: Job) -> Findings | None:
        """Return the job's findings, or None if it timed out or the worker died."""
        await self._lock.acquire()
        task = asyncio.create_task(self._ask(job))
        task.add_done_callback(lambda _: self._lock.release())
        try:
            return await asyncio.shield(task)
        except asyncio.CancelledError:
            asyncio.get_running_loop().call_later(_GRACE_SECONDS, task.cancel)
            raise

    async def _ask(self, job: Job) -> Findings | None:
        found: Findings | None = None
        try:
            with suppress(OSError, EOFError):
                found = await asyncio.wait_for(self._exchange(job), _TIMEOUT_SECONDS)
        finally:
            if found is None:
                self.stop()
        return found

    async def _exchange(self, job: Job) -> Findings:
        if self._process is None or self._process.returncode is not None:
            self._process = await asyncio.create_subprocess_exec(*_COMMAND, stdin=PIPE, stdout=PIPE)
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin is not None and stdout is not None
        stdin.write(framed(job))
        await stdin.drain()
        length = int.from_bytes(await stdout.readexactly(LENGTH_BYTES))
        found: Findings = pickle.loads(await stdout.readexactly(length))
        return found

    def stop(self) -> None:
        if self._process is not None:
            with suppress(ProcessLookupError):
                self._process.kill()
        self._process = None
