"""A batch with meter files: billed as the meters stream past if it can be, and otherwise sorted on disk first."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.meters import stream
from tariffdsl.meters.intervals import Meter
from tariffdsl.meters.parts import Part, parts_of
from tariffdsl.meters.pieces import MeterMaker
from tariffdsl.meters.piles import Catalogue, File, read_parts
from tariffdsl.meters.sources import files_in
from tariffdsl.portfolio.results import in_row_order
from tariffdsl.portfolio.scratch import marker_of, scratch_folder, working_in
from tariffdsl.portfolio.shares import Dealer, Report
from tariffdsl.portfolio.tasks import Biller, ReadMeters

if TYPE_CHECKING:
    from tariffdsl.meters.spill import Spilled, Stored

_READERS = min(os.cpu_count() or 1, 4)
_FILES_LOOKED_AT_FIRST = 200


class _Sorting(NamedTuple):
    """Its two methods are the tasks that workers take."""

    timezone: str
    share_count: int
    scratch: Path

    def write(self, parts: Sequence[Part], accounts: Mapping[str, int], threads: int) -> "Spilled":
        from tariffdsl.meters.spill import spill

        with working_in(self.scratch), closing(read_parts(parts, accounts, self.timezone, threads)) as reads:
            return spill(reads, self.share_count, self.scratch)

    def read(self, share: int, stored: Sequence["Stored"], files: Mapping[int, File]) -> dict[int, Meter | TariffError]:
        from tariffdsl.meters.spill import piles_of_share

        with working_in(self.scratch):
            return dict(MeterMaker(files, self.timezone).meters_of(piles_of_share(stored, share, self.share_count)))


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


def _streamed(dealer: Dealer, parts: list[Part], numbers: Mapping[str, int], timezone: str) -> Report:
    catalogue, biller, billed = Catalogue(), Biller(dealer.batch.terms, dealer.batch.earlier), set()
    with closing(read_parts(parts, numbers, timezone, _READERS)) as reads:
        for number, meter in stream.streamed_meters(reads, catalogue, len(numbers), timezone):
            biller.bill(dealer.rows[number], meter)
            billed.add(dealer.names[number])
            dealer.count_as_done([number])
    if not billed.isdisjoint(catalogue.unreadable):
        # It was billed from its other files, as if they were all.
        raise stream.ScatteredError
    for name, number in numbers.items():
        if name not in billed:
            biller.bill(dealer.rows[number], catalogue.unreadable.get(name))
            dealer.count_as_done([number])
    return Report(in_row_order([biller.results]), list(catalogue.unclaimed))


def _sorted_on_disk(dealer: Dealer, parts: list[Part], numbers: Mapping[str, int], sorting: _Sorting) -> Report:
    from tariffdsl.meters.spill import stored_for

    workers, catalogue, written = dealer.batch.workers, Catalogue(), []
    # Alone, one task lets threads read on while rows are written.
    windows, threads = ([parts], _READERS) if workers.is_this_process else (_windows(parts), 0)
    for spilled in workers.results_of(partial(sorting.write, window, numbers, threads) for window in windows):
        rows_before = np.array([catalogue.add(receipt) for receipt in spilled.receipts], np.int64)
        written += [(each, rows_before) for each in spilled.written]

    def meters_of(share: int) -> ReadMeters:
        stored = [found for each in written if (found := stored_for(share, *each))]
        return partial(sorting.read, share, stored, catalogue.files)

    return Report(dealer.bill(sorting.share_count, catalogue.unreadable, meters_of), list(catalogue.unclaimed))


def metered_report(dealer: Dealer, meter_path: Path) -> Report:
    batch, files = dealer.batch, files_in(meter_path)
    parts, timezone = parts_of(files), batch.terms.rules.books[0].timezone
    numbers = {name: number for number, name in enumerate(dealer.names)}
    if batch.workers.is_this_process and stream.may_stream(parts):
        with suppress(stream.ScatteredError):
            return _streamed(dealer, parts, numbers, timezone)
    share_count = dealer.share_count(sum(part.likely_rows for part in parts) // stream.HELD_ROWS + 1)
    with scratch_folder(batch.scratch, is_shared=batch.workers.is_remote) as scratch:
        batch.workers.require_sight_of([*files[:_FILES_LOOKED_AT_FIRST], marker_of(scratch)])
        return _sorted_on_disk(dealer, parts, numbers, _Sorting(timezone, share_count, scratch))
