"""A bill as an aligned table, laid out like an invoice."""

from decimal import Decimal

from tariffdsl.base.exact import polish
from tariffdsl.engine.state.bill import Bill, Line
from tariffdsl.output.balances import ledger_tables
from tariffdsl.output.grid import RULE, aligned

_POLISH_UNITS = {"month": "m-c", "day": "dzień", "year": "rok"}
HEADER = ("Pozycja", "Ilość", "", "Cena", "", "Wartość zł", "Punkt")


def polish_unit(unit: str | None) -> str:
    for english, word in _POLISH_UNITS.items():
        unit = (unit or "").replace(english, word)
    return "dni" if unit == "dzień" else unit or ""


def full_label(bill: Bill, line: Line) -> str:
    label = f"{line.label}, {line.zone_label}" if line.zone_label else line.label
    return label if (line.start, line.end) == (bill.start, bill.end) else f"{label} ({line.start} – {line.end})"


def line_cells(bill: Bill, line: Line) -> list[str]:
    quantity, rate = ("" if number is None else polish(number) for number in (line.quantity, line.rate))
    return [
        full_label(bill, line),
        quantity,
        polish_unit(line.unit),
        rate,
        polish_unit(line.rate_unit),
        polish(line.amount),
        line.clause,
    ]


def total_rows(bill: Bill) -> list[tuple[str, Decimal]]:
    vat = f"VAT {polish(bill.vat_percent)} %" + (", wliczony w ceny" if bill.vat_included else "")
    return [("Netto (net)", bill.net), (vat, bill.vat), ("Brutto (gross)", bill.gross)]


DUE = "Do zapłaty (due)"


def _total(label: str, amount: Decimal) -> list[str]:
    return [label, "", "", "", "", polish(amount), ""]


def remarks_text(warnings: tuple[str, ...], notes: tuple[str, ...]) -> list[str]:
    return [*(f"Warning: {warning}" for warning in warnings), *(f"Note: {note}" for note in notes)]


def bill_text(bill: Bill) -> str:
    rows: list[list[str] | None] = []
    has_sections = len(bill.sections) > 1
    for section in bill.sections:
        if has_sections:
            rows.append([section.tariff, *[""] * 6])
        for line in section.lines:
            label, *cells = line_cells(bill, line)
            rows.append([f"  {label}" if has_sections else label, *cells])
        if has_sections:
            rows += [_total(f"  Razem {section.tariff}", section.subtotal), RULE]
    if rows and not has_sections:
        rows.append(RULE)
    rows += [_total(*total) for total in total_rows(bill)]
    rows += [*(line_cells(bill, item) for item in bill.settlement), _total(DUE, bill.due)]
    heading = [*(section.title for section in bill.sections), f"Grupa {bill.group}, okres {bill.start} – {bill.end}"]
    blocks = ["\n".join(heading), aligned(HEADER, rows, "lrlrlrl")]
    blocks += [aligned(header, flows, "l" + "r" * (len(header) - 1)) for header, *flows in ledger_tables(bill)]
    blocks.append("\n".join(remarks_text(bill.warnings, bill.notes)))
    return "\n\n".join(filter(None, blocks)) + "\n"
