"""Meter data, prices and single values from pandas, polars and Arrow."""

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pytest

from tariffdsl import load, read_meter
from tests.meter_files import AUTUMN, DAYS, ORDINARY
from tests.support import period, plain_csv, refusal, starts


def tenths(time):
    return Decimal(time.hour + 1) / 10


def frame_of(day, dtype=float):
    times = starts(day)
    index = pd.to_datetime(times, utc=True).tz_convert("Europe/Warsaw")
    return pd.DataFrame({"start": index, "energy_kwh": [tenths(time) for time in times]}).astype({"energy_kwh": dtype})


def series_of(day):
    return frame_of(day).set_index("start").energy_kwh.rename_axis(None)


def bill_of(meter, day=ORDINARY, **others):
    inputs = {"group": "G12", "price": {"day": "1 zł/kWh", "night": "0.5 zł/kWh"}, "meter": meter}
    hours = {"zone_hours": {"day": "06:00-22:00", "night": "22:00-06:00"}}
    return load("fixed-price").bill(inputs | hours | period(day) | others)


def quantities(bill):
    return [line.quantity for line in bill.lines if line.id == "energy"]


FORMS = {
    "columns": frame_of,
    "float32": lambda day: frame_of(day, "float32"),
    "float16": lambda day: frame_of(day, "float16"),
    "nullable": lambda day: frame_of(day).astype({"energy_kwh": "Float32"}),
    "decimals": lambda day: frame_of(day, object),
    "text": lambda day: frame_of(day).astype(str),
    "categories": lambda day: frame_of(day).astype("category"),
    "noise": lambda day: series_of(day) * 3 / 3,
    "shuffled": lambda day: frame_of(day).sample(frac=1, random_state=1),
    "index": lambda day: frame_of(day).set_index("start"),
    "index and column": lambda day: frame_of(day).set_index("start", drop=False),
    "index of any name": lambda day: series_of(day).rename_axis("ts").to_frame().assign(hour=1),
    "series": series_of,
    "naive": lambda day: series_of(day).tz_localize(None),
    "far zone": lambda day: series_of(day).tz_convert("Asia/Kolkata"),
    "periods": lambda day: series_of(day).tz_localize(None).to_period("h"),
    "two levels": lambda day: {"file": pd.concat({7: series_of(day), 8: series_of(day) * 2}), "id": np.int64(7)},
    "unnamed": lambda day: {"file": series_of(day).rename(None), "unit": "kWh"},
    "numbered": lambda day: {"file": frame_of(day).set_axis([0, 1], axis=1), "column": 1, "unit": "kWh"},
    "list": lambda day: [frame_of(day)[:9], pl.from_pandas(frame_of(day)[9:])],
    "read before": lambda day: read_meter(series_of(day)),
    "polars": lambda day: pl.from_pandas(frame_of(day, "float32")),
    "lazy": lambda day: pl.from_pandas(frame_of(day)).lazy().with_columns(meter_id=pl.lit("A", pl.Categorical)),
    "arrow": lambda day: pyarrow.Table.from_pandas(series_of(day).to_frame()),
    "arrow decimals": lambda day: pyarrow.RecordBatch.from_pandas(frame_of(day, object)),
}


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("form", FORMS)
def test_a_frame_gives_the_bill_of_a_file(form, day, write):
    from_file = bill_of(write("m.csv", plain_csv(starts(day), tenths)), day)
    from_frame = bill_of(FORMS[form](day), day)
    assert (from_frame.lines, from_frame.warnings) == (from_file.lines, from_file.warnings)


def test_the_repeated_hour_is_billed_twice():
    # The day has 0.7 + ... + 2.2. The night has 0.1 + ... + 0.6, 2.3, 2.4, and 0.3 once more.
    assert quantities(bill_of(frame_of(AUTUMN, "float32"), AUTUMN)) == [Decimal("23.2"), Decimal("7.1")]


@pytest.mark.parametrize("dtype", [float, "float32", "float16", "Float64", object, "category"])
def test_a_missing_value_is_a_gap(dtype):
    frame = frame_of(ORDINARY)
    frame.loc[4, "energy_kwh"] = np.nan
    message = refusal(bill_of, frame.astype({"energy_kwh": dtype}))
    assert message.startswith("the meter frame: row 5 (2025-06-02 04:00") and "is missing" in message


@pytest.mark.parametrize(("value", "cause"), [(np.nan, "is missing"), (None, "is missing"), (np.inf, "not a number")])
def test_a_value_that_is_no_number_is_refused_in_polars(value, cause):
    frame = pl.from_pandas(frame_of(ORDINARY))
    frame[4, "energy_kwh"] = value
    assert cause in refusal(bill_of, frame)


def test_a_missing_time_is_a_gap():
    frame = frame_of(ORDINARY)
    frame.loc[4, "start"] = pd.NaT
    assert "2025-06-02 04:00" in refusal(bill_of, frame)


@pytest.mark.parametrize(
    ("meter", "cause"),
    [
        (series_of(ORDINARY).rename(None), "has no unit"),
        (frame_of(ORDINARY)[["energy_kwh"]], "no row is a header with a time"),
        (frame_of(ORDINARY)[:0], "it is empty"),
        ({"file": frame_of(ORDINARY), "sheet": "June"}, "no sheets"),
        (pl.LazyFrame({"a": [1]}).select("b"), "polars cannot give its rows"),
    ],
    ids=range(5),
)
def test_what_a_frame_leaves_open_is_refused(meter, cause):
    message = refusal(bill_of, meter)
    assert message.startswith("the meter frame: ") and cause in message


def test_a_frame_gets_the_remarks_of_a_file(write):
    series = series_of(ORDINARY).shift(freq="1h").rename("kW").rename_axis("time")
    path = write("m.csv", series.to_csv())
    notes = [note.replace(str(path), "the meter frame") for note in bill_of(path).notes]
    # The one difference is that pandas labels by starts, so ends are a warning there.
    assert "taken as ends" in notes.pop(1)
    assert "taken as ends" in bill_of(series).warnings[0]
    assert list(bill_of(series).notes) == notes


def test_a_changed_frame_gives_a_new_bill():
    frame = frame_of(ORDINARY)
    meter = read_meter(frame)
    before = bill_of(frame).net
    frame.loc[12, "energy_kwh"] += 10
    assert (bill_of(frame).net, bill_of(meter).net) == (before + 10, before)


def test_each_part_may_have_its_own_frame():
    parts = [{"from": day, "meter": series_of(day)} for day in (ORDINARY, "2025-06-03")]
    assert sum(quantities(bill_of(None, to="2025-06-03", parts=parts))) == 60
    parts[1]["meter"] = parts[1]["meter"][:-1]
    assert "the parts[2].meter frame" in refusal(bill_of, None, to="2025-06-03", parts=parts)


@pytest.mark.parametrize("name", [None, "price", "fixing"])
def test_prices_come_as_a_series(name):
    prices = pd.Series(400.0, series_of(AUTUMN).index, name=name)
    inputs = {"group": "G11", "margin": "0.1 zł/kWh", "meter": series_of(AUTUMN), "prices": prices}
    bill = load("dynamic-price").bill(inputs | period(AUTUMN))
    assert "In the prices frame, the prices have no unit, so they are taken in zł/MWh." in bill.notes
    assert bill.net == Decimal("15.15")  # 30.3 kWh at 0.4 + 0.1


@pytest.mark.parametrize(
    ("energy", "exact"),
    [
        ({"day": 0.1 + 0.2, "night": np.float32(0.1)}, ["0.3", "0.1"]),
        ({"day": np.int32(5), "night": pd.Series([0.1] * 3).sum()}, ["5", "0.3"]),
        (pd.Series({"night": 0.1, "day": 0.7}, dtype="float32"), ["0.7", "0.1"]),
    ],
)
def test_a_float_is_read_to_the_digits_of_its_type(energy, exact):
    days = {"from": pd.Timestamp(ORDINARY, tz="Europe/Warsaw"), "to": np.datetime64(ORDINARY, "ns")}
    assert quantities(bill_of(None, energy=energy, **days)) == list(map(Decimal, exact))


@pytest.mark.parametrize("value", [np.nan, np.float32("nan"), pd.NA, pd.NaT, np.inf, np.float32("inf"), np.True_])
def test_a_value_that_is_no_number_is_refused_by_name(value):
    assert refusal(bill_of, None, energy=pd.Series({"day": 1, "night": value}, dtype=object)).startswith("energy.night")


def test_a_zone_cannot_stand_twice_in_a_series():
    energy = pd.Series([1, 2, 3], ["day", "night", "day"])
    assert refusal(bill_of, None, energy=energy) == "energy.day: this is given twice"


def test_a_file_is_read_without_pandas_or_polars(write):
    script = "import sys, tariffdsl; tariffdsl.read_meter(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, write("m.csv", plain_csv(starts(ORDINARY)))]
    assert {"pandas", "polars"}.isdisjoint(subprocess.check_output(command, text=True).split())


def test_levels_come_as_a_series():
    meter = series_of("2026-07-01")
    compass = pd.Series([3] + [1] * 23, meter.index)
    inputs = {"group": "G14dynamic", "phases": 1, "annual_consumption": 2000, "meter": meter, "compass": compass}
    bill = load("tauron").bill(inputs | period("2026-07-01"))
    billed = sorted(line.quantity for line in bill.lines if line.id == "variable" and line.quantity)
    assert billed == [Decimal("0.1"), Decimal("29.9")]
