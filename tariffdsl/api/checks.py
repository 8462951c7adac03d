"""Finds faults in rule files, by themselves or against their documents."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tariffdsl.api.arguments import (
    without_days,
)
from tariffdsl.api.result import Forms, Result
from tariffdsl.base import limits
from tariffdsl.base.text import counted
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.language.syntax.source import Problem, RuleError, in_order
from tariffdsl.output.bill_data import FORMAT
from tariffdsl.tools.check.problems import all_problems

if TYPE_CHECKING:
    from tariffdsl.tools.verify.verification import Verification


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


def _problems_data(problems: Sequence[Problem]) -> dict[str, object]:
    return {"format": FORMAT, "problems": list(map(_problem_data, problems))}


def _problems_text(problems: Sequence[Problem]) -> str:
    counts = Counter(problem.severity for problem in problems)
    hints = f", {counted(counts['hint'], 'hint')}" if counts["hint"] else ""
    summary = f"{counted(counts['error'], 'error')}, {counted(counts['warning'], 'warning')}{hints}."
    return "\n\n".join([*map(str, problems[: limits.REPORTED_PROBLEMS]), summary if problems else "No problems."])


def check(rules: Sequence[object], *, strict: bool) -> Result:
    """List the problems of rule files. An error fails the check, and so does a warning if it is strict."""
    names, notes = without_days(rules, "all days are checked")
    problems = in_order(problem for name in names for problem in all_problems(read_rulebook(name, with_examples=True)))
    failing = ("error", "warning") if strict else ("error",)
    forms = Forms(partial(_problems_data, problems), partial(_problems_text, problems))
    is_ok = not any(problem.severity in failing for problem in problems)
    warnings = [str(problem) for problem in problems if problem.severity == "warning"]
    return Result("check", forms, ok=is_ok, remarks=notes, warnings=warnings)


def sound_rulebook(rules: str) -> Rulebook:
    """Read a tariff or a shared file, and refuse it if it has errors."""
    book = read_rulebook(rules)
    if book.problems:
        raise RuleError(*book.problems)
    return book


def _review_page(found: "Verification") -> str:
    # Only HTML needs Jinja.
    from tariffdsl.pages.review_page import review_page

    return review_page(found)


def verify(rules: str, document: Path) -> Result:
    """Look for each figure of a rule file in a document."""
    from tariffdsl.tools.verify import report, verification
    from tariffdsl.tools.verify.document.reading import read_document

    found = verification.verify(sound_rulebook(rules), read_document(document))
    forms = Forms(
        partial(report.verification_data, found),
        partial(report.verification_text, found),
        page=partial(_review_page, found),
    )
    return Result("verify", forms, ok=not found.faults)
