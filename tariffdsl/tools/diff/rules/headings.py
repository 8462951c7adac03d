"""Cuts a table's key into the headings within which no cell of either side begins or ends."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model.grid import Bounds, Selector, on_a_line
from tariffdsl.language.model.types import Type
from tariffdsl.tools.diff.rules.forms import known


class Heading(NamedTuple):
    """One value of a key, a band of values, or (with neither) all the values that no cell names."""

    # For a band, this is any value inside it.
    value: Value = None
    band: Bounds | None = None

    def is_under(self, selector: Selector) -> bool:
        if self.value is None:
            return selector.is_fallback
        if self.band and selector.values:
            return self.value in map(on_a_line, selector.values)
        return selector.matches(self.value)

    @property
    def is_negative(self) -> bool:
        """Tell whether it is the band of all that is below zero."""
        return self.band == Bounds(None, ZERO, includes_high=False)

    def joined(self, following: "Heading") -> "Heading":
        """Widen a band to the end of the next one."""
        assert self.band is not None
        assert following.band is not None
        return self._replace(
            band=self.band._replace(high=following.band.high, includes_high=following.band.includes_high)
        )

    def text(self, type: Type) -> str:
        """Write the heading as a rule file would."""
        if self.band is None:
            return "otherwise" if self.value is None else known(self.value, type).text
        band = self.band
        low = _edge_text(band.low, type)
        high = _edge_text(band.high, type)
        if low and high:
            start = low if band.includes_low else f"above {low}"
            end = high if band.includes_high else f"below {high}"
            return low if band.low == band.high else f"{start} .. {end}"
        if low:
            return f"from {low}" if band.includes_low else f"above {low}"
        if high:
            return f"up to {high}" if band.includes_high else f"below {high}"
        return "any"


def _edge_text(edge: Rational | None, type: Type) -> str:
    if edge is None:
        return ""
    return str(date.fromordinal(int(edge))) if type.kind == "date" else known(edge, type).text


def _is_on_a_step(band: Bounds, step: Rational | None) -> bool:
    if step is None or band.low is None or band.high is None or band.low == band.high:
        return True
    return (band.low // step + 1) * step < band.high


def _bands(selectors: Sequence[Selector], step: Rational | None) -> list[Heading]:
    ends = [end for each in selectors if each.bounds for end in (each.bounds.low, each.bounds.high)]
    points = [on_a_line(value) for each in selectors for value in each.values]
    edges = sorted(dict.fromkeys(edge for edge in (*ends, *points) if edge is not None))
    bands = [Heading(edges[0] - 1, Bounds(None, edges[0], includes_high=False))]
    for low, high in pairwise(edges):
        bands.append(Heading(low, Bounds(low, low)))
        between = Bounds(low, high, includes_low=False, includes_high=False)
        if _is_on_a_step(between, step):
            bands.append(Heading((low + high) / 2, between))
    last = edges[-1]
    return [*bands, Heading(last, Bounds(last, last)), Heading(last + 1, Bounds(last, None, includes_low=False))]


def headings_of(selectors: Sequence[Selector], step: Rational | None, choices: Iterable[Value] | None) -> list[Heading]:
    """List the headings in order. `choices` are all the values that the key can have, if those are declared."""
    if any(selector.bounds for selector in selectors):
        return _bands(selectors, step)
    values = [value for selector in selectors for value in selector.values]
    if any(selector.is_fallback for selector in selectors):
        values += [None] if choices is None else choices
    return [Heading(value) for value in dict.fromkeys(values)]
