"""Parses a rule file, statement by statement, and words its syntax errors."""

import re
from functools import lru_cache

from lark import Token, Tree, UnexpectedCharacters, UnexpectedToken

from tariffdsl.base import limits
from tariffdsl.base.errors import did_you_mean, fix, listing, nearest, quoted
from tariffdsl.syntax.build_statements import StatementBuilder
from tariffdsl.syntax.grammar import parser
from tariffdsl.syntax.keywords import STATEMENTS
from tariffdsl.syntax.layout import Chunk, joined_lines, lay_out
from tariffdsl.syntax.source import Problem, RuleError, Source, Span, fault
from tariffdsl.syntax.statements import RuleFile

_TERMINALS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "text in quotes",
    "DATE": "a date such as 2026-01-31",
    "TIME": "a time such as 07:00",
    "COMPARE": "a comparison",
    "_DOTS": "`..`",
    "_NL": "a new indented line",
    "$END": "the end of the statement",
}
_MOST_LISTED = 5
_INDENT = fix("indent a line that continues the statement above", "", ["  "])


def parse(source: Source, *, with_examples: bool = True) -> RuleFile:
    """The statements that parse, and a problem for each that does not."""
    layout = lay_out(source)
    statements, unread = [], set[str]()
    problems: list[Problem] = []
    for chunk in layout.chunks:
        if not with_examples and chunk.text.startswith("example "):
            continue
        try:
            statements.append(StatementBuilder(chunk).statement(read_statement(chunk)[0]))
        except RuleError as error:
            problems += error.problems
            unread.update(re.findall(r"\w+", chunk.text))
            if len(problems) >= limits.REPORTED_PROBLEMS:
                break
    return RuleFile(source, tuple(statements), tuple(layout.comments), tuple(problems), frozenset(unread))


@lru_cache(maxsize=4096)
def _parsed(text: str) -> tuple[Tree[Token], list[Token]]:
    """Kept, since an edit leaves most statements as they were. Its positions count from the statement's start."""
    session = parser().parse_interactive(text)
    tokens: list[Token] = []
    for token in session.iter_parse():
        # A keyword is only a name, and a unit's slash only divides, where the grammar has no place for them.
        if token.type not in session.choices():
            if token.type == "PER":
                token.type = "DIVIDE"
            elif token.isidentifier():
                token.type = "NAME"
        tokens.append(token)
    return session.feed_eof(tokens[-1] if tokens else None), tokens


def read_statement(chunk: Chunk) -> tuple[Tree[Token], list[Token]]:
    """A statement's parse tree and its tokens."""
    source, offset, end = chunk.span
    try:
        return _parsed(joined_lines(chunk))
    except UnexpectedCharacters as error:
        span = Span(source, offset + (error.pos_in_stream or 0), offset + (error.pos_in_stream or 0) + 1)
        if span.text in '"„“”':
            raise fault(span, "this quote is never closed", "close it on the same line") from None
        raise fault(span, f"unexpected character {quoted(span.text)}", _form_hint(chunk)) from None
    except UnexpectedToken as error:
        found = error.token
        if found.type == "$END":
            span = Span(source, end, end)
        else:
            span = Span(source, offset + (found.start_pos or 0), offset + (found.end_pos or 0))
        raise _unexpected(chunk, span, found, error.expected) from None


def _form_hint(chunk: Chunk) -> str:
    word = next((word for word in chunk.text[:40].split() if word != "amend"), "")
    return f"the form is: {STATEMENTS[word].form}" if word in STATEMENTS else "see the language reference"


def _unexpected(chunk: Chunk, span: Span, found: Token, expected: set[str]) -> RuleError:
    if span.start == chunk.span.start:
        match = nearest(found, STATEMENTS)
        hint = did_you_mean(found, match) if match else _INDENT
        return fault(span, f"a statement cannot begin with {quoted(span.text)}", hint)
    what = {"$END": "end of the statement", "_NL": "end of the line"}.get(found.type, quoted(span.text))
    words = sorted(
        {_TERMINALS.get(name) or f"`{parser().get_terminal(name).pattern.value}`" for name in expected - {"PER"}}
    )
    wanted = f"; expected {listing(words, 'or')}" if len(words) <= _MOST_LISTED else ""
    if {"NUMBER", "GIVEN"} <= expected:
        wanted = "; expected a value"
    if found in (",", ".") or found.type == "NUMBER":
        before = chunk.text[: span.start - chunk.span.start]
        if re.search(r"\d[.,]\d+[.,]?$", before[-50:]):
            return fault(span, "this number has two marks in it", "part thousands with a space: 1 200,50")
    if found.type == "COMPARE" and "ABOVE" in expected:
        return fault(span, f"unexpected {what}", "write a range with `above`, `from`, `below`, `up to` or `..`")
    following = chunk.text[span.end - chunk.span.start :].split(maxsplit=1)
    if found.type == "_NL" and following and following[0] in STATEMENTS:
        return fault(span, f"unexpected {what}", f"the {following[0]} statement below must begin in the first column")
    return fault(span, f"unexpected {what}{wanted}", _form_hint(chunk))
