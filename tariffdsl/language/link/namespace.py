"""Which definition a name stands for, as seen from each file. A file's own names are its own."""

from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

from tariffdsl.language.load.loader import LoadedFile
from tariffdsl.language.syntax.source import Source

_Entry = TypeVar("_Entry")


class Namespace(Generic[_Entry]):
    """A definition's home is the file that first made it. An amendment replaces it there, for everyone."""

    def __init__(self, files: Mapping[Source, LoadedFile]) -> None:
        self._files = files
        self._bundled = {source for source, file in files.items() if file.is_bundled}
        self._library = {source for source, file in files.items() if file.is_library}
        self.entries: dict[tuple[str, Source], _Entry] = {}
        self._homes: dict[str, list[Source]] = {}

    def put(self, name: str, home: Source, entry: _Entry) -> None:
        if (name, home) not in self.entries:
            self._homes.setdefault(name, []).append(home)
        self.entries[name, home] = entry

    def remove(self, name: str, home: Source) -> None:
        del self.entries[name, home]
        self._homes[name].remove(home)

    def names(self) -> list[str]:
        return [name for name, homes in self._homes.items() if homes]

    def _hides(self, one: Source, other: Source) -> bool:
        """A user's file hides a bundled one beside it too, so that no name added there can break it."""
        if other in self._files[one].used:
            return True
        return other in self._library and one not in self._library and one not in self._files[other].used

    def rival(self, name: str, source: Source) -> _Entry | None:
        """Another file's definition that would neither hide one in this file nor be hidden by it."""
        for home in self._homes.get(name, ()):
            if home is not source and not self._hides(home, source) and not self._hides(source, home):
                return self.entries[name, home]
        return None

    def _strongest(self, homes: list[Source]) -> Source:
        return next(home for home in homes if not any(self._hides(other, home) for other in homes))

    def home_of(self, name: str, source: Source, *, is_needed: bool = False) -> Source | None:
        """Its own or a used file's; or else, as for a name that it `needs`, what its nearest user sees."""
        homes = self._homes.get(name, [])
        if source in homes:
            return source
        if source in self._bundled and not is_needed:
            homes = [home for home in homes if home in self._bundled]
        viewer: Source | None = (is_needed and self._files[source].user) or source
        while homes and viewer:
            file = self._files[viewer]
            if seen := [home for home in homes if home is viewer or home in file.used]:
                return self._strongest(seen)
            viewer = file.user
        return None

    def find(self, name: str, source: Source, *, is_needed: bool = False) -> _Entry | None:
        home = self.home_of(name, source, is_needed=is_needed)
        return None if home is None else self.entries[name, home]

    def visible(self) -> dict[str, _Entry]:
        """What each name stands for in the file that was named, in the order of the definitions."""
        entries = self.entries.items()
        return {name: entry for (name, home), entry in entries if home is self._strongest(self._homes[name])}

    def hidings(self) -> Iterator[tuple[_Entry, _Entry]]:
        """Each definition that hides another, and the one that it hides."""
        for (name, home), entry in self.entries.items():
            if hidden := [other for other in self._homes[name] if self._hides(home, other)]:
                yield entry, self.entries[name, self._strongest(hidden)]
