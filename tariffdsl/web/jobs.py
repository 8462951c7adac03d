"""What a worker process runs."""

import signal
import sys
import traceback
from contextlib import suppress
from functools import cache

from tariffdsl.base import limits
from tariffdsl.base.errors import TariffError
from tariffdsl.base.interpreter import tune_interpreter
from tariffdsl.web.exchange import Asked, Handler, Reply, refusal_reply
from tariffdsl.web.offered import Offered

_GRACE_SECONDS = 2


@cache
def _prepare() -> None:
    # Ctrl-C reaches every process of a terminal, but only the server should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_interpreter()


def warm_up(offered: Offered) -> None:
    _prepare()
    for name in offered.names:
        # A request for it will show its errors.
        with suppress(TariffError):
            offered.book(name)
    # This takes the rulebooks out of the garbage collector's sight.
    tune_interpreter()


def _end_after(seconds: int) -> None:
    """Have the system end this process, as a server that was killed cannot. Zero calls that off."""
    if sys.platform != "win32":
        signal.alarm(seconds)


def run_job(handler: Handler, offered: Offered, asked: Asked) -> Reply:
    _prepare()
    _end_after(limits.HEAVY_REQUEST_SECONDS + _GRACE_SECONDS)
    try:
        return handler(offered, asked)
    except TariffError as error:
        return refusal_reply(error)
    except Exception:
        # An exception loses its traceback on the way to the server, which logs it.
        raise RuntimeError(traceback.format_exc()) from None
    finally:
        _end_after(0)
