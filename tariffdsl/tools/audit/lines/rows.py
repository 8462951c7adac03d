"""Reads an invoice's lines and settlement items. They are called rows here, to tell them from our lines."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from attrs import frozen

from tariffdsl.base.errors import BadValueError, InputError
from tariffdsl.base.typed import kind_of, parse_date
from tariffdsl.tools.audit.amounts import read_amount


@frozen(eq=False)
class Row:
    """A line or a settlement item, as the invoice states it."""

    # This is its place in the invoice, such as lines[3].
    key: str
    is_settlement: bool
    # This is a charge's id or a label.
    charge: str
    amount: Decimal
    tariff: str | None = None
    zone: str | None = None
    start: date | None = None
    end: date | None = None
    # This is what it says beside its amount and its name.
    fields: Mapping[str, Any] = {}
    # In a table's key, a dot may stand before a zone or inside a label. This is the key with its dots.
    dotted: str | None = None

    @property
    def name(self) -> str:
        return ".".join(filter(None, (self.charge, self.zone)))

    @property
    def is_dated(self) -> bool:
        return bool(self.start or self.end)


def _named_amounts(table: Mapping[str, Any], path: str) -> Iterator[tuple[str, object]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _named_amounts(value, f"{path}.{name}")
        else:
            amounts = value if isinstance(value, list) else [value]
            yield from ((f"{path}.{name}", amount) for amount in amounts)


def _rows_of_table(table: Mapping[str, Any], section: str, tariffs: list[str]) -> Iterator[Row]:
    for key, amount in _named_amounts(table, section):
        name = key.removeprefix(f"{section}.")
        tariff = next((tariff for tariff in tariffs if name.startswith(f"{tariff}.")), None)
        dotted = name.removeprefix(f"{tariff}.")
        charge, _, zone = dotted.partition(".")
        yield Row(key, section == "settlement", charge, read_amount(amount, key), tariff, zone or None, dotted=dotted)


def _day(line: Mapping[str, Any], name: str, key: str) -> date | None:
    try:
        return parse_date(line[name]) if line.get(name) else None
    except BadValueError as error:
        raise error.of_input(f"{key}.{name}") from None


def _row_of_list(line: object, section: str, key: str) -> Row:
    if not isinstance(line, Mapping) or "amount" not in line or not (line.get("id") or line.get("label")):
        raise InputError(key, "a line needs an `amount`, and an `id` or a `label`")
    name_key = "id" if line.get("id") else "label"
    start = _day(line, "from", key)
    end = _day(line, "to", key)
    return Row(
        key=key,
        is_settlement=section == "settlement",
        charge=str(line[name_key]),
        amount=read_amount(line["amount"], key),
        tariff=None if line.get("tariff") is None else str(line["tariff"]),
        zone=str(line["zone"]) if line.get("zone") else None,
        start=start,
        end=end,
        fields={name: value for name, value in line.items() if name not in ("amount", "zone", name_key)},
    )


def rows_of(invoice: Mapping[str, Any], tariffs: list[str]) -> list[Row]:
    """Read the invoice's lines, and then its settlement items."""
    rows: list[Row] = []
    for section in ("lines", "settlement"):
        lines = invoice.get(section, [])
        if isinstance(lines, Mapping):
            rows += _rows_of_table(lines, section, tariffs)
        elif isinstance(lines, list):
            rows += [_row_of_list(line, section, f"{section}[{number}]") for number, line in enumerate(lines, 1)]
        else:
            raise InputError(section, f"expected a table of amounts or a list of lines, not {kind_of(lines)}")
    return rows
