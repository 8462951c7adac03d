"""Cuts a rule file into statements, so that each is parsed, and can fail, on its own.

Everything here keeps the length of the text, so an offset into a statement is still a place in the file.
"""

import re
from bisect import bisect_left
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.text import LOOKALIKES
from tariffdsl.language.syntax.source import Source, Span, fault

# Each alternative of these patterns begins with one fixed character, which makes a search several times faster.
_STRING = r'"[^"\n]*"|' + "|".join(rf'{quote}[^"„“”\n]*["“”]' for quote in "„“”")
_SET_ASIDE = re.compile(rf"{_STRING}|#.*|§[^#\n]*|@[^#\n]*")
_LOOKALIKE = re.compile("|".join(map(chr, LOOKALIKES)))
_CROSSED_CELL = re.compile(r"(\| *)×(?= *\|)")
# Between two words, a dot may join a unit: kW·month.
_TIMES = re.compile(r"×|·(?<!\w·)|·(?!\w)")
_NEXT_STATEMENT = re.compile(r"\n[^\s|)\]}]")
_STRUCTURE = re.compile(r"\(|\[|\{|\)|\]|\}|\n\s*|,(?<=[0-9],)(?=[0-9])")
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


def _plain_signs(text: str) -> str:
    """Replace typographic spaces, dashes and multiplication signs with those of the grammar."""
    text = _LOOKALIKE.sub(lambda match: match[0].translate(LOOKALIKES), text)
    return _TIMES.sub("*", _CROSSED_CELL.sub(r"\1-", text))


def _statement_starts(text: str) -> list[int]:
    """Find where each statement begins. Only the first may be indented."""
    first = len(text) - len(text.lstrip())
    if first == len(text):
        return []
    return [first, *(match.end() - 1 for match in _NEXT_STATEMENT.finditer(text, first))]


def lay_out(source: Source) -> Layout:
    """Split a file into statements, each with the clauses that it cites."""
    comments: list[Span] = []
    citations: list[Span] = []

    def blank(match: re.Match[str]) -> str:
        found = match[0]
        if not found.startswith(("#", "§", "@")):
            return '"' + "_" * (len(found) - 2) + '"'
        aside = comments if found.startswith("#") else citations
        aside.append(Span(source, match.start(), match.start() + len(found.rstrip())))
        return " " * len(found)

    text = _plain_signs(_SET_ASIDE.sub(blank, source.text))
    starts = _statement_starts(text)
    cited_at = [citation.start for citation in citations]
    chunks = []
    for start, following in zip(starts, [*starts[1:], len(text)], strict=False):
        body = text[start:following].rstrip()
        cited = citations[bisect_left(cited_at, start) : bisect_left(cited_at, following)]
        clause = "; ".join(dict.fromkeys(filter(None, map(clause_of, cited))))
        chunks.append(Chunk(Span(source, start, start + len(body)), body, clause))
    return Layout(chunks, comments, citations)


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
