"""A mutant, which is one small change to a rule file, and how to make it in the parsed statements."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from attrs import evolve, fields

from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import resolved
from tariffdsl.language.syntax.expressions import Node
from tariffdsl.language.syntax.source import Span


class Mutant(NamedTuple):
    span: Span
    description: str
    # Each node of the syntax tree is found by its type and span, which stay the same in any rulebook that has its file.
    replacements: Mapping[tuple[type, Span], Node]
    # Only an example that evaluates one of these can notice it. With none, any example can.
    evaluated: frozenset[Span] = frozenset()
    # Only an example with interval data can notice it.
    needs_meter: bool = False


def replacing(*pairs: tuple[Node, Node]) -> dict[tuple[type, Span], Node]:
    return {(type(old), old.span): new for old, new in pairs}


def nodes_in(item: object) -> Iterator[Node]:
    """Yield a node of the syntax tree and all the nodes inside it, in the order of the text."""
    if isinstance(item, Node):
        yield item
        for field in fields(type(item))[1:]:
            yield from nodes_in(getattr(item, field.name))
    elif type(item) is tuple:
        for each in item:
            yield from nodes_in(each)


def _replaced(item: Any, mutant: Mutant) -> Any:
    if type(item) is tuple:
        return tuple(_replaced(each, mutant) for each in item)
    if not isinstance(item, Node) or not any(item.span.holds(span) for _, span in mutant.replacements):
        return item
    if new := mutant.replacements.get((type(item), item.span)):
        return new
    inner = {field.name: _replaced(getattr(item, field.name), mutant) for field in fields(type(item))[1:]}
    return evolve(item, **inner)


def mutated(book: Rulebook, mutant: Mutant) -> Rulebook:
    """Resolve a rulebook again with the change made. No file is read or parsed."""
    statements = [_replaced(statement, mutant) for statement in book.loaded.statements]
    return resolved(book.loaded._replace(statements=statements), book.name)
