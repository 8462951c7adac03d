"""Tells the rows of totals in a table of accounts from customers with names such as Total Polska."""

import re
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.typed import parse_number
from tariffdsl.language.model.supplied import ENGINE_KEYS
from tariffdsl.tables.headings import folded
from tariffdsl.tables.rows import Row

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


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""


def _figures(cells: list[str], positions: Sequence[int]) -> Iterator[tuple[int, Rational]]:
    """Yield a row's numbers other than zero, each with its column and without its unit."""
    for at in positions:
        try:
            figure = Rational(parse_number(_UNIT.sub("", _cell(cells, at))))
        except BadValueError:
            continue
        if figure:
            yield at, figure


class _ColumnSums:
    """The running sum of one column, down the customers' rows."""

    def __init__(self) -> None:
        self._sum = ZERO
        self._count = 0
        # The sums at which a subtotal may start, each with the count of figures until then.
        self._starts = {ZERO: 0}

    def add(self, figure: Rational) -> None:
        self._sum += figure
        self._count += 1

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


def _label_of(cells: list[str], account_at: int) -> str:
    """The word may stand in another column, such as one of names, if the row has no account or only a count there."""
    account = _cell(cells, account_at)
    if not account:
        return next(filter(_MAY_BE_TOTAL.search, cells), "")
    if _MAY_BE_TOTAL.search(account):
        return account
    is_count_after_label = account.isdigit() and _MAY_BE_TOTAL.search(cells[0])
    return cells[0] if is_count_after_label and _wording(cells[0], set()) is _Wording.BARE else ""


def suspects_among(rows: list[Row], account_at: int, inputs: Mapping[int, str]) -> list[Suspect]:
    """Judge each row that is named like a total. `inputs` has the name of each input's column, by its position."""
    labels = {number: label for number, cells in rows if (label := _label_of(cells, account_at))}
    if not labels:
        return []
    groups = {folded(_cell(cells, at)) for at in inputs if inputs[at] == "group" for _, cells in rows}
    wordings = {number: wording for number, label in labels.items() if (wording := _wording(label, groups))}
    if not wordings:
        return []
    term_columns = [at for at, name in inputs.items() if name in ENGINE_KEYS and any(_cell(row, at) for _, row in rows)]
    figure_columns = [at for at, name in inputs.items() if name not in ENGINE_KEYS]
    whole = {at: _ColumnSums() for at in figure_columns}
    above = {at: _ColumnSums() for at in figure_columns}
    # A total may stand at the top, so the whole table is summed first.
    for number, cells in rows:
        if wordings.get(number, _Wording.NAME) is _Wording.NAME:
            for at, figure in _figures(cells, figure_columns):
                whole[at].add(figure)
    suspects = []
    for number, cells in rows:
        figures = list(_figures(cells, figure_columns))
        if wording := wordings.get(number):
            sums = [above] if wording is _Wording.NAME else [above, whole]
            rows_summed = [max(each[at].rows_summed_by(figure) for each in sums) for at, figure in figures]
            verdict = _verdict(wording, [_cell(cells, at) for at in term_columns], rows_summed)
            suspects.append(Suspect(number, labels[number], verdict))
            if verdict is not Verdict.CUSTOMER:
                for column in above.values():
                    column.start_section()
                continue
        for at, figure in figures:
            above[at].add(figure)
    return suspects
