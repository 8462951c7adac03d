"""Checks the arguments of the public functions, so that a wrong type is a refusal like any other."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.base.typed import kind_of, parse_date
from tariffdsl.engine.accounts.request import with_visible_keys
from tariffdsl.engine.state.bill import Bill, as_earlier
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.earlier_bill import EarlierBill, earlier_bill, read_earlier_bill
from tariffdsl.inputs.python_values import plain_inputs
from tariffdsl.language.load.loader import split_day
from tariffdsl.tables.frames import is_from

StrPath = str | os.PathLike[str]
Inputs = Mapping[str, Any] | StrPath
# A bill, the path of its JSON, or that JSON as data; of a list, the last one counts.
After = Bill | StrPath | Mapping[str, Any] | Sequence[Bill | Mapping[str, Any]] | None


def wrong_type(name: str, expected: str, value: object) -> TariffError:
    return TariffError(f"expected {expected}, not {kind_of(value)}", place=name)


def _path_text(value: object, name: str, expected: str) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise wrong_type(name, expected, value)
    return text


def as_path(value: object, name: str) -> Path:
    return Path(_path_text(value, name, "a path"))


def as_rules(value: object, name: str = "rules") -> str:
    return _path_text(value, name, "a rule file's name or path")


def as_flag(value: object, name: str) -> bool:
    if not isinstance(value, bool) and not is_from(value, "numpy", "bool_"):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def as_text(value: object, name: str) -> str | None:
    if value is not None and not isinstance(value, str):
        raise wrong_type(name, "text", value)
    return value


def as_names(value: object, name: str) -> list[str]:
    """Take one name or path, or a list of them."""
    items = value if isinstance(value, list | tuple) else [value]
    return [_path_text(item, name, "a name or a list of names") for item in items]


def as_date(value: object, name: str) -> date:
    try:
        return parse_date(value)
    except BadValueError as error:
        raise error.at(name) from None


def without_days(rules: Sequence[object], reason: str) -> tuple[list[str], list[str]]:
    """Drop the day from each RULES@DATE. Return the names, and notes on why a day changes nothing."""
    if not rules:
        raise TariffError("name one or more rule files")
    split = [split_day(as_rules(each)) for each in rules]
    notes = [f"note: @{day} changes nothing here, since {reason}" for _, day in split if day]
    return [str(name) for name, _ in split], notes


class _GivenInputs(InputFile):
    """Inputs from a program. Their paths start from the current folder, and a refusal has no line to name."""

    path = Path()

    def __init__(self, inputs: Mapping[str, Any]) -> None:
        self._overridden = set()
        self.update(with_visible_keys(plain_inputs(inputs)))

    def folder_for(self, key: str) -> Path:
        return self.path

    @contextmanager
    def naming_places(self) -> Iterator[None]:
        yield


def as_inputs(inputs: object) -> InputFile:
    """Take a mapping of inputs, or read the file at a path."""
    if isinstance(inputs, InputFile):
        return inputs
    if isinstance(inputs, str | os.PathLike):
        return InputFile(as_path(inputs, "inputs"))
    if is_from(inputs, "pandas", "Series"):
        inputs = plain_inputs(inputs)
    if not isinstance(inputs, Mapping):
        raise TariffError(f"a billing input is a mapping of names to values or a file's path, not {kind_of(inputs)}")
    return _GivenInputs(inputs)


def earlier_of(after: After) -> EarlierBill | None:
    """Return what a bill opens with, from any form of the bill before it."""
    if after is None:
        return None
    if isinstance(after, str | os.PathLike):
        return read_earlier_bill(as_path(after, "after"))
    last = after[-1] if isinstance(after, Sequence) and after else after
    return as_earlier(last) if isinstance(last, Bill) else earlier_bill(last, "the earlier bill")
