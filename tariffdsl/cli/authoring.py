"""The commands for writing and reading rule files."""

from collections import Counter
from datetime import date
from pathlib import Path

import click

from tariffdsl.api import load, load_books
from tariffdsl.base import limits
from tariffdsl.base.files import read_bytes, write_text
from tariffdsl.cli.shell import FILE, counted, finish, format_option, require_extra, rules_argument, show
from tariffdsl.engine.accounts.request import read_group
from tariffdsl.language.load.loader import bundled_names, find_rules, read_source
from tariffdsl.language.resolve.checker import load_rulebook, read_rulebook
from tariffdsl.language.syntax.source import Problem, RuleError, in_order
from tariffdsl.output.bill_data import FORMAT, json_text


@click.command("list")
def list_tariffs() -> None:
    """List the bundled tariffs, with their groups and validity."""
    for book in map(load_rulebook, bundled_names()):
        dates, groups = str(book.dates) or "on any date", ", ".join(sorted(book.groups))
        show(f"{book.name}: {book.title}\n  valid   {dates}\n  groups  {groups}")


def _problem_data(problem: Problem) -> dict[str, object]:
    span, end = problem.span, problem.span._replace(start=problem.span.end)
    place = {
        "file": span.source.name,
        "line": span.line,
        "column": span.column,
        "end_line": end.line,
        "end_column": end.column,
    }
    return place | {"severity": problem.severity, "message": problem.message, "suggestion": problem.hint}


@click.command()
@rules_argument
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@format_option("text", "json")
def check(rules: tuple[str, ...], strict: bool, output_format: str) -> None:
    """Find every fault in rule files that can be known with no input."""
    from tariffdsl.tools.check.problems import all_problems

    problems = in_order(problem for name in rules for problem in all_problems(read_rulebook(name, with_examples=True)))
    counts = Counter(problem.severity for problem in problems)
    if output_format == "json":
        show(json_text({"format": FORMAT, "problems": list(map(_problem_data, problems))}))
    else:
        hints = f", {counted(counts['hint'], 'hint')}" if counts["hint"] else ""
        summary = f"{counted(counts['error'], 'error')}, {counted(counts['warning'], 'warning')}{hints}."
        show("\n\n".join([*map(str, problems[: limits.REPORTED_PROBLEMS]), summary if problems else "No problems."]))
    finish(not (counts["error"] or (strict and counts["warning"])))


def _test_examples(rules: tuple[str, ...], with_coverage: bool) -> bool:
    from tariffdsl.engine.accounts.account import plan_for
    from tariffdsl.engine.diagnostics.tracing import Trace
    from tariffdsl.tools.check.examples import example_faults
    from tariffdsl.tools.test.coverage import Coverage
    from tariffdsl.tools.test.examples import run_examples

    books = [load_rulebook(name, with_examples=True) for name in rules]
    if faults := [fault for book in books for fault in example_faults(book)]:
        raise RuleError(*faults)
    coverage, failed = Coverage(), 0
    for book in books:
        trace = Trace()
        outcomes = run_examples(book, trace.plan_for if with_coverage else plan_for)
        if with_coverage:
            coverage.add(book, trace.reached, [outcome.bill for outcome in outcomes if outcome.bill])
        failing = [outcome for outcome in outcomes if outcome.failures]
        failed += len(failing)
        result = f"{len(outcomes) - len(failing)} passed, {len(failing)} failed" if outcomes else "it has no examples"
        show(
            "\n\n".join(
                [*(str(failure) for outcome in failing for failure in outcome.failures), f"{book.name}: {result}"]
            )
        )
    if with_coverage:
        show("\n".join([*(f"{target.span}: {target.description}" for target in coverage.missed()), coverage.summary()]))
    return not failed


def _test_snapshots(rules: tuple[str, ...], folder: Path, update: bool) -> bool:
    from tariffdsl.tools.test.snapshots import check_snapshots

    snapshots = check_snapshots(load(*rules).bill, folder, update=update)
    wording = {
        "changed": "the bill changed",
        "new": "there was no stored bill",
        "stale": "this stored bill has no input",
    }
    for snapshot in (snapshot for snapshot in snapshots if snapshot.state != "same"):
        show("\n  ".join([f"{snapshot.path}: {wording[snapshot.state]}", *snapshot.changes]))
    same, changed, new = (
        sum(snapshot.state == state for snapshot in snapshots) for state in ("same", "changed", "new")
    )
    advice = "" if not changed + new else "; stored" if update else "; --update accepts them"
    show(f"Snapshots: {same} the same, {changed} changed, {new} new{advice}.")
    return update or not changed + new


@click.command()
@rules_argument
@click.option("--coverage", is_flag=True, help="List the charges, branches and table cells that no example reaches.")
@click.option(
    "--snapshots",
    type=FILE,
    metavar="DIR",
    help="Also bill each input in DIR, under all the RULES, against its stored bill.",
)
@click.option("--update", is_flag=True, help="Store the new bills as the expected ones.")
def test(rules: tuple[str, ...], coverage: bool, snapshots: Path | None, update: bool) -> None:
    """Run the examples in rule files."""
    if update and not snapshots:
        raise click.UsageError("--update needs --snapshots DIR")
    examples_pass = _test_examples(rules, coverage)
    finish((not snapshots or _test_snapshots(rules, snapshots, update)) and examples_pass)


@click.command()
@rules_argument
@click.option("--check", "only_check", is_flag=True, help="Change nothing, and exit 1 if a file is not formatted.")
def fmt(rules: tuple[str, ...], only_check: bool) -> None:
    """Give rule files their one layout, with tables aligned."""
    from tariffdsl.language.syntax.formatter import formatted

    # Every file is formatted before any is written, so a refusal changes nothing.
    texts = {path: formatted(read_source(path)) for path in map(find_rules, rules)}
    changed = [
        path
        for path, text in texts.items()
        if text.encode() != read_bytes(path, limits.RULE_FILE_BYTES).replace(b"\r\n", b"\n")
    ]
    for path in changed:
        if not only_check:
            write_text(path, texts[path])
        show(f"{path}: {'not formatted' if only_check else 'formatted'}")
    show(f"{counted(len(texts) - len(changed), 'file')} already formatted.")
    finish(not (only_check and changed))


@click.command()
@rules_argument
@click.option("--group", required=True, help="The tariff group, such as G11.")
def init(rules: tuple[str, ...], group: str) -> None:
    """Print an input file to fill in, with what a group needs."""
    from tariffdsl.tools.describe.starter import starter_input

    show(starter_input(load_books(rules), group, date.today()))


@click.command("show")
@rules_argument
@click.option("--group", help="Show one group only.")
def show_tariff(rules: tuple[str, ...], group: str | None) -> None:
    """Print a tariff's groups, prices, inputs and zone hours."""
    from tariffdsl.tools.describe.overview import overview

    books = [load_rulebook(name) for name in rules]
    show("\n".join([overview(book, group and read_group((book,), {"group": group})) for book in books]))


@click.command()
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False, help="Some editors pass this.")
def lsp() -> None:
    """Run the language server for an editor, on standard input and output."""
    require_extra("lsp", "pygls", "the language server")
    from tariffdsl.lsp.server import serve

    serve()


COMMANDS = [list_tariffs, check, test, fmt, init, show_tariff, lsp]
