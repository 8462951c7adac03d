"""Places in a rule file, and the problems found there."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import TariffError

_SHOWN_WIDTH = 120
ASIDES = re.compile(r"[#§@].*")


def one_line(text: str) -> str:
    """Strip the comments, citations and line breaks from a piece of a rule file."""
    return " ".join(ASIDES.sub("", text).split())


class Source:
    """The name and text of one rule file. Sources are compared by identity."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.text.split("\n"))]


class Span(NamedTuple):
    """A range of characters in a rule file."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def place(self) -> str:
        return f"{self.source.name}:{self.line}"

    def holds(self, other: "Span") -> bool:
        return self.source is other.source and self.start <= other.start and other.end <= self.end

    def __str__(self) -> str:
        return f"{self.place}:{self.column}"

    def excerpt(self) -> str:
        """Return the source line with the span underlined."""
        starts = self.source.line_starts
        first = max(starts[self.line - 1], self.start - _SHOWN_WIDTH + 20)
        last = min(starts[self.line] - 1, first + _SHOWN_WIDTH)
        shown = self.source.text[first:last].replace("\t", " ").rstrip()
        underline = " " * (self.start - first) + "^" * max(1, min(self.end, first + len(shown)) - self.start)
        return f"{self.line:>4} | {shown}\n{'':>{max(4, len(str(self.line)))}} | {underline}"


class Problem(NamedTuple):
    """An error, a warning or a hint about one place in a rule file."""

    span: Span
    message: str
    hint: str = ""
    severity: Literal["error", "warning", "hint"] = "error"
    # These are set if the problem is a name that nothing defines, or keys that a table has no cell for.
    unknown_name: str = ""
    missing_keys: str = ""
    # These are the same problem at other places, which the hint lists.
    repeats: tuple["Problem", ...] = ()

    def __str__(self) -> str:
        hint = f"\n     = {self.hint}" if self.hint else ""
        return f"{self.span}: {self.severity}: {self.message}\n{self.span.excerpt()}{hint}"


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    """Sort problems by file and position, and drop the duplicates."""
    distinct = {(problem.span.source.name, problem.span.start, problem.message): problem for problem in problems}
    return [distinct[key] for key in sorted(distinct)]


class RuleError(TariffError):
    """A refusal caused by one or more places in rule files. Its own fields are those of the first."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = in_order(problems)
        first = self.problems[0]
        super().__init__(first.message, first.hint, place=first.span)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.problems[: limits.REPORTED_PROBLEMS]))


def fault(span: Span, message: str, hint: str = "") -> RuleError:
    """Make the RuleError for a single problem."""
    return RuleError(Problem(span, message, hint))
