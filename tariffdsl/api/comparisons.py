"""Ranks groups, contracts, or the values of an input."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

from tariffdsl.api.arguments import (
    After,
    earlier_of,
    wrong_type,
)
from tariffdsl.api.result import Forms, Result
from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError
from tariffdsl.base.exact import polish
from tariffdsl.base.typed import float_text
from tariffdsl.engine.accounts.reading import has_parts
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.python_values import plain_value
from tariffdsl.language.model.supplied import PARTS
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.output.bill_data import FORMAT
from tariffdsl.output.bill_text import remarks_text
from tariffdsl.output.grid import aligned
from tariffdsl.tables.writing import Header, arrow_table, cell_text
from tariffdsl.tools.compare.candidates import Variations
from tariffdsl.tools.compare.offers import Offer, books_of, offers_of
from tariffdsl.tools.compare.ranking import compare as ranking
from tariffdsl.tools.compare.results import Comparison
from tariffdsl.tools.compare.variations import values_of

if TYPE_CHECKING:
    import pyarrow

_MOST_SHOWN = 20
_RANKED_COLUMNS: Header = {"name": "text", "net": "money", "gross": "money", "due": "money", "saving": "money"}


class _Grid(NamedTuple):
    """The rows that are shown, and the number of dearer ones that are not."""

    header: Sequence[str]
    rows: list[list[str]]
    sides: str
    hidden: int


def _grid(comparison: Comparison) -> _Grid:
    rows = [
        [
            str(rank),
            option.name,
            polish(option.net),
            polish(option.gross),
            *([polish(option.due), option.left_text] if comparison.carries else []),
            "" if option.saving is None else polish(option.saving),
            "current" if option.is_current else "",
        ]
        for rank, option in enumerate(comparison.ranked, 1)
        if rank <= _MOST_SHOWN or option.is_current
    ]
    hidden = len(comparison.ranked) - len(rows)
    carried = ("Paid zł", "Left unspent") if comparison.carries else ()
    header = ("", comparison.subject, "Net zł", "Gross zł", *carried, "Saving zł", "")
    return _Grid(header, rows, "rl" + "r" * (len(header) - 3) + "l", hidden)


def _left_out(comparison: Comparison) -> list[str]:
    return [f"Left out: {names}: {reason}" for names, reason in comparison.left_out_by_reason]


def _remarks(comparison: Comparison) -> list[str]:
    return remarks_text(tuple(comparison.warnings), tuple(comparison.notes))


def _comparison_text(comparison: Comparison) -> str:
    grid = _grid(comparison)
    table = aligned(grid.header, grid.rows, grid.sides)
    blocks = [
        comparison.heading,
        table + (f"\nand {grid.hidden} dearer; --format json lists them all" if grid.hidden else ""),
        comparison.verdict,
        "\n".join(_left_out(comparison)),
        "\n".join(_remarks(comparison)),
    ]
    return "\n\n".join(filter(None, blocks))


def _comparison_data(comparison: Comparison) -> dict[str, object]:
    return {
        "format": FORMAT,
        "ranked": [option.as_data() for option in comparison.ranked],
        "left_out": [{"name": name, "reason": reason} for name, reason in comparison.left_out],
        "warnings": comparison.warnings,
        "notes": comparison.notes,
    }


def _ranked_table(comparison: Comparison) -> "pyarrow.Table":
    import pyarrow

    rows = [[cell_text(getattr(option, name)) for name in _RANKED_COLUMNS] for option in comparison.ranked]
    is_current = pyarrow.array([option.is_current for option in comparison.ranked])
    return arrow_table(_RANKED_COLUMNS, rows).append_column("is_current", is_current)


def _page(comparison: Comparison) -> str:
    # Only HTML needs Jinja.
    from tariffdsl.pages.comparison_page import comparison_page

    return comparison_page(comparison)


def _fragment(comparison: Comparison) -> str:
    from tariffdsl.pages.notebook import table_fragment

    grid = _grid(comparison)
    hidden = [f"And {grid.hidden} dearer; the table `ranked` has them all."] if grid.hidden else []
    remarks = [*hidden, comparison.verdict, *_left_out(comparison), *_remarks(comparison)]
    return table_fragment(comparison.heading, grid.header, grid.rows, grid.sides, remarks)


def _value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return float_text(value)
    if isinstance(value, Decimal):
        # Written out, a huge exponent would fill memory before its input could refuse it.
        return f"{value:f}" if abs(value.adjusted()) <= limits.DIGITS else str(value)
    if not isinstance(value, str | Real | date):
        raise BadValueError("each value must be text, a number or a date")
    return str(value)


def _values(given: object, place: str) -> list[str]:
    if isinstance(given, str):
        return values_of(given)
    if not isinstance(given, Iterable) or isinstance(given, Mapping | bytes):
        raise BadValueError("expected a list of values, or a range such as 150..300:10")
    # Iterating over the series itself would widen a float32.
    items = getattr(given, "array", given)
    values = [_value_text(plain_value(item, place)) for item in islice(items, limits.COMPARED_VALUES + 1)]
    if not 0 < len(values) <= limits.COMPARED_VALUES:
        raise BadValueError(f"expected from 1 to {limits.COMPARED_VALUES} values")
    return list(dict.fromkeys(values))


def variations_of(vary: object) -> Variations:
    """Write each input's values as --vary would give them."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping) or not all(isinstance(name, str) for name in vary):
        raise wrong_type("vary", "a mapping of inputs' names to their values", vary)
    variations = {}
    for name, given in vary.items():
        place = f"vary: {name}"
        try:
            variations[name] = _values(given, place)
        except BadValueError as error:
            raise error.at(place) from None
    return variations


def offers_with(books: Books, alternatives: Sequence[str]) -> list[Offer]:
    """Make the offers of a loaded invoice, which is the current one, and of other rule files."""
    others = tuple(map(load_rulebook, alternatives))
    names = [book.typed_name for book in books]
    return offers_of((*books, *others), [*names, *alternatives])


def compare(offers: Sequence[Offer], inputs: InputFile, variations: Variations, after: After) -> Result:
    """Bill every offer with every combination of the varied values, and rank them by cost."""
    with inputs.naming_places():
        if has_parts(books_of(offers), inputs):
            raise InputError(PARTS, "an invoice in parts cannot be compared", "compare one part, or give a meter file")
        comparison = ranking(offers, inputs, variations, earlier_of(after))
    forms = Forms(
        partial(_comparison_data, comparison),
        partial(_comparison_text, comparison),
        {"ranked": partial(_ranked_table, comparison)},
        partial(_page, comparison),
        partial(_fragment, comparison),
    )
    return Result("compare", forms, warnings=comparison.warnings)
