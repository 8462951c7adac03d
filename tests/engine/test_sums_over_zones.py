"""Sums over the zones that meet a condition."""

import pytest

import tariffdsl
from tests.support import HEADER, period


@pytest.mark.parametrize(
    ("condition", "kwh"),
    [
        ("zone = night", 30),
        ("energy[zone] > 50 kWh", 70),
        ("energy[zone] > 0 kWh", 100),
        ("energy[zone] > 70 kWh", 0),
        ("false", 0),
    ],
)
def test_only_the_zones_that_meet_the_condition_count(write, condition, kwh):
    rules = f'{HEADER}charge c "C"\n  1 kWh + sum(energy[zone] for each zone when {condition}) at 1 zł/kWh'
    inputs = {"group": "G12", "energy": {"day": 70, "night": 30}} | period("2026-03-01", "2026-03-31")
    (line,) = tariffdsl.load(write("t.tar", rules)).bill(inputs).lines
    assert line.quantity == 1 + kwh
