"""Bills one account's rows in order of date. It reads and writes nothing, so any number can run side by side."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

import attrs

from tariffdsl.base.errors import BadValueError, InputError, TariffError
from tariffdsl.base.typed import parse_date
from tariffdsl.batch.accounts.rows import AccountRow
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill, as_earlier, carried_by
from tariffdsl.inputs.earlier_bill import EarlierBill

if TYPE_CHECKING:
    from tariffdsl.meters.data.intervals import Meter


class Outcome(NamedTuple):
    """The bills of one row, or the reason why it was refused."""

    row: AccountRow
    bills: list[Bill]
    refusal: TariffError | None = None


def _outcome(
    books: Books, row: AccountRow, meter: "Meter | TariffError | None", monthly: bool, earlier: EarlierBill | None
) -> Outcome:
    if row.fault:
        return Outcome(row, [], row.fault)
    if isinstance(meter, TariffError):
        return Outcome(row, [], meter)
    if meter is not None and "meter" in row.inputs:
        cause = "the account names a file of its own, and has rows in the batch's meter file too"
        return Outcome(row, [], InputError("meter", cause))
    try:
        inputs = row.inputs if meter is None else row.inputs | {"meter": meter}
        return Outcome(row, bills_of(read_account(books, inputs, monthly=monthly, earlier=earlier)))
    except TariffError as error:
        return Outcome(row, [], error.with_traceback(None))


def _first_day(row: AccountRow) -> date:
    """A row with no date could come before any other."""
    try:
        return parse_date(row.inputs.get("from"))
    except BadValueError:
        return date.min


def _blocked_by(row: AccountRow, refused: AccountRow) -> Outcome:
    cause = f"row {refused.number} of this account was refused, so its balances are not known"
    return Outcome(row, [], TariffError(cause, "correct that row"))


def _warned_of_fresh_start(outcome: Outcome) -> Outcome:
    first, *others = outcome.bills
    fresh = [name for name in carried_by(first) if name not in outcome.row.inputs]
    warnings = [f"The earlier bills have no {name} for this account, so it starts empty." for name in fresh]
    return outcome._replace(bills=[attrs.evolve(first, warnings=(*first.warnings, *warnings)), *others])


def bill_rows(
    books: Books, rows: Sequence[AccountRow], meter: "Meter | TariffError | None", *, monthly: bool
) -> list[Outcome]:
    """Return an outcome for each row, in order. Files that the rows' inputs name must have been read into them.

    Bills that carry nothing are independent, so there may be gaps between them, and one refusal stops no other.
    """
    outcomes: dict[int, Outcome] = {}
    earlier = rows[0].earlier if rows[0].earlier and rows[0].earlier.carried else None
    starts_empty = rows[0].lacks_earlier
    refused = None
    # Most accounts have one row, whose date need not be parsed for a sort.
    by_date = sorted(rows, key=_first_day) if len(rows) > 1 else rows
    for row in by_date:
        if refused and earlier and not row.fault:
            outcomes[row.number] = _blocked_by(row, refused)
            continue
        outcome = _outcome(books, row, meter, monthly, earlier)
        carries = bool(outcome.bills and carried_by(outcome.bills[-1]))
        if carries and refused:
            outcome = _blocked_by(row, refused)
        elif carries:
            earlier = as_earlier(outcome.bills[-1], f"the bill of row {row.number}")
            if starts_empty:
                outcome = _warned_of_fresh_start(outcome)
        if outcome.refusal and not refused:
            refused = row
        starts_empty = False
        outcomes[row.number] = outcome
    return [outcomes[row.number] for row in rows]
