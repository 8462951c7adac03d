"""Refuses a request that asks for too much, before any of the work is done."""

from collections.abc import Mapping
from contextlib import suppress
from math import prod
from pathlib import Path

from tariffdsl.api.comparisons import variations_of
from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, quoted
from tariffdsl.base.files import typed_path
from tariffdsl.base.typed import parse_date
from tariffdsl.tools.compare.candidates import Variations

_LONGEST_NAME = 200
_USE_THE_COMMAND = "the command line has no such limit"


def refuse_long_period(inputs: Mapping[str, object]) -> None:
    # Billing will say what is wrong with a date.
    with suppress(BadValueError):
        if (parse_date(inputs.get("to")) - parse_date(inputs.get("from"))).days >= limits.REQUEST_DAYS:
            raise InputError("to", f"the server bills at most {limits.REQUEST_DAYS} days at once", _USE_THE_COMMAND)


def limited_variations(vary: object) -> Variations:
    variations = variations_of(vary)
    if prod(map(len, variations.values())) > limits.REQUEST_VALUES:
        raise InputError("vary", f"the server compares at most {limits.REQUEST_VALUES} values", _USE_THE_COMMAND)
    if variations.keys() & {"from", "to"}:
        raise InputError("vary", "the server compares bills of one period", _USE_THE_COMMAND)
    return variations


def plain_file_name(name: str, key: str) -> str:
    """Return a sent file's name as an input would find it. It only labels the content, so it has no folder."""
    path = typed_path(Path(), name)
    if not 0 < len(name) <= _LONGEST_NAME or path.name != str(path) or not name.isprintable():
        raise InputError(key, f"{quoted(name)} is not a plain file name", "name it like march.csv, with no folder")
    return path.name
