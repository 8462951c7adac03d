"""Accounts for every column of a table: what it is used as, and what a bill must say of it."""

import re
from collections.abc import Iterator

from tariffdsl.base import units
from tariffdsl.base.errors import listing, quoted
from tariffdsl.meters.data.intervals import ColumnUse
from tariffdsl.meters.formats.columns import ROLE_NAMES, Columns, ValueColumn
from tariffdsl.meters.formats.header_keywords import NOT_METERED, keywords_of
from tariffdsl.meters.headers.context import context_warnings
from tariffdsl.meters.headers.inferred_layout import PLAIN_HEADING
from tariffdsl.tables.arrays import as_texts, distinct, matching
from tariffdsl.tables.columns import Body
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

_NUMBER = r"^[-+]?\d[\d ]*([.,]\d+)*([eE][-+]?\d+)? ?[^\d\s:]{0,8}$"
_DATE = r"\d\d?\.\d\d?\.\d{4}|\d{4}\.\d\d\.\d\d"
_MOST_NAMED = 12
_MOST_LABELS = 200


def use_of(heading: str, column: ValueColumn) -> ColumnUse:
    """Describe how a column of values is used, and what decided that."""
    role = ROLE_NAMES[column.series] if column.series else "value of each row's kind"
    source = column.source
    if column.unit is None:
        source += "; no unit is given"
    elif column.unit_source != source:
        source += f"; unit from the {column.unit_source}"
    return ColumnUse(heading, role, column.unit.name if column.unit else "", source)


def _uses(columns: Columns, header: list[str]) -> list[ColumnUse]:
    source = "heading" if columns.layout.is_inferred else "layout"
    roles = {column.status: "status" for column in columns.values}
    roles |= {columns.meter_id: "meter id", columns.kind: "kind", columns.unit_column: "unit", columns.until: "end"}
    roles |= dict.fromkeys(columns.time, "time")
    uses = [
        ColumnUse(name, roles[at], "", source) if at in roles else ColumnUse(name) for at, name in enumerate(header)
    ]
    for column in columns.values:
        uses[column.position] = use_of(header[column.position], column)
    return uses


def _is_numeric(table: Located, position: int, body: Body | None) -> bool:
    cells = [row[position] for _, row in table.sample if position < len(row)]
    if any(re.search(_NUMBER, cell) and not re.fullmatch(_DATE, cell) for cell in cells):
        return True
    if any(cell[:1].isalnum() for cell in cells[1:]):
        return False
    # Its first rows are empty.
    if body is None:
        return keywords_of(folded(table.header[position])).has_unit
    return bool(matching(as_texts(body.columns[position]), _NUMBER).any())


def _not_used(headings: list[str]) -> str:
    names = [quoted(heading) for heading in headings[:_MOST_NAMED]]
    if len(headings) > _MOST_NAMED:
        names.append(f"{len(headings) - _MOST_NAMED} more")
    return f"the column {names[0]} is not used" if len(names) == 1 else f"the columns {listing(names)} are not used"


def _may_be_billable(heading: str) -> bool:
    """Return whether a column may hold energy that crossed the meter, under words that are not known."""
    words = folded(heading)
    concepts = keywords_of(words).concepts
    if concepts & {*NOT_METERED, "used"}:
        return False
    if "exported" in concepts:
        return not re.search(r"[°%]", words)
    return "register" not in concepts and bool("reactive" in concepts or re.search(r"wh\b", words))


def _distinct_texts(table: Located, position: int, body: Body | None) -> list[str]:
    if body is None:
        cells = list(dict.fromkeys(row[position] for _, row in table.sample if position < len(row)))
    else:
        cells = distinct(as_texts(body.columns[position]))[0]
    return [cell for cell in cells[:_MOST_LABELS] if cell and cell != table.header[position]]


def _inferences(columns: Columns, header: list[str]) -> Iterator[str]:
    for column in columns.values:
        is_stated = column.source == "option" or re.fullmatch(PLAIN_HEADING, folded(header[column.position]))
        if is_stated and column.unit_source in ("heading", "option"):
            continue
        use = use_of(header[column.position], column)
        is_power = column.unit is not None and column.unit.dimension in (units.POWER, units.REACTIVE_POWER)
        unit = f" in {'average ' * is_power}{use.unit}" if use.unit else ""
        unit_note = (
            f" (the unit is from the {column.unit_source})"
            if column.unit_source not in ("heading", "option", "")
            else ""
        )
        yield f"{quoted(use.heading)} is taken as the {use.role}{unit}{unit_note}"


def with_report(columns: Columns, table: Located, body: Body | None = None) -> Columns:
    """Add each column's use, and the notes and warnings about it.

    `body` shows whether a column has numbers below its first rows.
    """
    uses = _uses(columns, table.header)
    without_role = [at for at, use in enumerate(uses) if not use.role]
    numeric = [at for at in without_role if _is_numeric(table, at, body)]
    unused = [table.header[at] or f"no. {at + 1}" for at in numeric]
    doubtful = list(filter(_may_be_billable, unused)) if columns.layout.is_inferred and not columns.has_prices else []
    others = [heading for heading in unused if heading not in doubtful]
    notes = list(columns.notes)
    warnings = list(columns.warnings)
    if columns.layout.is_inferred:
        texts = {table.header[at]: _distinct_texts(table, at, body) for at in without_role if at not in numeric}
        warnings += context_warnings(table, columns.values, texts)
        if inferences := list(_inferences(columns, table.header)):
            notes.insert(0, listing(inferences))
    if others:
        notes.append(_not_used(others))
    if doubtful:
        warnings.append(
            f"{_not_used(doubtful)}; to bill one, name it with export_column, inductive_column or capacitive_column"
        )
    return columns._replace(uses=tuple(uses), notes=tuple(notes), warnings=tuple(warnings))
