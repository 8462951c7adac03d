"""Fills the form in from a KSeF invoice. What was typed stays, and what an earlier invoice gave goes."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.files import reading, reading_only
from tariffdsl.base.typed import parse_date, parse_quantity
from tariffdsl.base.units import PLAIN, Unit, base_unit
from tariffdsl.engine.accounts.request import listed_groups
from tariffdsl.ksef.reader import read_invoice
from tariffdsl.ksef.supply import supply_of
from tariffdsl.tools.describe.starter import Filling, filled_starter
from tariffdsl.tools.fill.filling import filling_from_supply
from tariffdsl.web.form.actions import needed_invoice, refuse_no_tariff
from tariffdsl.web.form.building.layout import Form
from tariffdsl.web.form.refusals import reworded
from tariffdsl.web.form.sent import names
from tariffdsl.web.form.sent.submission import Submission

# These stand where the invoice gives no value.
_BLANKS = ("...", "YYYY")
_PART_HEADING = "[[parts]]"


class Filled(NamedTuple):
    """Remarks on the whole invoice, and by key on where each value is from."""

    remarks: list[str]
    notes: dict[str, str]


def _texts(key: str, value: object, zones: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """Yield each box that a value fills, with its text."""
    if isinstance(value, dict):
        # A group with one zone has one box.
        is_one_box = len(zones) == 1 and tuple(value) == zones
        for name, inner in value.items():
            yield from _texts(key if is_one_box else f"{key}.{name}", inner, zones)
    elif isinstance(value, list):
        for number, row in enumerate(value, 1):
            yield from _texts(f"{key}[{number}]", row, zones)
    elif isinstance(value, bool):
        yield key, str(value).lower()
    elif not any(blank in str(value) for blank in _BLANKS):
        yield key, str(value)


def _offered_texts(form: Form, filling: Filling) -> dict[str, dict[str, str]]:
    """Return the texts for each input that the invoice says something of."""
    offered = {}
    for name, entry in filling.entries.items():
        if entry.value:
            value = tomllib.loads(f"value = {entry.value}", parse_float=Decimal)["value"]
            offered[name] = dict(_texts(name, value, filling.zones))
    if not any(map(listed_groups, form.chosen.books)):
        offered[names.ZONES] = {names.ZONES: ", ".join(filling.zones)}
    if filling.parts:
        _, heading, parts = filled_starter(form.chosen.books, filling).partition(f"\n{_PART_HEADING}\n")
        offered[names.MORE] = {names.MORE: (heading + parts).strip()}
    return offered


def _words(text: str) -> list[str]:
    return text.casefold().replace(",", " ").split()


def _is_same(typed: str, stated: str, unit: Unit | None) -> bool:
    """Tell whether two texts are one value, however each is written."""
    with suppress(BadValueError):
        return parse_date(typed) == parse_date(stated)
    with suppress(BadValueError):
        return parse_quantity(typed, unit or base_unit(PLAIN)) == parse_quantity(stated, unit or base_unit(PLAIN))
    return _words(typed) == _words(stated)


def _agrees(name: str, texts: dict[str, str], form: Form) -> bool:
    """Tell whether the form already has what the invoice says of an input."""
    submission = form.submission
    declared = next((book.inputs[name].declared for book in form.chosen.books if name in book.inputs), None)
    unit = declared.unit if declared else None
    for_all_zones = submission.text(name) if declared and declared.zoning == "uniform" else ""
    return all(_is_same(submission.text(key) or for_all_zones, text, unit) for key, text in texts.items())


def _put(texts: dict[str, str], submission: Submission) -> None:
    submission.texts |= texts
    submission.filled_keys.update(texts)


def _kept_remark(name: str, texts: dict[str, str], form: Form) -> str:
    if _agrees(name, texts, form):
        return ""
    if name == names.MORE:
        return "The invoice is in parts, which are not filled in, since there is other input as TOML."
    stated = ", ".join(f"{key} = {text}" for key, text in texts.items())
    return f"What you typed is kept, though the invoice has {stated}."


def fill_in(form: Form) -> Filled:
    """Put the invoice's values into the fields that are empty, or hold an earlier invoice's."""
    submission = form.submission
    refuse_no_tariff(form)
    path = needed_invoice(form)
    typed_group = "" if "group" in submission.filled_keys else form.chosen.group
    with reading_only(submission.contents), reading(path):
        supply = supply_of(read_invoice(path), submission.text(names.POINT) or None)
        filling = filling_from_supply(form.chosen.books, supply, typed_group or None, date.today())
    replaced = set(submission.filled_keys)
    for key in replaced:
        submission.forget(key)
    given_keys = submission.given_keys()
    remarks = list(map(reworded, filling.remarks))
    notes = {name: reworded(" ".join(entry.notes)) for name, entry in filling.entries.items() if entry.notes}
    for name, texts in _offered_texts(form, filling).items():
        if name not in given_keys:
            _put(texts, submission)
            continue
        # One box of this input was typed in, and the others may be the earlier invoice's.
        _put({key: text for key, text in texts.items() if key in replaced}, submission)
        if remark := _kept_remark(name, texts, form):
            remarks.append(remark)
            notes.pop(name, None)
    return Filled(remarks, notes)
