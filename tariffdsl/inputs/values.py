"""Reads one billing input as the type that its rule file declares."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, listing, quoted, suggestion
from tariffdsl.base.exact import Rational
from tariffdsl.base.text import plain
from tariffdsl.base.typed import kind_of, parse_date, parse_quantity
from tariffdsl.base.units import PLAIN, base_unit, unprinted
from tariffdsl.language.model.schedule import Claim, DayKind, day_parts
from tariffdsl.language.syntax.build_hours import MINUTES_IN_DAY, minutes_between
from tariffdsl.language.syntax.expressions import Constant, Name, Node
from tariffdsl.language.syntax.statements import Declared

Zones = tuple[str, ...]
# The key of a value by zone that was given as one total.
TOTAL = None
_FLAGS = dict.fromkeys(("true", "yes", "tak", "prawda", "1"), True) | dict.fromkeys(
    ("false", "no", "nie", "fałsz", "0"), False
)
_REGISTER_KEYS = ("start", "end", "multiplier")
_CLOCK_RANGE = re.compile(r"([0-9]{1,2}:[0-9]{2}) ?- ?([0-9]{1,2}:[0-9]{2})")


class Record(dict[str, Any]):
    """A record's fields, and where it stands in the input."""

    key = ""


def read_value(declared: Declared, raw: object, key: str, zones: Zones) -> Any:
    """Read a raw value as its declared type. `key` names the input in a refusal."""
    try:
        if declared.zoning:
            return _by_zone(declared, raw, key, zones)
        return _READERS[declared.kind](declared, raw, key, zones)
    except BadValueError as error:
        raise error.of_input(key) from None


def is_table_by_zone(raw: object) -> bool:
    return isinstance(raw, Mapping) and not any(name_among(key, _REGISTER_KEYS) for key in raw)


def name_among(raw: object, names: Iterable[str]) -> str | None:
    """Return the name that was meant, whatever its letter case."""
    text = plain(raw) if isinstance(raw, str) else ""
    return text if text in names else next((name for name in names if name.casefold() == text.casefold()), None)


def literal_value(node: Node) -> Any:
    if isinstance(node, Name):
        return node.name
    return node.value if isinstance(node, Constant) else None


def _quantity(declared: Declared, raw: object, key: str, zones: Zones) -> Rational:
    value = parse_quantity(raw, declared.unit or base_unit(PLAIN))
    if value < 0 and not declared.signed:
        raise BadValueError(f"{quoted(raw)} is negative, which this input cannot be")
    if declared.kind == "count" and value.denominator != 1:
        raise BadValueError(f"{quoted(raw)} is not a whole number")
    # A plain Rational is faster to compute with, so how it was written is kept only where a bill would show it.
    return value if value.unit and (value.unit.is_money or value.unit.factor != 1) else unprinted(value)


def _flag(declared: Declared, raw: object, key: str, zones: Zones) -> bool:
    flag = _FLAGS.get(plain(str(raw)).casefold()) if isinstance(raw, str) or raw in (0, 1) else None
    if flag is None:
        raise BadValueError(f"expected true or false, not {kind_of(raw)}")
    return flag


def one_of_names(raw: object, names: list[str] | Zones) -> str:
    if (name := name_among(raw, names)) is None:
        raise BadValueError(f"{kind_of(raw)} is not one of {listing(names, 'or')}")
    return name


def _choice(declared: Declared, raw: object, key: str, zones: Zones) -> Any:
    first = declared.choices[0]
    choices = [literal_value(choice) for choice in declared.choices]
    if not isinstance(first, Constant):
        return one_of_names(raw, choices)
    with suppress(BadValueError):
        value = parse_quantity(raw, first.unit or base_unit(PLAIN))
        if value in choices:
            return choices[choices.index(value)]
    written = listing((choice.span.text for choice in declared.choices), "or")
    raise BadValueError(f"{kind_of(raw)} is not one of {written}")


def named_parts(raw: object, known: Iterable[str], key: str, what: str) -> dict[str, Any]:
    """Read a table whose keys must be among `known`, and drop its empty values."""
    names = list(known)
    if not isinstance(raw, Mapping):
        raise BadValueError(f"expected a table with {listing(names)}, not {kind_of(raw)}")
    table = {}
    for written, value in raw.items():
        if (name := name_among(written, names)) is None:
            raise InputError(f"{key}.{written}", f"there is no such {what}", suggestion(str(written), names))
        if name in table:
            raise InputError(f"{key}.{written}", "this is given twice")
        table[name] = value
    return {name: value for name, value in table.items() if value is not None}


def _reading(declared: Declared, raw: object, key: str) -> Rational:
    """Read a quantity, or a meter's registers at the start and the end."""
    try:
        if not isinstance(raw, Mapping):
            return _quantity(declared, raw, key, ())
        registers = named_parts(raw, _REGISTER_KEYS, key, "part of a meter reading")
        if missing := [name for name in ("start", "end") if name not in registers]:
            raise BadValueError(f"a meter reading needs {listing(missing)}")
        start, end = (_reading(declared, registers[name], f"{key}.{name}") for name in ("start", "end"))
        multiplier = parse_quantity(registers.get("multiplier", 1), base_unit(PLAIN))
        if end < start:
            raise BadValueError("the register ends below its start", "if it rolled over, add its full range to `end`")
        if multiplier <= 0:
            raise BadValueError("the multiplier must be above zero")
        return (end - start) * multiplier
    except BadValueError as error:
        raise error.of_input(key) from None


def every_zone(raw: object, key: str, zones: Zones) -> dict[str, Any]:
    """Read a table that must have a value for each zone."""
    table = named_parts(raw, zones, key, "zone in this group")
    if missing := [zone for zone in zones if zone not in table]:
        raise BadValueError(f"there is no value for {listing(missing)}", "give every zone, even one that is 0")
    return table


def _by_zone(declared: Declared, raw: object, key: str, zones: Zones) -> dict[str | None, Rational]:
    if is_table_by_zone(raw):
        table = every_zone(raw, key, zones)
        return {zone: _reading(declared, table[zone], f"{key}.{zone}") for zone in zones}
    value = _reading(declared, raw, key)
    if len(zones) == 1 or declared.zoning == "uniform":
        return dict.fromkeys(zones, value)
    if declared.zoning == "total":
        return {TOTAL: value}
    form = ", ".join(f"{zone} = ..." for zone in zones)
    raise BadValueError(f"this group has {len(zones)} zones, so one value is not enough", f"write {{ {form} }}")


def _record(declared: Declared, raw: object, key: str, zones: Zones) -> Record:
    table = named_parts(raw, (field.name.name for field in declared.fields), key, "field")
    record = Record()
    record.key = key
    for field in declared.fields:
        name = field.name.name
        if name in table:
            record[name] = read_value(field.declared, table[name], f"{key}.{name}", zones)
        elif field.default:
            value = literal_value(field.default)
            record[name] = dict.fromkeys(zones, value) if field.declared.zoning else value
        elif field.declared.kind == "zone" and len(zones) == 1:
            record[name] = zones[0]
    return record


def _list(declared: Declared, raw: object, key: str, zones: Zones) -> list[Record]:
    if not isinstance(raw, list | tuple):
        form = ", ".join(f"{field.name.name} = ..." for field in declared.fields)
        raise BadValueError(f"expected a list, not {kind_of(raw)}", f"write [{{ {form} }}]")
    if len(raw) > limits.LIST_ITEMS:
        raise BadValueError(f"a list can have at most {limits.LIST_ITEMS} items")
    item = Declared(declared.span, "record", fields=declared.fields)
    return [read_value(item, value, f"{key}[{number}]", zones) for number, value in enumerate(raw, 1)]


def _zone_hours(declared: Declared, raw: object, key: str, zones: Zones) -> tuple[Claim, ...]:
    claims = []
    for zone, hours in every_zone(raw, key, zones).items():
        text = plain(hours) if isinstance(hours, str) else ""
        for piece in re.split("[,;]", text, maxsplit=200):
            if not (match := _CLOCK_RANGE.fullmatch(piece.strip())):
                raise InputError(f"{key}.{zone}", f"{kind_of(hours)} is not hours", 'write "06:00-13:00, 15:00-22:00"')
            claims.append(Claim(zone, minutes_between(*match.groups())))
    for part in day_parts(tuple(claims), DayKind((1, 1), 0, False)):
        if part.fault:
            raise BadValueError(part.fault, "the zones must cover the day exactly once")
    if sum(end - start for claim in claims for start, end in claim.minutes or ()) > MINUTES_IN_DAY:
        raise BadValueError("one zone's hours overlap each other", "the zones must cover the day exactly once")
    return tuple(claims)


_READERS: dict[str, Any] = {
    "quantity": _quantity,
    "count": _quantity,
    "flag": _flag,
    "choice": _choice,
    "record": _record,
    "list": _list,
    "zone_hours": _zone_hours,
    "date": lambda declared, raw, key, zones: parse_date(raw),
    "zone": lambda declared, raw, key, zones: one_of_names(raw, zones),
}
