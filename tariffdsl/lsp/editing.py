"""Renaming and formatting. Neither may change what a rule file means."""

import re
from pathlib import Path

from lsprotocol import types

from tariffdsl.base.errors import TariffError, quoted
from tariffdsl.base.text import visible
from tariffdsl.language.load.loader import RULES
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import BUILT_IN_VALUES, FROM_METER, RAW_ENERGY
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.language.syntax.formatter import formatted
from tariffdsl.language.syntax.source import Problem, Span
from tariffdsl.language.syntax.statements import Input
from tariffdsl.lsp.navigation import find_occurrences
from tariffdsl.lsp.positions import LINE_END
from tariffdsl.lsp.snapshot import Snapshot, own_source
from tariffdsl.lsp.symbols import Occurrence, symbol_at, symbols_of
from tariffdsl.tools.check.problems import quick_problems


def _renamable(snapshot: Snapshot, path: Path, position: types.Position) -> Occurrence:
    found = symbol_at(*snapshot.cursor(path, position))
    if found is None or found.span.text in BUILT_IN_VALUES:
        raise TariffError("there is no name here that a rule file defines")
    symbol = found.symbol
    if symbol.name in (*FROM_METER, RAW_ENERGY) and isinstance(symbol.definitions[0].statement, Input):
        raise TariffError(f"a meter file supplies {symbol.name} by this name")
    return found


def rename_range(snapshot: Snapshot, path: Path, position: types.Position) -> types.Range:
    """Return the range of the name at the cursor, or refuse if it cannot be renamed."""
    return snapshot.range_of(_renamable(snapshot, path, position).span)


def _refuse_others_files(snapshot: Snapshot, name: str, paths: list[Path]) -> None:
    """The bundled files are the analyst's to change only in a checkout that the editor has open."""
    for path in paths:
        is_installed = "site-packages" in path.parts or not any(map(path.is_relative_to, snapshot.roots))
        if path.is_relative_to(RULES) and is_installed:
            raise TariffError(f"{name} stands in the bundled file {path.relative_to(RULES)}, which cannot be changed")


def _replaced(spans: list[Span], name: str) -> str:
    text = spans[0].source.text
    for span in sorted(spans, key=lambda each: each.start, reverse=True):
        text = text[: span.start] + name + text[span.end :]
    return text


def _bindings(book: Rulebook) -> list[tuple[int, str]]:
    """Describe which names refer to the same symbol, in a form that a safe rename leaves unchanged.

    Each written name gives the index of its symbol's first occurrence, and the symbol's kind.
    """
    places = sorted(
        ((span.source.name, span.start), number, symbol.kind)
        for number, symbol in enumerate(symbols_of(book))
        for span in symbol.places
    )
    firsts: dict[int, int] = {}
    return [(firsts.setdefault(number, count), kind) for count, (_, number, kind) in enumerate(places)]


def _errors(book: Rulebook) -> list[Problem]:
    return [problem for problem in quick_problems(book) if problem.severity == "error"]


def _refuse_other_meaning(before: Rulebook, after: Rulebook, name: str) -> None:
    errors = _errors(after)
    known = _errors(before)
    if len(errors) > len(known):
        lines = {problem.span.place for problem in known}
        new = next((problem for problem in errors if problem.span.place not in lines), errors[0])
        raise TariffError(f"renaming it to {name} would give an error at {new.span.place}: {new.message}")
    if _bindings(after) != _bindings(before) or len(after.hidings) != len(before.hidings):
        raise TariffError(f"{name} already stands for something else in {own_source(before).name}")


def rename(snapshot: Snapshot, path: Path, position: types.Position, new_name: str) -> types.WorkspaceEdit:
    """Rename a symbol in every file that has it, or refuse if that would change a tariff's meaning."""
    symbol = _renamable(snapshot, path, position).symbol
    name = visible(new_name).strip()
    if not re.fullmatch(r"[^\W\d]\w*", name):
        raise TariffError(f"{quoted(name)} is not a name", "use letters, digits and _, and begin with a letter")
    found = find_occurrences(snapshot, path, symbol)
    by_file: dict[Path, list[Span]] = {}
    for (file, _), span in found.spans.items():
        by_file.setdefault(file, []).append(span)
    _refuse_others_files(snapshot, symbol.name, list(by_file))
    texts = snapshot.texts | {file: _replaced(spans, name) for file, spans in by_file.items()}
    for root in dict.fromkeys(found.roots):
        before = snapshot.book(root)
        if broken := [file.parsed for file in before.files if symbol.name in file.parsed.unparsed_names]:
            raise TariffError(f"{broken[0].source.name} has a statement that cannot be read", "correct it first")
        _refuse_other_meaning(before, read_rulebook(root, with_examples=True, texts=texts), name)
    return types.WorkspaceEdit(
        {
            snapshot.uri_of(file): [types.TextEdit(snapshot.range_of(span), name) for span in spans]
            for file, spans in by_file.items()
        }
    )


def formatting(snapshot: Snapshot, path: Path) -> list[types.TextEdit]:
    """Return the edits that format the file, keeping its style of line ending."""
    typed = snapshot.typed(path)
    line_end = LINE_END.search(typed.text)
    text = formatted(own_source(snapshot.book(path))).replace("\n", line_end[0] if line_end else "\n")
    return [] if text == typed.text else [types.TextEdit(typed.whole, text)]
