"""Parses a column of numbers into exact integers. Plain cells are vectorised, and only odd ones go through Python."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.compute

from tariffdsl.base.errors import BadValueError, OptionNeededError, quoted
from tariffdsl.base.exact import Rational
from tariffdsl.base.typed import GROUPED, doubtful_numbers, grouped_beside_whole, scaled_integer
from tariffdsl.base.units import MONEY, Unit, parse_unit
from tariffdsl.meters.data.intervals import SAFE_SUM, Values, summable
from tariffdsl.meters.formats.columns import Marks
from tariffdsl.meters.formats.layouts import FOREIGN_MONEY, PER_ENERGY
from tariffdsl.tables.arrays import (
    BLANK,
    Cells,
    Integers,
    Mask,
    Numbers,
    Texts,
    as_texts,
    buffers_of,
    distinct,
    integers_of,
    matching,
    selected,
    texts_of,
)
from tariffdsl.tables.rows import UNCALCULATED, never_calculated

_DIGITS_IN_64_BITS = 18
_PLAIN = r"^-?\d{1,9}([.,]\d{1,9})?$"
_DECIMAL = re.compile(r"-?\d+([.,])(\d{1,9})")
_SAMPLE = 20
# Floats hold 15 digits, so a sum of values up to a thousand is noise beyond this many places.
_SOUND_PLACES = 12
_GROUPED_OR_WHOLE = r"^-?([1-9]\d{0,2}[.,]\d{3}|\d*)$"
# With both marks, as in 1.008,25, the first groups thousands.
_BOTH_MARKS = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
MARK_HINT = 'say which mark is the decimal one with decimal_mark = "comma" or decimal_mark = "point"'
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d_][^\d]*|[€$].*)")


class Parsed(NamedTuple):
    """A column of fixed-point numbers. A blank or a faulty cell has the digits 0, and is listed."""

    digits: Values
    places: int
    blank: Mask | None
    faults: dict[int, BadValueError]
    # If this is set, no value is negative and the sum fits in 64 bits.
    is_plain: bool = False

    @property
    def blanks(self) -> Mask:
        return np.zeros(len(self.digits), bool) if self.blank is None else self.blank

    @property
    def is_empty(self) -> bool:
        return self.blank is not None and bool(self.blank.all())

    def times(self, power_of_ten: Rational) -> "Parsed":
        """Multiply every number by a power of ten."""
        places = self.places + len(str(power_of_ten.denominator)) - 1
        return self._replace(digits=summable(self.digits, power_of_ten.numerator), places=places, is_plain=False)

    def without_residue(self) -> "Parsed":
        """Read as zero what is negative only by the noise of floats, as 0.3 - 0.1 - 0.2 is."""
        if self.places <= _SOUND_PLACES:
            return self
        digits = self.digits.astype(object)
        is_residue = (digits < 0) & (digits > -(10 ** (self.places - _SOUND_PLACES)))
        return self._replace(digits=np.where(is_residue, 0, self.digits))

    def taken(self, positions: Integers) -> "Parsed":
        """Return the numbers at some positions."""
        faults = {new: self.faults[old] for new, old in enumerate(positions.tolist()) if old in self.faults}
        return Parsed(self.digits[positions], self.places, self.blanks[positions], faults)


def _cast(texts: Texts, content: bytes, is_valid: Mask | None, places: int) -> Integers:
    bounds, _ = buffers_of(texts)
    validity = None if is_valid is None else pyarrow.py_buffer(np.packbits(is_valid, bitorder="little"))
    data = pyarrow.py_buffer(content.replace(b",", b".") if b"," in content else content)
    pointed = pyarrow.StringArray.from_buffers(len(texts), pyarrow.py_buffer(bounds), data, validity)
    digits = integers_of(pointed.cast(pyarrow.decimal128(_DIGITS_IN_64_BITS, places)))
    return digits if is_valid is None else np.where(is_valid, digits, BLANK)


def _most_places(texts: Texts, marks: str, lengths: Integers, counted: Mask | bool = True) -> int:
    found = [integers_of(pyarrow.compute.find_substring(texts, mark)) for mark in marks]
    return max(int(np.max(lengths - at - 1, where=(at >= 0) & counted, initial=0)) for at in found)


def _with_fixed_places(texts: Texts, mark: str, places: int) -> Integers | None:
    """Parse cells that all have the same decimal places, or return None.

    Dropping the marks leaves integers, which Arrow parses far faster than decimals.
    """
    bounds, data = buffers_of(texts)
    marks = bounds[1:] - (places + 1)
    # Arrow would read 0x10 as sixteen, so no letter may pass.
    if data.max() > ord("9") or (marks <= bounds[:-1]).any() or (data.take(marks) != ord(mark)).any():
        return None
    unmarked = data.tobytes().translate(None, mark.encode())
    if len(unmarked) != len(data) - len(texts):
        return None
    offsets = pyarrow.py_buffer(bounds - np.arange(len(bounds), dtype=np.int32))
    try:
        digits = integers_of(
            pyarrow.StringArray.from_buffers(len(texts), offsets, pyarrow.py_buffer(unmarked)).cast("int64")
        )
    except pyarrow.ArrowInvalid:
        return None
    return None if digits.min() == BLANK else digits


def _may_group_thousands(texts: Texts) -> bool:
    first = texts[:_SAMPLE].to_pylist()
    return all(re.match(_GROUPED_OR_WHOLE, text) for text in first) and bool(matching(texts, _GROUPED_OR_WHOLE).all())


def plain_numbers(cells: Cells) -> Numbers | None:
    """Parse a column by the fast path, or return None.

    Every cell must be blank or a short decimal, all with the same mark, which must not be a possible thousands mark.
    """
    if isinstance(cells, tuple):
        return cells if isinstance(cells, Numbers) else None
    if not len(cells):
        return None
    if first := _DECIMAL.fullmatch(cells[0].as_py()):
        digits = _with_fixed_places(cells, first[1], len(first[2]))
        if digits is not None:
            return Numbers(digits, len(first[2]), first[1])
    bounds, data = buffers_of(cells)
    content = data.tobytes()
    lengths = np.diff(bounds).astype(np.int64)
    mark = "," if b"," in content else "."
    if any(odd in content for odd in (b"e", b"E", b"." if mark == "," else b",")):
        return None
    if mark.encode() in content and _may_group_thousands(cells):
        return None
    is_valid = None if lengths.all() else lengths > 0
    longest = int(lengths.max())
    guess = max(len(text.partition(mark)[2]) for text in cells[:_SAMPLE].to_pylist())

    def with_places(places: int) -> Numbers | None:
        if longest + places > _DIGITS_IN_64_BITS:
            return None
        try:
            return Numbers(_cast(cells, content, is_valid, places), places, mark)
        except pyarrow.ArrowInvalid:
            return None

    # The first rows mostly show the places, which saves a pass over the column.
    return with_places(guess) or with_places(_most_places(cells, mark, lengths))


def unit_in_cell(text: str) -> str:
    """Return the unit written after a cell's number, or an empty string."""
    match = _WITH_UNIT.fullmatch(text[:100])
    return match[2] if match else ""


def _factor_of(written: str, unit: Unit, text: str) -> Rational:
    """Return the factor that converts the unit in a cell to its column's."""
    if foreign := FOREIGN_MONEY.search(written.lower()):
        raise BadValueError(f"{quoted(text)} is in {foreign[0].upper()}, not in złoty")
    try:
        own = parse_unit(written)
    except BadValueError:
        raise BadValueError(f"{quoted(text)} is not a number") from None
    if own.dimension == MONEY and own.factor == 1 and unit.dimension == PER_ENERGY and unit.name.startswith("zł"):
        return Rational(1)
    if own.dimension != unit.dimension:
        raise BadValueError(f"{quoted(text)} is not in a unit such as {unit.name}")
    return Rational(own.factor / unit.factor)


def _ungrouped(number: str) -> str:
    match = _BOTH_MARKS.fullmatch(number)
    return number.replace(match[1], "") if match else number


def _odd_number(text: str, unit: Unit) -> tuple[int, int]:
    """Parse a cell that is not a plain decimal into its digits and decimal places."""
    if text == UNCALCULATED:
        raise never_calculated()
    written = unit_in_cell(text)
    factor = _factor_of(written, unit, text) if written else Rational(1)
    digits, places = scaled_integer(_ungrouped(text.removesuffix(written).strip()))
    # Units of one kind differ by powers of ten.
    return digits * factor.numerator, places + len(str(factor.denominator)) - 1


def _refuse_doubtful_marks(texts: Texts, unit: Unit, rows: Integers, marks: Marks) -> None:
    words, positions = distinct(texts)
    bare = [_ungrouped(word.removesuffix(unit_in_cell(word)).strip()) for word in words]
    marked = {text for text in bare if "," in text or "." in text}
    doubtful = doubtful_numbers(marked) if len({"," in text for text in marked}) > 1 else set()
    # Beside 950 Wh, 1,234 Wh is unlikely to be a little over one.
    if is_small(unit) and all(map(GROUPED.fullmatch, marked)) and any(len(text) == 3 for text in set(bare) - marked):
        doubtful = marked
    if doubtful := doubtful or grouped_beside_whole(bare, marks.grouping):
        first = next(at for at, text in enumerate(bare) if text in doubtful)
        row = rows[np.argmax(positions == first)]
        raise OptionNeededError(
            f"row {row}: {quoted(words[first])} could have a decimal or a thousands mark", MARK_HINT
        )


def _with_decimal_mark(texts: Texts, decimal: str, rows: Integers) -> Texts:
    """Remove the mark that is not the decimal one, and refuse a cell in which it does not group thousands."""
    other = "." if decimal == "," else ","
    grouped = re.compile(rf"-?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{decimal}\d+)?( ?\D*)")
    words, positions = distinct(texts)
    for number, word in enumerate(words):
        if re.search(rf"\d\{other}\d", word) and not grouped.fullmatch(word):
            raise BadValueError(
                f"row {rows[np.argmax(positions == number)]}: {quoted(word)} does not agree with decimal_mark"
            )
    return selected(texts_of([word.replace(other, "") for word in words]), positions)


def _mark_in(texts: Texts) -> str:
    return "," if b"," in buffers_of(texts)[1].tobytes() else "."


def doubtful_mark(cells: Cells, parsed: Parsed, unit: Unit, marks: Marks) -> str:
    """Return the mark if every number is like 5,001, and it is not plainly the decimal one. Otherwise return ""."""
    if parsed.places != 3 or not marks.grouping:
        return ""
    # Thousandths of a Wh are unlikely with either mark.
    odd = ".," if is_small(unit) else marks.odd
    written = cells.mark if isinstance(cells, Numbers) else _mark_in(cells)
    if written not in odd:
        return ""
    sizes = np.abs(parsed.digits[parsed.digits != 0])
    if not len(sizes) or sizes.min() < 1000 or sizes.max() >= 10**6:
        return ""
    return written if isinstance(cells, Numbers) or _may_group_thousands(as_texts(cells)) else ""


def is_small(unit: Unit) -> bool:
    """Return whether the unit is below the base unit, as Wh is below kWh. A price's unit does not count."""
    return unit.factor < 1 and unit.dimension != PER_ENERGY


def _mixed(texts: Texts, unit: Unit) -> Parsed:
    """Parse a column in which only some cells are plain decimals."""
    bounds, data = buffers_of(texts)
    is_plain = matching(texts, _PLAIN)
    plain_places = _most_places(texts, ".,", np.diff(bounds).astype(np.int64), is_plain)
    plain = np.where(is_plain, _cast(texts, data.tobytes(), is_plain, plain_places), 0)
    odd = np.flatnonzero(~is_plain)
    words, positions = distinct(selected(texts, odd))
    numbers = []
    errors = {}
    for at, word in enumerate(words):
        try:
            numbers.append(_odd_number(word, unit) if word.strip("-") else (0, 0))
        except BadValueError as error:
            numbers.append((0, 0))
            errors[at] = error
    places = max([plain_places, *(own for _, own in numbers)])
    digits = summable(plain, 10 ** (places - plain_places)).astype(object)
    digits[odd] = np.array([number * 10 ** (places - own) for number, own in numbers], dtype=object)[positions]
    blank = np.zeros(len(texts), bool)
    blank[odd] = np.array([not word.strip("-") for word in words], bool)[positions]
    faults = {row: errors[at] for row, at in zip(odd.tolist(), positions.tolist(), strict=True) if at in errors}
    return Parsed(summable(digits), places, blank if blank.any() else None, faults)


def parse_values(cells: Cells, unit: Unit, rows: Integers, marks: Marks) -> Parsed:
    """Parse a column of values in `unit`. `rows` has the row numbers, for messages."""
    if marks.decimal:
        cells = _with_decimal_mark(as_texts(cells), marks.decimal, rows)
    numbers = plain_numbers(cells)
    if numbers is None or (numbers.places and is_small(unit)):
        texts = as_texts(cells)
        if not marks.decimal:
            _refuse_doubtful_marks(texts, unit, rows, marks)
        if numbers is None:
            return _mixed(texts, unit)
    # One pass tells both: a blank, like any negative number, sets the sign bit.
    bits = int(np.bitwise_or.reduce(numbers.values))
    if bits >= 0:
        return Parsed(numbers.values, numbers.places, None, {}, is_plain=bits * len(numbers.values) < SAFE_SUM)
    blank = numbers.values == BLANK
    return Parsed(np.where(blank, 0, numbers.values), numbers.places, blank if blank.any() else None, {})
