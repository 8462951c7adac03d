"""Lets a user's own group keep its name, although a bundled tariff has since gained a `yielding` group of that name."""

from collections.abc import Collection

from attrs import evolve

from tariffdsl.language.syntax.expressions import Name, Node
from tariffdsl.language.syntax.nodes import rewritten
from tariffdsl.language.syntax.source import Source
from tariffdsl.language.syntax.statements import AnyStatement, Group


def with_groups_hidden(statements: list[AnyStatement], library: Collection[Source]) -> list[AnyStatement]:
    """Rename each such group throughout the bundled files, so that none of their rules takes the user's for it."""
    groups = [each for each in statements if isinstance(each, Group) and not each.amends]
    yielding = {name.name for each in groups if each.yields and each.span.source in library for name in each.names}
    own = {name.name for each in groups if each.span.source not in library for name in each.names}
    hidden = yielding & own
    if not hidden:
        return statements

    def renamed(node: Node) -> Node | None:
        return evolve(node, name=f"bundled_{node.name}") if isinstance(node, Name) and node.name in hidden else None

    return [rewritten(each, renamed) if each.span.source in library else each for each in statements]
