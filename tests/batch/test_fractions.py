"""A column of fractions must do in each row what that row's own fraction does."""

import math
import operator
from fractions import Fraction
from itertools import compress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffdsl.base.exact import Rational, money, money_text, nearest_integer, round_to, square_root
from tariffdsl.batch.numbers.fractions import Fractions
from tariffdsl.batch.numbers.integers import Integers
from tariffdsl.batch.numbers.majority import Majority

NEAR_OVERFLOW = [sign * (2**bits + step) for bits in (31, 32, 62, 63, 64) for step in (-1, 0, 1) for sign in (1, -1)]
INTEGERS = st.integers(-20, 20) | st.sampled_from(NEAR_OVERFLOW) | st.integers(-(10**25), 10**25)
DENOMINATORS = INTEGERS.map(lambda number: abs(number) or 1)
ROWS = st.lists(INTEGERS, min_size=3, max_size=3)
OWN_DENOMINATORS = st.lists(DENOMINATORS, min_size=3, max_size=3).map(Integers.of)
# All the columns of one example are in one run.
MAJORITY = st.shared(st.builds(Majority, st.just(3)))
COLUMNS = st.builds(Fractions, MAJORITY, ROWS.map(Integers.of), DENOMINATORS | OWN_DENOMINATORS)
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


def pairs_left(majority, pairs):
    return list(compress(pairs, majority.rows))


@pytest.mark.parametrize("function", ARITHMETIC)
@given(MAJORITY, COLUMNS, OPERANDS, st.booleans())
def test_arithmetic_is_exact_in_every_row_that_stays(function, majority, column, other, is_swapped):
    left, right = (other, column) if is_swapped else (column, other)
    pairs = list(zip(rows_of(left), rows_of(right), strict=True))
    divides = function in (operator.truediv, operator.floordiv)
    if divides and rows_of(right).count(0) >= 2:
        with pytest.raises(ZeroDivisionError):
            function(left, right)
        assert [divisor for _, divisor in pairs_left(majority, pairs)] in ([0, 0], [0, 0, 0])
    else:
        result = function(left, right)
        assert pairs_left(majority, pairs) == [pair for pair in pairs if pair[1] or not divides]
        assert rows_of(result) == [function(*pair) for pair in pairs_left(majority, pairs)]


@pytest.mark.parametrize("function", [operator.neg, abs, math.floor, math.ceil, lambda value: value**3])
@given(COLUMNS)
def test_a_function_of_one_column_is_exact_in_every_row(function, column):
    assert rows_of(function(column)) == list(map(function, rows_of(column)))


@given(COLUMNS)
def test_the_numerator_and_denominator_are_in_lowest_terms(column):
    assert rows_of(column.numerator) == [row.numerator for row in rows_of(column)]
    assert rows_of(column.denominator) == [row.denominator for row in rows_of(column)]


@pytest.mark.parametrize("comparison", COMPARISONS)
@given(MAJORITY, COLUMNS, OPERANDS, st.booleans())
def test_a_comparison_keeps_the_rows_that_agree_with_its_answer(comparison, majority, column, other, is_swapped):
    left, right = (other, column) if is_swapped else (column, other)
    answers = list(map(comparison, rows_of(left), rows_of(right)))
    answer = comparison(left, right)
    assert answer is (sum(answers) >= 2)
    assert majority.rows.tolist() == [own == answer for own in answers]
    outvoted = [own != answer for own in answers]
    assert [rows.tolist() for rows in majority.minorities] == ([outvoted] if any(outvoted) else [])


def column_of(values, denominator=1):
    return Fractions(Majority(len(values)), Integers.of(values), denominator)


def test_a_row_that_has_dropped_out_has_no_more_say():
    column = column_of([1, 2, 3, 4, 5])
    assert column > 2
    assert not column < 4
    assert rows_of(column) == [4, 5]


def test_the_engines_own_rounding_works_on_a_column():
    assert rows_of(nearest_integer(column_of([-14, -15, -16]), 10)) == [-1, -2, -2]
    assert rows_of(round_to(column_of([124, 125, 126], 10), Rational(5))) == [10, 15, 15]


@pytest.mark.parametrize("function", [str, "{}".format, hash, int, float, Rational, square_root])
def test_what_only_one_number_can_do_is_refused(function, monkeypatch):
    monkeypatch.undo()
    with pytest.raises(TypeError):
        function(column_of([1, 2, 3]))


@given(INTEGERS)
def test_an_amounts_text_is_that_of_its_decimal(grosze):
    assert money_text(grosze) == f"{money(grosze):f}"
