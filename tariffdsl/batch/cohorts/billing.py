"""Runs the engine on cohorts. A row that gets no bill here is left to be billed by itself."""

from collections.abc import Iterable

from tariffdsl.base.errors import TariffError
from tariffdsl.batch.accounts.rows import account_row
from tariffdsl.batch.cohorts import grouping
from tariffdsl.batch.cohorts.grouping import Cohort
from tariffdsl.batch.numbers.majority import Majority
from tariffdsl.batch.results.recording import Recorder
from tariffdsl.batch.results.records import Recorded
from tariffdsl.batch.tasks import Terms
from tariffdsl.engine.accounts.account import Account, plan_for
from tariffdsl.engine.accounts.file_cache import SharedFiles
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.billing import Billing
from tariffdsl.engine.state.bill import Bill


def _has_series(account: Account) -> bool:
    given = (contract.book.inputs[name] for contract in account.contracts for name in contract.inputs)
    return account.meter is not None or any(input.declared.kind == "series" for input in given)


def _bills_of(cohort: Cohort, majority: Majority, terms: Terms, files: SharedFiles) -> list[Bill]:
    """Return bills whose numbers are columns, or none if the rows have a fault, parts, a series or a balance."""
    cells = [cell if isinstance(cell, str) else cell.as_input(majority) for cell in cohort.cells]
    row = account_row(terms.row_format, cohort.row_numbers.item(0), cells)
    if row.fault:
        return []
    files.load_into(row.inputs, terms.folder_for)
    account = read_account(terms.rules.books, row.inputs, monthly=terms.monthly)
    if account.parts or _has_series(account):
        return []
    billing = Billing(account, plan_for)
    return [] if billing.carried else billing.bills()


def bill_cohorts(terms: Terms, cohorts: Iterable[Cohort]) -> Recorded:
    """Bill each cohort. Rows that take another path through the rules than its majority become a new one."""
    files = SharedFiles(terms.rules.books)
    recorder = Recorder(with_lines=terms.with_lines)
    pending = list(cohorts)
    while pending:
        cohort = pending.pop()
        majority = Majority(len(cohort.row_numbers))
        try:
            bills = _bills_of(cohort, majority, terms, files)
        except (TariffError, TypeError):
            # Each row's own run will word its refusal, or do what only a single number can.
            bills = []
        recorder.add_bills(cohort.row_numbers[majority.rows].tolist(), bills)
        pending += [cohort.taken(rows) for rows in majority.minorities if rows.sum() >= grouping.LEAST_ROWS]
    return recorder.recorded()
