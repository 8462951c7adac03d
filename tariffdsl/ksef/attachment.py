"""The attachment of FA(3): blocks of keys and values, and tables of charges or of readings."""

import re
from xml.etree.ElementTree import Element

from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.ksef.document import only, other_children, text_in, text_of
from tariffdsl.ksef.model import Charges, Contents, Fact, Scope
from tariffdsl.ksef.table import Table
from tariffdsl.ksef.texts import read_name, read_pairs, read_paragraph
from tariffdsl.tables.headings import folded


def _pairs(parent: Element, prefix: str, source: str) -> list[Fact]:
    name = "MetaDane" if prefix == "Z" else "TMetaDane"
    return [
        Fact(source, text_in(pair, f"{prefix}Klucz"), text_in(pair, f"{prefix}Wartosc"))
        for pair in parent.findall(name)
    ]


def _is_before_correction(title: str) -> bool:
    return re.search(r"przed korekta|\bbylo\b", folded(title)) is not None


def _read_table(element: Element, source: str, outer: Scope, contents: Contents) -> Charges:
    description = text_in(element, "Opis")
    if _is_before_correction(description):
        contents.unread.append(f"{source}, which is from before the correction")
        return Charges(source, [])
    scope = read_pairs(_pairs(element, "T", source), outer, contents)
    table = Table(element, read_name(description, source, scope, contents), source, contents)
    table.read()
    contents.unread += [f"{tag} in {source}" for tag in other_children(element, "TMetaDane Opis TNaglowek Wiersz Suma")]
    return table.charges


def _read_block(block: Element, source: str, suffix: str, contents: Contents) -> list[Charges]:
    heading = text_in(block, "ZNaglowek")
    if _is_before_correction(heading):
        contents.unread.append(f"{source}, which is from before the correction")
        return []
    scope = read_pairs(_pairs(block, "Z", source), Scope(), contents)
    scope = scope.within(read_name(heading, source, scope, contents).scope)
    for number, paragraph in enumerate(block.findall("Tekst/Akapit"), 1):
        scope = scope.within(read_paragraph(text_of(paragraph), f"paragraph {number} of {source}", scope, contents))
    contents.unread += [f"{tag} in {source}" for tag in other_children(block, "ZNaglowek MetaDane Tekst Tabela")]
    tables = []
    for number, table in enumerate(block.findall("Tabela"), 1):
        description = text_in(table, "Opis")
        name = f"table {quoted(description) if description else number}{suffix}"
        tables.append(_read_table(table, name, scope, contents))
    return [table for table in tables if table.lines]


def read_attachment(root: Element, contents: Contents) -> list[Charges]:
    """Return the tables of charges, and add all else to `contents`."""
    attachment = only(root, "Zalacznik")
    if attachment is None:
        return []
    contents.unread += [f"{tag} in the attachment" for tag in other_children(attachment, "BlokDanych")]
    blocks = attachment.findall("BlokDanych")
    tables = []
    for number, block in enumerate(blocks, 1):
        source = f"block {number}" if len(blocks) > 1 else "the attachment"
        try:
            tables += _read_block(block, source, f" in {source}" if len(blocks) > 1 else "", contents)
        except BadValueError as error:
            raise error.within(source) from None
    return tables
