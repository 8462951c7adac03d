"""The rounds of tasks that sort a batch's meter data on disk, and then bill from it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.batch.executors.workers import Workers
from tariffdsl.batch.shards import Dealer, Report
from tariffdsl.batch.shuffle import spill, stream
from tariffdsl.batch.shuffle.account_rows import MeterMaker
from tariffdsl.batch.shuffle.chunks import READERS, Catalogue, File, Receipt, read_parts
from tariffdsl.batch.shuffle.file_splits import Part
from tariffdsl.batch.shuffle.scratch import working_in
from tariffdsl.batch.shuffle.spill import Dealing, Folders, Stored
from tariffdsl.batch.tasks import ReadMeters
from tariffdsl.meters.data.intervals import Meter

# Every task of the first round needs all the accounts' names, so each worker reads them once.
_NAMES = "accounts.json"


@lru_cache(maxsize=1)
def _account_numbers(scratch: Path) -> dict[str, int]:
    return {name: number for number, name in enumerate(json.loads((scratch / _NAMES).read_bytes()))}


class _Tasks(NamedTuple):
    timezone: str
    dealing: Dealing
    scratch: Path

    def sort_parts(self, parts: Sequence[Part], threads: int) -> tuple[list[Receipt], Folders]:
        with (
            working_in(self.scratch),
            closing(read_parts(parts, _account_numbers(self.scratch), self.timezone, threads)) as reads,
        ):
            return spill.spill(reads, self.dealing, self.scratch)

    def sort_again(self, stored: Sequence[Stored]) -> Folders:
        with working_in(self.scratch):
            return spill.partition(spill.piles_in(stored), self.dealing._replace(is_second=True), self.scratch)

    def read_meters(self, stored: Sequence[Stored], files: Mapping[int, File]) -> dict[int, Meter | TariffError]:
        with working_in(self.scratch):
            return dict(MeterMaker(files, self.timezone).meters_of(spill.piles_in(stored)))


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


def _first_round(workers: Workers, tasks: _Tasks, parts: list[Part], catalogue: Catalogue) -> Folders:
    # Alone, one task lets threads read on while rows are written.
    windows, threads = ([parts], READERS) if workers.is_this_process else (_windows(parts), 0)
    found = Folders()
    for receipts, folders in workers.results_of(partial(tasks.sort_parts, window, threads) for window in windows):
        rows_before = np.array(list(map(catalogue.add, receipts)), np.int64)
        for number, stored in folders.items():
            found.setdefault(number, []).extend(each._replace(rows_before=rows_before) for each in stored)
    return found


def _second_round(workers: Workers, tasks: _Tasks, folders: Folders) -> Folders:
    """By share."""
    found, numbers = Folders(), sorted(folders)
    results = workers.results_of(partial(tasks.sort_again, folders[first]) for first in numbers)
    for first, inner in zip(numbers, results, strict=True):
        found |= {second * tasks.dealing.folder_count + first: stored for second, stored in inner.items()}
        # So that the disk need not hold everything twice.
        with working_in(tasks.scratch):
            for each in folders[first]:
                Path(each.path).unlink()
    return found


def sorted_on_disk(dealer: Dealer, parts: list[Part], timezone: str, scratch: Path) -> Report:
    workers, catalogue = dealer.batch.workers, Catalogue()
    handfuls = sum(part.likely_rows for part in parts) // stream.HELD_ROWS + 1
    share_count = min(dealer.share_count(handfuls), spill.MOST_FOLDERS**2)
    tasks = _Tasks(timezone, Dealing(share_count, spill.MOST_FOLDERS), scratch)
    with working_in(scratch):
        (scratch / _NAMES).write_text(json.dumps(dealer.names))
    folders = _first_round(workers, tasks, parts, catalogue)
    if share_count > spill.MOST_FOLDERS:
        folders = _second_round(workers, tasks, folders)

    def meters_of(share: int) -> ReadMeters:
        return partial(tasks.read_meters, folders.get(share, []), catalogue.files)

    return Report(dealer.bill(share_count, catalogue.unreadable, meters_of), list(catalogue.unclaimed))
