"""Sorts piles of rows into each account's own, and reads those as a Meter."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np
from attrs import evolve

from tariffdsl.base.errors import BadValueError, TariffError
from tariffdsl.batch.shuffle.blocks import typed
from tariffdsl.batch.shuffle.chunks import FILE_STEP, File, Pile, by_form, joined_body
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.data.intervals import NO_INSTANTS, Meter
from tariffdsl.meters.data.tracks import joined
from tariffdsl.meters.read.reader import Source, read_source
from tariffdsl.meters.read.sources import naming_file
from tariffdsl.meters.timestamps.placement import Placer
from tariffdsl.tables.columns import Body


def run_bounds(values: Integers) -> list[int]:
    """Where each run of equal values begins, and where the last ends."""
    return [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]


def lie_together(owners: Integers) -> bool:
    firsts = np.append(owners[:1], owners[1:][owners[1:] != owners[:-1]])
    return int(np.bincount(firsts).max()) == 1


def _by_owner(pile: Pile) -> Iterator[tuple[int, Pile]]:
    if not lie_together(pile.owners):
        # NumPy sorts short integers in one pass.
        pile = pile.taken(np.argsort(pile.owners.astype(np.min_scalar_type(pile.owners.max())), kind="stable"))
    overfull = np.isin(pile.body.rows, pile.body.overfull) if len(pile.body.overfull) else None
    for first, last in pairwise(run_bounds(pile.owners)):
        own = pile.taken(slice(first, last))
        if overfull is not None:
            own = own._replace(body=own.body._replace(overfull=own.body.rows[overfull[first:last]]))
        yield int(own.owners[0]), own


def _in_order(pieces: Sequence[Pile]) -> Pile:
    """Of one layout. Another meter's bad cell may have left some of them as text."""
    if len(pieces) == 1:
        return pieces[0]
    bodies = [piece.body._replace(columns=typed(piece.columns, piece.body.columns)) for piece in pieces]
    body = joined_body(bodies)
    return pieces[0]._replace(body=body.taken(np.argsort(body.rows, kind="stable")), owners=NO_INSTANTS)


def _by_file(pile: Pile) -> Iterator[tuple[int, Pile]]:
    rows, overfull = pile.body.rows, pile.body.overfull
    if rows[-1] < FILE_STEP:
        yield 0, pile
        return
    for first, last in pairwise(run_bounds(rows // FILE_STEP)):
        number, body = int(rows[first]) // FILE_STEP, pile.body.taken(slice(first, last))
        own_overfull = overfull[overfull // FILE_STEP == number] % FILE_STEP
        yield number, pile._replace(body=Body(body.columns, body.rows % FILE_STEP, own_overfull))


class MeterMaker:
    def __init__(self, files: Mapping[int, File], timezone: str) -> None:
        self._files, self._placer = files, Placer(timezone)

    def _as_one_table(self, pile: Pile) -> Meter | None:
        """A file for each day is read far sooner so. Any fault is left to be worded file by file."""
        rows = pile.body.rows
        if rows[0] // FILE_STEP == rows[-1] // FILE_STEP or len(pile.body.overfull):
            return None
        numbers = rows // FILE_STEP
        own_numbers = numbers[run_bounds(numbers)[:-1]]
        files = [self._files[number] for number in own_numbers.tolist()]
        if any(file.faulty_rows for file in files):
            return None
        try:
            data = read_source(Source(files[0].origin, pile.columns, pile.body), self._placer)
            meter = joined([data], self._placer.timezone)
        except (BadValueError, TariffError):
            return None
        # A gap here may be only a file whose intervals are longer.
        if meter.flaws or meter.warnings or data.blanks or meter.even_step is None:
            return None
        origins, origin_numbers = (
            tuple(file.origin for file in files),
            own_numbers.searchsorted(meter.rows // FILE_STEP),
        )
        return evolve(meter, origins=origins, rows=meter.rows & (FILE_STEP - 1), origin_numbers=origin_numbers)

    def _file_by_file(self, piles: Iterable[Pile]) -> Meter | TariffError:
        read = []
        try:
            for number, own in sorted((each for pile in piles for each in _by_file(pile)), key=lambda each: each[0]):
                origin, faulty_rows = self._files[number]
                with naming_file(origin.name, None):
                    read.append(read_source(Source(origin, own.columns, own.body, faulty_rows), self._placer))
            return joined(read, self._placer.timezone)
        except TariffError as error:
            return error.with_traceback(None)

    def _meter(self, pieces: list[Pile]) -> Meter | TariffError:
        if len(pieces) > 1:
            pieces = [_in_order(list(own)) for _, own in groupby(sorted(pieces, key=_layout), _layout)]
        return (self._as_one_table(pieces[0]) if len(pieces) == 1 else None) or self._file_by_file(pieces)

    def meters_of(self, piles: Iterable[Pile]) -> Iterator[tuple[int, Meter | TariffError]]:
        """The piles hold all the rows of their accounts. Those of one form must be in the order of the files."""
        pieces: dict[int, list[Pile]] = {}
        for owner, piece in (each for pile in by_form(piles) for each in _by_owner(pile)):
            pieces.setdefault(owner, []).append(piece)
        for owner, own in pieces.items():
            yield owner, self._meter(own)


def _layout(piece: Pile) -> tuple[str, int]:
    return repr(piece.columns), len(piece.body.columns)
