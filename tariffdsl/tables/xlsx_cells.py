"""Checks an XLSX file's size, and rewrites the cells that calamine would misread, before calamine sees it.

Calamine is fast, but its Python API hides number formats and formulas, and gives an error as an empty cell. So 4 %
would be read as 0.04, and a formula that was never calculated as zero or a blank. Each such cell is rewritten as the
text that it stands for. Calamine also allocates a sheet's whole grid at once, so the size must be known first.

The XML is scanned with regular expressions for speed. openpyxl has the same facts, but it is slower, and it needs one
pass for the formulas and another for their stored values.
"""

import io
import re
import zipfile
from collections import Counter
from decimal import Context, Decimal
from functools import partial
from typing import NamedTuple
from xml.etree import ElementTree

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.tables.rows import UNCALCULATED, too_many_rows, unpacks_too_far

_TAG = rb"(?:\w{1,20}:)?"
_FILLED_CELL = re.compile(rb"<(%s)c((?:\s[^<>]*)?)(?<!/)>((?:(?!<%sc[\s>]).)*?)</\1c>" % (_TAG, _TAG), re.DOTALL)
_CELL_START = re.compile(rb"<%sc((?:\s[^<>]*)?)(?<!/)>" % _TAG)
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']\$?([A-Za-z]+)\$?(\d+)""")
_ROW_START = re.compile(rb"<%srow[\s>]" % _TAG)
_ROW_NUMBER = re.compile(rb"""<%srow\s(?:[^<>]*\s)?r\s*=\s*["'](\d+)""" % _TAG)
_ANY_CELL = re.compile(rb"<%sc[\s/>]" % _TAG)
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)["']""")
_VALUE = re.compile(rb"<%sv(?:\s[^<>]*)?>([^<]*)<" % _TAG)
_FORMULA = re.compile(rb"<%sf[\s/>]" % _TAG)
_STRING_START = re.compile(rb"<%ssi[\s/>]" % _TAG)
_SHARED_CELL = re.compile(rb"""\st\s*=\s*["']s["'][^<>]*>\s*<%sv>(\d{1,9})<""" % _TAG)
_NUMBER = re.compile(rb"-?[\d.]{1,40}([eE][-+]?\d{1,3})?")
# In a number format, these are printed as they stand; a % elsewhere also multiplies by 100.
_LITERAL = re.compile(r'"[^"]*"|\\.')
_UNPRINTED = re.compile(r"\[[^\]]*\]|[_*].")
_EXCEL_DIGITS = Context(prec=15)
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


class Prepared(NamedTuple):
    """A workbook that is ready for calamine, and whether its dates count from 1904."""

    data: bytes
    is_1904: bool


def _percent_factor(number_format: str) -> int | None:
    """Return the factor from a stored value to the percentage shown, or None if the format shows none.

    Both 0.04 under `0%` and 4 under `0\\%` show as 4%.
    """
    if "%" in _UNPRINTED.sub("", _LITERAL.sub("", number_format)):
        return 100
    return 1 if any("%" in text for text in _LITERAL.findall(number_format)) else None


def _percent_styles(styles: bytes) -> dict[bytes, int]:
    if not styles:
        return {}
    root = ElementTree.fromstring(styles)
    own = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    factors = {number: _percent_factor(code) for number, code in (_BUILT_IN_FORMATS | own).items()}
    in_use = (factors.get(each.get("numFmtId")) for each in root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % position: factor for position, factor in enumerate(in_use) if factor}


def _shown(attributes: dict[bytes, bytes], content: bytes, percents: dict[bytes, int], is_stale: bool) -> bytes | None:
    """Return the text that replaces a cell, or None if calamine reads the cell correctly."""
    kind = attributes.get(b"t", b"n")
    stored = _VALUE.search(content)
    value = stored[1].strip() if stored else b""
    if _FORMULA.search(content) and kind != b"inlineStr":
        # Some libraries store 0 for every formula, and ask the spreadsheet to calculate on opening.
        is_placeholder = is_stale and value in (b"0", b"")
        if is_placeholder or (not value and kind != b"str"):
            return UNCALCULATED.encode()
    if kind == b"e":
        return value or b"#VALUE!"
    factor = percents.get(attributes.get(b"s", b"0"))
    if factor and kind == b"n" and _NUMBER.fullmatch(value):
        number = _EXCEL_DIGITS.multiply(Decimal(value.decode()), factor)
        return f"{number.normalize(_EXCEL_DIGITS):f} %".encode()
    return None


def _rewritten(percents: dict[bytes, int], is_stale: bool, cell: re.Match[bytes]) -> bytes:
    prefix, written, content = cell.groups()
    attributes = dict(_ATTRIBUTE.findall(written))
    text = _shown(attributes, content, percents, is_stale)
    if text is None:
        return cell[0]
    address = b' r="%s"' % attributes[b"r"] if b"r" in attributes else b""
    return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (prefix, address, prefix, text, prefix, prefix)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:5].upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def _refuse_far_cells(sheet: bytes) -> None:
    """Refuse a sheet whose grid is too large, since calamine allocates every cell up to the farthest filled one."""
    cells = _CELL_START.findall(sheet)
    addresses = _ADDRESS.findall(b"".join(cells))
    height = max((int(row[:10]) for row in {row for _, row in addresses}), default=0)
    width = max(map(_column_number, {letters for letters, _ in addresses}), default=0)
    if len(addresses) < len(cells):
        # A cell with no address follows the one before it, and so does a row.
        rows = _ROW_START.split(sheet)
        numbers = [int(number[:10]) for number in _ROW_NUMBER.findall(sheet)]
        height = max([height, *numbers]) + len(rows) - 1 - len(numbers)
        width += max(len(_ANY_CELL.findall(row)) for row in rows)
    if height > limits.TABLE_ROWS or height * width > limits.TABLE_CELLS:
        raise too_many_rows()


def _shared_text_bytes(sheet: bytes, lengths: list[int]) -> int:
    """Return the size of a sheet's shared strings, once each is copied into every cell that shows it."""
    uses = Counter(map(int, _SHARED_CELL.findall(sheet)))
    return sum(lengths[number] * count for number, count in uses.items() if number < len(lengths))


def _part(parts: dict[str, bytes], ending: str) -> bytes:
    return next((content for name, content in parts.items() if name.lower().endswith(ending)), b"")


def _is_set(workbook: bytes, flag: bytes) -> bool:
    return re.search(rb"""%s\s*=\s*["'](1|true)["']""" % flag, workbook) is not None


def _zipped(parts: dict[str, bytes]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def prepared(data: bytes) -> Prepared:
    """Refuse a workbook that is over the size limits, and rewrite its percentages, errors and uncalculated formulas."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise unpacks_too_far()
    parts = {name: archive.read(name) for name in archive.namelist()}
    workbook = _part(parts, "workbook.xml")
    if not workbook:
        raise BadValueError("this is a zip archive, and not an XLSX workbook", "unpack it, or save it as XLSX or CSV")
    percents = _percent_styles(_part(parts, "/styles.xml"))
    rewrite = partial(_rewritten, percents, _is_set(workbook, b"fullCalcOnLoad"))
    lengths = list(map(len, _STRING_START.split(_part(parts, "sharedstrings.xml"))[1:]))
    sheets = {name: content for name, content in parts.items() if b"sheetData" in content}
    if sum(_shared_text_bytes(sheet, lengths) for sheet in sheets.values()) > limits.UNPACKED_BYTES:
        raise unpacks_too_far()
    for name, sheet in sheets.items():
        _refuse_far_cells(sheet)
        if percents or b'"e"' in sheet or b"'e'" in sheet or _FORMULA.search(sheet):
            parts[name] = _FILLED_CELL.sub(rewrite, sheet)
    return Prepared(_zipped(parts), _is_set(workbook, b"date1904"))
