"""Runs the real command as a server on the loopback address."""

import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import httpx

STOP = signal.SIGINT if sys.platform != "win32" else signal.SIGTERM


@contextmanager
def serving(*arguments, folder=None, before=""):
    """Yield the server's URL once it answers. `before` is Python to run in it first, such as a change of a limit."""
    script = f"{before}\nfrom tariffdsl.cli.main import run; run()"
    command = [sys.executable, "-c", script, "serve", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, encoding="utf-8") as process:
        try:
            found = (re.match(r"Serving at (\S+)/ ", line) for line in process.stderr)
            url = next(filter(None, found))[1]
            with client_of(url) as client:
                client.get("/api/tariffs").raise_for_status()
            yield url
        finally:
            process.send_signal(STOP)
            _, said = process.communicate(timeout=60)
        assert "Traceback" not in said, said


def client_of(url):
    # A proxy named in the environment must not get these requests.
    return httpx.Client(base_url=url, timeout=120, trust_env=False)
