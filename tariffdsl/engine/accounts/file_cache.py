"""Reads a meter or price file once for all the bills that name it."""

from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

from tariffdsl.base.errors import TariffError
from tariffdsl.engine.accounts.request import Books

_KEPT = 8


class SharedFiles:
    def __init__(self, books: Books) -> None:
        self._timezone = books[0].timezone
        series = {
            name: each.declared.unit
            for book in books
            for name, each in book.inputs.items()
            if each.declared.kind == "series"
        }
        self._units = {"meter": None, **series}
        self._read: dict[tuple[str, Path, str], object] = {}

    def _load(self, raw: object, key: str, folder: Path) -> object:
        from tariffdsl.meters.data.intervals import Meter
        from tariffdsl.meters.formats.layouts import MARKET_UNIT
        from tariffdsl.meters.read.sources import intervals_from

        if isinstance(raw, Meter):
            return raw
        address, unit = (key, folder, repr(raw)), self._units[key]
        try:
            found = self._read.pop(address, None)
            found = found or intervals_from(raw, key, folder, self._timezone, unit is not None, unit or MARKET_UNIT)
        except TariffError as error:
            found = error
        # The most recently used stay, so that a file for each account cannot fill memory.
        self._read = dict([*self._read.items(), (address, found)][-_KEPT:])
        if isinstance(found, TariffError):
            raise copy(found)
        return found

    def load_into(self, inputs: dict[str, Any], folder_for: Callable[[str], Path]) -> None:
        for key in self._units:
            if inputs.get(key) is not None:
                inputs[key] = self._load(inputs[key], key, folder_for(key))
