"""Tells the rows of totals in a table of accounts from customers with names such as Total Polska."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.typed import parse_number
from tariffdsl.language.model.supplied import ENGINE_KEYS
from tariffdsl.tables.coded.column import Coded, Mask
from tariffdsl.tables.coded.rows import CodedRows
from tariffdsl.tables.headings import folded

# This quick search spares most rows the closer look.
_MAY_BE_TOTAL = re.compile("sum|razem|total|og[oó][lł]em|[lł][aą]czn|ca[lł]o[sś][cć]|Σ", re.IGNORECASE)
# Firms are seldom named with these words, and often with the next ones.
_LABEL_WORDS = {"razem", "ogolem", "lacznie", "podsumowanie", "podsuma", "sumarycznie", "subtotal", "subtotals"}
_NAME_WORDS = {"suma", "sumy", "sumie", "sum", "total", "totals", "calosc", "laczna", "laczny", "laczne", "σ"}
_QUALIFIERS = {
    *("w", "do", "z", "grand", "sub", "koncowa", "calkowita", "czesciowa", "posrednia", "laczna", "ogolna"),
    *("wszystko", "wszystkie", "grupa", "group", "kwh", "mwh", "zuzycie", "energia", "energii"),
}
_UNIT = re.compile(r"[^\d]+$")


class Verdict(Enum):
    LEFT_OUT = auto()
    # It could be either, so it is refused.
    IN_DOUBT = auto()
    # It is taken for a customer, with a warning.
    CUSTOMER = auto()


class Suspect(NamedTuple):
    """A row with a word for a total in it."""

    number: int
    label: str
    verdict: Verdict


class _Wording(Enum):
    BARE = auto()  # "Razem:", "Grand total"
    LABEL = auto()  # "Razem Północ", "C11 Suma"
    NAME = auto()  # "Total Polska"


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", folded(text))


def _wording(label: str, groups: set[str]) -> _Wording | None:
    words = set(_words(label))
    if words.isdisjoint(_LABEL_WORDS | _NAME_WORDS):
        return None
    others = words - _LABEL_WORDS - _NAME_WORDS - _QUALIFIERS
    if not others:
        return _Wording.BARE
    return _Wording.LABEL if words & _LABEL_WORDS or others <= groups else _Wording.NAME


def _figure(cell: str) -> Rational:
    """Return a cell's number without its unit. One that has none adds nothing to a total."""
    try:
        return Rational(parse_number(_UNIT.sub("", cell)))
    except BadValueError:
        return ZERO


class _ColumnSums:
    """The running sum of one column, down the customers' rows."""

    def __init__(self) -> None:
        self._sum = ZERO
        self._count = 0
        # The sums at which a subtotal may start, each with the count of figures until then.
        self._starts = {ZERO: 0}

    def add(self, figures: Coded[Rational]) -> None:
        counted = list(filter(None, figures.cells()))
        self._sum += sum(counted)
        self._count += len(counted)

    def start_section(self) -> None:
        self._starts[self._sum] = self._count

    def rows_summed_by(self, figure: Rational) -> int:
        """Count the figures above, from the top or from an earlier total, that add up to this one; 0 if none do."""
        return self._count - self._starts.get(self._sum - figure, self._count)


def _verdict(wording: _Wording, terms: list[str], rows_summed: list[int]) -> Verdict:
    """`terms` are the row's cells under group, from, to and meter. `rows_summed` has a count for each figure."""
    most_summed = max(rows_summed, default=0)
    if terms and all(terms):
        # It is filled in as a customer is, and one equal row above it proves nothing.
        if wording is _Wording.NAME or most_summed < 2:
            return Verdict.CUSTOMER
        return Verdict.LEFT_OUT if all(rows_summed) else Verdict.IN_DOUBT
    if wording is _Wording.NAME:
        return Verdict.IN_DOUBT if most_summed else Verdict.CUSTOMER
    has_no_terms = bool(terms) and not any(terms)
    if most_summed or (wording is _Wording.BARE and has_no_terms):
        return Verdict.LEFT_OUT
    return Verdict.IN_DOUBT


def _label_of(account: str, cells: list[str]) -> str:
    """The word may stand in another column, such as one of names, if the row has no account or only a count there."""
    if not account:
        return next(filter(_MAY_BE_TOTAL.search, cells), "")
    if _MAY_BE_TOTAL.search(account):
        return account
    is_count_after_label = account.isdigit() and _MAY_BE_TOTAL.search(cells[0])
    return cells[0] if is_count_after_label and _wording(cells[0], set()) is _Wording.BARE else ""


def _labels_in(rows: CodedRows, owners: Coded[str]) -> dict[int, str]:
    """Return the word for a total in each row that has one, by the row's position."""
    may_have = owners.where(_MAY_BE_TOTAL.search) | ~owners.where(bool)
    if rows.columns[0] is not owners:
        may_have |= rows.columns[0].where(_MAY_BE_TOTAL.search)
    labels = {}
    for position in np.flatnonzero(may_have).tolist():
        _, cells = rows.row(position)
        if label := _label_of(owners.cell(position), cells):
            labels[position] = label
    return labels


class _Figures:
    """One column's figures, with their sums over the whole table and over the rows that were passed."""

    def __init__(self, cells: Coded[str], is_customer: Mask) -> None:
        self._figures = cells.mapped(_figure)
        self._whole = _ColumnSums()
        self._whole.add(self._figures.taken(is_customer))
        self.above = _ColumnSums()

    def pass_rows(self, start: int, end: int) -> None:
        self.above.add(self._figures.taken(slice(start, end)))

    def rows_summed_at(self, position: int, wording: _Wording) -> int | None:
        """Count the figures that add up to this row's, or return None if it has none."""
        figure = self._figures.cell(position)
        # A total may stand at the top, so a label is tried against the whole table too.
        sums = [self.above] if wording is _Wording.NAME else [self.above, self._whole]
        return max(each.rows_summed_by(figure) for each in sums) if figure else None


def suspects_among(rows: CodedRows, owners: Coded[str], inputs: Mapping[int, str]) -> list[Suspect]:
    """Judge each row that is named like a total. `inputs` has the name of each input's column, by its position."""
    labels = _labels_in(rows, owners)
    groups = {folded(text) for at in inputs if inputs[at] == "group" for text in rows.columns[at].values}
    wordings = {position: wording for position, label in labels.items() if (wording := _wording(label, groups))}
    if not wordings:
        return []
    is_customer = np.ones(len(rows), np.bool_)
    is_customer[[position for position, wording in wordings.items() if wording is not _Wording.NAME]] = False
    terms = [rows.columns[at] for at, name in inputs.items() if name in ENGINE_KEYS and any(rows.columns[at].values)]
    columns = [_Figures(rows.columns[at], is_customer) for at, name in inputs.items() if name not in ENGINE_KEYS]
    suspects = []
    start = 0
    for position, wording in wordings.items():
        for column in columns:
            column.pass_rows(start, position)
        counts = [column.rows_summed_at(position, wording) for column in columns]
        rows_summed = [count for count in counts if count is not None]
        verdict = _verdict(wording, [column.cell(position) for column in terms], rows_summed)
        suspects.append(Suspect(rows.numbers.item(position), labels[position], verdict))
        start = position
        if verdict is not Verdict.CUSTOMER:
            start += 1
            for column in columns:
                column.above.start_section()
    return suspects
