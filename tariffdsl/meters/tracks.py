"""One series of one file as arrays, and the joining of such tracks into a Meter."""

from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError
from tariffdsl.meters.clock import HOUR, Integers, time_text
from tariffdsl.meters.intervals import PRICE, Column, Flaw, Meter, Origin, on_one_scale, summable


class Track(NamedTuple):
    starts: Integers
    lengths: Integers
    rows: Integers
    origin_numbers: Integers
    estimated: Integers  # 1 or 0
    column: Column

    def taken(self, positions: Integers) -> "Track":
        starts, lengths, rows, origins, estimated = (array[positions] for array in self[:5])
        return Track(
            starts, lengths, rows, origins, estimated, Column(self.column.values[positions], self.column.scale)
        )


class FileData(NamedTuple):
    origin: Origin
    tracks: dict[str, Track]
    flaws: list[Flaw]
    # Rows with no value, which another file may supply.
    blanks: list[Flaw]
    notes: list[str]


def _in_order(tracks: list[Track]) -> Track:
    values, scale = on_one_scale([track.column for track in tracks])
    starts, lengths, rows, origins, estimated = (
        np.concatenate(arrays) for arrays in zip(*(track[:5] for track in tracks), strict=True)
    )
    return Track(starts, lengths, rows, origins, estimated, Column(summable(np.concatenate(values)), scale)).taken(
        np.argsort(starts, kind="stable")
    )


class _Joiner:
    def __init__(self, files: list[FileData], timezone: str) -> None:
        self.files, self.timezone = files, timezone
        self.flaws = [flaw for file in files for flaw in file.flaws]
        self._flawed: set[tuple[int, str]] = set()

    def _place(self, track: Track, at: int) -> str:
        return f"{self.files[track.origin_numbers[at]].origin.name}: row {track.rows[at]}"

    def _flag(self, track: Track, at: int, series: str, cause: str, hint: str = "") -> None:
        instant = int(track.starts[at])
        # One flaw in an hour is enough to stop every bill that it should.
        if (instant // HOUR, series) not in self._flawed:
            self._flawed.add((instant // HOUR, series))
            fault = BadValueError(cause, hint).within(f"row {track.rows[at]} ({time_text(instant, self.timezone)})")
            self.flaws.append(Flaw(instant, series, self.files[track.origin_numbers[at]].origin.name, fault))

    def distinct(self, series: str) -> Track:
        """Files may overlap if they agree. One file may not give a time twice."""
        track = _in_order([
            file.tracks[series]._replace(origin_numbers=np.full(len(file.tracks[series].starts), number))
            for number, file in enumerate(self.files) if series in file.tracks
        ])  # fmt: skip
        repeats = np.flatnonzero(np.diff(track.starts) == 0) + 1
        values, lengths, origins = track.column.values, track.lengths, track.origin_numbers
        differs = (values[repeats] != values[repeats - 1]) | (lengths[repeats] != lengths[repeats - 1])
        is_wrong = differs | (origins[repeats] == origins[repeats - 1])
        for at, is_conflict in zip(repeats[is_wrong].tolist(), differs[is_wrong].tolist(), strict=True):
            other = self._place(track, at - 1)
            if is_conflict:
                self._flag(track, at, series, f"its {series} conflicts with {other}", "keep one")
            else:
                self._flag(track, at, series, f"it is a duplicate of {other}", "remove one")
        blanks = [blank for file in self.files for blank in file.blanks if blank.series == series]
        is_supplied = np.isin([blank.instant for blank in blanks], track.starts) & (len(self.files) > 1)
        self.flaws += [blank for blank, supplied in zip(blanks, is_supplied, strict=True) if not supplied]
        return track.taken(np.delete(np.arange(len(track.starts)), repeats))

    def aligned(self, series: str, main: Track) -> tuple[Column, Integers]:
        """Another series on the intervals of the main one, and which of those it marks as estimated."""
        track = self.distinct(series)
        owners = np.searchsorted(main.starts, track.starts, side="right") - 1
        inside = np.flatnonzero((owners >= 0) & (track.starts + track.lengths <= (main.starts + main.lengths)[owners]))
        track, owners = track.taken(inside), owners[inside]
        values, covered, estimated = (
            np.zeros(len(main.starts), dtype=dtype) for dtype in (track.column.values.dtype, np.int64, np.int64)
        )
        for sums, parts in ((values, track.column.values), (covered, track.lengths), (estimated, track.estimated)):
            np.add.at(sums, owners, parts)
        for at in np.flatnonzero(covered != main.lengths).tolist():
            self._flag(main, at, series, f"there is no {series} for this interval")
        return Column(summable(values), track.column.scale), estimated


def joined(files: list[FileData], timezone: str) -> Meter:
    joiner = _Joiner(files, timezone)
    names = dict.fromkeys(series for file in files for series in file.tracks)
    main_name = PRICE if PRICE in names else "energy"
    main = joiner.distinct(main_name)
    columns, estimated = {main_name: main.column}, main.estimated
    for series in (name for name in names if name != main_name):
        columns[series], also_estimated = joiner.aligned(series, main)
        estimated = estimated + also_estimated
    notes = tuple(dict.fromkeys(note for file in files for note in file.notes))
    flaws = tuple(sorted(joiner.flaws, key=lambda flaw: flaw.instant))
    origins = tuple(file.origin for file in files)
    return Meter(
        origins,
        timezone,
        main.starts,
        main.lengths,
        columns,
        main.rows,
        main.origin_numbers,
        flaws,
        main.starts[estimated > 0],
        notes,
    )
