"""Finds where a document's numbered clauses begin, and the lines that a citation means."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tariffdsl.tools.verify.document.lines import Line

_START = re.compile(r"(?:[-#] *)*(?:§ *)?([0-9]{1,2}(?:\.[0-9]{1,3})*)([a-z]?)\.? +[„\"]?([^\W\d])")
_IN_CONTENTS = re.compile(r"\.{4}|…{2}|  [0-9]{1,3}$")
_ENDS_WITH_RATE = re.compile(r"  [0-9 ]+,[0-9]+\S*$")
_ITEM = re.compile(r"(?:- *)?([a-z])\)")
_CITED = re.compile(
    r"(?:^|,|\bpkt\.?) *([0-9]+(?:\.[0-9]+)*)([a-z]?)\.?(?: ?- ?([0-9]+(?:\.[0-9]+)*))?(?: ([a-z])\b(?!, [a-z]\b))?"
)


class _Start(NamedTuple):
    line: int
    number: tuple[int, ...]
    # A clause that was put in later has a letter, as 2.2.2a does.
    letter: str


def _parts(number: str) -> tuple[int, ...]:
    return tuple(int(part[:9]) for part in number.split("."))


def _is_in_table(lines: Sequence[Line], line: Line) -> bool:
    around = lines[max(0, line.index - 1) : line.index + 1]
    return line.text.endswith(":") or any(_ENDS_WITH_RATE.search(each.text) for each in around)


def _starts(lines: Sequence[Line]) -> list[_Start]:
    """List the clauses. A single number is a chapter only if it fits those around it, as rows have numbers too."""
    numbered = []
    for line in lines:
        match = _START.match(line.text)
        if match and match[3].isupper() and not _IN_CONTENTS.search(line.text):
            number = _parts(match[1])
            if len(number) > 1 or not _is_in_table(lines, line):
                numbered.append(_Start(line.index, number, match[2]))
    following: dict[_Start, int | None] = {}
    chapter = None
    for start in reversed(numbered):
        following[start] = chapter
        chapter = start.number[0] if len(start.number) > 1 else chapter
    starts: list[_Start] = []
    for start in numbered:
        chapter = start.number[0]
        last = starts[-1].number[0] if starts else 0
        after = following[start]
        is_next = chapter == last + 1 and (after is None or after >= chapter)
        if len(start.number) > 1 or is_next or (chapter == after and chapter != last):
            starts.append(start)
    return starts


class Clauses:
    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines = lines
        self._starts = _starts(lines)
        self.first_lines = {start.line for start in self._starts}
        self._cited: dict[str, frozenset[int]] = {}

    def cited(self, citation: str) -> frozenset[int]:
        """Return the lines of the cited clauses, or none unless the document numbers every one of them."""
        if citation not in self._cited:
            parts = [self._lines_of(match) for part in citation.split(";") for match in _CITED.finditer(part.strip())]
            self._cited[citation] = frozenset().union(*parts) if all(parts) else frozenset()
        return self._cited[citation]

    def lacking(self, citation: str) -> list[str]:
        """List the cited clauses that the document does not number."""
        parts = [part.strip() for part in citation.split(";")]
        cited = [match for part in parts if part[:1].isdigit() for match in _CITED.finditer(part)]
        return [match[0].strip(", ") for match in cited if not self._lines_of(match)]

    def _lines_of(self, cited: re.Match[str]) -> list[int]:
        first = _parts(cited[1])
        last = _parts(cited[3] or cited[1])
        found: list[int] = []
        ends = [start.line for start in self._starts[1:]] + [len(self._lines)]
        for start, end in zip(self._starts, ends, strict=False):
            is_within = first <= start.number and start.number[: len(last)] <= last
            is_another = start.number == first and start.letter != cited[2] and not cited[3]
            if is_within and not is_another:
                found += range(start.line, end)
        return self._item(found, cited[4]) or found

    def _item(self, clause: list[int], letter: str | None) -> list[int]:
        """Narrow a clause to its item with this letter."""
        found = []
        current = ""
        for index in clause:
            if match := _ITEM.match(self._lines[index].text):
                current = match[1]
            if current == letter:
                found.append(index)
        return found
