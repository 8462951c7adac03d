"""Reads the value of `meter` or of a series input: a file, a list of files, or a table of files and options."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, OptionNeededError, TariffError, listing, suggestion
from tariffdsl.base.text import visible
from tariffdsl.base.typed import kind_of
from tariffdsl.base.units import Unit
from tariffdsl.meters.columns import Options
from tariffdsl.meters.headers import is_header
from tariffdsl.meters.intervals import PRICE, Meter
from tariffdsl.meters.reader import MARKET_UNIT, read_file
from tariffdsl.meters.tracks import FileData, joined
from tariffdsl.tables.reading import Table, read_table

_ALLOWED = {"stamp": ("start", "end"), "clock": ("local", "winter", "utc")}


def _options(raw: Mapping[str, object], key: str, shared: Options) -> Options:
    given = {}
    for name, value in raw.items():
        if name == "file" or value is None:
            continue
        if name not in Options._fields:
            raise InputError(
                f"{key}.{name}", "there is no such option", suggestion(str(name), ["file", *Options._fields])
            )
        if not isinstance(value, str | int):
            raise InputError(f"{key}.{name}", f"expected text, not {kind_of(value)}")
        given[name] = str(value).lower() if name in _ALLOWED else str(value)
        if given[name] not in _ALLOWED.get(name, given.values()):
            raise InputError(f"{key}.{name}", f"expected {listing(_ALLOWED[name], 'or')}, not {kind_of(value)}")
    return shared._replace(**given)


def _files(raw: object, key: str, folder: Path, options: Options, depth: int = 0) -> list[tuple[Path, Options]]:
    if isinstance(raw, str | os.PathLike) and os.fspath(raw):
        # A path typed on Windows still works elsewhere.
        return [(folder / (visible(raw).replace("\\", "/") if isinstance(raw, str) else raw), options)]
    if isinstance(raw, Mapping) and "file" in raw and depth < 3:
        return _files(raw["file"], key, folder, _options(raw, key, options), depth + 1)
    if isinstance(raw, list | tuple) and 0 < len(raw) <= limits.LISTED_FILES and depth < 3:
        return [file for item in raw for file in _files(item, key, folder, options, depth + 1)]
    forms = f'a file, a list of 1 to {limits.LISTED_FILES} files, or {{ file = "...", stamp = "end" }}'
    raise InputError(key, f"expected {forms}, not {kind_of(raw)}")


def table_in(path: Path, options: Options) -> Table:
    return read_table(path, partial(is_header, options=options), options.sheet)


def file_data(
    table: Table, options: Options, key: str | None, timezone: str, wants_prices: bool | None, unit: Unit = MARKET_UNIT
) -> FileData:
    try:
        return read_file(table, options, timezone, wants_prices, unit)
    except OptionNeededError as error:
        example = f'{key} = {{ file = "{Path(table.name).name}", ... }}'
        hint = f"{error.hint}\nOptions go beside the file, as in {example}" if key else error.hint
        raise TariffError(error.cause, hint, place=table.name) from None
    except BadValueError as error:
        raise error.at(table.name) from None


def intervals_from(
    raw: object, key: str, folder: Path, timezone: str, wants_prices: bool | None, unit: Unit = MARKET_UNIT
) -> Meter:
    """`wants_prices` is None to take whichever the first file holds."""
    if isinstance(raw, Meter):
        if wants_prices not in (None, PRICE in raw.columns):
            raise InputError(key, f"{raw.name} holds {'no prices' if wants_prices else 'prices, not meter data'}")
        return raw
    files = []
    for path, options in _files(raw, key, folder, Options()):
        files.append(file_data(table_in(path, options), options, key, timezone, wants_prices, unit))
        wants_prices = PRICE in files[0].tracks
    return joined(files, timezone)
