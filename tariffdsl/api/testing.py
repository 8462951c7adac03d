"""Runs the examples in rule files, and compares stored bills."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from tariffdsl.api.arguments import (
    without_days,
)
from tariffdsl.api.result import Forms, Result
from tariffdsl.base.text import counted
from tariffdsl.engine.accounts.account import plan_for
from tariffdsl.engine.accounts.combining import refuse_mismatch
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.diagnostics.tracing import Trace
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill
from tariffdsl.inputs.documents import InputFile
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import load_rulebook, read_rulebook
from tariffdsl.language.syntax.source import RuleError, Span
from tariffdsl.output.bill_data import FORMAT
from tariffdsl.tools.check.examples import example_faults
from tariffdsl.tools.mutate.run import all_mutants, try_mutants
from tariffdsl.tools.test.coverage import Coverage
from tariffdsl.tools.test.examples import run_examples
from tariffdsl.tools.test.snapshots import check_snapshots

Progress = Callable[[int, str], AbstractContextManager[Callable[[int], None]]]


def _ignore(_: object) -> None:
    """Show nothing, since a program gets all of it in the result."""


def _no_progress(count: int, label: str) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(_ignore)


def _change(span: Span, description: str) -> dict[str, object]:
    return {"file": span.source.name, "line": span.line, "description": description}


def _bill(books: Books, inputs: InputFile) -> Bill:
    """A stored refusal names no line of its input, so that it survives an edit of the file."""
    return bills_of(read_account(books, inputs, monthly=False))[0]


def _shared_files(names: list[str]) -> dict[str, Path]:
    """Find the shared files among the named ones. They have no examples, but can be mutated."""
    books = {name: read_rulebook(name) for name in names}
    return {name: book.files[0].path for name, book in books.items() if not book.is_tariff and not book.problems}


class TestRun:
    """One run of the tests. It can be long, so it also hands each piece of its report over as it comes."""

    def __init__(
        self,
        show: Callable[[str], None] = _ignore,
        tell: Callable[[str], None] = _ignore,
        progress: Progress = _no_progress,
    ) -> None:
        self._show = show
        self._tell = tell
        self._progress = progress
        self._texts: list[str] = []
        self._remarks: list[str] = []
        self._data: dict[str, Any] = {"format": FORMAT, "examples": []}

    def _say(self, text: str) -> None:
        self._texts.append(text)
        self._show(text)

    def _remark(self, text: str) -> None:
        self._remarks.append(text)
        self._tell(text)

    def _examples(self, books: list[Rulebook], with_coverage: bool) -> bool:
        if faults := [fault for book in books for fault in example_faults(book)]:
            raise RuleError(*faults)
        coverage = Coverage()
        failed = 0
        for book in books:
            trace = Trace()
            outcomes = run_examples(book, trace.plan_for if with_coverage else plan_for)
            if with_coverage:
                coverage.add(book, trace.reached, [outcome.bill for outcome in outcomes if outcome.bill])
            failing = [outcome for outcome in outcomes if outcome.failures]
            failed += len(failing)
            result = (
                f"{len(outcomes) - len(failing)} passed, {len(failing)} failed" if outcomes else "it has no examples"
            )
            failures = [str(failure) for outcome in failing for failure in outcome.failures]
            passed = len(outcomes) - len(failing)
            self._data["examples"].append(
                {"tariff": book.name, "passed": passed, "failed": len(failing), "failures": failures}
            )
            self._say("\n\n".join([*failures, f"{book.name}: {result}"]))
        if with_coverage:
            self._data["not_reached"] = [_change(target.span, target.description) for target in coverage.missed()]
            self._say(
                "\n".join(
                    [*(f"{target.span}: {target.description}" for target in coverage.missed()), coverage.summary()]
                )
            )
        return not failed

    def _mutants(self, books: list[Rulebook], shared: list[Path]) -> bool:
        mutants = all_mutants(books, shared)
        with self._progress(len(mutants), "Mutating") as advance:
            outcome = try_mutants(mutants, advance)
        for mutant, is_reached in outcome.survivors:
            verdict = "no example notices" if is_reached else "no example reaches this"
            self._say(f"{mutant.span}: {mutant.description}, and {verdict}")
        self._data["not_noticed"] = [_change(mutant.span, mutant.description) for mutant, _ in outcome.survivors]
        tried = outcome.noticed + len(outcome.survivors)
        self._say(f"The examples notice {outcome.noticed} of {counted(tried, 'change')}.")
        return not outcome.survivors

    def _snapshots(self, rules: Sequence[str], folder: Path, update: bool) -> bool:
        books = tuple(map(load_rulebook, rules))
        refuse_mismatch(books)
        snapshots = check_snapshots(partial(_bill, books), folder, update=update)
        self._data["snapshots"] = [snapshot._asdict() for snapshot in snapshots]
        wording = {
            "changed": "the bill changed",
            "new": "there was no stored bill",
            "stale": "this stored bill has no input",
        }
        for snapshot in snapshots:
            if snapshot.state != "same":
                self._say("\n  ".join([f"{snapshot.path}: {wording[snapshot.state]}", *snapshot.changes]))
        counts = Counter(snapshot.state for snapshot in snapshots)
        differing = counts["changed"] + counts["new"]
        advice = ""
        if differing:
            advice = "; stored" if update else "; --update accepts them"
        self._say(f"Snapshots: {counts['same']} the same, {counts['changed']} changed, {counts['new']} new{advice}.")
        return update or not differing

    def result(
        self, rules: Sequence[str], *, coverage: bool, mutate: bool, snapshots: Path | None, update: bool
    ) -> Result:
        """Run the examples, and then whatever else is asked for."""
        names, notes = without_days(rules, "each example has its own days")
        for note in notes:
            self._remark(note)
        shared = _shared_files(names) if mutate else {}
        books = [load_rulebook(name, with_examples=True) for name in names if name not in shared]
        examples_pass = self._examples(books, coverage)
        mutants_pass = True
        if mutate and not examples_pass:
            self._remark("Nothing is mutated while an example fails.")
        elif mutate:
            mutants_pass = self._mutants(books, list(shared.values()))
        snapshots_pass = not snapshots or self._snapshots(rules, snapshots, update)
        forms = Forms(self._data.copy, partial("\n".join, self._texts))
        return Result("test", forms, ok=examples_pass and mutants_pass and snapshots_pass, remarks=self._remarks)
