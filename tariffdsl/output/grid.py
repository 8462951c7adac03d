"""Aligned tables for a terminal."""

import unicodedata
from collections.abc import Sequence

from tariffdsl.base.text import printable

RULE = None
_GAP = "  "
# These are the Unicode categories of combining marks and invisible characters.
_WITHOUT_WIDTH = ("Mn", "Me", "Cf")


def _character_width(character: str) -> int:
    if unicodedata.category(character) in _WITHOUT_WIDTH:
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1


def _width(text: str) -> int:
    """Count the columns that a text takes up in a terminal."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def _on_one_line(cell: str) -> str:
    return printable(cell).replace("\t", " ").replace("\n", " ")


def _padded(cell: str, width: int, side: str) -> str:
    padding = " " * (width - _width(cell))
    return padding + cell if side == "r" else cell + padding


def aligned(header: Sequence[str], rows: Sequence[Sequence[str] | None], alignment: str) -> str:
    """Lay out a table. `alignment` has l or r for each column, and a row that is RULE draws a line."""
    listed = [header, RULE, *rows] if header else list(rows)
    table = [list(map(_on_one_line, row)) for row in listed if row is not RULE]
    widths = [max(map(_width, column)) for column in zip(*table, strict=True)]
    lines = [_GAP.join(map(_padded, row, widths, alignment)).rstrip() for row in table]
    rule = "-" * max(map(len, lines), default=0)
    remaining = iter(lines)
    return "\n".join(rule if row is RULE else next(remaining) for row in listed)
