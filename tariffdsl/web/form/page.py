"""Answers the page's requests."""

from html import escape

from tariffdsl.web.exchange import Asked, DeclinedError, Reply, encoded
from tariffdsl.web.offered import Offered

FORM_PATH = "/"
# A form goes here for a result that takes many bills, and so waits in the heavy lane.
WORK_PATH = "/result"


def answer(offered: Offered, asked: Asked, declined: DeclinedError | None = None) -> Reply:
    raise NotImplementedError


def declined_page(error: DeclinedError) -> Reply:
    return Reply(encoded(escape(str(error))), "text/html", error.status)
