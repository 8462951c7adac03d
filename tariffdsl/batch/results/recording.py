"""Turns bills into records. A bill may be one row's or a whole cohort's."""

from array import array
from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import ZERO, Rational, decimal_of
from tariffdsl.base.period import Period
from tariffdsl.base.units import Unit, priced_unit
from tariffdsl.batch.accounts.rows import AccountRow
from tariffdsl.batch.numbers.fractions import Fractions
from tariffdsl.batch.results.closing import closing_cells
from tariffdsl.batch.results.records import Bills, BillWords, Lines, LineWords, Recorded, Refusal
from tariffdsl.engine.state.bill import Bill, Entry, Totals, entries_of, line_of, shown_rate, totals_of, unused_inputs
from tariffdsl.tables.coded.column import Coded, Encoder
from tariffdsl.tables.writing import cell_text

# The meter reader begins each note on a file with this and the file's name.
_OF_A_FILE = "In "


def _each_of(grosze: int | Fractions, count: int) -> Iterable[int]:
    return grosze.numerators() if isinstance(grosze, Fractions) else [grosze] * count


@lru_cache(maxsize=65_536)
def _quantity_text(unit_above: int, unit_below: int, above: int, below: int) -> str | None:
    """Write a quantity in a unit. Both come as fractions' parts, which hash far faster than fractions do."""
    return cell_text(decimal_of(Rational(above * unit_below, below * unit_above)))


def _quantity_texts(quantity: Rational | Fractions, unit: Unit, count: int) -> Iterable[str | None]:
    in_unit = partial(_quantity_text, unit.factor.numerator, unit.factor.denominator)
    if isinstance(quantity, Fractions):
        return map(in_unit, quantity.numerators(), quantity.denominators())
    return [in_unit(quantity.numerator, quantity.denominator)] * count


def _single_rates(rate: Rational | Fractions, count: int) -> Coded[Rational]:
    return rate.single_numbers() if isinstance(rate, Fractions) else Coded([rate], np.zeros(count, np.intc))


def _bill_words(bill: Bill) -> BillWords:
    return BillWords(
        start=str(bill.start),
        end=str(bill.end),
        group=bill.group,
        warnings=" ".join(bill.warnings),
        unused=unused_inputs(bill),
        file_notes=tuple(note for note in bill.notes if note.startswith(_OF_A_FILE)),
        closing=tuple((heading, cell_text(cell)) for heading, cell in closing_cells(bill).items()),
    )


def _line_words(entry: Entry, rate: Rational | None, period: Period) -> LineWords:
    """Word a line with one row's rate, since the units are the same in all."""
    line = line_of(entry._replace(quantity=ZERO, rate=rate, grosze=0), period)
    return LineWords(
        kind="settlement" if entry.heading.kind == "settle" else "line",
        tariff=line.tariff,
        id=line.id,
        zone=line.zone,
        label=line.label,
        unit=line.unit,
        rate_unit=line.rate_unit,
        clause=line.clause,
        start=str(line.start),
        end=str(line.end),
    )


class _LineRecorder:
    def __init__(self) -> None:
        self._row_numbers = array("i")
        self._words: Encoder[LineWords] = Encoder()
        self._quantities: Encoder[str | None] = Encoder()
        self._rates: Encoder[str | None] = Encoder()
        self._grosze: Encoder[int] = Encoder()

    def add(self, row_numbers: "array[int]", entry: Entry, period: Period) -> None:
        count = len(row_numbers)
        self._row_numbers += row_numbers
        self._grosze.extend(_each_of(entry.grosze, count))
        if entry.rate is None:
            self._words.repeat(_line_words(entry, None, period), count)
            self._quantities.repeat(None, count)
            self._rates.repeat(None, count)
            return
        rates = _single_rates(entry.rate, count)
        shown = [shown_rate(entry.heading, rate) for rate in rates.values]
        _, per = shown[0]
        self._words.repeat(_line_words(entry, rates.values[0], period), count)
        self._quantities.extend(_quantity_texts(entry.quantity, priced_unit(per), count))
        self._rates.extend(Coded([cell_text(number) for number, _ in shown], rates.codes).cells())

    def table(self) -> Lines:
        figures = self._quantities.column(), self._rates.column(), self._grosze.column()
        return Lines(np.array(self._row_numbers), self._words.column(), *figures)


class Recorder:
    """Collects the bills and refusals of one task."""

    def __init__(self, *, with_lines: bool) -> None:
        self._with_lines = with_lines
        self._row_numbers = array("i")
        self._words: Encoder[BillWords] = Encoder()
        self._totals: list[Encoder[int]] = [Encoder() for _ in Totals._fields]
        self._lines = _LineRecorder()
        self._refusals: list[Refusal] = []

    def add_refusal(self, row: AccountRow, error: TariffError) -> None:
        self._refusals.append(Refusal(row.number, row.account, str(error)))

    def add_bills(self, row_numbers: list[int], bills: list[Bill]) -> None:
        """Record the bills of these rows. Each number in them is either a column, or the same for all rows."""
        numbers = array("i", row_numbers)
        for bill in bills:
            self._row_numbers += numbers
            self._words.repeat(_bill_words(bill), len(numbers))
            for encoder, grosze in zip(self._totals, totals_of(bill), strict=True):
                encoder.extend(_each_of(grosze, len(numbers)))
            if self._with_lines:
                period = Period(bill.start, bill.end)
                for entry in entries_of(bill):
                    self._lines.add(numbers, entry, period)

    def recorded(self) -> Recorded:
        totals = (encoder.column() for encoder in self._totals)
        bills = Bills(np.array(self._row_numbers), self._words.column(), *totals)
        return Recorded(bills, self._lines.table(), self._refusals)
