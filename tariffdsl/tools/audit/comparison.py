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


class _Claim(NamedTuple):
    """What a line of the invoice says that it is. It stands for all our lines that fit."""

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


class _Stated(NamedTuple):
    """A line of the invoice."""

    key: str
    amount: Decimal
    # What it says beside its amount and its name.
    fields: Mapping[str, Any]


def read_amount(raw: object, key: str) -> Decimal:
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
            yield from ((f"{path}.{name}", each) for each in (value if isinstance(value, list) else [value]))


def _typed_claims(lines: object, section: str, tariffs: list[str]) -> Iterator[tuple[_Claim, _Stated]]:
    if isinstance(lines, Mapping):
        for key, amount in _named_amounts(lines, section):
            name = key.removeprefix(f"{section}.")
            tariff = next((tariff for tariff in tariffs if name.startswith(f"{tariff}.")), None)
            charge, _, suffix = name.removeprefix(f"{tariff}.").partition(".")
            yield _Claim(charge, tariff, suffix or None), _Stated(key, read_amount(amount, key), {})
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
        yield _Claim(str(line[name_key]), tariff, zone, start), _Stated(key, read_amount(line["amount"], key), fields)


def _as_printed(claim: _Claim, bill: Bill, books: Books) -> _Claim:
    """A line may be named as the bill prints it, or by the id of another charge with the same label."""
    name = folded(plain(claim.charge))
    labels = {
        folded(book.charges[claim.charge].statement.label.words) for book in books if claim.charge in book.charges
    }
    for line in (*bill.lines, *bill.settlement):
        if name == folded(plain(full_label(bill, line))):
            return _Claim(line.id, line.tariff, line.zone, line.start)
        if name == folded(f"{line.label}, {line.zone_label}"):
            return _Claim(line.id, line.tariff, line.zone)
        if folded(line.label) in labels and not any(claim.charge == other.id for other in bill.lines):
            return claim._replace(charge=line.id)
    return claim


def _claims(invoice: Mapping[str, Any], books: Books, bill: Bill, is_stored: bool) -> dict[_Claim, list[_Stated]]:
    tariffs, lines = [book.name for book in books], [*bill.lines, *bill.settlement]
    claims: dict[_Claim, list[_Stated]] = {}
    for section in ("lines", "settlement"):
        for claim, stated in _typed_claims(invoice.get(section, []), section, tariffs):
            if is_stored:
                # The correction may come from an amended rule file, and may split its lines on other days.
                claim = claim._replace(tariff=claim.tariff if claim.tariff in tariffs else None, start=None)
            elif not any(map(claim.fits, lines)):
                claim = _as_printed(claim, bill, books)
            claims.setdefault(claim, []).append(stated)
    return claims


def _compared(bill: Bill, name: str, theirs: Decimal | None, lines: list[Line]) -> Comparison:
    label = full_label(bill, lines[0]) if len(lines) == 1 else lines[0].label if lines else ""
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
    for key in () if "format" in invoice else invoice:
        if key not in stored_keys:
            raise InputError(
                key, "an invoice has no such key", f"put a line's amount under [lines]; {suggestion(key, known)}"
            )
    if not any(invoice.get(key) not in (None, [], {}) for key in AMOUNT_KEYS):
        raise TariffError("the invoice has no amounts", 'add totals, such as gross = "170,76", or a [lines] table')


def _details_of_lines(claims: Mapping[_Claim, list[_Stated]], lines: list[Line]) -> Details:
    """A line's quantity, rate and days can be compared only where it stands for just one line of ours."""
    found = Details([], [])
    for claim, stated in claims.items():
        ours = list(filter(claim.fits, lines))
        for position, each in enumerate(stated):
            if len(ours) == len(stated):
                name = claim.name if len(stated) == 1 else f"{claim.name}[{position + 1}]"
                compared, keys = line_details(name, each.fields, ours[position])
                found.compared.extend(compared)
            else:
                keys = unmatched_keys(each.fields, {"tariff": claim.tariff})
            found.not_compared.extend(f"{each.key}.{key}" for key in keys)
    return found


def compared_amounts(bill: Bill, books: Books, invoice: Mapping[str, Any]) -> tuple[list[Comparison], Details]:
    """Each amount of the invoice beside ours. A stored bill is whole, so a line that it lacks counts as zero there."""
    _check_keys(invoice, bill)
    is_stored, lines = "format" in invoice and "lines" in invoice, [*bill.lines, *bill.settlement]
    claims = _claims(invoice, books, bill, is_stored)
    comparisons = []
    for claim, stated in claims.items():
        ours, amounts = list(filter(claim.fits, lines)), [each.amount for each in stated]
        if not ours and not is_stored and (unknown := unknown_in(books, lines, claim.tariff, claim.charge, claim.zone)):
            comparisons += [Comparison(claim.name, "", amount, money(0), "", unknown) for amount in amounts]
        elif len(ours) == len(amounts):
            comparisons += [
                _compared(bill, claim.name, amount, [line]) for amount, line in zip(amounts, ours, strict=True)
            ]
        else:
            comparisons.append(_compared(bill, claim.name, sum(amounts, money(0)), ours))
    for line in lines if claims or is_stored else ():
        if not any(claim.fits(line) for claim in claims):
            comparisons.append(
                _compared(bill, _Claim(line.id, zone=line.zone).name, money(0) if is_stored else None, [line])
            )
    totals = [name for name in TOTALS if invoice.get(name) is not None]
    comparisons += [Comparison(name, "", read_amount(invoice[name], name), getattr(bill, name), "") for name in totals]
    comparisons += compared_balances(bill, books, invoice, is_stored=is_stored)
    return comparisons, _details_of_lines(claims, lines)
