"""Compiles the loops inside a formula. Each piece of code here gives a list of values."""

from itertools import chain

from tariffdsl.base import limits
from tariffdsl.base.period import Length
from tariffdsl.engine.compile.code import Code, applied, constant, reads_of, relying_on
from tariffdsl.engine.state.frame import Frame, Value, ValueChanges
from tariffdsl.language.syntax.source import Span, fault

_MOST_STRETCHES = {"day": limits.PERIOD_DAYS, "month": limits.PERIOD_DAYS // 28}


def alone(value: Value) -> list[Value]:
    return [value]


def no_values() -> Code:
    return constant([])


def one_after_another(passes: list[Code]) -> Code:
    """Concatenate the lists that the passes of an unrolled loop give."""
    kept = [code for code in passes if not code.is_constant or code.value]
    joined = kept[0] if len(kept) == 1 else applied(lambda *lists: list(chain(*lists)), *kept)
    return relying_on(reads_of(passes), joined)


def over_items(items: Code, slot: int, inner: Code) -> Code:
    """Run `inner` for each item of a list, which it finds in the frame's `slot`."""

    def run(frame: Frame) -> Value:
        values = []
        for item in items.run(frame):
            frame.items[slot] = item
            values += inner.run(frame)
        return values

    return Code(run, items.steps + limits.LIST_ITEMS * (inner.steps + 1), limits.LIST_ITEMS * inner.growth)


def over_stretches(length: Length, inner: Code, span: Span) -> Code:
    """Run `inner` for each day or month of the period."""

    def run(frame: Frame) -> Value:
        try:
            return [value for stretch in frame.stretches(length) for value in inner.run(stretch)]
        except ValueChanges as change:
            message = f"a value in this formula changes on {change.day}, inside a month"
            raise fault(span, message, "go through each day, or take one day's value with as_of") from None

    # However these loops nest, the innermost runs at most once for each day.
    return Code(run, max(inner.steps + 1, _MOST_STRETCHES[length]), _MOST_STRETCHES[length] * inner.growth)
