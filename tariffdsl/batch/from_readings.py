"""Bills a batch that has no meter files: first by columns, and then one by one the accounts that are left."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial

import numpy as np

from tariffdsl.base.text import inert_cell
from tariffdsl.batch.accounts.reading import Accounts
from tariffdsl.batch.cohorts import grouping
from tariffdsl.batch.cohorts.billing import bill_cohorts
from tariffdsl.batch.cohorts.grouping import Cohort, cohorts_in
from tariffdsl.batch.results.records import Bills, Recorded, in_row_order, taken
from tariffdsl.batch.results.tables import gathered
from tariffdsl.batch.shards import SHARDS_PER_WORKER, Batch, Dispatcher, Report
from tariffdsl.batch.tasks import ReadMeters
from tariffdsl.tables.coded.column import Coded, Mask, Positions

# A task of more cohorts would keep the progress bar waiting.
_TASK_COHORTS = 200


def _is_eligible(batch: Batch) -> Mask:
    """Tell which rows columns may try: those of accounts with no faulty row and no balance to open with."""
    accounts = batch.accounts
    is_special = accounts.has_own_fault()
    if batch.earlier:
        carrying = {name for name, bill in batch.earlier.items() if bill.carried}
        is_special |= accounts.owners.where(lambda name: inert_cell(name) in carrying)
    return ~accounts.with_all_rows(is_special)


def _chunks(cohorts: Iterable[Cohort], most_rows: int) -> Iterator[list[Cohort]]:
    """Yield the cohorts of each task."""
    chunk: list[Cohort] = []
    rows = 0
    for cohort in cohorts:
        chunk.append(cohort)
        rows += len(cohort.row_numbers)
        if rows >= most_rows or len(chunk) == _TASK_COHORTS:
            yield chunk
            chunk = []
            rows = 0
    if chunk:
        yield chunk


def _by_columns(dispatcher: Dispatcher) -> list[Recorded]:
    batch = dispatcher.batch
    accounts = batch.accounts
    terms = batch.terms
    cohorts = cohorts_in(accounts.rows, terms.row_format, terms.rules.books, _is_eligible(batch))
    most_rows = min(grouping.MOST_ROWS, len(accounts.rows) // (SHARDS_PER_WORKER * batch.executor.count))
    tasks = (partial(bill_cohorts, terms, chunk) for chunk in _chunks(cohorts, most_rows))
    found = []
    for recorded in batch.executor.results_of(tasks):
        found.append(recorded)
        dispatcher.count_as_done(accounts.positions_at(np.unique(recorded.bills.row_numbers)))
    return found


def _ordinals(days: Coded[str]) -> Positions:
    return np.array([date.fromisoformat(day).toordinal() for day in days.values], np.intc)[days.codes]


def _overlapping(accounts: Accounts, bills: Bills) -> Positions:
    """Return the number of at least one row of each account that has two bills for one day."""
    owners = accounts.owners_at(bills.row_numbers).codes
    starts = _ordinals(bills.words.mapped(lambda words: words.start))
    ends = _ordinals(bills.words.mapped(lambda words: words.end))
    order = np.lexsort([starts, owners])
    earlier = order[:-1]
    later = order[1:]
    overlaps = (owners[earlier] == owners[later]) & (starts[later] <= ends[earlier])
    row_numbers: Positions = bills.row_numbers[later[overlaps]]
    return row_numbers


def _is_unfinished(accounts: Accounts, parts: list[Recorded]) -> Mask:
    """Tell which rows must be billed one by one. One row's balance or refusal can affect its account's others."""
    lacks_bill = np.ones(len(accounts.rows), np.bool_)
    for part in parts:
        lacks_bill[accounts.positions_at(part.bills.row_numbers)] = False
    if parts and len(accounts.owners.values) < len(accounts.rows):
        bills = in_row_order([part.bills for part in parts])
        lacks_bill[accounts.positions_at(_overlapping(accounts, bills))] = True
    return accounts.with_all_rows(lacks_bill)


def _only(is_kept: Mask, accounts: Accounts, part: Recorded) -> Recorded:
    bills = taken(part.bills, is_kept[accounts.positions_at(part.bills.row_numbers)])
    lines = taken(part.lines, is_kept[accounts.positions_at(part.lines.row_numbers)])
    return part._replace(bills=bills, lines=lines)


def _no_meters(shard: int) -> ReadMeters:
    return dict


def readings_report(dispatcher: Dispatcher) -> Report:
    accounts = dispatcher.batch.accounts
    parts = _by_columns(dispatcher)
    is_unfinished = _is_unfinished(accounts, parts)
    if is_unfinished.any():
        parts = [_only(~is_unfinished, accounts, part) for part in parts]
        dispatcher.waiting = np.unique(accounts.owners.codes[is_unfinished]).tolist()
        parts += dispatcher.bill(dispatcher.shard_count(), unreadable={}, meters_of=_no_meters)
    return Report(gathered(accounts, parts), unclaimed=[])
