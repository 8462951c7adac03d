"""Cuts a statement into the tokens of the grammar.

Lark's own lexer gives the same tokens, but it also counts lines and columns, and takes several times as long.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from lark import Token, UnexpectedCharacters
from lark.lexer import TerminalDef

from tariffdsl.language.syntax.grammar import parser


class _Lexicon(NamedTuple):
    # Each terminal but the keywords is a group of this pattern, under its own name.
    pattern: re.Pattern[str]
    # This gives each keyword's terminal.
    keywords: dict[str, str]
    ignored: frozenset[str]


def _rank(terminal: TerminalDef) -> tuple[int, int]:
    """Put the terminals of higher priority first, and then the longer ones."""
    return -terminal.priority, -terminal.pattern.max_width


@cache
def _lexicon() -> _Lexicon:
    keywords = {}
    groups = []
    for terminal in sorted(parser().terminals, key=_rank):
        if terminal.pattern.value.isidentifier():
            keywords[terminal.pattern.value] = terminal.name
        else:
            groups.append(f"(?P<{terminal.name}>{terminal.pattern.to_regexp()})")
    return _Lexicon(re.compile("|".join(groups)), keywords, frozenset(parser().lexer_conf.ignore))


def tokens_of(text: str) -> Iterator[Token]:
    """Yield a statement's tokens, and raise UnexpectedCharacters on reaching a character that begins none."""
    lexicon = _lexicon()
    start = 0
    while start < len(text):
        match = lexicon.pattern.match(text, start)
        if match is None or match.lastgroup is None:
            raise UnexpectedCharacters(text, start, line=1, column=start + 1)
        if match.lastgroup not in lexicon.ignored:
            yield Token(lexicon.keywords.get(match[0], match.lastgroup), match[0], start, end_pos=match.end())
        start = match.end()
