"""Does what a button asks for, with the functions that the commands use."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from tariffdsl.api import Tariff, audits, comparisons
from tariffdsl.api.arguments import as_inputs, earlier_of
from tariffdsl.api.result import page_of
from tariffdsl.base.errors import InputError, TariffError
from tariffdsl.base.files import reading_only
from tariffdsl.base.text import printable
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.state.bill import Bill
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.output.bill_data import json_text
from tariffdsl.pages.bill_page import bill_page
from tariffdsl.pages.months_page import months_page
from tariffdsl.pages.templating import embedding
from tariffdsl.tools.compare.offers import offers_of
from tariffdsl.web.exchange import Reply, encoded
from tariffdsl.web.form.building.layout import Form, field_values, more_input
from tariffdsl.web.form.remarks import warnings_about
from tariffdsl.web.form.sent import names
from tariffdsl.web.request_limits import refuse_large_input

_INPUT_FILE = "input.toml"


class _Work(NamedTuple):
    form: Form
    inputs: dict[str, Any]
    earlier: Path | None
    is_monthly: bool
    warnings: list[str]


class Shown(NamedTuple):
    """A result, with the page's own warnings about it."""

    # A template of the pages has escaped this.
    html: str
    warnings: list[str]


def file_under(form: Form, key: str) -> Path | None:
    return next((Path(file.name) for file in form.submission.files_of(key)), None)


def needed_invoice(form: Form) -> Path:
    if invoice := file_under(form, names.INVOICE):
        return invoice
    raise InputError(names.INVOICE, "add the invoice's file first")


def refuse_no_tariff(form: Form) -> None:
    if not form.chosen.books:
        raise InputError(names.DISTRIBUTOR, "choose a distributor, a contract, or both")


def _inputs_of(form: Form) -> dict[str, Any]:
    inputs = {"group": form.chosen.group} | field_values(form)
    more = more_input(form.submission)
    for key in more:
        if key in inputs:
            raise InputError(names.MORE, f"{key} is given in its own field too", "remove one of them")
    return inputs | more


def _download(name: str, text: str, content_type: str) -> Reply:
    return Reply(encoded(text), content_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def _as_argument(book: Rulebook) -> str:
    """Name a rule file as a command would, without telling where the server keeps it."""
    root = book.files[0]
    name = book.name if root.is_bundled else root.path.name
    return f"{name}@{book.day}" if book.day else name


def _command(work: _Work) -> str:
    """Write the command that makes the same bill from the downloaded input."""
    paths = map(_as_argument, work.form.chosen.books)
    after = ["--after", str(work.earlier)] if work.earlier else []
    return shlex.join(["tariffdsl", "eval", *paths, _INPUT_FILE, *after, *(["--monthly"] if work.is_monthly else [])])


def _input_file(work: _Work) -> Reply:
    form = work.form
    comments = [_command(work), *(f"Warning: {warning}" for warning in work.warnings)]
    if any(file.key not in (names.INVOICE, names.EARLIER) for file in form.submission.files):
        comments.append("Keep the files that it names in the same folder.")
    comments += [f"Set aside: {field.key} = {form.submission.text(field.key)}" for field in form.set_aside]
    heading = "".join(f"# {printable(' '.join(comment.split()))}\n" for comment in comments)
    try:
        text = tomli_w.dumps(work.inputs)
    except ValueError:
        raise TariffError("a number has too many digits to be written") from None
    return _download(_INPUT_FILE, heading + text, "application/toml")


def _bill_data(bill: Bill, work: _Work) -> dict[str, Any]:
    data = bill.to_dict()
    return data | {"warnings": [*work.warnings, *data["warnings"]]}


def _bill_file(work: _Work) -> Reply:
    tariff = Tariff(work.form.chosen.books)
    if work.is_monthly:
        bills = tariff.monthly_bills(work.inputs, after=work.earlier)
        return _download("bills.json", json_text([_bill_data(bill, work) for bill in bills]), "application/json")
    bill = tariff.bill(work.inputs, after=work.earlier)
    return _download("bill.json", json_text(_bill_data(bill, work)), "application/json")


def _bill(work: _Work) -> str:
    inputs = as_inputs(work.inputs)
    account = read_account(work.form.chosen.books, inputs, monthly=work.is_monthly, earlier=earlier_of(work.earlier))
    return months_page(account) if work.is_monthly else bill_page(account)


def _comparison(work: _Work) -> str:
    books = work.form.chosen.books
    offers = offers_of(books, [book.typed_name for book in books])
    return page_of(comparisons.compare(offers, as_inputs(work.inputs), {}, work.earlier))


def _prices(work: _Work) -> str:
    return page_of(Tariff(work.form.chosen.books).prices(work.inputs, after=work.earlier))


def _audit(work: _Work) -> str:
    form = work.form
    invoice = needed_invoice(form)
    try:
        accepted = audits.read_tolerance(form.submission.text(names.TOLERANCE) or "0", "the difference")
    except TariffError as error:
        raise InputError(names.TOLERANCE, error.cause, error.hint) from None
    point = form.submission.text(names.POINT) or None
    try:
        return page_of(audits.audit(form.chosen.books, as_inputs(work.inputs), invoice, work.earlier, point, accepted))
    except audits.TypedInvoiceError as error:
        raise InputError(names.POINT, error.cause, "clear it") from None


# Each gives a result to show, or a file to download.
ACTIONS: dict[str, Callable[[_Work], str | Reply]] = {
    "bill": _bill,
    "compare": _comparison,
    "prices": _prices,
    "audit": _audit,
    "toml": _input_file,
    "json": _bill_file,
}


def perform(form: Form) -> Shown | Reply:
    submission = form.submission
    refuse_no_tariff(form)
    if not form.chosen.group:
        raise InputError("group", "choose the group that the invoice names")
    inputs = _inputs_of(form)
    refuse_large_input(inputs)
    work = _Work(
        form, inputs, file_under(form, names.EARLIER), names.MONTHLY in submission.texts, warnings_about(form, inputs)
    )
    with reading_only(submission.contents), embedding():
        result = ACTIONS[submission.action](work)
    return result if isinstance(result, Reply) else Shown(result, work.warnings)
