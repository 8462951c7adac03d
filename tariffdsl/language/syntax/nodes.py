"""Walks and rewrites the syntax tree."""

from collections.abc import Callable, Iterator
from typing import Any

from attrs import evolve, fields

from tariffdsl.language.syntax.expressions import Node


def nodes_in(item: object) -> Iterator[Node]:
    """Yield a node and all the nodes inside it, in the order of the text."""
    if isinstance(item, Node):
        yield item
        for field in fields(type(item))[1:]:
            yield from nodes_in(getattr(item, field.name))
    elif type(item) is tuple:
        for each in item:
            yield from nodes_in(each)


def rewritten(item: Any, replacement_of: Callable[[Node], Node | None]) -> Any:
    """Copy a node, putting a replacement in place of each node that has one. A replacement is not looked into."""
    if type(item) is tuple:
        return tuple(rewritten(each, replacement_of) for each in item)
    if not isinstance(item, Node):
        return item
    if replacement := replacement_of(item):
        return replacement
    inner = {field.name: rewritten(getattr(item, field.name), replacement_of) for field in fields(type(item))[1:]}
    return evolve(item, **inner)
