"""Answers the page's requests. Each one brings the whole form, and gets it back with a result or a refusal."""

from http import HTTPStatus

from tariffdsl.base.errors import TariffError
from tariffdsl.web.exchange import Asked, DeclinedError, Reply, status_of
from tariffdsl.web.form.actions import ACTIONS, perform
from tariffdsl.web.form.building.layout import Form, bring_up, forget_set_aside, form_for
from tariffdsl.web.form.from_invoice import fill_in
from tariffdsl.web.form.refusals import placed
from tariffdsl.web.form.sent.submission import outwards, submission_of
from tariffdsl.web.form.view import View, html_reply
from tariffdsl.web.offered import Offered

FORM_PATH = "/"
# A form goes here for a result that takes many bills, and so waits in the heavy lane.
WORK_PATH = "/result"
_HEAVY_ACTIONS = ("compare", "prices", "audit", "fill")


def _page(view: View, status: int = HTTPStatus.OK) -> Reply:
    return html_reply("form.html", status, view=view, focus=view.focus, form_path=FORM_PATH, work_path=WORK_PATH)


def _refused(form: Form, errors: list[TariffError]) -> Reply:
    refusals = placed(errors, form)
    bring_up(form, {key for refusal in refusals if refusal.field for key in outwards(refusal.field.key)})
    return _page(View(form, refusals), status_of(errors[0]))


def _acted_on(offered: Offered, form: Form) -> Reply:
    action = form.submission.action
    if action == "fill":
        filled = fill_in(form)
        form = form_for(offered, form.submission)
        bring_up(form, filled.notes.keys())
        return _page(View(form, filled=filled))
    if action in ACTIONS:
        result = perform(form)
        return result if isinstance(result, Reply) else _page(View(form, result=result))
    if action == "forget":
        forget_set_aside(form)
    return _page(View(form))


def _sent_to_heavy_lane(asked: Asked) -> Reply:
    """Have the client send the same request again, to the path whose lane is meant for it."""
    location = f"{WORK_PATH}?{asked.query}" if asked.query else WORK_PATH
    return Reply(b"", "text/plain", HTTPStatus.TEMPORARY_REDIRECT, {"Location": location})


def answer(offered: Offered, asked: Asked, declined: DeclinedError | None = None) -> Reply:
    """Do what the form asks for. With `declined`, only show it again, with that refusal."""
    try:
        submission = submission_of(asked)
    except DeclinedError as error:
        return declined_page(error)
    if asked.path == FORM_PATH and submission.action in _HEAVY_ACTIONS and not declined:
        return _sent_to_heavy_lane(asked)
    form = form_for(offered, submission)
    if errors := [error for error in (declined, *submission.refusals, form.chosen.refusal) if error]:
        return _refused(form, errors)
    try:
        return _acted_on(offered, form)
    except TariffError as error:
        return _refused(form, [error])


def declined_page(error: DeclinedError) -> Reply:
    """Answer a request whose form could not be read."""
    return html_reply("declined.html", error.status, error=error, form_path=FORM_PATH)
