"""The server's side of the process that does the slow checks."""

import asyncio
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

from tariffdsl.lsp.slow_checks import LENGTH_BYTES, Findings, Job, framed

# -P keeps a file in the analyst's folder from being imported in place of a library.
_COMMAND = (sys.executable, "-P", "-c", "from tariffdsl.lsp.slow_checks import serve; serve()")
_LONGEST_SECONDS = 120
# A job that is no longer wanted may finish in this time, which is sooner than a new process starts.
_GRACE_SECONDS = 1


class Background:
    def __init__(self) -> None:
        self._process: Process | None = None
        self._turn = asyncio.Lock()

    async def run(self, job: Job) -> Findings | None:
        """None if it took too long, or the process died."""
        await self._turn.acquire()
        asking = asyncio.create_task(self._ask(job))
        asking.add_done_callback(lambda _: self._turn.release())
        try:
            return await asyncio.shield(asking)
        except asyncio.CancelledError:
            asyncio.get_running_loop().call_later(_GRACE_SECONDS, asking.cancel)
            raise

    async def _ask(self, job: Job) -> Findings | None:
        found: Findings | None = None
        try:
            with suppress(OSError, EOFError):
                found = await asyncio.wait_for(self._exchange(job), _LONGEST_SECONDS)
        finally:
            if found is None:
                self.stop()
        return found

    async def _exchange(self, job: Job) -> Findings:
        if self._process is None or self._process.returncode is not None:
            self._process = await asyncio.create_subprocess_exec(*_COMMAND, stdin=PIPE, stdout=PIPE)
        asks, answers = self._process.stdin, self._process.stdout
        assert asks is not None and answers is not None
        asks.write(framed(job))
        await asks.drain()
        length = int.from_bytes(await answers.readexactly(LENGTH_BYTES))
        found: Findings = pickle.loads(await answers.readexactly(length))
        return found

    def stop(self) -> None:
        if self._process is not None:
            with suppress(ProcessLookupError):
                self._process.kill()
        self._process = None
