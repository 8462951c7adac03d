"""Finds the definition that a name stands for in each file. A file's own definition comes first."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, TypeVar

from tariffdsl.language.load.loaded_file import LoadedFile
from tariffdsl.language.syntax.source import Source

_Entry = TypeVar("_Entry")


class Namespace(Generic[_Entry]):
    """Definitions by name and home, where the home is the file that first defined the name.

    An amendment replaces the definition in its home, so every file sees the change.
    """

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
        """Tell whether the definitions in one file hide those in the other.

        A file hides the files that it uses. A user's file also hides any bundled file that does not use it, so that a
        name added to the bundled file later cannot break it.
        """
        if other in self._files[one].used:
            return True
        return other in self._library and one not in self._library and one not in self._files[other].used

    def rival(self, name: str, source: Source) -> _Entry | None:
        """Find another file's definition that clashes with one in this file, because neither would hide the other."""
        for home in self._homes.get(name, ()):
            if home is not source and not self._hides(home, source) and not self._hides(source, home):
                return self.entries[name, home]
        return None

    def _unhidden(self, homes: list[Source]) -> Source:
        return next(home for home in homes if not any(self._hides(other, home) for other in homes))

    def home_of(self, name: str, source: Source, *, is_needed: bool = False) -> Source | None:
        """Find the file whose definition a name refers to in `source`.

        The search begins with `source` and the files that it uses, and moves out to the file that uses it, and so on.
        For a name that `source` `needs` and does not define, it begins with that using file.
        """
        homes = self._homes.get(name, [])
        if source in homes:
            return source
        if source in self._bundled and not is_needed:
            homes = [home for home in homes if home in self._bundled]
        scope: Source | None = source
        if is_needed:
            scope = self._files[source].user or source
        while homes and scope:
            file = self._files[scope]
            if seen := [home for home in homes if home is scope or home in file.used]:
                return self._unhidden(seen)
            scope = file.user
        return None

    def find(self, name: str, source: Source, *, is_needed: bool = False) -> _Entry | None:
        """Return the definition that a name refers to in `source`, if there is one."""
        home = self.home_of(name, source, is_needed=is_needed)
        return None if home is None else self.entries[name, home]

    def find_outside(self, name: str, tariff: Source, users: Iterable[Source]) -> _Entry | None:
        """Return the first definition that one of a tariff's users has in place of the tariff's, if there is one."""
        inside = {None, tariff, *self._files[tariff].used}
        for user in users:
            if user in self._files and self.home_of(name, user) not in inside:
                return self.find(name, user)
        return None

    def visible(self) -> dict[str, _Entry]:
        """Return what each name stands for in the root file, in the order of the definitions."""
        entries = self.entries.items()
        return {name: entry for (name, home), entry in entries if home is self._unhidden(self._homes[name])}

    def hidings(self) -> Iterator[tuple[_Entry, _Entry]]:
        """Yield each definition that hides another, with the one that it hides."""
        for (name, home), entry in self.entries.items():
            if hidden := [other for other in self._homes[name] if self._hides(home, other)]:
                yield entry, self.entries[name, self._unhidden(hidden)]
