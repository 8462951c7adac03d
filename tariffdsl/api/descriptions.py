"""Describes tariffs, and writes input files to fill in."""

from datetime import date
from pathlib import Path

from tariffdsl.base.errors import TariffError
from tariffdsl.engine.accounts.request import Books, read_group
from tariffdsl.tools.describe.overview import overview
from tariffdsl.tools.describe.starter import starter_input


def starter(books: Books, group: str | None, invoice: Path | None, point: str | None) -> str:
    """Write an input file for a group, or from an XML invoice."""
    if invoice is not None:
        from tariffdsl.tools.fill.filling import input_from_invoice

        return input_from_invoice(books, invoice, group, point, date.today())
    if point is not None:
        raise TariffError("it chooses a supply point of an invoice", "give the invoice too", place="point")
    if group is None:
        raise TariffError("it is missing", "give it, or an invoice that names it", place="group")
    return starter_input(books, group, date.today())


def overviews(books: Books, group: str | None) -> str:
    """Describe each tariff, for one group or for all."""
    return "\n".join([overview(book, group and read_group((book,), {"group": group})) for book in books])
