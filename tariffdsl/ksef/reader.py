"""Reads a whole invoice in the schema FA(2) or FA(3)."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.files import read_bytes, reading
from tariffdsl.ksef.attachment import read_attachment
from tariffdsl.ksef.document import only, other_children, parse_xml, text_in, text_of
from tariffdsl.ksef.figures import amount_of, date_of, value_in
from tariffdsl.ksef.model import Contents, Fact, Invoice, Scope, Totals, total
from tariffdsl.ksef.rows import Settlement, read_rows, read_settlement
from tariffdsl.ksef.subtotals import itemised
from tariffdsl.ksef.sums import sums_of_rows, without_subtotals
from tariffdsl.ksef.texts import SELLER

_NET = re.compile(r"P_13_\d+(_\d)?")
# The fields that end in W give the same VAT again, in złoty.
_VAT = re.compile(r"P_14_[1-5]")
_TOTAL = re.compile(r"P_1[345](_.*)?")
# The totals of these kinds are not those of their rows.
_AFTER_ADVANCES = ("ROZ", "KOR_ROZ")
_IN_ROOT = "Naglowek Podmiot1 Podmiot2 Podmiot3 PodmiotUpowazniony Fa Stopka Zalacznik"
_READ_IN_BODY = "KodWaluty OkresFa RodzajFaktury DodatkowyOpis FaWiersz Rozliczenie"
# These identify the invoice or say how to pay it, and change no figure of it.
_FORMALITIES = (
    "P_1 P_1M P_2 P_6 WZ Adnotacje FP TP Platnosc PrzyczynaKorekty TypKorekty DaneFaKorygowanej NrFaKorygowany "
    "Podmiot1K Podmiot2K FakturaZaliczkowa"
)


def _totals(body: Element, settlement: Settlement, contents: Contents) -> Totals:
    tags = list(dict.fromkeys(child.tag for child in body if _TOTAL.fullmatch(child.tag)))
    if len(tags) > limits.LIST_ITEMS:
        raise BadValueError(f"Fa has more than {limits.LIST_ITEMS} totals")
    nets = {tag: value_in(body, tag, amount_of) for tag in tags if _NET.fullmatch(tag)}
    taxes = [value_in(body, tag, amount_of) for tag in tags if _VAT.fullmatch(tag)]
    gross = value_in(body, "P_15", amount_of)
    if gross is None:
        raise BadValueError("the invoice has no gross total, P_15")
    rated = [f"{amount:f} in {tag}" for tag, amount in nets.items() if amount]
    if len(rated) > 1:
        contents.remarks.append(f"The net total is the sum for several rates of VAT: {', '.join(rated)}.")
    has_net = any(amount is not None for amount in nets.values())
    return Totals(
        total(nets.values()) if has_net else None,
        total(taxes) if has_net or any(taxes) else None,
        gross,
        settlement.due,
        text_in(body, "KodWaluty").upper() or "PLN",
        {tag: amount for tag, amount in nets.items() if amount},
    )


def _period(body: Element) -> Scope:
    days = only(body, "OkresFa")
    if days is None:
        return Scope()
    start = value_in(days, "P_6_Od", date_of)
    end = value_in(days, "P_6_Do", date_of)
    if start and end and end < start:
        raise BadValueError(f"OkresFa ends on {end}, before it starts on {start}")
    return Scope(start=start, end=end)


def parse_invoice(data: bytes) -> Invoice:
    root = parse_xml(data)
    body = only(root, "Fa")
    if body is None:
        raise BadValueError("the invoice has no element Fa, which holds its amounts")
    contents = Contents()
    settlement = read_settlement(body, contents)
    totals = _totals(body, settlement, contents)
    rows = read_rows(body, contents)
    kind = text_in(body, "RodzajFaktury").upper() or "VAT"
    current = without_subtotals(rows.current, totals, contents)
    before = without_subtotals(rows.before_correction, totals, Contents())
    lines = itemised(current, read_attachment(root, contents), contents)
    if kind not in _AFTER_ADVANCES and (current or not contents.lost_rows):
        contents.sums += sums_of_rows(current or lines, before, totals)
    if seller := text_of(root.find("Podmiot1/DaneIdentyfikacyjne/Nazwa")):
        contents.facts.append(Fact("Podmiot1", SELLER, seller))
    contents.unread += other_children(root, _IN_ROOT)
    contents.unread += [
        tag for tag in other_children(body, f"{_READ_IN_BODY} {_FORMALITIES}") if not _TOTAL.fullmatch(tag)
    ]
    if body.find("Platnosc/ZaplataCzesciowa") is not None:
        contents.unread.append("ZaplataCzesciowa")
    return Invoice(kind, totals, _period(body), lines, before, settlement.lines, contents)


def read_invoice(path: Path) -> Invoice:
    """Read an XML file from KSeF, or refuse it with the cause."""
    with reading(path):
        return parse_invoice(read_bytes(path, limits.INVOICE_XML_BYTES))
