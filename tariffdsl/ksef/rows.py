"""The invoice's own rows, its notes, and what it adds to the amount due or takes from it."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tariffdsl.base.errors import BadValueError
from tariffdsl.ksef.document import only, other_children, text_in
from tariffdsl.ksef.figures import amount_of, date_of, number_of, value_in, with_units
from tariffdsl.ksef.model import Contents, Fact, Line, Scope, StatedSum, total
from tariffdsl.ksef.texts import read_name, read_pairs

_READ_IN_ROW = "NrWierszaFa P_6A P_7 P_8A P_8B P_9A P_9B P_10 P_11 P_11A StanPrzed"
# These classify a row for the tax office, and change no figure of it.
_CODES_IN_ROW = "UU_ID Indeks GTIN PKWiU CN PKOB P_11Vat P_12 P_12_XII P_12_Zal_15 GTU Procedura KursWaluty"
_IN_SETTLEMENT = "Obciazenia SumaObciazen Odliczenia SumaOdliczen DoZaplaty DoRozliczenia"


class Rows(NamedTuple):
    current: list[Line]
    before_correction: list[Line]


class Settlement(NamedTuple):
    lines: list[Line]
    due: Decimal | None


def _notes_by_row(body: Element) -> dict[str, list[Fact]]:
    """Those for the whole invoice stand under an empty number."""
    notes = defaultdict(list)
    for note in body.findall("DodatkowyOpis"):
        number = text_in(note, "NrWiersza").lstrip("0")
        source = f"DodatkowyOpis of row {number}" if number else "DodatkowyOpis"
        notes[number].append(Fact(source, text_in(note, "Klucz"), text_in(note, "Wartosc")))
    return notes


def _line_of(row: Element, source: str, scope: Scope, contents: Contents) -> Line:
    name = read_name(text_in(row, "P_7"), source, scope, contents)
    net = value_in(row, "P_11", amount_of)
    gross = value_in(row, "P_11A", amount_of)
    is_gross = net is None and gross is not None
    line = Line(
        source,
        name.words,
        gross if is_gross else net,
        name.scope,
        quantity=value_in(row, "P_8B", number_of),
        rate=value_in(row, "P_9B" if is_gross else "P_9A", number_of),
        is_gross=is_gross,
        day=value_in(row, "P_6A", date_of),
        vat_rate=text_in(row, "P_12").rstrip(" %"),
    )
    if line.rate is None and text_in(row, "P_9A" if is_gross else "P_9B"):
        contents.unread.append(f"the price in {source}, since only one of it and the amount includes VAT")
    if discount := value_in(row, "P_10", number_of):
        contents.remarks.append(f"The amount of {source} is after a discount of {discount:f}.")
    contents.unread += [f"{tag} in {source}" for tag in other_children(row, f"{_READ_IN_ROW} {_CODES_IN_ROW}")]
    return with_units(line, text_in(row, "P_8A"))


def read_rows(body: Element, contents: Contents) -> Rows:
    notes = _notes_by_row(body)
    shared = read_pairs(notes.pop("", []), Scope(), contents)
    # The days of the whole invoice are no row's own.
    shared = shared._replace(start=None, end=None)
    scopes = {number: read_pairs(pairs, shared, contents) for number, pairs in notes.items()}
    rows = Rows([], [])
    for position, row in enumerate(body.findall("FaWiersz"), 1):
        source = f"row {position}"
        try:
            number = text_in(row, "NrWierszaFa").lstrip("0") or str(position)
            source = f"row {number}"
            if text_in(row, "StanPrzed") in ("1", "true"):
                rows.before_correction.append(_line_of(row, source, shared, Contents()))
            else:
                rows.current.append(_line_of(row, source, scopes.get(number, shared), contents))
        except BadValueError as error:
            raise error.within(source) from None
    return rows


def _items(settlement: Element, name: str, sum_name: str, contents: Contents) -> list[Line]:
    lines = []
    for number, item in enumerate(settlement.findall(name), 1):
        source = f"{name} {number}"
        try:
            amount = value_in(item, "Kwota", amount_of)
            if amount is None:
                raise BadValueError("it has no Kwota")
            lines.append(Line(source, text_in(item, "Powod") or source, amount))
        except BadValueError as error:
            raise error.within(source) from None
    stated = value_in(settlement, sum_name, amount_of)
    added = total(line.amount for line in lines)
    if stated and not lines:
        return [Line(sum_name, sum_name, stated)]
    if stated is not None:
        contents.sums.append(StatedSum(sum_name, stated, added, "its items add up to"))
    return lines


def _negated(amount: Decimal | None) -> Decimal | None:
    return amount.copy_negate() if amount else amount


def read_settlement(body: Element, contents: Contents) -> Settlement:
    """Read the charges and the deductions. A deduction and an overpayment are negative."""
    settlement = only(body, "Rozliczenie")
    if settlement is None:
        return Settlement([], None)
    charges = _items(settlement, "Obciazenia", "SumaObciazen", contents)
    deductions = _items(settlement, "Odliczenia", "SumaOdliczen", contents)
    due = value_in(settlement, "DoZaplaty", amount_of)
    overpaid = value_in(settlement, "DoRozliczenia", amount_of)
    if due and overpaid:
        raise BadValueError("Rozliczenie has both an amount due, DoZaplaty, and an overpayment, DoRozliczenia")
    if overpaid is not None and not due:
        due = _negated(overpaid.copy_abs())
    contents.unread += [f"{tag} in Rozliczenie" for tag in other_children(settlement, _IN_SETTLEMENT)]
    return Settlement([*charges, *(line._replace(amount=_negated(line.amount)) for line in deductions)], due)
