"""Numbers that remember how they change with the energy of each interval. The evaluator computes with them as usual."""

from collections.abc import Iterable
from functools import total_ordering

from attrs import frozen

from tariffdsl.base.exact import ONE, ZERO, Rational
from tariffdsl.meters.data.intervals import Column
from tariffdsl.tools.prices.comparisons import Comparison, record


@frozen(eq=False)
class Weights:
    """What one more kWh of a meter's series adds to some sum, for each interval from the instant `start`."""

    series: str
    start: int
    column: Column


@frozen
class NoSlope:
    """Stands for a change that is no price per kWh, and says why."""

    reason: str


# A slope is a sum of these parts, each times a factor.
Slope = dict[Weights | NoSlope, Rational]
BY_PEAK = NoSlope("It follows the highest power or use, not each kWh.")
BY_ROOT = NoSlope("It follows a square root of the energy, so it has no exact price per kWh.")


def combined(parts: Iterable[tuple[Slope, Rational]]) -> Slope:
    """Add up slopes, each times a factor."""
    found: Slope = {}
    for slope, factor in parts:
        for part, own in slope.items():
            found[part] = found.get(part, ZERO) + own * factor
    return {part: factor for part, factor in found.items() if factor}


@total_ordering
class Sloped:
    """An exact number with its slope. It compares as its value does, so a formula takes the branch that a bill would.

    It is no subclass of Rational, whose own arithmetic would drop the slope in silence.
    """

    __slots__ = ("slope", "value")

    def __init__(self, value: Rational, slope: Slope) -> None:
        self.value = value
        self.slope = slope

    # The engine reads these two where it rounds a line or words a number.
    @property
    def numerator(self) -> int:
        return self.value.numerator

    @property
    def denominator(self) -> int:
        return self.value.denominator

    def __add__(self, other: "Number") -> "Number":
        if not isinstance(other, Sloped | Rational | int):
            return NotImplemented
        return sloped(self.value + value_of(other), combined([(self.slope, ONE), (slope_of(other), ONE)]))

    def __mul__(self, other: "Number") -> "Number":
        if not isinstance(other, Sloped | Rational | int):
            return NotImplemented
        factor = value_of(other)
        return sloped(self.value * factor, combined([(self.slope, factor), (slope_of(other), self.value)]))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Number":
        return self * -ONE

    def __abs__(self) -> "Number":
        return -self if self < ZERO else self

    def __sub__(self, other: "Number") -> "Number":
        return self + -other

    def __rsub__(self, other: "Number") -> "Number":
        return -self + other

    def __pow__(self, exponent: int) -> "Number":
        return sloped(self.value**exponent, combined([(self.slope, exponent * self.value ** (exponent - 1))]))

    def __truediv__(self, other: "Number") -> "Number":
        return self * (ONE / other)

    def __rtruediv__(self, other: "Number") -> "Number":
        return self**-1 * other

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Sloped | Rational | int):
            record(Comparison(self, other))
        return self.value == (other.value if isinstance(other, Sloped) else other)

    def __lt__(self, other: "Number") -> bool:
        record(Comparison(self, other))
        return self.value < value_of(other)

    def __hash__(self) -> int:
        return hash(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)


Number = Sloped | Rational


def sloped(value: Rational, slope: Slope) -> Number:
    """Return the plain value if nothing changes it."""
    return Sloped(value, slope) if slope else value


def value_of(number: Number) -> Rational:
    return number.value if isinstance(number, Sloped) else number


def slope_of(number: Number) -> Slope:
    return number.slope if isinstance(number, Sloped) else {}
