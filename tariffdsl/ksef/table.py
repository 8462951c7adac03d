"""One table of the attachment, which holds charges or readings."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.ksef.cells import TableRow, cell_amount, cells_of
from tariffdsl.ksef.columns import Role, register_of, role_of
from tariffdsl.ksef.document import only, text_in
from tariffdsl.ksef.figures import (
    TWO_READINGS,
    date_of,
    doubtful_texts,
    is_thousandfold,
    unit_text,
    with_units,
)
from tariffdsl.ksef.model import Charges, Contents, Line, Mention, Reading, Scope, StatedSum, point_of, total
from tariffdsl.ksef.subtotals import subtotals_among
from tariffdsl.ksef.texts import Name, mention, names_point, read_name, scope_of_pair
from tariffdsl.tables.headings import folded, is_total

_OF_ANY_TABLE = {Role.NAME, Role.ZONE, Role.UNIT, Role.DAY, Role.SCOPE, Role.QUANTITY, Role.NO_FIGURE}
_OF_CHARGES = {Role.MONTHS, Role.COEFFICIENT, Role.RATE, Role.AMOUNT, Role.GROSS_RATE, Role.GROSS_AMOUNT}
_OF_READINGS = {Role.PREVIOUS, Role.CURRENT, Role.MULTIPLIER, Role.LOSSES, Role.WITH_LOSSES}
_FIGURES = {Role.QUANTITY, *_OF_CHARGES, *_OF_READINGS}
_AMOUNTS = {Role.AMOUNT, Role.GROSS_AMOUNT}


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

    def _doubtful_cells(self, rows: list[list[str]]) -> dict[Role, str]:
        """Map each column that has a number with two readings to the first such cell."""
        figures = {role: at for role, at in self._positions.items() if role in _FIGURES}
        cells = [(role, row[at]) for row in rows if len(row) == len(self._names) for role, at in figures.items()]
        doubtful = doubtful_texts(cell for _, cell in cells)
        return {role: cell for role, cell in reversed(cells) if cell in doubtful}

    def _drop_columns(self, doubtful: dict[Role, str]) -> None:
        """Leave these columns unread. The amounts stay, since each of those is checked as it is read."""
        for role in [role for role in self._positions if role in doubtful and role not in _AMOUNTS]:
            column = f"column {quoted(self._names[self._positions.pop(role)])} of {self.charges.source}"
            self._contents.unread.append(f"{column}, since {quoted(doubtful[role])} {TWO_READINGS}")

    def _scope_of(self, cells: list[str], source: str) -> Scope:
        scope = Scope()
        for name, role, cell in zip(self._names, self._roles, cells, strict=True):
            if cell and role in (Role.SCOPE, Role.DAY) and (own := scope_of_pair(name, cell)):
                scope = scope.within(own)
            elif cell and role is Role.SCOPE:
                self._contents.unread.append(f"{name} {quoted(cell)} in {source}")
        return mention(self._contents, source, scope, self._heading.scope)

    def _add_line(self, row: TableRow, name: Name) -> None:
        is_gross = Role.AMOUNT not in row.cells
        rate_role = Role.GROSS_RATE if is_gross else Role.RATE
        is_own_charge = not self._heading.words or (name.words and row.text(Role.ZONE)) or _is_charge(name.words)
        line = Line(
            row.source,
            name.words if is_own_charge else self._heading.words,
            row.number(Role.GROSS_AMOUNT if is_gross else Role.AMOUNT, cell_amount),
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
        line = with_units(line, row.text(Role.UNIT) or row.unit(Role.QUANTITY))
        if doubtful_texts([row.text(Role.QUANTITY)]) and is_thousandfold(line):
            quantity = quoted(row.text(Role.QUANTITY))
            self._contents.unread.append(f"the quantity in {row.source}, since {quantity} {TWO_READINGS}")
            line = line._replace(quantity=None)
        self.charges.lines.append(line)

    def _add_total(self, row: TableRow) -> None:
        """It stands among the lines until the whole table is read."""
        amount = row.number(Role.AMOUNT if Role.AMOUNT in row.cells else Role.GROSS_AMOUNT, cell_amount)
        self.charges.lines.append(Line(row.source, row.text(Role.NAME), amount, self._heading.scope))

    def _add_reading(self, row: TableRow, name: Name) -> None:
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
        row = TableRow(source, {role: cells[position] for role, position in self._positions.items()}, headings)
        if is_total(row.text(Role.NAME)):
            self._add_total(row)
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
        cells = cells_of(summary, "SKom")
        source = self.charges.source
        try:
            stated = cell_amount(cells[position] if len(cells) == len(self._names) else "")
        except BadValueError:
            self._contents.unread.append(f"the sum of {source}")
            return
        self._add_sum(f"the sum of {source}", stated, self.charges.lines, "its rows")

    def _add_sum(self, name: str, stated: Decimal, lines: list[Line], rows: str) -> None:
        if self.charges.is_whole:
            added = total(line.amount for line in lines)
            self._contents.sums.append(StatedSum(name, stated, added, f"{rows} add up to", point_of(lines)))

    def _take_out_totals(self) -> None:
        subtotals = subtotals_among(self.charges.lines)
        lines: list[Line] = []
        start = 0
        for line in self.charges.lines:
            if not is_total(line.label):
                lines.append(line)
                continue
            if line in subtotals or not self.charges.is_whole:
                self._contents.unread.append(f"{line.source}, which is a subtotal")
            else:
                self._add_sum(line.place, total([line.amount]), lines[start:], "the rows above it")
            start = len(lines)
        self.charges = self.charges._replace(lines=lines)

    def _lose_row(self, source: str, cause: str) -> None:
        self._contents.unread.append(f"{source} ({cause})")
        if self._has_charges:
            self._contents.lost_rows.append(Mention(source, self._heading.scope))
            self.charges = self.charges._replace(is_whole=False)

    def read(self) -> None:
        source = self.charges.source
        if not self._has_charges and Role.CURRENT not in self._roles:
            self._contents.unread.append(f"{source}, which has no column of amounts or of readings")
            return
        self._place_columns()
        rows = [cells_of(element, "WKom") for element in self._element.findall("Wiersz")]
        doubtful = self._doubtful_cells(rows)
        if doubtful and not self._has_charges:
            self._contents.unread.append(f"{source}, since {quoted(min(doubtful.values()))} {TWO_READINGS}")
            return
        self._drop_columns(doubtful)
        for number, cells in enumerate(rows, 1):
            try:
                if any(cells):
                    self._read_row(cells, f"row {number} of {source}")
            except BadValueError as error:
                self._lose_row(f"row {number} of {source}", error.cause)
        self._name_idle_heading()
        self._take_out_totals()
        self._check_sum()


def _is_charge(name: str) -> bool:
    """Tell a charge's name from a zone's, in a column that has both."""
    return re.match(r"opl|energia|skladnik|stawka|abonament|akcyza|bonifikata|rabat|upust", folded(name)) is not None
