"""Changes that must not move a bill, on seeded random inputs."""

from datetime import date, timedelta
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

import tariffdsl
from tests.support import load, period, plain_csv, starts

RANDOM = st.randoms(use_true_random=True)
STEPS = st.sampled_from([2, 5, 10, 15, 20, 30, 60])
RULES = """tariff "Test"
vat added at 0 %
group G with day, night
zones for G
  day 06:30-21:10
  night otherwise
input energy: kWh by zone
input export: kWh by zone
input reactive_inductive: kvarh by zone
input max_power: kW
input loss: % by zone or uniform = 3 %
input interim: list of { date: date, energy: kWh by zone } per bill
split by interim
let rate from 2025-01-01 = 0,50 zł/kWh
let rate from 2026-01-01 = 0,70 zł/kWh
let rate from 2026-02-01 = 1,00 zł/kWh
let rate from 2026-02-15 = 1,20 zł/kWh
"""
QUANTITIES = st.sampled_from(
    [
        "sum(energy)",
        "round(energy[day], 1 kWh)",
        "max(sum(energy) - 20 kWh/day * period.days, 0 kWh)",
        "max(sum(energy) - 300 kWh, 0 kWh)",
        "min(energy[night], 100 kWh)",
        "energy[day] / max(sum(energy), 1 Wh) * sum(energy)",
    ]
)
DAYS = "2026-01-31", "2026-02-01"


def tariff(write, rules):
    return tariffdsl.load(write("t.tar", RULES + rules))


def terms(bill):
    return [(line.id, line.start, line.quantity, line.amount) for line in bill.lines]


@st.composite
def readings(draw):
    """Two months' energy, with readings on and beside the days of change."""
    days = sorted(draw(st.sets(st.sampled_from([date(2026, 1, 20), date(2026, 2, 1), date(2026, 2, 15)]))))
    used = st.lists(st.integers(0, 900), min_size=len(days) + 1, max_size=len(days) + 1).map(sorted)
    *interim, whole = ({"day": day, "night": night} for day, night in zip(draw(used), draw(used), strict=True))
    listed = [{"date": day, "energy": energy} for day, energy in zip(days, interim, strict=True)]
    return {"group": "G", "energy": whole, "interim": listed} | period("2026-01-01", "2026-02-28")


@given(STEPS, STEPS, RANDOM)
def test_a_months_bill_does_not_depend_on_data_outside_it(write, first_step, second_step, random):
    rules = 'charge e "E" for each zone\n  energy[zone] at rate\ncharge p "P"\n  max_power at 1 zł/kW'
    files = [
        write(f"{day}.csv", plain_csv(starts(day, minutes=step), lambda _: random.randrange(100)))
        for day, step in zip(DAYS, (first_step, second_step), strict=True)
    ]
    own = tariff(write, rules)
    together = own.monthly_bills({"group": "G", "meter": files} | period(*DAYS))
    assert together == [own.bill({"group": "G", "meter": files} | period(day)) for day in DAYS]
    alone = [own.bill({"group": "G", "meter": file} | period(day)) for day, file in zip(DAYS, files, strict=True)]
    assert [(bill.lines, bill.warnings) for bill in together] == [(bill.lines, bill.warnings) for bill in alone]


@given(st.sampled_from([1, 2, 3, 5, 6, 10, 15]), RANDOM)
def test_the_same_load_at_any_step_gives_the_same_energy_and_peak(write, step, random):
    powers = [random.randrange(1000) for _ in range(48)]

    def bill(minutes):
        times = starts("2001-01-10", minutes=minutes)
        meter = write(
            "m.csv", plain_csv(times, lambda time: powers[2 * time.hour + time.minute // 30], "start,power kW")
        )
        return load("gorazdze-2000").bill(
            {"group": "B22", "contracted_power": 1, "meter": meter} | period("2001-01-10")
        )

    assert bill(step).lines == bill(30).lines


@given(st.lists(st.sampled_from([0, 0, 1, 7]), min_size=6, max_size=6), st.integers(0, 47), st.integers(0, 1))
def test_one_wh_more_moves_a_bill_by_no_more_than_rounding(write, levels, hour, series):
    rules = (
        'charge net "N"\n  sum(energy) - sum(export) at rate\n'
        'charge ratio "R"\n  sum(reactive_inductive) as kWh / sum(energy) * sum(energy) at rate'
    )
    own, times = tariff(write, rules), starts(*DAYS)

    def net(more):
        def row(time):
            energy, export, tangent = levels[:3] if time.month == 1 else levels[3:]
            values = [Decimal(energy) + (time == times[-1]), Decimal(export), energy * tangent]
            values[series] += more * (time == times[hour])
            return ",".join(map(str, values))

        meter = write("m.csv", plain_csv(times, row, "start,energy_kwh,export_kwh,reactive_inductive_kvarh"))
        return own.bill({"group": "G", "meter": meter} | period(*DAYS)).net

    assert abs(net(Decimal("0.001")) - net(0)) <= Decimal("0.02")


@given(readings(), st.dates(date(2025, 1, 1), date(2026, 12, 31)), st.integers(0, 40), st.integers(0, 40))
def test_adding_valid_changes_no_bill_inside_it(write, inputs, day, before, after):
    rules = f'charge e "E"\n  sum(energy) at rate\ncharge then "T"\n  when since({day})\n  1 kWh at rate\n'
    rules += f'charge other "O"\n  100 kWh at as_of(rate, {day})\n'
    valid = f"valid from {date(2026, 1, 1) - timedelta(before)} to {date(2026, 2, 28) + timedelta(after)}"
    assert terms(tariff(write, rules + valid).bill(inputs)) == terms(tariff(write, rules).bill(inputs))


@given(
    readings(),
    QUANTITIES,
    st.sampled_from(
        ["2", "2 %", "sum(loss)", "loss[day] * 2", "sqrt(loss[day]^2)", "if since(2026-02-15) then 1 else 2"]
    ),
)
def test_naming_a_part_of_a_formula_changes_no_value(write, inputs, quantity, cell):
    rules = 'table share by group in %\n  | G | {} |\ncharge e "E"\n  {} at {} * share[group]\n'
    names = f"let a = {cell}\nlet b = {quantity}\nlet c = rate"
    named = tariff(write, rules.format("a", "b", "c") + names)
    assert terms(named.bill(inputs)) == terms(tariff(write, rules.format(cell, quantity, "rate")).bill(inputs))


@given(readings(), QUANTITIES, st.sampled_from(["", "for each month"]))
def test_a_split_of_energy_has_no_negative_part(write, inputs, quantity, loop):
    rules = f'charge part "P" {loop}\n  {quantity} at rate\ncharge all "A" {loop}\n  sum(energy) at rate'
    lines = tariff(write, rules).bill(inputs).lines
    assert [line for line in lines if line.quantity < 0] == []
    billed = sum(line.quantity for line in lines if line.id == "all")
    assert abs(billed - sum(inputs["energy"].values())) < Decimal("0.0001")
