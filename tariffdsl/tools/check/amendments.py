"""Finds the amendments that no bill can read, in every group."""

from collections.abc import Iterator

from tariffdsl.engine.diagnostics.idle_amendments import (
    amendments_of,
    idle_cells,
    idle_everywhere,
    names_under,
    possible_zones,
)
from tariffdsl.inputs.values import name_among
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax.source import Problem


def idle_amendments(book: Rulebook) -> Iterator[Problem]:
    """Report each amendment, and each cell of one, that can change no bill."""
    if not book.is_tariff or book.problems:
        return
    for version in amendments_of(book):
        yield from idle_everywhere(book, version)
        known = names_under("group", *version.versions()[1:])
        for written in names_under("group", version):
            # A tariff for any group takes G12W as a new one, but a bill has the spelling of the amended table.
            group = (book.takes_any_group and name_among(written, known)) or written
            yield from idle_cells(book, version, group, possible_zones(book, version, group))
