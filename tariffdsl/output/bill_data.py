"""A bill as JSON and as rows, for programs. docs/bills.md describes both."""

import io
import json
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from tariffdsl.engine.state.bill import Bill, Line, carried_by
from tariffdsl.inputs.earlier_bill import FORMAT as FORMAT
from tariffdsl.output.balances import balances_data
from tariffdsl.tables.writing import Cell, Header, arrow_table, cell_text, write_csv

if TYPE_CHECKING:
    import pyarrow

TOTALS = ("net", "vat", "gross", "due")
LINE_COLUMNS: Header = {
    "tariff": "text",
    "id": "text",
    "zone": "text",
    "label": "text",
    "quantity": "number",
    "unit": "text",
    "rate": "number",
    "rate_unit": "text",
    "amount": "money",
    "clause": "text",
    "from": "date",
    "to": "date",
}
_NAMED_AS_IN_LINE = list(LINE_COLUMNS)[:-2]


def line_row(line: Line) -> list[Cell]:
    return [*(getattr(line, name) for name in _NAMED_AS_IN_LINE), line.start, line.end]


def line_data(line: Line) -> dict[str, Any]:
    return dict(zip(LINE_COLUMNS, line_row(line), strict=True))


def json_text(data: object, indent: int | None = 2) -> str:
    """Numbers that must stay exact, and dates, are written as strings."""
    return (
        json.dumps(
            data,
            ensure_ascii=False,
            indent=indent,
            default=lambda value: f"{value:f}" if isinstance(value, Decimal) else str(value),
        )
        + "\n"
    )


def json_data(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a program would read from the JSON of this data."""
    plain: dict[str, Any] = json.loads(json_text(data, indent=None))
    return plain


def bill_data(bill: Bill) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "group": bill.group,
        "from": bill.start,
        "to": bill.end,
        "currency": "PLN",
        "lines": [line_data(line) for line in bill.lines],
        "sections": [{"tariff": each.tariff, "title": each.title, "subtotal": each.subtotal} for each in bill.sections],
        "settlement": [line_data(item) for item in bill.settlement],
        "vat_percent": bill.vat_percent,
        "vat_included": bill.vat_included,
        **{name: getattr(bill, name) for name in TOTALS},
        **balances_data(bill),
        "warnings": bill.warnings,
        "notes": bill.notes,
    }


def bill_json(bill: Bill) -> str:
    return json_text(bill_data(bill))


def lines_table(bill: Bill) -> "pyarrow.Table":
    """Return the lines and the settlement items, with the columns of a batch's lines but for the account."""
    kinds = {"line": bill.lines, "settlement": bill.settlement}
    rows = [[kind, *map(cell_text, line_row(line))] for kind, lines in kinds.items() for line in lines]
    return arrow_table({"kind": "text", **LINE_COLUMNS}, rows)


def _bill_rows(bill: Bill) -> list[list[Cell]]:
    def row(kind: str, **cells: Cell) -> list[Cell]:
        return [kind, *({"from": bill.start, "to": bill.end, **cells}.get(column) for column in LINE_COLUMNS)]

    rows: list[list[Cell]] = [["line", *line_row(line)] for line in bill.lines]
    rows += [row("total", id=name, amount=getattr(bill, name)) for name in TOTALS[:-1]]
    rows += [["settlement", *line_row(item)] for item in bill.settlement]
    rows.append(row("total", id="due", amount=bill.due))
    for name, carried in carried_by(bill).items():
        if not carried.ledger:
            continue
        for zone, amount in carried.ledger.closing.items():
            closing = carried.number(amount)
            rows.append(
                row("balance", id=name, zone=zone, label=carried.label, quantity=closing, unit=carried.unit.name)
            )
    return rows


def bills_csv(bills: Sequence[Bill]) -> str:
    text = io.StringIO()
    rows = [list(map(cell_text, row)) for bill in bills for row in _bill_rows(bill)]
    write_csv(text, {"kind": "text", **LINE_COLUMNS}, rows)
    return text.getvalue()
