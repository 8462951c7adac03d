"""What a worker process runs."""

import signal
import traceback
from contextlib import suppress
from functools import cache

from tariffdsl.base.errors import TariffError
from tariffdsl.base.interpreter import tune_interpreter
from tariffdsl.web.exchange import Asked, Handler, Reply, refusal_reply
from tariffdsl.web.offered import Offered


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


def run_job(handler: Handler, offered: Offered, asked: Asked) -> Reply:
    _prepare()
    try:
        return handler(offered, asked)
    except TariffError as error:
        return refusal_reply(error)
    except Exception:
        # An exception loses its traceback on the way to the server, which logs it.
        raise RuntimeError(traceback.format_exc()) from None
