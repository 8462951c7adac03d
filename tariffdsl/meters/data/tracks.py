"""One series of one file as arrays, and the joining of such tracks into a Meter."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np
from attrs import evolve

from tariffdsl.base.errors import BadValueError, TariffError, listing
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.meters.data.clock import HOUR, Integers, time_text
from tariffdsl.meters.data.intervals import (
    HELD,
    LEVEL,
    NO_INSTANTS,
    Column,
    Flaw,
    Meter,
    Origin,
    on_one_scale,
    summable,
)

IMPORT_HINT = "download the import too; the two files can be given as a list"


class Track(NamedTuple):
    """One series of one file: its intervals, their values, and the rows that they came from."""

    starts: Integers
    lengths: Integers
    rows: Integers
    column: Column
    estimated: Integers  # These are the starts of the estimated intervals.
    is_ascending: bool
    origin_numbers: Integers = NO_INSTANTS

    def taken(self, positions: Integers | slice) -> "Track":
        """Return the intervals at some positions, or in a slice."""
        return self._replace(
            starts=self.starts[positions],
            lengths=self.lengths[positions],
            rows=self.rows[positions],
            column=Column(self.column.values[positions], self.column.scale),
            origin_numbers=self.origin_numbers[positions] if len(self.origin_numbers) else NO_INSTANTS,
        )

    def plus(self, other: "Track") -> "Track":
        """Add two tracks, on the intervals that both have."""
        _, own, others = np.intersect1d(self.starts, other.starts, return_indices=True)
        (first, second), scale = on_one_scale([self.taken(own).column, other.taken(others).column])
        column = Column(summable(first + second), scale)
        estimated = np.union1d(self.estimated, other.estimated)
        return self.taken(own)._replace(column=column, estimated=estimated)


def with_balanced_export(tracks: dict[str, Track]) -> dict[str, Track]:
    """Balance the export of a file that has balanced only the import. Balancing takes as much from each."""
    raw = tracks[RAW_ENERGY]
    minus_raw = raw._replace(column=Column(-raw.column.values, raw.column.scale))
    export = tracks["export"].plus(tracks["energy"]).plus(minus_raw)
    return tracks | {"export": export._replace(column=Column(np.maximum(export.column.values, 0), export.column.scale))}


class FileData(NamedTuple):
    """All that was read from one file."""

    origin: Origin
    tracks: dict[str, Track]
    flaws: list[Flaw]
    # These rows have no value, which another file may supply.
    blanks: list[Flaw]
    notes: list[str]
    warnings: list[str]
    # Its energy is that after hourly balancing.
    is_balanced: bool = False
    phase: str = ""


def _in_order(tracks: list[Track]) -> Track:
    values, scale = on_one_scale([track.column for track in tracks])
    starts, lengths, rows, origins = (
        np.concatenate([getattr(track, name) for track in tracks])
        for name in ("starts", "lengths", "rows", "origin_numbers")
    )
    whole = Track(starts, lengths, rows, Column(summable(np.concatenate(values)), scale), NO_INSTANTS, True, origins)
    return whole.taken(np.argsort(starts, kind="stable"))


class _Joiner:
    """Merges the tracks of several files, and records the rows that conflict or are missing."""

    def __init__(self, files: list[FileData], timezone: str) -> None:
        self.files = files
        self.timezone = timezone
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
        """Merge one series of all the files. Files may overlap if they agree, but one may not give a time twice."""
        track = _in_order([
            file.tracks[series]._replace(origin_numbers=np.full(len(file.tracks[series].starts), number))
            for number, file in enumerate(self.files) if series in file.tracks
        ])  # fmt: skip
        repeats = np.flatnonzero(np.diff(track.starts) == 0) + 1
        values = track.column.values
        lengths = track.lengths
        origins = track.origin_numbers
        differs = (values[repeats] != values[repeats - 1]) | (lengths[repeats] != lengths[repeats - 1])
        # A level that is announced again is no slip.
        is_wrong = differs | ((origins[repeats] == origins[repeats - 1]) & (series != LEVEL))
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

    def aligned(self, series: str, main: Track) -> Column:
        """Return another series, summed over the intervals of the main one."""
        track = self.distinct(series)
        owners = np.searchsorted(main.starts, track.starts, side="right") - 1
        inside = np.flatnonzero((owners >= 0) & (track.starts + track.lengths <= (main.starts + main.lengths)[owners]))
        track = track.taken(inside)
        owners = owners[inside]
        values = np.zeros(len(main.starts), dtype=track.column.values.dtype)
        np.add.at(values, owners, track.column.values)
        covered = np.zeros(len(main.starts), dtype=np.int64)
        np.add.at(covered, owners, track.lengths)
        for at in np.flatnonzero(covered != main.lengths).tolist():
            self._flag(main, at, series, f"there is no {series} for this interval")
        return Column(summable(values), track.column.scale)


def _are_in_step(file: FileData, main: Track) -> bool:
    """Return whether a file's series are already sorted, complete and aligned, as most are."""
    if file.blanks or not main.is_ascending:
        return False
    return all(track.starts is main.starts or _has_same_intervals(track, main) for track in file.tracks.values())


def _has_same_intervals(track: Track, main: Track) -> bool:
    return np.array_equal(track.starts, main.starts) and np.array_equal(track.lengths, main.lengths)


def _estimated(files: list[FileData], main: Track) -> Integers:
    """Return the starts of the main series' intervals in which any series is an estimate."""
    marked = [track.estimated for file in files for track in file.tracks.values() if len(track.estimated)]
    if not marked:
        return NO_INSTANTS
    instants = np.concatenate(marked)
    owners = np.searchsorted(main.starts, instants, side="right") - 1
    return main.starts[np.unique(owners[(owners >= 0) & (instants < (main.starts + main.lengths)[owners])])]


def _with_raw_energy(file: FileData) -> FileData:
    """Offer a file's unbalanced energy as the raw import too, which another file has as a series of its own."""
    if file.is_balanced or "energy" not in file.tracks:
        return file
    return file._replace(tracks={RAW_ENERGY: file.tracks["energy"]} | file.tracks)


def _with_phases_added(files: list[FileData], timezone: str) -> Meter:
    """Add up the files of each phase. Their intervals must be the same, or some phase would be missing."""
    phases = sorted({file.phase for file in files})
    first, *others = (_joined([file for file in files if file.phase == phase], timezone) for phase in phases)
    for other in others:
        is_alike = np.array_equal(first.starts, other.starts) and np.array_equal(first.lengths, other.lengths)
        if not is_alike or first.columns.keys() != other.columns.keys():
            cause = f"it is of another phase than {first.name}, but has other times or series"
            raise TariffError(cause, "download all the phases for the same days", place=other.name)
    meters = [first, *others]
    columns = {}
    for name in first.columns:
        values, scale = on_one_scale([meter.columns[name] for meter in meters])
        columns[name] = Column(summable(np.sum(values, axis=0, dtype=object)), scale)
    note = f"The files of the phases {listing(phases)} are added up."
    lacking = f"{first.name} is of phase {listing(phases)} only; for a supply of three phases, list a file for each."
    return evolve(
        first,
        origins=tuple(origin for meter in meters for origin in meter.origins),
        columns=columns,
        flaws=tuple(sorted((flaw for meter in meters for flaw in meter.flaws), key=attrgetter("instant"))),
        notes=(*first.notes, note) if others else first.notes,
        warnings=first.warnings if len(phases) == 3 else (*first.warnings, lacking),
    )


def joined(files: list[FileData], timezone: str) -> Meter:
    """Join what was read from one or more files into a Meter."""
    if all(file.phase for file in files):
        return _with_phases_added(files, timezone)
    if phased := next((file for file in files if file.phase), None):
        cause = f"it is of phase {phased.phase} only, and is listed with files of the whole supply"
        raise TariffError(cause, "bill them apart", place=phased.origin.name)
    if any(RAW_ENERGY in file.tracks for file in files) and len(files) > 1:
        files = list(map(_with_raw_energy, files))
    return _joined(files, timezone)


def _joined(files: list[FileData], timezone: str) -> Meter:
    names = dict.fromkeys(series for file in files for series in file.tracks)
    main_name = next((name for name in HELD if name in names), "energy")
    if main_name not in names:
        raise TariffError(
            f"it has no rows of energy taken from the network, only {listing(names)}",
            IMPORT_HINT,
            place=files[0].origin.name,
        )
    if len(files) == 1 and _are_in_step(files[0], files[0].tracks[main_name]):
        main = files[0].tracks[main_name]
        flaws = files[0].flaws
        columns = {main_name: main.column} | {name: track.column for name, track in files[0].tracks.items()}
    else:
        joiner = _Joiner(files, timezone)
        main = joiner.distinct(main_name)
        flaws = joiner.flaws
        columns = {main_name: main.column} | {name: joiner.aligned(name, main) for name in names if name != main_name}
    return Meter(
        origins=tuple([file.origin for file in files]),
        timezone=timezone,
        starts=main.starts,
        lengths=main.lengths,
        columns=columns,
        rows=main.rows,
        origin_numbers=main.origin_numbers,
        flaws=tuple(sorted(flaws, key=attrgetter("instant"))),
        estimated=_estimated(files, main),
        notes=_once_each([file.notes for file in files], files),
        warnings=_once_each([file.warnings for file in files], files),
        partial={
            name: _starts_of(name, files)
            for name in names
            if name != main_name and any(name not in file.tracks for file in files)
        },
    )


def _starts_of(series: str, files: list[FileData]) -> Integers:
    return np.concatenate([file.tracks[series].starts for file in files if series in file.tracks])


def _once_each(remarks: list[list[str]], files: list[FileData]) -> tuple[str, ...]:
    """Drop the repeats of a note or a warning, so that it names only the first file that it applies to."""
    first_said: dict[str, str] = {}
    for file, own in zip(files, remarks, strict=True):
        for remark in own:
            first_said.setdefault(remark.replace(file.origin.name, ""), remark)
    return tuple(first_said.values())
