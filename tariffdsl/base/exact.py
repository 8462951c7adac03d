"""Exact rational numbers: rounding, roots and decimal text."""

from decimal import Decimal
from functools import lru_cache
from math import isqrt
from typing import TYPE_CHECKING, TypeVar

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError

if TYPE_CHECKING:
    from fractions import Fraction as Rational
else:
    # The standard library's Fraction, compiled: the same results, several times faster.
    from quicktions import Fraction as Rational

__all__ = ["GROSZ", "ONE", "ZERO", "Rational"]

_Value = TypeVar("_Value")
ZERO = Rational(0)
ONE = Rational(1)
GROSZ = Rational(1, 100)
ROOT_PLACES = 40
EXACT_PLACES = 12
SHOWN_PLACES = 6


def nearest_integer(numerator: int, denominator: int) -> int:
    """Round a fraction to an integer, with a half going away from zero."""
    if numerator >= 0:
        return (numerator + denominator // 2) // denominator
    return -((denominator // 2 - numerator) // denominator)


def round_to(value: Rational, step: Rational) -> Rational:
    """Round to the nearest multiple of `step`, with a half going away from zero."""
    return step * nearest_integer(value.numerator * step.denominator, value.denominator * step.numerator)


def square_root(value: Rational) -> Rational:
    """Return the root, which is exact if it is rational, and otherwise less than 10^-40 too small."""
    scale = 10**ROOT_PLACES
    return Rational(isqrt(value.numerator * value.denominator * scale * scale), value.denominator * scale)


def within_limit(value: _Value) -> _Value:
    """Refuse a number that has grown too long to compute with."""
    if (
        isinstance(value, Rational)
        and value.numerator.bit_length() + value.denominator.bit_length() > limits.RESULT_BITS
    ):
        raise BadValueError("the result has too many digits")
    return value


def money(grosze: int) -> Decimal:
    # Built from text, so that the caller's decimal context cannot round it.
    return Decimal(f"{grosze}e-2")


def money_text(grosze: int) -> str:
    """Write an amount as `money` prints, in a part of the time."""
    digits = str(abs(grosze)).zfill(3)
    return f"{'-' if grosze < 0 else ''}{digits[:-2]}.{digits[-2:]}"


@lru_cache(maxsize=1024)
def _places_for(denominator: int) -> int:
    return next((places for places in range(EXACT_PLACES + 1) if 10**places % denominator == 0), SHOWN_PLACES)


def decimal_of(value: Rational, least_places: int = 0) -> Decimal:
    """Convert for display. The result is exact if it ends within twelve places, and otherwise rounded to six."""
    places = max(_places_for(value.denominator), least_places)
    return Decimal(f"{nearest_integer(value.numerator * 10**places, value.denominator)}e-{places}")


def polish(number: Decimal) -> str:
    """Format a number as an invoice does: 8 321,42."""
    return f"{number:,f}".replace(",", " ").replace(".", ",")
