"""Compares the amounts typed from an invoice, or a stored bill, with ours."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError, InputError, TariffError, quoted, suggestion
from tariffdsl.base.exact import decimal_of, money
from tariffdsl.base.text import plain
from tariffdsl.base.typed import kind_of, parse_date, parse_quantity
from tariffdsl.base.units import parse_unit
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Bill, Line
from tariffdsl.output.bill_data import FORMAT, TOTALS, bill_data
from tariffdsl.output.bill_text import full_label
from tariffdsl.tables.headings import folded
from tariffdsl.tools.audit.amounts import Comparison
from tariffdsl.tools.audit.balances import compared_balances
from tariffdsl.tools.audit.details import HEADING, Details, line_details, unmatched_keys
from tariffdsl.tools.audit.unknown_lines import unknown_in

AMOUNT_KEYS = ("lines", "settlement", "balances", *TOTALS)


class _LineKey(NamedTuple):
    """How the invoice identifies a line. It stands for all our lines that fit."""

    charge: str
    tariff: str | None = None
    zone: str | None = None
    start: date | None = None

    @property
    def name(self) -> str:
        return ".".join(filter(None, (self.charge, self.zone)))

    def fits(self, line: Line) -> bool:
        is_named = self.charge == line.id or folded(self.charge) == folded(line.label)
        return (
            is_named
            and self.tariff in (None, line.tariff)
            and self.zone in (None, line.zone)
            and self.start in (None, line.start)
        )


class _InvoiceLine(NamedTuple):
    """A line of the invoice."""

    key: str
    amount: Decimal
    # What it says beside its amount and its name.
    fields: Mapping[str, Any]


def read_amount(raw: object, key: str) -> Decimal:
    """Parse an amount in złoty, and refuse a fraction of a grosz."""
    try:
        amount = parse_quantity(raw, parse_unit("zł"))
    except BadValueError as error:
        raise error.of_input(key) from None
    if 100 % amount.denominator:
        raise InputError(key, f"{quoted(raw)} is not a whole number of grosze")
    return decimal_of(amount, 2)


def _named_amounts(table: Mapping[str, Any], path: str) -> Iterator[tuple[str, object]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _named_amounts(value, f"{path}.{name}")
        else:
            amounts = value if isinstance(value, list) else [value]
            yield from ((f"{path}.{name}", amount) for amount in amounts)


def _section_lines(lines: object, section: str, tariffs: list[str]) -> Iterator[tuple[_LineKey, _InvoiceLine]]:
    if isinstance(lines, Mapping):
        for key, amount in _named_amounts(lines, section):
            name = key.removeprefix(f"{section}.")
            tariff = next((tariff for tariff in tariffs if name.startswith(f"{tariff}.")), None)
            charge, _, suffix = name.removeprefix(f"{tariff}.").partition(".")
            yield _LineKey(charge, tariff, suffix or None), _InvoiceLine(key, read_amount(amount, key), {})
        return
    if not isinstance(lines, list):
        raise InputError(section, f"expected a table of amounts or a list of lines, not {kind_of(lines)}")
    for number, line in enumerate(lines, 1):
        key = f"{section}[{number}]"
        if not isinstance(line, Mapping) or "amount" not in line or not (line.get("id") or line.get("label")):
            raise InputError(key, "a line needs an `amount`, and an `id` or a `label`")
        tariff, zone = (None if line.get(name) is None else str(line[name]) for name in ("tariff", "zone"))
        try:
            start = parse_date(line["from"]) if line.get("from") else None
        except BadValueError as error:
            raise error.of_input(f"{key}.from") from None
        name_key = "id" if line.get("id") else "label"
        fields = {name: value for name, value in line.items() if name not in ("amount", "zone", name_key)}
        yield (
            _LineKey(str(line[name_key]), tariff, zone, start),
            _InvoiceLine(key, read_amount(line["amount"], key), fields),
        )


def _as_printed(line_key: _LineKey, bill: Bill, books: Books) -> _LineKey:
    """A line may be named as the bill prints it, or by the id of another charge with the same label."""
    name = folded(plain(line_key.charge))
    labels = {
        folded(book.charges[line_key.charge].statement.label.words) for book in books if line_key.charge in book.charges
    }
    for line in (*bill.lines, *bill.settlement):
        if name == folded(plain(full_label(bill, line))):
            return _LineKey(line.id, line.tariff, line.zone, line.start)
        if name == folded(f"{line.label}, {line.zone_label}"):
            return _LineKey(line.id, line.tariff, line.zone)
        if folded(line.label) in labels and not any(line_key.charge == other.id for other in bill.lines):
            return line_key._replace(charge=line.id)
    return line_key


def _invoice_lines(
    invoice: Mapping[str, Any], books: Books, bill: Bill, is_stored: bool
) -> dict[_LineKey, list[_InvoiceLine]]:
    tariffs = [book.name for book in books]
    lines = [*bill.lines, *bill.settlement]
    invoice_lines: dict[_LineKey, list[_InvoiceLine]] = {}
    for section in ("lines", "settlement"):
        for line_key, stated in _section_lines(invoice.get(section, []), section, tariffs):
            if is_stored:
                # The correction may come from an amended rule file, and may split its lines on other days.
                line_key = line_key._replace(tariff=line_key.tariff if line_key.tariff in tariffs else None, start=None)
            elif not any(map(line_key.fits, lines)):
                line_key = _as_printed(line_key, bill, books)
            invoice_lines.setdefault(line_key, []).append(stated)
    return invoice_lines


def _compared(bill: Bill, name: str, theirs: Decimal | None, lines: list[Line]) -> Comparison:
    label = lines[0].label if lines else ""
    if len(lines) == 1:
        label = full_label(bill, lines[0])
    clause = "; ".join(dict.fromkeys(line.clause for line in lines))
    return Comparison(name, label, theirs, sum((line.amount for line in lines), money(0)), clause)


def _check_keys(invoice: Mapping[str, Any], bill: Bill) -> None:
    if invoice.get("format", FORMAT) != FORMAT:
        raise InputError(
            "format",
            f"this version reads only bills of format {FORMAT}",
            "upgrade tariffdsl",
        )
    known = (*AMOUNT_KEYS, *HEADING)
    stored_keys = {*bill_data(bill), *known}
    if "format" not in invoice:
        for key in invoice:
            if key not in stored_keys:
                hint = f"put a line's amount under [lines]; {suggestion(key, known)}"
                raise InputError(key, "an invoice has no such key", hint)
    if not any(invoice.get(key) not in (None, [], {}) for key in AMOUNT_KEYS):
        raise TariffError("the invoice has no amounts", 'add totals, such as gross = "170,76", or a [lines] table')


def _details_of_lines(invoice_lines: Mapping[_LineKey, list[_InvoiceLine]], lines: list[Line]) -> Details:
    """A line's quantity, rate and days can be compared only where it stands for just one line of ours."""
    found = Details([], [])
    for line_key, stated in invoice_lines.items():
        ours = list(filter(line_key.fits, lines))
        for position, each in enumerate(stated):
            if len(ours) == len(stated):
                name = line_key.name if len(stated) == 1 else f"{line_key.name}[{position + 1}]"
                compared, keys = line_details(name, each.fields, ours[position])
                found.compared.extend(compared)
            else:
                keys = unmatched_keys(each.fields, {"tariff": line_key.tariff})
            found.not_compared.extend(f"{each.key}.{key}" for key in keys)
    return found


def compared_amounts(bill: Bill, books: Books, invoice: Mapping[str, Any]) -> tuple[list[Comparison], Details]:
    """Pair each amount of the invoice with ours.

    A stored bill is complete, so a line that it lacks counts as zero.
    """
    _check_keys(invoice, bill)
    is_stored = "format" in invoice and "lines" in invoice
    lines = [*bill.lines, *bill.settlement]
    invoice_lines = _invoice_lines(invoice, books, bill, is_stored)
    comparisons = []
    for line_key, stated in invoice_lines.items():
        ours = list(filter(line_key.fits, lines))
        amounts = [each.amount for each in stated]
        if (
            not ours
            and not is_stored
            and (unknown := unknown_in(books, lines, line_key.tariff, line_key.charge, line_key.zone))
        ):
            comparisons += [Comparison(line_key.name, "", amount, money(0), "", unknown) for amount in amounts]
        elif len(ours) == len(amounts):
            comparisons += [
                _compared(bill, line_key.name, amount, [line]) for amount, line in zip(amounts, ours, strict=True)
            ]
        else:
            comparisons.append(_compared(bill, line_key.name, sum(amounts, money(0)), ours))
    if invoice_lines or is_stored:
        theirs = money(0) if is_stored else None
        for line in lines:
            if not any(line_key.fits(line) for line_key in invoice_lines):
                comparisons.append(_compared(bill, _LineKey(line.id, zone=line.zone).name, theirs, [line]))
    totals = [name for name in TOTALS if invoice.get(name) is not None]
    comparisons += [Comparison(name, "", read_amount(invoice[name], name), getattr(bill, name), "") for name in totals]
    comparisons += compared_balances(bill, books, invoice, is_stored=is_stored)
    return comparisons, _details_of_lines(invoice_lines, lines)
