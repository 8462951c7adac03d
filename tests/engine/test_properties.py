"""What must hold for every bill, on seeded random inputs."""

import pickle
from datetime import date, timedelta
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

import tariffdsl
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.output.bill_data import bill_json
from tariffdsl.tools.explain.explanation import explain
from tests.support import by_zone, grosz, load, period, plain_csv, starts

KWH = st.decimals(0, 10**6, places=3)
GORAZDZE = (load_rulebook("gorazdze-2000"),)


@st.composite
def metered_days(draw):
    """A few days near a change of clock, season or year, and an amount of energy for each interval."""
    near = draw(
        st.sampled_from(
            [date(2020, 2, 27), date(2020, 3, 27), date(2021, 9, 28), date(2021, 10, 29), date(2025, 12, 22)]
        )
    )
    first = near + timedelta(days=draw(st.integers(0, 4)))
    days = str(first), str(first + timedelta(days=draw(st.integers(0, 4))))
    random = draw(st.randoms(use_true_random=True))
    return days, {
        time.isoformat(): Decimal(random.randrange(10**6)) / 1000
        for time in starts(*days, draw(st.sampled_from([15, 60])))
    }


@st.composite
def factories(draw):
    zones = st.fixed_dictionaries({"peak": KWH, "off_peak": KWH})
    optional = {
        "reactive_inductive": zones | KWH,
        "reactive_capacitive": KWH,
        "max_power": KWH,
        "metering": st.sampled_from(["low_side", "high_side"]),
        "meter_error": st.decimals(-20, 20, places=1),
        "already_billed": st.decimals(0, 10**5, places=2),
        "outages": st.lists(st.fixed_dictionaries({"energy": KWH, "zone": st.just("peak")}), max_size=2),
    }
    inputs = draw(st.fixed_dictionaries({"energy": zones, "contracted_power": KWH}, optional=optional))
    first = draw(st.dates(date(2001, 1, 1), date(2004, 12, 31)))
    return inputs | {"group": "B22", "from": first, "to": first + timedelta(days=draw(st.integers(0, 70)))}


def meter_file(write, values):
    return write("m.csv", "start,energy_kwh\n" + "".join(f"{time},{value}\n" for time, value in values.items()))


@given(metered_days(), st.sampled_from(["B23", "B22", "C11"]), st.sampled_from(["local", "winter"]), st.booleans())
def test_zones_partition_the_energy_and_their_sums_give_the_same_bill(write, data, group, clock, free_days):
    days, values = data
    inputs = {"group": group, "meter_clock": clock, "free_days_off_peak": free_days} | period(*days)
    metered = load("kghm-2019").bill(inputs | {"meter": meter_file(write, values)})
    sums = dict.fromkeys(load_rulebook("kghm-2019").zones_of(group), 0) | by_zone(metered)
    assert sum(sums.values()) == sum(values.values())
    assert load("kghm-2019").bill(inputs | {"energy": sums}).lines == metered.lines


@given(metered_days())
def test_monthly_bills_are_the_bills_of_each_month(write, data):
    days, values = data
    inputs = {"group": "B22", "contracted_power": 900, "meter": meter_file(write, values)}
    bills = load("gorazdze-2000").monthly_bills(inputs | period(*days))
    assert (str(bills[0].start), str(bills[-1].end), len(bills)) == (*days, 1 + (days[0][:7] != days[1][:7]))
    assert bills == [load("gorazdze-2000").bill(inputs | period(bill.start, bill.end)) for bill in bills]


@given(factories())
def test_lines_add_up_where_vat_is_included(inputs):
    bill = load("gorazdze-2000").bill(inputs)
    assert bill.gross == sum(line.amount for line in bill.lines) == bill.net + bill.vat
    assert bill.vat == grosz(bill.gross * 22 / 122)
    assert bill.due == bill.gross - inputs.get("already_billed", 0)


@given(KWH, KWH)
def test_kwh_and_mwh_agree_and_vat_is_taken_on_the_sum(peak, off_peak):
    inputs = {"group": "B22"} | period("2019-08-01", "2019-08-31")
    bill = load("kghm-2019").bill(inputs | {"energy": {"peak": f"{peak} kWh", "off_peak": f"{off_peak * 1000:f} Wh"}})
    other = load("kghm-2019").bill(inputs | {"energy": {"peak": f"{peak / 1000:f} MWh", "off_peak": off_peak}})
    assert (bill.lines, bill.gross) == (other.lines, other.gross)
    assert bill.net == grosz(peak * Decimal("0.37616")) + grosz(off_peak * Decimal("0.292"))
    assert bill.gross == bill.net + grosz(bill.net * Decimal("0.23"))


@given(KWH, st.integers(2, 30))
def test_a_split_bills_the_whole_quantity_once(energy, day):
    inputs = {
        "group": "C11",
        "energy": energy,
        "statutory_surcharge": 1,
        "statutory_surcharge_from": date(2018, 9, day),
    }
    bill = load("euro-park-2018").bill(inputs | period("2018-09-01", "2018-09-30"))
    assert abs(sum(line.quantity for line in bill.lines) - energy) <= Decimal("0.000001")


@given(factories())
def test_the_explained_bill_is_the_bill(inputs):
    explained = explain(read_account(GORAZDZE, inputs, monthly=False))
    assert bill_json(explained.bill) == bill_json(load("gorazdze-2000").bill(inputs))


@given(factories())
def test_a_bill_survives_being_sent_to_another_process(inputs):
    bill = load("gorazdze-2000").bill(inputs)
    assert bill_json(pickle.loads(pickle.dumps(bill))) == bill_json(bill)


def test_a_file_that_is_read_once_bills_like_its_path(write):
    inputs = {"group": "B23"} | period("2020-02-28", "2020-03-02")
    path = write("m.csv", plain_csv(starts("2020-02-01", "2020-03-31")))
    assert load("kghm-2019").bill(inputs | {"meter": tariffdsl.read_meter(path)}) == load("kghm-2019").bill(
        inputs | {"meter": path}
    )
