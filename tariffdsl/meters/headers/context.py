"""Checks the roles of a table's columns against its context: its titles, its name, and its unused columns of text."""

import re
from collections.abc import Iterator

from tariffdsl.base.errors import OptionNeededError, listing, quoted
from tariffdsl.meters.data.intervals import PRICE
from tariffdsl.meters.formats.columns import ValueColumn
from tariffdsl.meters.formats.header_keywords import keywords_of
from tariffdsl.meters.formats.layouts import ENERGY
from tariffdsl.tables.headings import folded
from tariffdsl.tables.locating import Located

_KIND = r"rodzaj( energii)?|typ|type|kind|kierunek|direction|obis|kod obis|kanal|channel|flow"
# These speak of making the file, or of the seller, and not of energy.
_OF_THE_FILE = re.compile(
    r"e[kx]sport\w* (danych|z|csv|pliku|raportu)\b|(data|csv|file) export|(export|generat)ed\W+(on|at|by|\d)"
    r"|data eksportu|export (date|time)|wy(generowa|eksportowa)no|sprzedawca.*"
)
_MULTIPLIER = r"\b(mnozn\w+|multiplier)\W+(?!1\b)\d"
_MOST_NAMED = 5


def _is_against(label: str, series: str | None) -> bool:
    concepts = keywords_of(_OF_THE_FILE.sub("", folded(label))).concepts
    if series == PRICE:
        return "gross" in concepts and "net" not in concepts
    return bool(concepts & {"exported", "production"}) and not concepts & {"imported", "used"}


def _contradiction(table: Located, column: ValueColumn, labels: list[str]) -> Iterator[str]:
    """Refuse a role that a label is against. If the user named the column, yield a warning instead."""
    label = next((label for label in labels if _is_against(label, column.series)), None)
    if label is None:
        return
    name = quoted(table.header[column.position])
    if column.series == PRICE:
        cause = f"{quoted(label)} says that the prices are gross (brutto), and the bill adds VAT itself"
        hint = f"download prices without VAT (netto); if {name} has none, say so with column = {name}"
    else:
        cause = f"{quoted(label)} speaks of export or production, and {name} does not say what it is"
        hint = f"if it is the import, say so with column = {name}"
    if column.source != "option":
        raise OptionNeededError(cause, hint)
    yield f"{name} is taken as asked, although {cause}"


def _unknown_kinds(name: str, column: ValueColumn, texts: dict[str, list[str]]) -> Iterator[str]:
    for heading, kinds in texts.items():
        is_confirmed = column.source == "option" and len(kinds) == 1
        if kinds and re.fullmatch(_KIND, folded(heading)) and not is_confirmed:
            said = f"{quoted(heading)} is {listing(map(quoted, kinds[:_MOST_NAMED]), 'or')}, which is not understood"
            advice = f"confirm that with column = {name}" if len(kinds) == 1 else 'call the kinds "import" and "export"'
            yield f"{said}, so every row is taken as import; {advice}"


def context_warnings(table: Located, values: list[ValueColumn], texts: dict[str, list[str]]) -> Iterator[str]:
    """Yield a warning wherever the context casts doubt on a role, and refuse a role that it contradicts.

    `texts` has the distinct cells of each unused column of text.
    """
    titles = [" ".join(filter(None, cells)) for cells in table.titles]
    labels = [*titles, table.name, *(cell for cells in texts.values() for cell in cells)]
    for column in values:
        heading = table.header[column.position]
        keywords = keywords_of(folded(heading))
        if column.series == PRICE:
            yield from _contradiction(table, column, [heading] if "net" in keywords.concepts else [heading, *labels])
        elif column.series == ENERGY and not keywords.has_direction:
            yield from _contradiction(table, column, labels)
            yield from _unknown_kinds(quoted(heading), column, texts)
    for title in titles:
        if re.search(_MULTIPLIER, folded(title)):
            yield f"the title {quoted(title)} gives a multiplier, and the values are billed without it"
