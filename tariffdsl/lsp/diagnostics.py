"""Turns a file's problems into the editor's diagnostics and quick fixes."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from lsprotocol import types

from tariffdsl.base import limits
from tariffdsl.base.errors import Fix
from tariffdsl.language.load.loader import used_path
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax.source import Problem, Source, Span, in_order
from tariffdsl.language.syntax.statements import Use
from tariffdsl.lsp.snapshot import Snapshot, own_source

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "hint": types.DiagnosticSeverity.Hint,
}
_MOST_FIXES = 8
_START = types.Range(types.Position(0, 0), types.Position(0, 0))


class FixableDiagnostic(NamedTuple):
    """A diagnostic, with its quick fixes by title."""

    diagnostic: types.Diagnostic
    fixes: dict[str, types.TextEdit]


def file_diagnostic(message: str, severity: str = "error") -> FixableDiagnostic:
    """Make a diagnostic that is about the whole file."""
    return FixableDiagnostic(types.Diagnostic(_START, message, _SEVERITIES[severity], source="tariffdsl"), {})


def _fixes(problem: Problem) -> Iterator[tuple[str, Span, str]]:
    """Yield each fix's title, the span that it replaces, and the new text."""
    span, hint = problem.span, problem.hint
    if not isinstance(hint, Fix) or len(hint.choices) > _MOST_FIXES:
        return
    if not hint.word:
        start = span.source.line_starts[span.line - 1]
        for choice in hint.choices:
            title = f"Write `{choice.strip()}` before it" if choice.strip() else "Indent the line"
            yield title, Span(span.source, start, start), choice
    elif found := re.search(rf"(?<!\w){re.escape(hint.word)}(?!\w)", span.text):
        word = Span(span.source, span.start + found.start(), span.start + found.end())
        yield from ((f"Change to {choice}", word, choice) for choice in hint.choices)


def _use_line(snapshot: Snapshot, book: Rulebook, other: Path) -> Span:
    """Find the `use` statement that brings in the other file, however indirectly."""
    own = book.files[0]
    files = {snapshot.path_of(file.parsed.source): file for file in book.files}
    for use in own.parsed.statements:
        path = used_path(use, own.path, snapshot.texts) if isinstance(use, Use) else None
        file = files.get(path.resolve()) if path else None
        if file and other in map(snapshot.path_of, (file.parsed.source, *file.used)):
            return use.span
    return Span(own_source(book), 0, 0)


def diagnostics_of(
    snapshot: Snapshot, path: Path, problems: Iterable[Problem], paths: Mapping[Source, Path]
) -> list[FixableDiagnostic]:
    """Convert problems to diagnostics.

    A problem in a used file is shown on the `use` line, with a link to its own place.
    """
    shown = []
    everywhere = (each for problem in problems for each in (problem, *problem.repeats))
    by_severity = sorted(in_order(everywhere), key=lambda problem: _SEVERITIES[problem.severity].value)
    for problem in by_severity[: limits.REPORTED_PROBLEMS]:
        home = paths.get(problem.span.source) or snapshot.path_of(problem.span.source)
        typed = snapshot.typed(home)
        severity = _SEVERITIES[problem.severity]
        message = problem.message + (f"; {problem.hint}" if problem.hint else "")
        diagnostic = types.Diagnostic(typed.range_of(problem.span), message, severity, source="tariffdsl")
        fixes = {}
        if home == path:
            fixes = {title: types.TextEdit(typed.range_of(span), text) for title, span, text in _fixes(problem)}
        else:
            place = types.Location(snapshot.uri_of(home), diagnostic.range)
            diagnostic.related_information = [types.DiagnosticRelatedInformation(place, problem.message)]
            diagnostic.range = snapshot.range_of(_use_line(snapshot, snapshot.book(path), home))
            diagnostic.message = f"{problem.span.place}: {message}"
        shown.append(FixableDiagnostic(diagnostic, fixes))
    return shown


def quick_fixes(uri: str, shown: Iterable[FixableDiagnostic], asked: types.Range) -> list[types.CodeAction]:
    """List the fixes for the problems on the lines that the editor asks about."""
    return [
        types.CodeAction(
            title,
            types.CodeActionKind.QuickFix,
            [diagnostic],
            is_preferred=len(fixes) == 1,
            edit=types.WorkspaceEdit({uri: [edit]}),
        )
        for diagnostic, fixes in shown
        if diagnostic.range.start.line <= asked.end.line and asked.start.line <= diagnostic.range.end.line
        for title, edit in fixes.items()
    ]
