"""Columns of integers that cannot overflow."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tariffdsl.tables.coded.column import Mask, Selection

_LARGEST = np.iinfo(np.int64).max
_INT64_BYTES = 8
Operand: TypeAlias = "Integers | int"


class Integers:
    """Each operation first works out how large its result could be. If 64 bits might not do, it uses Python's ints."""

    __slots__ = ("bound", "values")

    def __init__(self, values: NDArray[Any], bound: int) -> None:
        # NumPy 1 on Windows makes 32-bit integers unless it is told otherwise.
        assert values.itemsize == _INT64_BYTES or values.dtype == object
        self.values = values
        # No value is further from zero than this.
        self.bound = bound

    @classmethod
    def of(cls, values: Sequence[int]) -> "Integers":
        return _measured(np.array(values, dtype=object))

    def taken(self, selection: Selection) -> "Integers":
        return _measured(self.values[selection])

    def __neg__(self) -> "Integers":
        return Integers(-self.values, self.bound)

    def __abs__(self) -> "Integers":
        return Integers(abs(self.values), self.bound)

    def __add__(self, other: Operand) -> "Integers":
        return _applied(operator.add, self, other, self.bound + bound_of(other))

    def __mul__(self, other: Operand) -> "Integers":
        if other == 1:
            return self
        # A factor of zero must not hide that the other is too large for NumPy.
        return _applied(operator.mul, self, other, (self.bound or 1) * (bound_of(other) or 1))

    __radd__ = __add__
    __rmul__ = __mul__


def bound_of(operand: Operand) -> int:
    return operand.bound if isinstance(operand, Integers) else abs(operand)


def _measured(values: NDArray[Any]) -> Integers:
    bound = int(abs(values).max())
    return Integers(values.astype(np.int64 if bound <= _LARGEST else object, copy=False), bound)


def _values_of(operand: Operand, bound: int) -> Any:
    if not isinstance(operand, Integers):
        return operand
    return operand.values if bound <= _LARGEST else operand.values.astype(object)


def _applied(function: Callable[[Any, Any], Any], left: Operand, right: Operand, bound: int) -> Integers:
    values = function(_values_of(left, bound), _values_of(right, bound))
    return Integers(values, bound) if bound <= _LARGEST else _measured(values)


def _larger_bound(left: Operand, right: Operand) -> int:
    return max(bound_of(left), bound_of(right))


def floor_quotient(left: Operand, right: Operand) -> Integers:
    """Divide, rounding down. No divisor may be zero."""
    return _measured(_applied(operator.floordiv, left, right, _larger_bound(left, right)).values)


def without_zeros(divisors: Integers) -> Integers:
    """Put 1 for 0. A row that has dropped out of a run is still computed, and must not stop it."""
    return Integers(np.where(divisors.values == 0, 1, divisors.values), divisors.bound or 1)


def common_factor(left: Integers, right: Operand) -> Integers:
    """Return the greatest common divisor in each row."""
    return _applied(np.gcd, left, right, _larger_bound(left, right))


def compared(comparison: Callable[[Any, Any], Mask], left: Operand, right: Operand) -> Mask:
    bound = _larger_bound(left, right)
    return comparison(_values_of(left, bound), _values_of(right, bound))
