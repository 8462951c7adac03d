"""What is known about an account before its numbers are: enough to compile a plan that many accounts share."""

from typing import NamedTuple

from tariffdsl.engine.state.frame import Value


class Shape(NamedTuple):
    group: str
    zones: tuple[str, ...]
    # The inputs that have a value, with `meter` among them; None when a rule file is checked without any input.
    given: frozenset[str] | None
    # The flags and choices among them.
    choices: tuple[tuple[str, Value], ...] = ()
    metered: frozenset[str] = frozenset()
    # Those that were typed with no unit.
    bare: frozenset[str] = frozenset()
    # Those by zone that were typed as one total.
    totals: frozenset[str] = frozenset()
    # With no input known, those that cannot be given all the same.
    absent: frozenset[str] = frozenset()
