"""A column of exact fractions, one for each account, which the engine takes for a single number.

Arithmetic works row by row. A comparison gives the majority's answer, and the other rows drop out of the run. So the
rows that are left at the end took the very path that each one's own run would take. What only a single number can do,
such as being printed, hashed or having its root taken, raises TypeError.
"""

import operator
from collections.abc import Callable
from functools import cached_property
from math import gcd
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from tariffdsl.base import limits
from tariffdsl.base.exact import Rational
from tariffdsl.base.units import Unit, printed
from tariffdsl.batch.numbers.integers import (
    Integers,
    Operand,
    bound_of,
    common_factor,
    compared,
    floor_quotient,
    without_zeros,
)
from tariffdsl.batch.numbers.majority import Majority
from tariffdsl.tables.coded.column import Coded, Mask, Positions, encoded

Number: TypeAlias = "Fractions | Rational | int"


def _parts_of(number: Number) -> tuple[Operand, Operand]:
    if isinstance(number, Fractions):
        return number.above, number.below
    return number.numerator, number.denominator


class _LowestTerms(NamedTuple):
    above: Integers
    below: Operand


def _lowest_terms(above: Integers, below: Operand) -> _LowestTerms:
    if below == 1:
        return _LowestTerms(above, 1)
    factor = common_factor(above, below)
    return _LowestTerms(floor_quotient(above, factor), floor_quotient(below, factor))


class Fractions:
    """Each row's number is `above / below`, not always in lowest terms. `below` is positive."""

    # `printed` sets these two, as it does for a single number.
    unit: Unit | None = None
    places: Positions | int | None = None

    def __init__(self, majority: Majority, above: Integers, below: Operand = 1) -> None:
        if above.bound.bit_length() + bound_of(below).bit_length() > limits.RESULT_BITS:
            raise TypeError("only a single number can be held to the limit on digits")
        self._majority = majority
        self.above = above
        self.below = below

    def _alike(self, above: Integers, below: Operand = 1) -> "Fractions":
        return Fractions(self._majority, above, below)

    def _reduced(self, above: Integers, below: Operand) -> "Fractions":
        """Rows share one denominator until a column divides another. Denominators of their own would soon grow long."""
        return self._alike(above, below) if isinstance(below, int) else self._alike(*_lowest_terms(above, below))

    @cached_property
    def _lowest(self) -> _LowestTerms:
        return _lowest_terms(self.above, self.below)

    @property
    def numerator(self) -> "Fractions":
        return self._alike(self._lowest.above)

    @property
    def denominator(self) -> "Fractions | int":
        below = self._lowest.below
        return below if isinstance(below, int) else self._alike(below)

    def __pos__(self) -> "Fractions":
        return self._alike(self.above, self.below)

    def __neg__(self) -> "Fractions":
        return self._alike(-self.above, self.below)

    def __abs__(self) -> "Fractions":
        return self._alike(abs(self.above), self.below)

    def __add__(self, other: Number) -> "Fractions":
        above, below = _parts_of(other)
        if isinstance(self.below, int) and isinstance(below, int):
            shared = gcd(self.below, below)
            own_factor = below // shared
            return self._alike(self.above * own_factor + above * (self.below // shared), self.below * own_factor)
        return self._reduced(self.above * below + above * self.below, self.below * below)

    def __sub__(self, other: Number) -> "Fractions":
        return self + -other

    def __rsub__(self, other: Number) -> "Fractions":
        return -self + other

    def __mul__(self, other: Number) -> "Fractions":
        above, below = _parts_of(other)
        return self._reduced(self.above * above, self.below * below)

    __radd__ = __add__
    __rmul__ = __mul__

    def _inverse(self) -> "Fractions":
        if not self:
            raise ZeroDivisionError
        signs = Integers(np.where(self.above.values < 0, -1, 1).astype(np.int64), 1)
        return self._alike(signs * self.below, abs(without_zeros(self.above)))

    def __truediv__(self, other: Number) -> "Fractions":
        return self * (other._inverse() if isinstance(other, Fractions) else 1 / Rational(other))

    def __rtruediv__(self, other: Number) -> "Fractions":
        return self._inverse() * other

    def __floordiv__(self, other: Number) -> "Fractions":
        if not other:
            raise ZeroDivisionError
        above, below = _parts_of(other)
        divisor = (above if isinstance(above, int) else without_zeros(above)) * self.below
        return self._alike(floor_quotient(self.above * below, divisor))

    def __rfloordiv__(self, other: Number) -> "Fractions":
        return (other / self) // 1

    def __floor__(self) -> "Fractions":
        return self // 1

    def __ceil__(self) -> "Fractions":
        return -(-self // 1)

    def __pow__(self, exponent: int) -> "Fractions":
        base = self if exponent >= 0 else self._inverse()
        power = self._alike(self.above * 0 + 1)
        for _ in range(abs(exponent)):
            power *= base
        return power

    def _holds(self, comparison: Callable[[Any, Any], Mask], other: Number) -> bool:
        above, below = _parts_of(other)
        return self._majority.answer(compared(comparison, self.above * below, above * self.below))

    def __bool__(self) -> bool:
        return self._majority.answer(self.above.values != 0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fractions | Rational | int) and self._holds(operator.eq, other)

    def __lt__(self, other: Number) -> bool:
        return self._holds(operator.lt, other)

    def __le__(self, other: Number) -> bool:
        return self._holds(operator.le, other)

    def __gt__(self, other: Number) -> bool:
        return self._holds(operator.gt, other)

    def __ge__(self, other: Number) -> bool:
        return self._holds(operator.ge, other)

    def __repr__(self) -> NoReturn:
        raise TypeError("a text can show only a single number")

    def _by_row(self, value: Integers | Positions | int | None) -> list[Any]:
        """List a value for each row that is still in the run."""
        values = value.values if isinstance(value, Integers) else value
        rows = self._majority.rows
        return values[rows].tolist() if isinstance(values, np.ndarray) else [values] * int(np.count_nonzero(rows))

    def numerators(self) -> list[int]:
        return self._by_row(self.above)

    def denominators(self) -> list[int]:
        return self._by_row(self.below)

    def single_numbers(self) -> Coded[Rational]:
        """Return each row's number as its own run would hold it, with the unit and places that it was typed in."""

        def number(parts: tuple[int, int, int | None]) -> Rational:
            above, below, places = parts
            value = Rational(above, below)
            if places is None:
                return value
            return printed(value / self.unit.factor if self.unit else value, self.unit, places)

        rows = zip(self.numerators(), self.denominators(), self._by_row(self.places), strict=True)
        return encoded(rows).mapped(number)
