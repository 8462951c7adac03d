"""Parses a rule file, statement by statement, and explains its syntax errors."""

import re
from functools import lru_cache
from typing import NamedTuple

from lark import Token, Tree, UnexpectedCharacters, UnexpectedToken

from tariffdsl.base import limits
from tariffdsl.base.errors import did_you_mean, fix, listing, nearest, quoted
from tariffdsl.language.syntax.build_statements import StatementBuilder
from tariffdsl.language.syntax.grammar import parser
from tariffdsl.language.syntax.keywords import BLANK, STATEMENTS
from tariffdsl.language.syntax.layout import Chunk, joined_lines, lay_out
from tariffdsl.language.syntax.notations import Notation, notations_at
from tariffdsl.language.syntax.source import Problem, RuleError, Source, Span, fault
from tariffdsl.language.syntax.statements import AnyStatement, FormulaReading, RuleFile
from tariffdsl.language.syntax.tokens import tokens_of

_TERMINALS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "text in quotes",
    "DATE": "a date such as 2026-01-31",
    "TIME": "a time such as 07:00",
    "COMPARE": "a comparison",
    "TIMES": "`*`",
    "_DOTS": "`..`",
    "_NL": "a new indented line",
    "$END": "the end of the statement",
}
_UNLISTED = {"PER", "JOINED_UNIT", "SEASON_CALL"}
_MOST_LISTED = 5
_INPUT_LABELS = "labels for each input"
_INDENT = fix("indent a line that continues the statement above", "", ["  "])


def parse(source: Source, *, with_examples: bool = True, with_input_labels: bool = True) -> RuleFile:
    """Parse a file. A statement with a syntax error becomes a problem, and the others are still read."""
    layout = lay_out(source)
    statements: list[AnyStatement] = []
    problems: list[Problem] = []
    formulas: list[FormulaReading] = []
    unread: list[Chunk] = []
    for chunk in layout.chunks:
        if not with_examples and chunk.text.startswith("example "):
            continue
        if not with_input_labels and chunk.text.startswith(_INPUT_LABELS):
            continue
        try:
            parsed = read_statement(chunk)
            statements.append(StatementBuilder(chunk).statement(parsed.tree))
            if formula := _formula_reading(chunk, parsed.formula_names):
                formulas.append(formula)
        except RuleError as error:
            problems += error.problems
            unread.append(chunk)
            if len(problems) >= limits.REPORTED_PROBLEMS:
                break
    return RuleFile(
        source,
        tuple(statements),
        tuple(layout.comments),
        tuple(problems),
        unparsed_names=frozenset(word for chunk in unread for word in (*_words(chunk), _meant_keyword(chunk))),
        unparsed_rules=frozenset(name for chunk in unread for name in _rule_names(chunk)),
        unparsed_keywords=frozenset(map(_meant_keyword, unread)),
        formula_readings=tuple(formulas),
    )


def skipped_input_labels(source: Source) -> list[AnyStatement]:
    """Parse the statements that `parse` skips when it is told to leave out the labels of inputs."""
    chunks = lay_out(source).chunks if _INPUT_LABELS in source.text else []
    labels = [chunk for chunk in chunks if chunk.text.startswith(_INPUT_LABELS)]
    return [StatementBuilder(chunk).statement(read_statement(chunk).tree) for chunk in labels]


def _words(chunk: Chunk) -> list[str]:
    return re.findall(r"\w+", chunk.text.removeprefix("amend ").removeprefix("own ").removeprefix("yielding "))


def _meant_keyword(chunk: Chunk) -> str:
    first = next(iter(_words(chunk)), "")
    return nearest(first, STATEMENTS) or first


def _rule_names(chunk: Chunk) -> list[str]:
    """Return the words of an unparsable statement that may name the rules it defines."""
    keyword = _meant_keyword(chunk)
    words = _words(chunk)
    if keyword in ("let", "table") and keyword == words[0]:
        return words[1:2]
    return words if keyword in ("let", "table", "tables", "amend", "own") or keyword not in STATEMENTS else []


def _formula_reading(chunk: Chunk, names: frozenset[str]) -> FormulaReading | None:
    """Parse a statement with its notations read as formulas. Return None unless it parses both ways."""
    if not names:
        return None
    text = joined_lines(chunk)
    try:
        return FormulaReading(names, StatementBuilder(chunk).statement(_parse_text(text, prefers_formulas=True).tree))
    except (RuleError, UnexpectedCharacters, UnexpectedToken):
        return None


class ParsedStatement(NamedTuple):
    tree: Tree[Token]
    tokens: list[Token]
    # If these names are defined, the statement's notations are formulas.
    formula_names: frozenset[str]


def _notation_token(first: Token, notation: Notation) -> Token:
    token = first.update(notation.terminal, notation.text)
    token.end_pos = (first.start_pos or 0) + len(notation.text)
    return token


@lru_cache(maxsize=4096)
def _parse_text(text: str, *, prefers_formulas: bool) -> ParsedStatement:
    """Parse one statement, with positions counted from its start.

    The result is cached, since an edit leaves most of a file's statements as they were.
    """
    session = parser().parse_interactive(text)
    tokens: list[Token] = []
    formula_names: frozenset[str] = frozenset()
    for token in tokens_of(text):
        start = token.start_pos or 0
        wanted = session.choices()
        if tokens and start < (tokens[-1].end_pos or 0):
            # This token is a part of the notation before it.
            continue
        # Where the grammar has no place for it, a keyword is a plain name and a unit's slash is a division.
        if token.type not in wanted:
            if token.type == "PER":
                token.type = "DIVIDE"
            elif token.isidentifier():
                token.type = "NAME"
        notation = None
        if tokens and token.type == "NAME":
            found = notations_at(text, start, tokens[-1].type, wanted)
            notation = next((each for each in found if not (prefers_formulas and each.names)), None)
        if notation:
            formula_names |= notation.names
            tokens.append(_notation_token(token, notation))
        else:
            tokens.append(token)
        session.feed_token(tokens[-1])
    return ParsedStatement(session.feed_eof(tokens[-1] if tokens else None), tokens, formula_names)


def read_statement(chunk: Chunk) -> ParsedStatement:
    """Parse one statement, and raise a RuleError for a syntax error."""
    source, offset, end = chunk.span
    try:
        return _parse_text(joined_lines(chunk), prefers_formulas=False)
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
    word = next((word for word in chunk.text[:40].split() if word not in ("amend", "own")), "")
    return f"the form is: {STATEMENTS[word].form}" if word in STATEMENTS else "see the language reference"


def _notation_hint(before: str, found: Token) -> str:
    """Advise on a notation that tariff documents print but rule files write differently."""
    line = before[before.rfind("\n") + 1 :][-200:]
    if found in ("to", "up", "do") and re.search(r"\| *(from|above) [^|]*$", line):
        return "write a range with two ends as 500 .. 1 200 kWh, or above 500 .. 1 200 kWh"
    if found.type == "NUMBER" and re.match(r"season .*[=,-] *$", line):
        return "write the month first, in English: Apr 1 .. Sep 30"
    if found in ("i", "and", "oraz") and re.search(r"\d:\d\d +$", line):
        return "part the ranges with a comma"
    return "write the unit with no brackets" if found == "[" and re.search(r"table.* in +$", line) else ""


def _unexpected(chunk: Chunk, span: Span, found: Token, expected: set[str]) -> RuleError:
    if span.start == chunk.span.start:
        match = nearest(found, STATEMENTS)
        hint = did_you_mean(found, match) if match else _INDENT
        return fault(span, f"a statement cannot begin with {quoted(span.text)}", hint)
    if span.source.text.startswith(BLANK, span.start):
        return fault(span._replace(end=span.start + len(BLANK)), "this blank is not filled in", "put the figure here")
    what = {"$END": "end of the statement", "_NL": "end of the line"}.get(found.type, quoted(span.text))
    words = sorted(
        {_TERMINALS.get(name) or f"`{parser().get_terminal(name).pattern.value}`" for name in expected - _UNLISTED}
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
    if advice := _notation_hint(chunk.text[: span.start - chunk.span.start], found):
        return fault(span, f"unexpected {what}", advice)
    following = chunk.text[span.end - chunk.span.start :].split(maxsplit=1)
    if found.type == "_NL" and following and following[0] in STATEMENTS:
        return fault(span, f"unexpected {what}", f"the {following[0]} statement below must begin in the first column")
    return fault(span, f"unexpected {what}{wanted}", _form_hint(chunk))
