"""Groups chunks of rows by account, and reads each account's rows as a Meter."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np
from attrs import evolve

from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.batch.shuffle.blocks import typed
from tariffdsl.batch.shuffle.chunks import FILE_STEP, Chunk, File, joined_body, merged_by_schema
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.data.intervals import NO_INSTANTS, Meter
from tariffdsl.meters.data.tracks import joined
from tariffdsl.meters.read.reader import Source, read_source
from tariffdsl.meters.read.sources import naming_file
from tariffdsl.meters.timestamps.placement import Placer
from tariffdsl.tables.columns import Body


def run_bounds(values: Integers) -> list[int]:
    """Return where each run of equal values begins, and where the last ends."""
    return [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]


def are_contiguous(owners: Integers) -> bool:
    """Say whether each account's rows form a single run."""
    firsts = np.append(owners[:1], owners[1:][owners[1:] != owners[:-1]])
    return int(np.bincount(firsts).max()) == 1


def _by_owner(chunk: Chunk) -> Iterator[tuple[int, Chunk]]:
    if not are_contiguous(chunk.owners):
        # NumPy sorts short integers in one pass.
        chunk = chunk.taken(np.argsort(chunk.owners.astype(np.min_scalar_type(chunk.owners.max())), kind="stable"))
    overfull = np.isin(chunk.body.rows, chunk.body.overfull) if len(chunk.body.overfull) else None
    for first, last in pairwise(run_bounds(chunk.owners)):
        own = chunk.taken(slice(first, last))
        if overfull is not None:
            own = own._replace(body=own.body._replace(overfull=own.body.rows[overfull[first:last]]))
        yield int(own.owners[0]), own


def _in_order(account_rows: Sequence[Chunk]) -> Chunk:
    """Join an account's rows of one layout, in order. Another meter's bad cell may have left some of them as text."""
    if len(account_rows) == 1:
        return account_rows[0]
    bodies = [chunk.body._replace(columns=typed(chunk.columns, chunk.body.columns)) for chunk in account_rows]
    body = joined_body(bodies)
    return account_rows[0]._replace(body=body.taken(np.argsort(body.rows, kind="stable")), owners=NO_INSTANTS)


def _by_file(chunk: Chunk) -> Iterator[tuple[int, Chunk]]:
    rows = chunk.body.rows
    overfull = chunk.body.overfull
    if rows[-1] < FILE_STEP:
        yield 0, chunk
        return
    for first, last in pairwise(run_bounds(rows // FILE_STEP)):
        number = int(rows[first]) // FILE_STEP
        body = chunk.body.taken(slice(first, last))
        own_overfull = overfull[overfull // FILE_STEP == number] % FILE_STEP
        yield number, chunk._replace(body=Body(body.columns, body.rows % FILE_STEP, own_overfull))


class MeterMaker:
    def __init__(self, files: Mapping[int, File], timezone: str) -> None:
        self._files = files
        self._placer = Placer(timezone)

    def _as_one_table(self, chunk: Chunk) -> Meter | None:
        """Read rows of several files at once, which is far faster for daily files.

        Return None on any fault, so that it is reported with the name of its own file.
        """
        rows = chunk.body.rows
        if rows[0] // FILE_STEP == rows[-1] // FILE_STEP or len(chunk.body.overfull):
            return None
        numbers = rows // FILE_STEP
        own_numbers = numbers[run_bounds(numbers)[:-1]]
        files = [self._files[number] for number in own_numbers.tolist()]
        if any(file.faulty_rows for file in files):
            return None
        try:
            data = read_source(Source(files[0].origin, chunk.columns, chunk.body), self._placer)
            meter = joined([data], self._placer.timezone)
        except (BadValueError, TariffError):
            return None
        # A gap here may be only a file whose intervals are longer.
        if meter.flaws or meter.warnings or data.blanks or meter.even_step is None:
            return None
        origins = tuple(file.origin for file in files)
        origin_numbers = own_numbers.searchsorted(meter.rows // FILE_STEP)
        return evolve(meter, origins=origins, rows=meter.rows & (FILE_STEP - 1), origin_numbers=origin_numbers)

    def _file_by_file(self, chunks: Iterable[Chunk]) -> Meter | TariffError:
        read = []
        try:
            by_file = [each for chunk in chunks for each in _by_file(chunk)]
            for number, own in sorted(by_file, key=itemgetter(0)):
                origin, faulty_rows = self._files[number]
                with naming_file(origin.name, None):
                    read.append(read_source(Source(origin, own.columns, own.body, faulty_rows), self._placer))
            return joined(read, self._placer.timezone)
        except TariffError as error:
            return error.with_traceback(None)

    def _meter(self, account_rows: list[Chunk]) -> Meter | TariffError:
        if len(account_rows) > 1:
            account_rows = [_in_order(list(own)) for _, own in groupby(sorted(account_rows, key=_layout), _layout)]
        if len(account_rows) == 1 and (meter := self._as_one_table(account_rows[0])):
            return meter
        return self._file_by_file(account_rows)

    def meters_of(self, chunks: Iterable[Chunk]) -> Iterator[tuple[int, Meter | TariffError]]:
        """Yield each account's number, with its meter or the reason why that cannot be read.

        The chunks must hold all the rows of their accounts, and those of one schema must be in the order of the files.
        """
        rows_of: dict[int, list[Chunk]] = {}
        for chunk in merged_by_schema(chunks):
            for owner, own in _by_owner(chunk):
                rows_of.setdefault(owner, []).append(own)
        for owner, account_rows in rows_of.items():
            yield owner, self._meter(account_rows)


def _layout(chunk: Chunk) -> tuple[str, int]:
    return repr(chunk.columns), len(chunk.body.columns)
