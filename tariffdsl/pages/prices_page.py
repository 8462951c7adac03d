"""The prices of a period as one page: charts, what is left out, and a table."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal

from tariffdsl.base.exact import Rational, polish
from tariffdsl.pages.charts import Chart, bar_chart
from tariffdsl.pages.templating import page
from tariffdsl.tools.prices.report import UNITS, columns_of, heading_of, left_out_text, remarks_of
from tariffdsl.tools.prices.result import CHARGES, Columns, Prices, sum_text

# This is a week of quarter-hours, in which the clocks go back. More would be too thin to see, and too long to read.
_MOST_INTERVALS = 7 * 96 + 4
_CHARTED = {
    "gross": "One more kWh, with VAT",
    "export_earns": "An exported kWh earns",
    "export_stores": "An exported kWh stores",
}


def _day_of(start: str) -> str:
    return start[:10]


def _time_of(start: str) -> str:
    return start[11:16]


def _means(columns: Columns, name: str, label_of: Callable[[str], str]) -> dict[str, Rational]:
    groups = defaultdict(list)
    for start, text in zip(columns["start"], columns[name], strict=True):
        if text:
            groups[label_of(start)].append(text)
    return {label: Rational(sum_text(texts)) / len(texts) for label, texts in sorted(groups.items())}


def _charts_of_means(columns: Columns, name: str, title: str) -> list[Chart]:
    charts = []
    for words, label_of in (("by time of day", _time_of), ("by day", _day_of)):
        means = _means(columns, name, label_of)
        charts.append(bar_chart(f"{title}: mean {words}", list(means), {name: list(means.values())}))
    return charts


def _chart_by_zone(columns: Columns, name: str, title: str) -> Chart:
    starts = columns["start"]
    is_one_day = _day_of(starts[0]) == _day_of(starts[-1])
    labels = [_time_of(start) if is_one_day else f"{start[5:10]} {_time_of(start)}" for start in starts]
    series = {zone: [Rational(0)] * len(starts) for zone in columns["zone"]}
    for position, (zone, text) in enumerate(zip(columns["zone"], columns[name], strict=True)):
        series[zone][position] = Rational(text or 0)
    return bar_chart(title, labels, series)


def _cell(name: str, text: str | None) -> str:
    is_number = name in UNITS or name.startswith(CHARGES)
    return polish(Decimal(text)) if text and is_number else text or ""


def prices_page(prices: Prices, *, daily: bool) -> str:
    columns = columns_of(prices, daily=False)
    is_long = len(columns["start"]) > _MOST_INTERVALS
    charts = []
    for name in filter(columns.__contains__, _CHARTED):
        title = f"{_CHARTED[name]}, {UNITS[name]}"
        charts += _charts_of_means(columns, name, title) if is_long else [_chart_by_zone(columns, name, title)]
    has_costs = all(columns.get("gross_cost", [None]))
    table: Columns = {} if is_long else {name: cells for name, cells in columns.items() if name != "end"}
    if daily or (is_long and has_costs):
        table = columns_of(prices, daily=True)
    if "day" in table and has_costs:
        charts.append(bar_chart("Cost with VAT, zł", table["day"], {"cost": list(map(Rational, table["gross_cost"]))}))
    return page(
        "prices.html",
        prices=prices,
        charts=charts,
        remarks=left_out_text(prices) + remarks_of(prices),
        is_long=is_long,
        headings=list(map(heading_of, table)),
        rows=zip(*([_cell(name, text) for text in cells] for name, cells in table.items()), strict=True),
    )
