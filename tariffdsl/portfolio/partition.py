"""Bills one partition of accounts. It reads and writes nothing, so any number can run side by side, anywhere."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tariffdsl.base.errors import InputError, TariffError
from tariffdsl.engine.account import read_account
from tariffdsl.engine.bill import Bill
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.request import Books
from tariffdsl.meters.intervals import Meter
from tariffdsl.portfolio.accounts import AccountRow


class Outcome(NamedTuple):
    row: AccountRow
    bills: list[Bill]
    refusal: TariffError | None = None


def _outcome(books: Books, row: AccountRow, meter: Meter | TariffError | None, monthly: bool) -> Outcome:
    if row.fault:
        return Outcome(row, [], row.fault)
    if isinstance(meter, TariffError):
        return Outcome(row, [], meter)
    if meter is not None and "meter" in row.inputs:
        return Outcome(
            row,
            [],
            InputError("meter", "the account names a file of its own, and has rows in the batch's meter file too"),
        )
    try:
        inputs = row.inputs if meter is None else row.inputs | {"meter": meter}
        return Outcome(row, bills_of(read_account(books, inputs, monthly=monthly)))
    except TariffError as error:
        return Outcome(row, [], error.with_traceback(None))


def bill_partition(
    books: Books, rows: Iterable[AccountRow], meters: Mapping[str, Meter | TariffError], *, monthly: bool
) -> list[Outcome]:
    """An outcome for each row. Files that the rows' inputs name must already have been read into them."""
    return [_outcome(books, row, meters.get(row.account), monthly) for row in rows]
