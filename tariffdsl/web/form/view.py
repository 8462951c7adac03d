"""Turns a form, with its result or its refusals, into the page."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache
from http import HTTPStatus
from importlib.resources import files

import jinja2
from attrs import frozen

from tariffdsl.base import limits
from tariffdsl.pages.templating import environment_with
from tariffdsl.web.exchange import Reply, encoded
from tariffdsl.web.form.actions import Shown
from tariffdsl.web.form.building import own_fields
from tariffdsl.web.form.building.fields import Field, Option
from tariffdsl.web.form.building.layout import Form
from tariffdsl.web.form.from_invoice import Filled
from tariffdsl.web.form.refusals import PlacedRefusal
from tariffdsl.web.form.sent import attachments, names
from tariffdsl.web.form.sent.submission import outwards

_PACKAGE = "tariffdsl.web.form"
_MOST_BYTES = attachments.MOST_MEGABYTES * limits.MEGABYTE


def _is_iso_date(text: str) -> bool:
    try:
        return str(date.fromisoformat(text)) == text
    except ValueError:
        return False


@frozen
class View:
    """What the templates ask about a form."""

    form: Form
    refusals: Sequence[PlacedRefusal] = ()
    result: Shown | None = None
    filled: Filled | None = None

    def text(self, field: Field) -> str:
        return self.form.submission.text(field.key)

    def shown_unit(self, field: Field) -> str:
        """Return the unit to remember for a box. One that is set aside keeps what it had, which may be nothing."""
        if field in self.form.set_aside:
            return self.form.submission.units.get(field.key, "")
        return field.unit or names.NO_UNIT

    def options(self, field: Field) -> list[Option]:
        """List a field's options. A value that is not among them is added, so that it is not lost."""
        text = self.text(field)
        is_listed = not text or any(option.value == text for option in field.options)
        return list(field.options) if is_listed else [Option(text, text), *field.options]

    def takes_date_box(self, field: Field) -> bool:
        """Tell whether a browser's date box can hold the text. It would drop any other."""
        text = self.text(field)
        return field.kind == "date" and (not text or _is_iso_date(text))

    def refusals_of(self, field: Field) -> list[PlacedRefusal]:
        return [refusal for refusal in self.refusals if refusal.field is field]

    def note_on(self, field: Field) -> str:
        return self.filled.notes.get(field.key, "") if self.filled else ""

    def title_of(self, field: Field) -> Field:
        """Return the whole input that a field is a part of."""
        *_, key = outwards(field.key)
        return next((each for each in self.form.walk() if each.key == key), field)

    @property
    def focus(self) -> str:
        """Return the key of the control to focus. A refusal or a result takes the focus before any."""
        submission = self.form.submission
        if self.refusals or self.result or self.filled:
            return ""
        if submission.action == "row":
            lists = [field for field in self.form.walk() if field.kind == "rows" and field.key == submission.subject]
            return lists[0].parts[-1].first_control.key if lists else ""
        if submission.action == "forget":
            return "from"
        if submission.action == "update" and not submission.focus:
            return self._first_empty()
        return submission.focus

    def _first_empty(self) -> str:
        if not self.form.chosen.group:
            return "group" if self.form.chosen.books else names.DISTRIBUTOR
        given_keys = self.form.submission.given_keys()
        empty = [field for field in (*own_fields.PERIOD, *self.form.shown) if field.key not in given_keys]
        return empty[0].first_control.key if empty else "group"

    def is_open(self, fields: Iterable[Field], focus: str) -> bool:
        """Tell whether a fold holds a value, a refusal or the focus."""
        submission = self.form.submission
        for field in (each for outer in fields for each in outer.walk()):
            has_value = field.is_control and (self.text(field) or submission.files_of(field.key))
            if has_value or self.refusals_of(field) or (field.is_control and field.key == focus):
                return True
        return False


@cache
def _environment() -> jinja2.Environment:
    return environment_with(jinja2.PackageLoader(_PACKAGE))


@cache
def _script() -> str:
    return files(_PACKAGE).joinpath("templates/form.js").read_text("utf-8")


def _policy() -> str:
    """Allow the page its own styles and its one script, and nothing from the network."""
    digest = base64.b64encode(hashlib.sha256(_script().encode()).digest()).decode()
    return (
        f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'; img-src data:; "
        "form-action 'self'; base-uri 'none'"
    )


def html_reply(template: str, status: int = HTTPStatus.OK, **values: object) -> Reply:
    shared = {"policy": _policy(), "script": _script(), "names": names, "own": own_fields, "most_bytes": _MOST_BYTES}
    html = _environment().get_template(template).render(shared | values)
    headers = {
        "Content-Security-Policy": f"{_policy()}; frame-ancestors 'none'",
        # Back can return to a form only if the browser may keep it.
        "Cache-Control": "private, no-cache",
    }
    return Reply(encoded(html), "text/html; charset=utf-8", status, headers)
