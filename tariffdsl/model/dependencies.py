"""What a formula depends on, so that the sound parts of a faulty rule file can still be looked into."""

from tariffdsl.model.rulebook import Rulebook
from tariffdsl.model.types import UNKNOWN
from tariffdsl.syntax.expressions import Name, Node, walk
from tariffdsl.syntax.statements import Input


def definitions_behind(book: Rulebook, root: Node) -> list[Node]:
    """The node, and the statement of every input and rule that it reads, however indirectly."""
    found, seen = [root], set[str]()
    for definition in found:
        for name in {node.name for node in walk(definition) if isinstance(node, Name)} - seen:
            seen.add(name)
            found += [book.inputs[name]] if name in book.inputs else []
            for version in book.rules[name].versions() if name in book.rules else ():
                found += [
                    version.statement,
                    *(cell.value for cell in (version.grid.cells if version.grid else ()) if cell.value),
                ]
    return found


def is_sound(book: Rulebook, root: Node) -> bool:
    """Whether it can be compiled: it was checked, and nothing that it reads has an error."""
    if not book.problems:
        return True
    return book.is_typed and not any(
        any(
            problem.span.source is node.span.source and node.span.start <= problem.span.start <= node.span.end
            for problem in book.problems
        )
        or any(book.types.get(id(part)) == UNKNOWN for part in walk(node))
        for node in definitions_behind(book, root)
    )


def inputs_behind(book: Rulebook, *roots: Node | None) -> frozenset[str]:
    found = (node for root in roots if root for node in definitions_behind(book, root))
    return frozenset(node.name.name for node in found if isinstance(node, Input))
