"""A document as lines of text. Distances are in points, from a page's top left corner."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from attrs import frozen

# Two spaces stand for a gap that is wider than one between words.
GAP = "  "
RAISED = str.maketrans("0123456789()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾")
_PHRASE = re.compile(r"\S+(?: \S+)*")


@frozen(eq=False, slots=False)
class Line:
    """A line of a page, with the edges of each character."""

    # This is its position among the lines of the whole document.
    index: int
    page: int
    text: str
    lefts: Sequence[float]
    rights: Sequence[float]
    top: float
    bottom: float
    # This is the line's number in a text file.
    number: int | None = None
    # Spaces alone make its columns, so they may not line up.
    is_spaced: bool = False

    @cached_property
    def phrases(self) -> list["Piece"]:
        """Split the line at its wide gaps."""
        return [Piece(self, *match.span()) for match in _PHRASE.finditer(self.text)]


class Piece(NamedTuple):
    """Some characters of a line."""

    line: Line
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.line.text[self.start : self.end]

    @property
    def left(self) -> float:
        return self.line.lefts[self.start]

    @property
    def right(self) -> float:
        return self.line.rights[self.end - 1]

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    def overlaps(self, other: "Piece") -> bool:
        """Tell whether the two stand in one column."""
        return self.left < other.right and other.left < self.right


class Document(NamedTuple):
    path: Path
    lines: list[Line]
    page_count: int
    # These are the bytes of a PDF, to draw its pages from.
    pdf: bytes | None = None
    scanned_pages: tuple[int, ...] = ()
