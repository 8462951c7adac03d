"""Refuses a request that asks for too much, before any of the work is done."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import prod
from pathlib import Path

from tariffdsl.api.comparisons import variations_of
from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, quoted
from tariffdsl.base.files import typed_path
from tariffdsl.base.typed import parse_date
from tariffdsl.engine.accounts.request import with_visible_keys
from tariffdsl.tools.compare.candidates import Variations

_LONGEST_NAME = 200
_USE_THE_COMMAND = "the command line has no such limit"


def refuse_long_texts(value: object, key: str) -> None:
    """Refuse a long text or name at any depth. A worker's caches would keep it long after the request."""
    if isinstance(value, str) and len(value) > limits.REQUEST_TEXT:
        raise InputError(key, f"it is longer than the limit of {limits.REQUEST_TEXT} characters")
    if isinstance(value, Mapping):
        for name, inner in value.items():
            refuse_long_texts(name, key or "inputs")
            refuse_long_texts(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for item in value:
            refuse_long_texts(item, key)


def refuse_large_input(inputs: Mapping[str, object]) -> None:
    """Refuse a billing input with a long text or a long period."""
    refuse_long_texts(inputs, "")
    cleaned = with_visible_keys(inputs)
    # Billing will say what is wrong with a date.
    with suppress(BadValueError):
        if (parse_date(cleaned.get("to")) - parse_date(cleaned.get("from"))).days >= limits.REQUEST_DAYS:
            raise InputError("to", f"the server bills at most {limits.REQUEST_DAYS} days at once", _USE_THE_COMMAND)


def limited_variations(vary: Mapping[str, object] | None) -> Variations:
    """Read what a comparison varies. Each input is counted as it is read, since a short range has many values."""
    variations: dict[str, Sequence[str]] = {}
    for name, values in with_visible_keys(vary or {}).items():
        if name in ("from", "to"):
            raise InputError("vary", "the server compares bills of one period", _USE_THE_COMMAND)
        variations |= variations_of({name: values})
        if prod(map(len, variations.values())) > limits.REQUEST_VALUES:
            raise InputError("vary", f"the server compares at most {limits.REQUEST_VALUES} values", _USE_THE_COMMAND)
    return variations


def plain_file_name(name: str, key: str) -> str:
    """Return a sent file's name as an input would find it. It only labels the content, so it has no folder."""
    path = typed_path(Path(), name)
    if not 0 < len(name) <= _LONGEST_NAME or path.name != str(path) or not name.isprintable():
        raise InputError(key, f"{quoted(name)} is not a plain file name", "name it like march.csv, with no folder")
    return path.name
