"""Measures tariffdsl beside its yardsticks, all in one run: python tests/benchmarks/run.py [NAME...]"""

import os
import platform
import sys
import tempfile
from pathlib import Path

import growth
import meter_batches
import one_meter
import portfolios
import serving
import waiting

# Each is given an empty folder for its files.
BENCHMARKS = {
    "whole": one_meter.whole_job,
    "monthly": one_meter.monthly_bills,
    "batch": meter_batches.batch,
    "daily": meter_batches.daily,
    "portfolio": portfolios.portfolio,
    "million": portfolios.million,
    "jobs": portfolios.two_jobs,
    "eval": waiting.one_bill,
    "list": waiting.listing,
    "prices": waiting.hourly_prices,
    "lsp": waiting.editor,
    "server": serving.server,
    "growth": growth.growth,
}


def main(names):
    unknown = [name for name in names if name not in BENCHMARKS]
    if unknown:
        sys.exit(f"there is no benchmark {unknown[0]}; choose from {', '.join(BENCHMARKS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            BENCHMARKS[name](Path(scratch))


if __name__ == "__main__":
    main(sys.argv[1:])
