"""Keeps workers busy without starting all the work at once."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Future = TypeVar("_Future")


def prefetch(futures: Iterable[_Future], count: int) -> Iterator[_Future]:
    """Yield futures in order, keeping `count` more in flight.

    `futures` must be lazy, so that taking one from it starts its work.
    """
    in_flight: deque[_Future] = deque()
    for future in futures:
        in_flight.append(future)
        if len(in_flight) > count:
            yield in_flight.popleft()
    while in_flight:
        yield in_flight.popleft()
