"""A comparison as a page with a chart."""

from decimal import Decimal

from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.pages.charts import Chart, bar_chart
from tariffdsl.pages.templating import page
from tariffdsl.tools.compare.results import Comparison, Option

_STYLES = {"cheapest": "c2", "current": "c0", "other": "c5"}


def comparison_page(comparison: Comparison) -> str:
    """The chart keeps the order in which the values were tried, so a range shows its curve."""

    def role(option: Option) -> str:
        if option is comparison.ranked[0]:
            return "cheapest"
        return "current" if option.is_current else "other"

    def chart(title: str, base: Decimal) -> Chart:
        options = comparison.options
        series = {
            name: [Rational(comparison.cost_of(option) - base) if role(option) == name else ZERO for option in options]
            for name in _STYLES
        }
        return bar_chart(title, [option.name for option in options], series, styles=_STYLES)

    charts = [
        chart("Paid, zł" if comparison.carries else "Gross cost, zł", Decimal(0)),
        chart("Cost above the cheapest, zł", comparison.cost_of(comparison.ranked[0])),
    ]
    return page("comparison.html", comparison=comparison, charts=charts)
