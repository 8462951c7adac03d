"""Reads a meter or price file once for all the bills that name it."""

from collections.abc import Callable
from copy import copy
from pathlib import Path

from tariffdsl.base.errors import TariffError
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.python_values import plain_value

_CACHE_SIZE = 8


class SharedFiles:
    """Keeps the files that were read, or their refusals, in a small LRU cache."""

    def __init__(self, books: Books) -> None:
        self._timezone = books[0].timezone
        # A user's tariff may have an input of another kind under the name of a bundled series.
        others = {name for book in books for name, each in book.inputs.items() if each.declared.kind != "series"}
        series = {
            name: each.declared.unit
            for book in books
            for name, each in book.inputs.items()
            if each.declared.kind == "series" and name not in others
        }
        self._units = {"meter": None, **series}
        self._cache: dict[tuple[str, Path, str], object] = {}

    def _load(self, raw: object, key: str, folder: Path) -> object:
        from tariffdsl.meters.data.intervals import Meter
        from tariffdsl.meters.formats.layouts import MARKET_UNIT
        from tariffdsl.meters.read.sources import intervals_from

        if isinstance(raw, Meter):
            return raw
        cache_key = key, folder, repr(plain_value(raw, key))
        unit = self._units[key]
        try:
            found = self._cache.pop(cache_key, None)
            found = found or intervals_from(raw, key, folder, self._timezone, unit is not None, unit or MARKET_UNIT)
        except TariffError as error:
            found = error
        # The most recently used stay, so that a file for each account cannot fill memory.
        self._cache = dict([*self._cache.items(), (cache_key, found)][-_CACHE_SIZE:])
        if isinstance(found, TariffError):
            raise copy(found)
        return found

    def load_into(self, inputs: dict[str, object], folder_for: Callable[[str], Path]) -> None:
        """Replace each input that names a meter or price file with the file's data."""
        for key in self._units:
            if inputs.get(key) is not None:
                inputs[key] = self._load(inputs[key], key, folder_for(key))
