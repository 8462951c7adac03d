"""Compares two editions, two days or two rule files."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from tariffdsl.api.batches import remarks_on_inputs, remarks_on_rows
from tariffdsl.api.portfolios import Portfolio
from tariffdsl.api.result import Forms, Result, warnings_among
from tariffdsl.base.errors import quoted
from tariffdsl.batch.executors.executor import Executor
from tariffdsl.batch.run import bill_batch
from tariffdsl.batch.shards import Batch, Report
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.tables.coded.writing import arrow_columns
from tariffdsl.tools.diff.billing import setup_for
from tariffdsl.tools.diff.data import BILL_PAIR_COLUMNS, bill_pair_columns, difference_data
from tariffdsl.tools.diff.days import Difference, difference
from tariffdsl.tools.diff.impact import Impact, impact_of
from tariffdsl.tools.diff.report import report_of
from tariffdsl.tools.diff.text import difference_text

if TYPE_CHECKING:
    import pyarrow


def difference_of(old: str, new: str) -> Difference:
    """Load both sides, and find what differs in their rules."""
    return difference(old, load_rulebook(old), new, load_rulebook(new))


class BothSides:
    """A portfolio that is read and ready to be billed under both sides of a difference."""

    def __init__(self, found: Difference, portfolio: Portfolio, shared_rules: Sequence[str]) -> None:
        shared = [load_rulebook(name) for name in shared_rules]
        self._portfolio = portfolio
        self.books = (found.old.book, found.new.book, *shared)
        self._accounts = portfolio.read(self.books)
        self._setup = setup_for(found, shared, self._accounts)
        self.sides = [
            portfolio.terms(side.books, side.row_format, with_lines=True) for side in (self._setup.old, self._setup.new)
        ]
        self.rows = self._accounts.rows

    def _remarks_on(self, report: Report) -> list[str]:
        of_rows = remarks_on_rows(self._accounts, report, self._portfolio.accounts)
        return [*of_rows, *remarks_on_inputs(report, self._portfolio.meter)]

    def _remarks(self, impact: Impact, old: list[str], new: list[str]) -> Iterator[str]:
        for refusal in impact.refusals:
            side = "both sides" if refusal.side == "both" else f"{refusal.side} side"
            place = f"{self._portfolio.accounts}: row {refusal.row}, account {quoted(refusal.account)}"
            yield f"{place}, {side}: {refusal.cause}"
        for remark in old:
            yield remark if remark in new else f"{remark} (old side)"
        for remark in new:
            if remark not in old:
                yield f"{remark} (new side)"

    def bill(self, executor: Executor, advance: Callable[[int], None]) -> tuple[Impact, list[str]]:
        """Bill both sides. Return how the bills change, and the remarks on the accounts."""
        old, new = [bill_batch(Batch(terms, self._accounts, None, executor, None), advance) for terms in self.sides]
        impact = impact_of(self._setup, old.results, new.results)
        return impact, list(self._remarks(impact, self._remarks_on(old), self._remarks_on(new)))


def _text(found: Difference, impact: Impact | None) -> str:
    return difference_text(report_of(found, impact))


def _page(found: Difference, impact: Impact | None) -> str:
    # Only HTML needs Jinja.
    from tariffdsl.pages.difference_page import difference_page

    return difference_page(report_of(found, impact), impact)


def _bills(impact: Impact) -> "pyarrow.Table":
    return arrow_columns(BILL_PAIR_COLUMNS, bill_pair_columns(impact))


def difference_result(found: Difference, impact: Impact | None = None, remarks: Sequence[str] = ()) -> Result:
    """Report a difference, with what it does to the accounts if they were billed."""
    forms = Forms(
        partial(difference_data, found, impact),
        partial(_text, found, impact),
        {"bills": partial(_bills, impact)} if impact else {},
        partial(_page, found, impact),
    )
    return Result(
        "diff", forms, ok=impact is None or not impact.refusals, remarks=remarks, warnings=warnings_among(remarks)
    )
