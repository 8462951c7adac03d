"""Bills a table of accounts: as their meters stream past if it can, and otherwise in shares that workers take."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import replacing
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.meters import stream
from tariffdsl.meters.parts import Part, parts_of
from tariffdsl.meters.piles import Catalogue, read_parts
from tariffdsl.meters.sources import files_in
from tariffdsl.portfolio.closing import earlier_of
from tariffdsl.portfolio.results import Results, bill_table, in_row_order, line_table
from tariffdsl.portfolio.scratch import marker_of, scratch_folder
from tariffdsl.portfolio.tasks import Biller, MeterData, Share, Terms, bill_share, sort_parts
from tariffdsl.portfolio.workers import Workers
from tariffdsl.tables.rows import Row
from tariffdsl.tables.writing import write_table

_READERS = min(os.cpu_count() or 1, 4)
_SHARE_ACCOUNTS = 500
# So that the last to finish does not keep the others waiting for long.
_SHARES_FOR_EACH_WORKER = 4
_FILES_LOOKED_AT_FIRST = 200


class Batch(NamedTuple):
    terms: Terms
    rows_of: dict[str, list[Row]]
    earlier: dict[str, EarlierBill] | None
    workers: Workers
    scratch: Path | None


class Report(NamedTuple):
    results: Results
    # Ids in the meter files that no account has.
    unclaimed: list[str]


def _windows(parts: Sequence[Part]) -> Iterator[list[Part]]:
    """Runs of parts that fit in memory together."""
    window, rows = list[Part](), 0
    for part in parts:
        if window and rows + part.likely_rows > stream.HELD_ROWS:
            yield window
            window, rows = [], 0
        window.append(part)
        rows += part.likely_rows
    yield window


class _Run:
    def __init__(self, batch: Batch, advance: Callable[[int], None]) -> None:
        self._batch, self._terms, self._workers, self._advance = batch, batch.terms, batch.workers, advance
        self._names, self._rows = list(batch.rows_of), list(batch.rows_of.values())
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._timezone = batch.terms.rules.books[0].timezone
        self._is_alone = type(batch.workers) is Workers
        self._is_counted = [False] * len(self._names)

    def _count(self, numbers: Sequence[int]) -> None:
        """An account that must be billed again counts once."""
        self._advance(sum(len(self._rows[number]) for number in numbers if not self._is_counted[number]))
        for number in numbers:
            self._is_counted[number] = True

    def _share_count(self, least: int) -> int:
        accounts = len(self._names)
        return min(accounts, max(least, accounts // _SHARE_ACCOUNTS, _SHARES_FOR_EACH_WORKER * self._workers.count))

    def _share(self, numbers: range, unreadable: dict[str, TariffError]) -> Share:
        earlier, names = self._batch.earlier, {number: self._names[number] for number in numbers}
        return Share(
            {number: self._rows[number] for number in numbers},
            None if earlier is None else earlier_of(names.values(), earlier),
            {number: unreadable[name] for number, name in names.items() if name in unreadable},
        )

    def _in_shares(self, count: int, catalogue: Catalogue, data_for: Callable[[int], MeterData | None]) -> Report:
        shares = [range(share, len(self._names), count) for share in range(count)]
        tasks = (
            partial(bill_share, self._terms, self._share(numbers, catalogue.unreadable), data_for(share))
            for share, numbers in enumerate(shares)
        )
        found = []
        for results, numbers in zip(self._workers.results_of(tasks), shares, strict=True):
            found.append(results)
            self._count(numbers)
        return Report(in_row_order(found), list(catalogue.unclaimed))

    def _streamed(self, parts: list[Part]) -> Report:
        catalogue, biller, billed = Catalogue(), Biller(self._terms, self._batch.earlier), set()
        with closing(read_parts(parts, self._numbers, self._timezone, _READERS)) as reads:
            for number, meter in stream.streamed_meters(reads, catalogue, len(self._names), self._timezone):
                biller.bill(self._rows[number], meter)
                billed.add(self._names[number])
                self._count([number])
        if not billed.isdisjoint(catalogue.unreadable):
            # It was billed from its other files, as if they were all.
            raise stream.ScatteredError
        for number, name in enumerate(self._names):
            if name not in billed:
                biller.bill(self._rows[number], catalogue.unreadable.get(name))
                self._count([number])
        return Report(in_row_order([biller.results]), list(catalogue.unclaimed))

    def _sorted_on_disk(self, parts: list[Part], scratch: Path) -> Report:
        from tariffdsl.meters.spill import stored_for

        windows, catalogue, written = list(_windows(parts)), Catalogue(), []
        count = self._share_count(sum(part.likely_rows for part in parts) // stream.HELD_ROWS + 1)
        sort = partial(sort_parts, accounts=self._numbers, timezone=self._timezone, share_count=count, scratch=scratch)
        tasks = (partial(sort, window, threads=_READERS if self._is_alone else 0) for window in windows)
        for spilled in self._workers.results_of(tasks):
            rows_before = np.array([catalogue.add(receipt) for receipt in spilled.receipts], np.int64)
            written += [(each, rows_before) for each in spilled.written]

        def data_for(share: int) -> MeterData:
            stored = [found for each in written if (found := stored_for(share, *each))]
            return MeterData(stored, catalogue.files, share, count, scratch)

        return self._in_shares(count, catalogue, data_for)

    def report(self) -> Report:
        if self._terms.meter_path is None:
            return self._in_shares(self._share_count(1), Catalogue(), lambda _: None)
        files = files_in(self._terms.meter_path)
        parts = parts_of(files)
        if self._is_alone:
            with suppress(stream.ScatteredError):
                return self._streamed(parts)
        with scratch_folder(self._batch.scratch, is_shared=self._workers.is_remote) as scratch:
            self._workers.require_sight_of([*files[:_FILES_LOOKED_AT_FIRST], marker_of(scratch)])
            return self._sorted_on_disk(parts, scratch)


def run_batch(batch: Batch, out: Path, lines_out: Path | None, advance: Callable[[int], None]) -> Report:
    """The drafts are opened first, so a place that cannot be written is found before the work is done."""
    tables = [(out, bill_table), *([(lines_out, line_table)] if lines_out else [])]
    with ExitStack() as stack:
        drafts = [stack.enter_context(replacing(path)) for path, _ in tables]
        report = _Run(batch, advance).report()
        for draft, (path, table) in zip(drafts, tables, strict=True):
            try:
                write_table(draft, path.suffix, *table(report.results))
            except OSError as error:
                raise TariffError(f"cannot be written: {error.strerror or error}", place=path) from None
    return report
