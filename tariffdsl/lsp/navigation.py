"""Definitions, references and the outline."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lsprotocol import types

from tariffdsl.base.errors import TariffError
from tariffdsl.language.load.loader import load_files, used_path
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Span, one_line
from tariffdsl.lsp.snapshot import Snapshot, own_source
from tariffdsl.lsp.symbols import Symbol, defined_by, symbol_at, symbols_of

_ICONS: dict[type, types.SymbolKind] = {
    ast.Charge: types.SymbolKind.Event,
    ast.Example: types.SymbolKind.Method,
    ast.Group: types.SymbolKind.EnumMember,
    ast.Input: types.SymbolKind.Property,
    ast.Let: types.SymbolKind.Variable,
    ast.Needs: types.SymbolKind.Interface,
    ast.Table: types.SymbolKind.Array,
}
# A place that is the same in every rulebook that holds its file.
Place = tuple[Path, int]


class Occurrences(NamedTuple):
    """One name in all the tariffs that have it."""

    spans: dict[Place, Span]
    definitions: set[Place]
    # The files that those tariffs were read from.
    roots: list[Path]


def place_of(snapshot: Snapshot, span: Span) -> Place:
    return snapshot.path_of(span.source), span.start


def definitions(snapshot: Snapshot, path: Path, position: types.Position) -> list[types.Location]:
    """Find where the name at the cursor is defined. On a `use` or `replaces` line, it finds that file."""
    book, source, offset = snapshot.cursor(path, position)
    for use in book.files[0].parsed.statements:
        if isinstance(use, ast.Use | ast.Replacement) and use.span.start <= offset <= use.span.end:
            used = used_path(use, path, snapshot.texts)
            top = types.Position(0, 0)
            return [types.Location(snapshot.uri_of(used.resolve()), types.Range(top, top))] if used else []
    if found := symbol_at(book, source, offset):
        named = found.symbol.definitions
        if found.symbol.kind == "zone":
            # A zone is named again by each group that has it.
            named = named[:1]
        return [snapshot.location_of(each.name) for each in named]
    return []


def _namesakes(snapshot: Snapshot, name: str) -> Iterator[tuple[Path, Symbol]]:
    for path in snapshot.rule_files():
        # Not every .tar file is a rule file.
        with suppress(TariffError):
            sources = load_files(path, with_examples=True, texts=snapshot.texts).files
            if any(name in source.text for source in sources):
                yield from ((path, symbol) for symbol in symbols_of(snapshot.book(path)) if symbol.name == name)


def find_occurrences(snapshot: Snapshot, path: Path, symbol: Symbol) -> Occurrences:
    """Find a symbol in every tariff that has it.

    A shared file links the tariffs that use it, so the search repeats until it finds no more.
    """
    found = Occurrences({}, set(), [])
    joining = [(path, symbol)]
    others = [] if symbol.kind == "local" else list(_namesakes(snapshot, symbol.name))
    while joining:
        for root, each in joining:
            found.spans.update({place_of(snapshot, span): span for span in each.places})
            found.definitions.update(place_of(snapshot, defined.name) for defined in each.definitions)
            found.roots.append(root)
        touches = [any(place_of(snapshot, span) in found.spans for span in each.places) for _, each in others]
        joining = [other for other, is_same in zip(others, touches, strict=True) if is_same]
        others = [other for other, is_same in zip(others, touches, strict=True) if not is_same]
    return found


def references(
    snapshot: Snapshot, path: Path, position: types.Position, with_definitions: bool
) -> list[types.Location]:
    """List the uses of the name at the cursor, in all tariffs that share it."""
    if (at := symbol_at(*snapshot.cursor(path, position))) is None:
        return []
    found = find_occurrences(snapshot, path, at.symbol)
    places = sorted(place for place in found.spans if with_definitions or place not in found.definitions)
    return [snapshot.location_of(found.spans[place]) for place in places]


def _entries(statement: ast.Statement) -> Iterator[tuple[str, Span, str]]:
    """Yield the statement's outline entries, each as a name, the name's span and a detail."""
    first_word = statement.span._replace(end=statement.span.start + len(statement.span.text.split(maxsplit=1)[0]))
    if isinstance(statement, ast.Example):
        yield statement.title.strip() or "example", first_word, "example"
    elif isinstance(statement, ast.Zones):
        yield one_line(statement.span.text.partition("\n")[0]), first_word, ""
    label = statement.label.words if isinstance(statement, ast.Charge) else ""
    dates = str(statement.dates) if isinstance(statement, ast.Let | ast.Table | ast.Window) else ""
    detail = " ".join(filter(None, (label, dates, statement.clause and f"§ {statement.clause}")))
    yield from ((each.name.text, each.name, detail) for each in defined_by(statement) if each.kind != "zone")


def outline(snapshot: Snapshot, path: Path) -> list[types.DocumentSymbol]:
    """List what the file itself defines, in order."""
    book = snapshot.book(path)
    return [
        types.DocumentSymbol(
            name,
            _ICONS.get(type(statement), types.SymbolKind.Constant),
            snapshot.range_of(Span(own_source(book), statement.span.start, max(statement.span.end, span.end))),
            snapshot.range_of(span),
            detail,
        )
        for statement in book.files[0].parsed.statements
        for name, span, detail in _entries(statement)
    ]
