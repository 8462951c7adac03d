"""The Tariff that `load` returns, with a method for each command that bills."""

import os
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffdsl.api.arguments import After, Inputs, StrPath, as_flag, as_inputs, as_names, as_path, as_text, earlier_of
from tariffdsl.api.result import Result
from tariffdsl.base.errors import TariffError
from tariffdsl.engine.accounts.combining import refuse_mismatch
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import Books, listed_groups
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill, Writers, write_bills_with
from tariffdsl.language.model.rulebook import POLAND
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.output.bill_data import bill_data, json_data, lines_table

if TYPE_CHECKING:
    from tariffdsl.meters.data.intervals import Meter


class Tariff:
    """One or more rule files that make an invoice. Load it once and bill many times; it never changes."""

    def __init__(self, books: Books) -> None:
        self._books = books

    def __repr__(self) -> str:
        return f"<Tariff {' + '.join(self.names)}>"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(book.name for book in self._books)

    @property
    def groups(self) -> tuple[str, ...]:
        """List the groups that all its rule files have. The list is empty if they all take any group."""
        listed = dict.fromkeys(group for book in self._books for group in listed_groups(book))
        return tuple(
            group for group in listed if all(book.takes_any_group or group in book.groups for book in self._books)
        )

    def bill(self, inputs: Inputs, *, after: After = None) -> Bill:
        """Bill what an input file would hold. The bill opens with what the bill `after` closed with."""
        return self._bills(inputs, after, monthly=False)[0]

    def monthly_bills(self, inputs: Inputs, *, after: After = None) -> list[Bill]:
        """Bill each calendar month from interval data. Each bill opens with the last one's balances."""
        return self._bills(inputs, after, monthly=True)

    def _bills(self, inputs: Inputs, after: After, *, monthly: bool) -> list[Bill]:
        given = as_inputs(inputs)
        with given.naming_places():
            return bills_of(read_account(self._books, given, monthly=monthly, earlier=earlier_of(after)))

    def batch(
        self,
        accounts: object,
        meter: object = None,
        monthly: bool = False,
        *,
        inputs: Mapping[str, Any] | None = None,
        after: Result | StrPath | Sequence[Result | StrPath] | None = None,
        ignore: str | Sequence[str] = (),
    ) -> Result:
        """Bill a table of accounts, and return the tables `bills`, `lines` and `refused`."""
        from tariffdsl.api.batches import batch
        from tariffdsl.api.portfolios import Portfolio

        portfolio = Portfolio.given(accounts, meter, monthly, ignore, inputs)
        return batch(self._books, portfolio, after)

    def prices(self, inputs: Inputs, *, after: After = None, daily: bool = False) -> Result:
        """Work out the price of one more kWh in each hour, as the table `intervals`."""
        from tariffdsl.api.prices import prices

        return prices(self._books, as_inputs(inputs), after, daily=as_flag(daily, "daily"))

    def explain(
        self, inputs: Inputs, *, after: After = None, line: str | None = None, depth: int | None = None
    ) -> Result:
        """Show how each amount was worked out, and why other charges do not apply."""
        from tariffdsl.api.explanations import explain

        return explain(self._books, as_inputs(inputs), after, as_text(line, "line"), depth)

    def compare(
        self,
        inputs: Inputs,
        *,
        after: After = None,
        vary: Mapping[str, object] | None = None,
        alternatives: StrPath | Sequence[StrPath] = (),
    ) -> Result:
        """Rank groups by cost, or else the values in `vary`, or this tariff and its `alternatives`."""
        from tariffdsl.api.comparisons import compare, offers_with, variations_of

        offers = offers_with(self._books, as_names(alternatives, "alternatives"))
        return compare(offers, as_inputs(inputs), variations_of(vary), after)

    def audit(
        self,
        inputs: Inputs,
        invoice: Inputs,
        *,
        after: After = None,
        point: str | None = None,
        tolerance: str | int | Decimal = 0,
    ) -> Result:
        """Compare an invoice with our bill, and look for the cause of a difference."""
        from tariffdsl.api.audits import audit, read_tolerance

        accepted = read_tolerance(tolerance, "tolerance")
        return audit(self._books, as_inputs(inputs), invoice, after, as_text(point, "point"), accepted)

    def init(self, group: str | None = None, *, invoice: StrPath | None = None, point: str | None = None) -> str:
        """Write an input file to fill in, with what a group needs, or with what an XML invoice states."""
        from tariffdsl.api.descriptions import starter

        path = None if invoice is None else as_path(invoice, "invoice")
        return starter(self._books, as_text(group, "group"), path, as_text(point, "point"))

    def show(self, group: str | None = None) -> str:
        """Describe the groups, prices, inputs and zone hours."""
        from tariffdsl.api.descriptions import overviews

        return overviews(self._books, as_text(group, "group"))


def _bill_dict(bill: Bill) -> dict[str, Any]:
    return json_data(bill_data(bill))


def _bill_html(bill: Bill) -> str:
    # Only a notebook needs Jinja.
    from tariffdsl.pages.notebook import bill_fragment

    return bill_fragment(bill)


write_bills_with(Writers(_bill_dict, _bill_html, lines_table))


def load_books(rules: Sequence[StrPath]) -> Books:
    """Load the rule files of one invoice, and refuse those that do not go together."""
    if not rules or not all(isinstance(name, str | os.PathLike) for name in rules):
        raise TariffError('name one or more rule files, as in load("tauron-2026", "fixed-price")')
    books = tuple(load_rulebook(name) for name in rules)
    refuse_mismatch(books)
    return books


def load(*rules: StrPath) -> Tariff:
    """Read and check rule files, each a path or the name of a bundled tariff. Several make one invoice."""
    return Tariff(load_books(rules))


def read_meter(files: object, **options: str | bool) -> "Meter":
    """Read meter data or prices from files, folders or frames, with the options of a `meter` table in an input file."""
    from tariffdsl.meters.read.sources import intervals_from

    return intervals_from({"file": files, **options}, "meter", Path(), POLAND, None)
