"""A bill's balances, as data and as the rows of a table."""

from datetime import date
from typing import Any

from tariffdsl.base.exact import polish
from tariffdsl.base.period import month_end
from tariffdsl.engine.state.bill import Bill, Carried, carried_by, stored_items
from tariffdsl.engine.state.ledger import ByZone, Ledger, by_zone

FLOWS = {
    "opening": "Saldo początkowe (opening)",
    "added": "Dopisano (added)",
    "used": "Wykorzystano (used)",
    "refunded": "Zwrócono (refunded)",
    "lost": "Przepadło (lost)",
    "closing": "Saldo końcowe (closing)",
}
_SOON_MONTHS = 3


def expiring(ledger: Ledger, end: date) -> dict[date, ByZone]:
    """Return what is left of the lots that expire by the end of the third month after the bill's."""
    days = sorted({lot.until for lot in ledger.lots if lot.until and lot.until <= month_end(end, _SOON_MONTHS)})
    return {day: by_zone([lot for lot in ledger.lots if lot.until == day], list(ledger.closing)) for day in days}


def _ledger_data(carried: Carried, ledger: Ledger, end: date) -> dict[str, Any]:
    flows = {name: carried.shown(getattr(ledger, name)) for name in FLOWS}
    soon = [{"until": day, "amount": carried.shown(amounts)} for day, amounts in expiring(ledger, end).items()]
    return {"label": carried.label, "unit": carried.unit.name, "clause": carried.clause, **flows, "expiring": soon}


def balances_data(bill: Bill) -> dict[str, Any]:
    """Return the fields that a bill's JSON has only if the bill carries anything."""
    if not carried_by(bill):
        return {}
    ledgers = {
        name: _ledger_data(each, each.ledger, bill.end) for name, each in carried_by(bill).items() if each.ledger
    }
    return {"balances": bill.balances, "ledgers": ledgers, "carried": stored_items(bill)}


def ledger_table(carried: Carried, ledger: Ledger, end: date) -> list[list[str]]:
    """Return the header and then the rows, with a column for each zone."""

    def row(title: str, amounts: ByZone) -> list[str]:
        return [title, *(polish(carried.number(amount)) for amount in amounts.values())]

    rows = [[carried.label, *(f"{zone or ''} {carried.unit.name}".strip() for zone in ledger.closing)]]
    rows += [row(title, getattr(ledger, name)) for name, title in FLOWS.items()]
    rows += [row(f"Wygasa po {day} (expires)", amounts) for day, amounts in expiring(ledger, end).items()]
    if unaged := [lot for lot in ledger.lots if lot.month is None and lot.until is None]:
        rows.append(
            row("O nieznanym wieku (unknown age, so no expiry is applied)", by_zone(unaged, list(ledger.closing)))
        )
    return rows


def ledger_tables(bill: Bill) -> list[list[list[str]]]:
    return [ledger_table(each, each.ledger, bill.end) for each in carried_by(bill).values() if each.ledger]
