"""Runs a batch by columns and one by one, and holds the two to the same bytes."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from tariffdsl.batch.cohorts import grouping
from tariffdsl.batch.tasks import Biller
from tariffdsl.cli.main import main


class Run(NamedTuple):
    status: int
    said: str
    bills: list[dict[str, str]]
    lines: list[dict[str, str]]
    # These accounts were billed one by one.
    alone: set[str]


def table_text(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}), delimiter=";")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _run(arguments, least_rows):
    alone = set()
    bill = Biller.bill

    def watched(biller, rows, meter):
        alone.update(cells[0] for _, cells in rows)
        bill(biller, rows, meter)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grouping, "LEAST_ROWS", least_rows)
        patch.setattr(Biller, "bill", watched)
        words = ["batch", *arguments.split(), "--out", "bills.csv", "--lines", "lines.csv"]
        result = CliRunner().invoke(main, words, catch_exceptions=False)
    return (result.exit_code, result.output, Path("bills.csv").read_bytes(), Path("lines.csv").read_bytes()), alone


def _rows(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def billed_both_ways(arguments):
    """Columns take even a single row here, so that nothing is the same only because it was left to the other way."""
    by_columns, alone = _run(arguments, least_rows=1)
    one_by_one, _ = _run(arguments, least_rows=10**9)
    for ours, theirs in zip(by_columns[1:], one_by_one[1:], strict=True):
        assert ours.splitlines(keepends=True) == theirs.splitlines(keepends=True)
    status, said, bills, lines = by_columns
    assert status == one_by_one[0]
    return Run(status, said, _rows(bills), _rows(lines), alone)
