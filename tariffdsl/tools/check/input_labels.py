"""Finds the labels that name no input, field or choice."""

from collections.abc import Iterator

from tariffdsl.base.errors import nearest, suggestion
from tariffdsl.language.load.loaded_file import LoadedFile
from tariffdsl.language.model.labels import declared_at, parts_of
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Name
from tariffdsl.language.syntax.source import Problem


def _known_inputs(book: Rulebook, file: LoadedFile) -> list[str]:
    """List the inputs that a file's labels are held to.

    A shared file may label what only some tariffs have, so it is held only to the inputs that it declares or uses.
    """
    sources = file.used | {file.parsed.source}
    return [name for name, each in book.inputs.items() if each.statement.span.source in sources]


def _unknown_part(declared: ast.Declared, path: tuple[Name, ...]) -> Problem | None:
    names = tuple(step.name for step in path)
    for position, step in enumerate(path[1:], start=1):
        owner = declared_at(declared, names[1:position])
        parts = parts_of(owner) if owner else []
        if step.name not in parts:
            hint = suggestion(step.name, parts) if parts else "leave it out"
            message = f"{'.'.join(names[:position])} has no field or choice {step.name}"
            return Problem(step.span, message, hint, "warning")
    return None


def _problems_in(book: Rulebook, file: LoadedFile) -> Iterator[Problem]:
    title = book.words.get("tariff")
    is_tariff = title is not None and title.span.source in file.used | {file.parsed.source}
    known = _known_inputs(book, file)
    seen = set()
    for path, _ in (row for each in file.parsed.statements if isinstance(each, ast.InputLabels) for row in each.rows):
        first = path[0]
        written = ".".join(step.name for step in path)
        if written in seen:
            yield Problem(first.span, f"{written} is labelled twice in this file", "remove one label", "warning")
        seen.add(written)
        if first.name in known:
            yield from filter(None, [_unknown_part(book.inputs[first.name].declared, path)])
        elif first.name in book.inputs or book.is_unparsed(first.name):
            continue
        elif is_tariff or nearest(first.name, known):
            yield Problem(first.span, f"there is no input {first.name}", suggestion(first.name, known), "warning")


def label_problems(book: Rulebook) -> Iterator[Problem]:
    """Report the slips among the labels of the file itself, and of each user's file that it uses."""
    for file in book.files:
        if file is book.files[0] or not file.is_library:
            yield from _problems_in(book, file)
