"""Bills a batch that has meter files."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from tariffdsl.base.errors import InputError, TariffError
from tariffdsl.batch.results.tables import gathered
from tariffdsl.batch.shards import Dispatcher, Report
from tariffdsl.batch.shuffle import stream
from tariffdsl.batch.shuffle.account_rows import MeterMaker
from tariffdsl.batch.shuffle.blocks import Block, table_block
from tariffdsl.batch.shuffle.chunks import READERS, Catalogue, claimed_rows, read_splits
from tariffdsl.batch.shuffle.file_splits import FileSplit, splits_of
from tariffdsl.batch.shuffle.scratch import marker_of, scratch_folder
from tariffdsl.batch.tasks import Biller
from tariffdsl.meters.data.intervals import Meter
from tariffdsl.meters.read.sources import files_in, options_in
from tariffdsl.tables.frames import GivenFrame

_FILES_LOOKED_AT_FIRST = 200
_Meters = Generator[tuple[int, Meter | TariffError], None, None]
# This yields each account's number and meter, given the accounts' numbers and a catalogue to fill.
_MetersOf = Callable[[dict[str, int], Catalogue], _Meters]


def _meters_in_files(splits: list[FileSplit], timezone: str, numbers: dict[str, int], catalogue: Catalogue) -> _Meters:
    with closing(read_splits(splits, numbers, timezone, READERS)) as reads:
        yield from stream.streamed_meters(reads, catalogue, len(numbers), timezone)


def _whole_table(table: Path | GivenFrame, given: Mapping[str, object], timezone: str) -> Block:
    options = options_in(given, "meter")
    if options.id is not None:
        raise InputError("meter.id", "a batch takes each account's own meter", "leave out id")
    if isinstance(table, Path) and table.is_dir():
        raise InputError("meter", "a batch takes no options for a folder", "give one file or one frame")
    return table_block(table, options, timezone)


def _meters_in_block(block: Block, timezone: str, numbers: dict[str, int], catalogue: Catalogue) -> _Meters:
    metadata, chunk = claimed_rows(block, 0, numbers)
    catalogue.add(metadata)
    if chunk is not None:
        yield from MeterMaker(catalogue.files, timezone).meters_of([chunk])


def _streamed(dispatcher: Dispatcher, meters_of: _MetersOf) -> Report:
    numbers = {name: number for number, name in enumerate(dispatcher.names)}
    accounts = dispatcher.batch.accounts
    catalogue = Catalogue()
    biller = Biller(dispatcher.batch.terms, dispatcher.batch.earlier)
    billed = set()
    with closing(meters_of(numbers, catalogue)) as meters:
        for number, meter in meters:
            biller.bill(accounts.rows_of(number), meter)
            billed.add(dispatcher.names[number])
            dispatcher.count_as_done(accounts.positions_of(number))
    if not billed.isdisjoint(catalogue.unreadable):
        # An account with an unreadable file was billed from its other files, as if they were all.
        raise stream.ScatteredError
    for name, number in numbers.items():
        if name not in billed:
            biller.bill(accounts.rows_of(number), catalogue.unreadable.get(name))
            dispatcher.count_as_done(accounts.positions_of(number))
    results = gathered(accounts, [biller.recorder.recorded()])
    return Report(results, list(catalogue.unclaimed), catalogue.rows_without_id)


def metered_report(dispatcher: Dispatcher, meter_path: Path | GivenFrame) -> Report:
    """Bill the meters as they stream past if their order allows it, and otherwise sort them on disk first."""
    batch = dispatcher.batch
    timezone = batch.terms.rules.books[0].timezone
    if isinstance(meter_path, GivenFrame) or batch.terms.meter_options:
        block = _whole_table(meter_path, batch.terms.meter_options, timezone)
        return _streamed(dispatcher, partial(_meters_in_block, block, timezone))
    files = files_in(meter_path)
    splits = splits_of(files)
    if batch.executor.is_this_process and stream.may_stream(splits):
        with suppress(stream.ScatteredError):
            return _streamed(dispatcher, partial(_meters_in_files, splits, timezone))
    # This imports pyarrow.dataset, which streaming does not need.
    from tariffdsl.batch.shuffle_rounds import sorted_on_disk

    with scratch_folder(batch.scratch, is_shared=batch.executor.is_remote) as scratch:
        batch.executor.require_access_to([*files[:_FILES_LOOKED_AT_FIRST], marker_of(scratch)])
        return sorted_on_disk(dispatcher, splits, timezone, scratch)
