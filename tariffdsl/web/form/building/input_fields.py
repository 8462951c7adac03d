"""Makes the field of an input from its declaration."""

from collections.abc import Set

from tariffdsl.base.units import ENERGY, REACTIVE_ENERGY
from tariffdsl.language.model.labels import input_label, parts_of
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Input
from tariffdsl.language.syntax.expressions import Node
from tariffdsl.language.syntax.source import one_line
from tariffdsl.language.syntax.statements import Declared
from tariffdsl.tools.describe.schema import is_literal
from tariffdsl.web.form.building.fields import Field, Option
from tariffdsl.web.form.building.own_fields import files_field

_YES_OR_NO = (Option("true", "yes"), Option("false", "no"))
_FOR_ALL_ZONES = {"uniform": "or the same in all zones", "total": "or the total of all zones"}
# An input's path is its name and those of the fields within it, with no row numbers.
_Path = tuple[str, ...]


def _unit_of(declared: Declared) -> str:
    return declared.unit.name if declared.unit else ""


def _month(key: str) -> Field:
    return Field(f"{key}.month", "text", "month", placeholder="YYYY-MM")


def _is_read_off_a_meter(declared: Declared) -> bool:
    dimension = declared.unit.dimension if declared.unit else None
    return declared.kind == "quantity" and dimension in (ENERGY, REACTIVE_ENERGY)


def _with_registers(box: Field) -> Field:
    """Let a meter's two readings stand in place of a box's value."""
    parts = (
        Field(f"{box.key}.start", "text", "start", unit=box.unit),
        Field(f"{box.key}.end", "text", "end", unit=box.unit),
        Field(f"{box.key}.multiplier", "text", "multiplier", default="1"),
    )
    return box._replace(parts=parts, fold="or two readings")


class _Builder:
    def __init__(self, book: Rulebook, zones: tuple[str, ...], given_keys: Set[str]) -> None:
        self._book = book
        self._zones = zones
        self._given_keys = given_keys

    def _named(self, field: Field, path: _Path) -> Field:
        name = path[-1]
        if label := input_label(self._book, *path):
            return field._replace(label=label, is_polish=True, name=name)
        return field._replace(label=name)

    def _options(self, values: list[str] | tuple[str, ...], path: _Path) -> tuple[Option, ...]:
        labels = {value: input_label(self._book, *path, value) for value in values}
        return tuple(Option(value, label or value, is_polish=bool(label)) for value, label in labels.items())

    def _by_zone(self, box: Field, path: _Path) -> Field:
        boxes = (self._named(box._replace(key=f"{box.key}.{zone}"), (*path, zone)) for zone in self._zones)
        return Field(box.key, "table", parts=tuple(boxes))

    def _quantity(self, key: str, declared: Declared, path: _Path) -> Field:
        box = Field(key, "text", unit=_unit_of(declared))
        if not declared.zoning:
            return box
        by_zone = self._by_zone(box, path)
        if _is_read_off_a_meter(declared):
            box = _with_registers(box)
            by_zone = by_zone._replace(parts=tuple(map(_with_registers, by_zone.parts)))
        if len(self._zones) == 1:
            return box
        if declared.zoning not in _FOR_ALL_ZONES:
            return by_zone
        return Field(key, "either", parts=(by_zone, box._replace(label=_FOR_ALL_ZONES[declared.zoning])))

    def _row_keys(self, key: str) -> list[str]:
        """List the keys of the rows that are filled in, and of an empty one after them."""
        keys = [f"{key}[1]"]
        while keys[-1] in self._given_keys:
            keys.append(f"{key}[{len(keys) + 1}]")
        return keys

    def _record(self, key: str, declared: Declared, path: _Path) -> Field:
        parts = [
            self.described(f"{key}.{each.name.name}", each.declared, each.default, (*path, each.name.name))
            for each in declared.fields
        ]
        return Field(key, "table", parts=tuple(parts))

    def _lot(self, key: str, declared: Declared, path: _Path) -> Field:
        zone = Field(f"{key}.zone", "select", "zone", options=self._options(self._zones, path))
        parts = (
            _month(key),
            Field(f"{key}.amount", "text", "amount", unit=_unit_of(declared)),
            *([zone] if declared.zoning and len(self._zones) > 1 else []),
            Field(f"{key}.refundable", "text", "refundable", unit=_unit_of(declared)),
            Field(f"{key}.usable_from", "date", "usable_from"),
            Field(f"{key}.until", "date", "until"),
        )
        return Field(key, "table", parts=parts)

    def _past(self, key: str, declared: Declared, path: _Path) -> Field:
        return Field(key, "table", parts=(_month(key), Field(f"{key}.value", "text", "value", unit=_unit_of(declared))))

    def _rows(self, key: str, declared: Declared, path: _Path) -> Field:
        row_of = {"list": self._record, "balance": self._lot, "history": self._past}[declared.kind]
        rows = (
            row_of(row_key, declared, path)._replace(label=f"Row {number}")
            for number, row_key in enumerate(self._row_keys(key), 1)
        )
        return Field(key, "rows", parts=tuple(rows))

    def _balance(self, key: str, declared: Declared, path: _Path) -> Field:
        amount = self._quantity(key, declared, path)
        lots = self._rows(key, declared, path)._replace(label="or lots with their ages")
        return Field(key, "either", parts=(amount._replace(label="opening balance"), lots))

    def _field(self, key: str, declared: Declared, path: _Path) -> Field:
        match declared.kind:
            case "quantity" | "count":
                return self._quantity(key, declared, path)
            case "flag":
                return Field(key, "flag", options=_YES_OR_NO)
            case "date":
                return Field(key, "date")
            case "choice":
                return Field(key, "select", options=self._options(parts_of(declared), path))
            case "zone":
                return Field(key, "select", options=self._options(self._zones, path))
            case "zone_hours":
                return self._by_zone(Field(key, "text", placeholder="HH:MM-HH:MM, …"), path)
            case "series":
                return files_field(key)
            case "record":
                return self._record(key, declared, path)
            case "list" | "history":
                return self._rows(key, declared, path)
            case "balance":
                return self._balance(key, declared, path)

    def described(self, key: str, declared: Declared, default: Node | None, path: _Path) -> Field:
        field = self._named(self._field(key, declared, path), path)
        if default is None:
            return field
        text = one_line(default.span.text)
        labels = {option.value: option.label for option in field.options}
        if is_literal(default, declared):
            return field._replace(default=labels.get(text, text))
        return field._replace(default=f"by the rule {text}")


def input_field(book: Rulebook, input: Input, zones: tuple[str, ...], given_keys: Set[str]) -> Field:
    statement = input.statement
    field = _Builder(book, zones, given_keys).described(input.name, input.declared, statement.default, (input.name,))
    # A balance's description is only its label again.
    description = "" if statement.carrying else statement.description
    return field._replace(description=description, clause=statement.clause)
