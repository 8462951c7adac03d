"""Runs the examples and the slow checks in a worker process, which the server can kill at any moment."""

import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import polish
from tariffdsl.base.interpreter import tune_interpreter
from tariffdsl.engine.accounts.account import plan_for
from tariffdsl.language.load.loader import Texts
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.language.syntax.source import Problem, Source, Span
from tariffdsl.tools.check.examples import example_faults
from tariffdsl.tools.check.problems import slow_problems
from tariffdsl.tools.test.examples import Outcome, run_example

LENGTH_BYTES = 8


class Verdict(NamedTuple):
    """The result of one example, as its code lens shows it."""

    span: Span
    text: str


class Findings(NamedTuple):
    problems: list[Problem]
    verdicts: list[Verdict]
    # The spans are copies, so their sources are not those of the server's own rulebook.
    paths: dict[Source, Path]


class Job(NamedTuple):
    work: Callable[[Rulebook], Findings]
    path: Path
    texts: Texts


def _findings(book: Rulebook, problems: list[Problem], verdicts: list[Verdict]) -> Findings:
    return Findings(problems, verdicts, {file.parsed.source: file.path.resolve() for file in book.files})


def _verdict(outcomes: list[Outcome]) -> str:
    failed = sum(bool(outcome.failures) for outcome in outcomes)
    bill = outcomes[0].bill
    if len(outcomes) > 1:
        return f"✗ fails in {failed} of {len(outcomes)} rows" if failed else f"✓ passes in all {len(outcomes)} rows"
    result = f"{polish(bill.net)} zł net, {polish(bill.due)} zł due" if bill else "refused"
    return f"✗ fails: {result}" if failed else f"✓ passes: {result}"


def run_examples(book: Rulebook) -> Findings:
    """Run the file's examples, and give a verdict on each."""
    # A file of further examples gets its verdicts when it is open itself.
    examples = [example for example in book.examples if example.span.source is book.loaded.root]
    if book.problems or any(example_faults(book)) or not book.is_tariff:
        reason = "correct the errors first" if book.is_tariff else "this file is not a tariff"
        return _findings(book, [], [Verdict(example.span, f"not run: {reason}") for example in examples])
    problems = []
    verdicts = []
    for example in examples:
        outcomes = run_example(book, example, plan_for)
        problems += [failure for outcome in outcomes for failure in outcome.failures]
        verdicts.append(Verdict(example.span, _verdict(outcomes)))
    return _findings(book, problems, verdicts)


def run_checks(book: Rulebook) -> Findings:
    return _findings(book, slow_problems(book), [])


def framed(message: object) -> bytes:
    """Pickle a message, and prefix its length."""
    data = pickle.dumps(message)
    return len(data).to_bytes(LENGTH_BYTES) + data


def serve() -> None:
    """Answer jobs from the server, on pipes that only the two of them have."""
    if sys.platform != "win32":
        # Answers to typing come first, even on one core.
        os.nice(10)
    tune_interpreter()
    while length := sys.stdin.buffer.read(LENGTH_BYTES):
        job: Job = pickle.loads(sys.stdin.buffer.read(int.from_bytes(length)))
        try:
            found = job.work(read_rulebook(job.path, with_examples=True, texts=job.texts))
        except TariffError:
            # The quick check has said why the file cannot be read.
            found = Findings([], [], {})
        sys.stdout.buffer.write(framed(found))
        sys.stdout.buffer.flush()
