"""Damaged files give a result or a refusal, and never a crash. `--hypothesis-profile deep` tries far more."""

import json
import re
import tomllib

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import tariffdsl
from tariffdsl.cli.main import main
from tests.meter_files import AUTUMN, DAYS, METERS, PRICES, excel_cells, tge_report, with_part
from tests.support import EXAMPLES, ROOT, TARIFFS, load, period, plain_csv, starts

pytestmark = pytest.mark.slow

RANDOM = st.randoms(use_true_random=True)
WORD = re.compile(r'"[^"\n]*"|[\w.,:/-]+|\S')
ODD_BYTES = [b"", b",", b";", b'"', b"\n", b"\0", b"-", b"24", b"a", b"9999", b"\xff", b" ", b":", b"1e9", b"Z", b"00"]
ODD_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 10**6)
    | st.floats()
    | st.dates()
    | st.text(max_size=5)
    | st.sampled_from(["peak", "0", "5 %", "1 h"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["peak", "off_peak", "start", "end", "energy", "kind", "date", "zone", "days", "file", 1]),
            inner,
        )
    ),
    max_leaves=5,
)


def ends_cleanly(*arguments):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    return result.exit_code == 0 or (result.exit_code == 1 and bool(result.output))


def damaged_bytes(data, random):
    for _ in range(random.randint(1, 4)):
        at = random.randrange(len(data) + 1)
        data = data[:at] + random.choice(ODD_BYTES) + data[at + random.choice([0, 1, 2, 30]) :]
    return data


@given(st.sampled_from(TARIFFS), RANDOM)
def test_a_damaged_rule_file(write, tariff, random):
    text = (ROOT / "rules" / f"{tariff}.tar").read_text("utf-8")
    rules, _, examples = re.sub("[#§].*", "", text).partition("\nexample ")
    text = f"{rules}\nexample " + random.choice(examples.split("\nexample "))
    for _ in range(random.randint(1, 2)):
        words = list(WORD.finditer(text))
        old, new = random.choice(words), random.choice([random.choice(words)[0], ""])
        text = text[: old.start()] + new + text[old.end() :]
    write("t.tar", text)
    assert all(ends_cleanly(*command, "t.tar") for command in (["check"], ["test", "--coverage"], ["show"], ["fmt"]))


@given(st.sampled_from([*METERS.values(), *PRICES.values()]), st.sampled_from(DAYS), RANDOM)
def test_a_damaged_meter_file(write, layout, day, random):
    write("m.csv", damaged_bytes(layout(day), random))
    write("i.toml", f'group = "B23"\nfrom = {day}\nto = {day}\nmeter = "m.csv"')
    assert ends_cleanly("meter", "m.csv", "--out", "plain.csv")
    assert ends_cleanly("eval", "kghm-2019", "i.toml")


@given(
    st.sampled_from([excel_cells, tge_report]),
    st.sampled_from(["xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"]),
    RANDOM,
)
def test_a_workbook_that_is_damaged_inside(write, layout, part, random):
    write("m.xlsx", with_part(layout(AUTUMN), part, lambda content: damaged_bytes(content, random)))
    assert ends_cleanly("meter", "m.xlsx")


@given(st.sampled_from([METERS["Energa Mój Licznik"], PRICES["PSE API"]]), ODD_VALUES, RANDOM)
def test_any_value_in_a_publishers_json(write, layout, value, random):
    document = holder = json.loads(layout(AUTUMN))
    while True:
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not isinstance(holder[key], dict | list) or random.random() < 0.2:
            break
        holder = holder[key]
    holder[key] = value
    assert ends_cleanly("meter", write("m.json", json.dumps(document, default=str)))


@given(RANDOM)
def test_a_damaged_input_or_invoice(write, random):
    factory = (EXAMPLES / "factory.toml").read_bytes()
    stored = (
        CliRunner()
        .invoke(main, ["eval", "gorazdze-2000", write("good.toml", factory), "--format", "json"])
        .stdout_bytes
    )
    assert ends_cleanly("explain", "gorazdze-2000", write("i.toml", damaged_bytes(factory, random)))
    assert ends_cleanly(
        "audit", "gorazdze-2000", "good.toml", "--invoice", write("b.json", damaged_bytes(stored, random))
    )


@given(RANDOM)
def test_a_damaged_batch(write, random):
    rows = [f"{name},{row}" for name in "AB" for row in plain_csv(starts(AUTUMN)).splitlines()[1:]]
    files = {
        "a.csv": f"account,group,from,to\nA,B23,{AUTUMN},{AUTUMN}\nB,C11,{AUTUMN},{AUTUMN}",
        "m.csv": "\n".join(["meter_id,start,energy_kwh", *rows]),
    }
    victim = random.choice(list(files))
    for name, text in files.items():
        write(name, damaged_bytes(text.encode(), random) if name == victim else text)
    assert ends_cleanly("batch", "kghm-2019", "a.csv", "--meter", "m.csv", "--out", "bills.csv")


@given(
    st.sampled_from(
        [
            "group",
            "to",
            "meter",
            "energy",
            "estimate",
            "interim",
            "outages",
            "breaches",
            "connections",
            "overdue",
            "metering",
            "subscription",
            "tg_phi0",
        ]
    ),
    ODD_VALUES,
)
def test_any_python_value_is_billed_or_refused(name, value):
    inputs = (
        tomllib.loads((EXAMPLES / "factory.toml").read_text("utf-8"))
        | period("2000-11-01", "2000-11-30")
        | {name: value}
    )
    try:
        bill = load("gorazdze-2000").bill(inputs)
    except tariffdsl.TariffError as error:
        assert str(error)
    else:
        assert bill.gross == sum(line.amount for line in bill.lines)
