"""Keeps inputs that were typed for the current group's zones from being silently used for another group."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tariffdsl.base.errors import InputError
from tariffdsl.engine.accounts.account import is_per_bill
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.inputs.values import is_table_by_zone
from tariffdsl.language.model.tree import Input
from tariffdsl.language.syntax.statements import Declared
from tariffdsl.tools.compare.offer_inputs import table_owners


class TypedInput(NamedTuple):
    """An input that stands at the top of the file, or in a tariff's table."""

    table: str | None
    input: Input
    value: Any

    @property
    def key(self) -> str:
        return f"{self.table}.{self.input.name}" if self.table else self.input.name


def _declared_in(books: Books, table: str | None, values: Raw) -> Iterator[TypedInput]:
    for name, value in values.items():
        inputs = [book.inputs[name] for book in books if name in book.inputs]
        if inputs and value is not None:
            yield TypedInput(table, inputs[0], value)


def typed_inputs(books: Books, raw: Raw) -> Iterator[TypedInput]:
    """Yield the inputs that are not in a group's table."""
    yield from _declared_in(books, None, raw)
    for key, value in raw.items():
        if owners := table_owners(books, key, value):
            yield from _declared_in(owners, key, value)


def typed_hours(books: Books, raw: Raw) -> list[TypedInput]:
    """List the inputs that give zone hours and are not in a group's table."""
    return [each for each in typed_inputs(books, raw) if each.input.declared.kind == "zone_hours"]


def without_hours(books: Books, raw: Raw) -> dict[str, Any]:
    """Copy the input without what `typed_hours` finds in it."""
    kept = dict(raw)
    for hours in typed_hours(books, raw):
        if hours.table:
            kept[hours.table] = {name: value for name, value in kept[hours.table].items() if name != hours.input.name}
        else:
            del kept[hours.input.name]
    return kept


def _names_zones(declared: Declared, value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(_names_zones(declared, item) for item in value)
    if not isinstance(value, Mapping):
        return declared.kind == "zone"
    if declared.zoning:
        return is_table_by_zone(value) and len(value) > 1
    fields = {field.name.name: field.declared for field in declared.fields}
    return any(_names_zones(fields[name], each) for name, each in value.items() if name in fields)


def typed_by_zone(books: Books, raw: Raw, own_keys: Mapping[str, str]) -> list[TypedInput]:
    """List the inputs that name zones, except for `own_keys`, which the group's own table gives."""
    shared = (each for each in typed_inputs(books, raw) if (each.table or each.key) not in own_keys)
    return [each for each in shared if _names_zones(each.input.declared, each.value)]


def stored_by_zone(books: Books, earlier: EarlierBill | None) -> list[str]:
    """Names the balances by zone that a stored bill carries over."""
    if earlier is None:
        return []
    zoned = {name for book in books for name, input in book.inputs.items() if input.declared.zoning}
    return [f"the {name} in {earlier.name}" for name, lots in earlier.carried.items() if lots and name in zoned]


def _printed_hours(books: Books, group: str) -> set[object]:
    rows = (row for book in books if group in book.schedules for row in book.schedules[group].rows)
    return {(row.claim, row.condition.span.text if row.condition else None) for row in rows}


def refuse_other_hours(books: Books, by_zone: list[TypedInput], own_group: str, group: str) -> None:
    """Refuse readings by zone for a group with other hours, about which they say nothing."""
    if _printed_hours(books, own_group) == _printed_hours(books, group):
        return
    for each in by_zone:
        if is_per_bill(each.input) and not each.input.statement.carrying:
            cause = f"this is for the zones of {own_group}, and this group has other hours"
            raise InputError(each.key, cause, "use a meter file, or give each group its own in a table with its name")
