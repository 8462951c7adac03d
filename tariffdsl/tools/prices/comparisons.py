"""Records which numbers a formula compares, since a comparison that another use would turn is a limit in a price."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import NamedTuple

from attrs import frozen

from tariffdsl.engine.state.frame import Frame, Value


@frozen(eq=False)
class Comparison:
    """Two numbers, of which the first changes with use."""

    left: Value
    right: Value


_RECORD: ContextVar[set[Comparison] | None] = ContextVar("comparisons", default=None)


def record(*comparisons: Comparison) -> None:
    if (found := _RECORD.get()) is not None:
        found.update(comparisons)


def recording(found: set[Comparison], run: Callable[[Frame], Value], frame: Frame) -> Value:
    """Run a formula, and add what it compares to `found`."""
    token = _RECORD.set(found)
    try:
        return run(frame)
    finally:
        _RECORD.reset(token)


class Remembered(NamedTuple):
    """A value that is worked out once, with its comparisons, which count for each charge that reads it."""

    value: Value
    comparisons: set[Comparison]


def remembered(run: Callable[[Frame], Value], frame: Frame) -> Remembered:
    found: set[Comparison] = set()
    return Remembered(recording(found, run, frame), found)


def recalled(run: Callable[[Frame], Remembered], frame: Frame) -> Value:
    kept = run(frame)
    record(*kept.comparisons)
    return kept.value
