"""Bills a table of accounts, and writes the results whole or not at all."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import replacing
from tariffdsl.batch.from_readings import readings_report
from tariffdsl.batch.results.tables import bill_table, line_table
from tariffdsl.batch.shards import Batch, Dispatcher, Report
from tariffdsl.tables.coded.writing import write_columns


def bill_batch(batch: Batch, advance: Callable[[int], None]) -> Report:
    """Bill the batch, calling `advance` with each count of rows that are done."""
    dispatcher = Dispatcher(batch, advance)
    if batch.terms.meter_path is None:
        return readings_report(dispatcher)
    # This imports pyarrow, which a batch from readings does not need.
    from tariffdsl.batch.metered import metered_report

    return metered_report(dispatcher, batch.terms.meter_path)


def run_batch(batch: Batch, out: Path, lines_out: Path | None, advance: Callable[[int], None]) -> Report:
    """Bill the batch and write its tables.

    The drafts are opened first, so a place that cannot be written is found before the work is done.
    """
    tables = [(out, bill_table)]
    if lines_out:
        tables.append((lines_out, line_table))
    with ExitStack() as stack:
        drafts = [stack.enter_context(replacing(path)) for path, _ in tables]
        report = bill_batch(batch, advance)
        for draft, (path, table) in zip(drafts, tables, strict=True):
            try:
                write_columns(draft, path.suffix, *table(report.results))
            except OSError as error:
                raise TariffError(f"cannot be written: {error.strerror or error}", place=path) from None
    return report
