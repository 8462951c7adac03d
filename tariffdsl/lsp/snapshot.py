"""The rule files at one moment: the editor's unsaved texts, over what is on disk."""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lsprotocol.types import Location, Position, Range
from pygls.uris import from_fs_path

from tariffdsl.base import limits
from tariffdsl.base.files import read_bytes
from tariffdsl.base.text import encoding_of
from tariffdsl.language.load.loader import SUFFIX
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.language.syntax.source import Source, Span
from tariffdsl.lsp.positions import TypedText

_MOST_FOLDERS = 5_000
_SKIPPED_FOLDERS = ("node_modules", "site-packages", "__pycache__")


class Document(NamedTuple):
    uri: str
    text: str
    version: int


class Cursor(NamedTuple):
    """A place in the file that a rulebook was read from."""

    book: Rulebook
    source: Source
    offset: int


def own_source(book: Rulebook) -> Source:
    """Return the file that the rulebook was read from, as opposed to those that it uses."""
    return book.files[0].parsed.source


def _folders_under(root: Path) -> Iterator[tuple[str, list[str]]]:
    for folder, inner, names in os.walk(root):
        inner[:] = sorted(name for name in inner if not name.startswith(".") and name not in _SKIPPED_FOLDERS)
        yield folder, names


class Snapshot:
    """Reads rule files and caches them, so any change needs a new snapshot."""

    def __init__(self, documents: Mapping[Path, Document], encoding: str, roots: Sequence[Path]) -> None:
        self.documents = dict(documents)
        self.roots = tuple(roots)
        self._encoding = encoding
        self.texts = {path: document.text for path, document in documents.items()}
        self._books: dict[Path, Rulebook] = {}
        self._paths: dict[Source, Path] = {}
        self._typed: dict[Path, TypedText] = {}

    def book(self, path: Path) -> Rulebook:
        if path not in self._books:
            book = self._books[path] = read_rulebook(path, with_examples=True, texts=self.texts)
            self._paths |= {file.parsed.source: file.path.resolve() for file in book.files}
        return self._books[path]

    def path_of(self, source: Source) -> Path:
        """Return the path of a source, which must be in one of this snapshot's rulebooks."""
        return self._paths[source]

    def typed(self, path: Path) -> TypedText:
        """Return a file's text from the editor if it is open, and otherwise from disk."""
        if path not in self._typed:
            text = self.texts.get(path)
            if text is None:
                data = read_bytes(path, limits.RULE_FILE_BYTES)
                text = data.decode(encoding_of(data), "replace")
            self._typed[path] = TypedText(text, self._encoding)
        return self._typed[path]

    def uri_of(self, path: Path) -> str:
        if path in self.documents:
            return self.documents[path].uri
        return from_fs_path(str(path)) or path.as_uri()

    def range_of(self, span: Span) -> Range:
        return self.typed(self.path_of(span.source)).range_of(span)

    def location_of(self, span: Span) -> Location:
        return Location(self.uri_of(self.path_of(span.source)), self.range_of(span))

    def cursor(self, path: Path, position: Position) -> Cursor:
        book = self.book(path)
        return Cursor(book, own_source(book), self.typed(path).offset_of(own_source(book), position))

    def rule_files(self) -> list[Path]:
        """List the rule files that are open, beside an open one, or in the workspace folders."""
        folders = [each for root in self.roots for each in islice(_folders_under(root), _MOST_FOLDERS)]
        folders += [each for path in self.documents for each in islice(_folders_under(path.parent), 1)]
        saved = (Path(folder, name).resolve() for folder, names in folders for name in names if name.endswith(SUFFIX))
        return list(dict.fromkeys([*self.documents, *(path for path in saved if path.is_file())]))
