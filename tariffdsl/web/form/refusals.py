"""Finds the field that a refusal is about, and words it for someone who has no command line."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tariffdsl.base.errors import InputError, MissingInputError, TariffError
from tariffdsl.language.model.supplied import FROM_METER, PARTS
from tariffdsl.language.syntax.source import RuleError
from tariffdsl.web.form import names
from tariffdsl.web.form.fields import Field
from tariffdsl.web.form.layout import Form
from tariffdsl.web.form.submission import outwards

_FILE_OPTIONS = "Set it under “Options for reading”."
_REWORDINGS = {
    r"Options go beside the file, as in .*": _FILE_OPTIONS,
    r"add the (first|last) day billed, as .*": r"give the \1 day billed",
    r"for an estimate at the rates of (\S+), name it as .*": r"for an estimate, set “At the rates of one day” to \1",
    r"with --point": "under “Supply point”",
    r"From --group": "As you chose",
    r"use --group alone": "choose the group, and type the rest",
    r"--group names another": "choose the group yourself",
    r"name it with --group": "choose it in the form",
}


class Refusal(NamedTuple):
    text: str
    # One that is about no field stands only in the summary.
    field: Field | None = None

    @property
    def asks_for_option(self) -> bool:
        return self.text.endswith(_FILE_OPTIONS)


def reworded(text: str) -> str:
    for pattern, words in _REWORDINGS.items():
        text = re.sub(pattern, words, text)
    return text


def _each_of(error: TariffError) -> Iterator[TariffError]:
    """Split a refusal for several missing inputs. Their hints show TOML, which the fields make needless."""
    if not isinstance(error, MissingInputError):
        yield error
        return
    for each in (error, *error.others):
        yield InputError(each.key, each.cause, "fill it in, or add a meter file" if each.key in FROM_METER else "")


def _keys_for(error: TariffError, form: Form) -> Iterator[str]:
    """Yield the keys of the fields that a refusal may be about, the likeliest first."""
    if isinstance(error, RuleError):
        return
    if isinstance(error, InputError):
        yield from outwards(error.key)
    for file in form.submission.files:
        if re.match(rf"{re.escape(file.name)}($|[:,])", error.place or error.cause):
            yield file.key
    yield from outwards(error.place)
    if names.MORE in form.submission.texts and (isinstance(error, InputError) or error.place.startswith(PARTS)):
        yield names.MORE


def _placed(error: TariffError, form: Form, fields: dict[str, Field]) -> Refusal:
    field = next((fields[key] for key in _keys_for(error, form) if key in fields), None)
    text = str(error)
    if field and field.key == error.place:
        text = text.removeprefix(f"{error.place}: ")
    return Refusal(reworded(text), field)


def placed(errors: Iterable[TariffError], form: Form) -> list[Refusal]:
    fields: dict[str, Field] = {}
    for field in form.walk():
        # A field may share its key with one of its parts, and the whole comes first.
        fields.setdefault(field.key, field)
    return [_placed(each, form, fields) for error in errors for each in _each_of(error)]
