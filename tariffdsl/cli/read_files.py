"""Lists the files that a command reads, so that it writes over none of them."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import typed_path
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.documents import InputFile, typed_value

if TYPE_CHECKING:
    from tariffdsl.batch.tasks import Terms
    from tariffdsl.tables.coded.rows import CodedRows


def rule_files(books: Books) -> list[Path]:
    """List the rule files that were named, and those that they use."""
    return [file.path for book in books for file in book.files]


def with_contents(paths: Iterable[Path]) -> Iterator[Path]:
    """Yield each path, and a folder's data files too, since one of them may be a link to another place."""
    for path in paths:
        yield path
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            # This imports NumPy, which a bill from readings does not need.
            from tariffdsl.meters.read.sources import files_in

            # Whoever reads the folder will say what is wrong with it.
            with suppress(TariffError):
                yield from files_in(path)


def _inputs_of_files(books: Books) -> set[str]:
    return {"meter", *(name for book in books for name, each in book.inputs.items() if each.declared.kind == "series")}


def _file_names(key: str, value: object, file_inputs: set[str]) -> Iterator[tuple[str, str]]:
    """Yield each file that a value names, with its input's dotted key, which may begin with a tariff or a group."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _file_names(f"{key}.{name}", inner, file_inputs)
    elif isinstance(value, list):
        for item in value:
            yield from _file_names(key, item, file_inputs)
    elif isinstance(value, str) and value:
        while key.endswith(".file"):
            key = key.removesuffix(".file")
        if key.rpartition(".")[2] in file_inputs:
            yield key, value


def files_of_input(books: Books, inputs: InputFile) -> Iterator[Path]:
    """Yield the input file, and the meter and price files that it names."""
    yield inputs.path
    file_inputs = _inputs_of_files(books)
    for name, value in inputs.items():
        named = _file_names(name, value, file_inputs)
        yield from with_contents(typed_path(inputs.folder_for(key), file) for key, file in named)


def _typed_texts(terms: "Terms", rows: "CodedRows", file_inputs: set[str]) -> Iterator[tuple[str, str]]:
    """Yield each setting, and each cell that could name a file, with its column's name."""
    yield from terms.row_format.settings
    for name, column in zip(terms.row_format.names, rows.columns, strict=True):
        is_of_files = not file_inputs.isdisjoint(name.split("."))
        # A table of inputs in one cell, such as a tariff's, may name a file too.
        yield from ((name, cell) for cell in column.values if is_of_files or cell.startswith("{"))


def files_of_accounts(terms: "Terms", rows: "CodedRows") -> Iterator[Path]:
    """Yield the meter and price files that a row or --set names. A row that will be refused counts too."""
    file_inputs = _inputs_of_files(terms.rules.books)
    for name, text in dict.fromkeys(_typed_texts(terms, rows, file_inputs)):
        try:
            value = typed_value(text, name)
        except TariffError:
            continue  # Billing the row will say what is wrong.
        for key, file in _file_names(name, value, file_inputs):
            # A path under a tariff's or a group's name starts at the working folder.
            folders = {terms.folder_for(key)} if key in file_inputs else {terms.folder_for(key), Path()}
            yield from with_contents(typed_path(folder, file) for folder in folders)
