"""A bill as a page: each line opens to its explanation, and interval data is charted."""

from tariffdsl.base.units import POWER
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.state.readings import Consumed
from tariffdsl.language.model.supplied import MAX_POWER
from tariffdsl.output.balances import ledger_tables
from tariffdsl.output.bill_text import DUE, line_cells, total_rows
from tariffdsl.pages.charts import Chart, bar_chart
from tariffdsl.pages.templating import page
from tariffdsl.tools.explain.explanation import ExplainedBill, explain
from tariffdsl.tools.explain.output import balance_text, tree_text

_DEPTH = 3


def _charts(account: Account) -> list[Chart]:
    if account.meter is None:
        return []
    from tariffdsl.engine.state.interval_readings import IntervalReadings

    book, readings = account.contracts[0].book, account.contracts[0].readings
    assert isinstance(readings, IntervalReadings)
    (period,) = account.periods
    days = period.by_day
    daily = IntervalReadings(Consumed(), account.meter, ("energy", MAX_POWER), readings.timing).by_period(days)
    labels = [f"{day.start:%d.%m}" for day in days]
    energy = {book.labels.get(zone, zone): [each["energy"][zone] for each in daily] for zone in readings.timing.zones}
    # Whichever powers the input states, such as the contracted one, are drawn as limits.
    powers = {
        name: value
        for contract in account.contracts
        for name, value in contract.inputs.items()
        if (declared := contract.book.inputs[name].declared).kind == "quantity" and not declared.zoning
        and declared.unit and declared.unit.dimension == POWER and name != MAX_POWER
    }  # fmt: skip
    peaks = {"peak power": [each[MAX_POWER] for each in daily]}
    return [
        bar_chart("Metered energy by day, kWh", labels, energy),
        bar_chart("Metered peak power by day, kW", labels, peaks, powers),
    ]


def bill_view(explained: ExplainedBill) -> dict[str, object]:
    """Return what the template shows of one bill."""
    bill = explained.bill
    rows = [
        {"tariff": line.tariff, "cells": line_cells(bill, line), "tree": tree_text(explanation, _DEPTH)}
        for line, explanation in zip((*bill.lines, *bill.settlement), explained.lines, strict=True)
    ]
    trees = [balance_text(each, _DEPTH) for each in explained.balances if each.carried.ledger]
    return {
        "bill": bill,
        "lines": rows[: len(bill.lines)],
        "settlement": rows[len(bill.lines) :],
        "totals": total_rows(bill),
        "ledgers": list(zip(ledger_tables(bill), trees, strict=True)),
        "absent": explained.absent,
    }


def bill_page(account: Account) -> str:
    explained = explain(account)
    return page("bill.html", bill=explained.bill, view=bill_view(explained), due=DUE, charts=_charts(account))
