"""A verification as a review sheet, with each rule beside the part of the document that prints its figures."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.language.syntax.source import Span
from tariffdsl.pages.templating import page
from tariffdsl.tools.verify.document.lines import Document, Line, Piece
from tariffdsl.tools.verify.matching.findings import FAULTS, STATUSES, Finding
from tariffdsl.tools.verify.report import figure_name, omission_place, omissions_by_line
from tariffdsl.tools.verify.verification import Verification

_OMITTED = "omitted"
# These show a table's header above its first marked line.
_LINES_ABOVE = 12
_LINES_BELOW = 2
_MARGIN = 6
_CHARACTER_WIDTH = 5
_WIDEST_GAP = 60


class Run(NamedTuple):
    """Some text, with its status if it is marked."""

    text: str
    status: str = ""
    note: str = ""


class Box(NamedTuple):
    """A mark on a picture. Its measures are percentages of the picture."""

    status: str
    left: float
    top: float
    width: float
    height: float


class Excerpt(NamedTuple):
    """A part of a page, as a picture with boxes or as rows of cells."""

    caption: str
    picture: str = ""
    boxes: Sequence[Box] = ()
    rows: Sequence[list[list[Run]]] = ()


class Section(NamedTuple):
    """A statement, and the parts of the document that print its figures."""

    line: int
    clause: str
    text: list[Run]
    faults: list[Finding]
    excerpts: list[Excerpt]


class _Mark(NamedTuple):
    start: int
    end: int
    status: str
    note: str = ""


def _marked(text: str, marks: Sequence[_Mark]) -> list[Run]:
    runs = []
    done = 0
    for mark in sorted(marks):
        if mark.start >= done:
            runs += [Run(text[done : mark.start]), Run(text[mark.start : mark.end], mark.status, mark.note)]
            done = mark.end
    return [*runs, Run(text[done:])]


def _rule(findings: Sequence[Finding]) -> list[Run]:
    span = findings[0].figure.statement.span
    text = span.text
    # The citation is shown above the rule, as it would make the first line too long.
    if (citation := text.find("§")) >= 0 and "\n" in text[citation:]:
        cut = range(len(text[:citation].rstrip()), text.index("\n", citation))
    else:
        cut = range(len(text), len(text))
    marks = []
    for finding in findings:
        start = finding.figure.span.start - span.start
        start -= len(cut) if start >= cut.stop else 0
        marks.append(_Mark(start, start + len(finding.figure.span.text), finding.status, finding.note))
    return _marked(text[: cut.start] + text[cut.stop :], marks)


def _row(line: Line, statuses: dict[Piece, str]) -> list[list[Run]]:
    """Set a line out again, as one cell if spaces made its columns, and otherwise as several."""
    cells: list[list[Run]] = [[]]
    column = 0
    for phrase in line.phrases:
        inside = [piece for piece in statuses if piece.line is line and phrase.start <= piece.start < phrase.end]
        marks = [_Mark(piece.start - phrase.start, piece.end - phrase.start, statuses[piece]) for piece in inside]
        if line.is_spaced or line.number is None:
            gap = min(_WIDEST_GAP, max(2 * bool(column), int(phrase.left / _CHARACTER_WIDTH) - column))
            cells[0].append(Run(" " * gap))
            column += gap + len(phrase.text)
        else:
            position = round(phrase.left / (phrase.right - phrase.left + _CHARACTER_WIDTH))
            cells += [[] for _ in range(position + 1 - len(cells))]
        cells[-1] += _marked(phrase.text, marks)
    return cells


class _Excerpts:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._pictures_left = limits.PICTURED_PAGES

    def _bands(self, pieces: Sequence[Piece]) -> list[list[Line]]:
        """List the runs of lines around the pieces, each within one page."""
        lines = self._document.lines
        shown: set[int] = set()
        for line in {piece.line for piece in pieces}:
            above = _LINES_ABOVE if len(line.phrases) > 1 else _LINES_BELOW
            around = lines[max(0, line.index - above) : line.index + _LINES_BELOW + 1]
            shown.update(each.index for each in around if each.page == line.page)
        bands: list[list[Line]] = []
        for line in (lines[index] for index in sorted(shown)):
            if not bands or bands[-1][-1].index != line.index - 1 or bands[-1][-1].page != line.page:
                bands.append([])
            bands[-1].append(line)
        return bands

    def _pictured(self, pdf: bytes, band: Sequence[Line], statuses: dict[Piece, str]) -> Excerpt:
        from tariffdsl.tools.verify.document.pictures import draw

        picture = draw(pdf, band[0].page, band[0].top - _MARGIN, band[-1].bottom + _MARGIN)
        across, down = 100 / picture.width, 100 / picture.height
        boxes = []
        for piece, status in statuses.items():
            left = (piece.left - picture.left) * across
            top = (piece.line.top - picture.top) * down
            height = (piece.line.bottom - piece.line.top) * down
            boxes.append(Box(status, left, top, (piece.right - piece.left) * across, height))
        return Excerpt(f"Page {band[0].page}", b64encode(picture.png).decode("ascii"), boxes)

    def of(self, statuses: dict[Piece, str]) -> list[Excerpt]:
        excerpts = []
        for band in self._bands(list(statuses)):
            own = {piece: status for piece, status in statuses.items() if piece.line in band}
            if self._document.pdf and self._pictures_left:
                self._pictures_left -= 1
                excerpts.append(self._pictured(self._document.pdf, band, own))
            else:
                numbers = f", lines {band[0].number}–{band[-1].number}" if band[0].number else ""
                excerpts.append(Excerpt(f"Page {band[0].page}{numbers}", rows=[_row(line, own) for line in band]))
        return excerpts


def _shown_pieces(finding: Finding) -> Sequence[Piece]:
    """Show a figure that has no keys at its likeliest place only."""
    return finding.pieces if finding.figure.keys.groups or finding.status == "confirmed" else finding.pieces[:1]


def _statuses(findings: Sequence[Finding]) -> dict[Piece, str]:
    """Give each place the worst status that a figure has there."""
    ranked = sorted(findings, key=lambda finding: STATUSES.index(finding.status))
    return {piece: finding.status for finding in ranked for piece in _shown_pieces(finding)}


def _sections(verification: Verification, excerpts: _Excerpts) -> list[Section]:
    statements: dict[Span, list[Finding]] = defaultdict(list)
    for finding in verification.own:
        statements[finding.figure.statement.span].append(finding)
    sections = []
    for findings in statements.values():
        if any(finding.status != "elsewhere" for finding in findings):
            faults = [finding for finding in findings if finding.status in FAULTS]
            statement = findings[0].figure.statement
            shown = excerpts.of(_statuses(findings))
            sections.append(Section(statement.span.line, statement.clause, _rule(findings), faults, shown))
    return sections


def review_page(verification: Verification) -> str:
    excerpts = _Excerpts(verification.document)
    return page(
        "review.html",
        verification=verification,
        sections=_sections(verification, excerpts),
        omitted=excerpts.of({omission.piece: _OMITTED for omission in verification.omissions}),
        omissions=omissions_by_line(verification),
        elsewhere=[finding for finding in verification.own if finding.status == "elsewhere"],
        figure_name=figure_name,
        omission_place=omission_place,
    )
