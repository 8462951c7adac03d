"""The command that runs the examples in rule files, and compares stored bills."""

from collections import Counter
from pathlib import Path

import click

from tariffdsl.api import load
from tariffdsl.cli.shell import FILE, counted, finish, progress_bar, rules_argument, show, tell, without_days
from tariffdsl.engine.accounts.account import plan_for
from tariffdsl.engine.diagnostics.tracing import Trace
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import load_rulebook, read_rulebook
from tariffdsl.language.syntax.source import RuleError
from tariffdsl.tools.check.examples import example_faults
from tariffdsl.tools.mutate.run import all_mutants, try_mutants
from tariffdsl.tools.test.coverage import Coverage
from tariffdsl.tools.test.examples import run_examples
from tariffdsl.tools.test.snapshots import check_snapshots


def _test_examples(books: list[Rulebook], with_coverage: bool) -> bool:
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
        result = f"{len(outcomes) - len(failing)} passed, {len(failing)} failed" if outcomes else "it has no examples"
        failures = [str(failure) for outcome in failing for failure in outcome.failures]
        show("\n\n".join([*failures, f"{book.name}: {result}"]))
    if with_coverage:
        show("\n".join([*(f"{target.span}: {target.description}" for target in coverage.missed()), coverage.summary()]))
    return not failed


def _test_mutants(books: list[Rulebook], shared: list[Path]) -> bool:
    mutants = all_mutants(books, shared)
    with progress_bar(len(mutants), "Mutating") as advance:
        outcome = try_mutants(mutants, advance)
    for mutant, is_reached in outcome.survivors:
        verdict = "no example notices" if is_reached else "no example reaches this"
        show(f"{mutant.span}: {mutant.description}, and {verdict}")
    tried = outcome.noticed + len(outcome.survivors)
    show(f"The examples notice {outcome.noticed} of {counted(tried, 'change')}.")
    return not outcome.survivors


def _shared_files(names: list[str]) -> dict[str, Path]:
    """Find the shared files among the named ones. They have no examples, but can be mutated."""
    books = {name: read_rulebook(name) for name in names}
    return {name: book.files[0].path for name, book in books.items() if not book.is_tariff and not book.problems}


def _test_snapshots(rules: tuple[str, ...], folder: Path, update: bool) -> bool:
    snapshots = check_snapshots(load(*rules).bill, folder, update=update)
    wording = {
        "changed": "the bill changed",
        "new": "there was no stored bill",
        "stale": "this stored bill has no input",
    }
    for snapshot in snapshots:
        if snapshot.state != "same":
            show("\n  ".join([f"{snapshot.path}: {wording[snapshot.state]}", *snapshot.changes]))
    counts = Counter(snapshot.state for snapshot in snapshots)
    differing = counts["changed"] + counts["new"]
    advice = ""
    if differing:
        advice = "; stored" if update else "; --update accepts them"
    show(f"Snapshots: {counts['same']} the same, {counts['changed']} changed, {counts['new']} new{advice}.")
    return update or not differing


@click.command()
@rules_argument
@click.option("--coverage", is_flag=True, help="List the charges, branches and table cells that no example reaches.")
@click.option(
    "--mutate", is_flag=True, help="Change each figure and hour, and list the changes that no example notices."
)
@click.option(
    "--snapshots",
    type=FILE,
    metavar="DIR",
    help="Also bill each input in DIR, under all the RULES, against its stored bill.",
)
@click.option("--update", is_flag=True, help="Store the new bills as the expected ones.")
def test(rules: tuple[str, ...], coverage: bool, mutate: bool, snapshots: Path | None, update: bool) -> None:
    """Run the examples in rule files."""
    if update and not snapshots:
        raise click.UsageError("--update needs --snapshots DIR")
    names = without_days(rules, "each example has its own days")
    shared = _shared_files(names) if mutate else {}
    books = [load_rulebook(name, with_examples=True) for name in names if name not in shared]
    examples_pass = _test_examples(books, coverage)
    mutants_pass = True
    if mutate and not examples_pass:
        tell("Nothing is mutated while an example fails.")
    elif mutate:
        mutants_pass = _test_mutants(books, list(shared.values()))
    snapshots_pass = not snapshots or _test_snapshots(rules, snapshots, update)
    finish(examples_pass and mutants_pass and snapshots_pass)
