"""The slips that are easily made in preparing a frame, and what is said of them."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from tariffdsl import TariffError, load, read_meter

JUNE = {"from": "2026-06-01", "to": "2026-06-30"}


def hours(first="2026-06-01", after="2026-07-01", zone="Europe/Warsaw"):
    return pd.DataFrame({"energy_kwh": 1.0}, index=pd.date_range(first, after, freq="h", tz=zone, inclusive="left"))


def bill_of(meter, **others):
    return load("fixed-price").bill({"group": "G11", "price": "1 zł/kWh", "meter": meter} | JUNE | others)


def energy_of(bill):
    return next(line.quantity for line in bill.lines if line.id == "energy")


def warnings_of(meter, **others):
    return " ".join(bill_of(meter, **others).warnings)


@pytest.mark.parametrize("name", [None, "start"])
@pytest.mark.parametrize(
    ("first", "after", "day"), [("2026-03-01", "2026-08-01", "2026-03-29"), ("2026-05-01", "2026-11-01", "2026-10-25")]
)
def test_times_that_ignore_a_clock_change_outside_the_period_get_a_warning(name, first, after, day):
    naive = hours(first, after, None).rename_axis(name)
    assert f"{day} has 24 hours" in warnings_of(naive)
    assert 'clock = "utc"' in warnings_of(naive)
    assert not warnings_of({"file": naive, "clock": "utc"})
    assert not warnings_of(hours(first, after).tz_localize(None).rename_axis(name))


def test_a_frame_taken_as_ends_is_told_how_to_say_starts():
    shifted = hours("2026-05-31 01:00", "2026-07-02 01:00").tz_localize(None)
    shifted.loc["2026-06-01 00:00"] = 5
    assert "taken as ends" in warnings_of(shifted)
    assert not warnings_of({"file": shifted, "stamp": "end"})
    with pytest.raises(TariffError, match='head their column "start"'):
        bill_of({"file": shifted, "stamp": "start"})
    assert energy_of(bill_of({"file": shifted.rename_axis("start"), "stamp": "start"})) == 724


def test_days_of_zeros_get_a_warning_only_in_their_period_and_with_no_export():
    frame = hours(after="2026-08-01")
    frame.loc["2026-06-10":"2026-06-20"] = 0
    assert "0 from 2026-06-10 00:00+02:00 to 2026-06-21 00:00+02:00" in warnings_of(frame)
    assert not warnings_of(frame, **{"from": "2026-07-01", "to": "2026-07-31"})
    assert "no use" not in warnings_of(frame.assign(export_kwh=1 - frame.energy_kwh))
    assert not warnings_of(frame.assign(energy_kwh=(frame.index.hour == 0) * 1.0))


@pytest.mark.parametrize(
    ("heading", "price", "words"),
    [
        ("price_pln_per_mwh", 0.45, ["all below 10 zł/MWh"]),
        ("price [zł/kWh]", 450, ["mostly above 10 zł/kWh"]),
        ("price_pln_per_mwh", 450, []),
        ("price [zł/kWh]", 0.45, []),
    ],
)
def test_prices_a_thousand_times_off_get_a_warning(heading, price, words):
    prices = read_meter(pd.DataFrame({heading: price}, index=hours().index))
    assert repr(prices) == "<Meter: 720 intervals from the prices frame>"
    assert len(prices.warnings) == len(words)
    assert all(word in prices.warnings[0] for word in words)


def test_float_residue_is_zero_and_a_real_negative_is_shown():
    frame = hours()
    frame.iloc[5] = 0.3 - 0.1 - 0.2
    assert energy_of(bill_of(frame)) == 719
    frame.iloc[6] = -2e-8
    with pytest.raises(TariffError, match=r"negative: -0\.00000002\b"):
        bill_of(frame)


@pytest.mark.parametrize("end", [np.datetime64("2026-06"), np.datetime64("2027"), np.datetime64("2026-06-30", "W")])
def test_a_date_longer_than_a_day_is_refused(end):
    with pytest.raises(TariffError, match="longer than a day"):
        bill_of(hours(), to=end)


@pytest.mark.parametrize("number", [np.float64(2), np.float32(2), 2.0, Decimal(2)])
def test_a_whole_float_names_a_meter(number):
    assert energy_of(bill_of({"file": pd.concat({1: hours(), 2: hours() * 2}), "id": number})) == 1440


def test_read_meter_says_where_levels_go(tmp_path):
    levels = pd.DataFrame({"start": hours().index, "level": 1})
    levels.to_csv(tmp_path / "levels.csv", index=False)
    for table in (levels, tmp_path / "levels.csv"):
        with pytest.raises(TariffError, match="the input that takes levels"):
            read_meter(table)
    with pytest.raises(TariffError, match="column"):
        read_meter(levels.assign(**{"Energia dostarczona [kWh]": 1}))
