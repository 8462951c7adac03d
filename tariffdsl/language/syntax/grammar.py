"""The LALR parser of grammars/tariff.lark.

Building the parse tables takes longer than a bill, so they are cached in the user's cache folder. Lark's public
ways to do that, `cache=True` and `Lark.save`, use pickle, and loading a pickle can run code. So this module stores
what `Lark.save` would pickle, as JSON.
"""

import json
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lark
from lark.grammar import Rule
from lark.lexer import TerminalDef
from platformdirs import user_cache_path

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import BUNDLED, write_text

GRAMMAR = BUNDLED / "grammars" / "tariff.lark"


def build_parser(strict: bool = False) -> lark.Lark:
    """Build the parser from the grammar. With `strict`, a conflict in the grammar is an error."""
    text = GRAMMAR.read_text(encoding="utf-8")
    return lark.Lark(text, parser="lalr", lexer="basic", propagate_positions=True, strict=strict)


def _with_integer_keys(mapping: dict[str, Any]) -> dict[int, Any]:
    return {int(key): value for key, value in mapping.items()}


def _loaded_parser(stored: bytes) -> lark.Lark:
    """Make the parser from its tables as JSON."""
    saved = json.loads(stored)
    # JSON turned the numbers of the rules and the states into strings.
    saved["memo"] = _with_integer_keys(saved["memo"])
    table = saved["data"]["parser"]["parser"]
    table["states"] = _with_integer_keys(table["states"])
    # `Lark.load` takes a dict as well as a file, though that is undocumented.
    return lark.Lark.load(saved)


def _cache_folder() -> Path | None:
    """Return None if the user has no home folder. platformdirs then raises, or gives a relative path under `~`."""
    try:
        folder = user_cache_path("tariffdsl", appauthor=False)
    except (RuntimeError, KeyError, OSError):
        return None
    return folder if folder.is_absolute() else None


@cache
def parser() -> lark.Lark:
    """Load the parser from the cached tables if they are intact, and otherwise build it and store them."""
    if (folder := _cache_folder()) is None:
        return build_parser()
    path = folder / f"parser-{lark.__version__}-{zlib.crc32(GRAMMAR.read_bytes()):08x}.json"
    # Lark's version is in the file's name, and any failure to load falls back to building the tables.
    with suppress(Exception):
        checksum, _, stored = path.read_bytes().partition(b"\n")
        if int(checksum) == zlib.crc32(stored):
            return _loaded_parser(stored)
    built = build_parser()
    # This is `Lark.save` without the pickling.
    data, memo = built.memo_serialize([TerminalDef, Rule])
    tables = json.dumps({"data": data, "memo": memo}, separators=(",", ":"))
    with suppress(OSError, TariffError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, f"{zlib.crc32(tables.encode())}\n{tables}")
    return built
