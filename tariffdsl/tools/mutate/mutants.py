"""A mutant, which is one small change to a rule file, and how to make it in the parsed statements."""

from collections.abc import Mapping
from typing import NamedTuple

from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import resolved
from tariffdsl.language.syntax.expressions import Node
from tariffdsl.language.syntax.nodes import rewritten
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


def mutated(book: Rulebook, mutant: Mutant) -> Rulebook:
    """Resolve a rulebook again with the change made. No file is read or parsed."""

    def replacement_of(node: Node) -> Node | None:
        is_changed = any(node.span.holds(span) for _, span in mutant.replacements)
        return mutant.replacements.get((type(node), node.span)) if is_changed else node

    statements = [rewritten(statement, replacement_of) for statement in book.loaded.statements]
    return resolved(book.loaded._replace(statements=statements), book.name)
