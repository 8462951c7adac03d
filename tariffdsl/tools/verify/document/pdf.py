"""Reads a PDF's text layer, and puts its characters into lines by where they stand."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.text import LOOKALIKES
from tariffdsl.tools.verify.document.lines import GAP, RAISED, Document, Line

OCR_HINT = "give it a text layer with OCR, as in: ocrmypdf -l pol --force-ocr scan.pdf text.pdf"
# A scan may still have a running title as text, and a letter of approval in front of it.
_FEWEST_CHARACTERS = 400
_MOST_SCANNED = 0.8
# A scanned page is covered by pictures to this share, which a logo is not.
_COVERED = 0.4
# These are shares of the height of the type.
_WORD_GAP = 0.18
_WIDE_GAP = 0.6
_SAME_LINE = 0.33
_SMALLER = 0.85
_LIFTED = 0.15


class _Character(NamedTuple):
    text: str
    left: float
    top: float
    right: float
    bottom: float
    follows_space: bool

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def level(self) -> float:
        return (self.top + self.bottom) / 2


_Run = list[_Character]


def _characters(page: Any) -> Iterator[_Character]:
    """Yield the page's characters in the order in which they were written, placed as the page is shown."""
    page_left, page_bottom, page_right, page_top = page.get_bbox()
    rotation = page.get_rotation()
    box = raw.FS_RECTF()
    follows_space = False
    with closing(page.get_textpage()) as text:
        handle = text.raw
        if text.count_chars() > limits.DOCUMENT_CHARACTERS:
            raise BadValueError(f"the PDF has more than the limit of {limits.DOCUMENT_CHARACTERS:,} characters")
        for index in range(text.count_chars()):
            code = raw.FPDFText_GetUnicode(handle, index)
            # PDFium gives 2 for a hyphen at the end of a line.
            letter = "-" if code == 2 else chr(min(code, 0xFFFD)).translate(LOOKALIKES)
            if letter == " " or not letter.isprintable():
                follows_space = True
                continue
            raw.FPDFText_GetLooseCharBox(handle, index, box)
            if rotation == 0:
                edges = box.left - page_left, page_top - box.top, box.right - page_left, page_top - box.bottom
            elif rotation == 90:
                edges = box.bottom - page_bottom, box.left - page_left, box.top - page_bottom, box.right - page_left
            elif rotation == 180:
                edges = page_right - box.right, box.bottom - page_bottom, page_right - box.left, box.top - page_bottom
            else:
                edges = page_top - box.top, page_right - box.right, page_top - box.bottom, page_right - box.left
            yield _Character(letter, *edges, follows_space)
            follows_space = False


def _is_stacked(last: _Character, character: _Character) -> bool:
    """Tell whether two letters follow one another up or down the page, as in a narrow column's heading."""
    width = last.right - last.left
    is_in_column = abs(character.left - last.left) + abs(character.right - last.right) < width / 20
    gap = max(character.top - last.bottom, last.top - character.bottom)
    is_on_its_side = min(last.height, character.height) < width
    return is_in_column and is_on_its_side and -width / 5 < gap < _WIDE_GAP * width


def _continues(run: _Run, character: _Character) -> bool:
    last = run[-1]
    height = max(run[0].height, character.height)
    is_level = abs(character.level - run[0].level) < height * 0.45
    is_next = last.left - height / 10 <= character.left < last.right + _WIDE_GAP * height
    return (is_level and is_next) or _is_stacked(last, character)


def _upright(run: _Run) -> _Run:
    """Lay a run that is written on its side across its column, so that it reads as any other heading."""
    first, last = run[0], run[-1]
    if len(run) < 3 or abs(first.left - last.left) > 1 or abs(first.level - last.level) < 1:
        return run
    level = (first.level + last.level) / 2
    half = (first.right - first.left) / 2
    return [character._replace(top=level - half, bottom=level + half) for character in run]


def _runs(characters: list[_Character]) -> list[_Run]:
    runs: list[_Run] = []
    for character in characters:
        if runs and _continues(runs[-1], character):
            runs[-1].append(character)
        else:
            runs.append([character])
    return [_upright(run) for run in runs]


def _rows(runs: list[_Run]) -> list[list[_Run]]:
    rows: list[list[_Run]] = []
    for run in sorted(runs, key=lambda run: run[0].level):
        first = rows[-1][0][0] if rows else None
        if first and run[0].level - first.level < _SAME_LINE * max(first.height, run[0].height):
            rows[-1].append(run)
        else:
            rows.append([run])
    return [sorted(row, key=lambda run: run[0].left) for row in rows]


def _line(row: list[_Run], index: int, page: int) -> Line:
    """Join a row's runs. Raised digits become superscripts, so that a footnote's mark is no part of a figure."""
    text = ""
    lefts: list[float] = []
    rights: list[float] = []
    base = last = row[0][0]
    for run in row:
        for character in run:
            gap = character.left - last.right
            is_apart = character is run[0] and (gap > _WIDE_GAP * base.height or gap < -base.height / 2)
            is_small = character.height < _SMALLER * base.height
            is_raised = not is_apart and is_small and base.bottom - character.bottom > _LIFTED * base.height
            space = GAP if is_apart else " " * (character.follows_space or gap > _WORD_GAP * base.height)
            if is_raised or not text:
                space = ""
            text += space + (character.text.translate(RAISED) if is_raised else character.text)
            lefts += [character.left] * (len(space) + 1)
            rights += [character.right] * (len(space) + 1)
            base = base if is_raised else character
            last = character
    return Line(index, page, text, lefts, rights, min(run[0].top for run in row), max(run[0].bottom for run in row))


def _opened(data: bytes) -> Any:
    try:
        return pdfium.PdfDocument(data)
    except pdfium.PdfiumError as error:
        if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
            raise BadValueError("the PDF is encrypted", "save a copy that has no password") from None
        raise BadValueError("the PDF is damaged, or has no pages", "download it again") from None


def _is_picture(page: Any) -> bool:
    width, height = page.get_size()
    bounds = [picture.get_bounds() for picture in page.get_objects(filter=[raw.FPDF_PAGEOBJ_IMAGE])]
    covered = sum((right - left) * (top - bottom) for left, bottom, right, top in bounds)
    return bool(covered > _COVERED * width * height)


def read_pdf(path: Path, data: bytes) -> Document:
    lines: list[Line] = []
    scanned = []
    count = 0
    with closing(_opened(data)) as pdf:
        page_count = len(pdf)
        if page_count > limits.DOCUMENT_PAGES:
            raise BadValueError(f"the PDF has {page_count} pages, and the limit is {limits.DOCUMENT_PAGES}")
        for number in range(1, page_count + 1):
            try:
                with closing(pdf[number - 1]) as page:
                    characters = list(_characters(page))
                    if len(characters) < _FEWEST_CHARACTERS and _is_picture(page):
                        scanned.append(number)
            except pdfium.PdfiumError:
                raise BadValueError(f"page {number} of the PDF is damaged", "download it again") from None
            count += len(characters)
            if count > limits.DOCUMENT_CHARACTERS:
                raise BadValueError(f"the PDF has more than the limit of {limits.DOCUMENT_CHARACTERS:,} characters")
            for row in _rows(_runs(characters)):
                lines.append(_line(row, len(lines), number))
    if len(scanned) > _MOST_SCANNED * page_count:
        raise BadValueError(f"the PDF is a scan, with pictures for {len(scanned)} of its {page_count} pages", OCR_HINT)
    if not lines:
        raise BadValueError("the PDF has no text", f"if its letters are drawings, {OCR_HINT}")
    return Document(path, lines, page_count, data, tuple(scanned))
