"""Times the answers that a person waits for."""

import asyncio
import shutil
import statistics
import sys
import time
from pathlib import Path

from measuring import COMMAND, ROOT, RULES, in_turns, seconds_of
from meter_data import RANDOM, stamps

README_BILL = [COMMAND, "eval", "gorazdze-2000", ROOT / "docs" / "examples" / "factory.toml"]


def one_bill(folder):
    imports = [sys.executable, "-c", "import lark, attrs, pendulum"]
    own, bare = in_turns(25, seconds_of(README_BILL), seconds_of(imports))
    print(f"eval: {own * 1000:.0f} ms; imports {bare * 1000:.0f} ms; {own / bare:.2f}x (at most 2.5x)")


def listing(folder):
    own, bill = in_turns(15, seconds_of([COMMAND, "list"]), seconds_of(README_BILL))
    print(f"list: {own * 1000:.0f} ms; the README's bill {bill * 1000:.0f} ms; {own / bill:.2f}x (at most 1x)")


def hourly_prices(folder):
    """A year of quarter-hours, at zone prices and at a dynamic one."""
    times = stamps(365, year=2026)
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
        own, bills = in_turns(3, *(seconds_of(command) for command in commands))
        print(f"prices, {seller}: {own:.2f} s; eval --monthly {bills:.2f} s; {own / bills:.2f}x (at most 3x)")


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
    (seconds,) = in_turns(5, seconds_of([COMMAND, "check", path]))
    check = seconds * 1000
    print(f"lsp: an edit in {own:.0f} ms; check {check:.0f} ms; {check / own:.0f}x sooner (must be 5x)")
