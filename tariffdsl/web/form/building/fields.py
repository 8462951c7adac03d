"""The fields of a form, and how their texts become the values of an input."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from tariffdsl.base.errors import InputError
from tariffdsl.inputs.documents import typed_value
from tariffdsl.web.form.sent.submission import Submission

# The kinds from "table" on have parts. Of an "either", only one part may be filled in.
Kind = Literal["text", "date", "select", "flag", "tick", "area", "files", "table", "rows", "either"]
_FLAG_VALUES = {"true": True, "false": False}


class Option(NamedTuple):
    value: str
    label: str
    is_polish: bool = False
    heading: str = ""


class Field(NamedTuple):
    # It is the control's name, and the place that a refusal gives.
    key: str
    kind: Kind
    label: str = ""
    is_polish: bool = False
    # Messages call it by this name.
    name: str = ""
    description: str = ""
    clause: str = ""
    unit: str = ""
    default: str = ""
    # An empty box shows this.
    placeholder: str = ""
    options: tuple[Option, ...] = ()
    parts: tuple["Field", ...] = ()
    # A control's own parts are folded under these words. They are a file's options, or the readings of a register.
    fold: str = ""

    @property
    def is_control(self) -> bool:
        return self.kind not in ("table", "rows", "either")

    def walk(self) -> Iterator["Field"]:
        """Yield the field and all its parts, each before its own parts."""
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def first_control(self) -> "Field":
        return next((each for each in self.walk() if each.is_control), self)


def _given_twice(field: Field) -> InputError:
    return InputError(field.key, "this is given in two ways", "clear one of them")


def _table_of(field: Field, submission: Submission) -> dict[str, object]:
    values = {part.key.removeprefix(f"{field.key}."): value_of(part, submission) for part in field.parts}
    return {name: value for name, value in values.items() if value is not None}


def _filled_parts(field: Field, submission: Submission) -> list[object]:
    values = (value_of(part, submission) for part in field.parts)
    return [value for value in values if value is not None]


def _files_of(field: Field, submission: Submission) -> object:
    names = [file.name for file in submission.files_of(field.key)]
    options = _table_of(field, submission)
    if options and not names:
        raise InputError(f"{field.key}.{next(iter(options))}", "this is for a file, and there is none", "clear it")
    files = names[0] if len(names) == 1 else names or None
    return {"file": files, **options} if options else files


def value_of(field: Field, submission: Submission) -> object:
    """Return a field's value as an input file would hold it, or None if it is empty."""
    match field.kind:
        case "files":
            return _files_of(field, submission)
        case "table":
            return _table_of(field, submission) or None
        case "rows":
            return _filled_parts(field, submission) or None
        case "either":
            values = _filled_parts(field, submission)
            if len(values) > 1:
                raise _given_twice(field)
            return values[0] if values else None
    text = submission.text(field.key)
    if readings := _table_of(field, submission):
        if text:
            raise _given_twice(field)
        return readings
    if field.kind == "flag" and text in _FLAG_VALUES:
        return _FLAG_VALUES[text]
    return typed_value(text, field.key) if text else None
