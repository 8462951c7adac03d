"""A file that stands for a shared one, and who meets the needs of a file that came in by `yielding use`."""

import pytest

import tariffdsl
from tests.support import amounts, period, refusal

MARCH = {"group": "G11"} | period("2026-03-01", "2026-03-31")
LEVY = 'needs levy_rate: zł "the levy"\ncharge levy "Levy"\n  levy_rate'
TOWN = 'tariff "Town"\nvat added at 23 %\ngroup G11 with all_day\nlet levy_rate = 5 zł\n'
OWN_LEVY = 'replaces "levy.tar"\ncharge levy "Levy"\n  2 * levy_rate'


@pytest.fixture(autouse=True)
def levy(write):
    write("levy.tar", LEVY)


@pytest.mark.parametrize("uses", ['use "town.tar"\nuse "levy.tar"', 'use "levy.tar"\nuse "town.tar"'])
def test_a_replaced_file_is_left_out(uses, write):
    write("town.tar", TOWN + OWN_LEVY)
    assert amounts(tariffdsl.load(write("mine.tar", uses)).bill(MARCH)) == ["10.00"]


def test_a_replaced_file_must_exist(write):
    assert "there is no rule file levi.tar" in refusal(tariffdsl.load, write("town.tar", TOWN + 'replaces "levi.tar"'))


def test_a_file_cannot_use_what_it_replaces(write):
    town = write("town.tar", TOWN + 'replaces "levy.tar"\nuse "levy.tar"')
    assert "town.tar cannot both use levy.tar and replace it" in refusal(tariffdsl.load, town)


def test_a_tariff_cannot_be_replaced(write):
    town = write("town.tar", TOWN + 'replaces "tauron"')
    assert "tauron.tar is a tariff, and only a shared file can be replaced" in refusal(tariffdsl.load, town)


def test_a_replacement_cannot_drop_a_charge_in_silence(write):
    write("town.tar", TOWN + 'use "levy.tar"')
    write("slip.tar", 'replaces "levy.tar"\ncharge levi "Levy"\n  1 zł')
    mine = write("mine.tar", 'use "town.tar"\nuse "slip.tar"')
    assert "slip.tar replaces levy.tar, but lacks its levy" in refusal(tariffdsl.load, mine)


def test_two_files_cannot_replace_the_same(write):
    write("town.tar", TOWN + OWN_LEVY)
    write("other.tar", OWN_LEVY)
    mine = write("mine.tar", 'use "levy.tar"\nuse "town.tar"\nuse "other.tar"')
    assert "levy.tar is already replaced at" in refusal(tariffdsl.load, mine)


@pytest.mark.parametrize("padding", ["", "# A text this long is not cached.\n" * 3000], ids=["short", "long"])
@pytest.mark.parametrize(
    ("uses", "expected"), [('use "levy.tar"\nuse "town.tar"', "16.00"), ('use "town.tar"\nuse "levy.tar"', "10.00")]
)
def test_the_first_user_of_a_replaced_file_meets_its_needs(uses, expected, padding, write):
    write("town.tar", TOWN + padding + OWN_LEVY)
    mine = write("mine.tar", f"{uses}\nown let levy_rate = 8 zł")
    assert amounts(tariffdsl.load(mine).bill(MARCH)) == [expected]


def test_replaces_is_still_free_as_a_name(write):
    rules = TOWN + 'input replaces: zł = 2 zł\ncharge replaces "R"\n  replaces + levy_rate'
    assert amounts(tariffdsl.load(write("town.tar", rules)).bill(MARCH)) == ["7.00"]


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
