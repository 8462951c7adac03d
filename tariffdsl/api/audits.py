"""Checks an invoice against our bill."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.api.arguments import (
    After,
    Inputs,
    as_inputs,
    as_path,
    earlier_of,
)
from tariffdsl.api.result import Forms, Result
from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import reading
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import Books, pinned_notes
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.python_values import plain_value
from tariffdsl.ksef.amounts import amounts_of
from tariffdsl.ksef.document import is_xml
from tariffdsl.ksef.model import StatedSum
from tariffdsl.ksef.reader import read_invoice
from tariffdsl.ksef.supply import supply_of
from tariffdsl.output.bill_text import remarks_text
from tariffdsl.tools.audit.amounts import read_amount
from tariffdsl.tools.audit.causes import Change, matching_changes, with_files_read
from tariffdsl.tools.audit.findings import Findings
from tariffdsl.tools.audit.findings import audit as findings_of
from tariffdsl.tools.audit.report import audit_data, audit_text


class TypedInvoiceError(TariffError):
    """A supply point was named, but only an XML invoice has them."""


class _Stated(NamedTuple):
    """What an invoice states, whether it was typed or is XML."""

    table: Mapping[str, Any]
    naming_places: AbstractContextManager[None]
    is_complete: bool = False
    remarks: Sequence[str] = ()
    with_places: Callable[[str], str] = str
    sums: Sequence[StatedSum] | None = None
    unchecked: Sequence[str] = ()


def _read_stated(path: Path | InputFile, point: str | None, books: Books) -> _Stated:
    if isinstance(path, InputFile) or not is_xml(path):
        typed = as_inputs(path)
        if point is not None:
            raise TypedInvoiceError("it chooses a supply point of an XML invoice, and this one is typed", place="point")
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


def read_tolerance(tolerance: object, name: str) -> Decimal:
    """Parse the largest difference to accept, in złoty."""
    accepted = read_amount(plain_value(tolerance, name), name)
    if accepted < 0:
        raise TariffError(f"{name} cannot be negative")
    return accepted


def _page(account: Account, findings: Findings, changes: list[Change], name: str) -> str:
    # Only HTML needs Jinja.
    from tariffdsl.pages.audit_page import audit_page

    return audit_page(account, findings, changes, name)


def audit(
    books: Books, inputs: InputFile, stated: Inputs, after: After, point: str | None, accepted: Decimal
) -> Result:
    """Compare the bill with what an invoice states, which is a mapping or the path of a typed or an XML file."""
    source = as_inputs(stated) if isinstance(stated, Mapping) else as_path(stated, "invoice")
    invoice = _read_stated(source, point, books)
    with inputs.naming_places():
        account = read_account(books, inputs, monthly=False, earlier=earlier_of(after))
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
    forms = Forms(
        partial(audit_data, findings, changes, bill.warnings),
        partial(audit_text, findings, changes),
        page=partial(_page, account, findings, changes, source.name if isinstance(source, Path) else ""),
    )
    remarks = remarks_text(bill.warnings, tuple(pinned_notes(books)))
    return Result("audit", forms, ok=findings.agrees, remarks=remarks, warnings=bill.warnings)
