"""Sets up the same accounts as a batch for each side."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError, listing
from tariffdsl.base.typed import parse_date
from tariffdsl.batch.accounts.reading import Accounts
from tariffdsl.batch.accounts.rows import RowFormat
from tariffdsl.engine.accounts.combining import refuse_mismatch
from tariffdsl.engine.accounts.request import Books
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import ENERGY_INPUT
from tariffdsl.language.syntax.statements import Dates
from tariffdsl.tools.diff.days import Difference
from tariffdsl.tools.diff.findings import Change, Topic


class Invoicing(NamedTuple):
    """The rules that one side bills by, and how it reads the table of accounts."""

    books: Books
    row_format: RowFormat


class Setup(NamedTuple):
    old: Invoicing
    new: Invoicing
    # This says which days' rates the bills take.
    note: str
    warnings: list[str]


def _is_among(days: Dates, written: str | None) -> bool:
    try:
        return days.holds(parse_date(written))
    except BadValueError:
        return False  # Billing the row will say what is wrong.


def _has_account_within(days: Dates, accounts: Accounts) -> bool:
    columns = dict(zip(accounts.row_format.names, accounts.rows.columns, strict=True))
    settings = dict(accounts.row_format.settings)
    is_within = np.ones(len(accounts.rows), np.bool_)
    for key in ("from", "to"):
        if key in columns and key not in settings:
            is_within &= columns[key].where(partial(_is_among, days))
        else:
            is_within &= _is_among(days, settings.get(key))
    return not accounts.with_all_rows(~is_within).all()


def _lacks(books: Books, name: str) -> bool:
    """An input that a tariff calls unsupported is not lacking: its accounts are refused with the tariff's reason."""
    return not any(name in book.inputs or ("input", name) in book.unsupported for book in books)


def _name_for(own: Books, other: Books, name: str) -> str | None:
    """Return a column's name as one side takes it, or None for an input that only the other side has."""
    first, dot, rest = name.partition(".")
    second = rest.partition(".")[0]
    if dot and first in (own[0].name, other[0].name):
        is_foreign = _lacks(own[:1], second) and second in other[0].inputs
        return None if is_foreign else f"{own[0].name}.{rest}"
    is_under_group = dot and any(first in book.groups for book in (*own, *other))
    input = second if is_under_group else first
    return None if _lacks(own, input) and input in other[0].inputs else name


def _invoicing(own: Books, other: Books, row_format: RowFormat) -> Invoicing:
    refuse_mismatch(own)
    return Invoicing(own, row_format.renamed(lambda name: _name_for(own, other, name)))


def _typed_names(row_format: RowFormat) -> list[str]:
    return list(dict.fromkeys([*row_format.names, *(name for name, _ in row_format.settings)]))


def _warnings_of_inputs(side: str, own: Books, other: Books, row_format: RowFormat) -> list[str]:
    left_out = [name for name in _typed_names(row_format) if _name_for(own, other, name) is None]
    return [f"The {side} side has no input {listing(left_out, 'or')}, so its bills do without."] if left_out else []


def _warnings_of_hours(difference: Difference, row_format: RowFormat) -> list[str]:
    """Only interval data can show the energy that new hours move from one zone to another."""
    has_new_hours = any(isinstance(each, Change) and each.topic is Topic.HOURS for each in difference.findings)
    if has_new_hours and any(name.partition(".")[0] == ENERGY_INPUT for name in _typed_names(row_format)):
        return ["The hours differ, but energy that is typed stays in its zones. Only interval data shows their effect."]
    return []


def setup_for(difference: Difference, shared: Sequence[Rulebook], accounts: Accounts) -> Setup:
    """Pin each side to its compared day, unless the sides were compared on the days that the accounts are for."""
    days = difference.days
    old = difference.old
    new = difference.new
    warnings = []
    if days is not None and (days == Dates() or _has_account_within(days, accounts)):
        old_books = (old.book, *shared)
        new_books = (new.book, *shared)
        note = "Each account is billed at the rates of its own days."
    else:
        old_books = (old.book.at(old.day), *shared)
        new_books = (new.book.at(new.day), *shared)
        note = f"Whatever its days, each account is billed at the old rates of {old.day} and the new ones of {new.day}."
        if any(each.days and not each.days.holds(new.day) for each in difference.findings):
            warnings.append(
                f"No account lies within the days compared, so a change that ends before {new.day} is not billed."
            )
    row_format = accounts.row_format
    warnings += _warnings_of_hours(difference, row_format)
    warnings += _warnings_of_inputs("old", old_books, new_books, row_format)
    warnings += _warnings_of_inputs("new", new_books, old_books, row_format)
    return Setup(
        _invoicing(old_books, new_books, row_format), _invoicing(new_books, old_books, row_format), note, warnings
    )
