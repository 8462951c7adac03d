"""Bills tables of households from their readings, beside the same bill in OpenFisca."""

import csv
import sys
from decimal import Decimal
from pathlib import Path

from households import g12_table, mixed_table, prosumer_table
from measuring import COMMAND, in_turns, milliseconds_of, seconds_of, usage_of

import tariffdsl

COUNT = 100_000
PROSUMER_COUNT = 10_000
TARIFFS = ("pge", "regulated-price")
OPENFISCA = Path(__file__).with_name("openfisca_bills.py")
TOTALS = ("net", "vat", "gross", "due")
# A batch ends with this status if it refused an account.
SOME_REFUSED = 1
# This edition stands for next year's. It changes one rate that every household pays.
AMENDMENT = 'tariff "PGE, amended"\nuse "pge"\namend let renewables_rate = 9,10 zł/MWh  § umowa\n'


def _batch(accounts, bills):
    return [COMMAND, "batch", *TARIFFS, accounts, "--out", bills]


def _rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        yield from csv.DictReader(file)


def _differences(our_bills, their_bills):
    """Yield the largest difference between the totals of each pair of bills that do not agree."""
    for ours, theirs in zip(_rows(our_bills), _rows(their_bills), strict=True):
        assert ours["account"] == theirs["account"]
        difference = max(abs(Decimal(ours[total]) - Decimal(theirs[total])) for total in TOTALS)
        if difference:
            yield difference


def _beside_openfisca(folder, accounts):
    our_bills = folder / "bills.csv"
    their_bills = folder / "openfisca.csv"
    mixed_accounts = mixed_table(folder / "mixed.csv", COUNT)
    own, mixed, other = in_turns(
        5,
        seconds_of(_batch(accounts, our_bills)),
        seconds_of(_batch(mixed_accounts, folder / "mixed-bills.csv"), SOME_REFUSED),
        seconds_of([sys.executable, OPENFISCA, accounts, their_bills]),
    )
    print(f"{COUNT:,} G12 accounts: {own:.2f} s; OpenFisca {other:.2f} s; {own / other:.2f}x its time (at most 3x)")
    differences = list(_differences(our_bills, their_bills))
    print(f"  {len(differences):,} of OpenFisca's bills differ, by at most {max(differences, default=0)} zł")
    print(f"  four groups, eleven months, some bad rows: {mixed:.2f} s; {mixed / other:.2f}x its time (at most 6x)")


def _other_ways(folder, accounts):
    amended = folder / "amended.tar"
    amended.write_text(AMENDMENT, encoding="utf-8")
    comparison = [COMMAND, "diff", "pge", amended, "--with", "regulated-price", "--accounts", accounts]
    tariff = tariffdsl.load(*TARIFFS)

    def bills_in_python(path):
        return tariff.batch(path).bills

    with_lines, compared, in_python = in_turns(
        3,
        seconds_of([*_batch(accounts, folder / "bills.csv"), "--lines", folder / "lines.csv"]),
        seconds_of([*comparison, "--out", folder / "changes.csv"]),
        milliseconds_of(bills_in_python, [accounts]),
    )
    print(f"  G12 with --lines: {with_lines:.2f} s")
    print(f"  G12 under two editions, by diff --accounts: {compared:.2f} s")
    print(f"  G12 by Tariff.batch, in a running process: {in_python / 1000:.2f} s")


def portfolio(folder):
    accounts = g12_table(folder / "g12.csv", COUNT)
    _beside_openfisca(folder, accounts)
    _other_ways(folder, accounts)


def million(folder):
    accounts = g12_table(folder / "g12.csv", 1_000_000)
    usage = usage_of(_batch(accounts, folder / "bills.csv"))
    print(f"a million G12 accounts: {usage.seconds:.1f} s; {usage.megabytes:.0f} MB (at most 1,500 MB)")


def two_jobs(folder):
    command = _batch(prosumer_table(folder / "prosumers.csv", PROSUMER_COUNT), folder / "bills.csv")
    alone, shared = in_turns(3, seconds_of(command), seconds_of([*command, "--jobs", "2"]))
    gain = alone / shared
    print(f"{PROSUMER_COUNT:,} prosumers: {alone:.2f} s; --jobs 2 {shared:.2f} s; {gain:.2f}x faster (must be 1.5x)")
