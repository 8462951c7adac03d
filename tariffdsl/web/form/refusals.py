"""Finds the field that a refusal is about, and words it for someone who has no command line."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tariffdsl.base.errors import InputError, MissingInputError, TariffError
from tariffdsl.language.model.supplied import FROM_METER, PARTS
from tariffdsl.language.syntax.source import RuleError
from tariffdsl.web.form.building.fields import Field
from tariffdsl.web.form.building.layout import Form
from tariffdsl.web.form.sent import names
from tariffdsl.web.form.sent.attachments import Attachment
from tariffdsl.web.form.sent.submission import outwards

_FILE_OPTIONS = "Set it under “Options for reading”."
_XML = re.compile(rb"(\xef\xbb\xbf)?\s*<(\?xml|(\w+:)?Faktura)")
_XML_ELSEWHERE = "this is XML, which this box does not take; an invoice goes under “An invoice from KSeF”"
_REWORDINGS = {
    r"Options go beside the file, as in .*": _FILE_OPTIONS,
    r"add the (first|last) day billed, as .*": r"give the \1 day billed",
    r"for an estimate at the rates of (\S+), name it as .*": r"for an estimate, set “At the rates of one day” to \1",
    r"store (one|a bill|that bill again) with `tariffdsl eval [^`]*`": "get one with “Download the bill”",
    r"with --point": "under “Supply point”",
    r"From --group": "As you chose",
    r"use --group alone": "choose the group, and type the rest",
    r"--group names another": "choose the group yourself",
    r"name it with --group": "choose it in the form",
}


class PlacedRefusal(NamedTuple):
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


def _is_about(error: TariffError, file: Attachment) -> bool:
    named = re.compile(rf"{re.escape(file.name)}($|[:,]| (?!\(\d+\)))")
    return bool(named.match(error.place) or named.match(error.cause))


def _keys_for(error: TariffError, form: Form) -> Iterator[str]:
    """Yield the keys of the fields that a refusal may be about, the likeliest first."""
    if isinstance(error, RuleError):
        return
    if isinstance(error, InputError):
        yield from outwards(error.key)
    for file in form.submission.files:
        if _is_about(error, file):
            yield file.key
    yield from outwards(error.place)
    if names.MORE in form.submission.texts and (isinstance(error, InputError) or error.place.startswith(PARTS)):
        yield names.MORE


def _misplaced_xml(error: TariffError, form: Form) -> Attachment | None:
    """Return the file that is refused, if it is XML in a box that takes none. It is most likely an invoice."""
    for file in form.submission.files:
        is_xml = _XML.match(file.content) and b"<html" not in file.content[:1000].lower()
        if is_xml and file.key != names.INVOICE and _is_about(error, file):
            return file
    return None


def _placed(error: TariffError, form: Form, fields: dict[str, Field]) -> PlacedRefusal:
    field = next((fields[key] for key in _keys_for(error, form) if key in fields), None)
    if file := _misplaced_xml(error, form):
        return PlacedRefusal(f"{file.name}: {_XML_ELSEWHERE}", field)
    text = str(error)
    if field and field.key == error.place:
        text = text.removeprefix(f"{error.place}: ")
    return PlacedRefusal(reworded(text), field)


def placed(errors: Iterable[TariffError], form: Form) -> list[PlacedRefusal]:
    fields: dict[str, Field] = {}
    for field in form.walk():
        # A field may share its key with one of its parts, and the whole comes first.
        fields.setdefault(field.key, field)
    return [_placed(each, form, fields) for error in errors for each in _each_of(error)]
