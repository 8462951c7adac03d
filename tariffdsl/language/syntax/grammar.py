"""The LALR parser of grammars/tariff.lark.

Working out its tables takes longer than a bill, so they are kept in the user's cache folder: as JSON,
since Lark's own cache is a pickle, which can run code.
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
    text = GRAMMAR.read_text(encoding="utf-8")
    return lark.Lark(text, parser="lalr", lexer="basic", propagate_positions=True, strict=strict)


def _with_integer_keys(mapping: dict[str, Any]) -> dict[Any, Any]:
    return {int(key) if key.isdigit() else key: value for key, value in mapping.items()}


def _cache_folder() -> Path | None:
    """None for a user with no home folder, whose cache would be an error, or a folder named ~ in the current one."""
    try:
        folder = user_cache_path("tariffdsl", appauthor=False)
    except (RuntimeError, KeyError, OSError):
        return None
    return folder if folder.is_absolute() else None


@cache
def parser() -> lark.Lark:
    if (folder := _cache_folder()) is None:
        return build_parser()
    path = folder / f"parser-{lark.__version__}-{zlib.crc32(GRAMMAR.read_bytes()):08x}.json"
    # Whatever is wrong with the stored tables, the cure is to work them out again.
    with suppress(Exception):
        checksum, _, stored = path.read_bytes().partition(b"\n")
        if int(checksum) == zlib.crc32(stored):
            return lark.Lark.load(json.loads(stored, object_hook=_with_integer_keys))
    built = build_parser()
    data, memo = built.memo_serialize([TerminalDef, Rule])
    tables = json.dumps({"data": data, "memo": memo}, separators=(",", ":"))
    with suppress(OSError, TariffError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, f"{zlib.crc32(tables.encode())}\n{tables}")
    return built
