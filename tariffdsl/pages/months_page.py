"""The bills of several months as one page: charts, a table of the months, and then each bill."""

from collections.abc import Sequence
from decimal import Decimal

from tariffdsl.base.exact import Rational
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.state.bill import Bill, carried_by
from tariffdsl.output.bill_text import DUE
from tariffdsl.pages.bill_page import bill_view
from tariffdsl.pages.charts import bar_chart
from tariffdsl.pages.templating import page
from tariffdsl.tools.explain.explanation import explain_each


def _closing(bills: Sequence[Bill], name: str) -> dict[str | None, list[Decimal]]:
    """Return each zone's closing balance, month by month."""
    found: dict[str | None, list[Decimal]] = {}
    for carried in (carried_by(bill)[name] for bill in bills):
        assert carried.ledger is not None
        for zone, amount in carried.ledger.closing.items():
            found.setdefault(zone, []).append(carried.number(amount))
    return found


def _is_alike_throughout(bills: Sequence[Bill], name: str) -> bool:
    """An invoice in parts may end a balance, or change its zones."""
    closings = [bill.balances.get(name) for bill in bills]
    return None not in closings and len({tuple(each) if isinstance(each, dict) else () for each in closings}) == 1


def months_page(account: Account) -> str:
    explained = explain_each(account)
    bills = [each.bill for each in explained]
    months = [f"{bill.start:%Y-%m}" for bill in bills]
    zone_labels = account.contracts[0].book.labels
    charts = []
    columns = []
    for name in bills[0].balances:
        if not _is_alike_throughout(bills, name):
            continue
        carried = carried_by(bills[0])[name]
        series = {}
        for zone, amounts in _closing(bills, name).items():
            zone_label = zone_labels.get(zone, zone) if zone else ""
            series[zone_label or name] = list(map(Rational, amounts))
            columns.append((", ".join(filter(None, (carried.label, zone_label, carried.unit.name))), amounts))
        title = ", ".join(filter(None, (f"{carried.label}: closing balance", carried.unit.name)))
        charts.append(bar_chart(title, months, series))
    charts.append(bar_chart("Amount due, zł", months, {"due": [Rational(bill.due) for bill in bills]}))
    return page(
        "months.html",
        bills=bills,
        months=months,
        columns=columns,
        charts=charts,
        due=DUE,
        views=list(map(bill_view, explained)),
    )
