"""Runs a tariff's examples against its mutants."""

from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve

from tariffdsl.engine.accounts.account import plan_for
from tariffdsl.engine.diagnostics.tracing import Trace
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax.source import Span
from tariffdsl.language.syntax.statements import Example
from tariffdsl.tools.mutate.mutants import Mutant, mutated
from tariffdsl.tools.test.examples import run_example


class _Test(NamedTuple):
    """The least that can be run by itself: one case of an example, or a whole sequence."""

    example: Example
    evaluated: frozenset[Span]
    has_meter: bool

    def can_notice(self, mutant: Mutant) -> bool:
        if mutant.needs_meter:
            return self.has_meter
        return not mutant.evaluated or not mutant.evaluated.isdisjoint(self.evaluated)


def _single_tests(example: Example) -> Iterator[Example]:
    if example.is_sequence:
        yield example
    else:
        yield from (evolve(example, cases=(case,)) for case in example.cases)


def _fails(book: Rulebook, example: Example) -> bool:
    return any(outcome.failures for outcome in run_example(book, example, plan_for))


class Trial:
    """Holds what each of a tariff's examples evaluates, so that a mutant is run only against those that reach it."""

    def __init__(self, book: Rulebook) -> None:
        self.book = book
        self._tests = []
        trace = Trace()
        for example in (single for each in book.examples for single in _single_tests(each)):
            trace.reached.clear()
            run_example(book, example, trace.plan_for)
            paths = {entry.path.partition(".")[0] for case in example.cases for entry in case.given}
            self._tests.append(_Test(example, frozenset(trace.reached), "meter" in paths))

    def reaches(self, mutant: Mutant) -> bool:
        return any(test.can_notice(mutant) for test in self._tests)

    def notices(self, mutant: Mutant) -> bool:
        """Tell whether the changed file loads, and an example then fails."""
        tests = [test for test in self._tests if test.can_notice(mutant)]
        if not tests:
            return False
        changed = mutated(self.book, mutant)
        if changed.problems:
            return False
        for test in tests:
            if _fails(changed, test.example):
                # The next mutant is near this one, so the same example is likely to notice it.
                self._tests.remove(test)
                self._tests.insert(0, test)
                return True
        return False
