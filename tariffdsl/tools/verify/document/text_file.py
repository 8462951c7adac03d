"""Reads a text file, whose columns are made by spaces, tabs or bars."""

import re
from pathlib import Path

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.text import LOOKALIKES, decode
from tariffdsl.tools.verify.document.lines import GAP, Document, Line

_CHARACTER_WIDTH = 5
_CELL_WIDTH = 100
_LINE_HEIGHT = 10
# Tools that extract text mark a new page with a form feed, or with a line such as "=== page 2 ===".
_PAGE_MARK = re.compile(r"\s*[=-]{2,} *(?:page|strona) +([0-9]{1,4}) *[=-]{2,}\s*", re.IGNORECASE)
_RULED_LINE = re.compile(r"[\s|:+=_-]*")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_CELL_BORDER = re.compile(r"[\t|]")
_SPACED = re.compile(r"\S+(?: \S+)*")


def _phrases(row: str) -> list[tuple[str, list[float], list[float]]]:
    """Split a row into phrases, each with the left and right edges of its characters."""
    found: list[tuple[str, list[float], list[float]]] = []
    if not _CELL_BORDER.search(row):
        for match in _SPACED.finditer(row.translate(LOOKALIKES)):
            lefts: list[float] = [column * _CHARACTER_WIDTH for column in range(*match.span())]
            found.append((match[0], lefts, [left + _CHARACTER_WIDTH for left in lefts]))
        return found
    for column, cell in enumerate(_CELL_BORDER.split(row)):
        if text := " ".join(cell.translate(LOOKALIKES).split()):
            left = column * _CELL_WIDTH
            found.append((text, [left] * len(text), [left + _CELL_WIDTH - _CHARACTER_WIDTH] * len(text)))
    return found


def _line(row: str, index: int, page: int, number: int) -> Line:
    texts: list[str] = []
    lefts: list[float] = []
    rights: list[float] = []
    for text, own_lefts, own_rights in _phrases(row):
        texts.append(text)
        lefts += own_lefts + own_rights[-1:] * len(GAP)
        rights += own_rights + own_rights[-1:] * len(GAP)
    top = index * _LINE_HEIGHT
    is_spaced = not _CELL_BORDER.search(row)
    return Line(index, page, GAP.join(texts), lefts, rights, top, top + _LINE_HEIGHT, number, is_spaced)


def read_text_file(path: Path, data: bytes) -> Document:
    text, _ = decode(data)
    if len(_CONTROLS.findall(text)) * 50 > len(text):
        raise BadValueError("this is neither a PDF nor a text file")
    lines: list[Line] = []
    page = 1
    for number, written in enumerate(_CONTROLS.sub(" ", text).split("\n"), start=1):
        page += written.count("\f")
        # Markdown's bold type would come between a figure and its heading.
        row = written.replace("\f", "").replace("**", "  " if "  " in written else "")
        if mark := _PAGE_MARK.fullmatch(row):
            page = int(mark[1])
        elif not _RULED_LINE.fullmatch(row.translate(LOOKALIKES)):
            lines.append(_line(row, len(lines), page, number))
    if not lines:
        raise BadValueError("the file has no text")
    return Document(path, lines, lines[-1].page)
