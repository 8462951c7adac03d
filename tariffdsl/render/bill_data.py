"""A bill as JSON and as rows, for programs. docs/bills.md describes both."""

import io
import json
from decimal import Decimal
from typing import Any

from tariffdsl.engine.bill import Bill, Line
from tariffdsl.tables.writing import Cell, write_csv

FORMAT = 1
TOTALS = ("net", "vat", "gross", "due")
LINE_COLUMNS = (
    "tariff",
    "id",
    "zone",
    "label",
    "quantity",
    "unit",
    "rate",
    "rate_unit",
    "amount",
    "clause",
    "from",
    "to",
)


def line_row(line: Line) -> list[Cell]:
    return [*(getattr(line, name) for name in LINE_COLUMNS[:-2]), line.start, line.end]


def line_data(line: Line) -> dict[str, Any]:
    return dict(zip(LINE_COLUMNS, line_row(line), strict=True))


def json_text(data: object) -> str:
    """Numbers that must stay exact, and dates, are written as strings."""
    return (
        json.dumps(
            data,
            ensure_ascii=False,
            indent=2,
            default=lambda value: f"{value:f}" if isinstance(value, Decimal) else str(value),
        )
        + "\n"
    )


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
        "warnings": bill.warnings,
        "notes": bill.notes,
    }


def bill_json(bill: Bill) -> str:
    return json_text(bill_data(bill))


def bill_csv(bill: Bill) -> str:
    def total(name: str) -> list[Cell]:
        cells = {"id": name, "amount": getattr(bill, name), "from": bill.start, "to": bill.end}
        return ["total", *(cells.get(column) for column in LINE_COLUMNS)]

    rows: list[list[Cell]] = [["line", *line_row(line)] for line in bill.lines]
    rows += [total(name) for name in TOTALS[:-1]]
    rows += [["settlement", *line_row(item)] for item in bill.settlement]
    text = io.StringIO()
    write_csv(text, ("kind", *LINE_COLUMNS), [*rows, total("due")])
    return text.getvalue()
