"""Builds the nodes of worked examples. A table in an example becomes one case for each row."""

from typing import Any

from lark import Token

from tariffdsl.language.syntax.build_hours import HoursBuilder
from tariffdsl.language.syntax.expressions import Name, Node, Text, Unary
from tariffdsl.language.syntax.source import Span, fault
from tariffdsl.language.syntax.statements import Case, Entry, Example, Mark, Record, Row


def _row_case(shared: Case, header: Row, row: Row) -> Case:
    if len(row.cells) != len(header.cells):
        raise fault(
            row.span,
            f"this row has {len(row.cells)} cells, and the header has {len(header.cells)}",
            "write - in a cell that has no value",
        )
    given = list(shared.given)
    expected = list(shared.expected)
    for heading, cell in zip(header.cells, row.cells, strict=True):
        column = heading.operand if isinstance(heading, Unary) else heading
        if not isinstance(column, Name):
            raise fault(header.span, "each column needs a heading", "name an input, or write `expect net`")
        if cell is not None and not isinstance(cell, Mark):
            entries = expected if isinstance(heading, Unary) else given
            entries.append(Entry(cell.span, column.name, cell))
    return Case(row.span, tuple(given), tuple(expected))


class ExampleBuilder(HoursBuilder):
    def path(self, span: Span, *words: Token) -> Name:
        return Name(span, ".".join(words))

    def entry(self, span: Span, path: Name, value: Node) -> Entry:
        return Entry(span, path.name, value)

    def record(self, span: Span, *entries: Entry) -> Node:
        return Record(span, entries)

    def no_value(self, span: Span, _dash: Token) -> Node:
        return Mark(span, "-")

    def expected_column(self, span: Span, path: Name) -> Node:
        return Unary(span, "expect", path)

    def given_line(self, span: Span, *entries: Entry) -> Case:
        return Case(span, entries, ())

    def expect_line(self, span: Span, *entries: Entry) -> Case:
        return Case(span, (), entries)

    def example_row(self, span: Span, *cells: Any) -> Row:
        return Row(span, cells)

    def example(self, span: Span, title: Text, sequence: Token | None, *lines: Any) -> Example:
        written = [line for line in lines if isinstance(line, Case)]
        given = tuple(entry for line in written for entry in line.given)
        expected = tuple(entry for line in written for entry in line.expected)
        shared = Case(title.span, given, expected)
        rows = [line for line in lines if isinstance(line, Row)]
        cases = tuple(_row_case(shared, rows[0], row) for row in rows[1:]) or (shared,)
        for case in cases:
            if not case.expected:
                raise fault(case.span, "this example expects nothing", "add a line such as: expect net = 12.30 zł")
        return Example(span, title.words, cases, is_sequence=sequence is not None)
