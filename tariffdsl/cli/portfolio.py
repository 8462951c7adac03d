"""The commands that make many bills."""

import signal
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tariffdsl.api import load_books
from tariffdsl.base.errors import BadValueError, TariffError, listing, quoted
from tariffdsl.base.exact import polish
from tariffdsl.cli.shell import (
    FILE,
    Settings,
    after_option,
    billing_arguments,
    counted,
    finish,
    format_option,
    name_value_pairs,
    read_after,
    read_input,
    rules_argument,
    set_option,
    show,
    tell,
)
from tariffdsl.engine.bill import unused_inputs
from tariffdsl.render.bill_data import FORMAT, json_text
from tariffdsl.tables.writing import check_table_name

if TYPE_CHECKING:
    from tariffdsl.portfolio.compare import Comparison

_MOST_SHOWN = 20


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    taken = [path.resolve() for path in inputs]
    for path in outputs:
        try:
            check_table_name(path)
        except TariffError as error:
            raise click.UsageError(str(error)) from None
        if any(path.resolve().is_relative_to(other) for other in taken):
            raise click.UsageError(
                f"{path}: this is, or is inside, something that the batch reads or writes; choose another name"
            )
        taken.append(path.resolve())


@click.command()
@rules_argument
@click.argument("accounts_path", metavar="ACCOUNTS", type=FILE)
@click.option(
    "--meter", "meter_path", type=FILE, help="Interval data with a meter_id column, or a folder of such files."
)
@click.option("--monthly", is_flag=True, help="Make a bill for each calendar month.")
@click.option("--out", type=FILE, required=True, help="The bills, as .csv, .parquet or .xlsx.")
@click.option("--lines", "lines_out", type=FILE, help="Also write every line of every bill here.")
@click.option(
    "--after",
    "earlier_paths",
    type=FILE,
    multiple=True,
    metavar="LAST_BILLS",
    help="Open with the balances in the --out file of an earlier batch.",
)
@click.option("--sheet", help="The sheet of accounts, in a workbook of several.")
@click.option("--ignore", "ignored", multiple=True, metavar="COLUMN", help="A column of ACCOUNTS that is no input.")
@set_option
def batch(
    rules: tuple[str, ...],
    accounts_path: Path,
    meter_path: Path | None,
    monthly: bool,
    out: Path,
    lines_out: Path | None,
    earlier_paths: tuple[Path, ...],
    sheet: str | None,
    ignored: tuple[str, ...],
    settings: Settings,
) -> None:
    """Bill a table of accounts. A bad account is listed, and the others are still billed."""
    from tariffdsl.portfolio.accounts import read_accounts
    from tariffdsl.portfolio.batch import Batch, run_batch
    from tariffdsl.portfolio.closing import last_bills, left_behind, opened_with

    _check_outputs(
        list(filter(None, (out, lines_out))), list(filter(None, (accounts_path, meter_path, *earlier_paths)))
    )
    books = load_books(rules)
    accounts = read_accounts(accounts_path, books, settings, sheet, ignored)
    earlier = last_bills(earlier_paths)
    if earlier_paths:
        accounts = opened_with(accounts, earlier)
    overridden = {name.partition(".")[0] for name, _ in settings}
    job = Batch(books, accounts, lambda key: Path() if key in overridden else accounts_path.parent, meter_path, monthly)
    # Being told to stop then unwinds as Ctrl-C does, which removes the drafts.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with click.progressbar(
            length=len(accounts), label="Billing", file=sys.stderr, hidden=not sys.stderr.isatty(), show_pos=True
        ) as bar:
            outcomes, unclaimed = run_batch(job, out, lines_out, bar.update)
    finally:
        signal.signal(signal.SIGTERM, previous)
    refused = [outcome for outcome in outcomes if outcome.refusal]
    for outcome in refused:
        tell(f"{accounts_path}: row {outcome.row.number}, account {quoted(outcome.row.account)}: {outcome.refusal}")
    if unclaimed:
        some = listing(map(quoted, unclaimed[:3]))
        tell(f"warning: no account for {counted(len(unclaimed), 'meter')} in {meter_path}, such as {some}")
    if left := left_behind(earlier, {outcome.row.account for outcome in outcomes if outcome.bills}):
        some = listing(map(quoted, left[:3]))
        tell(
            f"warning: {out} lacks the balances of {counted(len(left), 'account')}, such as {some}; "
            "give the earlier bills to the next run too"
        )
    bills = [bill for outcome in outcomes for bill in outcome.bills]
    for key, count in Counter(key for bill in bills for key in unused_inputs(bill)).items():
        tell(f"note: {key} changes nothing on {counted(count, 'bill')}")
    warned = sum(bool(bill.warnings) for bill in bills)
    tell(
        f"Wrote {counted(len(bills), 'bill')} to {out}"
        + (f", {warned} with warnings" if warned else "")
        + f"; {counted(len(refused), 'account')} refused."
    )
    finish(not refused)


def _comparison_text(comparison: "Comparison") -> str:
    from tariffdsl.render.bill_text import remarks_text
    from tariffdsl.render.grid import aligned

    rows = [
        [
            str(rank),
            option.name,
            polish(option.net),
            polish(option.gross),
            *([polish(option.due), option.left_text] if comparison.carries else []),
            "" if option.saving is None else polish(option.saving),
            "current" * option.is_current,
        ]
        for rank, option in enumerate(comparison.ranked, 1)
        if rank <= _MOST_SHOWN or option.is_current
    ]
    hidden = len(comparison.ranked) - len(rows)
    carried = ("Paid zł", "Left unspent") if comparison.carries else ()
    header = ("", comparison.subject, "Net zł", "Gross zł", *carried, "Saving zł", "")
    table = aligned(header, rows, "rl" + "r" * (len(header) - 3) + "l")
    blocks = [
        comparison.heading,
        table + (f"\nand {hidden} dearer; --format json lists them all" if hidden else ""),
        comparison.verdict,
        "\n".join(f"Left out: {names}: {reason}" for names, reason in comparison.left_out_by_reason),
        "\n".join(remarks_text(tuple(comparison.warnings), tuple(comparison.notes))),
    ]
    return "\n\n".join(filter(None, blocks))


@click.command()
@billing_arguments
@after_option
@click.option(
    "--vary",
    "variations",
    multiple=True,
    metavar="NAME=VALUES",
    callback=name_value_pairs,
    help="Compare values of an input, not groups: A,B,C or 150..300 or 150..300:10.",
)
@format_option("text", "json", "html")
def compare(
    rules: tuple[str, ...],
    input_path: Path,
    settings: Settings,
    earlier: Path | None,
    variations: Settings,
    output_format: str,
) -> None:
    """Rank the groups that a customer qualifies for, or the values of any input, by cost."""
    from tariffdsl.portfolio.compare import compare as ranking
    from tariffdsl.portfolio.variations import values_of

    try:
        values = {name: values_of(text) for name, text in variations}
    except BadValueError as error:
        raise click.BadParameter(str(error), param_hint="--vary") from None
    if len(values) < len(variations):
        raise click.BadParameter("name each input once", param_hint="--vary")
    books, inputs = load_books(rules), read_input(input_path, settings)
    with inputs.naming_places():
        comparison = ranking(books, inputs, values, read_after(earlier))
    if output_format == "html":
        from tariffdsl.pages.comparison_page import comparison_page

        show(comparison_page(comparison))
    elif output_format == "json":
        ranked = [option.as_data() for option in comparison.ranked]
        left_out = [{"name": name, "reason": reason} for name, reason in comparison.left_out]
        show(
            json_text(
                {
                    "format": FORMAT,
                    "ranked": ranked,
                    "left_out": left_out,
                    "warnings": comparison.warnings,
                    "notes": comparison.notes,
                }
            )
        )
    else:
        show(_comparison_text(comparison))


COMMANDS = [batch, compare]
