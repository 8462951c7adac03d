"""The geometry of a bar chart, in whole SVG units."""

from collections.abc import Mapping, Sequence
from itertools import count
from math import ceil
from typing import NamedTuple

from tariffdsl.base.exact import ONE, ZERO, Rational, decimal_of, polish, round_to

WIDTH = 7200
HEIGHT = 2300
LEFT = 760
RIGHT = 7100
TOP = 120
BOTTOM = 1960
_MOST_TICKS = 4
_MOST_LABELS = 8
_COLOURS = 6


class Bar(NamedTuple):
    x: int
    y: int
    width: int
    height: int
    style: str
    title: str


class Chart(NamedTuple):
    title: str
    bars: list[Bar]
    ticks: list[tuple[int, str]]
    labels: list[tuple[int, str]]
    limits: list[tuple[int, str]]
    legend: list[tuple[str, str]]
    frame: tuple[int, int, int, int, int] = (WIDTH, HEIGHT, LEFT, RIGHT, BOTTOM)


def round_step(span: Rational, most_steps: int) -> Rational:
    """Choose the least round number that covers the span in so many steps."""
    steps = (digit * Rational(10) ** power for power in count(-3) for digit in (1, 2, 5))
    return next(step for step in steps if span <= step * most_steps)


def _text(value: Rational) -> str:
    return polish(decimal_of(round_to(value, Rational(1, 1000))))


def bar_chart(
    title: str,
    labels: Sequence[str],
    series: Mapping[str, Sequence[Rational]],
    limits: Mapping[str, Rational] | None = None,
    styles: Mapping[str, str] | None = None,
    least_step: Rational = ZERO,
) -> Chart:
    """The series are stacked, and each limit is a line across. Bars start at zero, so their lengths compare."""
    heights = [sum(values, ZERO) for values in zip(*series.values(), strict=True)]
    highest = max([*heights, *(limits or {}).values(), ZERO])
    lowest = min(*heights, ZERO)
    step = max(round_step(highest - lowest or ONE, _MOST_TICKS), least_step)
    below = -ceil(-lowest / step)
    above = max(ceil(highest / step), 1)

    def y_of(value: Rational) -> int:
        return BOTTOM - round((value / step - below) * (BOTTOM - TOP) / (above - below))

    slot = Rational(RIGHT - LEFT, len(labels))
    width = max(min(int(slot * Rational(4, 5)), 600), 1)
    centres = [LEFT + round(slot * (2 * position + 1) / 2) for position in range(len(labels))]
    legend = [((styles or {}).get(name, f"c{number % _COLOURS}"), name) for number, name in enumerate(series)]
    bars = []
    for position, (label, centre) in enumerate(zip(labels, centres, strict=True)):
        base = ZERO
        for (style, name), values in zip(legend, series.values(), strict=True):
            if value := values[position]:
                top, bottom = sorted((y_of(base), y_of(base + value)))
                bars.append(
                    Bar(centre - width // 2, top, width, bottom - top, style, f"{label}, {name}: {_text(value)}")
                )
                base += value
    every = ceil(Rational(len(labels), _MOST_LABELS))
    return Chart(
        title,
        bars,
        [(y_of(step * number), _text(step * number)) for number in range(below, above + 1)],
        list(zip(centres, labels, strict=True))[::every],
        [(y_of(value), f"{name} = {_text(value)}") for name, value in (limits or {}).items()],
        [entry for entry in legend if any(series[entry[1]])] if len(legend) > 1 else [],
    )
