"""A batch with meter files: billed as the meters stream past if it can be, and otherwise sorted on disk first."""

from contextlib import closing, suppress
from pathlib import Path

from tariffdsl.batch.results import in_row_order
from tariffdsl.batch.shards import Dealer, Report
from tariffdsl.batch.shuffle import stream
from tariffdsl.batch.shuffle.chunks import READERS, Catalogue, read_parts
from tariffdsl.batch.shuffle.file_splits import Part, parts_of
from tariffdsl.batch.shuffle.scratch import marker_of, scratch_folder
from tariffdsl.batch.tasks import Biller
from tariffdsl.meters.read.sources import files_in

_FILES_LOOKED_AT_FIRST = 200


def _streamed(dealer: Dealer, parts: list[Part], timezone: str) -> Report:
    numbers = {name: number for number, name in enumerate(dealer.names)}
    catalogue, biller, billed = Catalogue(), Biller(dealer.batch.terms, dealer.batch.earlier), set()
    with closing(read_parts(parts, numbers, timezone, READERS)) as reads:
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


def metered_report(dealer: Dealer, meter_path: Path) -> Report:
    batch, files = dealer.batch, files_in(meter_path)
    parts, timezone = parts_of(files), batch.terms.rules.books[0].timezone
    if batch.workers.is_this_process and stream.may_stream(parts):
        with suppress(stream.ScatteredError):
            return _streamed(dealer, parts, timezone)
    from tariffdsl.batch.shuffle_rounds import sorted_on_disk

    with scratch_folder(batch.scratch, is_shared=batch.workers.is_remote) as scratch:
        batch.workers.require_sight_of([*files[:_FILES_LOOKED_AT_FIRST], marker_of(scratch)])
        return sorted_on_disk(dealer, parts, timezone, scratch)
