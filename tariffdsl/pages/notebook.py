"""Fragments for a notebook's cell. They have no style sheet, which would reach the rest of the notebook."""

from collections.abc import Sequence
from decimal import Decimal

from tariffdsl.base.exact import polish
from tariffdsl.engine.state.bill import Bill
from tariffdsl.output.balances import ledger_tables
from tariffdsl.output.bill_text import DUE, HEADER, line_cells, remarks_text, total_rows
from tariffdsl.pages.templating import page


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], sides: str, bold: Sequence[int]) -> dict[str, object]:
    return {"header": header, "rows": rows, "sides": sides, "bold": bold}


def table_fragment(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], sides: str, remarks: Sequence[str]
) -> str:
    """Show one table. `sides` has l or r for each column."""
    return page("notebook.html", titles=[title], tables=[_table(header, rows, sides, ())], remarks=remarks)


def _total(label: str, amount: Decimal) -> list[str]:
    return [label, "", "", "", "", polish(amount), ""]


def bill_fragment(bill: Bill) -> str:
    """Show a bill's lines, totals, balances and remarks."""
    rows: list[list[str]] = []
    bold = []
    for section in bill.sections:
        rows += [line_cells(bill, line) for line in section.lines]
        if len(bill.sections) > 1:
            bold.append(len(rows))
            rows.append(_total(f"Razem {section.tariff}", section.subtotal))
    rows += [_total(label, amount) for label, amount in total_rows(bill)]
    rows += [line_cells(bill, item) for item in bill.settlement]
    bold.append(len(rows))
    rows.append(_total(DUE, bill.due))
    tables = [_table(HEADER, rows, "lrlrlrl", bold)]
    tables += [_table(header, flows, "l".ljust(len(header), "r"), ()) for header, *flows in ledger_tables(bill)]
    titles = [*(section.title for section in bill.sections), f"Grupa {bill.group}, okres {bill.start} – {bill.end}"]
    return page("notebook.html", titles=titles, tables=tables, remarks=remarks_text(bill.warnings, bill.notes))
