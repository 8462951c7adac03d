"""Keeps the meaning of a bare number when the unit of its box changes, or the tariffs differ on it."""

from collections.abc import Iterable
from contextlib import suppress

from tariffdsl.base.errors import InputError
from tariffdsl.base.typed import split_quantity
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.documents import typed_value
from tariffdsl.language.syntax.statements import Declared
from tariffdsl.web.form.building.fields import Field
from tariffdsl.web.form.sent import names
from tariffdsl.web.form.sent.submission import Submission


def _is_bare(text: str) -> bool:
    quantity = split_quantity(text)
    return quantity is not None and not quantity.unit_text


def _is_toml(text: str, key: str) -> bool:
    with suppress(InputError):
        return typed_value(text, key) != text
    return False


def _keep_meaning(key: str, old_unit: str, submission: Submission) -> None:
    text = submission.text(key)
    if _is_bare(text) and old_unit != names.NO_UNIT:
        submission.texts[key] = f"{text} {old_unit}"
    elif _is_bare(text) or _is_toml(text, key):
        before = "no unit" if old_unit == names.NO_UNIT else f"the unit {old_unit}"
        cause = f"this was typed when the field had {before}, and that has changed"
        submission.refusals.append(InputError(key, cause, "check it, and press the button again"))


def keep_meanings(fields: Iterable[Field], submission: Submission) -> None:
    """Write the old unit after each bare number whose box now has another. Where that cannot be done, refuse once."""
    for field in fields:
        if field.kind != "text" or field.key not in submission.units:
            continue
        old_unit = submission.units.pop(field.key)
        if old_unit != (field.unit or names.NO_UNIT):
            _keep_meaning(field.key, old_unit, submission)


def _units_in(declared: Declared) -> tuple[str, ...]:
    inner = (unit for field in declared.fields for unit in _units_in(field.declared))
    return (declared.unit.name if declared.unit else "", *inner)


def spell_out_disputed(inputs: Iterable[Field], books: Books, submission: Submission) -> None:
    """Write a box's unit after its bare number, where another of the tariffs would read that in another unit."""
    for input in inputs:
        declared = [book.inputs[input.key].declared for book in books if input.key in book.inputs]
        if len(set(map(_units_in, declared))) == 1:
            continue
        for box in input.walk():
            if box.unit and _is_bare(submission.text(box.key)):
                submission.texts[box.key] += f" {box.unit}"
