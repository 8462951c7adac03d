"""Cuts a rule file into statements, so that each is parsed, and can fail, on its own.

Everything here keeps the length of the text, so an offset into a statement is still a place in the file.
"""

import re
from bisect import bisect_left
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.text import LOOKALIKES
from tariffdsl.language.syntax.source import Source, Span, fault

_SET_ASIDE = re.compile(r'(?P<string>"[^"\n]*"|[„“”][^"„“”\n]*["“”])|(?P<comment>#.*)|(?P<citation>[§@][^#\n]*)')
_CROSSED_CELL = re.compile(r"(\| *)×(?= *\|)")
# Between two words, a dot may join a unit: kW·month.
_TIMES = re.compile(r"×|(?<!\w)·|·(?!\w)")
_STATEMENT_START = re.compile(r"^[^\s|)\]}]|\A\s*\S", re.MULTILINE)
_STRUCTURE = re.compile(r"[(\[{]|[)\]}]|\n\s*|(?<=[0-9]),(?=[0-9])")
_CONTINUES_ABOVE = re.compile(r'(?:and|or|then|else|at|when|for|per)\b|[-+*/=] |"')
_CONTINUES_BELOW = re.compile(r"(?:[-+*/=,:]|\b(?:and|or|then|else|at|when))$")
_OPENS_ARGUMENTS = re.compile(r"(?<!\bif)(?<!\bor)(?<!\band)(?<!\bnot)(?<!\bthen)(?<!\belse)(?<!\bat)(?<=\w)\(")


class Chunk(NamedTuple):
    """One statement, with its strings blanked, and spaces for its comments and citations."""

    span: Span
    text: str
    clause: str


class Layout(NamedTuple):
    """A rule file, separated into statements, comments and citations."""

    chunks: list[Chunk]
    comments: list[Span]
    citations: list[Span]


def clause_of(citation: Span) -> str:
    """Return a citation's text without its leading § or @."""
    return " ".join(citation.text[1:].translate(LOOKALIKES).split())


def lay_out(source: Source) -> Layout:
    """Split a file into statements, each with the clauses that it cites."""
    aside: dict[str | None, list[Span]] = {"comment": [], "citation": []}

    def blank(match: re.Match[str]) -> str:
        if match.lastgroup == "string":
            return '"' + "_" * (len(match[0]) - 2) + '"'
        aside[match.lastgroup].append(Span(source, match.start(), match.start() + len(match[0].rstrip())))
        return " " * len(match[0])

    text = _SET_ASIDE.sub(blank, source.text).translate(LOOKALIKES)
    text = _TIMES.sub("*", _CROSSED_CELL.sub(r"\1-", text))
    starts = [match.end() - 1 for match in _STATEMENT_START.finditer(text)]
    citations = aside["citation"]
    cited_at = [citation.start for citation in citations]
    chunks = []
    for start, following in zip(starts, [*starts[1:], len(text)], strict=False):
        body = text[start:following].rstrip()
        cited = citations[bisect_left(cited_at, start) : bisect_left(cited_at, following)]
        clause = "; ".join(dict.fromkeys(filter(None, map(clause_of, cited))))
        chunks.append(Chunk(Span(source, start, start + len(body)), body, clause))
    return Layout(chunks, aside["comment"], citations)


def joined_lines(chunk: Chunk) -> str:
    """Join a statement's continuation lines, leaving a line break only where a new row begins."""
    text = chunk.text
    source, offset = chunk.span.source, chunk.span.start
    open_brackets: list[int] = []

    def rewrite(match: re.Match[str]) -> str:
        found = match[0]
        at = match.start()
        here = Span(source, offset + at, offset + at + 1)
        if found in "([{":
            open_brackets.append(at)
            if len(open_brackets) > limits.NESTING:
                raise fault(
                    here, f"brackets are nested more than {limits.NESTING} deep", "name the inner parts with let"
                )
        elif found in ")]}":
            del open_brackets[-1:]
        elif found == ",":
            if open_brackets and (text[open_brackets[-1]] == "[" or _OPENS_ARGUMENTS.match(text, open_brackets[-1])):
                raise fault(here, "this comma could be a decimal comma or part two values", "write 1.5, or 1, 5")
        else:
            above = text[text.rfind("\n", 0, at) + 1 : at].rstrip()[-8:]
            continued = open_brackets or _CONTINUES_ABOVE.match(text, match.end()) or _CONTINUES_BELOW.search(above)
            return (" " if continued else "\n").ljust(len(found))
        return found

    joined = _STRUCTURE.sub(rewrite, text)
    if open_brackets:
        at = offset + open_brackets[-1]
        raise fault(Span(source, at, at + 1), "this bracket is never closed", "close it; indent the lines inside it")
    return joined
