"""Every bundled tariff bills the same by columns as one by one, on seeded variations of its own examples."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from random import Random

import pytest

from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.tools.test.examples import _table
from tests.batch.both_ways import billed_both_ways, table_text
from tests.support import TARIFFS

NUMBER = re.compile(r"(\d+(?:,\d+)?)( ?[^\d\s,]*)")
THRESHOLD = re.compile(r"(?:[<>]=?|above|below|from|to) (\d+(?:,\d+)?)(?![-:\d])")
NEAR_OVERFLOW = [Decimal(2**bits - 1).scaleb(-places) for bits in (31, 52, 63, 64) for places in (0, 3, 9)]
STEPS = [0, 0, Decimal("0.001"), Decimal("-0.001")]


def toml(value):
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name} = {toml(inner)}" for name, inner in value.items()) + "}"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(str(value))


def cells_of(inputs, prefix=""):
    for name, value in inputs.items():
        if isinstance(value, Mapping):
            yield from cells_of(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, toml(value) if isinstance(value, list) else str(value)


def example_rows(book):
    files = {"meter", *(name for name, input in book.inputs.items() if input.declared.kind == "series")}
    given = (_table(case.given) for example in book.examples for case in example.cases)
    return [
        dict(cells_of(inputs)) for inputs in given if inputs.keys() <= {*book.inputs, "group", "from", "to"} - files
    ]


def thresholds_of(book):
    texts = (file.path.read_text("utf-8") for file in book.files)
    return sorted({Decimal(number.replace(",", ".")) for text in texts for number in THRESHOLD.findall(text)}) or [1]


def varied(random, cell, thresholds):
    """Keep the cell, scale it, or put it at a threshold of the rules, at zero, or near overflow."""
    match = NUMBER.fullmatch(cell)
    if not match:
        return cell
    own = Decimal(match[1].replace(",", "."))
    scaled = own * random.randrange(50, 150) / 100
    at_threshold = random.choice(thresholds) + random.choice(STEPS)
    choices = [own, scaled, at_threshold, 0, random.choice(NEAR_OVERFLOW)]
    (number,) = random.choices(choices, weights=[8, 6, 4, 1, 1])
    return f"{Decimal(number):f}{match[2]}"


def portfolio(book, seed, examples, rows_of_each):
    random = Random(seed)
    thresholds = thresholds_of(book)
    rows = example_rows(book)
    found = []
    for row in random.sample(rows, min(examples, len(rows))):
        chosen = {name for name, input in book.inputs.items() if input.declared.kind == "choice"}
        for _ in range(rows_of_each):
            cells = {name: cell if name in chosen else varied(random, cell, thresholds) for name, cell in row.items()}
            found.append({"account": f"K{len(found)}", **cells})
    random.shuffle(found)
    return found


def assert_same(write, tariff, seed, examples, rows_of_each):
    book = load_rulebook(tariff, with_examples=True)
    write("accounts.csv", table_text(portfolio(book, seed, examples, rows_of_each)))
    run = billed_both_ways(f"{tariff} accounts.csv")
    billed = {bill["account"] for bill in run.bills}
    # Many of the fixed price's examples are prosumers', whose balances are billed one by one.
    least_percent = 35 if tariff == "fixed-price" else 90
    assert 100 * len(billed - run.alone) > least_percent * len(billed)


# A dynamic price needs interval data, which columns never take. A name with no year only joins others' editions.
WITH_READINGS = [name for name in TARIFFS if name != "dynamic-price" and f"{name}-2026" not in TARIFFS]


@pytest.mark.parametrize("tariff", ["pge-2026", "gorazdze-2000", "fixed-price"])
def test_some_examples_bill_the_same(tariff, write):
    assert_same(write, tariff, seed=1, examples=10, rows_of_each=12)


@pytest.mark.slow
@pytest.mark.parametrize("tariff", WITH_READINGS)
def test_all_examples_bill_the_same(tariff, write):
    assert_same(write, tariff, seed=2, examples=1000, rows_of_each=12)


@pytest.mark.slow
@pytest.mark.parametrize("operator", [name for name in TARIFFS if f"{name}-2026" in TARIFFS])
@pytest.mark.parametrize(("seller", "start"), [("fixed-price", "2025-12-11"), ("regulated-price", "2026-01-11")])
def test_a_households_whole_invoice_bills_the_same(operator, seller, start, write):
    """The earlier start crosses from one edition to the next, which splits the lines."""
    random = Random(3)
    book = load_rulebook(operator)
    thresholds = thresholds_of(book)
    terms = {"group": "G12", "from": start, "to": "2026-02-10", "phases": "3", "billing_cycle": "1"}
    terms |= {"remote_reading": "true"} if "remote_reading" in book.inputs else {}
    numbers = {"energy.day": "310", "energy.night": "120,5", "annual_consumption": "2800"}
    if seller == "fixed-price":
        numbers |= {"price.day": "0,4212", "price.night": "412 zł/MWh"}
    else:
        terms |= {"seller": "pge"}
    rows = [
        {"account": f"K{number}", **terms} | {name: varied(random, cell, thresholds) for name, cell in numbers.items()}
        for number in range(150)
    ]
    write("accounts.csv", table_text(rows))
    run = billed_both_ways(f"{operator} {seller} accounts.csv")
    assert len({bill["account"] for bill in run.bills} - run.alone) > 50
