"""A column of fractions must do in each row what that row's own fraction does."""

import math
import operator
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffdsl.base.exact import Rational, money, money_text, nearest_integer, round_to, square_root
from tariffdsl.batch.numbers.fractions import Disagreement, Fractions
from tariffdsl.batch.numbers.integers import Integers

NEAR_OVERFLOW = [sign * (2**bits + step) for bits in (31, 32, 62, 63, 64) for step in (-1, 0, 1) for sign in (1, -1)]
INTEGERS = st.integers(-20, 20) | st.sampled_from(NEAR_OVERFLOW) | st.integers(-(10**25), 10**25)
DENOMINATORS = INTEGERS.map(lambda number: abs(number) or 1)
ROWS = st.lists(INTEGERS, min_size=3, max_size=3)
OWN_DENOMINATORS = st.lists(DENOMINATORS, min_size=3, max_size=3).map(Integers.of)
COLUMNS = st.builds(Fractions, ROWS.map(Integers.of), DENOMINATORS | OWN_DENOMINATORS)
OPERANDS = COLUMNS | INTEGERS | st.builds(Rational, INTEGERS, DENOMINATORS)
ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.truediv, operator.floordiv]
COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]


@pytest.fixture(autouse=True)
def printable_columns(monkeypatch):
    monkeypatch.setattr(Fractions, "__repr__", lambda column: f"Fractions({rows_of(column)})")


def rows_of(number):
    if isinstance(number, Fractions):
        return list(map(Fraction, number.numerators(), number.denominators()))
    return [Fraction(number.numerator, number.denominator)] * 3


@pytest.mark.parametrize("function", ARITHMETIC)
@given(COLUMNS, OPERANDS, st.booleans())
def test_arithmetic_is_exact_in_every_row(function, column, other, is_swapped):
    left, right = (other, column) if is_swapped else (column, other)
    if function in (operator.truediv, operator.floordiv) and not all(rows_of(right)):
        with pytest.raises(Disagreement if any(rows_of(right)) else ZeroDivisionError):
            function(left, right)
    else:
        assert rows_of(function(left, right)) == list(map(function, rows_of(left), rows_of(right)))


@pytest.mark.parametrize("function", [operator.neg, abs, math.floor, math.ceil, lambda value: value**3])
@given(COLUMNS)
def test_a_function_of_one_column_is_exact_in_every_row(function, column):
    assert rows_of(function(column)) == list(map(function, rows_of(column)))


@given(COLUMNS)
def test_the_numerator_and_denominator_are_in_lowest_terms(column):
    assert rows_of(column.numerator) == [row.numerator for row in rows_of(column)]
    assert rows_of(column.denominator) == [row.denominator for row in rows_of(column)]


@pytest.mark.parametrize("comparison", COMPARISONS)
@given(COLUMNS, OPERANDS, st.booleans())
def test_a_comparison_answers_only_if_all_rows_agree(comparison, column, other, is_swapped):
    left, right = (other, column) if is_swapped else (column, other)
    answers = list(map(comparison, rows_of(left), rows_of(right)))
    if len(set(answers)) == 1:
        assert comparison(left, right) is answers[0]
        return
    with pytest.raises(Disagreement) as split:
        comparison(left, right)
    assert split.value.holds.tolist() in (answers, [not answer for answer in answers])


def test_the_engines_own_rounding_works_on_a_column():
    assert rows_of(nearest_integer(Fractions(Integers.of([-14, -15, -16])), 10)) == [-1, -2, -2]
    assert rows_of(round_to(Fractions(Integers.of([124, 125, 126]), 10), Rational(5))) == [10, 15, 15]


@pytest.mark.parametrize("function", [str, "{}".format, hash, int, float, Rational, square_root])
def test_what_only_one_number_can_do_is_refused(function, monkeypatch):
    monkeypatch.undo()
    with pytest.raises(TypeError):
        function(Fractions(Integers.of([1, 2, 3])))


@given(INTEGERS)
def test_an_amounts_text_is_that_of_its_decimal(grosze):
    assert money_text(grosze) == f"{money(grosze):f}"
