"""One table of the attachment, which holds charges or readings."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.ksef.columns import Role, register_of, role_of, unit_in
from tariffdsl.ksef.document import only, text_in, words_of
from tariffdsl.ksef.figures import amount_of, date_of, known_unit, number_of, unit_text, with_units
from tariffdsl.ksef.model import Contents, Line, Reading, Scope, total
from tariffdsl.ksef.texts import Name, mention, names_point, read_name, scope_of_pair
from tariffdsl.tables.headings import folded, is_total

_Value = TypeVar("_Value")
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d .,]*\d) ?([^\W\d][^\d]*)?")
_OF_ANY_TABLE = {Role.NAME, Role.ZONE, Role.UNIT, Role.DAY, Role.SCOPE, Role.QUANTITY, Role.NO_FIGURE}
_OF_CHARGES = {Role.MONTHS, Role.COEFFICIENT, Role.RATE, Role.AMOUNT, Role.GROSS_RATE, Role.GROSS_AMOUNT}
_OF_READINGS = {Role.PREVIOUS, Role.CURRENT, Role.MULTIPLIER, Role.LOSSES, Role.WITH_LOSSES}


class Charges(NamedTuple):
    """One table's lines."""

    source: str
    lines: list[Line]

    @property
    def amount(self) -> Decimal:
        return total(line.amount for line in self.lines)


def _cells(row: Element, name: str) -> list[str]:
    texts = map(words_of, row.findall(name))
    return ["" if text == "-" else text for text in texts]


class _Row(NamedTuple):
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


class Table:
    """Reads a table row by row. A row of one cell names the charge or the meter of the rows after it."""

    def __init__(self, element: Element, title: Name, source: str, contents: Contents) -> None:
        self._element = element
        self._title = title
        self._contents = contents
        self._section = title.scope
        self._heading = Name("", title.scope)
        # This names the last heading, until a row is read under it.
        self._idle_heading = ""
        self._names = [text_in(column, "NKom") for column in element.findall("TNaglowek/Kol")]
        self._roles = [role_of(name) for name in self._names]
        if Role.NAME not in self._roles and self._roles and self._roles[0] is None:
            self._roles[0] = Role.NAME
        self._has_charges = bool({Role.AMOUNT, Role.GROSS_AMOUNT} & set(self._roles))
        self._positions: dict[Role, int] = {}
        self.charges = Charges(source, [])

    def _place_columns(self) -> None:
        wanted = _OF_ANY_TABLE | (_OF_CHARGES if self._has_charges else _OF_READINGS)
        for position, (name, role) in enumerate(zip(self._names, self._roles, strict=True)):
            if role in (Role.SCOPE, Role.NO_FIGURE):
                continue
            if role and role in wanted and role not in self._positions:
                self._positions[role] = position
            else:
                self._contents.unread.append(f"column {quoted(name)} of {self.charges.source}")

    def _scope_of(self, cells: list[str], source: str) -> Scope:
        scope = Scope()
        for name, role, cell in zip(self._names, self._roles, cells, strict=True):
            if cell and role in (Role.SCOPE, Role.DAY) and (own := scope_of_pair(name, cell)):
                scope = scope.within(own)
            elif cell and role is Role.SCOPE:
                self._contents.unread.append(f"{name} {quoted(cell)} in {source}")
        return mention(self._contents, source, scope, self._heading.scope)

    def _add_line(self, row: _Row, name: Name) -> None:
        is_gross = Role.AMOUNT not in row.cells
        rate_role = Role.GROSS_RATE if is_gross else Role.RATE
        is_own_charge = not self._heading.words or (name.words and row.text(Role.ZONE)) or _is_charge(name.words)
        line = Line(
            row.source,
            name.words if is_own_charge else self._heading.words,
            row.number(Role.GROSS_AMOUNT if is_gross else Role.AMOUNT, amount_of),
            name.scope,
            zone=row.text(Role.ZONE) or ("" if is_own_charge else name.words),
            quantity=row.number(Role.QUANTITY),
            months=row.number(Role.MONTHS) or None,
            coefficient=row.number(Role.COEFFICIENT) or None,
            rate=row.number(rate_role),
            rate_unit=row.unit(rate_role) if "/" in row.unit(rate_role) else "",
            is_gross=is_gross,
            day=None if name.scope.end else row.value(Role.DAY, date_of),
        )
        self.charges.lines.append(with_units(line, row.text(Role.UNIT) or row.unit(Role.QUANTITY)))

    def _add_reading(self, row: _Row, name: Name) -> None:
        register = register_of(f"{self._heading.words or self._title.words} {name.words}")
        if register is None:
            raise BadValueError("it is not clear that this meter's count is billed, or as what")
        reading = Reading(
            row.source,
            register,
            row.text(Role.ZONE) or name.words,
            name.scope,
            unit_text(row.text(Role.UNIT)) or row.unit(Role.QUANTITY) or row.unit(Role.CURRENT),
            previous=row.number(Role.PREVIOUS),
            current=row.number(Role.CURRENT),
            multiplier=row.number(Role.MULTIPLIER),
            quantity=row.number(Role.QUANTITY),
            losses=row.number(Role.LOSSES),
            with_losses=row.number(Role.WITH_LOSSES),
            day=row.value(Role.DAY, date_of),
        )
        self._contents.readings.append(reading)

    def _read_heading(self, text: str, source: str) -> None:
        """A supply point holds until the next, and so do days that stand on a row by themselves."""
        outer = self._title.scope if names_point(text) else self._section
        heading = read_name(text, source, outer, self._contents)
        if names_point(text) or not heading.words:
            self._section = heading.scope
        if heading.words or names_point(text):
            self._name_idle_heading()
            self._heading = heading
            self._idle_heading = f"{source} ({quoted(heading.words)})" if heading.words else ""
        else:
            self._heading = self._heading._replace(scope=heading.scope)

    def _name_idle_heading(self) -> None:
        if self._idle_heading:
            self._contents.unread.append(self._idle_heading)
        self._idle_heading = ""

    def _read_row(self, cells: list[str], source: str) -> None:
        if cells[0] and not any(cells[1:]):
            self._read_heading(cells[0], source)
            return
        if len(cells) != len(self._names):
            raise BadValueError(f"it has {len(cells)} cells under {len(self._names)} columns")
        headings = {role: self._names[position] for role, position in self._positions.items()}
        row = _Row(source, {role: cells[position] for role, position in self._positions.items()}, headings)
        if is_total(row.text(Role.NAME)):
            self._contents.unread.append(f"{source}, which is a subtotal")
            return
        name = read_name(row.text(Role.NAME), source, self._scope_of(cells, source), self._contents)
        self._idle_heading = ""
        if self._has_charges:
            self._add_line(row, name)
        else:
            self._add_reading(row, name)

    def _check_sum(self) -> None:
        summary = only(self._element, "Suma")
        position = self._positions.get(Role.AMOUNT, self._positions.get(Role.GROSS_AMOUNT))
        if summary is None or position is None:
            return
        cells = _cells(summary, "SKom")
        source = self.charges.source
        try:
            stated = amount_of(cells[position] if len(cells) == len(self._names) else "")
        except BadValueError:
            self._contents.unread.append(f"the sum of {source}")
            return
        if stated != self.charges.amount:
            remark = f"The sum of {source} is {stated:f}, but its rows add up to {self.charges.amount:f}."
            self._contents.remarks.append(remark)

    def read(self) -> None:
        source = self.charges.source
        if not self._has_charges and Role.CURRENT not in self._roles:
            self._contents.unread.append(f"{source}, which has no column of amounts or of readings")
            return
        self._place_columns()
        for number, element in enumerate(self._element.findall("Wiersz"), 1):
            cells = _cells(element, "WKom")
            try:
                if any(cells):
                    self._read_row(cells, f"row {number} of {source}")
            except BadValueError as error:
                self._contents.unread.append(f"row {number} of {source} ({error.cause})")
                self._contents.lacks_lines |= self._has_charges
        self._name_idle_heading()
        self._check_sum()


def _is_charge(name: str) -> bool:
    """Tell a charge's name from a zone's, in a column that has both."""
    return re.match(r"opl|energia|skladnik|stawka|abonament|akcyza|bonifikata|rabat|upust", folded(name)) is not None
