"""The public functions, and the Tariff that `load` returns."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffdsl.base.errors import TariffError
from tariffdsl.engine.accounts.combining import refuse_mismatch
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import Books, listed_groups
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill, as_earlier
from tariffdsl.inputs.earlier_bill import EarlierBill, earlier_bill, read_earlier_bill
from tariffdsl.language.model.rulebook import POLAND
from tariffdsl.language.resolve.checker import load_rulebook

if TYPE_CHECKING:
    from tariffdsl.meters.data.intervals import Meter

StrPath = str | os.PathLike[str]
# A bill, the path of its JSON, or that JSON as data; of a list, the last one counts.
After = Bill | StrPath | Mapping[str, Any] | Sequence[Bill | Mapping[str, Any]] | None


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

    def bill(self, inputs: Mapping[str, Any], *, after: After = None) -> Bill:
        """Bill what an input file would hold. The bill opens with what the bill `after` closed with."""
        return bills_of(read_account(self._books, inputs, monthly=False, earlier=_earlier(after)))[0]

    def monthly_bills(self, inputs: Mapping[str, Any], *, after: After = None) -> list[Bill]:
        """Bill each calendar month from interval data. Each bill opens with the last one's balances."""
        return bills_of(read_account(self._books, inputs, monthly=True, earlier=_earlier(after)))


def _earlier(after: After) -> EarlierBill | None:
    if after is None:
        return None
    if isinstance(after, str | os.PathLike):
        return read_earlier_bill(Path(after))
    last = after[-1] if isinstance(after, Sequence) and after else after
    return as_earlier(last) if isinstance(last, Bill) else earlier_bill(last, "the earlier bill")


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


def read_meter(files: StrPath | Sequence[StrPath], **options: str | bool) -> "Meter":
    """Read meter data or prices from files or folders, with the options of a `meter` table in an input file."""
    from tariffdsl.meters.read.sources import intervals_from

    return intervals_from({"file": files, **options}, "meter", Path(), POLAND, None)
