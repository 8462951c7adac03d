"""Converts between offsets in a parsed rule file and the editor's positions in the text as it was typed.

The two have the same lines. But the parser sees no invisible characters and only composed accents, and an editor
counts a line in bytes or in UTF-16 units.
"""

import re
from bisect import bisect_left, bisect_right

from lsprotocol.types import Position, Range

from tariffdsl.base.text import visible
from tariffdsl.language.syntax.source import Source, Span

LINE_END = re.compile(r"\r\n|\r|\n")
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class TypedText:
    """A file's text as the editor has it, with the position encoding that the editor chose."""

    def __init__(self, text: str, encoding: str) -> None:
        self.text = text
        self._lines = LINE_END.split(text)
        self._codec, self._unit_bytes = _CODECS[encoding]

    def _units(self, text: str) -> int:
        return len(text.encode(self._codec, "surrogatepass")) // self._unit_bytes

    def _position(self, source: Source, offset: int, *, is_end: bool) -> Position:
        number = min(bisect_right(source.line_starts, offset), len(self._lines)) - 1
        line = self._lines[number]
        column = offset - source.line_starts[number]

        def shown_before(index: int) -> int:
            return len(visible(line[:index]))

        if line.isascii():
            return Position(number, min(column, len(line)))
        indexes = range(len(line) + 1)
        index = bisect_right(indexes, column, key=shown_before) - 1
        if is_end:
            # An end takes in its letter's accents, but nothing invisible after them.
            index = bisect_left(indexes[:index], True, key=lambda at: visible(line[:at]) == visible(line[:index]))
        return Position(number, self._units(line[:index]))

    def range_of(self, span: Span) -> Range:
        start = self._position(span.source, span.start, is_end=False)
        return Range(start, self._position(span.source, span.end, is_end=True) if span.end > span.start else start)

    def offset_of(self, source: Source, position: Position) -> int:
        if position.line >= min(len(self._lines), len(source.line_starts) - 1):
            return len(source.text)
        encoded = self._lines[position.line].encode(self._codec, "surrogatepass")
        before = encoded[: position.character * self._unit_bytes].decode(self._codec, "ignore")
        return source.line_starts[position.line] + len(visible(before))

    @property
    def whole(self) -> Range:
        return Range(Position(0, 0), Position(len(self._lines) - 1, self._units(self._lines[-1])))
