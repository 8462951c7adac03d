"""A supply point's amounts, in the form of an invoice that was typed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError, InputError, TariffError, listing, quoted
from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.ksef.figures import MONTH
from tariffdsl.ksef.model import Line, StatedSum
from tariffdsl.ksef.supply import Supply, named
from tariffdsl.ksef.texts import PHASES, SELLER
from tariffdsl.tables.headings import is_total

_LINE_KEY = re.compile(r"((?:lines|settlement)\[\d+\])(?:\.(\w+))?")


class Amounts(NamedTuple):
    table: dict[str, Any]
    # A charge that is not among the lines was not billed.
    is_complete: bool
    remarks: list[str]
    # For each of the table's keys, such as lines[2], where it stands in the file.
    sources: dict[str, str]
    sums: list[StatedSum]
    # These rows bill something that neither a line nor a total accounts for.
    unchecked: list[str]

    def _place(self, key: re.Match[str]) -> str:
        source = self.sources.get(key[1], key[1])
        return f"the {key[2].replace('_', ' ')} in {source}" if key[2] else source

    def with_places(self, text: str) -> str:
        """Replace the table's keys in a text with their places in the file."""
        return _LINE_KEY.sub(self._place, text)

    @contextmanager
    def naming_places(self, path: Path) -> Iterator[None]:
        """Add the file and the row to any InputError that the block raises."""
        try:
            yield
        except InputError as error:
            raise TariffError(error.cause, error.hint, place=f"{path}: {self.with_places(error.key)}") from None


def _quantity(line: Line) -> dict[str, Decimal | str | None]:
    """A bill has one quantity, such as kW·month, where a table has two."""
    if line.quantity is None:
        return {}
    if line.months is None or not line.unit:
        return {"quantity": line.quantity, "unit": line.unit}
    return {"quantity": decimal_of(Rational(line.quantity) * Rational(line.months)), "unit": f"{line.unit}·{MONTH}"}


def _typed(line: Line) -> dict[str, Any]:
    fields: dict[str, Any] = {"label": line.label, "amount": line.amount, "zone": line.zone, **_quantity(line)}
    if line.rate is not None and not _has_coefficient(line):
        fields |= {"rate": line.rate, "rate_unit": line.rate_unit}
    fields |= {"from": line.scope.start, "to": line.scope.end}
    return {key: value for key, value in fields.items() if value not in (None, "")}


def _has_coefficient(line: Line) -> bool:
    return line.coefficient not in (None, 1)


def _why_not_compared(line: Line, is_gross: bool) -> str:
    if line.amount is None:
        return "has no amount"
    if not line.label:
        return "has no name"
    if is_total(line.label):
        return "is called a total, and is no sum of rows"
    if line.is_gross != is_gross:
        return f"is priced {'with' if line.is_gross else 'without'} VAT, unlike the tariff"
    return ""


def _other_figures(supply: Supply) -> list[str]:
    keys = [quoted(fact.key) for fact in supply.facts if fact.key not in (SELLER, PHASES)]
    with_coefficient = [line for line in supply.lines if _has_coefficient(line)]
    return [
        *(["the meter readings"] if supply.readings else []),
        *(f"the rate and the coefficient in {line.source}" for line in with_coefficient),
        *keys,
    ]


def amounts_of(supply: Supply, *, is_gross: bool) -> Amounts:
    """List what can be compared with a bill, and name the rest. `is_gross` says that the bill's lines include VAT."""
    lines = []
    left_out: list[str] = []
    skipped = list(supply.skipped)
    for line in supply.lines:
        if reason := _why_not_compared(line, is_gross):
            places = skipped if line.is_billed else left_out
            places.append(f"{line.place}, which {reason}")
        else:
            lines.append(line)
    if not lines and supply.totals is None:
        raise BadValueError(
            f"nothing in it can be compared with a bill: {named([*skipped, *left_out, *supply.remarks])}"
        )
    sections = {"lines": lines, "settlement": [line for line in supply.settlement if line.amount]}
    table: dict[str, Any] = {name: list(map(_typed, own)) for name, own in sections.items()}
    sources = {f"{name}[{at}]": line.source for name, own in sections.items() for at, line in enumerate(own, 1)}
    if totals := supply.totals:
        stated = {"net": totals.net, "vat": totals.vat, "gross": totals.gross, "due": totals.due}
        table |= {name: amount for name, amount in stated.items() if amount is not None}
    if supply.period:
        table |= {"from": supply.period.start, "to": supply.period.end}
    remarks = list(supply.remarks)
    if len(supply.groups) == 1:
        table["group"] = supply.groups[0].scope.group
    elif supply.groups:
        left_out.append(f"the groups {listing(each.scope.group for each in supply.groups)}")
    # Amounts with VAT and without it cannot be added up to show that the totals hold them all.
    is_priced_alike = len({line.is_gross for line in supply.lines if line.amount}) <= 1
    is_in_totals = supply.totals is not None and is_priced_alike
    if is_in_totals:
        left_out = [*(each for each in skipped if each not in supply.skipped), *left_out]
    if unused := [*left_out, *supply.unread, *_other_figures(supply)]:
        remarks.append(f"In the XML, and not compared: {named(unused)}.")
    is_complete = supply.is_complete and bool(lines) and not skipped
    return Amounts(table, is_complete, remarks, sources, supply.sums, [] if is_in_totals else skipped)
