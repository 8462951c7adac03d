"""The command that checks an invoice against our bill."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click

from tariffdsl.api import load_books
from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import reading
from tariffdsl.cli.shell import (
    FILE,
    Settings,
    after_option,
    billing_arguments,
    finish,
    format_option,
    point_option,
    read_after,
    read_input,
    show,
    tell,
)
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import Books, pinned_notes
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill
from tariffdsl.inputs.documents import InputFile
from tariffdsl.ksef.amounts import amounts_of
from tariffdsl.ksef.document import is_xml
from tariffdsl.ksef.model import StatedSum
from tariffdsl.ksef.reader import read_invoice
from tariffdsl.ksef.supply import supply_of
from tariffdsl.output.bill_data import json_text
from tariffdsl.output.bill_text import remarks_text
from tariffdsl.tools.audit.amounts import read_amount
from tariffdsl.tools.audit.causes import matching_changes, with_files_read
from tariffdsl.tools.audit.findings import audit as findings_of
from tariffdsl.tools.audit.report import audit_data, audit_text


class _Stated(NamedTuple):
    """What an invoice states, whether it was typed or is XML."""

    table: Mapping[str, Any]
    naming_places: AbstractContextManager[None]
    is_complete: bool = False
    remarks: Sequence[str] = ()
    with_places: Callable[[str], str] = str
    sums: Sequence[StatedSum] | None = None
    unchecked: Sequence[str] = ()


def _read_stated(path: Path, point: str | None, books: Books) -> _Stated:
    if not is_xml(path):
        typed = InputFile(path)
        if point is not None:
            raise click.UsageError("--point chooses a supply point of an XML invoice, and this one is typed")
        return _Stated(typed, typed.naming_places())
    invoice = read_invoice(path)
    is_gross = any(book.vat and book.vat.is_included for book in books)
    with reading(path):
        amounts = amounts_of(supply_of(invoice, point), is_gross=is_gross)
    return _Stated(
        amounts.table,
        amounts.naming_places(path),
        amounts.is_complete,
        amounts.remarks,
        amounts.with_places,
        amounts.sums,
        amounts.unchecked,
    )


@click.command()
@billing_arguments
@after_option
@click.option(
    "--invoice",
    "invoice_path",
    type=FILE,
    required=True,
    help="An XML invoice from KSeF, amounts typed from an invoice, or a bill's JSON.",
)
@point_option
@click.option(
    "--tolerance", default="0", metavar="AMOUNT", help="The largest difference to accept, in zł.  [default: none]"
)
@format_option("text", "json", "html")
def audit(
    rules: tuple[str, ...],
    input_path: Path,
    settings: Settings,
    earlier: Path | None,
    invoice_path: Path,
    point: str | None,
    tolerance: str,
    output_format: str,
) -> None:
    """Compare an invoice with our bill, and look for the cause of a difference. Exits 1 if anything differs."""

    try:
        accepted = read_amount(tolerance, "--tolerance")
    except TariffError as error:
        raise click.UsageError(str(error)) from None
    if accepted < 0:
        raise click.UsageError("--tolerance cannot be negative")
    books = load_books(rules)
    inputs = read_input(input_path, settings)
    invoice = _read_stated(invoice_path, point, books)
    with inputs.naming_places():
        account = read_account(books, inputs, monthly=False, earlier=read_after(earlier))
        (bill,) = bills_of(account)
    compare = partial(
        findings_of,
        books=books,
        invoice=invoice.table,
        tolerance=accepted,
        is_complete=invoice.is_complete,
        sums=invoice.sums,
        unchecked=invoice.unchecked,
    )
    with invoice.naming_places:
        findings = compare(bill, account=account, remarks=invoice.remarks)
    findings = findings._replace(
        not_compared=list(map(invoice.with_places, findings.not_compared)),
        remarks=list(map(invoice.with_places, findings.remarks)),
    )
    loaded = with_files_read(inputs, account)

    def rebill(changed: Mapping[str, str]) -> Bill:
        return bills_of(read_account(books, loaded.changed(changed), monthly=False, earlier=account.earlier))[0]

    def matches(trial: Bill) -> bool:
        """A value that the rules warn of is no likely cause."""
        return set(trial.warnings) <= set(bill.warnings) and compare(trial).agrees

    changes = [] if findings.agrees else matching_changes(account, rebill, matches)
    for remark in remarks_text(bill.warnings, tuple(pinned_notes(books))):
        tell(remark)
    if output_format == "json":
        show(json_text(audit_data(findings, changes)))
    elif output_format == "html":
        from tariffdsl.pages.audit_page import audit_page

        show(audit_page(account, findings, changes, invoice_path.name))
    else:
        show(audit_text(findings, changes))
    finish(findings.agrees)
