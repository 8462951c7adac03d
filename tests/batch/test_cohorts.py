"""Billing by columns, and what it leaves to be billed one by one."""

from pathlib import Path

import pytest

import tariffdsl
from tariffdsl.batch.cohorts import grouping
from tariffdsl.tables.coded.column import encoded
from tariffdsl.tables.coded.writing import write_columns
from tariffdsl.tables.writing import write_table
from tests.batch.both_ways import billed_both_ways, table_text
from tests.support import HEADER, JANUARY

PLAIN = 'charge energy "Energia" § 1\n  sum(energy) at 0,50 zł/kWh\n'
ENERGIES = ["0", "1", "99,5", "100", "100,25", "250", "1234,5678"]


@pytest.fixture
def batch(write):
    """Bills rows of January, whose accounts are named A, B, C and so on unless they say otherwise."""

    def run(rules, rows, options=""):
        write("t.tar", HEADER + rules)
        named = [{"account": chr(ord("A") + at), **JANUARY, **row} for at, row in enumerate(rows)]
        write("accounts.csv", table_text(named))
        return billed_both_ways(f"t.tar accounts.csv {options}")

    return run


def energies(values=ENERGIES):
    return [{"energy": value} for value in values]


def nets(run):
    return [bill["net"] for bill in run.bills]


def test_columns_give_each_account_its_own_amounts(batch):
    run = batch(PLAIN, energies())
    assert nets(run) == ["0.00", "0.50", "49.75", "50.00", "50.13", "125.00", "617.28"]
    assert [line["quantity"] for line in run.lines] == ["1", "99.5", "100", "100.25", "250", "1234.5678"]
    assert (run.status, run.alone) == (0, set())


@pytest.mark.parametrize(
    "formula",
    [
        "min(used, 100 kWh) at 1 zł/kWh",
        "max(used - 100 kWh, 0 kWh, used / 3) at 1 zł/kWh",
        "abs(100 kWh - used) at 1 zł/kWh",
        "round(used - 100 kWh, 500 Wh) at 1 zł/kWh",
        "round_up(used, 7 kWh) - round_down(used, 3 kWh) at 1 zł/kWh",
        "round(1000 kWh, used + 1 kWh) at 1 zł/kWh",
        "(used / 1 kWh)^3 * 1 gr",
        "100 kWh / (used + 1 kWh) * 1 zł",
        "used at band[used]",
        "used at scaled[used]",
        "used at if used > 100 kWh or used = 1 kWh then 2 zł/kWh else used / 7 kWh * 1 zł/kWh",
        "used at if since(2026-01-11) then 2 zł/kWh else 3 zł/kWh",
        "max(used - 10 kWh, 0 kWh) at if since(2026-01-11) then 2 zł/kWh else 3 zł/kWh",
        "sum(min(used, 2 kWh) for each day) at 1 zł/kWh",
        "mean(used for each day) at 1 zł/kWh",
        "max(20 zł - billed(energy), 0 zł)",
    ],
)
def test_the_languages_formulas_run_on_columns(formula, batch):
    rules = f"""{PLAIN}
let used = sum(energy)
table band by size in zł/kWh § 2
  | up to 100 kWh | 1 |
  | above 100 kWh | 2,50 |
table scaled by size in gr/kWh § 2
  | up to 100 kWh | size / 3 kWh |
  | otherwise     | 2 |
charge other "Inne" § 3
  {formula}
settle back "Zwrot" § 4
  -vat_on(energy)
"""
    run = batch(rules, energies())
    assert (run.status, run.alone) == (0, set())
    assert "other" in {line["id"] for line in run.lines}


def test_a_price_keeps_the_unit_and_places_that_each_row_typed(batch):
    rules = 'input price: zł/kWh\ncredit back "Zwrot" § 1\n  sum(energy) at price\n'
    prices = ["0,5", "0,50000", "0,6212", "0", "500 zł/MWh", "500,125 zł/MWh"]
    run = batch(rules, [{"energy": "100", "price": price} for price in prices])
    assert [(line["quantity"], line["rate"], line["amount"]) for line in run.lines] == [
        ("100", "-0.50", "-50.00"),
        ("100", "-0.50000", "-50.00"),
        ("100", "-0.6212", "-62.12"),
        ("100", "0.00", "0.00"),
        ("0.1", "-500.00", "-50.00"),
        ("0.1", "-500.125", "-50.01"),
    ]
    assert run.alone == set()


def test_registers_and_a_tariffs_own_inputs_are_columns(batch):
    rows = [{"t.energy.start": "1000", "t.energy.end": end, "t.energy.multiplier": "20"} for end in ("1005", "999")]
    run = batch(PLAIN, rows)
    assert (nets(run), run.alone) == (["50.00"], {"B"})
    assert "the register ends below its start" in run.said


def test_numbers_beyond_64_bits_stay_exact(batch):
    run = batch(PLAIN, energies(["9223372036854775807", "0,0000000000000000000001", "1e30", "3"]))
    assert nets(run) == ["4611686018427387903.50", "0.00", f"{5 * 10**29}.00", "1.50"]


def test_a_result_with_too_many_digits_is_refused_as_it_is_alone(batch):
    run = batch('charge huge "Inne" § 1\n  ((sum(energy) / 1 kWh)^12)^12 * 1 zł\n', energies(["1", "1e30"]))
    assert (nets(run), run.status) == (["1.00"], 1)
    assert "too many digits" in run.said


@pytest.mark.parametrize(
    "rules",
    [
        'charge root "Inne" when sum(energy) > 100 kWh § 2\n  sqrt(sum(energy) / 1 kWh) * 1 zł',
        'warn "{used} is a lot." when used > 100 kWh § 2\nlet used = sum(energy)',
        'require sum(energy) <= 100 kWh else "too much" § 2',
        'charge share "Inne" § 2\n  1 zł / (if sum(energy) > 100 kWh then 0 * sum(energy) / 1 kWh else 1)',
    ],
)
def test_only_the_accounts_that_need_it_are_billed_one_by_one(rules, batch):
    assert batch(PLAIN + rules, energies()).alone == {"E", "F", "G"}


def test_a_warning_with_no_number_in_it_needs_no_single_run(batch):
    run = batch(PLAIN + 'warn "That is a lot." when sum(energy) > 100 kWh § 2', energies())
    assert [bool(bill["warnings"]) for bill in run.bills] == [False] * 4 + [True] * 3
    assert run.alone == set()


@pytest.mark.parametrize(
    "bad",
    [
        {"energy": "-1"},
        {"energy": "some"},
        {"energy": "5 kW"},
        {"energy": "1,250"},
        {"energy": ""},
        {"energy": "{ all_day = 1"},
        {"account": ""},
        {"account": "1,2E+17"},
        {"to": "2026-01-32"},
        {"group": "G13"},
        {"": "stray"},
    ],
)
def test_a_bad_row_is_refused_and_its_neighbours_are_billed_by_columns(bad, batch):
    run = batch(PLAIN, [{"energy": "950"}, {"energy": "10"} | bad, {"energy": "20"}])
    assert (nets(run), run.status, len(run.alone)) == (["475.00", "10.00"], 1, 1)


def test_a_cell_beyond_the_header_is_refused(write):
    write("t.tar", HEADER + PLAIN)
    rows = "".join(
        f"{name},G11,2026-01-01,2026-01-31,{energy}\n" for name, energy in zip("ABC", ["1,5", 2, 4], strict=True)
    )
    write("accounts.csv", f"account,group,from,to,energy\n{rows}")
    run = billed_both_ways("t.tar accounts.csv")
    assert (nets(run), run.alone) == (["1.00", "2.00"], {"A"})


def test_an_accounts_rows_are_billed_by_columns_unless_two_share_a_day(batch):
    later = {"A": "2026-02-01", "B": "2026-01-31"}
    rows = [{"account": name, "energy": "2"} for name in later]
    rows += [{"account": name, "energy": "4", "from": start, "to": "2026-02-28"} for name, start in later.items()]
    run = batch(PLAIN, rows)
    assert (nets(run), run.alone) == (["1.00", "1.00", "2.00"], {"B"})
    assert "row 3 already bills this account" in run.said


BALANCE = """input saving: flag = false
balance pot: zł "Skarbonka" when saving § 2
add to pot § 2
  billed(energy)
"""


def test_a_balance_takes_all_its_accounts_rows_with_it(batch):
    february = {"from": "2026-02-01", "to": "2026-02-28"}
    rows = [
        {"account": "A", "saving": "true"},
        {"account": "B"},
        {"account": "A", **february},
        {"account": "B", **february},
    ]
    run = batch(PLAIN + BALANCE, [row | {"energy": "2"} for row in rows])
    assert ([bill["account"] for bill in run.bills], run.alone) == (["A", "B", "B"], {"A"})
    assert "another kind of settlement" in run.said


def test_an_earlier_balance_is_not_lost_on_a_row_that_carries_none(batch):
    batch(PLAIN + BALANCE, [{"energy": "2", "saving": "true"}, {"energy": "2"}])
    Path("bills.csv").rename("before.csv")
    february = {"from": "2026-02-01", "to": "2026-02-28", "energy": "2"}
    run = batch(PLAIN + BALANCE, [february, february], "--after before.csv")
    assert ([bill["account"] for bill in run.bills], run.alone) == (["B"], {"A"})


def test_monthly_bills_settings_and_unused_inputs(batch):
    rules = 'input power: kW\ninput spare: kW\ncharge fee "Opłata" § 1\n  power * period.months at 2 zł/kW/month\n'
    rows = [{"to": "2026-02-28", "power": power, "spare": "1"} for power in ("1", "2,5")]
    run = batch(rules, rows, "--monthly")
    assert (nets(run), run.alone) == (["2.00", "2.00", "5.00", "5.00"], set())
    assert "spare changes nothing on 4 bills" in run.said
    assert nets(batch(rules, rows, "--set power=10")) == ["40.00", "40.00"]


def test_a_long_cohort_is_cut_into_tasks_for_the_workers(batch, cli, monkeypatch):
    monkeypatch.setattr(grouping, "MOST_ROWS", 10)
    batch(PLAIN, [{"account": f"K{number}", "energy": str(number - 1)} for number in range(23)])
    cli("batch t.tar accounts.csv --out far.csv --lines far-lines.csv --jobs 2", 1)
    assert Path("far.csv").read_bytes() == Path("bills.csv").read_bytes()
    assert Path("far-lines.csv").read_bytes() == Path("lines.csv").read_bytes()


def test_names_that_need_quotes_or_look_like_formulas_are_written_as_text(batch):
    names = ['Kowal, "Syn"', "=1+1", "two\nlines", "Żółć"]
    run = batch(PLAIN, [{"account": name, "energy": "2"} for name in names])
    assert [bill["account"] for bill in run.bills] == ['Kowal, "Syn"', "'=1+1", "two\nlines", "Żółć"]


def test_a_quantity_near_the_limit_on_digits_can_still_be_written(batch):
    rules = 'charge huge "Inne" § 1\n  ((sum(energy) / 1 kWh)^12)^10 * 1 kWh at 1 gr/Wh\n'
    run = batch(rules, energies(["1", *(f"{digits}e18" for digits in range(90, 130, 4))]))
    assert run.lines[0]["quantity"] == "1000"


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_columns_are_written_as_rows_are(suffix, tmp_path):
    header = {"name, in full": "text", "day": "date", "due": "money"}
    texts = ["", "a", 'a"b', "a,b", "a\nb", "a\rb", " a ", "-1", "@a", "\tż", None]
    rows = [(text, "2026-01-31", None if text else "-0.05") for text in texts]
    write_table(tmp_path / "rows", suffix, header, rows)
    write_columns(tmp_path / "columns", suffix, header, list(map(encoded, zip(*rows, strict=True))))
    assert (tmp_path / "columns").read_bytes() == (tmp_path / "rows").read_bytes()


def test_pythons_batch_gives_the_lines_of_each_accounts_own_bill(batch):
    batch(PLAIN, energies(ENERGIES * 2))
    tariff = tariffdsl.load("t.tar")
    own = [line for energy in ENERGIES * 2 for line in tariff.bill(JANUARY | {"energy": energy}).lines]
    rows = tariff.batch("accounts.csv").lines.to_pylist()
    assert [(row["quantity"], row["rate"], row["amount"]) for row in rows] == [
        (line.quantity, line.rate, line.amount) for line in own
    ]


def test_a_diff_of_a_cohort_has_each_accounts_change(batch, write):
    batch(PLAIN, energies(["100", "200", "300", "400"] * 2))
    write("new.tar", HEADER + PLAIN.replace("0,50", "0,60"))
    changes = tariffdsl.diff("t.tar", "new.tar", accounts="accounts.csv").bills["change"].to_pylist()
    assert list(map(str, changes)) == ["12.30", "24.60", "36.90", "49.20"] * 2
