"""Runs the rounds of tasks that sort a batch's meter data on disk, and then bills from it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.batch.executors.executor import Executor
from tariffdsl.batch.results.tables import gathered
from tariffdsl.batch.shards import Dispatcher, Report
from tariffdsl.batch.shuffle import spill, stream
from tariffdsl.batch.shuffle.account_rows import MeterMaker
from tariffdsl.batch.shuffle.chunks import READERS, Catalogue, ChunkMetadata, File, read_splits
from tariffdsl.batch.shuffle.file_splits import FileSplit
from tariffdsl.batch.shuffle.scratch import working_in
from tariffdsl.batch.shuffle.spill import Folders, Partitioner, SpillFile
from tariffdsl.batch.tasks import ReadMeters
from tariffdsl.meters.data.intervals import Meter

# Every task of the first round needs all the accounts' names, so each worker reads them once.
_NAMES = "accounts.json"


@lru_cache(maxsize=1)
def _account_numbers(scratch: Path) -> dict[str, int]:
    return {name: number for number, name in enumerate(json.loads((scratch / _NAMES).read_bytes()))}


class _Tasks(NamedTuple):
    """Each method is a task that can be pickled and sent to a worker."""

    timezone: str
    partitioner: Partitioner
    scratch: Path

    def sort_splits(self, splits: Sequence[FileSplit], threads: int) -> tuple[list[ChunkMetadata], Folders]:
        with (
            working_in(self.scratch),
            closing(read_splits(splits, _account_numbers(self.scratch), self.timezone, threads)) as reads,
        ):
            return spill.spill(reads, self.partitioner, self.scratch)

    def sort_again(self, spill_files: Sequence[SpillFile]) -> Folders:
        with working_in(self.scratch):
            return spill.partition(
                spill.chunks_in(spill_files), self.partitioner._replace(is_second=True), self.scratch
            )

    def read_meters(
        self, spill_files: Sequence[SpillFile], files: Mapping[int, File]
    ) -> dict[int, Meter | TariffError]:
        with working_in(self.scratch):
            return dict(MeterMaker(files, self.timezone).meters_of(spill.chunks_in(spill_files)))


def _windows(splits: Sequence[FileSplit]) -> Iterator[list[FileSplit]]:
    """Yield runs of file splits that fit in memory together."""
    window: list[FileSplit] = []
    rows = 0
    for split in splits:
        if window and rows + split.likely_rows > stream.HELD_ROWS:
            yield window
            window = []
            rows = 0
        window.append(split)
        rows += split.likely_rows
    yield window


def _first_round(executor: Executor, tasks: _Tasks, splits: list[FileSplit], catalogue: Catalogue) -> Folders:
    """Read every file split, and spill its rows into folders by account."""
    if executor.is_this_process:
        # With a single task, its threads read on while rows are written.
        windows = [splits]
        threads = READERS
    else:
        windows = list(_windows(splits))
        threads = 0
    found = Folders()
    for all_metadata, folders in executor.results_of(partial(tasks.sort_splits, window, threads) for window in windows):
        rows_before = np.array(list(map(catalogue.add, all_metadata)), np.int64)
        for number, spill_files in folders.items():
            found.setdefault(number, []).extend(each._replace(rows_before=rows_before) for each in spill_files)
    return found


def _second_round(executor: Executor, tasks: _Tasks, folders: Folders) -> Folders:
    """Partition each folder again, so that every shard has a folder of its own."""
    found = Folders()
    numbers = sorted(folders)
    results = executor.results_of(partial(tasks.sort_again, folders[first]) for first in numbers)
    for first, inner in zip(numbers, results, strict=True):
        found |= {second * tasks.partitioner.folder_count + first: spill_files for second, spill_files in inner.items()}
        # The first round's files are deleted now, so that the disk need not hold everything twice.
        with working_in(tasks.scratch):
            for each in folders[first]:
                Path(each.path).unlink()
    return found


def sorted_on_disk(dispatcher: Dispatcher, splits: list[FileSplit], timezone: str, scratch: Path) -> Report:
    """Partition the meter data by shard in `scratch`, and bill each shard from its own files."""
    executor = dispatcher.batch.executor
    catalogue = Catalogue()
    least_shards = sum(split.likely_rows for split in splits) // stream.HELD_ROWS + 1
    shard_count = min(dispatcher.shard_count(least_shards), spill.MOST_FOLDERS**2)
    tasks = _Tasks(timezone, Partitioner(shard_count, spill.MOST_FOLDERS), scratch)
    with working_in(scratch):
        (scratch / _NAMES).write_text(json.dumps(dispatcher.names))
    folders = _first_round(executor, tasks, splits, catalogue)
    if shard_count > spill.MOST_FOLDERS:
        folders = _second_round(executor, tasks, folders)

    def meters_of(shard: int) -> ReadMeters:
        return partial(tasks.read_meters, folders.get(shard, []), catalogue.files)

    results = gathered(dispatcher.batch.accounts, dispatcher.bill(shard_count, catalogue.unreadable, meters_of))
    return Report(results, list(catalogue.unclaimed), catalogue.rows_without_id)
