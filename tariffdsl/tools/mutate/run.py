"""Mutates the named files, and finds the mutants that survive the examples of every named tariff."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.tools.mutate.mutants import Mutant, mutated
from tariffdsl.tools.mutate.targets import mutants_of, own_files
from tariffdsl.tools.mutate.trial import Trial

# Each rulebook has its own copy of a mutant, since it may have parsed the file by itself.
Copies = dict[Rulebook, Mutant]


class Survivor(NamedTuple):
    mutant: Mutant
    is_reached: bool


class Outcome(NamedTuple):
    """What became of the mutants that load. One that does not load says nothing of the examples."""

    noticed: int
    survivors: list[Survivor]


def _files_to_mutate(tariffs: Sequence[Rulebook], shared: Sequence[Path]) -> set[Path]:
    used = {file.path.resolve() for book in tariffs for file in book.files}
    for path in shared:
        if path.resolve() not in used:
            raise TariffError("this has no examples of its own", "also name a tariff that uses it", place=path)
    own = [book.loaded.files[source].path for book in tariffs for source in own_files(book)]
    return {path.resolve() for path in (*own, *shared)}


def all_mutants(tariffs: Sequence[Rulebook], shared: Sequence[Path]) -> list[Copies]:
    """List the mutants of the tariffs' own files, and of some shared files that they use."""
    paths = _files_to_mutate(tariffs, shared)
    found: dict[tuple[Path, int, str], Copies] = {}
    for book in tariffs:
        for source, file in book.loaded.files.items():
            if (path := file.path.resolve()) in paths:
                for mutant in mutants_of(book, source):
                    found.setdefault((path, mutant.span.start, mutant.description), {})[book] = mutant
    return list(found.values())


def try_mutants(mutants: list[Copies], advance: Callable[[int], None]) -> Outcome:
    """Run the examples against each mutant."""
    trials = {book: Trial(book) for book in dict.fromkeys(book for copies in mutants for book in copies)}
    noticed = 0
    survivors = []
    for copies in mutants:
        if any(trials[book].notices(mutant) for book, mutant in copies.items()):
            noticed += 1
        elif any(not mutated(book, mutant).problems for book, mutant in copies.items()):
            is_reached = any(trials[book].reaches(mutant) for book, mutant in copies.items())
            survivors.append(Survivor(next(iter(copies.values())), is_reached))
        advance(1)
    return Outcome(noticed, survivors)
