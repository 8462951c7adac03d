"""The difference between two tariffs as a page, with charts of how the accounts' changes are spread."""

from collections import Counter
from collections.abc import Sequence

from tariffdsl.base.exact import ZERO, Rational, decimal_of, polish
from tariffdsl.pages.charts import Chart, bar_chart, round_step
from tariffdsl.pages.templating import page
from tariffdsl.tools.diff.impact import Impact
from tariffdsl.tools.diff.report import Report

_MOST_BANDS = 20
_SMALLEST_BAND = Rational(1, 100)
# One account in so many, at each end, is too far out to set the scale.
_OUTLYING = 100
_STYLES = {"pay less": "c2", "pay the same": "c5", "pay more": "c1"}


def _outcome(change: Rational) -> str:
    if change == 0:
        return "pay the same"
    return "pay less" if change < 0 else "pay more"


def distribution_chart(title: str, changes: Sequence[Rational]) -> Chart:
    """Count the changes in bands of equal width, each named by its middle. The end bands take in the outliers."""
    ordered = sorted(changes)
    outlying = len(ordered) // _OUTLYING
    low = ordered[outlying]
    high = ordered[-outlying - 1]
    width = max(round_step(high - low, _MOST_BANDS), _SMALLEST_BAND)
    first = round(low / width)
    last = round(high / width)
    counts = Counter((min(max(round(change / width), first), last), _outcome(change)) for change in ordered)
    bands = range(first, last + 1)
    labels = [polish(decimal_of(band * width)) for band in bands]
    if round(ordered[0] / width) < first:
        labels[0] = f"≤ {labels[0]}"
    if round(ordered[-1] / width) > last:
        labels[-1] = f"≥ {labels[-1]}"
    series = {outcome: [ZERO + counts[band, outcome] for band in bands] for outcome in _STYLES}
    return bar_chart(title, labels, series, styles=_STYLES, least_step=Rational(1))


def _charts(impact: Impact) -> list[Chart]:
    totals = impact.everyone.gross.pairs()
    changes = {
        "Accounts by change in gross, zł": [Rational(each.change, 100) for each in totals],
        "Accounts by change in gross, %": [Rational(100 * each.change, abs(each.old)) for each in totals if each.old],
    }
    return [distribution_chart(title, values) for title, values in changes.items() if values]


def difference_page(report: Report, impact: Impact | None) -> str:
    return page("difference.html", report=report, charts=_charts(impact) if impact else [])
