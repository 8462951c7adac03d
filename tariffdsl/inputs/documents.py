"""TOML and JSON files, read with exact numbers, and values typed on a command line or in a cell."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, TypeVar, cast

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, TariffError, placed_in, quoted
from tariffdsl.base.files import read_text, reading
from tariffdsl.base.text import LOOKALIKES, visible

_Raw = TypeVar("_Raw", bound=Mapping[str, Any])
# A quote that is never closed still matches, so that no text is scanned twice.
_QUOTED = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*'?|#.*|[„“”]([^"„“”\n]*)["“”]|[‘’]([^‘’\n]*)’""")
_TOML_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_TOML_HINT = 'write each line as name = value, and put a value with a unit or a comma in quotes: energy = "1 234,5 kWh"'


def _straightened(text: str) -> str:
    """Replace a word processor's spaces, dashes and quotes with plain ones, except inside strings."""

    def straighten(match: re.Match[str]) -> str:
        return match[0] if match.lastindex is None else f'"{match[match.lastindex]}"'

    pieces = []
    done = 0
    for match in _QUOTED.finditer(text):
        pieces += [text[done : match.start()].translate(LOOKALIKES), straighten(match)]
        done = match.end()
    return "".join([*pieces, text[done:].translate(LOOKALIKES)])


def _refuse_deep_nesting(text: str) -> None:
    bare = _QUOTED.sub('""', text)
    depth = 0
    for match in re.finditer(r"[\[\]{}]", bare):
        depth += 1 if match[0] in "[{" else -1
        if depth > limits.NESTING:
            raise BadValueError(f"brackets are nested more than {limits.NESTING} deep")
    if any(piece.count(".") > limits.NESTING for piece in re.split(r"[\n,=]", bare)):
        raise BadValueError(f"a name has more than {limits.NESTING} parts")


def _exact(text: str) -> Decimal | str:
    # A number that Decimal cannot hold stays text, to be refused under the name of its input.
    try:
        return Decimal(text)
    except InvalidOperation:
        return text


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise BadValueError(f"{quoted(key)} is given twice")
        table[key] = value
    return table


def parse_document(text: str, path: Path) -> dict[str, Any]:
    """Parse TOML or JSON, keeping its numbers exact."""
    text = _straightened(text)
    with reading(path):
        _refuse_deep_nesting(text)
        try:
            if path.suffix.lower() != ".json" and not text.lstrip().startswith("{"):
                return tomllib.loads(text, parse_float=_exact)
            document = json.loads(text, parse_float=_exact, parse_constant=str, object_pairs_hook=_without_repeats)
        except tomllib.TOMLDecodeError as error:
            raise _toml_refusal(text, path, str(error)) from None
        except json.JSONDecodeError as error:
            raise TariffError(f"{path}:{error.lineno}:{error.colno}: this is not JSON: {error.msg}") from None
        except BadValueError:
            raise
        except ValueError:
            raise BadValueError(f"a number has more than {limits.DIGITS} digits") from None
        if not isinstance(document, dict):
            raise BadValueError("expected a JSON object, in { }")
        return document


def _toml_refusal(text: str, path: Path, message: str) -> TariffError:
    lines = text.split("\n")
    match = _TOML_PLACE.fullmatch(message)
    line, column = (int(match[2]), int(match[3])) if match and match[2] else (len(lines), 1)
    cause = match[1] if match else message
    hint = "give each name once" if re.search("overwrite|twice|Duplicate", cause) else _TOML_HINT
    if "\\" in cause or "hex value" in cause:
        hint = "write a path with / between folders, or put it in single quotes"
    return TariffError(f"{path}:{line}:{column}: this is not TOML ({cause}): {lines[line - 1].strip()[:80]}\n{hint}")


def typed_value(text: str, key: str) -> object:
    """A list, a table or a quoted string is TOML. Anything else stays text, to be read as its input's type."""
    text = visible(text)
    if not text.lstrip().startswith(("[", "{", '"')):
        return text
    try:
        _refuse_deep_nesting(text)
        return tomllib.loads(f"value = {_straightened(text)}", parse_float=_exact)["value"]
    except ValueError:
        raise InputError(key, f"cannot read {quoted(text)}", 'write a list like [{ kind = "reply_late" }]') from None


def set_value(document: dict[str, Any], path: str, value: object) -> None:
    """Set `name`, or a part of it such as `energy.peak`, without changing tables that others share."""
    *tables, last = path.split(".", limits.NESTING)
    for name in tables:
        inner = document.get(name, {})
        if not isinstance(inner, dict):
            raise InputError(path, f"{name} is given as one value too", "give it in one way")
        copied = dict(inner)
        document[name] = copied
        document = copied
    document[last] = value


class InputFile(dict[str, Any]):
    """A billing input that knows its file, so that paths start from there and refusals name the line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = read_text(path, limits.INPUT_FILE_BYTES)
        self._overridden: set[str] = set()
        super().__init__(parse_document(self._text, path))

    def override(self, key: str, text: str) -> None:
        set_value(self, key, typed_value(text, key))
        self._overridden.add(key)

    def changed(self, settings: Mapping[str, str]) -> "InputFile":
        """Return a copy with these overrides, without reading the file again."""
        other = copy(self)
        other._overridden = self._overridden.copy()
        for key, text in settings.items():
            other.override(key, text)
        return other

    def folder_for(self, key: str) -> Path:
        """Return the folder that this input's paths start from. Those given by --set start from the current one."""
        return Path() if {key, f"{key}.file"} & self._overridden else self.path.parent

    def _place_of(self, key: str) -> str:
        if any(key == name or key.startswith((f"{name}.", f"{name}[")) for name in self._overridden):
            return "--set"
        at = None
        for name, number in re.findall(r"([^.\[\]]+)(?:\[(\d+)\])?", key):
            # A name at the top starts its line, or follows a JSON brace; one further in comes after its parent.
            lead = r"^[ \t]*(?:\[+|\{\s*)?" if at is None else r"^[^#\n]*?(?<!\w)"
            pattern = re.compile(rf"{lead}\"?({re.escape(name)})\"?\s*[=:.\]]", re.MULTILINE)
            if not (match := pattern.search(self._text, 0 if at is None else self._text.rfind("\n", 0, at) + 1)):
                break
            at = match.start(1)
            items = [item.start() for item in re.compile(rf"\{{|{re.escape(name)}\]\]").finditer(self._text, at)]
            if number and int(number) <= len(items):
                at = items[int(number) - 1]
        return str(self.path) if at is None else f"{self.path}:{self._text.count(chr(10), 0, at) + 1}"

    @contextmanager
    def naming_places(self) -> Iterator[None]:
        """Add the file and the line to any InputError that the block raises."""
        try:
            yield
        except InputError as error:
            raise placed_in(self._place_of(error.key), error) from None


def with_content(raw: _Raw, content: Mapping[str, Any]) -> _Raw:
    """Return other content in place of an input's. If that is a file, paths still start from its folder."""
    if not isinstance(raw, InputFile):
        return cast(_Raw, dict(content))
    changed = copy(raw)
    changed.clear()
    changed.update(content)
    return changed
