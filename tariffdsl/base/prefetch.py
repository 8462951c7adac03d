"""Keeping workers busy without starting all the work at once."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Handle = TypeVar("_Handle")


def running_ahead(handles: Iterable[_Handle], count: int) -> Iterator[_Handle]:
    """Each once `count` later ones have been started too."""
    ahead: deque[_Handle] = deque()
    for handle in handles:
        ahead.append(handle)
        if len(ahead) > count:
            yield ahead.popleft()
    while ahead:
        yield ahead.popleft()
