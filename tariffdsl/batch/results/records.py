"""A batch's bills and lines, stored by column in a form that any process can send."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tariffdsl.tables.coded.column import Coded, Mask, Positions, concatenated


class BillWords(NamedTuple):
    """All of a bill but its totals. Many bills have the same."""

    start: str
    end: str
    group: str
    warnings: str
    # The inputs that changed nothing on it.
    unused: tuple[str, ...]
    # What was inferred about a meter or price file.
    file_notes: tuple[str, ...]
    # Each cell of its closing balances, with the heading.
    closing: tuple[tuple[str, str | None], ...]


class Bills(NamedTuple):
    """A table with a row for each bill. Amounts are in grosze."""

    row_numbers: Positions
    words: Coded[BillWords]
    net: Coded[int]
    vat: Coded[int]
    gross: Coded[int]
    due: Coded[int]


class LineWords(NamedTuple):
    """All of a line but its figures. Many lines have the same."""

    kind: str
    tariff: str
    id: str
    zone: str | None
    label: str
    unit: str | None
    rate_unit: str | None
    clause: str
    start: str
    end: str


class Lines(NamedTuple):
    """A table with a row for each line and settlement item."""

    row_numbers: Positions
    words: Coded[LineWords]
    quantity: Coded[str | None]
    rate: Coded[str | None]
    grosze: Coded[int]


class Refusal(NamedTuple):
    row: int
    account: str
    cause: str


class Recorded(NamedTuple):
    """What one task made."""

    bills: Bills
    lines: Lines
    refusals: list[Refusal]


_Table = TypeVar("_Table", Bills, Lines)


def taken(table: _Table, selection: Positions | Mask) -> _Table:
    columns: list[Any] = list(table)[1:]
    return type(table)(table.row_numbers[selection], *(column.taken(selection) for column in columns))


def in_row_order(tables: Sequence[_Table]) -> _Table:
    """Join one or more tables. One row's items come from one of them, so a stable sort keeps their order."""
    row_numbers, *columns = zip(*tables, strict=True)
    joined = np.concatenate(row_numbers)
    order = np.argsort(joined, kind="stable")
    return type(tables[0])(joined[order], *(concatenated(parts).taken(order) for parts in columns))
