"""Numbers, quantities and dates as people type them. What could mean two things is refused."""

import re
from collections.abc import Collection
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from attrs import frozen

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.base.exact import Rational
from tariffdsl.base.text import plain
from tariffdsl.base.units import MONTHS, Printed, Unit, parse_unit, printed, product

_NUMBER = re.compile(r"([-+]?)([0-9]{1,3}(?: [0-9]{3})+|[0-9]*)(?:[.,]([0-9]+))?(?:[eE]([-+]?[0-9]+))?")
GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_MARKED = re.compile(r"-?[\d ]*[.,]\d+")
DOUBTFUL_MARK = "could have a decimal or a thousands mark; write its column's numbers in one way"
_QUANTITY = re.compile(r"([-+]?[0-9 .,']*(?:[eE][-+]?[0-9]+)?)(.*)", re.DOTALL)
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})([-./]?)(?P<month>\d\d)\2(?P<day>\d\d)")
_DAY_FIRST = re.compile(r"(?P<day>\d\d?)([-.])(?P<month>\d\d?)\2(?P<year>\d{4})(?: ?r\.?)?")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")
FLOAT_DIGITS = 15


def scaled_integer(text: str) -> tuple[int, int]:
    """Return a number's digits and its count of decimal places: "1 234,50" is (123450, 2)."""
    whole, _, fraction = text.partition("," if "," in text else ".")
    if len(text) <= limits.DIGITS and text.isascii() and whole.isdigit() and (fraction.isdigit() or whole == text):
        return int(whole + fraction), len(fraction)
    match = _NUMBER.fullmatch(text) or _NUMBER.fullmatch(plain(text))
    if match is None or not (match[2] or match[3]):
        if text.strip() == "...":
            raise BadValueError("this blank is not filled in")
        if len(re.findall("[.,']", text)) > 1 and not re.search(r"[^-+\d\s.,']", text):
            raise BadValueError(f"{quoted(text)} could be read in two ways", "write it like 1234.5 or 1 234,5")
        raise BadValueError(f"{quoted(text)} is not a number")
    sign, whole, fraction, exponent = match.groups("")
    digits = whole.replace(" ", "") + fraction
    if len(digits) > limits.DIGITS:
        raise BadValueError(f"{quoted(text)} has more than {limits.DIGITS} digits")
    if exponent and (len(exponent) > 4 or abs(int(exponent)) > limits.DECIMAL_EXPONENT):
        raise BadValueError(f"{quoted(text)} has an exponent beyond {limits.DECIMAL_EXPONENT}")
    places = len(fraction) - int(exponent or 0)
    return (int(sign + digits), places) if places >= 0 else (int(sign + digits) * 10**-places, 0)


def doubtful_numbers(column: Collection[str]) -> set[str]:
    """1,234 has a decimal comma, unless its column has decimal points and all its commas could mark thousands."""
    marked = {mark: {text for text in column if mark in text and _NUMBER.fullmatch(text)} for mark in ".,"}
    grouped = {mark: all(map(GROUPED.fullmatch, texts)) for mark, texts in marked.items()}
    return set().union(*(marked[mark] for mark, other in (".,", ",.") if grouped[mark] and not grouped[other]))


def grouping_marks(delimiter: str) -> str:
    """Return the marks that could group thousands. Workbooks and files with commas have decimal points."""
    return "," if delimiter in ("", ",") else ",."


def grouped_beside_whole(column: Collection[str], marks: str) -> set[str]:
    """Beside 950, and with no number such as 0,5 to show a decimal mark, 1,250 may well be 1250."""
    marked = {text for text in column if _MARKED.fullmatch(text)}
    has_whole = any(text.isdecimal() and len(text) > 1 and text[0] != "0" for text in column)
    if has_whole and all(map(GROUPED.fullmatch, marked)):
        return {text for text in marked if text[-4] in marks}
    return set()


def parse_number(text: str, unit: Unit | None = None) -> Printed:
    digits, places = scaled_integer(text)
    return printed(Rational(digits, 10**places), unit, places)


def float_text(number: float) -> str:
    """Write a float to the digits that it holds. Those beyond are the noise of binary arithmetic."""
    return f"{number:.{FLOAT_DIGITS}g}"


def number_text(raw: object) -> str:
    """Return the text of a number that came from a file or a Python caller."""
    if isinstance(raw, str):
        return plain(raw)
    if isinstance(raw, float):
        return float_text(raw)
    if isinstance(raw, int) and raw.bit_length() > 4 * limits.DIGITS:
        raise BadValueError(f"the number has more than {limits.DIGITS} digits")
    if isinstance(raw, bool) or not (isinstance(raw, Decimal) or hasattr(raw, "__index__")):
        raise BadValueError(f"expected a number, not {kind_of(raw)}")
    return str(raw)


class SplitQuantity(NamedTuple):
    """A quantity as it was typed: "1,50 MWh" has the digits 150 and 2 places."""

    digits: int
    places: int
    unit_text: str


@frozen(eq=False)
class NumberCells:
    """Stands in a billing input for many accounts' quantities. Its number and places are really columns."""

    number: Rational
    places: int
    unit_text: str


def split_quantity(text: str) -> SplitQuantity | None:
    """Split a text as `parse_quantity` does, or return None if it does not begin with a number."""
    if match := _QUANTITY.fullmatch(plain(text)):
        try:
            return SplitQuantity(*scaled_integer(match[1].strip()), match[2])
        except BadValueError:
            return None
    return None


def _unit_meant(unit_text: str, declared: Unit, typed: object) -> Unit:
    unit = parse_unit(unit_text) if unit_text else declared
    if product(unit.dimension, MONTHS, -1) == declared.dimension and "/" in declared.name:
        # Price lists print a monthly fee as plain zł.
        unit = parse_unit(f"{unit.name}/month")
    if unit.dimension != declared.dimension:
        raise BadValueError(f"{quoted(typed)} is in {unit.name}", f"expected {declared.name or 'a plain number'}")
    return unit


def parse_quantity(raw: object, declared: Unit) -> Printed:
    """Parse a number with a unit of the declared kind, or a bare number in the declared unit."""
    if isinstance(raw, Printed):
        # The engine has worked it out, and it may be a fraction that no decimal is.
        return raw
    if isinstance(raw, NumberCells):
        return printed(raw.number, _unit_meant(raw.unit_text, declared, raw), raw.places)
    text = number_text(raw)
    match = _QUANTITY.fullmatch(text)
    if match is None or not match[1].strip():
        example = f"12.5 {declared.name}".rstrip()
        raise BadValueError(f"{quoted(text)} is not a number", f'write it like "{example}"')
    unit = _unit_meant(match[2], declared, text)
    return parse_number(match[1].strip(), unit)


def bare_number(raw: object) -> Rational | None:
    """Return the number of a quantity that was typed with no unit, or None if it has one."""
    if isinstance(raw, Printed):
        return None
    if isinstance(raw, NumberCells):
        return None if raw.unit_text else raw.number
    match = _QUANTITY.fullmatch(number_text(raw))
    return parse_number(match[1].strip()) if match and not match[2] else None


@lru_cache(maxsize=1024)
def _year_month_day(written: str) -> tuple[int, int, int]:
    """Split a written date. The result is cached, since many accounts have the same few dates."""
    text = _MIDNIGHT.sub("", written)
    if not (match := _YEAR_FIRST.fullmatch(text) or _DAY_FIRST.fullmatch(text)):
        doubt = "could have the day or the month first" if "/" in text else "is not a date"
        raise BadValueError(f"{quoted(text)} {doubt}", "write it like 2019-08-31 or 31.08.2019")
    return int(match["year"]), int(match["month"]), int(match["day"])


def parse_date(raw: object) -> date:
    if isinstance(raw, datetime) and raw.time() != time():
        raise BadValueError(f"{raw} has a time of day", "give the date alone")
    if isinstance(raw, date):
        year, month, day = raw.year, raw.month, raw.day
    else:
        year, month, day = _year_month_day(plain(str(raw)))
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise BadValueError(f"the year {year} is outside {limits.FIRST_YEAR}-{limits.LAST_YEAR}")
    try:
        return date(year, month, day)
    except ValueError:
        raise BadValueError(f"there is no such day as {quoted(raw)}") from None


def kind_of(raw: object) -> str:
    """Describe a value that stands in the wrong place, as a user would."""
    if isinstance(raw, bool):
        return str(raw).lower()
    if isinstance(raw, int) and abs(raw) < 10**limits.DIGITS:
        return str(raw)
    if isinstance(raw, str | Decimal | float | date):
        return quoted(raw)
    kinds = {dict: "a table", list: "a list", tuple: "a list", int: "a huge number", type(None): "an empty value"}
    return kinds.get(type(raw), f"a {type(raw).__name__}")
