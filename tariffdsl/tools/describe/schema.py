"""A JSON Schema of an invoice's billing input. It gives each value's usual forms, and billing checks the rest."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from tariffdsl.base import limits
from tariffdsl.base.errors import listing
from tariffdsl.base.period import month_end
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.values import literal_value
from tariffdsl.language.model.labels import input_label
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import PARTS
from tariffdsl.language.model.tree import Input
from tariffdsl.language.syntax.expressions import Constant, Node
from tariffdsl.language.syntax.source import one_line
from tariffdsl.language.syntax.statements import Dates, Declared
from tariffdsl.tools.describe.starter import sample_month, wanted_inputs

Schema = dict[str, Any]
# With no group chosen, the zones are not known.
Zones = tuple[str, ...] | None


def _reference(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _table(properties: Schema, required: Iterable[str] = ()) -> Schema:
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}


_DATE: Schema = {"type": "string", "format": "date"}
_NUMBER = _reference("number")
_DEFINITIONS: Schema = {
    "number": {
        "description": 'A number in the unit of `x-unit`, or a text with its own, such as "1,5 MWh".',
        "type": ["number", "string"],
    },
    "registers": {
        "description": "A meter's readings at the start and the end.",
        **_table(dict.fromkeys(("start", "end", "multiplier"), _NUMBER), ("start", "end")),
    },
    "reading": {"anyOf": [_NUMBER, _reference("registers")]},
    "files": {
        "description": "A file's name, a table with the name under `file` and its options, or a list of those.",
        "anyOf": [
            {"type": "string"},
            {"type": "object", "properties": {"file": _reference("files")}, "required": ["file"]},
            {"type": "array", "items": _reference("files"), "minItems": 1},
        ],
    },
}


def _by_zone(value: Schema, zones: Zones) -> Schema:
    if zones is None:
        return {"type": "object", "additionalProperties": value}
    return _table(dict.fromkeys(zones, value), zones)


def _zoned(declared: Declared, zones: Zones) -> Schema:
    reading = _reference("reading")
    if declared.named_zones:
        # Which of those zones are in force depends on the days billed.
        zones = None
    takes_one_value = zones is None or len(zones) == 1 or declared.zoning != "zone"
    return {"anyOf": [reading, _by_zone(reading, zones)]} if takes_one_value else _by_zone(reading, zones)


def _written(node: Node) -> bool | int | str:
    """Return a literal as JSON would give it. A number with a unit or a fraction is text, which is exact."""
    text = one_line(node.span.text)
    if isinstance(node, Constant) and isinstance(node.value, bool):
        return node.value
    return int(text) if text.isdecimal() else text


def _choices(declared: Declared) -> Schema:
    """A choice such as `2 months` may be given as its bare number too."""
    written = [_written(choice) for choice in declared.choices]
    bare = [str(each).split()[0] for each in written if isinstance(each, str)]
    return {"enum": list(dict.fromkeys([*written, *(int(number) for number in bare if number.isdecimal())]))}


def _form_of(book: Rulebook, path: tuple[str, ...], declared: Declared, zones: Zones) -> Schema:
    match declared.kind:
        case "quantity" | "count":
            return _zoned(declared, zones) if declared.zoning else _NUMBER
        case "flag":
            return {"type": "boolean"}
        case "date":
            return _DATE
        case "choice":
            return _choices(declared)
        case "zone":
            return {"type": "string"} if zones is None else {"enum": list(zones)}
        case "zone_hours":
            return _by_zone({"type": "string", "examples": ["06:00-13:00, 15:00-22:00"]}, zones)
        case "series":
            return _reference("files")
        case "record":
            return _record(book, path, declared, zones)
        case "list":
            return {"type": "array", "items": _record(book, path, declared, zones), "maxItems": limits.LIST_ITEMS}
        case "balance":
            return {"anyOf": [_NUMBER, {"type": "object"}, {"type": "array", "items": {"type": "object"}}]}
        case "history":
            return {"type": "array", "items": {"type": "object", "required": ["value"]}}


def is_literal(default: Node, declared: Declared) -> bool:
    """Tell whether a default is a plain value, and not a formula."""
    return isinstance(default, Constant) or literal_value(default) in map(literal_value, declared.choices)


def _described(book: Rulebook, path: tuple[str, ...], declared: Declared, default: Node | None, zones: Zones) -> Schema:
    """Give the form of an input or a field, with its label, unit and default."""
    facts: Schema = {"title": input_label(book, *path), "x-unit": declared.unit and declared.unit.name}
    schema = _form_of(book, path, declared, zones) | {key: fact for key, fact in facts.items() if fact}
    if default is None:
        return schema
    return schema | {"default" if is_literal(default, declared) else "x-default-formula": _written(default)}


def _record(book: Rulebook, path: tuple[str, ...], declared: Declared, zones: Zones) -> Schema:
    fields = {field.name.name: field for field in declared.fields}
    return _table(
        {name: _described(book, (*path, name), each.declared, each.default, zones) for name, each in fields.items()}
    )


def _input(book: Rulebook, input: Input, zones: Zones) -> Schema:
    statement = input.statement
    schema = _described(book, (input.name,), input.declared, statement.default, zones)
    facts = {"description": statement.description, "x-clause": statement.clause}
    return schema | {key: fact for key, fact in facts.items() if fact}


def _groups(books: Books) -> list[str]:
    return list(dict.fromkeys(group for book in books for group in request.listed_groups(book)))


def input_schema(books: Books, group: str | None) -> Schema:
    """Describe the input of one invoice. With a group, keep only what its bills can read, and name its zones."""
    groups = _groups(books)
    zones = None
    needed: list[str] = []
    names = {name for book in books for name in book.inputs}
    if group is not None:
        groups = [group := request.read_group(books, {"group": group})]
        own_zones = request.read_zones(books, group, [{} for _ in books])
        # A tariff for any group takes its zones from the input.
        zones = own_zones if _groups(books) else None
        month = sample_month(books, date.today())
        wanted = wanted_inputs(books, group, own_zones, Dates(month, month_end(month)))
        needed = list(wanted.needed)
        names = {*wanted.needed, *wanted.optional}
    by_book = {
        book.name: {name: _input(book, input, zones) for name, input in book.inputs.items() if name in names}
        for book in books
    }
    properties: Schema = {
        "group": {"enum": groups} if groups else {"type": "string"},
        "from": _DATE | {"description": "the first day billed"},
        "to": _DATE | {"description": "the last day billed"},
        "meter": _reference("files"),
    }
    for inputs in by_book.values():
        properties |= {name: schema for name, schema in inputs.items() if name not in properties}
    for name, inputs in by_book.items():
        properties.setdefault(name, {"description": "inputs for this tariff alone", **_table(inputs)})
    for name in _groups(books):
        properties.setdefault(name, {"description": "inputs for this group alone", "type": "object"})
    properties.setdefault(PARTS, {"description": "an invoice's parts", "type": "array", "items": {"type": "object"}})
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"A billing input for {listing(book.name for book in books)}",
        **_table(properties, ("group", "from", "to")),
        **({"x-needed": needed} if group else {}),
        "$defs": _DEFINITIONS,
    }
