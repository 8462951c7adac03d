"""The command that finds faults in rule files."""

from collections import Counter

import click

from tariffdsl.base import limits
from tariffdsl.cli.shell import counted, finish, format_option, rules_argument, show, without_days
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.language.syntax.source import Problem, in_order
from tariffdsl.output.bill_data import FORMAT, json_text
from tariffdsl.tools.check.problems import all_problems


def _problem_data(problem: Problem) -> dict[str, object]:
    span = problem.span
    end = span._replace(start=span.end)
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
    names = without_days(rules, "all days are checked")
    problems = in_order(problem for name in names for problem in all_problems(read_rulebook(name, with_examples=True)))
    counts = Counter(problem.severity for problem in problems)
    if output_format == "json":
        show(json_text({"format": FORMAT, "problems": list(map(_problem_data, problems))}))
    else:
        hints = f", {counted(counts['hint'], 'hint')}" if counts["hint"] else ""
        summary = f"{counted(counts['error'], 'error')}, {counted(counts['warning'], 'warning')}{hints}."
        show("\n\n".join([*map(str, problems[: limits.REPORTED_PROBLEMS]), summary if problems else "No problems."]))
    finish(not (counts["error"] or (strict and counts["warning"])))
