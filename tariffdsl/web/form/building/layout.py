"""Decides which fields the form has, and which of them are folded away."""

from collections.abc import Iterator, Set
from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import Factory, define

from tariffdsl.base.errors import InputError, TariffError
from tariffdsl.inputs.documents import parse_document
from tariffdsl.language.model.supplied import PARTS
from tariffdsl.web.form.building import own_fields
from tariffdsl.web.form.building.choosing import Chosen, choice_fields, chosen_in
from tariffdsl.web.form.building.fields import Field, value_of
from tariffdsl.web.form.building.input_fields import input_field
from tariffdsl.web.form.building.needs import likely_days, names_to_ask, readable_inputs
from tariffdsl.web.form.building.units import keep_meanings, spell_out_disputed
from tariffdsl.web.form.sent import names
from tariffdsl.web.form.sent.submission import Submission
from tariffdsl.web.offered import Offered


@define
class Form:
    submission: Submission
    chosen: Chosen
    choices: list[Field]
    # These are the tariffs' inputs. All that has a value is among those that are shown.
    shown: list[Field] = Factory(list)
    folded: list[Field] = Factory(list)
    # These have a value but no field under this tariff and group. They are kept, and not billed.
    set_aside: list[Field] = Factory(list)

    @property
    def input_fields(self) -> list[Field]:
        """List the fields whose values are the billing input."""
        return [*own_fields.PERIOD, *self.shown, *self.folded, own_fields.METER]

    def walk(self) -> Iterator[Field]:
        """Yield every field that is in use, with its parts."""
        for field in (*self.choices, *self.input_fields, own_fields.MONTHLY, *own_fields.RARE, *own_fields.INVOICE):
            yield from field.walk()


def field_values(form: Form) -> dict[str, Any]:
    """Return the part of the billing input that the fields give."""
    values = {field.key: value_of(field, form.submission) for field in form.input_fields}
    return {key: value for key, value in values.items() if value is not None}


def more_input(submission: Submission) -> dict[str, Any]:
    """Parse what was written as TOML."""
    text = submission.text(names.MORE)
    if text.startswith("{"):
        raise InputError(names.MORE, "this is not TOML", "write each line as name = value")
    try:
        return parse_document(text, Path("line"))
    except TariffError as error:
        raise InputError(names.MORE, str(error).replace("line:", "line ", 1)) from None


def _names_in_toml(submission: Submission) -> set[str]:
    with suppress(TariffError):
        more = more_input(submission)
        parts = more[PARTS] if isinstance(more.get(PARTS), list) else []
        return {*more, *(name for part in parts if isinstance(part, dict) for name in part)}
    return set()


def _is_filled(field: Field, submission: Submission) -> bool:
    if field.kind == "files":
        return bool(submission.files_of(field.key))
    if field.is_control and field.key in submission.texts:
        return True
    return any(_is_filled(part, submission) for part in field.parts)


def _add_inputs(form: Form, given_keys: Set[str]) -> None:
    chosen, submission = form.chosen, form.submission
    last_day = likely_days(chosen, submission).end
    fields = []
    for name, input in readable_inputs(chosen.books, chosen.group, chosen.zones).items():
        book = next(book for book in chosen.books if book.inputs.get(name) is input)
        zones = input.zones_on(book.day or last_day, chosen.zones)
        fields.append(input_field(book, input, zones, given_keys))
    filled = {field.key for field in (*fields, own_fields.METER) if _is_filled(field, submission)}
    asked = names_to_ask(chosen, submission, filled) - _names_in_toml(submission)
    form.shown = [field for field in fields if field.key in asked | filled]
    form.folded = [field for field in fields if field.key not in asked | filled]


def _box_aside(key: str, submission: Submission) -> Field:
    unit = submission.units.get(key, names.NO_UNIT)
    return Field(key, "text", key, unit="" if unit == names.NO_UNIT else unit)


def _set_aside(form: Form) -> list[Field]:
    controls = [field for field in form.walk() if field.is_control]
    text_keys = {field.key for field in controls if field.kind != "files"}
    file_keys = {field.key for field in controls if field.kind == "files"}
    files = dict.fromkeys(file.key for file in form.submission.files)
    return [
        *(_box_aside(key, form.submission) for key in form.submission.texts if key not in text_keys),
        *(Field(key, "files", key) for key in files if key not in file_keys),
    ]


def form_for(offered: Offered, submission: Submission) -> Form:
    chosen = chosen_in(offered, submission)
    form = Form(submission, chosen, choice_fields(offered, chosen.books))
    if chosen.group:
        try:
            _add_inputs(form, submission.given_keys())
        except TariffError as error:
            form.chosen = Chosen(chosen.books, refusal=error)
    keep_meanings(form.walk(), submission)
    spell_out_disputed([*form.shown, *form.folded], chosen.books, submission)
    form.set_aside = _set_aside(form)
    return form


def bring_up(form: Form, keys: Set[str]) -> None:
    """Take these inputs out of the fold."""
    form.shown += [field for field in form.folded if field.key in keys]
    form.folded = [field for field in form.folded if field.key not in keys]


def forget_set_aside(form: Form) -> None:
    submission = form.submission
    for field in form.set_aside:
        if field.kind == "files":
            submission.files = [file for file in submission.files if file.key != field.key]
        else:
            submission.forget(field.key)
    form.set_aside = []
