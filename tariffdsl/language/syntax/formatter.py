"""Gives a rule file its one layout. It sets spaces, indents and columns, and keeps the author's line breaks."""

from itertools import groupby, pairwise, zip_longest
from typing import NamedTuple

from tariffdsl.language.syntax.build_hours import MONTH_NAMES, WEEKDAYS
from tariffdsl.language.syntax.layout import Chunk, clause_of, lay_out
from tariffdsl.language.syntax.parser import parse, read_statement
from tariffdsl.language.syntax.source import RuleError, Source, Span, fault

_INDENT = "  "
CITATION_COLUMN = 92
_ENDS_VALUE = ("NAME", "JOINED_UNIT", "NUMBER", "DATE", "TIME", "PERCENT", "RPAR", "RSQB", "TRUE", "FALSE")
_OPENING = ("(", "[", "{")
_CLOSING = (")", "]", "}")
_PLAIN_SIGNS = {"_DOTS": "..", "TIMES": "*"}


class _Word(NamedTuple):
    type: str
    text: str
    line: int
    is_unary_minus: bool
    opens_row: bool
    joins_months: bool = False


class _Line(NamedTuple):
    indent: int
    # Each cell is aligned with those of the neighbouring rows.
    cells: list[str]
    kind: str = "plain"


def _words(chunk: Chunk) -> list[_Word]:
    source, offset, _ = chunk.span
    words = []
    before = ""
    for token in read_statement(chunk).tokens:
        span = Span(source, offset + (token.start_pos or 0), offset + (token.end_pos or 0))
        if token.type != "_NL":
            text = f'"{span.text[1:-1]}"' if token.type == "STRING" else _PLAIN_SIGNS.get(token.type, str(token))
            is_unary_minus = text == "-" and before not in _ENDS_VALUE
            words.append(_Word(token.type, text, span.line, is_unary_minus, opens_row=before == "_NL"))
        before = token.type
    return [word._replace(joins_months=_joins_months(words, position)) for position, word in enumerate(words)]


def _joins_months(words: list[_Word], position: int) -> bool:
    """Tell whether a word is a dash between whole months, as in May-Aug but not in Apr 1 - Sep 30."""
    if words[position].text != "-" or not 0 < position < len(words) - 1:
        return False
    has_day_number = position + 2 < len(words) and words[position + 2].text.isdigit()
    return words[position - 1].text in MONTH_NAMES and words[position + 1].text in MONTH_NAMES and not has_day_number


def _is_tight(left: _Word, right: _Word, *, is_first: bool) -> bool:
    """Tell whether two words are written with no space between them."""
    if left.is_unary_minus:
        # A line that begins with "- " continues the one above.
        return right.text not in ("|", "-") and (left.opens_row or not is_first)
    is_range = "-" in (left.text, right.text) and any(
        word.type == "TIME" or word.joins_months or word.text in WEEKDAYS for word in (left, right)
    )
    is_suffix = right.text in ("(", "[") and left.type in ("NAME", "SEASON_CALL", "RPAR", "RSQB")
    return (
        is_range
        or is_suffix
        or "PER" in (left.type, right.type)
        or left.text in ("(", "[", ".", "^")
        or right.text in (")", "]", ",", ".", "^", ":")
    )


def _spaced(words: list[_Word], *, begins_line: bool = False) -> str:
    gaps = [
        "" if _is_tight(left, right, is_first=begins_line and left is words[0]) else " "
        for left, right in pairwise(words)
    ]
    return "".join(word.text + gap for word, gap in zip(words, [*gaps, ""], strict=False))


def _length_of_name(row: list[_Word]) -> int:
    """Count the words that name a row of zones or labels. A label's name is all that stands before its text."""
    types = [word.type for word in row]
    if "DOT" in types and "STRING" in types:
        return types.index("STRING")
    return 2 if types[0] == "EXCEPT" else 1


def _line(words: list[_Word], indent: int, has_named_rows: bool) -> _Line:
    if words[0].opens_row and words[0].text == words[-1].text == "|":
        bars = [position for position, word in enumerate(words) if word.text == "|"]
        return _Line(indent, [_spaced(words[left + 1 : right]) for left, right in pairwise(bars)], "table")
    if words[0].opens_row and has_named_rows:
        named = _length_of_name(words)
        return _Line(indent, [_spaced(words[:named]), _spaced(words[named:])], "named")
    return _Line(indent, [_spaced(words, begins_line=True)])


def _statement_lines(chunk: Chunk) -> dict[int, str]:
    """Format a statement, and return its lines by their line numbers in the original file."""
    words = _words(chunk)
    depth = 0
    has_named_rows = any(word.text in ("zones", "labels") and word.type != "NAME" for word in words[:2])
    lines: dict[int, _Line] = {}
    for number, together in groupby(words, key=lambda word: word.line):
        own = list(together)
        indent = 0
        if lines:
            indent = depth if own[0].text in _CLOSING else depth + 1
        lines[number] = _line(own, indent, has_named_rows)
        depth += sum(word.text in _OPENING for word in own) - sum(word.text in _CLOSING for word in own)
    widths = [
        max(map(len, column))
        for column in zip_longest(*(line.cells for line in lines.values() if line.kind != "plain"), fillvalue="")
    ]
    texts = {}
    for number, line in lines.items():
        padded = [cell.ljust(width) for cell, width in zip(line.cells, widths, strict=False)]
        if line.kind == "table":
            text = f"| {' | '.join(padded)} |"
        elif line.kind == "named":
            text = "  ".join(padded).rstrip()
        else:
            text = line.cells[0]
        texts[number] = _INDENT * line.indent + text
    return texts


def _laid_out(source: Source) -> str:
    layout = lay_out(source)
    lines: dict[int, str] = {}
    inside: set[int] = set()
    for chunk in layout.chunks:
        own = _statement_lines(chunk)
        lines |= own
        inside.update(range(min(own) + 1, max(own) + 1))
    for citation in layout.citations:
        lines[citation.line] = (
            f"{lines.get(citation.line, ''):<{CITATION_COLUMN - 2}}  § {clause_of(citation)}".rstrip()
        )
    for comment in layout.comments:
        if code := lines.get(comment.line):
            lines[comment.line] = f"{code}  {comment.text}"
        elif comment.line in inside:
            lines[comment.line] = _INDENT + comment.text
        else:
            lines[comment.line] = comment.text
    numbers = sorted(lines)
    gaps = {number for before, number in pairwise(numbers) if number > before + 1 and number not in inside}
    return "".join(f"\n{lines[number]}\n" if number in gaps else f"{lines[number]}\n" for number in numbers)


def formatted(source: Source) -> str:
    """Return the formatted text. Refuse a file with syntax errors, or one whose meaning or comments would change."""
    before = parse(source)
    if before.problems:
        raise RuleError(*before.problems)
    text = _laid_out(source)
    after = parse(Source(source.name, text))
    has_same_comments = [span.text for span in after.comments] == [span.text for span in before.comments]
    if after.statements != before.statements or not has_same_comments:
        changed = next(
            (old for old, new in zip_longest(before.statements, after.statements) if old and old != new), None
        )
        raise fault(
            changed.span if changed else Span(source, 0, 0),
            "formatting would change what this says",
            "put it on one line",
        )
    return text
