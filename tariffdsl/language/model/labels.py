"""Finds what a form calls an input, a field or a choice. No bill reads these labels."""

from functools import lru_cache

from tariffdsl.language.load.loaded_file import LoadedFile
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Input
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.parser import skipped_input_labels
from tariffdsl.language.syntax.source import one_line


def input_label(book: Rulebook, *path: str) -> str | None:
    """Return the label of an input, or of a field or a choice of it, if it has one.

    The path is (input,), (input, field), (input, choice) or (input, field, choice). A choice that is a number is
    spelt as its declaration spells it. A choice or a zone with no label of its own has the one that bills use.
    """
    if not path or path[0] not in book.inputs:
        return None
    if label := _labels_of(book).get(path):
        return label
    statement = book.inputs[path[0]].statement
    if len(path) == 1:
        return statement.carrying.label if statement.carrying else None
    owner = declared_at(statement.declared, path[1:-1])
    if owner is None:
        return None
    has_zones = owner.zoning or owner.kind in ("zone", "zone_hours")
    is_choice = owner.choices and path[-1] in parts_of(owner)
    return book.labels.get(path[-1]) if has_zones or is_choice else None


def parts_of(declared: ast.Declared) -> list[str]:
    """List the fields or the choices of a type, as a label's path names them."""
    fields = [field.name.name for field in declared.fields]
    return fields or [one_line(choice.span.text) for choice in declared.choices]


def declared_at(declared: ast.Declared, fields: tuple[str, ...]) -> ast.Declared | None:
    """Follow a path of fields into a type. Return None if one of them is not there."""
    for name in fields:
        field = next((each for each in declared.fields if each.name.name == name), None)
        if field is None:
            return None
        declared = field.declared
    return declared


def is_labelled_by(book: Rulebook, input: Input, file: LoadedFile) -> bool:
    """Tell whether a file's labels hold for an input.

    A bundled file's hold only for bundled inputs and amendments of them. A user's own may mean something else.
    """
    if not file.is_library:
        return True
    name = input.statement.name.span
    for amendment in reversed(book.amendments):
        if amendment.span == name:
            name = amendment.definition
    return book.loaded.files[name.source].is_library


def _rank(file: LoadedFile) -> tuple[bool, int]:
    """Order files so that a user's come after the bundled ones, and each comes after those that it uses."""
    return not file.is_library, len(file.used)


def _statements_in(file: LoadedFile) -> list[ast.InputLabels]:
    statements = list(file.parsed.statements)
    if file.is_bundled:
        statements += skipped_input_labels(file.parsed.source)
    return [each for each in statements if isinstance(each, ast.InputLabels)]


@lru_cache(maxsize=32)
def _labels_of(book: Rulebook) -> dict[tuple[str, ...], str]:
    labels = {}
    for file in sorted(book.files, key=_rank):
        for statement in _statements_in(file):
            for path, text in statement.rows:
                input = book.inputs.get(path[0].name)
                if input and is_labelled_by(book, input, file):
                    labels[tuple(step.name for step in path)] = text.words
    return labels
