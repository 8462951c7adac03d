"""Measures tariffdsl beside its yardsticks, all in one run: python tests/benchmarks/run.py [NAME...]"""

import asyncio
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

import tariffdsl

COMMAND = shutil.which("tariffdsl", path=Path(sys.executable).parent)
EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "factory.toml"
RULES = Path(__file__).parents[2] / "rules"
WARSAW = ZoneInfo("Europe/Warsaw")
COLUMNS = "start,energy_kwh,reactive_inductive_kvarh,reactive_capacitive_kvarh"
RANDOM = np.random.default_rng(1)
# A child's peak memory counts what its parent held when it began, so a small process starts it.
LAUNCHER = """
import os, sys, time
began = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
print(status, time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def stamps(days):
    first = datetime(2001, 1, 1, tzinfo=WARSAW).astimezone(UTC)
    return [(first + timedelta(minutes=15 * n)).astimezone(WARSAW).isoformat() for n in range(96 * days)]


def meter_rows(times, prefix=""):
    """A load that has excess power, tgφ above 0.4 and capacitive energy in every month, so every charge runs."""
    active = RANDOM.integers(20_000, 110_000, len(times))
    columns = zip(times, active.tolist(), (active * 6 // 10).tolist(), (active // 500).tolist(), strict=True)
    return "".join(
        f"{prefix}{t},{a // 1000}.{a % 1000:03},{q // 1000}.{q % 1000:03},0.{c:03}\n" for t, a, q, c in columns
    ), active


def process(*arguments):
    """Seconds and peak megabytes."""
    run = subprocess.run(
        [sys.executable, "-S", "-c", LAUNCHER, *map(str, arguments)], capture_output=True, text=True, check=True
    )
    status, seconds, megabytes = map(float, run.stdout.split())
    if status:
        sys.exit(f"failed: {arguments}")
    return seconds, megabytes


def seconds_of(command):
    return process(*command)[0]


def in_turns(rounds, *jobs):
    """The median of each job. They take turns, so that a busy moment falls on all of them."""
    results = [[job() for job in jobs] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def timing(work, items):
    def job():
        began = time.perf_counter()
        for item in items:
            work(item)
        return (time.perf_counter() - began) / len(items) * 1000

    return job


def utility_rate_model():
    """B22 as nearly as Utilityrate5 can say it: seasonal time-of-use prices, a demand charge and a fixed charge."""
    from PySAM import Utilityrate5

    model = Utilityrate5.new()
    peaks = [{*range(7, 13), *(range(19, 22) if 3 <= month <= 8 else range(16, 21))} for month in range(12)]
    flat = [[1] * 24] * 12
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": [0] * 35040, "degradation": [0]},
            "Load": {"load_escalation": [0]},
            "ElectricityRates": {
                "en_electricity_rates": 1,
                "rate_escalation": [0],
                "ur_metering_option": 0,
                "ur_monthly_fixed_charge": 1172.2,
                "ur_ec_sched_weekday": [[2 if hour in hours else 1 for hour in range(24)] for hours in peaks],
                "ur_ec_sched_weekend": flat,
                "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0.3111, 0], [2, 1, 1e38, 0, 0.3211, 0]],
                "ur_dc_enable": 1,
                "ur_dc_sched_weekday": flat,
                "ur_dc_sched_weekend": flat,
                "ur_dc_tou_mat": [[1, 1, 1e38, 0]],
                "ur_dc_flat_mat": [row for month in range(12) for row in ([month, 1, 400, 0], [month, 2, 1e38, 8.7])],
            },
        }
    )
    return model


def monthly_bills(folder):
    times, meters, loads = stamps(365), [], []
    for _ in range(30):
        text, active = meter_rows(times)
        (folder / "year.csv").write_text(f"{COLUMNS}\n{text}")
        meters.append(tariffdsl.read_meter(folder / "year.csv"))
        loads.append((active / 250).tolist())
    tariff, model = tariffdsl.load("gorazdze-2000"), utility_rate_model()
    account = {"group": "B22", "from": "2001-01-01", "to": "2001-12-31", "contracted_power": "400 kW"}

    def ours(meter):
        return sum(bill.gross for bill in tariff.monthly_bills(account | {"meter": meter}))

    def ours_with_lines(meter):
        return [bill.lines for bill in tariff.monthly_bills(account | {"meter": meter})]

    def theirs(load):
        model.Load.load = load
        model.execute(0)
        return model.Outputs.utility_bill_wo_sys_year1

    own, worded, sam = in_turns(15, timing(ours, meters), timing(ours_with_lines, meters), timing(theirs, loads))
    print(f"monthly_bills: {own:.2f} ms; PySAM {sam:.2f} ms; {sam / own:.1f}x faster (must be 5x)")
    print(f"  reading every line as decimals too: {worded:.2f} ms; {sam / worded:.1f}x faster")


def polish_spreadsheet(text):
    rows = (line.split(",") for line in text.splitlines())
    lines = (
        f"{datetime.fromisoformat(start):%d.%m.%Y %H:%M};{';'.join(rest).replace('.', ',')}" for start, *rest in rows
    )
    header = "Początek;Energia czynna [kWh];Bierna indukcyjna [kvarh];Bierna pojemnościowa [kvarh]"
    return "\r\n".join([header, *lines, ""]).encode("cp1250")


def whole_job(folder):
    """From a file to twelve bills."""
    import pandas

    times = stamps(365)
    tariff, model = tariffdsl.load("gorazdze-2000"), utility_rate_model()
    account = {"group": "B22", "from": "2001-01-01", "to": "2001-12-31", "contracted_power": "400 kW"}

    def plain(path):
        table = pandas.read_csv(path)
        return table, pandas.to_datetime(table["start"], format="ISO8601", utc=True)

    def polish(path):
        table = pandas.read_csv(path, sep=";", decimal=",", encoding="cp1250")
        return table, pandas.to_datetime(table["Początek"], format="%d.%m.%Y %H:%M")

    def ours(path):
        return [bill.lines for bill in tariff.monthly_bills(account | {"meter": path})]

    def theirs(read, path):
        model.Load.load = (read(path)[0].iloc[:, 1] * 4).tolist()
        model.execute(0)
        return model.Outputs.utility_bill_wo_sys_year1

    texts = [meter_rows(times)[0] for _ in range(5)]
    forms = {
        "plain CSV": (plain, lambda text: f"{COLUMNS}\n{text}".encode()),
        "Polish CSV": (polish, polish_spreadsheet),
    }
    for name, (read, written) in forms.items():
        paths = [folder / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(written(text))
        own, other = in_turns(11, timing(ours, paths), timing(partial(theirs, read), paths))
        print(
            f"whole job, {name}: {own:.1f} ms; pandas and PySAM {other:.1f} ms; {other / own:.1f}x faster (must be 2x)"
        )


def portfolio(folder, count):
    times = stamps(31)
    loads = [meter_rows(times, "@,")[0] for _ in range(50)]
    meter, accounts = folder / f"meters-{count}.csv", folder / f"accounts-{count}.csv"
    with meter.open("w") as file:
        file.write(f"meter_id,{COLUMNS}\n")
        file.writelines(loads[n % len(loads)].replace("@", f"M{n:05}") for n in range(count))
    rows = "".join(f"M{n:05},B22,2001-01-01,2001-01-31,{300 + n % 200} kW\n" for n in range(count))
    accounts.write_text(f"account,group,from,to,contracted_power\n{rows}")
    return meter, [COMMAND, "batch", "gorazdze-2000", accounts, "--meter", meter, "--out", folder / "bills.csv"]


def batch(folder):
    (meter, large), (_, small) = portfolio(folder, 5000), portfolio(folder, 500)
    reading = [sys.executable, "-c", "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])", meter]
    own, arrow = in_turns(5, lambda: process(*large)[0], lambda: process(*reading)[0])
    size = meter.stat().st_size // 10**6
    print(f"batch of {size} MB: {own:.2f} s; read_csv {arrow:.2f} s; {own / arrow:.2f}x its time (at most 3x)")
    many, few = in_turns(2, lambda: process(*large)[1], lambda: process(*small)[1])
    print(f"batch memory: 5,000 meters {many:.0f} MB; 500 meters {few:.0f} MB; {many / few:.2f}x (at most 2x)")


def daily_files(folder, count):
    """The same meters as `portfolio`, in a file for each day."""
    days = folder / f"days-{count}"
    days.mkdir()
    times = stamps(31)
    for day in range(31):
        loads = [meter_rows(times[96 * day : 96 * (day + 1)], "@,")[0] for _ in range(50)]
        with (days / f"2001-01-{day + 1:02}.csv").open("w") as file:
            file.write(f"meter_id,{COLUMNS}\n")
            file.writelines(loads[n % len(loads)].replace("@", f"M{n:05}") for n in range(count))
    accounts = folder / f"accounts-{count}.csv"
    return [COMMAND, "batch", "gorazdze-2000", accounts, "--meter", days, "--out", folder / "bills.csv"]


def daily(folder):
    (_, one_file), _ = portfolio(folder, 5000), portfolio(folder, 500)
    large, small = daily_files(folder, 5000), daily_files(folder, 500)
    jobs = [partial(seconds_of, command) for command in (large, one_file, [*large, "--jobs", "2"])]
    own, in_order, shared = in_turns(3, *jobs)
    print(f"daily files: {own:.2f} s; one sorted file {in_order:.2f} s; {own / in_order:.2f}x (at most 2.5x)")
    print(f"  with --jobs 2: {shared:.2f} s")
    many, few = in_turns(2, lambda: process(*large)[1], lambda: process(*small)[1])
    print(f"daily memory: 5,000 meters {many:.0f} MB; 500 meters {few:.0f} MB; {many / few:.2f}x (at most 2x)")


def readings(folder):
    rows = (
        f"K{n:05},G12,2026-01-01,2026-01-31,{100 + n % 300},{50 + n % 170},{1 + 2 * (n % 2)},1,{500 + n % 4000}\n"
        for n in range(50_000)
    )
    header = "account,group,from,to,energy.day,energy.night,phases,billing_cycle,annual_consumption\n"
    (folder / "readings.csv").write_text(header + "".join(rows))
    return [COMMAND, "batch", "pge-2026", folder / "readings.csv", "--out", folder / "bills.csv"]


def two_jobs(folder):
    command = readings(folder)
    alone, shared = in_turns(3, partial(seconds_of, command), partial(seconds_of, [*command, "--jobs", "2"]))
    print(f"50,000 accounts: {alone:.2f} s; --jobs 2 {shared:.2f} s; {alone / shared:.2f}x faster (must be 1.5x)")


def one_bill(folder):
    ours, imports = [COMMAND, "eval", "gorazdze-2000", EXAMPLE], [sys.executable, "-c", "import lark, attrs, pendulum"]
    own, bare = in_turns(25, lambda: process(*ours)[0], lambda: process(*imports)[0])
    print(f"eval: {own * 1000:.0f} ms; imports {bare * 1000:.0f} ms; {own / bare:.2f}x (at most 3x)")


async def edits_answered(path, count):
    """Milliseconds from each edit to its diagnostics, through a client. Slow checks are under way at most of them."""
    from lsprotocol import types
    from pygls.lsp.client import LanguageClient

    client, published = LanguageClient("benchmark", "1"), asyncio.Queue()
    client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: published.put_nowait(params))
    await client.start_io(COMMAND, "lsp")
    await client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
    text, uri, times = path.read_text("utf-8"), path.as_uri(), []
    client.text_document_did_open(types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "tariff", 0, text)))
    await published.get()
    for version in range(1, count + 1):
        await asyncio.sleep(0.5)
        edited = types.TextDocumentContentChangeWholeDocument(f"let edit = unknown_{version}\n{text}")
        began = time.perf_counter()
        client.text_document_did_change(
            types.DidChangeTextDocumentParams(types.VersionedTextDocumentIdentifier(version, uri), [edited])
        )
        while not any(f"unknown_{version}" in each.message for each in (await published.get()).diagnostics):
            pass
        times.append((time.perf_counter() - began) * 1000)
    await client.shutdown_async(None)
    client.exit(None)
    await client.stop()
    return times


def editor(folder):
    path = Path(shutil.copy(RULES / "pge-2026.tar", folder))
    own = statistics.median(asyncio.run(edits_answered(path, 21)))
    (check,) = in_turns(5, lambda: process(COMMAND, "check", path)[0] * 1000)
    print(f"lsp: an edit in {own:.0f} ms; check {check:.0f} ms; {check / own:.0f}x sooner (must be 5x)")


def growth(folder):
    """A usual file and one ten times its size."""
    rules = (RULES / "euro-park-2018.tar").read_text(encoding="utf-8")
    for size in (1, 10):
        (folder / "meter.csv").write_text(f"{COLUMNS}\n{meter_rows(stamps(365 * size))[0]}")
        charges = (
            f'let rate_{n} = {n},5 zł/kWh\ncharge c{n} "C" § {n}\n  sum(energy) at rate_{n} * 2 + 1 gr/kWh\n'
            for n in range(400 * size)
        )
        (folder / "large.tar").write_text(rules + "".join(charges), encoding="utf-8")
        for command, file in (("meter", "meter.csv"), ("check", "large.tar")):
            seconds, megabytes = process(COMMAND, command, folder / file)
            print(f"{command}, {(folder / file).stat().st_size // 1000} kB: {seconds:.1f} s, {megabytes:.0f} MB")


def hourly_prices(folder):
    """A year of quarter-hours, at zone prices and at a dynamic one."""
    first = datetime(2026, 1, 1, tzinfo=WARSAW).astimezone(UTC)
    times = [(first + timedelta(minutes=15 * n)).astimezone(WARSAW).isoformat() for n in range(96 * 365)]
    for name, column, most, places in (("meter", "energy_kwh", 900, 3), ("market", "price_pln_mwh", 90_000, 2)):
        values = RANDOM.integers(0, most, len(times)) / 10**places
        rows = "".join(f"{start},{value:.{places}f}\n" for start, value in zip(times, values, strict=True))
        (folder / f"{name}.csv").write_text(f"start,{column}\n{rows}")
    home = 'group = "G12w"\nfrom = 2026-01-01\nto = 2026-12-31\nmeter = "meter.csv"\nseller = "tauron"\n'
    home += "phases = 3\nbilling_cycle = 1\nannual_consumption = 4000\n"
    for seller, terms in (("regulated-price", ""), ("dynamic-price", 'prices = "market.csv"\nmargin = 0.1\n')):
        (folder / "home.toml").write_text(home + terms)
        arguments = ["tauron", seller, folder / "home.toml", "--format", "json"]
        commands = [COMMAND, "prices", *arguments], [COMMAND, "eval", *arguments, "--monthly"]
        own, bills = in_turns(3, *(partial(seconds_of, command) for command in commands))
        print(f"prices, {seller}: {own:.2f} s; eval --monthly {bills:.2f} s; {own / bills:.2f}x (at most 3x)")


BENCHMARKS = {
    "whole": whole_job,
    "monthly": monthly_bills,
    "batch": batch,
    "daily": daily,
    "jobs": two_jobs,
    "eval": one_bill,
    "prices": hourly_prices,
    "lsp": editor,
    "growth": growth,
}

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            BENCHMARKS[name](Path(scratch))
