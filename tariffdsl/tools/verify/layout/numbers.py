"""Finds the numbers, units and ranges of hours that a document prints."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.units import Unit, parse_unit
from tariffdsl.tools.verify.document.lines import Line, Piece

# Polish joins a numeral to a word: dwumiesięczny, trójfazowy, pięciokrotność.
NUMERALS = {"jedno": 1, "dwu": 2, "trój": 3, "trzy": 3, "cztero": 4, "pięcio": 5, "sześcio": 6, "dziesięcio": 10}
NUMERALS |= {"dwunasto": 12}
_WORD = r"(?:[kMG]?(?:Wh?|varh?|VArh?)|m-c[ey]?|miesiąc|mies\.?|month|rok|year|godz\.?|h|km)"
UNIT = re.compile(
    rf"(?<![^\W\d])(?:(?:zł|zl|PLN|gr)(?: ?/ ?{_WORD})*|[kMG](?:Wh?|varh?|VArh?)|km|%|(?<=[\d ])A)(?![^\W\d]|[0-9])"
)
_NUMBER = re.compile(
    r"(?<![\w,])(?<![0-9][.:/])"
    r"(?P<whole>[0-9]{1,3}(?: [0-9]{3}(?![0-9]))+|[0-9]{1,3}(?:\.[0-9]{3})+(?=,[0-9])|[0-9]{1,12})"
    r"(?:[,.](?P<places>[0-9]{1,12}))?(?![0-9]|[.,:/][0-9])"
)
_MULTIPLE = re.compile(rf"\b({'|'.join(NUMERALS)})krotn\w*", re.IGNORECASE)
_REFERENCE = re.compile(r"(?:\b(?:p?pkt|art|ust|poz|nr|lit|punk\w+|strona|tabel\w+)\.?|§) *$", re.IGNORECASE)
_BEFORE_UNIT = re.compile(r"(?:,-|[⁰¹²³⁴-⁹⁾*]*) {0,2}\[?")
_FOOTNOTE = re.compile(r"([1-9]) +- +[^\W\d]")
_TIME = r"(?:([012]?[0-9])(?:[:.]([0-5][0-9])| ?([⁰¹³⁴][⁰⁵])|(00|15|30|45))?)"
_TIME_START = r"(?<![\w.:])(?<![0-9],)"
_TIME_END = r"(?![0-9]|[.,:][0-9])"
_HOURS = re.compile(rf"{_TIME_START}{_TIME} {{0,2}}(?:[-÷]|do(?: godz\w*\.?)?) {{0,2}}{_TIME}{_TIME_END}")
_CUT_HOURS = re.compile(rf"{_TIME_START}{_TIME} ?[-÷](?=  |$)")
_LONE_TIME = re.compile(_TIME)
_LOWERED = str.maketrans("⁰¹³⁴⁵", "01345")


class Number(NamedTuple):
    piece: Piece
    value: Decimal
    # This is the unit that follows it.
    unit: Unit | None = None
    # In plain text, its last digit may be a footnote's mark. This is then the number without it.
    unmarked: Decimal | None = None

    @property
    def has_places(self) -> bool:
        return "." in str(self.value)


class Hours(NamedTuple):
    """A range of hours, as minutes from midnight."""

    piece: Piece
    start: int
    end: int


def unit_of(text: str) -> Unit | None:
    try:
        return parse_unit(text)
    except BadValueError:
        return None


def _unit_after(lines: Sequence[Line], line: Line, end: int) -> Unit | None:
    """Return the unit after a number, which in prose may begin the next line."""
    between = _BEFORE_UNIT.match(line.text, end)
    start = between.end() if between else end
    match = UNIT.match(line.text, start)
    if start == len(line.text) and line.index + 1 < len(lines):
        following = lines[line.index + 1]
        is_prose = len(line.phrases[-1].text.split()) > 2
        match = UNIT.match(following.text) if is_prose else None
    return unit_of(match[0]) if match else None


def _numbers_in(lines: Sequence[Line], line: Line, footnotes: set[str]) -> Iterator[Number]:
    text = line.text
    for match in _NUMBER.finditer(text):
        start, end = match.span()
        places = match["places"] or ""
        before = text[max(0, start - 80) : start]
        is_closed = text.startswith(")", end) and before.count("(") <= before.count(")")
        is_item = not places and not before.strip("- ") and text.startswith(".", end)
        is_clause = "." in match[0] and not before.strip("- ") and re.match(r"\.| +[A-ZŁŚŻ][a-ząęółśż]", text[end:])
        if is_item or is_clause or _REFERENCE.search(before[-14:]) or (is_closed and not places):
            continue
        if is_closed and len(places) > 1:
            places = places[:-1]
            end -= 1
        whole = re.sub("[ .]", "", match["whole"])
        value = Decimal(f"{whole}.{places}" if places else whole)
        may_be_marked = not is_closed and len(places) in (3, 5) and places[-1] in footnotes
        unmarked = Decimal(f"{whole}.{places[:-1]}") if may_be_marked else None
        yield Number(Piece(line, start, end), value, _unit_after(lines, line, end), unmarked)
    for match in _MULTIPLE.finditer(text):
        yield Number(Piece(line, *match.span()), Decimal(NUMERALS[match[1].lower()]))


def find_numbers(lines: Sequence[Line]) -> list[list[Number]]:
    """List each line's numbers, without those of clauses, items and references."""
    footnotes: dict[int, set[str]] = {}
    for line in lines:
        if line.number is not None and (match := _FOOTNOTE.match(line.text)):
            footnotes.setdefault(line.page, set()).add(match[1])
    return [list(_numbers_in(lines, line, footnotes.get(line.page, set()))) for line in lines]


def _minutes(hour: str, *minutes: str | None) -> int:
    written = next(filter(None, minutes), "0")
    return 60 * int(hour) + int(written.translate(_LOWERED))


def _end_of_cut(lines: Sequence[Line], cut: Piece) -> int | None:
    """Find the end of a range that was wrapped after its dash."""
    for line in lines[cut.line.index + 1 : cut.line.index + 3]:
        for phrase in line.phrases:
            match = _LONE_TIME.fullmatch(phrase.text)
            if match and any(match.groups()[1:]):
                return _minutes(*match.groups())
    return None


def find_hours(lines: Sequence[Line], line: Line) -> list[Hours]:
    """List a line's ranges of hours. One with no minutes, such as 7-13, counts only where nothing else is likely."""
    found = []
    for match in _HOURS.finditer(line.text):
        first, last = match.groups()[:4], match.groups()[4:]
        piece = Piece(line, *match.span())
        phrase = next(phrase for phrase in line.phrases if phrase.end > piece.start)
        is_alone = not _HOURS.sub("", phrase.text).strip(" ,;i")
        has_minutes = any(first[1:]) or any(last[1:])
        if not _REFERENCE.search(line.text[: piece.start][-14:]) and (has_minutes or is_alone or "godz" in line.text):
            found.append(Hours(piece, _minutes(*first), _minutes(*last)))
    for match in _CUT_HOURS.finditer(line.text):
        piece = Piece(line, *match.span())
        is_new = not any(hours.piece.start == piece.start for hours in found)
        if is_new and any(match.groups()[1:]) and (end := _end_of_cut(lines, piece)) is not None:
            found.append(Hours(piece, _minutes(*match.groups()), end))
    day = 24 * 60
    valid = [each for each in found if max(each.start, each.end) <= day]
    ranges = [each._replace(start=each.start % day, end=each.end % day) for each in valid]
    return sorted(ranges, key=lambda hours: hours.piece.start)
