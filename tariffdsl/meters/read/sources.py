"""Reads the value of `meter` or of a series input: a file, a folder, a list of those, or a table with options."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path

from tariffdsl.base import limits
from tariffdsl.base.errors import (
    BadValueError,
    InputError,
    NoDataError,
    OptionNeededError,
    TariffError,
    listing,
    quoted,
    suggestion,
)
from tariffdsl.base.files import on_disk, reading, sent_file, typed_path
from tariffdsl.base.typed import FLOAT_DIGITS, kind_of
from tariffdsl.base.units import Unit
from tariffdsl.meters.cells.rows import rows_of_meter
from tariffdsl.meters.data.intervals import LEVEL, PRICE, Meter, held_series
from tariffdsl.meters.data.tracks import joined
from tariffdsl.meters.formats.columns import Options
from tariffdsl.meters.formats.layouts import MARKET_UNIT
from tariffdsl.meters.read.opening import holds_only_levels, open_source
from tariffdsl.meters.read.reader import read_source
from tariffdsl.meters.timestamps.placement import Placer
from tariffdsl.tables.frames import GivenFrame, as_frame

OPTION_VALUES = {
    "stamp": ("start", "end"),
    "clock": ("local", "winter", "utc"),
    "dates": ("day_first", "month_first"),
    "register": ("true", "false"),
    "decimal_mark": ("comma", "point"),
}
_HIDDEN = (".", "_", "~$")
_SUFFIXES = (".csv", ".tsv", ".json", ".parquet", ".xls", ".xlsx")


def _whole_as_int(value: object) -> object:
    """Return 2.0 as 2, since pandas turns whole numbers into floats in a row or a column of mixed values."""
    if isinstance(value, Integral) or not isinstance(value, Real | Decimal):
        return value
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < 10**FLOAT_DIGITS else value


def _options(raw: Mapping[str, object], key: str, shared: Options) -> Options:
    given = {}
    for name, written in raw.items():
        value = _whole_as_int(written)
        if name == "file" or value is None:
            continue
        if name not in Options._fields:
            raise InputError(
                f"{key}.{name}", "there is no such option", suggestion(str(name), ["file", *Options._fields])
            )
        if not isinstance(value, str | Integral):
            raise InputError(f"{key}.{name}", f"expected text, not {kind_of(value)}")
        given[name] = str(value).lower() if name in OPTION_VALUES else str(value)
        if name in OPTION_VALUES and given[name] not in OPTION_VALUES[name]:
            raise InputError(f"{key}.{name}", f"expected {listing(OPTION_VALUES[name], 'or')}, not {kind_of(value)}")
    return shared._replace(**given)


def options_in(raw: Mapping[str, object], key: str) -> Options:
    """Read the options in a table such as { file = "...", stamp = "end" }."""
    return _options(raw, key, Options())


def _files(
    raw: object, key: str, folder: Path, options: Options, depth: int = 0
) -> list[tuple[Path | GivenFrame, Options]]:
    if frame := as_frame(raw, key):
        return [(frame, options)]
    if isinstance(raw, str | os.PathLike) and os.fspath(raw):
        return [(typed_path(folder, raw) if isinstance(raw, str) else folder / raw, options)]
    if isinstance(raw, Mapping) and "file" in raw and depth < 3:
        return _files(raw["file"], key, folder, _options(raw, key, options), depth + 1)
    if isinstance(raw, list | tuple) and 0 < len(raw) <= limits.LISTED_FILES and depth < 3:
        return [file for item in raw for file in _files(item, key, folder, options, depth + 1)]
    forms = f'a file, a list of 1 to {limits.LISTED_FILES} files, or {{ file = "...", stamp = "end" }}'
    raise InputError(key, f"expected {forms}, not {kind_of(raw)}")


def files_in(path: Path) -> list[Path]:
    """Return the path itself if it is a file, or else the data files in the folder and in those inside it."""
    with reading(path):
        if "\0" in str(path) or not (folder := on_disk(path)).is_dir():
            return [path]
        named = (file for file in folder.rglob("*") if file.suffix.lower() in _SUFFIXES and file.is_file())
        inside = (file.relative_to(folder) for file in named)
        files = sorted(path / file for file in inside if not any(part.startswith(_HIDDEN) for part in file.parts))
    if not files:
        raise TariffError(f"there are no {listing(_SUFFIXES, 'or')} files in this folder", place=path)
    return files


def _tables_in(named: Path | GivenFrame, key: str) -> Sequence[Path | GivenFrame]:
    try:
        if isinstance(named, GivenFrame) or sent_file(named) is not None:
            return [named]
    except BadValueError as error:
        raise error.within(quoted(named)).of_input(key) from None
    return files_in(named)


def _with_options(name: str | Path | GivenFrame, key: str | None) -> str:
    """Show how a file or a frame is given with options."""
    if isinstance(name, GivenFrame):
        return f'"{key}": {{"file": frame, ...}}'
    return f'{key} = {{ file = "{Path(name).name}", ... }}'


@contextmanager
def naming_file(name: str | Path | GivenFrame, key: str | None) -> Iterator[None]:
    """Add the file's name to any refusal. `key` is the input that can take options for the file, if there is one."""
    try:
        yield
    except OptionNeededError as error:
        example = _with_options(name, key)
        hint = f"{error.hint}\nOptions go beside the file, as in {example}" if key else error.hint
        raise TariffError(error.cause, hint, place=name) from None
    except BadValueError as error:
        raise error.at(name) from None


def intervals_from(
    raw: object, key: str, folder: Path, timezone: str, wants_prices: bool | None, unit: Unit = MARKET_UNIT
) -> Meter:
    """Read the files that the input `key` names into one Meter.

    `wants_prices` is None to take whichever the first file holds. A plain number as the `unit` asks for levels.
    """
    of_levels = held_series(unit) == LEVEL
    if isinstance(raw, Meter):
        if of_levels != (LEVEL in raw.columns):
            raise InputError(key, f"{raw.name} holds {'no levels' if of_levels else 'only levels'}")
        if not of_levels and wants_prices not in (None, PRICE in raw.columns):
            raise InputError(key, f"{raw.name} holds {'no prices' if wants_prices else 'prices, not meter data'}")
        return raw
    listed = _files(raw, key, folder, Options())
    paths = [(path, options) for named, options in listed for path in _tables_in(named, key)]
    if len(paths) > limits.FILES_OF_ONE_SOURCE:
        raise InputError(key, f"it has {len(paths)} files, and the limit is {limits.FILES_OF_ONE_SOURCE}")
    files = []
    empty = []
    placer = Placer(timezone)
    takes_either = wants_prices is None
    for path, options in paths:
        with naming_file(path, key):
            try:
                source = open_source(path, options, timezone, wants_prices, of_levels=of_levels)
                if takes_either and isinstance(path, GivenFrame) and source.columns.has_prices:
                    source = source._replace(origin=source.origin._replace(name="the prices frame"))
                body = rows_of_meter(source.body, source.columns, options.id)
                files.append(read_source(source._replace(body=body), placer, unit))
            except NoDataError as error:
                empty.append(error.at(path))
                continue
            except BadValueError:
                if takes_either and not of_levels and holds_only_levels(path, options, timezone):
                    hint = "give the table itself as the input that takes levels"
                    raise BadValueError("it holds levels, and not meter data or prices", hint) from None
                raise
        wants_prices = PRICE in files[0].tracks
    if not files:
        raise empty[0]
    if empty:
        others = f", nor in {len(empty) - 1} more" if len(empty) > 1 else ""
        files[0].notes.append(f"There is no data in {empty[0].place}{others}.")
    return joined(files, timezone)
