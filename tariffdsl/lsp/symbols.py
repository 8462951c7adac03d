"""Builds the symbol index: which of the names written in a tariff's files refer to the same thing."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

from attrs import fields
from lark import Token, Tree

from tariffdsl.language.model.labels import declared_at, is_labelled_by
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Call, Loop, Member, Name, Node
from tariffdsl.language.syntax.layout import lay_out
from tariffdsl.language.syntax.parser import read_statement
from tariffdsl.language.syntax.source import Source, Span

Kind = Literal["value", "charge", "season", "group", "zone", "local", "need"]


class Defined(NamedTuple):
    kind: Kind
    name: Span
    statement: ast.Statement | None


class Symbol(NamedTuple):
    # These are in reading order. A name may have dated versions and amendments.
    definitions: list[Defined]
    # These are the definitions and every use.
    places: list[Span]

    @property
    def name(self) -> str:
        return self.places[0].text

    @property
    def kind(self) -> Kind:
        return self.definitions[0].kind


class Occurrence(NamedTuple):
    """One place where a symbol's name is written."""

    symbol: Symbol
    span: Span


def defined_by(statement: ast.Statement) -> list[Defined]:
    """List the names that a statement defines."""
    names: list[tuple[Kind, object]] = []
    if isinstance(statement, ast.Let | ast.Input | ast.Window):
        names = [("value", statement.name)]
    elif isinstance(statement, ast.Table):
        names = [("value", name) for name in statement.names]
    elif isinstance(statement, ast.Charge):
        names = [("charge", statement.name)]
    elif isinstance(statement, ast.Season):
        names = [("season", statement.name)]
    elif isinstance(statement, ast.Needs):
        names = [("need", statement.name)]
    elif isinstance(statement, ast.Group):
        names += [("group", name) for name in statement.names]
        names += [("zone", name) for name in statement.zones]
    return [Defined(kind, name.span, statement) for kind, name in names if isinstance(name, Name)]


def _bare_names(statement: ast.Statement) -> Iterator[Name]:
    """Yield the statement's names, except those that can only be a field, a variable or a function."""
    pending: list[object] = [statement]
    while pending:
        item = pending.pop()
        if isinstance(item, Name):
            yield item
        elif isinstance(item, Node):
            skipped = {ast.Field: "name", ast.Key: "name", Member: "name", Loop: "variable", Call: "function"}
            names = (each.name for each in fields(type(item)) if each.name not in ("span", skipped.get(type(item))))
            pending += [getattr(item, name) for name in names]
        elif isinstance(item, tuple):
            pending += item


def _paths_in_example(example: ast.Example) -> Iterator[tuple[Kind | None, list[Span]]]:
    """Yield each dotted path, with the kind of its first word.

    The example is parsed again, since a table's headings are only in the parse tree.
    """
    source, start = example.span.source, example.span.start
    (chunk,) = lay_out(Source(source.name, example.span.text)).chunks
    root = read_statement(chunk).tree
    header = min(root.find_data("example_row"), key=_first_offset, default=None)
    pending: list[tuple[Kind | None, Tree[Token]]] = [(None, root)]
    while pending:
        kind, tree = pending.pop()
        words = [each for each in tree.children if isinstance(each, Token)]
        inner = [each for each in tree.children if isinstance(each, Tree)]
        if tree.data == "path":
            yield kind, [Span(source, start + (each.start_pos or 0), start + (each.end_pos or 0)) for each in words]
        elif tree.data == "entry":
            pending += [(kind, inner[0]), *((None, each) for each in inner[1:])]
        elif tree.data in ("expect_line", "expected_column"):
            pending += [("charge", each) for each in inner]
        else:
            pending += [("value" if tree.data == "given_line" or tree is header else None, each) for each in inner]


def _first_offset(tree: Tree[Token]) -> int:
    return min((token.start_pos or 0 for token in tree.scan_values(lambda each: isinstance(each, Token))), default=0)


class _UnionFind:
    """Disjoint sets of spans, one for each symbol."""

    def __init__(self) -> None:
        self._parents: dict[Span, Span] = {}

    def __contains__(self, span: Span) -> bool:
        return span in self._parents

    def _root(self, span: Span) -> Span:
        while (parent := self._parents.setdefault(span, span)) != span:
            self._parents[span] = self._parents[parent]
            span = parent
        return span

    def join(self, one: Span, other: Span) -> None:
        self._parents[self._root(one)] = self._root(other)

    def sets(self) -> list[list[Span]]:
        found: dict[Span, list[Span]] = {}
        for span in list(self._parents):
            found.setdefault(self._root(span), []).append(span)
        return list(found.values())


class _Indexer:
    def __init__(self, book: Rulebook) -> None:
        self._book = book
        self._sets = _UnionFind()
        # Used files come first, as they do when the rulebook is read.
        files = sorted(book.files, key=lambda file: len(file.used))
        self._order = {file.parsed.source: position for position, file in enumerate(files)}
        self._used = {file.parsed.source: file.used for file in files}
        self._statements = [statement for file in files for statement in file.parsed.statements]
        self._defined = [each for statement in self._statements for each in defined_by(statement)]
        self._by_name: dict[str, list[Defined]] = {}
        for each in self._defined:
            self._by_name.setdefault(each.name.text, []).append(each)

    def _link(self, span: Span, kinds: tuple[Kind, ...], sources: frozenset[Source] | None = None) -> None:
        """Join a span to the first definition of its name."""
        for each in self._by_name.get(span.text, ()):
            if each.kind in kinds and (sources is None or each.name.source in sources):
                self._sets.join(span, each.name)
                return

    def _link_example(self, example: ast.Example) -> None:
        book = self._book
        for kind, (first, *others) in _paths_in_example(example):
            if kind == "charge" and first.text == "balances" and others and first.text not in book.charges:
                kind = "value"
                first, *others = others
            if kind == "value" and first.text in book.inputs:
                self._sets.join(first, book.inputs[first.text].statement.name.span)
            elif kind == "charge" and first.text in book.charges:
                self._sets.join(first, book.charges[first.text].statement.name.span)
            groups_and_zones = others if kind else [first, *others]
            for span in groups_and_zones:
                self._link(span, ("group", "zone"))

    def _link_labels(self, labels: ast.InputLabels) -> None:
        book = self._book
        file = book.loaded.files[labels.span.source]
        for (first, *others), _ in labels.rows:
            input = book.inputs.get(first.name)
            if input and is_labelled_by(book, input, file):
                self._sets.join(first.span, input.statement.name.span)
                # A choice that is also a group or a zone is renamed with it, as it is in the input's type.
                owner = declared_at(input.declared, tuple(step.name for step in others[:-1]))
                if others and owner and owner.choices:
                    self._link(others[-1].span, ("group", "zone"))

    def _link_unbound(self, statement: ast.Statement) -> None:
        """Link the names that no formula reads, which the checker does not record."""
        source = statement.span.source
        if isinstance(statement, ast.Example):
            self._link_example(statement)
        elif isinstance(statement, ast.InputLabels):
            self._link_labels(statement)
        elif isinstance(statement, ast.Citation):
            for name in statement.names:
                self._link(name.span, ("value", "charge"), self._used[source])
        elif isinstance(statement, ast.Removal) and not statement.is_of_service:
            self._link(statement.name.span, ("charge",), self._used[source] | {source})
        else:
            for name in _bare_names(statement):
                if name.span not in self._sets:
                    self._link(name.span, ("need",), frozenset([source]))
                if name.span not in self._sets:
                    self._link(name.span, ("group", "zone"))

    def symbols(self) -> list[Symbol]:
        book = self._book
        for each in self._defined:
            is_shared = each.kind in ("group", "zone")
            self._link(each.name, (each.kind,), None if is_shared else frozenset([each.name.source]))
        for span, definition in (*book.references, *book.amendments):
            self._sets.join(span, definition)
        for local in book.locals:
            self._sets.join(local.span, local.span)
        for statement in self._statements:
            self._link_unbound(statement)
        defined = {local.span: Defined("local", local.span, None) for local in book.locals}
        defined |= {each.name: each for each in self._defined}
        symbols = []
        for spans in self._sets.sets():
            places = sorted((span for span in spans if span.text), key=lambda at: (self._order[at.source], at.start))
            definitions = [defined[span] for span in places if span in defined]
            # What a shared file needs is only a stand-in, where a tariff defines it.
            if definitions := [each for each in definitions if each.kind != "need"] or definitions:
                symbols.append(Symbol(definitions, places))
        return symbols


@lru_cache(maxsize=4)
def symbols_of(book: Rulebook) -> list[Symbol]:
    return _Indexer(book).symbols()


def symbol_at(book: Rulebook, source: Source, offset: int) -> Occurrence | None:
    for symbol in symbols_of(book):
        for span in symbol.places:
            if span.source is source and span.start <= offset <= span.end:
                return Occurrence(symbol, span)
    return None
