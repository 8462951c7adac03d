"""A file that stands for a shared one, and who meets the needs of a file that came in by `yielding use`."""

import pytest

import tariffdsl
from tests.support import amounts, period, refusal

MARCH = {"group": "G11"} | period("2026-03-01", "2026-03-31")
LEVY = 'needs levy_rate: zł "the levy"\ncharge levy "Levy"\n  levy_rate'
TOWN = 'tariff "Town"\nvat added at 23 %\ngroup G11 with all_day\nlet levy_rate = 5 zł\n'


@pytest.fixture(autouse=True)
def levy(write):
    write("levy.tar", LEVY)


@pytest.mark.parametrize("uses", ['use "town.tar"\nuse "levy.tar"', 'use "levy.tar"\nuse "town.tar"'])
def test_a_replaced_file_is_left_out(uses, write):
    write("town.tar", TOWN + 'replaces "levy.tar"\ncharge levy "Levy"\n  2 * levy_rate')
    assert amounts(tariffdsl.load(write("mine.tar", uses)).bill(MARCH)) == ["10.00"]


def test_a_replaced_file_must_exist(write):
    assert "there is no rule file levi.tar" in refusal(tariffdsl.load, write("town.tar", TOWN + 'replaces "levi.tar"'))


def test_a_file_cannot_use_what_it_replaces(write):
    town = write("town.tar", TOWN + 'replaces "levy.tar"\nuse "levy.tar"')
    assert "levy.tar is replaced by town.tar" in refusal(tariffdsl.load, town)


@pytest.mark.parametrize(
    ("towns_use", "mine", "expected"),
    [
        ("yielding use", 'use "levy.tar"\nown let levy_rate = 8 zł', "8.00"),
        ("yielding use", 'use "levy.tar"', "5.00"),
        ("yielding use", "own let levy_rate = 8 zł", "5.00"),
        ("use", 'use "levy.tar"\nown let levy_rate = 8 zł', "5.00"),
    ],
)
def test_a_yielding_use_leaves_needs_to_a_file_that_uses_the_same(towns_use, mine, expected, write):
    write("town.tar", f'{TOWN}{towns_use} "levy.tar"')
    assert amounts(tariffdsl.load(write("mine.tar", f'use "town.tar"\n{mine}')).bill(MARCH)) == [expected]
