"""The cells of one row of a table, which are free text."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.ksef.columns import Role, unit_in
from tariffdsl.ksef.document import text_of
from tariffdsl.ksef.figures import TWO_READINGS, amount_of, doubtful_texts, known_unit, number_of, unit_text

_Value = TypeVar("_Value")
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d .,]*\d) ?([^\W\d][^\d]*)?")


def cells_of(row: Element, name: str) -> list[str]:
    texts = map(text_of, row.findall(name))
    return ["" if text == "-" else text for text in texts]


def cell_amount(text: str) -> Decimal:
    if doubtful_texts([text]):
        raise BadValueError(f"{quoted(text)} {TWO_READINGS}")
    return amount_of(text)


class TableRow(NamedTuple):
    source: str
    cells: dict[Role, str]
    headings: dict[Role, str]

    def text(self, role: Role) -> str:
        return self.cells.get(role, "")

    def value(self, role: Role, read: Callable[[str], _Value]) -> _Value | None:
        try:
            return read(self.text(role)) if self.text(role) else None
        except BadValueError as error:
            raise error.within(self.headings[role]) from None

    def number(self, role: Role, read: Callable[[str], Decimal] = number_of) -> Decimal | None:
        """Read a cell's number, without any unit after it."""

        def without_unit(text: str) -> Decimal:
            match = _NUMBER_AND_UNIT.fullmatch(text)
            return read(match[1] if match and known_unit(unit_text(match[2] or "")) else text)

        return self.value(role, without_unit)

    def unit(self, role: Role) -> str:
        """Return the unit that stands after a cell's number, or else in its column's heading."""
        match = _NUMBER_AND_UNIT.fullmatch(self.text(role))
        text = unit_text((match and match[2]) or unit_in(self.headings.get(role, "")))
        return text if known_unit(text) else ""
